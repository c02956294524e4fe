package export_test

import (
	"strings"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
)

func TestSTAgreesWithLookup(t *testing.T) {
	for _, table := range fixtures(t) {
		checkST(t, table)
	}
}

func checkST(t *testing.T, table *lut.Table) {
	t.Helper()
	functions := parseST(string(written(t, table, export.ST, export.Options{})))
	id := strings.ToUpper(export.Identifier(table, export.ST, export.Options{}))
	checkAnswers(t, table, footprint(t, table, export.ST, export.Options{}).Accuracy, func(point []float64) lut.Answer {
		inputs := point
		if len(point) == 0 {
			inputs = []float64{0}
		}
		answer := lut.Answer{LT: functions[id+"_LT_MS"].call(inputs...)}
		if table.Policy() == lut.Defer {
			answer.LE = functions[id+"_LE_MS"].call(inputs...)
		}
		// Structured Text says only whether any axis is clamped.
		answer.Clamped = table.Lookup(point).Clamped
		if got := functions[id+"_CLAMPED"].call(inputs...) != 0; got != (answer.Clamped != 0) {
			t.Fatalf("%q at %v: clamped is %v", table.Name(), point, got)
		}
		return answer
	})
}

// The interpreter is evidence only if it rejects what a compiler or a PLC would.
func TestSTInterpreterFindsFaults(t *testing.T) {
	good := string(written(t, smallTable(t), export.ST, export.Options{}))
	run := func(text string) (lt float64, fault stError) {
		defer func() {
			if r := recover(); r != nil {
				fault = r.(stError)
			}
		}()
		return parseST(text)["LINE_3_LT_MS"].call(15, 0.008), ""
	}
	if lt, fault := run(good); lt != 4.5 || fault != "" {
		t.Fatalf("got %v %s, want 4.5", lt, fault)
	}
	for _, edit := range [][2]string{
		{"stride,", "step, stride,"},
		{"stride,", "a__b, stride,"},
		{"stride,", "NODE, stride,"},
		{">= 0.0", ">= 0"},
		{"10.0,", "1e+01,"},
		{"10.0,", ""},
		{"(* Only", "// Only"},
		{"(* Only", "(* (* Only"},
		{"spans := 0;", ""},
		{"node := 0;", "node := 5;"},
		{"node := 0;", "sensors := 0.0; node := 0;"},
		{"END_WHILE;", "END_WHILE"},
		{"\nVAR\n", "\nVAR CONSTANT\n"},
	} {
		if _, fault := run(strings.Replace(good, edit[0], edit[1], 1)); fault == "" {
			t.Errorf("%q in place of %q goes unnoticed", edit[1], edit[0])
		}
	}
}
