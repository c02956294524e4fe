package export_test

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/sim/param"
)

// anyAxis spreads breakpoints over the whole range that a parameter allows.
func anyAxis(t *rapid.T, def param.Def) lut.Axis {
	low := max(def.Min, 1e-9)
	var values []float64
	for _, share := range rapid.SliceOfN(rapid.IntRange(0, 300), 1, 4).Draw(t, def.Name) {
		v := min(max(param.Tidy(low*math.Pow(def.Max/low, float64(share)/300)), def.Min), def.Max)
		if def.Integer() {
			v = math.Round(v)
		}
		values = append(values, v)
	}
	slices.Sort(values)
	values = slices.Compact(values)
	if len(values) == 1 {
		// A lone breakpoint cannot be rounded outward, so only a whole number of units reads as inside.
		values[0] = max(math.Round(values[0]*1e6)/1e6, def.Min)
	}
	return lut.Axis{Name: def.Name, Values: values}
}

// The Go reader stands for the integer forms, and Structured Text for the floating-point ones.
func TestAnyThresholdTableIsWithinItsStatedErrorOrRefused(t *testing.T) {
	numeric := slices.DeleteFunc(param.Plant(), func(d param.Def) bool { return !d.Numeric() })
	required := slices.DeleteFunc(slices.Clone(numeric), func(d param.Def) bool { return d.Optional })
	if refused := checkAnyTables(t, required); refused > anyTables/4 {
		t.Errorf("bin refuses %d of %d tables", refused, anyTables)
	}
	// The optional times start at 0, so more of these have breakpoints within one nanosecond.
	if refused := checkAnyTables(t, numeric); refused > anyTables/2 {
		t.Errorf("with the optional parameters, bin refuses %d of %d tables", refused, anyTables)
	}
}

const anyTables = 40

func checkAnyTables(t *testing.T, defs []param.Def) (refused int) {
	generator := rapid.Custom(func(t *rapid.T) (axes []lut.Axis) {
		for _, def := range rapid.SliceOfNDistinct(rapid.SampledFrom(defs), 1, 4, func(d param.Def) string { return d.Name }).Draw(t, "axes") {
			axes = append(axes, anyAxis(t, def))
		}
		return axes
	})
	for seed := range anyTables {
		table := noisyTable(t, metaFor("any", lut.Threshold, generator.Example(seed)...))
		checkST(t, table)
		if _, err := export.Measure(table, export.Bin, export.Options{}); err != nil {
			wantInvalid(t, err, "round")
			refused++
			continue
		}
		file, err := export.ReadBin(written(t, table, export.Bin, export.Options{}))
		must(t, err)
		checkAnswers(t, table, file.Accuracy, file.Table.Lookup)
	}
	return refused
}

func TestVeryLongLE(t *testing.T) {
	table := tableOf(t, metaFor("slow alarms", lut.Defer, axis("sensors", 1, 2)), func(p []float64) lut.Node {
		return lut.Node{LE: 1e6 * p[0]}
	})
	if bound := footprint(t, table, export.C, export.Options{}).Accuracy.LE; bound < export.MaxError || bound*10 > 1e-5*2e6 {
		t.Errorf("floats state %g deadlines; they cannot reach %g, but must reach 0.001%% of l_e", bound, export.MaxError)
	}
	file, err := export.ReadBin(written(t, table, export.Bin, export.Options{}))
	must(t, err)
	checkAnswers(t, table, file.Accuracy, file.Table.Lookup)
}
