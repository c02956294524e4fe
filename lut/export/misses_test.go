package export_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/sim/param"
)

const boundSpec = `{"max_miss":0.001}`

// withBound makes one node in ten unmet, and spreads the misses over all decades.
func withBound(t testing.TB, meta lut.Meta) *lut.Table {
	meta.Spec = boundSpec
	random, nodes := rand.New(rand.NewPCG(5, 6)), noisyTable(t, meta).Nodes()
	for i := range nodes {
		if nodes[i].Miss = math.Pow(10, -4*random.Float64()); i%10 == 0 {
			nodes[i].Status = param.Unmet
		}
	}
	table, err := lut.New(meta, nodes)
	must(t, err)
	return table
}

// secondVersionTable is the one in testdata/v2.bin and v2.json.
func secondVersionTable(t testing.TB) *lut.Table {
	meta := metaFor("can", lut.Threshold, axis("sensors", 10, 20, 50))
	meta.Spec, meta.Fixed = boundSpec, append(meta.Fixed, param.Value{Name: "preempt"})
	table, err := lut.New(meta, []lut.Node{{LT: 4, V: 0.9}, {LT: 2, V: 0.8, Miss: 0.001, Late: 0.1}, {V: 0.5, Miss: 0.25, Late: 0.4, Status: param.Unmet}})
	must(t, err)
	return table
}

