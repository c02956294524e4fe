package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/ltune/ltune/optimize/internal/decimal"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// Verdict says whether a setting keeps a bound on missed updates.
type Verdict uint8

// The verdicts.
const (
	Kept        Verdict = iota // with 95% confidence; also where there is no bound
	Unconfirmed                // the share measured is within the bound, but the run or the recording is too short to be sure
	Broken                     // the share measured is above the bound
)

func judge(miss sim.Share, bound float64) Verdict {
	switch {
	case miss.High <= bound:
		return Kept
	case miss.Value <= bound:
		return Unconfirmed
	}
	return Broken
}

// decided reports whether more replications would leave a share on the same side of a bound.
func decided(share sim.Share, bound float64) bool { return share.High <= bound || share.Low > bound }

const (
	// A setting at the bound may get the replications in which this many packets are
	// missed. With clusters of five, that fixes their share to within 7%.
	enoughMisses = 4000
	// It may also get this many times the replications that rule out unlucky phases.
	phaseMargin = 16
	// No setting gets more packets than this, which take a few seconds.
	mostPacketsForBound = 2e9
	// Nor more replications than these, for the memory that their tallies take.
	mostRepsForMisses, mostRepsForPhases = 1 << 16, 1 << 18
	// The edge of the bound is found at least this finely, as a share of the deadline, even where V is
	// flat. A table interpolates toward its neighbours, where V may not be.
	edgeResolution = 1.0 / 40
	// The search goes on while the intervals allow a gain of this many times the precision.
	unsureGain = 4
	// Where that much is left when the budget ends, because V is steep at the edge, the budget grows by this factor.
	steepEffort = 16
	// A round puts this many new candidates into the gap at the edge.
	edgeCandidates = 3
)

// MostRepsForBound is the budget of replications for one setting, where a share of the packets is to be held to a bound.
func MostRepsForBound(simulator *sim.Simulator, bound, precision float64) int {
	packets := max(simulator.Window().RunPackets(), 1)
	forMisses := min(enoughMisses/(bound*max(simulator.FewestUpdates(), 1)), mostRepsForMisses)
	forPhases := min(phaseMargin*simulator.Plant().PhaseRisk()/bound, mostRepsForPhases)
	return max(MostReps(precision), int(min(max(forMisses, forPhases), mostPacketsForBound/packets)))
}

// LongestHorizon is the longest horizon at which the budget holds the replications that rule out unlucky random
// phases, for a bound. It is 0 if none is short enough, and infinite if the plant needs few or none.
func LongestHorizon(p sim.Plant, w sim.Window, o Options) float64 {
	switch reps := p.PhaseRisk() / o.MaxMiss; {
	case o.MaxMiss == 0 || reps <= float64(MostReps(cmp.Or(o.Precision, param.Precision.Default))):
		return math.Inf(1)
	case reps > mostRepsForPhases:
		return 0
	default:
		return w.Horizon * mostPacketsForBound / (reps * w.RunPackets())
	}
}

func (r *race) missOf(c *candidate) sim.Share {
	if c.missReps != len(c.tallies) {
		c.miss, c.missReps = r.simulator.Miss(c.tallies), len(c.tallies)
	}
	return c.miss
}

// highAsDrawn tells how near to the bound a candidate is. The allowance for unlucky phases does not, being the same for all.
func (r *race) highAsDrawn(c *candidate) float64 {
	if r.plant.PhaseRisk() == 0 {
		return r.missOf(c).High
	}
	return r.simulator.MissAsDrawn(c.tallies).High
}

func (r *race) kept(c *candidate) bool { return len(c.tallies) > 0 && r.missOf(c).High <= r.bound }

// raise brings candidates up to a number of replications, within the budget. It reports false if that adds none.
func (r *race) raise(reps int, candidates ...*candidate) bool {
	reps = min(reps, MostRepsForBound(r.simulator, r.bound/r.effort, r.precision))
	var batch []*candidate
	for _, c := range candidates {
		if len(c.tallies) < reps && !slices.Contains(batch, c) {
			c.wanted, batch = reps, append(batch, c)
		}
	}
	return batch != nil && r.run(r.fillLanes(batch), nil)
}

// nextReps doubles a candidate's replications, but first stops at those that rule out unlucky phases.
func (r *race) nextReps(c *candidate) int {
	reps := len(c.tallies)
	if enough := sim.Lanes * int(math.Ceil(r.plant.PhaseRisk()/r.bound/sim.Lanes)); reps < enough {
		return min(2*reps, enough)
	}
	return 2 * reps
}

