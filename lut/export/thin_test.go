package export_test

import (
	"math"
	"slices"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
)

func thin(t testing.TB, table *lut.Table, format export.Format, opts export.Options, maxBytes int) *lut.Table {
	t.Helper()
	thinned, err := export.Thin(table, format, opts, maxBytes)
	must(t, err)
	return thinned
}

// l_t is linear but for bends at 30 and 80 sensors and at 12 bits, so 4 × 2 × 3 nodes lose nothing.
func TestThinKeepsTheBends(t *testing.T) {
	meta := metaFor("bends", lut.Threshold, evenAxis("sensors", 10, 5, 19), evenAxis("ed_rate", 0.001, 0.001, 8), evenAxis("pu_size", 4, 2, 9))
	table := tableOf(t, meta, func(p []float64) lut.Node {
		return lut.Node{LT: 1 + math.Abs(p[0]-30)/30 + math.Abs(p[0]-80)/50 + 100*p[1] + math.Abs(p[2]-12)/8, V: 0.9}
	})
	const floats, counts = 4*2*3 + 4 + 2 + 3, 3
	axes := thin(t, table, export.C, export.Options{}, 4*floats+2*counts).Meta().Axes
	for a, want := range [][]float64{{10, 30, 80, 100}, {0.001, 0.008}, {4, 12, 20}} {
		if !slices.Equal(axes[a].Values, want) {
			t.Errorf("%s keeps %v, want %v", axes[a].Name, axes[a].Values, want)
		}
	}
}

// Each table has two inner breakpoints and room for one.
func TestThinWeighsWhatAMissCosts(t *testing.T) {
	for name, c := range map[string]struct {
		policy              string
		ends, cheap, costly lut.Node
	}{
		"where V is near 0, little is lost": {lut.Threshold, lut.Node{LT: 5, V: 0.8}, lut.Node{LT: 2, V: 0.02}, lut.Node{LT: 2, V: 0.8}},
		"too long an l_t is the cliff":      {lut.Threshold, lut.Node{LT: 5, V: 0.8}, lut.Node{LT: 8, V: 0.8}, lut.Node{LT: 2, V: 0.8}},
		"l_e counts too":                    {lut.Defer, lut.Node{LE: 20, V: 0.8}, lut.Node{LE: 19, V: 0.8}, lut.Node{LE: 10, V: 0.8}},
	} {
		for costlyAt, nodes := range map[float64][]lut.Node{2: {c.ends, c.costly, c.cheap, c.ends}, 3: {c.ends, c.cheap, c.costly, c.ends}} {
			table, err := lut.New(metaFor(name, c.policy, axis("sensors", 1, 2, 3, 4)), nodes)
			must(t, err)
			full := footprint(t, table, export.C, export.Options{}).Bytes
			kept := thin(t, table, export.C, export.Options{}, full-1).Meta().Axes[0].Values
			if want := []float64{1, costlyAt, 4}; !slices.Equal(kept, want) {
				t.Errorf("%s: kept %v, want %v", name, kept, want)
			}
		}
	}
}

// By width, the upper decades of a log axis would outweigh all the others.
func TestThinWeighsDecadesAlike(t *testing.T) {
	lt := map[float64]float64{1: 5, 10: 1, 100: 5, 1000: 5, 10000: 4.5, 100000: 5}
	table := tableOf(t, metaFor("log", lut.Threshold, logAxis("ed_size", 1, 1e5, 6)), func(p []float64) lut.Node {
		return lut.Node{LT: lt[p[0]], V: 0.8}
	})
	const floats, counts = 4 + 4, 1
	if kept := thin(t, table, export.C, export.Options{}, 4*floats+2*counts).Meta().Axes[0].Values; !slices.Contains(kept, 10) {
		t.Errorf("kept %v, without the deep dip at 10", kept)
	}
}

func TestThinFitsAndKeepsTheRange(t *testing.T) {
	meta := metaFor("t", lut.Defer, evenAxis("sensors", 5, 5, 12), axis("period", 20), logAxis("deadline", 1, 100, 7), axis("pu_size", 5, 6, 9))
	table := noisyTable(t, meta)
	for _, format := range []export.Format{export.C, export.ST, export.Bin, export.Sched, export.CSV, export.JSON} {
		full := footprint(t, table, format, integerC).Bytes
		if thin(t, table, format, integerC, full) != table {
			t.Errorf("%s: a table that fits was changed", format)
		}
		_, err := export.Thin(table, format, integerC, 50)
		wantInvalid(t, err, "50 bytes are too few")

		for _, budget := range []int{full - 1, full * 2 / 3} {
			thinned := thin(t, table, format, integerC, budget)
			if size := footprint(t, thinned, format, integerC).Bytes; size > budget || size < budget*2/3 {
				t.Errorf("%s: %d bytes for a budget of %d", format, size, budget)
			}
			if thinned.Len() >= table.Len() || thinned.Digest() == table.Digest() || thinned.Meta().Regret != nil {
				t.Errorf("%s: the thinned table passes for the full one", format)
			}
			measured := thinned.Meta()
			measured.Regret = &lut.Regret{Points: 400, Mean: 1.0 / 3e3, P99: 1.0 / 7e2, Max: 1.0 / 9e1, NoiseFloor: 1.0 / 3e5}
			withRegret, err := lut.New(measured, thinned.Nodes())
			must(t, err)
			if size := footprint(t, withRegret, format, integerC).Bytes; size > budget {
				t.Errorf("%s: %d bytes with its regret, for a budget of %d", format, size, budget)
			}
			for a, axis := range thinned.Meta().Axes {
				if axis.Range() != meta.Axes[a].Range() {
					t.Errorf("%s: %s now covers %s", format, axis.Name, axis.Range())
				}
			}
			for i, node := range thinned.Nodes() {
				if want := table.Lookup(thinned.Coordinates(i)); node.V != want.V {
					t.Fatalf("%s: node %d is %+v, want %+v", format, i, node, want)
				}
			}
		}
	}
}

func BenchmarkThin(b *testing.B) {
	table := noisyTable(b, metaFor("t", lut.Threshold, evenAxis("sensors", 1, 1, 100), logAxis("ed_rate", 1e-4, 1, 100), logAxis("pu_size", 1, 100, 100)))
	for b.Loop() {
		thin(b, table, export.Bin, export.Options{}, 5000)
	}
}
