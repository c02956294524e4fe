package sim

import (
	"math"
	"slices"

	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/kernel"
)

const (
	// never is later than any time in a run, and can still be added to.
	never int64 = 1 << 61
	// longest caps a gap, a service time or an age limit. A run lasts at most a quarter of it.
	longest int64 = 1 << 58

	// The plant's shortest time scale spans at least fineTicks. Where service times
	// are exponential, so that rounding errors cancel, or are whole ticks anyway,
	// coarseTicks will do if that lets the vector kernel run.
	fineTicks   = 10_000
	coarseTicks = 300
)

// clock converts between ms and ticks. A tick is a power of ten, so round times
// are exact and a tie in the user's numbers is a tie in the simulation.
type clock struct{ ticksPerMs float64 }

func (c clock) ticks(ms float64) int64 {
	return int64(math.Round(min(ms*c.ticksPerMs, float64(longest))))
}

func (c clock) ms(ticks int64) float64 { return float64(ticks) / c.ticksPerMs }

// worth holds the plant's time limits, in ticks.
type worth struct {
	clock
	deadline int64
	drop     bool
	utility  draw.Sigmoid
}

func newWorth(p Plant, c clock) worth {
	b := min(p.EDInflection*c.ticksPerMs, float64(longest))
	return worth{c, max(c.ticks(p.Deadline), 1), p.Drop, draw.NewSigmoid(p.EDRolloff/c.ticksPerMs, b)}
}

// follow is the age from which no packet is worth anything.
func (w worth) follow() int64 { return max(w.deadline, w.utility.NilAge()) }

// rules is a Setting in ticks.
type rules struct {
	policy Policy
	lt, le int64 // le is longest unless events are deferred
}

func (c clock) rules(s Setting) rules {
	r := rules{policy: s.Policy, le: longest}
	if s.Policy.Tuned() {
		r.lt = c.ticks(s.LT)
	}
	if s.Policy == Defer {
		r.le = max(c.ticks(s.LE), 1)
	}
	return r
}

func (r rules) defers() bool { return r.le < longest }

// model is a plant and its window in ticks, ready to generate traffic.
type model struct {
	worth
	seed       uint64
	start, end int64 // arrivals in [start, end) are measured
	cycles     []cycle
	events     eventMix
	shapes     [2]shape // by Class
	fitsLanes  bool
}

// cycle is a group's updates.
type cycle struct {
	sensors                int
	phase                  Phase
	period, offset, jitter int64
	work                   scaling
}

// eventMix is all groups' events as one Poisson stream.
type eventMix struct {
	gap  scaling
	work []scaling // one for each distinct size
	// upTo[i] is the share, out of 2³², of events whose size is among the first i+1.
	upTo []uint32
	// guide[b] is the first size that a random number with the leading byte b can stand for.
	guide [256]uint16
}

func newModel(p Plant, w Window, seed uint64) *model {
	c, fits := chooseClock(p, w)
	m := &model{worth: newWorth(p, c), seed: seed, start: c.ticks(w.Warmup)}
	m.end = m.start + max(c.ticks(w.Horizon), 1)
	m.shapes = [2]shape{newShape(p, c, PU), newShape(p, c, ED)}

	var sizes, rates []float64
	for _, g := range p.scaledGroups() {
		if g.rate(PU) > 0 {
			period := max(c.ticks(g.Period), 1)
			m.cycles = append(m.cycles, cycle{g.Sensors, g.Phase, period, c.ticks(g.Offset) % period, c.ticks(g.Jitter),
				m.shapes[PU].scaling(p, c, g.PUSize)})
		}
		if g.rate(ED) > 0 {
			sizes, rates = addRate(sizes, rates, g.EDSize, g.rate(ED))
		}
	}
	total, sum := p.Rate(ED), 0.0
	for i, size := range sizes {
		sum += rates[i]
		m.events.gap = scaling{factor: randomScaling(c.ticksPerMs/total+1, draw.MeanExp).factor} // may be 0
		m.events.work = append(m.events.work, m.shapes[ED].scaling(p, c, size))
		m.events.upTo = append(m.events.upTo, uint32(min(sum/total*(1<<32), math.MaxUint32)))
	}
	m.events.index()
	m.fitsLanes = fits && len(m.cycles) == 1 && m.cycles[0].jitter == 0 && len(sizes) <= 1 &&
		m.shapes[PU].inKernel() && m.shapes[ED].inKernel()
	return m
}

func (mix *eventMix) index() {
	if len(mix.upTo) == 0 {
		return
	}
	mix.upTo[len(mix.upTo)-1] = math.MaxUint32
	for lead := range mix.guide {
		first, _ := slices.BinarySearch(mix.upTo, uint32(lead)<<24)
		mix.guide[lead] = uint16(first)
	}
}

func addRate(sizes, rates []float64, size, rate float64) (newSizes, newRates []float64) {
	for i := range sizes {
		if sizes[i] == size {
			rates[i] += rate
			return sizes, rates
		}
	}
	return append(sizes, size), append(rates, rate)
}

// chooseClock picks the tick, and reports whether every single step of time then fits the vector kernel's integers.
func chooseClock(p Plant, w Window) (c clock, fits bool) {
	const tail = draw.MaxExp / draw.MeanExp // the largest exponential draw, over its mean
	shortest, widest := min(p.Deadline, p.EDInflection), max(p.Deadline, p.NilAge())
	run := w.Warmup + 2*w.Horizon + widest
	var services []float64
	for _, g := range p.scaledGroups() {
		for _, class := range []Class{PU, ED} {
			if g.rate(class) > 0 {
				mean := p.meanService(class, g.size(class))
				services = append(services, mean+p.PacketCost)
				shortest, widest = min(shortest, mean+p.PacketCost), max(widest, tail*mean+p.PacketCost)
			}
		}
		if g.rate(PU) > 0 {
			shortest, widest, run = min(shortest, g.Period), max(widest, g.Period), max(run, 4*g.Period)
		}
	}
	if rate := p.Rate(ED); rate > 0 {
		shortest, widest = min(shortest, 1/rate), max(widest, tail/rate)
	}

	exponent := -8
	for shortest*math.Pow10(exponent) < fineTicks && run*math.Pow10(exponent+1) < float64(longest/4) {
		exponent++
	}
	willDo := func(ticksPerMs float64) bool {
		inexact := func(ms float64) bool { return math.Abs(math.Remainder(ms*ticksPerMs, 1)) > 1e-6 }
		return shortest*ticksPerMs >= coarseTicks && (p.Service == Exponential || !slices.ContainsFunc(services, inexact))
	}
	for e := exponent; e == exponent || willDo(math.Pow10(e)); e-- {
		if widest*math.Pow10(e) < kernel.MaxSpan {
			return clock{math.Pow10(e)}, true
		}
	}
	return clock{math.Pow10(exponent)}, false
}

func (m *model) measures(arrival int64) bool { return arrival >= m.start && arrival < m.end }

// stop is the time at which every measured packet has ended or is worth nothing.
func (m *model) stop() int64 { return m.end + m.follow() }
