package sim

import (
	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// lane is the part of a run's state that the vector kernel does not hold.
type lane struct {
	laneRun
	origin   int64 // the time that the kernel calls 0
	heads    [2]laneHead
	events   draw.Stream // at the head event
	perStep  uint32      // the inverse of events.Step, which turns a counter back into a count
	aside    setAside
	sum      Tally
	finished bool
}

// laneHead places a class's head packet in the run.
type laneHead struct {
	// A packet that is too old for an int32 is shown to the kernel as younger by
	// -hidden. It still looks older than every limit, so no decision changes.
	hidden           int64
	measuring, ended bool
}

// start draws a lane's first packets.
func (b *block) start(i int, run laneRun, updates *train) {
	m, l := b.model, &b.lanes[i]
	pu, ed := m.stream(run.rep, PU), m.stream(run.rep, ED)
	reused := l.aside.events.packets[:0]
	*l = lane{laneRun: run, events: ed, perStep: inverse(ed.Step)}
	l.aside.events.packets = reused
	l.sum.updates = updates.arrivalsBefore(m.end) - updates.arrivalsBefore(m.start)

	b.LT[i], b.LE[i] = int32(run.rules.lt), int32(min(run.rules.le, kernel.MaxSpan))
	b.PUArrival[i], b.PUWork[i] = int32(updates.offsets[0]), int32(updates.work.apply(draw.Exp(pu.Next())))
	b.LastWasPU[i] = -1
	event := func() (gap, work int32) {
		hash := ed.Next()
		if len(m.events.work) == 0 {
			return 0, 1
		}
		return int32(m.events.gap.apply(draw.Exp(hash * draw.SecondFactor))), int32(m.events.work[0].apply(draw.Exp(hash)))
	}
	b.EDArrival[i], b.EDWork[i] = event()
	b.NextEDGap[i], b.NextEDWork[i] = event()
	b.PUCounter[i], b.PUStep[i] = int32(pu.Counter), int32(pu.Step)
	b.EDCounter[i], b.EDStep[i] = int32(ed.Counter), int32(ed.Step)
}

// inverse is the multiplicative inverse of an odd number modulo 2³², by Newton's method.
func inverse(odd uint32) uint32 {
	x := odd
	for range 4 {
		x *= 2 - odd*x
	}
	return x
}

// settle books a lane's sums, moves its origin to its clock, and sets its next limits.
func (b *block) settle(i int) {
	m, l := b.model, &b.lanes[i]
	// The stream stands two events past the head, or one if the last step has yet to be made up for.
	head := uint32(b.EDCounter[i]) - l.events.Step*uint32(1-b.LastWasPU[i])
	if l.heads[PU].measuring {
		l.sum.onTime += int64(b.OnTime[i])
	}
	if l.heads[ED].measuring {
		l.sum.events += int64((head - l.events.Counter) * l.perStep)
		l.sum.eventUtility += int64(uint32(b.Utility[i]))
	}
	l.events.Counter, b.OnTime[i], b.Utility[i] = head, 0, 0

	update := l.origin + l.heads[PU].hidden + int64(b.PUArrival[i])
	event := l.origin + l.heads[ED].hidden + int64(b.EDArrival[i])
	if len(m.events.work) == 0 {
		event = never
	}
	l.origin += int64(b.Now[i])
	b.PUArrival[i], b.PULimit[i] = l.heads[PU].place(m, update, l.origin)
	b.EDArrival[i], b.EDLimit[i] = l.heads[ED].place(m, event, l.origin)
	b.Now[i], b.NowLimit[i] = 0, kernel.MaxLimit-1

	switch {
	case l.finished:
	case l.origin >= m.stop() || l.heads[PU].ended && l.heads[ED].ended && l.aside.settled(m):
		after := draw.Stream{Counter: head + l.events.Step, Step: l.events.Step}
		l.aside.close(&l.sum, l.rules, m.countEvents(b.path, event, after))
		*l.tally, l.finished = l.sum, true
		b.unfinished--
	default:
		b.NowLimit[i] = int32(min(m.stop()-l.origin, kernel.MaxLimit) - 1)
	}
}

// place returns a head's arrival as the kernel sees it, and the limit at which it must be placed again.
func (h *laneHead) place(m *model, arrival, origin int64) (shown, limit int32) {
	h.measuring, h.ended = m.measures(arrival), arrival >= m.end
	if arrival == never {
		return kernel.MaxLimit, kernel.MaxLimit
	}
	relative, edge := arrival-origin, int64(kernel.MaxLimit)
	if h.hidden = min(relative-kernel.MinTime, 0); h.hidden < 0 {
		edge = kernel.MinTime / 2
	}
	switch {
	case h.measuring:
		edge = min(edge, m.end-origin-h.hidden)
	case !h.ended:
		edge = min(edge, m.start-origin-h.hidden)
	}
	return int32(relative - h.hidden), int32(edge - 1)
}
