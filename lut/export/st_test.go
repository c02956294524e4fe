package export_test

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/sim/param"
)

// A plcLookup runs an export at a point, and returns a reader of its answers: "LT_MS", "CLAMPED" and so on.
type plcLookup func(point []float64) (answer func(name string) float64)

func plcName(table *lut.Table, suffix string) string {
	return strings.ToUpper(export.Identifier(table, export.ST, export.Options{})) + "_" + suffix
}

// functionLookup calls the function of each answer.
func functionLookup(table *lut.Table, units map[string]*stUnit) plcLookup {
	prefix := plcName(table, "")
	return func(point []float64) func(string) float64 {
		if len(point) == 0 {
			point = []float64{0} // for the unused input
		}
		return func(name string) float64 {
			function := units[prefix+name]
			function.call(point...)
			return function.output(prefix + name)
		}
	}
}

func stLookup(t *testing.T, table *lut.Table) plcLookup {
	return functionLookup(table, parseST(string(written(t, table, export.ST, export.Options{}))))
}

func TestSTAgreesWithLookup(t *testing.T) {
	for _, table := range fixtures(t) {
		checkST(t, table)
	}
}

func checkST(t *testing.T, table *lut.Table) {
	t.Helper()
	checkPLC(t, table, export.ST, stLookup(t, table))
}

func checkPLC(t *testing.T, table *lut.Table, format export.Format, lookup plcLookup) {
	t.Helper()
	axes := table.Meta().Axes
	checkAnswers(t, table, footprint(t, table, format, export.Options{}).Accuracy, func(point []float64) lut.Answer {
		got := lookup(point)
		answer := lut.Answer{LT: got("LT_MS"), Proved: got("PROVED") != 0}
		if table.Policy() == lut.Defer {
			answer.LE = got("LE_MS")
		}
		// Structured Text says only whether any axis is clamped.
		answer.Clamped = table.Lookup(point).Clamped
		if clamped := got("CLAMPED") != 0; clamped != (answer.Clamped != 0) {
			t.Fatalf("%q at %v: clamped is %v", table.Name(), point, clamped)
		}
		if unmet := got("UNMET") != 0; unmet != (table.Lookup(asREAL(axes, point)).Status == param.Unmet) {
			t.Fatalf("%q at %v: unmet is %v", table.Name(), point, unmet)
		}
		return answer
	})
}

// asREAL moves each value onto a breakpoint from which single precision cannot tell it.
func asREAL(axes []lut.Axis, point []float64) []float64 {
	moved := slices.Clone(point)
	for a, axis := range axes {
		if i := slices.IndexFunc(axis.Values, func(v float64) bool { return float32(v) == float32(point[a]) }); i >= 0 {
			moved[a] = axis.Values[i]
		}
	}
	return moved
}

// tableUnmetAt has a bound on misses, which it keeps at every node but one.
func tableUnmetAt(t *testing.T, corner []float64, axes ...lut.Axis) *lut.Table {
	meta := metaFor("bounded", lut.Threshold, axes...)
	meta.Spec = `{"max_miss": 0.001}`
	return tableOf(t, meta, func(point []float64) lut.Node {
		if slices.Equal(point, corner) {
			return lut.Node{V: 0.5, Miss: 0.01, Status: param.Unmet}
		}
		return lut.Node{LT: 2, V: 0.9}
	})
}