// These files stand for files in the field: they are never rewritten.
func TestVersion2StaysReadable(t *testing.T) {
	want := secondVersionTable(t)
	data, err := os.ReadFile("testdata/v2.bin")
	must(t, err)
	file, err := export.ReadBin(data)
	must(t, err)
	if got := file.Table.Lookup([]float64{35}); got.LT != 1 || got.Status != param.Unmet || math.Abs(got.Miss-0.1255) > 1e-4 ||
		file.Table.Interrupts() || file.Table.MaxMiss() != 0.001 || file.Digest != want.Digest() {
		t.Errorf("got %+v from %+v", got, file)
	}
	text, err := os.ReadFile("testdata/v2.json")
	must(t, err)
	got, err := export.ReadJSON(strings.NewReader(string(text)))
	must(t, err)
	if got.Digest() != want.Digest() || !slices.Equal(got.Nodes(), want.Nodes()) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestOnlyNewFeaturesTakeVersion2(t *testing.T) {
	with := func(name string, v float64) *lut.Table {
		meta := metaFor("t", lut.Threshold)
		meta.Fixed = append(meta.Fixed, param.Value{Name: name, Value: v})
		return noisyTable(t, meta)
	}
	for i, c := range []struct {
		table   *lut.Table
		version uint16
		server  string
	}{
		{smallTable(t), 1, "interruption is assumed:"},
		{with("preempt", 0), 2, "interruption is not assumed"},
		{with("fragment", 64), 2, "only between the fragments"},
		{noisyTable(t, metaFor("t", lut.Threshold, axis("fragment", 32, 64))), 2, "only between the fragments"},
		{with("fast.deadline", 20), 2, "interruption is assumed:"},
		{withBound(t, metaFor("t", lut.Threshold)), 2, "interruption is assumed:"},
	} {
		file := written(t, c.table, export.Bin, export.Options{})
		read, err := export.ReadBin(file)
		must(t, err)
		json := string(written(t, c.table, export.JSON, export.Options{}))
		if binary.LittleEndian.Uint16(file[4:]) != c.version || !strings.Contains(json, fmt.Sprint(`"version": `, c.version)) ||
			read.Table.Interrupts() != c.table.Interrupts() || !strings.Contains(json, fmt.Sprint(`"interruption_assumed": `, c.table.Interrupts())) {
			t.Errorf("case %d: want version %d, and its server; got %x and %.300s", i, c.version, file[:6], json)
		}
		for _, format := range []export.Format{export.C, export.ST, export.Sched, export.CSV} {
			if !strings.Contains(string(written(t, c.table, format, integerC)), c.server) {
				t.Errorf("case %d: %s does not say %q", i, format, c.server)
			}
		}
	}
}

func TestExportsLeaveTheRecordingOut(t *testing.T) {
	meta := metaFor("t", lut.Threshold, axis("sensor_scale", 1, 2))
	meta.Spec = `{"plant":{"recording":"digest"}}`
	bare := noisyTable(t, meta)
	meta.Recording = strings.Repeat("packets ", 1000)
	for _, info := range export.Formats() {
		if !slices.Equal(written(t, noisyTable(t, meta), info.Format, export.Options{}), written(t, bare, info.Format, export.Options{})) {
			t.Errorf("%s depends on the recording's bytes", info.Format)
		}
	}
}

func TestBinHoldsTheMissesRoughly(t *testing.T) {
	for _, table := range fixtures(t) {
		file, err := export.ReadBin(written(t, table, export.Bin, export.Options{}))
		must(t, err)
		for i, node := range file.Table.Nodes() {
			want := max(table.Node(i).Miss, 0x1p-15)
			if node.Miss < want/1.415 || table.Len() <= 400 && node.Miss > want*1.415 {
				t.Fatalf("%q, node %d: got %g, want %g", table.Name(), i, node.Miss, want)
			}
		}
	}
}

func TestRoundingNeverRaisesLT(t *testing.T) {
	table := withBound(t, metaFor("t", lut.Threshold, evenAxis("sensors", 1, 1, 200)))
	file, err := export.ReadBin(written(t, table, export.Bin, export.Options{}))
	must(t, err)
	_, text, _ := strings.Cut(string(written(t, table, export.C, export.Options{})), "t_lt_nodes[200] LTUNE_FLASH_ = {")
	for i, literal := range strings.Split(text, "f,")[:199] {
		var float float32
		_, err := fmt.Sscan(literal, &float)
		must(t, err)
		if want := table.Node(i).LT; float64(float) > want || file.Table.Node(i).LT > want {
			t.Fatalf("node %d: %v becomes %v as a float and %v in bin", i, want, float, file.Table.Node(i).LT)
		}
	}
}

func TestThinUnderABound(t *testing.T) {
	// Without a bound the deep dent at 3 would stay, and l_t at 2 would rise.
	meta := metaFor("t", lut.Threshold, axis("sensors", 1, 2, 3, 4))
	for spec, want := range map[string]float64{"": 3, boundSpec: 2} {
		meta.Spec = spec
		table, err := lut.New(meta, []lut.Node{{LT: 5, V: 0.9}, {LT: 4.8, V: 0.99999}, {LT: 7, V: 0.5}, {LT: 5, V: 0.9}})
		must(t, err)
		full := footprint(t, table, export.C, export.Options{}).Bytes
		if kept := thin(t, table, export.C, export.Options{}, full-1).Meta().Axes[0].Values; kept[1] != want {
			t.Errorf("spec %q: kept %v, want %g", spec, kept, want)
		}
	}

	table := withBound(t, metaFor("t", lut.Threshold, evenAxis("sensors", 5, 5, 12), logAxis("ed_rate", 1e-4, 1e-2, 9), axis("pu_size", 5, 6, 9)))
	for _, bytes := range []int{1000, 400, 100} {
		thinned := thin(t, table, export.C, export.Options{}, bytes)
		for _, point := range probes(table) {
			if table.Lookup(point).Status == param.Unmet && thinned.Lookup(point).Status != param.Unmet {
				t.Fatalf("in %d bytes, %v looks met", bytes, point)
			}
		}
	}
}

func TestTablesStayInAnAVRsFlash(t *testing.T) {
	table := withBound(t, metaFor("t", lut.Defer, evenAxis("sensors", 5, 5, 20), logAxis("ed_rate", 1e-4, 1e-2, 10)))
	headers := map[string][]byte{"t.h": append(written(t, table, export.C, export.Options{}), written(t, table, export.C, integerC)...)}
	for flag, inRAM := range map[string]bool{"-DLTUNE_PROGMEM": false, "-ULTUNE_PROGMEM": true} {
		program := compileC(t, []string{"avr-gcc", "-std=c99", "-mmcu=atmega2560", "-Os", flag}, headers, "avr.c")
		var flash, data int
		_, sizes, _ := strings.Cut(string(runProgram(t, "avr-size", nil, program)), "\n")
		_, err := fmt.Sscan(sizes, &flash, &data)
		must(t, err)
		if (data > 0) != inRAM {
			t.Errorf("%s: %d bytes of constants in RAM", flag, data)
		}
	}
}
