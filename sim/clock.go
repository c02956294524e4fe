package sim

import (
	"math"
	"slices"

	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/kernel"
)

const (
	// The plant's shortest time scale spans at least fineTicks. Where service times
	// are random, so that rounding errors cancel, or are whole ticks anyway,
	// coarseTicks will do if that lets the vector kernel run.
	fineTicks   = 10_000
	coarseTicks = 300

	// A tick is divided by at most this, to make fixed service times such as 1/7 ms exact.
	mostDivisions = 1000
	// Within this distance of a load of 1, rounding a fixed service time up could overload the server.
	nearlyFull = 1e-3
)

// timeScales are the lengths of time in a plant, in ms.
type timeScales struct {
	shortest, run float64
	widest        float64   // the longest age limit, or service time that is at all likely
	widestDraw    float64   // the longest gap or service time that can ever be drawn
	fixed         []float64 // the service times that repeat exactly, so that their rounding errors add up
}

func (p Plant) timeScales(w Window) timeScales {
	const tail = draw.MaxExp / draw.MeanExp // the largest exponential draw, over its mean
	s := timeScales{shortest: min(p.ShortestDeadline(), p.MostUrgent()), widest: max(p.Lifetime(), p.ResumeCost, p.Scan)}
	s.run = w.Warmup + float64(2*w.Horizon) + s.widest
	if p.Fragment > 0 {
		s.shortest = min(s.shortest, p.Fragment/p.ServiceRate)
	}
	if p.Scan > 0 {
		s.shortest, s.fixed = min(s.shortest, p.Scan), append(s.fixed, p.Scan)
	}
	for _, g := range p.ScaledGroups() {
		for _, class := range []Class{PU, ED} {
			if g.offered(class) == 0 {
				continue
			}
			mean := p.meanService(class, g.size(class))
			s.shortest, s.widest = min(s.shortest, mean+p.PacketCost), max(s.widest, float64(tail*mean)+p.PacketCost)
			if p.Service == Lognormal {
				s.widestDraw = max(s.widestDraw, float64(draw.NewLognormal(p.ServiceCV).Max*mean)+p.PacketCost)
			}
			switch samples := p.samples(class); {
			case len(samples) > 0:
				s.fixed = append(s.fixed, slices.Min(samples), slices.Max(samples))
			case p.Service == Fixed && p.Recording != nil:
				s.fixed = append(s.fixed, 1/p.ServiceRate, p.PacketCost)
			case p.Service == Fixed:
				s.fixed = append(s.fixed, mean+p.PacketCost)
			}
		}
		if g.offered(PU) > 0 {
			s.shortest, s.widestDraw, s.run = min(s.shortest, g.Period), max(s.widestDraw, g.Period), max(s.run, 4*g.Period)
		}
	}
	for _, stream := range p.eventStreams() {
		s.shortest = min(s.shortest, 1/stream.Rate)
		s.widestDraw = max(s.widestDraw, tail*stream.Gap, tail*arrivals.BetweenBursts(stream.Rate, stream.Burst, stream.Gap))
	}
	return s
}

// finest returns the power of ten at which ticks are fine enough, when each is divided further.
func (s timeScales) finest(divisions float64) int {
	exponent := -11
	for s.shortest*divisions*math.Pow10(exponent) < fineTicks && s.run*divisions*math.Pow10(exponent+1) < float64(arrivals.Longest/4) {
		exponent++
	}
	return exponent
}

func (s timeScales) exactOn(c arrivals.Clock) bool {
	return !slices.ContainsFunc(s.fixed, func(ms float64) bool { return !c.Exact(ms) })
}

// divisions returns the smallest number by which a tick must be divided to make the fixed times exact, or 1 if there is none.
func (s timeScales) divisions() float64 {
	for d, exponent := 1.0, s.finest(1); d <= mostDivisions; d++ {
		if s.shortest*d*math.Pow10(exponent-1) >= fineTicks {
			exponent--
		}
		if s.exactOn(arrivals.Clock{TicksPerMs: d * math.Pow10(exponent)}) {
			return d
		}
	}
	return 1
}

// choose picks the tick, and reports whether a time of the length widest then fits the vector kernel's integers.
func (s timeScales) choose(widest, divisions float64) (c arrivals.Clock, fits bool) {
	finest := s.finest(divisions)
	for e := finest; ; e-- {
		c := arrivals.Clock{TicksPerMs: divisions * math.Pow10(e)}
		if e < finest && (s.shortest*c.TicksPerMs < coarseTicks || !s.exactOn(c)) {
			return arrivals.Clock{TicksPerMs: divisions * math.Pow10(finest)}, false
		}
		if widest*c.TicksPerMs < kernel.MaxSpan {
			return c, true
		}
	}
}
