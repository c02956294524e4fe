package arrivals

import (
	"math"
	"math/bits"
)

const (
	// Never is later than any time in a run, and can still be added to.
	Never int64 = 1 << 61
	// Longest caps a gap, a service time or an age limit. A run lasts at most a quarter of it.
	Longest int64 = 1 << 58
)

// Clock converts between ms and ticks. A power of ten of ms is a whole number of ticks, so
// round times are exact and a tie in the user's numbers is a tie in the simulation.
type Clock struct{ TicksPerMs float64 }

func (c Clock) Ticks(ms float64) int64 {
	return int64(math.Round(min(ms*c.TicksPerMs, float64(Longest))))
}

func (c Clock) TicksOfNs(ns int64) int64 { return int64(float64(ns) * (c.TicksPerMs / 1e6)) }

func (c Clock) Milliseconds(ticks int64) float64 { return float64(ticks) / c.TicksPerMs }

func (c Clock) Exact(ms float64) bool {
	ticks := float64(ms * c.TicksPerMs)
	return math.Abs(ticks-math.Round(ticks)) <= 1e-6
}

// Portion is span·part/whole, rounded down and without overflow, for a result that fits.
func Portion(span, part, whole int64) int64 {
	high, low := bits.Mul64(uint64(span), uint64(part))
	quotient, _ := bits.Div64(high, low, uint64(whole))
	return int64(quotient)
}
