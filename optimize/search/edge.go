package search

import (
	"math"
	"slices"

	"github.com/ltune/ltune/optimize/internal/decimal"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

const (
	// The edge of the bound is found at least this finely, as a share of the deadline, even where V is
	// flat. A table interpolates toward its neighbours, where V may not be.
	edgeResolution = 1.0 / 40
	// The search goes on while the intervals allow a gain of this many times the precision.
	unsureGain = 4
	// Where that much is left when the budget ends, because V is steep at the edge, the budget grows by this factor.
	steepEffort = 16
	// At the default precision, closing in on the edge may take this many packets in all, which are a few seconds.
	// Traffic that the vector kernel draws by itself is so much cheaper that it may take a multiple.
	edgePackets, inKernelFactor = 2e8, 16
	// It may always take this many times the replications that confirm a setting without misses.
	edgeConfirmations = 4
)

// edgeFinder looks for the l_t at which misses reach the bound. Where the bound needs many
// draws of the random phases, it has an objective of its own, with shorter replications.
type edgeFinder struct {
	*objective
	*driver
	prover
	threshold          dimension
	precision, bound   float64
	firstReps          int
	effort, mostEffort float64 // factor on the budget of replications, now and where V is steep
	open               bool    // the edge was not found to the precision
	// exposed judges the highest l_t that may be chosen. It spares fewest groups, and sets the budget.
	exposed  *sim.Simulator
	readings map[*candidate]*reading
}

// reading is a candidate's share of misses, over the first reps of its tallies.
type reading struct {
	simulator *sim.Simulator // knows the groups that are safe under its setting
	reps      int
	miss      sim.Share
}

// seekEdge starts an edgeFinder for the settings up to one.
func (r *race) seekEdge(highest sim.Setting, scouting bool) *edgeFinder {
	o := r.options
	o.scouting = scouting
	f := &edgeFinder{
		objective: r.objective, driver: r.driver, prover: r.prover, threshold: r.threshold,
		precision: o.Precision, bound: o.MaxMiss, firstReps: firstReps, effort: 1, mostEffort: steepEffort,
		exposed: forVerdict(r.sparing(r.simulator, highest), o), readings: map[*candidate]*reading{},
	}
	if o.incidentalV {
		f.mostEffort = 1
	}
	if long, short := r.simulator.Window(), f.exposed.Window(); short != long {
		f.firstReps *= int(min(long.Horizon/short.Horizon, sim.Lanes))
		if r.shortened[short] == nil {
			r.shortened[short] = newObjective(f.exposed, r.firstRep)
		}
		f.objective = r.shortened[short]
	}
	r.edge = f
	return f
}

func (f *edgeFinder) read(c *candidate) *reading {
	r := f.readings[c]
	if r == nil {
		r = &reading{simulator: f.sparing(f.exposed, c.setting), reps: -1}
		f.readings[c] = r
	}
	if r.reps != len(c.tallies) {
		r.miss, r.reps = r.simulator.Miss(c.tallies), len(c.tallies)
	}
	return r
}

func (f *edgeFinder) missOf(c *candidate) sim.Share { return f.read(c).miss }

// highAsDrawn tells how near to the bound a candidate is. The allowance for unlucky phases does not, being the same for all.
func (f *edgeFinder) highAsDrawn(c *candidate) float64 {
	r := f.read(c)
	if r.simulator.Exposure().PhaseRisk == 0 {
		return r.miss.High
	}
	return r.simulator.MissAsDrawn(c.tallies).High
}

func (f *edgeFinder) kept(c *candidate) bool {
	return len(c.tallies) > 0 && f.missOf(c).High <= f.bound
}

func (f *edgeFinder) draws(c *candidate) int { return drawsFor(f.read(c).simulator, f.bound) }

func (f *edgeFinder) mostReps() int {
	return MostRepsForBound(f.exposed, f.bound/f.effort, f.precision)
}

// raise brings candidates up to a number of replications, within the budget. It reports false if that adds none.
func (f *edgeFinder) raise(reps int, candidates ...*candidate) bool {
	reps = min(max(reps, f.firstReps), f.mostReps())
	var batch []*candidate
	for _, c := range candidates {
		if len(c.tallies) < reps && !slices.Contains(batch, c) {
			c.wanted, batch = reps, append(batch, c)
		}
	}
	return batch != nil && f.run(f.objective, f.fillLanes(batch), nil)
}

func (f *edgeFinder) double(c *candidate) bool {
	return f.raise(nextReps(len(c.tallies), f.draws(c)), c)
}

// confirm runs a candidate until it is known to keep the bound or to break it, and reports whether it keeps it.
// A candidate that seems to break it gets at most patience replications.
func (f *edgeFinder) confirm(c *candidate, patience int) bool {
	f.raise(f.firstReps, c)
	for !decided(f.missOf(c), f.bound) && (f.missOf(c).Value <= f.bound || len(c.tallies) < patience) && f.double(c) {
	}
	return f.kept(c)
}

// clearlyKept spends nothing on a candidate near the edge, which findEdge treats at less cost.
func (f *edgeFinder) clearlyKept(c *candidate) bool {
	f.raise(f.firstReps, c)
	for !f.kept(c) && f.missOf(c).Value <= f.bound/2 && f.double(c) {
	}
	return f.kept(c)
}

// highestKept returns the candidate at the edge of the bound, at the l_e of a setting, or else the one that misses least.
func (f *edgeFinder) highestKept(through sim.Setting) *candidate {
	var grid []*candidate
	for _, through.LT = range append(slices.Clone(f.threshold.grid), f.largest) {
		grid = append(grid, f.candidate(through))
	}
	if f.raise(f.firstReps, grid...); f.stopped {
		return grid[0]
	}
	safe := f.firstKept(f.along(grid[0]))
	if !f.kept(safe) {
		return safe
	}
	return f.findEdge(safe)
}

// firstKept returns a candidate that keeps the bound, or else the one that misses least.
// That is the lowest l_t, unless a higher one is clearly better: a later interruption can save its cost.
func (f *edgeFinder) firstKept(line []*candidate) *candidate {
	for i := len(line) - 1; i > 0; i-- {
		if f.kept(line[i]) || f.missOf(line[i]).Value <= f.bound/4 && f.clearlyKept(line[i]) {
			return line[i]
		}
	}
	least := line[0]
	if f.confirm(least, math.MaxInt) {
		return least
	}
	for _, c := range line[1:] {
		if f.missOf(c).High < f.missOf(least).Low {
			least = c
		}
	}
	f.confirm(least, math.MaxInt)
	return least
}

// edgeRuns is the budget of findEdge. As for any mean, twice the precision takes four times the work.
func (f *edgeFinder) edgeRuns() float64 {
	finer := param.Precision.Default / f.precision
	packets := edgePackets * finer * finer
	if f.simulator.FreeRuns(1) > 0 {
		packets *= inKernelFactor
	}
	runs := packets / (setUpPackets + float64(f.simulator.Window().RunPackets()))
	return max(runs, float64(edgeConfirmations*drawsFor(f.exposed, f.bound)))
}

// findEdge raises l_t from a candidate that keeps the bound, as far as that is known to hold and could still gain the precision.
func (f *edgeFinder) findEdge(safe *candidate) *candidate {
	runsBefore := f.runs
	var step step
	for range mostRounds {
		line := f.along(safe)
		at := slices.Index(line, safe)
		for i := at + 1; i < len(line) && f.missOf(line[i]).Low <= f.bound; i++ {
			if f.kept(line[i]) {
				at, safe = i, line[i]
			}
		}
		above := line[at+1:]
		if len(above) == 0 {
			return safe
		}
		next := above[0]
		inGap, beyond := f.gains(safe, above)
		width := next.setting.LT - safe.setting.LT
		coarse := width > edgeResolution*f.plant.ShortestDeadline() && f.highAsDrawn(safe) < f.bound/2
		if !coarse && inGap+beyond > f.precision && !step.within(safe, next) {
			step = f.findStep(safe, next)
		}
		sides := f.sidesWorthTrying(step, safe, next)
		jumps := step.within(safe, next) && sides == nil
		// If the next candidate seems to keep the bound and more replications are needed anyway, they will settle the gap.
		waits := f.missOf(next).Value <= f.bound && beyond > f.precision && len(safe.tallies) < f.mostReps()
		notable, mostRuns := inGap+beyond > unsureGain*f.precision, f.edgeRuns()
		if notable {
			mostRuns *= f.mostEffort
		}
		var fresh []*candidate
		switch {
		case !coarse && inGap+beyond <= f.precision:
			return safe
		case jumps && f.missOf(next).Low > f.bound:
			return safe
		case !coarse && float64(f.runs-runsBefore) >= mostRuns:
			f.open = notable
			return safe
		case sides != nil:
			fresh = sides
		case coarse || inGap > beyond && !waits && !jumps:
			fresh = f.between(safe, next, coarse)
		}
		// At a step only its upper side is in doubt. Elsewhere new candidates draw level with the safe one,
		// and if none is left to try, only more replications can help.
		ran := jumps && f.double(next) ||
			!jumps && (f.drawLevel(safe, append(fresh, next)) || f.raise(2*len(safe.tallies), f.undecided(safe, above)...))
		if !ran {
			if !notable || f.effort == f.mostEffort {
				f.open = notable
				return safe
			}
			f.effort = f.mostEffort
		}
		// More replications can show that the safe candidate was lucky.
		for ; !f.stopped && !f.kept(safe) && at > 0; at-- {
			safe = line[at-1]
			f.clearlyKept(safe)
		}
		if f.stopped {
			return safe
		}
	}
	f.open = true
	return safe
}

// drawLevel brings ascending candidates up to the replications of the safe one, in steps. It leaves behind those
// that clearly break the bound, and those below one that is far within it. It reports false if it has run none.
func (f *edgeFinder) drawLevel(safe *candidate, candidates []*candidate) (ran bool) {
	for reps := 2 * f.firstReps; !f.stopped; reps *= 4 {
		ran = f.raise(min(reps, len(safe.tallies)), candidates...) || ran
		if reps >= len(safe.tallies) || f.stopped {
			break
		}
		candidates = slices.DeleteFunc(candidates, func(c *candidate) bool { return f.missOf(c).Low > f.bound })
		for len(candidates) > 1 && f.missOf(candidates[1]).Value <= f.bound/4 {
			candidates = candidates[1:]
		}
	}
	return ran
}

// gains estimates how much V rises from the safe candidate to where the bound is truly reached:
// within the gap to the next candidate, and beyond that. More candidates can win the first, and more replications the second.
func (f *edgeFinder) gains(safe *candidate, above []*candidate) (inGap, beyond float64) {
	confirmable := f.confirmable(safe, above[0])
	if len(above[0].tallies) < len(safe.tallies) && f.missOf(above[0]).Low <= f.bound {
		confirmable = 1 // its interval is wider only for want of replications
	}
	inGap = max(confirmable*f.lead(above[0], safe), 0)
	total := f.gainToEdge(safe, above, func(miss sim.Share) float64 { return miss.Value })
	// The shares may have been unlucky, so what their intervals allow counts too, in part.
	total = max(total, f.gainToEdge(safe, above, func(miss sim.Share) float64 { return miss.Low })/unsureGain)
	return min(inGap, total), max(total-inGap, 0)
}

// confirmable says how far from the safe candidate toward the next the bound could be confirmed, on the replications of the safe one.
func (f *edgeFinder) confirmable(safe, next *candidate) float64 {
	from, to := f.highAsDrawn(safe), f.highAsDrawn(next)
	if len(next.tallies) < len(safe.tallies) {
		to = min(to, f.missOf(next).Value*from/max(f.missOf(safe).Value, from/2)) // its interval would be narrower
	}
	return f.reach(from, to)
}

// gainToEdge is how much V rises from the safe candidate until a measure of the misses reaches the bound.
func (f *edgeFinder) gainToEdge(safe *candidate, above []*candidate, measure func(sim.Share) float64) (gain float64) {
	last, lastLead := safe, 0.0
	for _, c := range above {
		lead := f.lead(c, safe)
		if miss := measure(f.missOf(c)); miss > f.bound {
			return max(gain, lastLead+float64(f.reach(measure(f.missOf(last)), miss)*(lead-lastLead)))
		}
		gain, last, lastLead = max(gain, lead), c, lead
	}
	return gain
}

// reach says how far from one share toward a larger one the bound lies, the logarithm being about linear in l_t.
// From a share of 0 nothing can be said: with fixed service times misses set in at once.
func (f *edgeFinder) reach(from, to float64) float64 {
	if from == 0 || to <= f.bound {
		return 1
	}
	return float64(float32(min(max(math.Log(f.bound/from)/math.Log(to/from), 0), 1))) // float32 sheds a last bit that varies by CPU
}

// between returns new candidates in a gap. Where the shares of misses at its ends are near enough
// to tell where the bound can just be confirmed, it aims one there. Otherwise it divides the gap evenly.
func (f *edgeFinder) between(low, high *candidate, coarse bool) (fresh []*candidate) {
	const nearEnough, shortOfIt, leastShare = 4, 0.9, 0.25
	shares := []float64{0.25, 0.5, 0.75}
	if from, to := f.missOf(low).Value, f.missOf(high).Value; !coarse && from > 0 && to < nearEnough*from {
		shares = []float64{min(max(shortOfIt*f.confirmable(low, high), leastShare), 1-leastShare)}
	}
	setting, width := low.setting, high.setting.LT-low.setting.LT
	for _, share := range shares {
		setting.LT = decimal.Round(low.setting.LT+float64(width*share), f.threshold.quantum)
		if f.candidates[setting] == nil {
			fresh = append(fresh, f.candidate(setting))
		}
	}
	return fresh
}

// undecided returns the safe candidate, and those above it up to the first that seems to break the bound, unless it clearly does.
func (f *edgeFinder) undecided(safe *candidate, above []*candidate) []*candidate {
	open := []*candidate{safe}
	for _, c := range above {
		miss := f.missOf(c)
		if miss.Low <= f.bound {
			open = append(open, c)
		}
		if miss.Value > f.bound {
			break
		}
	}
	return open
}