// confirm runs a candidate until it is known to keep the bound or to break it, and reports whether it keeps it.
// A candidate that seems to break it gets at most patience replications.
func (r *race) confirm(c *candidate, patience int) bool {
	for !decided(r.missOf(c), r.bound) && (r.missOf(c).Value <= r.bound || len(c.tallies) < patience) && r.raise(r.nextReps(c), c) {
	}
	return r.kept(c)
}

// bestWithinBound starts from the best of all settings. If none keeps the bound, it returns the one that misses least.
func (r *race) bestWithinBound(free *candidate) *candidate {
	// Where V is nil, free is arbitrary, and the edge is the better neighbour for the nodes around it.
	if r.stopped || r.simulator.V(free.tallies) >= param.MinFeasibleV && r.clearlyKept(free) {
		return free
	}
	best := r.thresholdWithinBound(free)
	if !best.setting.Policy.Defers() || !r.kept(best) {
		return best
	}
	// A lower l_t has its own best l_e, which moves the edge in its turn.
	if moved := r.bestAlong(deferralDimension(r.plant), best); moved != best && !r.stopped {
		if moved = r.thresholdWithinBound(moved); r.kept(moved) && r.lead(moved, best) > 0 {
			return moved
		}
	}
	return best
}

// clearlyKept spends nothing on a candidate near the edge, which findEdge treats at less cost.
func (r *race) clearlyKept(c *candidate) bool {
	for !r.kept(c) && r.missOf(c).Value <= r.bound/2 && r.raise(r.nextReps(c), c) {
	}
	return r.kept(c)
}

// thresholdWithinBound returns the best l_t that keeps the bound, at the l_e of a candidate.
func (r *race) thresholdWithinBound(through *candidate) *candidate {
	var grid []*candidate
	for _, lt := range r.threshold.grid {
		grid = append(grid, r.candidate(sim.Setting{Policy: through.setting.Policy, LT: lt, LE: through.setting.LE}))
	}
	if r.raise(firstReps, grid...); r.stopped {
		return through
	}
	safe := r.firstKept(r.along(through))
	if !r.kept(safe) {
		return safe
	}
	edge := r.findEdge(safe)
	if r.stopped || edge.setting.LT == 0 || r.simulator.V(edge.tallies) < param.MinFeasibleV {
		return edge
	}
	// V usually rises all the way to the edge, but not always.
	if best := r.bestAlong(r.threshold.upTo(edge.setting.LT), edge); !r.stopped && r.lead(best, edge) > r.precision/4 && r.confirm(best, 0) {
		return best
	}
	return edge
}

// firstKept returns a candidate that keeps the bound, or else the one that misses least.
// That is the lowest l_t, unless a higher one is clearly better: a later interruption can save its cost.
func (r *race) firstKept(line []*candidate) *candidate {
	for i := len(line) - 1; i > 0; i-- {
		if r.kept(line[i]) || r.missOf(line[i]).Value <= r.bound/4 && r.clearlyKept(line[i]) {
			return line[i]
		}
	}
	least := line[0]
	if r.confirm(least, math.MaxInt) {
		return least
	}
	for _, c := range line[1:] {
		if r.missOf(c).High < r.missOf(least).Low {
			least = c
		}
	}
	r.confirm(least, math.MaxInt)
	return least
}

// findEdge raises l_t from a candidate that keeps the bound, as far as that is known to hold and could still gain the precision.
func (r *race) findEdge(safe *candidate) *candidate {
	for range mostRounds {
		line := r.along(safe)
		at := slices.Index(line, safe)
		for i := at + 1; i < len(line) && r.missOf(line[i]).Low <= r.bound; i++ {
			if r.kept(line[i]) {
				at, safe = i, line[i]
			}
		}
		above := line[at+1:]
		if len(above) == 0 {
			return safe
		}
		next := above[0]
		inGap, beyond := r.gains(safe, above)
		width := next.setting.LT - safe.setting.LT
		coarse := width > edgeResolution*r.plant.ShortestDeadline() && r.highAsDrawn(safe) < r.bound/2
		var fresh []*candidate
		switch {
		case !coarse && inGap+beyond <= r.precision:
			return safe
		case coarse || inGap > beyond:
			fresh = r.between(safe, next)
		}
		// New candidates draw level with the safe one. If none is left to try, only more replications can help.
		if !r.drawLevel(safe, append(fresh, next)) && !r.raise(2*len(safe.tallies), r.undecided(safe, above)...) {
			if notable := inGap+beyond > unsureGain*r.precision; !notable || r.effort == steepEffort {
				r.edgeOpen = notable
				return safe
			}
			r.effort = steepEffort
		}
		// More replications can show that the safe candidate was lucky.
		for ; !r.stopped && !r.kept(safe) && at > 0; at-- {
			safe = line[at-1]
			r.clearlyKept(safe)
		}
		if r.stopped {
			return safe
		}
	}
	r.edgeOpen = true
	return safe
}

