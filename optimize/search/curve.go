package search

import (
	"context"
	"slices"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// CurveSteps is the number of equal steps into which a Curve divides the range of l_t.
const CurveSteps = 40

// Curve is V against l_t.
type Curve struct {
	Settings  []sim.Setting  // by ascending l_t, from 0 to the deadline
	Estimates []sim.Estimate // one for each setting, all on the same traffic
	Own       int            // the index of the setting that the curve was drawn through
}

// CurveThrough moves a setting's l_t over its whole range, and holds its l_e.
func CurveThrough(ctx context.Context, plant sim.Plant, setting sim.Setting, o sim.Options) (Curve, error) {
	return CurveInSteps(ctx, plant, setting, CurveSteps, o)
}

// CurveInSteps is CurveThrough with another number of steps, which is at least 1.
func CurveInSteps(ctx context.Context, plant sim.Plant, setting sim.Setting, steps int, o sim.Options) (Curve, error) {
	steps = max(steps, 1)
	deadline := plant.ShortestDeadline()
	own := min(setting.LT, deadline)
	thresholds := []float64{own}
	for step := range steps + 1 {
		thresholds = append(thresholds, min(param.Tidy(deadline*float64(step)/float64(steps)), deadline))
	}
	slices.Sort(thresholds)
	thresholds = slices.Compact(thresholds)

	curve := Curve{Own: slices.Index(thresholds, own)}
	for _, setting.LT = range thresholds {
		curve.Settings = append(curve.Settings, setting)
	}
	var err error
	curve.Estimates, err = sim.Sweep(ctx, plant, curve.Settings, o)
	return curve, err
}
