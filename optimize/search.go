package optimize

import (
	"context"
	"math"
	"slices"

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
			if gain, _ := o.simulator.Difference(best.tallies, previous.tallies); len(dimensions) == 1 || turn > 0 && gain < precision {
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

// dimension is a tuned value.
type dimension struct {
	field     func(*sim.Setting) *float64
	grid      []float64 // the first candidates, both ends of the range among them
	quantum   float64   // later candidates are multiples of this, so that they read well
	preferred float64   // where V is flat
	// tradesClasses says that a larger value is never better for updates and never worse for events.
	tradesClasses bool
}

// thresholdDimension prefers a small l_t, the cliff being at the large ones.
func thresholdDimension(p sim.Plant) dimension {
	d := dimension{field: func(s *sim.Setting) *float64 { return &s.LT }, quantum: quantumFor(p.Deadline), tradesClasses: true}
	for _, share := range []float64{0, 0.16, 0.32, 0.48, 0.64, 0.8, 0.92} {
		d.grid = append(d.grid, roundTo(share*p.Deadline, d.quantum))
	}
	d.grid = append(d.grid, p.Deadline)
	return d
}

// deferralDimension ends where an event is worth nothing: to defer it later only holds up the others.
func deferralDimension(p sim.Plant) dimension {
	b, width := p.EDInflection, 1/p.EDRolloff
	d := dimension{field: func(s *sim.Setting) *float64 { return &s.LE }, quantum: max(quantumFor(max(b, width)), 1e-6)}
	scale := max(b, width)
	for _, le := range []float64{0.02 * scale, 0.3 * scale, 0.6 * scale, 0.8 * scale, 0.92 * scale, scale + width/2, scale + 3*width, p.NilAge() - d.quantum} {
		d.grid = append(d.grid, max(roundTo(le, d.quantum), d.quantum))
	}
	d.preferred = d.grid[4]
	d.grid = slices.Compact(slices.Sorted(slices.Values(d.grid)))
	return d
}

// quantumFor returns the power of ten that divides a range into 10,000 to 100,000 steps.
func quantumFor(span float64) float64 { return math.Pow10(int(math.Floor(math.Log10(span)+1e-9)) - 4) }

// roundTo rounds to a multiple of a power of ten, as that multiple is written in decimals.
func roundTo(v, quantum float64) float64 {
	if quantum >= 1 {
		return math.Round(v/quantum) * quantum
	}
	perUnit := math.Round(1 / quantum)
	return math.Round(v*perUnit) / perUnit
}