// drawLevel brings ascending candidates up to the replications of the safe one, in steps. It leaves behind those
// that clearly break the bound, and those below one that is far within it. It reports false if it has run none.
func (r *race) drawLevel(safe *candidate, candidates []*candidate) (ran bool) {
	for reps := 2 * firstReps; !r.stopped; reps *= 4 {
		ran = r.raise(min(reps, len(safe.tallies)), candidates...) || ran
		if reps >= len(safe.tallies) || r.stopped {
			break
		}
		candidates = slices.DeleteFunc(candidates, func(c *candidate) bool { return r.missOf(c).Low > r.bound })
		for len(candidates) > 1 && r.missOf(candidates[1]).Value <= r.bound/4 {
			candidates = candidates[1:]
		}
	}
	return ran
}

// gains estimates how much V rises from the safe candidate to where the bound is truly reached:
// within the gap to the next candidate, and beyond that. More candidates can win the first, and more replications the second.
func (r *race) gains(safe *candidate, above []*candidate) (inGap, beyond float64) {
	confirmable := r.reach(r.highAsDrawn(safe), r.highAsDrawn(above[0]))
	if len(above[0].tallies) < len(safe.tallies) && r.missOf(above[0]).Low <= r.bound {
		confirmable = 1 // its interval is wider only for want of replications
	}
	inGap = max(confirmable*r.lead(above[0], safe), 0)
	total := r.gainToEdge(safe, above, func(miss sim.Share) float64 { return miss.Value })
	// The shares may have been unlucky, so what their intervals allow counts too, in part.
	total = max(total, r.gainToEdge(safe, above, func(miss sim.Share) float64 { return miss.Low })/unsureGain)
	return min(inGap, total), max(total-inGap, 0)
}

// gainToEdge is how much V rises from the safe candidate until a measure of the misses reaches the bound.
func (r *race) gainToEdge(safe *candidate, above []*candidate, measure func(sim.Share) float64) (gain float64) {
	last, lastLead := safe, 0.0
	for _, c := range above {
		lead := r.lead(c, safe)
		if miss := measure(r.missOf(c)); miss > r.bound {
			return max(gain, lastLead+float64(r.reach(measure(r.missOf(last)), miss)*(lead-lastLead)))
		}
		gain, last, lastLead = max(gain, lead), c, lead
	}
	return gain
}

// reach says how far from one share toward a larger one the bound lies, the logarithm being about linear in l_t.
// From a share of 0 nothing can be said: with fixed service times misses set in at once.
func (r *race) reach(from, to float64) float64 {
	if from == 0 || to <= r.bound {
		return 1
	}
	return float64(float32(min(max(math.Log(r.bound/from)/math.Log(to/from), 0), 1))) // float32 sheds a last bit that varies by CPU
}

// between returns new candidates that divide a gap evenly.
func (r *race) between(low, high *candidate) (fresh []*candidate) {
	setting, width := low.setting, high.setting.LT-low.setting.LT
	for i := 1.0; i <= edgeCandidates; i++ {
		setting.LT = decimal.Round(low.setting.LT+width*i/(edgeCandidates+1), r.threshold.quantum)
		if r.candidates[setting] == nil {
			fresh = append(fresh, r.candidate(setting))
		}
	}
	return fresh
}

// undecided returns the safe candidate, and those above it up to the first that seems to break the bound.
func (r *race) undecided(safe *candidate, above []*candidate) []*candidate {
	open := []*candidate{safe}
	for _, c := range above {
		if open = append(open, c); r.missOf(c).Value > r.bound {
			break
		}
	}
	return open
}
