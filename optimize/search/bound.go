package search

import (
	"math"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// bestWithinBound starts from the best of all settings. If none keeps the bound, it returns the one that misses least.
func (r *race) bestWithinBound(free *candidate) *candidate {
	// Where V is nil, free is arbitrary, and the edge is the better neighbour for the nodes around it.
	feasible := r.simulator.V(free.tallies) >= param.MinFeasibleV
	highest := free.setting
	if !feasible {
		highest.LT = r.plant.ShortestDeadline()
	}
	scouting := r.options.scouting || worthScouting(r.sparing(r.simulator, highest), r.options.MaxMiss)
	f := r.seekEdge(highest, scouting)
	if r.stopped {
		return free
	}
	if feasible && r.why == nil {
		if proved := r.provedAsGood(free); proved != nil {
			return proved
		}
	}
	best := free
	switch {
	case settingsAlike(r.plant):
		f.confirm(f.candidate(free.setting), math.MaxInt)
	case !feasible || !f.clearlyKept(f.candidate(free.setting)):
		best = r.scout(free)
	}
	if !scouting || r.options.scouting || r.stopped || r.holds(best.setting) {
		return best
	}
	return r.confirmScouted(best)
}

// confirmScouted holds a setting to the bound in earnest. If that fails, the search goes on below it.
func (r *race) confirmScouted(best *candidate) *candidate {
	scouted := r.edge.candidate(best.setting)
	if r.edge.missOf(scouted).Low > r.edge.bound {
		return best // leniency had no part in that
	}
	hopeful, open := r.edge.kept(scouted), r.edge.open
	f := r.seekEdge(best.setting, false)
	f.open, scouted = open, f.candidate(best.setting)
	if !hopeful || settingsAlike(r.plant) {
		f.confirm(scouted, math.MaxInt)
		return best
	}
	f.raise(f.firstReps, scouted)
	for !decided(f.missOf(scouted), f.bound) && len(scouted.tallies) < f.draws(scouted) && f.double(scouted) {
	}
	if f.clearlyKept(scouted) {
		return best
	}
	return r.thresholdWithinBound(best)
}

// provedAsGood returns the proved setting nearest to the best of all, if it loses so little that no confirming could pay.
func (r *race) provedAsGood(free *candidate) *candidate {
	proved := r.measured(r.lowered(free.setting), min(len(free.tallies), sim.Lanes))
	loss, stderr := r.simulator.Difference(free.tallies, proved.tallies)
	if r.stopped || loss+float64(stderr*studentQuantile(len(proved.tallies))) > r.options.Precision/2 {
		return nil
	}
	return proved
}

// scout returns the best setting that keeps the bound, as far as the race's edgeFinder can tell.
func (r *race) scout(free *candidate) *candidate {
	kept := func(c *candidate) bool { return r.edge.kept(r.edge.candidate(c.setting)) }
	best := r.thresholdWithinBound(free)
	if !best.setting.Policy.Defers() || !kept(best) {
		return best
	}
	// A lower l_t has its own best l_e, which moves the edge in its turn.
	moved := r.bestAlong(deferralDimension(r.plant), best)
	if !r.stopped && r.lead(moved, best) > r.options.Precision/4 {
		if moved = r.thresholdWithinBound(moved); kept(moved) && r.lead(moved, best) > 0 {
			return moved
		}
	}
	return best
}

// thresholdWithinBound returns the best l_t that keeps the bound, at the l_e of a candidate.
func (r *race) thresholdWithinBound(through *candidate) *candidate {
	f := r.edge
	edge := f.highestKept(through.setting)
	atEdge := r.measured(edge.setting, firstReps)
	if r.stopped || !f.kept(edge) || edge.setting.LT == 0 || r.simulator.V(atEdge.tallies) < param.MinFeasibleV {
		return atEdge
	}
	// V usually rises all the way to the edge, but not always.
	best := r.bestAlong(r.threshold.upTo(edge.setting.LT), atEdge)
	if !r.stopped && r.lead(best, atEdge) > f.precision/4 && f.confirm(f.candidate(best.setting), 0) {
		return best
	}
	return atEdge
}