func TestPLCUnmetReachesAsFarAsItsNodesWeight(t *testing.T) {
	table := tableUnmetAt(t, []float64{50, 0.008}, axis("sensors", 10, 20, 50), axis("ed_rate", 0.002, 0.008))
	onePoint := tableUnmetAt(t, nil)
	imported := func(table *lut.Table) map[string]*stUnit { return parseST(importPLCopen(t, table).asST()) }
	for form, lookupOf := range map[string]func(*lut.Table) plcLookup{
		"st":               func(table *lut.Table) plcLookup { return stLookup(t, table) },
		"plcopen block":    func(table *lut.Table) plcLookup { return blockLookup(table, imported(table)) },
		"plcopen function": func(table *lut.Table) plcLookup { return functionLookup(table, imported(table)) },
	} {
		lookup := lookupOf(table)
		for point, want := range map[[2]float64]float64{
			{50, 0.008}: 1, {20.001, 0.002001}: 1, {50, 0.005}: 1, {99, 1}: 1,
			{20, 0.008}: 0, {50, 0.002}: 0, {15, 0.005}: 0, {99, 0}: 0, {math.NaN(), 0.008}: 0,
		} {
			if got := lookup(point[:])("UNMET"); got != want {
				t.Errorf("%s at %v: unmet is %v, want %v", form, point, got, want)
			}
		}
		if lookupOf(onePoint)(nil)("UNMET") != 1 {
			t.Errorf("%s: the one node of a table without axes is not unmet", form)
		}
	}
}

// The description says what the table assumes, so no line of the C header's may be missing.
func TestPLCFormsCarryTheDescription(t *testing.T) {
	table := tableUnmetAt(t, []float64{20}, axis("sensors", 10, 20))
	header := string(written(t, table, export.C, export.Options{}))
	description := regexp.MustCompile(`(?s)table: .*quantisation error: [^\n]*`).FindString(header)
	description = strings.ReplaceAll(description, "\n * ", "\n   ")
	if !strings.Contains(description, table.Digest()) {
		t.Fatalf("no description in:\n%s", header)
	}
	for _, text := range []string{string(written(t, table, export.ST, export.Options{})), importPLCopen(t, table).asST()} {
		if !strings.Contains(text, description) {
			t.Errorf("want the lines\n%s\nin\n%s", description, text)
		}
	}
}

// The interpreter is evidence only if it rejects what a compiler or a PLC would.
func TestSTInterpreterFindsFaults(t *testing.T) {
	table := smallTable(t)
	good := string(written(t, table, export.ST, export.Options{}))
	run := func(text string) (lt float64, fault stError) {
		defer func() {
			if r := recover(); r != nil {
				fault = r.(stError)
			}
		}()
		lookup := functionLookup(table, parseST(text))
		lookup([]float64{15, math.NaN()})("LT_MS")
		return lookup([]float64{15, 0.008})("LT_MS"), ""
	}
	if lt, fault := run(good); lt != 4.5 || fault != "" {
		t.Fatalf("got %v %s, want 4.5", lt, fault)
	}
	for _, edit := range []struct{ old, new, fault string }{
		{"node := 0;", "FOR node := 0 TO 0 DO stride := 1; END_FOR; node := 0;", "FOR loop"},
		{"> REAL#0.008", "> 0.008", "without REAL#"},
		{"inputs[ax] = inputs[ax]", "inputs[ax] >= inputs[ax]", "on a NaN"},
		{"stride :", "step : DINT; stride :", "STEP is not a valid"},
		{"stride :", "a__b : DINT; stride :", "A__B is not a valid"},
		{"stride :", "NODE : DINT; stride :", "NODE is not a valid"},
		{"REAL#0.0;", "0;", "a DINT stands where a REAL must"},
		{"10.0,", "1e+01,", "neither declared nor a literal"},
		{"10.0,", "", "want [,]"},
		{"(* Only", "// Only", "cannot read"},
		{"(* Only", "(* (* Only", "nested"},
		{"spans := 0;", "", "unset"},
		{"node := 0;", "node := 5;", "out of bounds"},
		{"node := 0;", "sensors := REAL#0.0; node := 0;", "is an input"},
		{"END_WHILE;", "END_WHILE", "want [;]"},
		{"\nVAR\n", "\nVAR CONSTANT\n", "want [:= []"},
		{"\nVAR CONSTANT\n", "\nVAR_EXTERNAL CONSTANT\n", "VAR_EXTERNAL is not declared"},
	} {
		if _, fault := run(strings.Replace(good, edit.old, edit.new, 1)); !strings.Contains(string(fault), edit.fault) {
			t.Errorf("%q in place of %q gives the fault %q, want %q", edit.new, edit.old, fault, edit.fault)
		}
	}
}
