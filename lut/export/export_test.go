package export_test

import (
	"bytes"
	"encoding/csv"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/sim/param"
)

var updateGolden = flag.Bool("update", false, "rewrite the files in testdata/golden")

func TestGoldenFiles(t *testing.T) {
	for name, opts := range map[string]struct {
		export.Format
		export.Options
	}{
		"line_3.h": {Format: export.C}, "line_3_int.h": {export.C, integerC}, "line_3.st": {Format: export.ST},
		"line_3.bin": {Format: export.Bin}, "line_3.csv": {Format: export.CSV}, "line_3.json": {Format: export.JSON},
	} {
		got, path := written(t, smallTable(t), opts.Format, opts.Options), filepath.Join("testdata", "golden", name)
		if *updateGolden {
			must(t, os.WriteFile(path, got, 0o600))
		}
		want, err := os.ReadFile(path)
		must(t, err)
		if !bytes.Equal(got, want) {
			t.Errorf("%s has changed; if that is meant, run go test -update and review the difference", path)
		}
	}
}

func TestJSONReadsBack(t *testing.T) {
	unmeasured := metaFor("unmeasured", lut.Threshold)
	unmeasured.Regret = nil
	audited := metaFor("audited", lut.Threshold)
	audited.Audit = &lut.Audit{SingleLT: 2, SingleMax: 0.1, Keepable: 300, MissP99: 1.2}
	for _, table := range append(fixtures(t), noisyTable(t, unmeasured), noisyTable(t, audited)) {
		if table.Len() > 2000 {
			continue
		}
		data := written(t, table, export.JSON, export.Options{})
		got, err := export.ReadJSON(bytes.NewReader(append([]byte("\uFEFF"), data...)))
		must(t, err)
		if !reflect.DeepEqual(got, table) {
			t.Errorf("%q came back different", table.Name())
		}
		if size := footprint(t, table, export.JSON, export.Options{}).Bytes; size != len(data) {
			t.Errorf("%q measures %d bytes, but has %d", table.Name(), size, len(data))
		}
	}
}

func wantInvalid(t *testing.T, err error, text string) {
	t.Helper()
	if !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want ErrInvalid with %q", err, text)
	}
}

func TestJSONDamage(t *testing.T) {
	good := string(written(t, smallTable(t), export.JSON, export.Options{}))
	for text, want := range map[string]string{
		strings.Replace(good, `"lt":6.5`, `"lt":6.6`, 1):         "changed or damaged",
		strings.Replace(good, `"version": 1`, `"version": 4`, 1): "version 4",
		strings.Replace(good, `"ok"`, `"fine"`, 1):               "unknown status",
		good[:40]:     "at line 3",
		good + "more": "cannot read",
		`{"a": 1}`:    "not a json export",
		"":            "cannot read",
	} {
		_, err := export.ReadJSON(strings.NewReader(text))
		wantInvalid(t, err, want)
	}
}

func TestCSVHoldsEveryNodeExactly(t *testing.T) {
	table := noisyTable(t, metaFor(hostileName, lut.Defer, axis("fast.sensors", 1, 2, 3), logAxis("ed_rate", 1e-5, 1e-2, 5)))
	text := string(written(t, table, export.CSV, export.Options{}))
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, "#") && strings.ContainsAny(line, ",;\t\"") {
			t.Errorf("a spreadsheet would split %q into cells", line)
		}
	}
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comment = '#'
	rows, err := reader.ReadAll()
	must(t, err)
	if len(rows) != 1+table.Len() {
		t.Fatalf("%d rows for %d nodes", len(rows), table.Len())
	}
	for i, row := range rows[1:] {
		var got []float64
		if row[len(row)-1] != "false" {
			t.Errorf("node %d is called proved: %v", i, row)
		}
		row = row[:len(row)-1]
		status := len(row) - 3
		for _, cell := range slices.Concat(row[:status], row[status+1:]) {
			v, err := strconv.ParseFloat(cell, 64)
			must(t, err)
			got = append(got, v)
		}
		n := table.Node(i)
		want := append(table.Coordinates(i), n.LT, n.LE, n.V, n.VStderr, n.UPU, n.UED, n.Load, n.Deferred, n.Miss, n.Late)
		if !slices.Equal(got, want) || row[status] != n.Status.String() {
			t.Errorf("node %d: got %v, want %v %v", i, row, want, n.Status)
		}
	}
}

