package search

import (
	"math"
	"slices"

	"github.com/ltune/ltune/optimize/internal/decimal"
	"github.com/ltune/ltune/sim"
)

// dimension is a tuned value.
type dimension struct {
	field     func(*sim.Setting) *float64
	grid      []float64 // the first candidates, both ends of the range among them
	top       float64   // the upper end
	quantum   float64   // later candidates are multiples of this, so that they read well
	preferred float64   // where V is flat
	// tradesClasses says that a larger value is worse for updates and better for events, but for small exceptions.
	tradesClasses bool
	// V can have a bump this narrow that neither its slopes nor the classes' utilities foretell; 0 if it has none.
	bump float64
	// gridReps is the least number of replications for the first candidates, if that is more than usual.
	gridReps int
	// V drops just above edge, if that is set. With edgeSpacing, it also does at each multiple of that below.
	edge, edgeSpacing float64
}

// snap moves a value to the nearest one that is worth trying.
func (d dimension) snap(x float64) float64 {
	if d.edgeSpacing > 0 {
		x = d.edge - float64(d.edgeSpacing*math.Round((d.edge-x)/d.edgeSpacing))
	}
	if d.edge > 0 {
		x = min(x, d.edge)
	}
	return min(decimal.Round(max(x, 0), d.quantum), d.top)
}

// upTo returns the part of the dimension from 0 to a value.
func (d dimension) upTo(limit float64) dimension {
	d.grid = append(slices.DeleteFunc(slices.Clone(d.grid), func(x float64) bool { return x >= limit }), limit)
	d.top = limit
	return d
}

// thresholdDimension prefers a small l_t, the cliff being at the large ones.
func thresholdDimension(p sim.Plant) dimension {
	deadline := p.ShortestDeadline()
	d := dimension{field: func(s *sim.Setting) *float64 { return &s.LT }, top: deadline, tradesClasses: true}
	d.quantum = decimal.Quantum(deadline)
	// With one fixed service time and a server that interrupts, V climbs until one update fewer fits between l_t and the deadline,
	// and then drops. The margin keeps an export's rounding from pushing l_t over such an edge.
	margin := deadline / 2000
	if service, together := fixedUpdateService(p); service > 4*margin && service+margin < deadline {
		if d.edge = deadline - service - margin; together {
			d.edgeSpacing = service
		}
	}
	// Where an interruption has a price, what it costs depends on which other packets fall due just then.
	if p.ResumeCost > 0 {
		d.bump = deadline / 90
		// A few draws of the phases in a hundred can lock the server into resuming the same event for ever.
		if p.Phase == sim.Random && len(p.Groups) == 0 || slices.ContainsFunc(p.Groups, func(g sim.Group) bool { return g.Phase == sim.Random }) {
			d.gridReps = 4 * sim.Lanes
		}
	}
	d.grid = []float64{0}
	for _, share := range []float64{0.16, 0.32, 0.48, 0.64, 0.8, 0.92} {
		d.grid = append(d.grid, d.snap(share*deadline))
	}
	d.grid = slices.Compact(append(d.grid, deadline))
	return d
}

// fixedUpdateService returns the time that every update takes, or 0 if they differ,
// and whether the updates all arrive together.
func fixedUpdateService(p sim.Plant) (service float64, together bool) {
	senders := slices.DeleteFunc(slices.Clone(p.Groups), func(g sim.Group) bool { return g.Period == 0 || g.Sensors == 0 })
	if len(p.Groups) == 0 {
		senders = []sim.Group{p.NewGroup("")}
	}
	if p.Service != sim.Fixed || len(p.PUSamples) > 0 || len(senders) == 0 || !p.Interrupts() || p.Recording != nil {
		return 0, false
	}
	together = true
	for _, g := range senders {
		if g.PUSize != senders[0].PUSize || p.DeadlineOf(g) != p.DeadlineOf(senders[0]) {
			return 0, false
		}
		together = together && g.Phase == sim.Sync && g.Jitter == 0 && g.Offset == senders[0].Offset
	}
	return (senders[0].PUSize/p.ServiceRate + p.PacketCost) * (1 + p.Margin), together
}

func eventSenders(p sim.Plant) []sim.Group {
	return slices.DeleteFunc(p.ScaledGroups(), func(g sim.Group) bool {
		return g.Sensors == 0 || g.EDRate == 0 || g.Foreign != sim.NotForeign
	})
}

// HasClasses reports whether a plant's groups differ in how their events lose their worth.
func HasClasses(p sim.Plant) bool {
	senders := eventSenders(p)
	return slices.ContainsFunc(senders, func(g sim.Group) bool { return p.CurveOf(g) != p.CurveOf(senders[0]) })
}

// mostUrgentClass returns a flat plant whose events are those to which l_e applies.
func mostUrgentClass(p sim.Plant) sim.Plant {
	urgent := sim.Plant{EDInflection: p.EDInflection, EDRolloff: p.EDRolloff}
	for _, g := range eventSenders(p) {
		if curve := p.CurveOf(g); curve.Inflection == p.MostUrgent() {
			urgent.EDInflection, urgent.EDRolloff = curve.Inflection, curve.Rolloff
		}
	}
	return urgent
}

// deferralDimension ends where an event is worth nothing: to defer it later only holds up the others.
func deferralDimension(p sim.Plant) dimension {
	urgent := mostUrgentClass(p)
	b, width := urgent.EDInflection, 1/urgent.EDRolloff
	d := dimension{field: func(s *sim.Setting) *float64 { return &s.LE }, quantum: max(decimal.Quantum(max(b, width)), 1e-6)}
	scale := max(b, width)
	for _, le := range []float64{0.02 * scale, 0.3 * scale, 0.6 * scale, 0.8 * scale, 0.92 * scale, scale + width/2, scale + float64(3*width), urgent.NilAge() - d.quantum} {
		d.grid = append(d.grid, max(decimal.Round(le, d.quantum), d.quantum))
	}
	d.preferred = d.grid[4]
	d.grid = slices.Compact(slices.Sorted(slices.Values(d.grid)))
	d.top = slices.Max(d.grid)
	return d
}
