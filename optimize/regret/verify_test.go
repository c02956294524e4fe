package regret_test

import (
	"errors"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/build"
	"github.com/ltune/ltune/optimize/regret"
	"github.com/ltune/ltune/optimize/spec"
)

func buildText(t *testing.T, text string, workers int) (*lut.Table, error) {
	t.Helper()
	s, err := spec.Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	result, err := build.Table(t.Context(), s, filepath.Join(t.TempDir(), "t.ltdb"), build.Options{Workers: workers})
	if result.Table == nil {
		t.Fatal(err)
	}
	return result.Table, err
}

func mustVerify(t *testing.T, table *lut.Table, points int) regret.Report {
	t.Helper()
	report, err := regret.Verify(t.Context(), table, regret.Options{Points: points, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// At the defaults the reference values are 0.8845 at the peak, 0.8802 at l_t = 0 and 0.8193 at 6.
func TestVerifyMeasuresAKnownRegret(t *testing.T) {
	table, _ := buildText(t, "axes: {sensors: [50]}", 0)
	if report := mustVerify(t, table, 8); report.Max > 0.0005 {
		t.Errorf("a tuned node has regret %+v", report.Regret)
	}
	for lt, want := range map[float64]float64{0: 0.0044, 6: 0.0652} {
		nodes := table.Nodes()
		nodes[0].LT = lt
		mistuned, err := lut.New(table.Meta(), nodes)
		if err != nil {
			t.Fatal(err)
		}
		report := mustVerify(t, mistuned, 8)
		if math.Abs(report.Mean-want) > 0.0003+want/30 || report.NoiseFloor <= 0 || report.NoiseFloor > want/5 {
			t.Errorf("l_t = %v: %+v, want a mean of %v", lt, report.Regret, want)
		}
		if worst := report.Worst[0]; worst.Answer.LT != lt || math.Abs(worst.Best.LT-3.4) > 0.8 || math.Abs(worst.Regret-report.Max) > 1e-6 {
			t.Errorf("l_t = %v: the worst point is %+v", lt, worst)
		}
	}
}

// The cliff moves with the update's size, so the best l_t bends, and two breakpoints on each axis are too few.
const bendingSpec = `
horizon: 1s
plant: {ed_rate: 0.003, ed_inflection: 8}
axes:
  sensors: [5, 60]
  pu_size: [4, 30]
`

func TestRefinementMeetsItsBound(t *testing.T) {
	for _, policy := range []string{"threshold", "defer"} {
		t.Run(policy, func(t *testing.T) {
			text := bendingSpec + "policy: " + policy + "\n"
			coarse, _ := buildText(t, text, 0)
			if before := mustVerify(t, coarse, 100); before.P99 < 0.008 {
				t.Fatalf("the starting grid is too good for this test: %+v", before.Regret)
			}
			table, err := buildText(t, text+"max_regret: 0.004", 0)
			if err != nil {
				t.Fatal(err)
			}
			meta := table.Meta()
			if meta.Regret.P99 > 0.004 || meta.Regret.Bound != 0.004 || table.Len() <= coarse.Len() {
				t.Errorf("%d nodes, %+v", table.Len(), meta.Regret)
			}
			if after := mustVerify(t, table, 300); after.P99 > 0.004 {
				t.Errorf("other points show %+v", after.Regret)
			}
			if slices.ContainsFunc(meta.Axes[0].Values, func(v float64) bool { return v != math.Trunc(v) }) {
				t.Errorf("sensors: %v", meta.Axes[0].Values)
			}
		})
	}
}

func TestRefinementKeepsToItsBudget(t *testing.T) {
	text := "horizon: 2s\naxes: {sensors: [10, 80]}\nmax_regret: 0.002\nmax_nodes: 3"
	table, err := buildText(t, text, 1)
	if !errors.Is(err, regret.ErrBound) || table.Len() != 3 || table.Meta().Regret.P99 <= 0.002 {
		t.Errorf("%d nodes, %+v, %v", table.Len(), table.Meta().Regret, err)
	}
	if again, _ := buildText(t, text, 3); again.Digest() != table.Digest() {
		t.Error("the number of workers changed the table")
	}
}
