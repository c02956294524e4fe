package search

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/ltune/ltune/sim"
)

// maxLines bounds how often a Defer search turns from one value to the other.
const maxLines = 7

// Found is the outcome of Run.
type Found struct {
	Setting sim.Setting // the best
	Runs    int         // replications simulated, over all candidates
	Settled bool        // false if noise kept the search from reaching the precision
	// V is the best setting's, and Lead how far that is above the start's. Both come
	// from the traffic on which it was chosen, so they err on the high side.
	V, Lead, LeadStderr float64

	// With a bound on misses: whether Setting is known to keep it, and on how many replications that was
	// decided. If it does not, no setting does, and it is the one that misses least.
	Verdict  Verdict
	MissReps int
	// KeptUpTo is the l_t up to which all that were tried seem to keep the bound. Without one it is the deadline.
	KeptUpTo float64

	profiles [2]profile // along l_t and l_e, from the last search of each
	// confirming holds the replications that the verdict rests on. It is nil if there are none, as for a proved setting.
	confirming *series
	steep      bool // the edge of the bound was not found to the precision
}

// Losses estimates what a setting loses by its l_t, and by its l_e.
func (f Found) Losses(s sim.Setting) (lt, le float64) {
	return f.profiles[0].loss(s.LT), f.profiles[1].loss(s.LE)
}

// Run races candidates over the whole range of l_t. For Defer it then does the same for l_e, and
// goes on in turns while that pays. start is among the first candidates. Of the options, which must have their
// defaults, it takes the precision and the bound. It uses the replications from firstRep on. Most callers want Tune.
func Run(ctx context.Context, simulator *sim.Simulator, firstRep int64, start sim.Setting, options Options) (Found, error) {
	known, err := newProver(simulator.Plant(), options)
	if err != nil {
		return Found{}, err
	}
	if simulator.Plant().Recording == nil {
		return runRace(ctx, simulator, known, firstRep, start, options)
	}
	s, err := sweepRecording(ctx, simulator, known, firstRep, start, options)
	if err != nil {
		return Found{}, err
	}
	return s.found(start), nil
}

func runRace(
	ctx context.Context, simulator *sim.Simulator, known prover, firstRep int64, start sim.Setting, options Options,
) (Found, error) {
	if options.MaxMiss == 0 {
		simulator = simulator.Pooled()
	}
	o := newObjective(simulator, firstRep)
	r := &race{objective: o, driver: &driver{}, prover: known, options: options, threshold: known.thresholds(o.plant, options)}
	r.shortened = map[sim.Window]*objective{}
	rounds := func(yield func(round) bool) {
		r.yield = yield
		first := start
		if options.Proved {
			first = known.lowered(start)
		}
		best := r.bestOfAll(o.candidate(first))
		if options.MaxMiss > 0 {
			best = r.bestWithinBound(best)
		}
		r.measured(start, firstReps)
		r.run(o, nil, best)
	}
	setting, err := minimize(ctx, o, start.Policy, rounds)
	if err != nil {
		return Found{}, err
	}
	return r.found(o.candidate(setting), o.candidate(start)), nil
}

// race is a search in progress.
type race struct {
	*objective
	*driver
	prover
	options   Options
	threshold dimension
	edge      *edgeFinder               // nil without Options.MaxMiss
	shortened map[sim.Window]*objective // those of the edgeFinders
	unsettled bool
	deferral  profile
}

// measured returns a setting's candidate, with at least so many replications.
func (r *race) measured(setting sim.Setting, reps int) *candidate {
	c := r.candidate(setting)
	if len(c.tallies) < reps {
		c.wanted = reps
		r.run(r.objective, r.fillLanes([]*candidate{c}), nil)
	}
	return c
}

// bestAlong searches one dimension through a candidate.
func (r *race) bestAlong(d dimension, through *candidate) *candidate {
	if r.stopped {
		return through
	}
	l := newLine(r.objective, d, through, r.options.Precision)
	for batch := l.plan(); batch != nil; batch = l.plan() {
		if !r.run(r.objective, batch, l.leader) {
			return through
		}
	}
	best := l.choice()
	if r.unsettled = l.exhausted; !d.tradesClasses {
		r.deferral = r.profileOf(d, l.candidates, best)
	}
	return best
}

func (r *race) bestOfAll(best *candidate) *candidate {
	if best = r.bestAlong(r.threshold, best); !best.setting.Policy.Defers() || r.plant.Rate(sim.ED) == 0 {
		return best
	}
	dimensions := []dimension{r.threshold, deferralDimension(r.plant)}
	for turn := 1; turn < maxLines; turn++ {
		previous := best
		if best = r.bestAlong(dimensions[turn%2], best); r.lead(best, previous) < r.options.Precision {
			break
		}
	}
	return best
}

func (r *race) found(best, start *candidate) Found {
	f := Found{Setting: best.setting, Runs: r.runs, Settled: !r.unsettled, V: r.simulator.V(best.tallies), KeptUpTo: r.threshold.top}
	f.Lead, f.LeadStderr = r.simulator.Difference(best.tallies, start.tallies)
	// After a last turn along l_e, the fullest line along l_t lies at an earlier l_e.
	through, line := best, r.along(best)
	for _, c := range slices.SortedFunc(maps.Values(r.candidates), func(a, b *candidate) int { return cmp.Compare(a.setting.LE, b.setting.LE) }) {
		if c.setting.LT == best.setting.LT && len(r.along(c)) > len(line) && len(r.along(best)) == 1 {
			through, line = c, r.along(c)
		}
	}
	f.profiles = [2]profile{r.profileOf(r.threshold, line, through), r.deferral}
	if r.edge == nil {
		if r.options.Proved {
			f.Verdict = r.verdict(best.setting, r.simulator.Miss(best.tallies), r.options)
		}
		return f
	}
	f.Settled, f.steep, f.KeptUpTo = f.Settled && !r.edge.open, r.edge.open, best.setting.LT
	for _, short := range r.shortened {
		f.Runs += short.runs
	}
	if !r.holds(best.setting) {
		c := r.edge.candidate(best.setting)
		f.Verdict, f.MissReps = judge(r.edge.missOf(c), r.options.MaxMiss), len(c.tallies)
		f.confirming = &series{simulator: r.edge.read(c).simulator, setting: c.setting, firstRep: r.firstRep, tallies: c.tallies}
	}
	for _, c := range line {
		if r.simulator.MissAsDrawn(c.tallies).Value > r.options.MaxMiss {
			break
		}
		f.KeptUpTo = max(f.KeptUpTo, c.setting.LT)
	}
	return f
}

func preferredSetting(p sim.Plant, policy sim.Policy) sim.Setting {
	if policy.Defers() {
		return sim.Setting{Policy: policy, LE: deferralDimension(p).preferred}
	}
	return sim.Setting{Policy: policy}
}
