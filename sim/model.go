package sim

import (
	"math"
	"slices"

	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/engine"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// newServer takes a plant without a margin.
func newServer(p Plant, c arrivals.Clock, classes classes) engine.Server {
	s := engine.Server{
		Clock: c, Layout: newLayout(p, c, classes), MostUrgent: c.Ticks(p.MostUrgent()),
		Drop: p.Drop, Resume: c.Ticks(p.ResumeCost), TxQueue: max(p.TxQueue, 1), Foreign: p.HasForeign(),
	}
	for _, curve := range classes {
		b := min(curve.Inflection*c.TicksPerMs, float64(arrivals.Longest))
		s.Curves = append(s.Curves, draw.NewSigmoid(curve.Rolloff/c.TicksPerMs, b))
	}
	if p.Scan > 0 {
		s.Scan = max(c.Ticks(p.Scan), 1)
	}
	if piece := p.Fragment / p.ServiceRate; piece > 0 {
		s.Piece = max(c.Ticks(piece), 1)
		if s.Queued() && !c.Exact(piece) && c.Milliseconds(s.Piece) < piece {
			s.Piece++ // or a last piece of a few ticks would take a slot, or a whole scan
		}
	} else if p.NoPreempt {
		s.Piece = arrivals.Longest
	}
	for _, g := range p.ScaledGroups() {
		var work int64
		if g.rate(PU) > 0 {
			work = p.meanWork(c, g)
		}
		s.MeanWork = append(s.MeanWork, work)
	}
	return s
}

// meanWork is the time by which a group's update puts off the next one's turn.
func (p Plant) meanWork(c arrivals.Clock, g Group) int64 {
	return max(c.Ticks(p.meanService(PU, g.PUSize)+p.PacketCost), 1)
}

func newLayout(p Plant, c arrivals.Clock, classes classes) arrivals.Layout {
	// A group that sends no updates is given the shortest deadline, so that it adds no tier.
	shortest, groups := p.ShortestDeadline(), p.ScaledGroups()
	deadlines := make([]int64, len(groups))
	for i, g := range groups {
		if deadlines[i] = max(c.Ticks(shortest), 1); g.rate(PU) > 0 {
			deadlines[i] = max(c.Ticks(p.DeadlineOf(g)), 1)
		}
	}
	l := arrivals.Layout{Deadlines: slices.Compact(slices.Sorted(slices.Values(deadlines))), Classes: len(classes)}
	for i, g := range groups {
		updates, events := slices.Index(l.Deadlines, deadlines[i]), len(l.Deadlines)+classes.of(p.CurveOf(g))
		switch g.Foreign {
		case ForeignFirst:
			updates, events = l.FirstQueue(), l.FirstQueue()
		case ForeignLast:
			updates, events = l.LastQueue(), l.LastQueue()
		}
		l.QueueOf[PU], l.QueueOf[ED] = append(l.QueueOf[PU], updates), append(l.QueueOf[ED], events)
		l.Sends[PU], l.Sends[ED] = append(l.Sends[PU], g.rate(PU) > 0), append(l.Sends[ED], g.rate(ED) > 0)
	}
	return l
}

// Lanes share a tape up to this length. One that falls behind keeps all that the others have read in memory.
const mostSharedPackets = 16 << 20

// newModels turns a plant into ticks. Where the time between rare events is skipped, quiet is the plant without them.
func newModels(p Plant, w Window, o Options) (m, quiet *engine.Model) {
	p = p.WithoutMargin()
	plan, scales := p.planEvents(o), p.timeScales(w)
	divisions := scales.divisions()
	c, fits := scales.choose(max(scales.widest, scales.widestDraw), divisions)
	inKernel := fits && p.drawnInKernel(plan)
	if !inKernel {
		c, fits = scales.choose(scales.widest, divisions)
	}
	m = &engine.Model{Server: newServer(p, c, p.eventClasses(sendsEvents)), SharesTapes: w.RunPackets() <= mostSharedPackets || p.Recording != nil}
	m.KeepsTraffic = (w.Packets/w.Horizon+p.foreignRate())*(w.Warmup+w.Horizon+p.Lifetime()) <= arrivals.MostKept
	m.FitsKernel = fits && len(m.Deadlines) <= kernel.MaxTiers && m.TxQueue <= kernel.MaxSlots &&
		(m.Scan == 0 || m.Scan >= kernel.ShortestScan)
	m.Arrivals = arrivals.Model{
		Clock: c, Layout: m.Layout, Seed: o.Seed, InKernel: inKernel,
		Shapes: [2]arrivals.Shape{newShape(p, c, PU), newShape(p, c, ED)},
	}
	if p.Recording != nil {
		m.Arrivals.Recorded = newRecordedTraffic(p)
		m.Window = recordedStretches(c, m.Arrivals.Recorded.Edges, p.Stretches())
		m.Arrivals.Stop, m.Arrivals.End = m.Stop(), m.End
		return m, nil
	}

	m.Start = c.Ticks(w.Warmup)
	m.End = m.Start + max(c.Ticks(w.Horizon), 1)
	m.Arrivals.Stop, m.Arrivals.End = m.Stop(), m.End
	m.Arrivals.Cycles = newCycles(p, &m.Arrivals.Shapes[PU])
	for _, stream := range plan.common {
		m.Arrivals.Events = append(m.Arrivals.Events, m.Arrivals.NewEventMix(stream.EventStream))
	}
	if plan.rare != nil {
		quiet = new(*m)
		var rare []arrivals.EventStream
		for _, stream := range plan.rare {
			rare = append(rare, stream.EventStream)
		}
		m.Arrivals.Rare = m.Arrivals.NewRareEvents(rare, plan.recovery, plan.between, plan.skipped)
	}
	return m, quiet
}

func newCycles(p Plant, work *arrivals.Shape) (cycles []arrivals.Cycle) {
	c := work.Clock
	for i, g := range p.ScaledGroups() {
		if g.offered(PU) > 0 {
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
	return p.Recording == nil && !p.HasForeign() && len(senders) == 1 && senders[0].Jitter == 0 && simpleEvents && simpleWork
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
