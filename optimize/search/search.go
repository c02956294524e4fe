// Package search finds the best setting at one operating point, draws V against
// l_t there, and compares the policies. It needs neither bbolt nor YAML.
//
// Results depend on the plant, the seed and ModelVersion, and on nothing else:
// not on the number of workers, the CPU, or the order of the work.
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
}

// Losses estimates what a setting loses by its l_t, and by its l_e.
func (f Found) Losses(s sim.Setting) (lt, le float64) {
	return f.profiles[0].loss(s.LT), f.profiles[1].loss(s.LE)
}

// Run races candidates over the whole range of l_t. For Defer it then does the same for l_e, and
// goes on in turns while that pays. start is among the first candidates. Of the options, which must have their
// defaults, it takes the precision and the bound. It uses the replications from firstRep on. Most callers want Tune.
func Run(ctx context.Context, simulator *sim.Simulator, firstRep int64, start sim.Setting, options Options) (Found, error) {
	if simulator.Plant().Recording != nil {
		r, err := sweepRecording(ctx, simulator, firstRep, start, options)
		if err != nil {
			return Found{}, err
		}
		return r.found(start), nil
	}
	if options.MaxMiss == 0 {
		simulator = simulator.Pooled()
	}
	o := newObjective(simulator, firstRep)
	r := &race{objective: o, precision: options.Precision, bound: options.MaxMiss, effort: 1, threshold: thresholdDimension(o.plant)}
	rounds := func(yield func(round) bool) {
		r.yield = yield
		best := r.bestOfAll(o.candidate(start))
		if r.bound > 0 {
			best = r.bestWithinBound(best)
		}
		r.run(nil, best)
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
	precision, bound float64
	effort           float64 // factor on the budget of replications for the bound
	threshold        dimension
	yield            func(round) bool
	stopped          bool // by the optimizer; the search then only unwinds
	unsettled        bool
	edgeOpen         bool // the edge of the bound was not found to the precision
	deferral         profile
}

// run has the batch brought up to its wanted replications, and reports whether the search may go on.
func (r *race) run(batch []*candidate, best *candidate) bool {
	r.stopped = r.stopped || !r.yield(round{batch, best})
	return !r.stopped
}

// bestAlong searches one dimension through a candidate.
func (r *race) bestAlong(d dimension, through *candidate) *candidate {
	if r.stopped {
		return through
	}
	l := newLine(r.objective, d, through, r.precision)
	for batch := l.plan(); batch != nil; batch = l.plan() {
		if !r.run(batch, l.leader) {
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
	if best = r.bestAlong(r.threshold, best); !best.setting.Policy.Defers() {
		return best
	}
	dimensions := []dimension{r.threshold, deferralDimension(r.plant)}
	for turn := 1; turn < maxLines; turn++ {
		previous := best
		if best = r.bestAlong(dimensions[turn%2], best); r.lead(best, previous) < r.precision {
			break
		}
	}
	return best
}

// lead is V(a) - V(b), on the replications that both have.
func (r *race) lead(a, b *candidate) float64 {
	lead, _ := r.simulator.Difference(a.tallies, b.tallies)
	return lead
}

func (r *race) found(best, start *candidate) Found {
	f := Found{Setting: best.setting, Runs: r.runs, Settled: !r.unsettled && !r.edgeOpen, V: r.simulator.V(best.tallies), KeptUpTo: r.plant.ShortestDeadline()}
	f.Lead, f.LeadStderr = r.simulator.Difference(best.tallies, start.tallies)
	// After a last turn along l_e, the fullest line along l_t lies at an earlier l_e.
	through, line := best, r.along(best)
	for _, c := range slices.SortedFunc(maps.Values(r.candidates), func(a, b *candidate) int { return cmp.Compare(a.setting.LE, b.setting.LE) }) {
		if c.setting.LT == best.setting.LT && len(r.along(c)) > len(line) && len(r.along(best)) == 1 {
			through, line = c, r.along(c)
		}
	}
	f.profiles = [2]profile{r.profileOf(r.threshold, line, through), r.deferral}
	if r.bound == 0 {
		return f
	}
	f.Verdict, f.MissReps, f.KeptUpTo = judge(r.missOf(best), r.bound), len(best.tallies), best.setting.LT
	for _, c := range line {
		if r.missOf(c).Value > r.bound {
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
