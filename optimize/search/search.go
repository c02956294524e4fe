// Package search finds the best setting at one operating point, draws V against
// l_t there, and compares the policies. It needs neither bbolt nor YAML.
//
// Results depend on the plant, the seed and ModelVersion, and on nothing else:
// not on the number of workers, the CPU, or the order of the work.
package search

import (
	"context"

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

	profiles [2]profile // along l_t and l_e, from the last search of each
}

// Losses estimates what a setting loses by its l_t, and by its l_e.
func (f Found) Losses(s sim.Setting) (lt, le float64) {
	return f.profiles[0].loss(s.LT), f.profiles[1].loss(s.LE)
}

// Run races candidates over the whole range of l_t. For Defer it then does the
// same for l_e, and goes on in turns while that pays. start is among the first candidates.
// It uses the replications from firstRep on. Most callers want Tune.
func Run(ctx context.Context, simulator *sim.Simulator, firstRep int64, start sim.Setting, precision float64) (Found, error) {
	o := newObjective(simulator, firstRep)
	dimensions := []dimension{thresholdDimension(o.plant)}
	if start.Policy == sim.Defer {
		dimensions = append(dimensions, deferralDimension(o.plant))
	}

	var result Found
	rounds := func(yield func(round) bool) {
		best := o.candidate(start)
		for turn := range maxLines {
			l := newLine(o, dimensions[turn%len(dimensions)], best, precision)
			for batch := l.plan(); batch != nil; batch = l.plan() {
				if !yield(round{batch, l.leader}) {
					return
				}
			}
			previous := best
			best, result.Settled, result.profiles[turn%len(dimensions)] = l.choice(), !l.exhausted, l.profile()
			if len(dimensions) == 1 {
				break
			}
			if gain, _ := o.simulator.Difference(best.tallies, previous.tallies); turn > 0 && gain < precision {
				break
			}
		}
		yield(round{best: best})
	}
	setting, err := minimize(ctx, o, start.Policy, rounds)
	if err != nil {
		return Found{}, err
	}
	best := o.candidate(setting).tallies
	result.Setting, result.Runs, result.V = setting, o.runs, simulator.V(best)
	result.Lead, result.LeadStderr = simulator.Difference(best, o.candidate(start).tallies)
	return result, nil
}

func preferredSetting(p sim.Plant, policy sim.Policy) sim.Setting {
	if policy == sim.Defer {
		return sim.Setting{Policy: policy, LE: deferralDimension(p).preferred}
	}
	return sim.Setting{Policy: policy}
}
