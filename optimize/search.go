package optimize

import (
	"context"

	"github.com/ltune/ltune/sim"
)

// maxLines bounds how often a Defer search turns from one value to the other.
const maxLines = 7

// found is the outcome of a search.
type found struct {
	setting  sim.Setting
	runs     int
	settled  bool
	profiles [2]profile // along l_t and l_e, from the last search of each
}

// search races candidates over the whole range of l_t. For Defer it then does the
// same for l_e, and goes on in turns while that pays. start is among the first candidates.
func search(ctx context.Context, o *objective, start sim.Setting, precision float64) (found, error) {
	dimensions := []dimension{thresholdDimension(o.plant)}
	if start.Policy == sim.Defer {
		dimensions = append(dimensions, deferralDimension(o.plant))
	}

	var result found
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
			best, result.settled, result.profiles[turn%len(dimensions)] = l.choice(), !l.exhausted, l.profile()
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
	result.setting, result.runs = setting, o.runs
	return result, err
}

func preferredSetting(p sim.Plant, policy sim.Policy) sim.Setting {
	if policy == sim.Defer {
		return sim.Setting{Policy: policy, LE: deferralDimension(p).preferred}
	}
	return sim.Setting{Policy: policy}
}
