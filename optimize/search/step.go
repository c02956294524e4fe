package search

import (
	"github.com/ltune/ltune/optimize/internal/decimal"
	"github.com/ltune/ltune/sim"
)

// step is a jump of V and of the misses between two values of l_t that are very near each other. With fixed service
// times there is one wherever one more event fits before a batch. No l_t within it gains anything.
type step struct {
	below, above sim.Setting
	// What V gains up to the step, and after it, within the gap in which it was found.
	gainBelow, gainAbove float64
}

func (s step) within(low, high *candidate) bool {
	return s.below.LT < s.above.LT && low.setting.LT <= s.below.LT && s.above.LT <= high.setting.LT
}

// findStep halves a gap for as long as one half holds most of its rise in V. On the same traffic, few replications
// show that. To creep up on the step with candidates that each confirm the bound would take many times as long.
// It returns the zero step if V rises gradually.
func (f *edgeFinder) findStep(low, high *candidate) step {
	const halvings, mostOfTheRise, fewer, clearly = 4, 0.7, 8, 4
	reps := min(len(low.tallies), len(high.tallies), max(len(low.tallies)/fewer, sim.Lanes))
	rise := func(from, to *candidate) (float64, float64) {
		return f.simulator.Difference(to.tallies[:reps], from.tallies[:reps])
	}
	below, above := low, high
	for range halvings {
		whole, stderr := rise(below, above)
		if whole <= clearly*stderr {
			return step{}
		}
		halfway := below.setting
		halfway.LT = decimal.Round((below.setting.LT+above.setting.LT)/2, f.threshold.quantum)
		if halfway == below.setting || halfway == above.setting {
			break
		}
		middle := f.passing(halfway, reps)
		if f.stopped {
			return step{}
		}
		switch lower, _ := rise(below, middle); {
		case lower >= mostOfTheRise*whole:
			above = middle
		case lower <= float64((1-mostOfTheRise)*whole):
			below = middle
		default:
			return step{}
		}
	}
	s := step{below: below.setting, above: above.setting}
	s.gainBelow, _ = rise(low, below)
	s.gainAbove, _ = rise(above, high)
	return s
}

// passing runs a setting without making it a candidate for the answer.
func (f *edgeFinder) passing(setting sim.Setting, reps int) *candidate {
	if f.candidates[setting] == nil {
		defer delete(f.candidates, setting)
	}
	c := f.candidate(setting)
	f.raise(reps, c)
	return c
}

// sidesWorthTrying returns new candidates at the sides of a step, where they differ from the ends of the gap around it.
func (f *edgeFinder) sidesWorthTrying(s step, low, high *candidate) (fresh []*candidate) {
	if !s.within(low, high) {
		return nil
	}
	if s.below != low.setting && s.gainBelow > f.precision/2 {
		fresh = append(fresh, f.candidate(s.below))
	}
	if s.above != high.setting && s.gainAbove > f.precision/2 {
		fresh = append(fresh, f.candidate(s.above))
	}
	return fresh
}
