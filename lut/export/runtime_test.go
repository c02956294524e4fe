package export_test

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim/param"
)

// The tests of package sched hold the runtime's answers against Go's. This one starts it on
// every kind of table, in one program with that table's other exports.
func TestRuntimeStartsOnEveryTable(t *testing.T) {
	var header, again bytes.Buffer
	calls, want := "#define TABLES", ""
	for _, table := range fixtures(t) {
		again.Reset()
		must(t, export.WriteRuntime(&again, table, export.Options{}))
		start := header.Len()
		must(t, export.WriteRuntime(&header, table, export.Options{}))
		if !bytes.Equal(header.Bytes()[start:], again.Bytes()) || !strings.Contains(again.String(), "digest: "+table.Digest()) {
			t.Errorf("%q: two exports differ, or lack the digest", table.Name())
		}
		header.Write(written(t, table, export.C, export.Options{}))
		header.Write(written(t, table, export.C, integerC))
		calls += " START(" + export.Identifier(table, export.C, export.Options{}) + ")"
		if sched.Groups(table)[0] != "" { // these fixtures lack their groups' other parameters
			want += "refused\n"
		} else {
			want += table.Name() + "\n"
		}
	}
	headers := map[string][]byte{"all.h": header.Bytes(), "tables.h": []byte("#include \"all.h\"\n#include \"all.h\"\n" + calls + "\n")}
	// Optimisation finds other warnings.
	if got := string(runProgram(t, compileC(t, []string{"gcc", "-std=c99", "-O2", "-DLTUNE_WITH_ALL"}, headers, "runtime.c"), nil)); got != want {
		t.Errorf("got:\n%swant:\n%s", got, want)
	}
	if err := export.WriteRuntime(&header, nil, export.Options{}); !errors.Is(err, param.ErrInvalid) {
		t.Errorf("no table: %v", err)
	}
}
