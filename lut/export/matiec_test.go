package export_test

import (
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
)

// No package registry has an ST compiler, so the tests always run their own interpreter. This flag adds a real one.
var matiecDir = flag.String("matiec", "", "also run Structured Text through the matiec in this folder, which holds iec2c and lib")

// compileST builds a program from Structured Text and from the call.h of testdata/matiec.c.
func compileST(t *testing.T, text, callHeader string) (program string) {
	dir, lib := t.TempDir(), filepath.Join(*matiecDir, "lib")
	source, program := filepath.Join(dir, "all.st"), filepath.Join(dir, "program")
	must(t, os.WriteFile(source, []byte(text), 0o600))
	must(t, os.WriteFile(filepath.Join(dir, "call.h"), []byte(callHeader), 0o600))
	for _, command := range [][]string{
		{filepath.Join(*matiecDir, "iec2c"), "-I", lib, "-T", dir, source},
		{"gcc", "-w", "-I", dir, "-I", filepath.Join(lib, "C"), "-o", program, "testdata/matiec.c", "-lm"},
	} {
		if out, err := exec.Command(command[0], command[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%.3000s", command[0], err, out)
		}
	}
	return program
}

// startST returns a function that makes one call in a running program.
func startST(t *testing.T, program string, outputs int) func(inputs ...float64) []float64 {
	cmd := exec.Command(program)
	in, err := cmd.StdinPipe()
	must(t, err)
	out, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	t.Cleanup(func() { must(t, errors.Join(in.Close(), cmd.Wait())) })
	return func(inputs ...float64) []float64 {
		must(t, binary.Write(in, binary.NativeEndian, append(slices.Clone(inputs), 0)))
		reply := make([]float64, outputs)
		must(t, binary.Read(out, binary.NativeEndian, reply))
		return reply
	}
}

func TestSTAgreesWithLookupUnderMatiec(t *testing.T) {
	if *matiecDir == "" {
		t.Skip("needs -matiec DIR")
	}
	tables, points := 0, 0
	for _, table := range fixtures(t) {
		if table.Len() > 2000 {
			continue // slow to compile
		}
		answers := []string{"LT_MS", "CLAMPED", "UNMET", "PROVED"}
		if table.Policy() == lut.Defer {
			answers = append(answers, "LE_MS")
		}
		inputs, arguments := len(table.Meta().Axes), []string(nil)
		for a := range max(inputs, 1) {
			arguments = append(arguments, fmt.Sprintf("in[%d]", a))
		}
		header := fmt.Sprintf("enum { INPUTS = %d, OUTPUTS = %d };\nstatic void call(const double *in, double *out) {\n", inputs, len(answers))
		for i, name := range answers {
			header += fmt.Sprintf("out[%d] = %s(1, NULL, %s);\n", i, plcName(table, name), strings.Join(arguments, ", "))
		}
		call := startST(t, compileST(t, string(written(t, table, export.ST, export.Options{})), header+"}\n"), len(answers))
		checkPLC(t, table, export.ST, func(point []float64) func(string) float64 {
			reply := call(point...)
			points++
			return func(name string) float64 { return reply[slices.Index(answers, name)] }
		})
		tables++
	}
	t.Logf("%d points of %d tables", points, tables)
}
