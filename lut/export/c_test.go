package export_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/sim/param"
)

var (
	strictC   = []string{"-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"}
	sanitized = []string{"gcc", "-std=c99", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"}
	integerC  = export.Options{Integer: true}
)

// compileC builds source against headers with a compiler and its flags, and returns the program.
func compileC(t testing.TB, compiler []string, headers map[string][]byte, source string) string {
	t.Helper()
	if _, err := exec.LookPath(compiler[0]); err != nil {
		if os.Getenv("CI") == "true" {
			t.Fatal(err)
		}
		t.Skip(err)
	}
	dir := t.TempDir()
	for name, text := range headers {
		must(t, os.WriteFile(filepath.Join(dir, name), text, 0o600))
	}
	program := filepath.Join(dir, "program")
	args := slices.Concat(compiler[1:], strictC, []string{"-I", dir, "-o", program, filepath.Join("testdata", source)})
	if out, err := exec.Command(compiler[0], args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%.3000s", compiler[0], err, out)
	}
	return program
}

func runProgram(t testing.TB, program string, input []byte, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, &stderr)
	}
	return out
}

// lookupProgram gives the headers and the input of testdata/lookups.c.
func lookupProgram(t *testing.T, tables []*lut.Table) (map[string][]byte, []byte) {
	var header, input bytes.Buffer
	put := func(values ...float64) { must(t, binary.Write(&input, binary.NativeEndian, values)) }
	header.Write(written(t, nil, export.BinReader, export.Options{}))
	calls := "#define TABLES"
	for _, table := range tables {
		header.Write(written(t, table, export.C, export.Options{}))
		header.Write(written(t, table, export.C, integerC))
		calls += fmt.Sprintf(" %s(%s)", strings.ToUpper(table.Policy()), export.Identifier(table, export.C, export.Options{}))

		file, points := written(t, table, export.Bin, export.Options{}), probes(table)
		put(float64(len(file)))
		input.Write(file)
		put(float64(len(points)))
		put(slices.Concat(points...)...)
	}
	// Twice, to test the include guards.
	return map[string][]byte{"all.h": header.Bytes(), "tables.h": []byte("#include \"all.h\"\n#include \"all.h\"\n" + calls + "\n")}, input.Bytes()
}

// besideBreakpoint reports whether rounding may put a point on a breakpoint that it is not on.
func besideBreakpoint(axes []lut.Axis, point []float64) bool {
	for a, axis := range axes {
		if slices.ContainsFunc(axis.Values, func(v float64) bool { return v != point[a] && math.Abs(v-point[a]) < max(1e-6*v, 1/integerScale(axis)) }) {
			return true
		}
	}
	return false
}