func TestATableWithoutAxesExportsItsConstant(t *testing.T) {
	for lt, ns := range map[float64]string{6.4: "6400000", 1.0000007: "1000000", 0: "0"} {
		table := tableOf(t, metaFor("k", lut.Defer), func([]float64) lut.Node { return lut.Node{LT: lt, LE: 19, V: 0.9} })
		for _, format := range []export.Format{export.C, export.Sched} {
			text := string(written(t, table, format, export.Options{}))
			for _, macro := range []string{"k_LT_NS INT64_C(" + ns + ")", "k_LE_NS INT64_C(19000000)", "k_DEADLINE_NS INT64_C(10000000)"} {
				if !strings.Contains(text, "#define "+macro) {
					t.Errorf("%s with l_t %g lacks %s", format, lt, macro)
				}
			}
		}
	}
	if bytes.Contains(written(t, smallTable(t), export.C, export.Options{}), []byte("_LT_NS")) {
		t.Error("a table with axes has a constant")
	}
}

func TestIdentifier(t *testing.T) {
	for _, c := range []struct{ name, inC, inST string }{
		{"", "line_3", "line_3"},
		{"Press_2", "Press_2", "Press_2"},
		{"_a", "_a", "_a"},
		{"a__b", "a__b", "a_b"},
		{"a_", "a_", "a"},
		{"3rd floor", "table_3rd_floor", "table_3rd_floor"},
		{"線", "table", "table"},
	} {
		table, opts := smallTable(t), export.Options{Name: c.name}
		if inC, inST := export.Identifier(table, export.C, opts), export.Identifier(table, export.ST, opts); inC != c.inC || inST != c.inST {
			t.Errorf("%q: got %s and %s, want %s and %s", c.name, inC, inST, c.inC, c.inST)
		}
	}
}

func TestRefusesWhatAFormatCannotHold(t *testing.T) {
	cliff := func(a lut.Axis) *lut.Table {
		return tableOf(t, metaFor("cliff", lut.Threshold, a), func(point []float64) lut.Node {
			return lut.Node{LT: 10 * float64(slices.Index(a.Values, point[0])%2)}
		})
	}
	forever := tableOf(t, metaFor("forever", lut.Defer), func([]float64) lut.Node { return lut.Node{LE: 1e300} })
	for _, c := range []struct {
		table  *lut.Table
		format export.Format
		want   string
	}{
		{cliff(axis("period", 50, 50.001)), export.C, "rounding the breakpoints of period could move l_t"},
		{cliff(axis("period", 50, 50.0000001)), export.ST, "50 ms and 50.0000001 ms would round to one number"},
		{cliff(axis("period", 1, 2.0000001, 2.0000002, 3)), export.Bin, "would round to one number"},
		{cliff(axis("ed_rate_scale", 0, 1.4e-6, 1)), export.Bin, "breakpoints of ed_rate_scale"},
		{forever, export.C, "25 days"},
		{noisyTable(t, metaFor("a\x00b", lut.Threshold)), export.Bin, "NUL"},
		{nil, export.C, "needs a table"},
		{smallTable(t), "jsno", `did you mean "json"?`},
	} {
		var out bytes.Buffer
		wantInvalid(t, export.Write(&out, c.table, c.format, export.Options{}), c.want)
		if out.Len() > 0 {
			t.Errorf("%s: wrote %d bytes before refusing", c.want, out.Len())
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, os.ErrClosed }

func TestWriteErrorsAreReported(t *testing.T) {
	for _, info := range export.Formats() {
		if err := export.Write(fullDisk{}, smallTable(t), info.Format, export.Options{}); !errors.Is(err, os.ErrClosed) {
			t.Errorf("%s: got %v", info.Format, err)
		}
	}
}
