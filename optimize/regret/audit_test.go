package regret_test

import (
	"errors"
	"math"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/optimize/regret"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
)

// Urgent events push l_t to the bound's edge, which falls with each sensor until it reaches 0 at about 90,
// 63% of the way along the axis. A straight line between the two ends therefore lies above it.
const boundedSpec = `
horizon: 2s
plant: {ed_rate: 0.002, ed_inflection: 5}
axes: {sensors: [5, 140]}
max_miss: 1%
`

func TestRefinementHoldsTheBoundOnMissesAndThinningOwnsUp(t *testing.T) {
	table, err := buildText(t, boundedSpec, 0)
	if err != nil || table.Len() <= 2 {
		t.Fatalf("%d nodes, %v", table.Len(), err)
	}
	if audit := mustVerify(t, table, 100).Audit; audit.MissP99 > regret.MissSlack || audit.MissP99 < 0.5 || math.Abs(float64(audit.Keepable)-63) > 15 {
		t.Errorf("the refined table has %+v", audit)
	}

	meta, nodes := table.Meta(), table.Nodes()
	meta.Axes[0].Values = []float64{5, 140}
	ends, err := lut.New(meta, []lut.Node{nodes[0], nodes[len(nodes)-1]})
	if err != nil {
		t.Fatal(err)
	}
	report := mustVerify(t, ends, 100)
	if report.Audit.MissP99 <= 2*regret.MissSlack || report.MostMissed == nil {
		t.Fatalf("the two ends alone have %+v", report.Audit)
	}
	own, _ := regret.Bounds{}.OrOwn(ends)
	if err := report.Enforce(ends, own); !errors.Is(err, regret.ErrNotHeld) || report.Enforce(ends, regret.Bounds{MaxRegret: 1}) != nil {
		t.Errorf("the two ends break max_miss alone, but enforcing %+v gives %v", own, err)
	}
	plant := sim.DefaultPlant()
	plant.Sensors, plant.EDRate, plant.EDInflection = int(report.MostMissed[0]), 0.002, 5
	there, err := search.Evaluate(t.Context(), plant, sim.Setting{Policy: sim.Threshold, LT: ends.Lookup(report.MostMissed).LT}, search.Options{Seed: 9})
	if err != nil || math.Abs(there.Miss.Value/0.01/report.Audit.MissMax-1) > 0.25 {
		t.Errorf("the worst point misses %v, but the audit has %v times the bound (%v)", there.Miss.Value, report.Audit.MissMax, err)
	}

	size, err := export.Measure(ends, export.C, export.Options{})
	if err != nil {
		t.Fatal(err)
	}
	thinned, err := regret.Thin(t.Context(), table, regret.Budget{Format: export.C, Bytes: size.Bytes}, regret.Options{Points: 100, Seed: 1})
	if err != nil || thinned == nil || !thinned.BreaksBound() {
		t.Errorf("thinning to two nodes gives %+v, %v", thinned, err)
	}
}
