package sim

import (
	"slices"

	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// server holds the plant's time limits and the server's kind, in ticks.
type server struct {
	clock
	deadlines []int64 // of the tiers, ascending: the groups that share a deadline share a queue
	tierOf    []int   // by group
	utility   draw.Sigmoid
	drop      bool
	piece     int64 // the work on an event after which the server may choose again; 0 if it can interrupt at any time
	resume    int64
}

func newServer(p Plant, c clock) server {
	b := min(p.EDInflection*c.ticksPerMs, float64(longest))
	s := server{clock: c, utility: draw.NewSigmoid(p.EDRolloff/c.ticksPerMs, b), drop: p.Drop, resume: c.ticks(p.ResumeCost)}
	if p.Fragment > 0 {
		s.piece = max(c.ticks(p.Fragment/p.ServiceRate), 1)
	} else if p.NoPreempt {
		s.piece = longest
	}
	// A group that sends no updates is given the shortest deadline, so that it adds no tier.
	shortest := p.ShortestDeadline()
	var byGroup []int64
	for _, g := range p.scaledGroups() {
		deadline := shortest
		if g.rate(PU) > 0 {
			deadline = p.DeadlineOf(g)
		}
		byGroup = append(byGroup, max(c.ticks(deadline), 1))
	}
	s.deadlines = slices.Compact(slices.Sorted(slices.Values(byGroup)))
	for _, deadline := range byGroup {
		s.tierOf = append(s.tierOf, slices.Index(s.deadlines, deadline))
	}
	return s
}

// follow is the age from which no packet is worth anything.
func (s *server) follow() int64 { return max(s.deadlines[len(s.deadlines)-1], s.utility.NilAge()) }

// interruptsFreely reports whether the server is the paper's: it turns from a packet at any time, at no cost.
func (s *server) interruptsFreely() bool { return s.piece == 0 && s.resume == 0 }

// wait is the age at which an update of a tier is promoted: the same share of each deadline, rounded down.
func (s *server) wait(r rules, tier int) int64 {
	return portion(s.deadlines[tier], min(r.lt, s.deadlines[0]), s.deadlines[0])
}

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
	server
	measured
	seed     uint64
	shapes   [2]shape // by Class
	cycles   []cycle
	events   []eventMix
	rare     *rareEvents      // nil unless time is skipped
	recorded *recordedTraffic // if set, it takes the place of the three above
	// quiet is the model without its rare events, and nil if it has none.
	quiet *model
	// The vector kernel can run the plant from a tape, and can even draw its traffic itself.
	fitsTape, fitsLanes bool
}

// cycle is a group's updates.
type cycle struct {
	group, sensors         int
	phase                  Phase
	period, offset, jitter int64
	work                   scaling
}

func newModel(p Plant, w Window, o Options) *model {
	groups, plan, scales := p.scaledGroups(), p.planEvents(o), p.timeScales(w)
	m := &model{seed: o.Seed}
	divisions := scales.divisions()
	c, fits := scales.choose(max(scales.widest, scales.widestDraw), divisions)
	if m.fitsLanes = fits && p.drawnInKernel(plan); !m.fitsLanes {
		c, fits = scales.choose(scales.widest, divisions)
	}
	m.server, m.shapes = newServer(p, c), [2]shape{newShape(p, c, PU), newShape(p, c, ED)}
	m.fitsTape = fits && len(m.deadlines) <= kernel.MaxTiers
	if p.Recording != nil {
		m.useRecording(p)
		return m
	}

	m.start = c.ticks(w.Warmup)
	m.end = m.start + max(c.ticks(w.Horizon), 1)
	for i, g := range groups {
		if g.rate(PU) > 0 {
			period := max(c.ticks(g.Period), 1)
			m.cycles = append(m.cycles, cycle{i, g.Sensors, g.Phase, period, c.ticks(g.Offset) % period, c.ticks(g.Jitter), m.shapes[PU].scaling(g.PUSize)})
		}
	}
	for _, stream := range plan.common {
		m.events = append(m.events, m.newEventMix(stream))
	}
	if plan.rare != nil {
		m.quiet = new(*m)
		m.rare = m.newRareEvents(plan)
	}
	return m
}

func (m *model) useRecording(p Plant) {
	m.recorded = newRecordedTraffic(p)
	edges, stretches := m.recorded.edges, p.Stretches()
	for i := 1; i < stretches; i++ {
		m.inner = append(m.inner, m.ticksOfNs(edges[i*(len(edges)-1)/stretches]))
	}
	m.end = m.ticksOfNs(edges[len(edges)-1]) + 1
}

// drawnInKernel reports whether the traffic is so simple that the vector kernel needs no tape.
func (p Plant) drawnInKernel(plan eventPlan) bool {
	senders := slices.DeleteFunc(p.scaledGroups(), func(g Group) bool { return g.rate(PU) == 0 })
	simpleEvents := plan.rare == nil && (len(plan.common) == 0 || len(plan.common) == 1 && len(plan.common[0].sizes) == 1)
	simpleWork := len(p.PUSamples)+len(p.EDSamples) == 0
	return p.Recording == nil && len(senders) == 1 && senders[0].Jitter == 0 && simpleEvents && simpleWork
}

// stop is the time at which every measured packet has ended or is worth nothing.
func (m *model) stop() int64 { return m.end + m.follow() }
