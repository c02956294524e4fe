package search

import (
	"cmp"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// cliffLoss is the share of the peak's V whose loss counts as a cliff.
const cliffLoss = 0.02

// Cliff is the last l_t of a Curve before things go wrong.
type Cliff struct {
	LT    float64    `json:"lt"`
	Cause CliffCause `json:"cause"`
}

// CliffCause says what goes wrong first.
type CliffCause string

// The causes of a cliff.
const (
	BoundBreaks  CliffCause = "max_miss"
	MissesRise   CliffCause = "misses" // where there is no bound
	UtilityFalls CliffCause = "v"
)

// Cliff takes whichever cause comes first, since misses can jump long before V shows it.
// It returns nil for a curve without a cliff, or without a top to fall from.
func (c Curve) Cliff(o Options) *Cliff {
	peak := slices.MaxFunc(c.Estimates, func(a, b sim.Estimate) int { return cmp.Compare(a.V, b.V) }).V
	if peak < param.MinFeasibleV {
		return nil
	}
	pastPeak := false
	for i, e := range c.Estimates {
		var cause CliffCause
		switch {
		case o.Bounded() && e.Miss.Value > o.MaxMiss:
			cause = BoundBreaks
		case e.Miss.Value >= c.Estimates[0].Miss.Value+lut.LargeMiss && !o.Bounded():
			cause = MissesRise
		case pastPeak && e.V < peak*(1-cliffLoss):
			cause = UtilityFalls
		default:
			pastPeak = pastPeak || e.V == peak
			continue
		}
		return &Cliff{c.Settings[max(i-1, 0)].LT, cause}
	}
	return nil
}
