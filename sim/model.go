package sim

import (
	"math"
	"slices"

	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/engine"
	"github.com/ltune/ltune/sim/internal/kernel"
)

func newServer(p Plant, c arrivals.Clock) engine.Server {
	b := min(p.EDInflection*c.TicksPerMs, float64(arrivals.Longest))
	s := engine.Server{Clock: c, Utility: draw.NewSigmoid(p.EDRolloff/c.TicksPerMs, b)}
	s.Drop, s.Resume = p.Drop, c.Ticks(p.ResumeCost)
	if p.Fragment > 0 {
		s.Piece = max(c.Ticks(p.Fragment/p.ServiceRate), 1)
	} else if p.NoPreempt {
		s.Piece = arrivals.Longest
	}
	// A group that sends no updates is given the shortest deadline, so that it adds no tier.
	shortest := p.ShortestDeadline()
	var byGroup []int64
	for _, g := range p.ScaledGroups() {
		deadline := shortest
		if g.rate(PU) > 0 {
			deadline = p.DeadlineOf(g)
		}
		byGroup = append(byGroup, max(c.Ticks(deadline), 1))
	}
	s.Deadlines = slices.Compact(slices.Sorted(slices.Values(byGroup)))
	for _, deadline := range byGroup {
		s.TierOf = append(s.TierOf, slices.Index(s.Deadlines, deadline))
	}
	return s
}

// Lanes share a tape up to this length. One that falls behind keeps all that the others have read in memory.
const mostSharedPackets = 16 << 20

// newModels turns a plant into ticks. Where the time between rare events is skipped, quiet is the plant without them.
func newModels(p Plant, w Window, o Options) (m, quiet *engine.Model) {
	plan, scales := p.planEvents(o), p.timeScales(w)
	divisions := scales.divisions()
	c, fits := scales.choose(max(scales.widest, scales.widestDraw), divisions)
	inKernel := fits && p.drawnInKernel(plan)
	if !inKernel {
		c, fits = scales.choose(scales.widest, divisions)
	}
	m = &engine.Model{Server: newServer(p, c), SharesTapes: w.RunPackets() <= mostSharedPackets || p.Recording != nil}
	m.KeepsTraffic = w.Packets/w.Horizon*(w.Warmup+w.Horizon+p.Lifetime()) <= arrivals.MostKept
	m.FitsKernel = fits && len(m.Deadlines) <= kernel.MaxTiers
	m.Arrivals = arrivals.Model{
		Clock: c, Tiers: m.Tiers, Seed: o.Seed, InKernel: inKernel,
		Shapes: [2]arrivals.Shape{newShape(p, c, PU), newShape(p, c, ED)},
	}
	if p.Recording != nil {
		m.Arrivals.Recorded = newRecordedTraffic(p)
		m.Window = recordedStretches(c, m.Arrivals.Recorded.Edges, p.Stretches())
		m.Arrivals.Stop = m.Stop()
		return m, nil
	}

	m.Start = c.Ticks(w.Warmup)
	m.End = m.Start + max(c.Ticks(w.Horizon), 1)
	m.Arrivals.Stop, m.Arrivals.Cycles = m.Stop(), newCycles(p, &m.Arrivals.Shapes[PU])
	for _, stream := range plan.common {
		m.Arrivals.Events = append(m.Arrivals.Events, m.Arrivals.NewEventMix(stream))
	}
	if plan.rare != nil {
		quiet = new(*m)
		m.Arrivals.Rare = m.Arrivals.NewRareEvents(plan.rare, plan.recovery, plan.between, plan.skipped)
	}
	return m, quiet
}

func newCycles(p Plant, work *arrivals.Shape) (cycles []arrivals.Cycle) {
	c := work.Clock
	for i, g := range p.ScaledGroups() {
		if g.rate(PU) > 0 {
			period := max(c.Ticks(g.Period), 1)
			cycles = append(cycles, arrivals.Cycle{
				Group: i, Sensors: g.Sensors, Phase: arrivals.Phase(g.Phase), Work: work.Scaling(g.PUSize),
				Period: period, Offset: c.Ticks(g.Offset) % period, Jitter: c.Ticks(g.Jitter),
			})
		}
	}
	return cycles
}

// recordedStretches measures a whole recording, in stretches that end at the edges of its blocks.
func recordedStretches(c arrivals.Clock, edges []int64, stretches int) (m engine.Window) {
	for i := 1; i < stretches; i++ {
		m.Inner = append(m.Inner, c.TicksOfNs(edges[i*(len(edges)-1)/stretches]))
	}
	m.End = c.TicksOfNs(edges[len(edges)-1]) + 1
	return m
}

// drawnInKernel reports whether the traffic is so simple that the vector kernel needs no tape.
func (p Plant) drawnInKernel(plan eventPlan) bool {
	senders := slices.DeleteFunc(p.ScaledGroups(), func(g Group) bool { return g.rate(PU) == 0 })
	simpleEvents := plan.rare == nil && (len(plan.common) == 0 || len(plan.common) == 1 && len(plan.common[0].Sizes) == 1)
	simpleWork := len(p.PUSamples)+len(p.EDSamples) == 0
	return p.Recording == nil && len(senders) == 1 && senders[0].Jitter == 0 && simpleEvents && simpleWork
}

func newShape(p Plant, c arrivals.Clock, class Class) arrivals.Shape {
	s := arrivals.Shape{
		Clock: c, Service: arrivals.Service(p.Service), Speed: p.ServiceRate, Cost: p.PacketCost,
		RoundDown: math.Abs(p.Load()-1) < nearlyFull,
	}
	for _, sample := range p.samples(class) {
		s.Samples = append(s.Samples, float32(max(c.Ticks(sample), 1)))
	}
	s.Varies = p.serviceVaries(class)
	if p.Service == Lognormal && len(s.Samples) == 0 {
		s.Lognormal = draw.NewLognormal(p.ServiceCV)
	}
	return s
}
