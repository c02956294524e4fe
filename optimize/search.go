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
	setting sim.Setting
	runs    int
	settled bool
}

// search races candidates over the whole range of l_t. For Defer it then does the
// same for l_e, and goes on in turns while that pays.
func search(ctx context.Context, o *objective, options Options) (found, error) {
	plant := o.plant
	start := sim.Setting{Policy: options.Policy}
	dimensions := []dimension{thresholdDimension(plant)}
	if options.Policy == sim.Defer {
		le := deferralDimension(plant)
		start.LE, dimensions = le.start, append(dimensions, le)
	}

	settled := true
	rounds := func(yield func(round) bool) {
		best := o.candidate(start)
		for turn := range maxLines {
			l := newLine(o, dimensions[turn%len(dimensions)], best, options.Precision)
			for batch := l.plan(); batch != nil; batch = l.plan() {
				if !yield(round{batch, l.leader}) {
					return
				}
			}
			previous := best
			best, settled = l.choice(), !l.exhausted
			if gain, _ := o.simulator.Difference(best.tallies, previous.tallies); len(dimensions) == 1 || turn > 0 && gain < options.Precision {
				break
			}
		}
		yield(round{best: best})
	}
	setting, err := minimize(ctx, o, options.Policy, rounds)
	return found{setting, o.runs, settled}, err
}

// dimension is a tuned value.
type dimension struct {
	field   func(*sim.Setting) *float64
	grid    []float64 // the first candidates, both ends of the range among them
	quantum float64   // later candidates are multiples of this, so that they read well
	start   float64   // preferred where V is flat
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
	d.start = d.grid[4]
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