// All the tables live in one program, in all three forms.
func TestCAgreesWithLookup(t *testing.T) {
	tables := fixtures(t)
	headers, input := lookupProgram(t, tables)
	for _, compiler := range [][]string{sanitized, {"g++", "-x", "c++", "-std=c++11", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"}} {
		t.Run(compiler[0], func(t *testing.T) {
			out := runProgram(t, compileC(t, compiler, headers, "lookups.c"), input)
			for _, table := range tables {
				answers := make([][4]struct{ LT, LE, Clamped, Unmet, Proved, Miss float64 }, len(probes(table)))
				n, err := binary.Decode(out, binary.NativeEndian, answers)
				must(t, err)
				out = out[n:]
				file, err := export.ReadBin(written(t, table, export.Bin, export.Options{}))
				must(t, err)
				axes := table.Meta().Axes
				for i, point := range probes(table) {
					a, read := answers[i], file.Table.Lookup(point)
					if slices.ContainsFunc(point, math.IsNaN) {
						read.Miss = -1e-6
					}
					if want := table.Lookup(point).Proved; (a[3].Proved != 0) != want && !besideBreakpoint(axes, point) {
						t.Fatalf("%q at %v: ltune_bin_proved_at is not %v", table.Name(), point, want)
					}
					got := [...]bool{a[0].Unmet != 0, a[1].Unmet != 0, a[2].Unmet != 0, read.Status == param.Unmet}
					if want := table.Lookup(point).Status == param.Unmet; slices.Contains(got[:], !want) && !besideBreakpoint(axes, point) || math.Abs(a[2].Miss-read.Miss) > 1e-5 {
						t.Fatalf("%q at %v: unmet %v, want %v; miss %g, want %g", table.Name(), point, got, want, a[2].Miss, read.Miss)
					}
				}
				for form, stated := range []export.Footprint{
					footprint(t, table, export.C, export.Options{}),
					footprint(t, table, export.C, integerC),
					footprint(t, table, export.Bin, export.Options{}),
				} {
					i := -1
					checkAnswers(t, table, stated.Accuracy, func([]float64) lut.Answer {
						i++
						a := answers[i][form]
						return lut.Answer{LT: a.LT, LE: a.LE, Clamped: lut.AxisSet(a.Clamped), Proved: a.Proved != 0}
					})
				}
			}
		})
	}
}

// C++20 deprecates things that C allows, such as arithmetic between two enumerations.
func TestEveryHeaderIsCleanAsCPlusPlus20(t *testing.T) {
	header := written(t, nil, export.BinReader, export.Options{})
	for _, table := range []*lut.Table{smallTable(t), secondVersionTable(t), thirdVersionTable(t), noisyTable(t, metaFor("t", lut.Paced))} {
		header = slices.Concat(header,
			written(t, table, export.C, export.Options{}), written(t, table, export.C, integerC), written(t, table, export.Sched, export.Options{}))
	}
	compileC(t, []string{"g++", "-x", "c++", "-std=c++20", "-DLTUNE_WITH_ALL", "-fsyntax-only"}, map[string][]byte{"t.h": header}, "chip.c")
}

func TestCAsDocumented(t *testing.T) {
	table, other := smallTable(t), noisyTable(t, metaFor(hostileName, lut.Threshold, axis("fast.sensors", 1, 2)))
	headers := map[string][]byte{
		"line_3.h":     written(t, table, export.C, export.Options{}),
		"line_3_int.h": written(t, table, export.C, integerC),
		"other.h":      written(t, other, export.C, export.Options{Name: "Other"}),
		"ltune_bin.h":  written(t, nil, export.BinReader, export.Options{}),
	}
	want := fmt.Sprintf(`float 3.25 17.5 0
nan 0 19 2
null 0 19 3
integer 3250000 17500000
unknown 0 19000000 1
other 0 %s
bin line-3 %s 1 2 ed_rate 1/ms 1 -1 50 ms 1 1 1
bin 3250000 17500000
bad update 4 3 1 2 line-3
`, hostileName, table.Digest())
	// Optimisation finds other warnings, and -ffast-math assumes that there is no NaN.
	program := compileC(t, []string{"gcc", "-std=c99", "-O2", "-ffast-math"}, headers, "usage.c")
	if got := string(runProgram(t, program, written(t, table, export.Bin, export.Options{}))); got != want {
		t.Errorf("got:\n%swant:\n%s", got, want)
	}
}

// On a chip with no FPU and no divider, anything of the kind would show as a call into libgcc.
func TestIntegerCFitsASmallChip(t *testing.T) {
	table := noisyTable(t, metaFor("t", lut.Threshold, logAxis("ed_size", 8, 900, 20), logAxis("ed_rate", 1e-4, 0.01, 10), logAxis("deadline", 0.1, 1e4, 10)))
	compiler := []string{"arm-none-eabi-gcc", "-std=c99", "-mcpu=cortex-m0", "-mthumb", "-Os", "-ffreestanding", "-c"}
	object := compileC(t, compiler, map[string][]byte{"t.h": written(t, table, export.C, integerC)}, "chip.c")

	allowed := regexp.MustCompile(`^__aeabi_(lmul|llsl|llsr)$`)
	for _, symbol := range strings.Fields(string(runProgram(t, "arm-none-eabi-nm", nil, "-uj", object))) {
		if !allowed.MatchString(symbol) {
			t.Errorf("the integer lookup calls %s", symbol)
		}
	}
	var flash, data, bss int
	_, sizes, _ := strings.Cut(string(runProgram(t, "arm-none-eabi-size", nil, object)), "\n")
	_, err := fmt.Sscan(sizes, &flash, &data, &bss)
	must(t, err)
	t.Logf("%d nodes: %d bytes of flash, of which %d are data", table.Len(), flash, footprint(t, table, export.C, integerC).Bytes)
	if flash > 5000 || data+bss != 0 {
		t.Errorf("%d bytes of flash and %d of static RAM; want at most 5000 and 0", flash, data+bss)
	}
}
