package service

import (
	"cmp"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// cliffLoss is the share of the peak's V whose loss counts as a cliff.
const cliffLoss = 0.02

// cliffJSON is where a chart starts to shade a curve: the last simulated l_t before things go wrong.
type cliffJSON struct {
	LT    float64    `json:"lt"`
	Cause cliffCause `json:"cause"`
}

type cliffCause string

const (
	boundBreaks  cliffCause = "max_miss"
	missesRise   cliffCause = "misses"
	utilityFalls cliffCause = "v"
)

// cliffOf takes whichever comes first, since misses can jump long before V shows it.
// It returns nil for a curve without a cliff, or without a top to fall from.
func cliffOf(curve search.Curve, o search.Options) *cliffJSON {
	estimates := curve.Estimates
	peak := slices.MaxFunc(estimates, func(a, b sim.Estimate) int { return cmp.Compare(a.V, b.V) }).V
	if peak < param.MinFeasibleV {
		return nil
	}
	pastPeak := false
	for i, e := range estimates {
		var cause cliffCause
		switch {
		case o.Bounded() && e.Miss.Value > o.MaxMiss:
			cause = boundBreaks
		case e.Miss.Value >= estimates[0].Miss.Value+lut.LargeMiss && !o.Bounded():
			cause = missesRise
		case pastPeak && e.V < peak*(1-cliffLoss):
			cause = utilityFalls
		default:
			pastPeak = pastPeak || e.V == peak
			continue
		}
		return &cliffJSON{curve.Settings[max(i-1, 0)].LT, cause}
	}
	return nil
}
