package proof

import (
	"math"
	"slices"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// reader turns a valid plant into the bounds that the test needs.
type reader struct {
	plant sim.Plant
	Test
}

func readPlant(p sim.Plant) (*Test, error) {
	r := &reader{plant: p}
	queue := float64(max(p.TxQueue, 1))
	r.device = device{
		shortestUpdate: math.Inf(1), shortestEvent: math.Inf(1),
		queued: queue > 1 || p.Scan > 0, leastQueue: queue, mostQueue: queue, scan: p.Scan,
	}
	r.leastDeadline = p.ShortestDeadline()
	stated := p.Groups
	if len(stated) == 0 {
		stated = []sim.Group{p.NewGroup("")}
	}
	var sporadicFirst error
	for i, scaled := range p.ScaledGroups() {
		deadline := p.DeadlineOf(scaled)
		g := group{name: scaled.Name, foreign: scaled.Foreign, leastDeadline: deadline, mostDeadline: deadline}
		// Events count even where a scale has taken them away: their senders can still send.
		sendsEvents := stated[i].Sensors > 0 && stated[i].EDRate > 0
		if p.Recording != nil {
			sendsEvents = r.readRecorded(&g, float64(scaled.Sensors)/float64(max(stated[i].Sensors, 1)))
		} else {
			r.readStated(&g, scaled, sendsEvents)
		}
		if sendsEvents && g.foreign == sim.ForeignFirst {
			sporadicFirst = param.Invalidf("nothing can be proved, because the events of group %s are foreign and go first, "+
				"so a flood of them would shut every update out; give the group the shortest time between two of its packets "+
				"as its period, with ed_rate 0, or use a %s above 0", g.name, param.MaxMiss.Field())
		}
		if g.foreign == sim.ForeignLast {
			g.streams = nil // they matter only one at a time, as part of the device
		}
		r.groups = append(r.groups, g)
	}
	if r.mostUrgent() == nil {
		return &r.Test, nil
	}
	if sporadicFirst != nil {
		return nil, sporadicFirst
	}
	r.setClockAllowance()
	return &r.Test, r.checkBounded()
}

func (r *reader) readStated(g *group, from sim.Group, sendsEvents bool) {
	if sendsEvents {
		r.addPackets(g.foreign, sim.ED, from.EDSize, from.EDSize)
	}
	if from.Sensors == 0 || from.Period == 0 {
		return
	}
	// Offsets are left out: every group may start at its worst moment.
	period := from.Period
	if g.copies = float64(from.Sensors); from.Phase == sim.Staggered {
		period, g.copies = period/g.copies, 1
	}
	work := r.addPackets(g.foreign, sim.PU, from.PUSize, from.PUSize)
	g.streams = []stream{{limits: []limit{{1, period}}, jitter: from.Jitter, work: work}}
}

func (r *reader) readRecorded(g *group, copies float64) (sendsEvents bool) {
	g.copies = copies
	sources := r.plant.Recording.Streams()
	for i, s := range surveyOf(r.plant.Recording) {
		switch {
		case sources[i].Group != g.name || !s.seen:
		case sources[i].Events:
			sendsEvents = true
			r.addPackets(g.foreign, sim.ED, s.leastBits, s.mostBits)
		case copies > 0:
			work := r.addPackets(g.foreign, sim.PU, s.leastBits, s.mostBits)
			g.streams = append(g.streams, stream{limits: s.limits, work: work})
		}
	}
	return sendsEvents
}

// addPackets tells the device of a kind of packet, and returns its longest service time.
func (r *reader) addPackets(foreign sim.Foreign, class sim.Class, leastBits, mostBits float64) float64 {
	p, d := &r.plant, &r.device
	shortest, _ := r.service(class, leastBits)
	_, longest := r.service(class, mostBits)
	piece := float64(p.Fragment / p.ServiceRate * (1 + p.Margin))
	switch {
	case foreign == sim.ForeignFirst:
		d.queued = true
	case foreign == sim.ForeignLast:
		d.queued, d.longestLast = true, max(d.longestLast, longest)
	case class == sim.PU:
		d.shortestUpdate, d.longestUpdate = min(d.shortestUpdate, shortest), max(d.longestUpdate, longest)
	case p.Interrupts():
	case piece > 0 && longest > piece:
		d.shortestEvent, d.longestEvent = 0, max(d.longestEvent, piece) // the last piece can be of any length
	default:
		d.shortestEvent, d.longestEvent = min(d.shortestEvent, shortest), max(d.longestEvent, longest)
	}
	return longest
}

// service returns the range of a packet's service time. Its upper end is infinite if there is none.
func (r *reader) service(class sim.Class, bits float64) (shortest, longest float64) {
	p, samples := &r.plant, r.plant.PUSamples
	if class == sim.ED {
		samples = p.EDSamples
	}
	switch {
	case len(samples) > 0:
		shortest, longest = slices.Min(samples), slices.Max(samples)
	case p.Service == sim.Fixed:
		shortest, longest = bits/p.ServiceRate, bits/p.ServiceRate
	default:
		longest = math.Inf(1)
	}
	return float64((shortest + p.PacketCost) * (1 + p.Margin)), float64((longest + p.PacketCost) * (1 + p.Margin))
}

func (r *reader) checkBounded() error {
	unbounded := func(whose, otherFix string) error {
		return param.Invalidf("nothing can be proved, because %s is %s, so %s can take any time; set it to fixed, "+
			"with the largest sizes, or %s, or use a %s above 0", param.Service.Field(),
			param.Service.Choices[r.plant.Service], whose, otherFix, param.MaxMiss.Field())
	}
	const measure = "give measured times as pu_samples and ed_samples"
	switch d := r.device; {
	case math.IsInf(d.longestUpdate, 1):
		return unbounded("an update", measure)
	case math.IsInf(d.longestEvent, 1):
		return unbounded("an event that is not interrupted", "give ed_samples or a fragment")
	case math.IsInf(d.longestLast, 1) || slices.ContainsFunc(r.groups, func(g group) bool { return math.IsInf(g.longestWork(), 1) }):
		return unbounded("a foreign packet", measure)
	}
	return nil
}

const (
	// The simulator's tick is at most a 300th of the shortest service time and of the shortest deadline.
	ticksInShortestTime = 250
	// A proved l_t is rounded down to this many digits of the deadline, so that it reads well.
	deadlineDigits = 5
)

// setClockAllowance keeps a proved l_t at least a tick short of the exact limit, at which an update ends just as it is due.
func (r *reader) setClockAllowance() {
	shortest := r.leastDeadline
	for i := range r.groups {
		if g := &r.groups[i]; g.sendsUpdates() {
			shortest = min(shortest, g.longestWork())
		}
	}
	exponent := 0
	for ; math.Pow10(exponent) > r.leastDeadline; exponent-- {
	}
	for ; math.Pow10(exponent+1) <= r.leastDeadline; exponent++ {
	}
	r.allowance, r.perQuantum = shortest/ticksInShortestTime, math.Pow10(deadlineDigits-1-exponent)
}
