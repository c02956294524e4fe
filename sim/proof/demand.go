package proof

import (
	"math"
	"slices"

	"github.com/ltune/ltune/sim"
)

// Every product here is converted to float64, which keeps compilers from fusing it with a sum. That would vary the
// last bit by CPU, and with it a table's digest.

// hair, in ms, settles a tie for the worse case whatever the rounding: a packet on the edge of a window counts,
// and work that just fills a span does not fit.
const hair = 1e-9

// limit says that a stream sends at most so many packets in any window that is shorter than span.
type limit struct{ packets, span float64 }

// stream bounds the packets of one source.
type stream struct {
	limits []limit // ascending; the last one repeats
	jitter float64
	work   float64 // the longest service time
}

// packets is the most that can arrive in a window, both of its ends included.
func (s *stream) packets(window float64) float64 {
	window += s.jitter + hair
	for _, l := range s.limits {
		if window < l.span {
			return l.packets
		}
	}
	last := s.limits[len(s.limits)-1]
	return float64(last.packets * (math.Floor(window/last.span) + 1))
}

// group bounds the periodic traffic of one group of a plant.
type group struct {
	name    string
	foreign sim.Foreign
	streams []stream // none if the group sends no periodic traffic
	// copies is how many times the streams are present. A fraction stands for that share of them, whichever they are.
	copies float64
	// The deadlines differ only in a test across several plants.
	leastDeadline, mostDeadline float64
}

func (g *group) sendsUpdates() bool { return g.foreign == sim.NotForeign && len(g.streams) > 0 }

// total bounds the sum of a measure over all copies of the streams.
func (g *group) total(measure func(*stream) float64) float64 {
	var sum, largest float64
	for i := range g.streams {
		value := measure(&g.streams[i])
		sum, largest = sum+value, max(largest, value)
	}
	whole, fraction := math.Modf(g.copies)
	further := math.Ceil(float64(fraction*float64(len(g.streams))) - hair)
	return float64(whole*sum) + min(sum, float64(further*largest))
}

func (g *group) longestWork() (longest float64) {
	for i := range g.streams {
		longest = max(longest, g.streams[i].work)
	}
	return longest
}

// cover widens the group so that it also bounds the same group in another plant, and in every plant between the two.
func (g *group) cover(other group) {
	if len(other.streams) == 0 {
		return
	}
	if len(g.streams) == 0 {
		*g = other
		return
	}
	g.copies = max(g.copies, other.copies)
	g.leastDeadline, g.mostDeadline = min(g.leastDeadline, other.leastDeadline), max(g.mostDeadline, other.mostDeadline)
	for i, theirs := range other.streams {
		s := &g.streams[i]
		s.jitter, s.work = max(s.jitter, theirs.jitter), max(s.work, theirs.work)
		// A recorded stream has the same limits in every plant, and a periodic one has just one.
		if theirs.limits[0].span < s.limits[0].span {
			s.limits = theirs.limits
		}
	}
}

// trial is the test at one l_t and one speed.
type trial struct {
	*Test
	overhead
	lt      float64
	stretch float64 // the factor on every service time
}

func (t *Test) trial(lt, stretch float64) trial {
	return trial{t, t.device.overhead(stretch), lt, stretch}
}

// leastSpan is the shortest span that must hold some of a group's work. For updates that is their time after promotion.
func (t *trial) leastSpan(g *group) float64 {
	if g.foreign == sim.ForeignFirst {
		return -t.foreignWait
	}
	return float64(g.leastDeadline * (1 - t.lt/t.leastDeadline))
}

// cost is the time that one packet of a stream takes from the updates.
func (t *trial) cost(g *group, s *stream) float64 {
	if g.foreign == sim.ForeignFirst {
		return float64(s.work * t.stretch)
	}
	return float64(s.work*t.stretch) + t.idle
}

// demandOf is the most work that a group can need done within a span.
func (t *trial) demandOf(g *group, span float64) float64 {
	window := span - t.leastSpan(g)
	if window < -hair || len(g.streams) == 0 {
		return 0
	}
	return g.total(func(s *stream) float64 { return float64(s.packets(window) * t.cost(g, s)) })
}

func (t *trial) demand(span float64) (sum float64) {
	for i := range t.groups {
		sum += t.demandOf(&t.groups[i], span)
	}
	return sum
}

// line bounds the demand in a span by burst + load·span.
func (t *trial) line() (burst, load float64) {
	for i := range t.groups {
		g := &t.groups[i]
		rate := func(s *stream) float64 {
			last := s.limits[len(s.limits)-1]
			return last.packets / last.span * t.cost(g, s)
		}
		load += g.total(rate)
		burst += g.total(func(s *stream) float64 {
			return float64(rate(s) * (s.limits[len(s.limits)-1].span + s.jitter + max(-t.leastSpan(g), 0)))
		})
	}
	return burst, load
}

// overrun is a span that does not fit. Its length is infinite if the work never does.
type overrun struct{ span, blocking float64 }

// mostSteps ends the test of a plant whose load is within a hair of 1. It is then not proved.
const mostSteps = 20_000

// check tests every span that could end in a miss of a group, and returns one that does not fit.
func (t *trial) check(victim *group) (_ overrun, found bool) {
	burst, load := t.line()
	if load >= 1 {
		return overrun{span: math.Inf(1)}, true
	}
	least := t.leastSpan(victim)
	// Beyond this span even the line fits.
	horizon := func(blocking float64) float64 { return max((blocking+burst)/(1-load), least) }
	if o, found := t.descend(t.blocking, least, horizon(t.blocking)); found {
		return o, true
	}
	// An update that is due later can hold the server too. It began before the others arrived, which was at
	// least l_t before their promotion. Since it is due after the span, it can block only the shorter spans.
	for i := range t.groups {
		g := &t.groups[i]
		blocking := float64(g.longestWork()*t.stretch) - t.lt
		if !g.sendsUpdates() || g.mostDeadline <= victim.leastDeadline || blocking <= t.blocking {
			continue
		}
		if o, found := t.descend(blocking, least, min(horizon(blocking), g.mostDeadline-t.lt)); found {
			return o, true
		}
	}
	return overrun{}, false
}

// descend tests the spans from the longest down. Where a span needs less than its length, so does every span down to
// that need, and those are skipped. This is the quick processor-demand analysis of Zhang and Burns (2009).
func (t *trial) descend(blocking, least, span float64) (_ overrun, found bool) {
	for steps := 0; span >= least; steps++ {
		need := blocking + t.demand(span)
		if need+hair >= span {
			return overrun{span, blocking}, true
		}
		if steps == mostSteps {
			return overrun{span: math.Inf(1)}, true
		}
		span = need
	}
	return overrun{}, false
}

// mostUrgent returns the group of updates with the shortest deadline, or nil if there is none. If it is safe, all are.
func (t *Test) mostUrgent() *group {
	i := slices.IndexFunc(t.groups, func(g group) bool { return g.sendsUpdates() && g.leastDeadline == t.leastDeadline })
	if i < 0 {
		return nil
	}
	return &t.groups[i]
}
