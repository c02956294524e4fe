package sim

import (
	"unsafe"

	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// drawnFeed is for traffic that the kernel draws itself: one group's updates, and at most one stream of events.
type drawnFeed struct {
	*block
	path kernel.Path
	mix  *eventMix // nil without events
	gaps []int32   // between the updates of a period, if they are uneven
	// By lane: the event stream at the head, the inverse of its Step, which turns a counter
	// back into a count, and the number of measured updates.
	events  [Lanes]draw.Stream
	perStep [Lanes]uint32
	updates [Lanes]int64
}

func (f *drawnFeed) start(b *block, path kernel.Path) laneFeed {
	m := b.model
	f.block, f.path, f.mix, f.gaps = b, path, nil, f.gaps[:0]
	if len(m.events) > 0 {
		f.mix = &m.events[0]
	}
	c := m.cycles[0]
	f.setConstants(c)
	var updates schedule
	for i := range Lanes {
		rep := b.lanes[i].rep
		if i == 0 || c.phase == Random && rep != b.lanes[i-1].rep {
			if updates = m.schedule(rep, 0); b.Listed == 1 {
				f.gaps = updates.appendGaps(f.gaps)
			}
		}
		b.Position[i] = int32(max(len(f.gaps)-c.sensors, 0))
		b.LastPosition[i] = b.Position[i] + int32(c.sensors) - 1
		f.drawHeads(i, rep, &updates)
	}
	return f
}

func (f *drawnFeed) setConstants(c cycle) {
	k, n := &f.Constants, int64(c.sensors)
	k.Sensors, k.Advance, k.WrapGap = int32(n), 1, int32(c.period)
	k.PUFactor, k.PUBase = c.work.factor, int32(c.work.base)
	switch f.model.shapes[PU].service {
	case Fixed:
		k.Fixed = 1
	case Lognormal:
		k.Lognormal = 1
	}
	if c.phase == Random || c.offset != 0 {
		k.Listed = 1
	} else if c.phase == Staggered {
		// Bresenham's line: Position carries the remainder of period / sensors.
		k.EvenGap, k.Advance, k.WrapGap = int32(c.period/n), int32(c.period%n), 1
	}
	if mix := f.mix; mix != nil {
		k.EDFactor, k.EDBase, k.GapFactor = mix.work[0].factor, int32(mix.work[0].base), mix.gap.factor
		k.Bursts, k.InnerFactor, k.Inner = int32(min(mix.inner, 1)), mix.innerGap.factor, int32(mix.inner^1<<31)
	}
}

func (s *schedule) appendGaps(gaps []int32) []int32 {
	for i := 1; i < len(s.offsets); i++ {
		gaps = append(gaps, int32(s.offsets[i]-s.offsets[i-1]))
	}
	return append(gaps, int32(s.period+s.offsets[0]-s.offsets[len(s.offsets)-1]))
}

func (f *drawnFeed) drawHeads(i int, rep int64, updates *schedule) {
	m := f.model
	pu, ed := m.stream(rep, PU, 0), m.stream(rep, ED, 0)
	f.events[i], f.perStep[i] = ed, inverse(ed.Step)
	f.updates[i] = updates.arrivalsBefore(m.end) - updates.arrivalsBefore(m.start)

	f.Updates[0].Arrival[i], f.Updates[0].Work[i] = int32(updates.offsets[0]), int32(updates.work.apply(m.shapes[PU].variate(pu.Next())))
	f.LastWasPU[i], f.Hash[i] = -1, int32(pu.Next())
	event := func() (gap, work int32) {
		hash := ed.Next()
		if f.mix == nil {
			return 0, 1
		}
		return int32(f.mix.gapBefore(hash).apply(draw.Exp(hash * draw.SecondFactor))), int32(f.mix.work[0].apply(m.shapes[ED].variate(hash)))
	}
	f.Events.Arrival[i], f.Events.Work[i] = event()
	f.NextEDGap[i], f.NextEDWork[i] = event()
	f.PUCounter[i], f.PUStep[i] = int32(pu.Counter), int32(pu.Step)
	f.EDCounter[i], f.EDStep[i] = int32(ed.Counter), int32(ed.Step)
}

// inverse is the multiplicative inverse of an odd number modulo 2³², by Newton's method.
func inverse(odd uint32) uint32 {
	x := odd
	for range 4 {
		x *= 2 - odd*x
	}
	return x
}

// table returns the quantiles of lognormal service times, which the kernel reads in place of a tape.
func (f *drawnFeed) table() *kernel.Entry {
	if l := f.model.shapes[PU].lognormal; l != nil {
		return (*kernel.Entry)(unsafe.Pointer(&l.Pieces))
	}
	return nil
}

// advance leaves the updates to finish, which knows their number without counting.
func (f *drawnFeed) advance(lane, queue int, left *counts) (arrival int64, ok bool) {
	if queue == 0 {
		return f.shownArrival(lane, queue), true
	}
	if f.mix == nil {
		return never, true
	}
	// The stream stands two events past the head.
	events := &f.events[lane]
	head := uint32(f.EDCounter[lane]) - 2*events.Step
	left.events += int64((head - events.Counter) * f.perStep[lane])
	events.Counter = head
	return f.shownArrival(lane, queue), true
}

func (f *drawnFeed) finish(lane int, arrivals []int64) {
	m, l := f.model, &f.lanes[lane]
	c := l.sheet.stretch(0)
	c.updates = f.updates[lane]
	stream := f.events[lane]
	stream.Counter += stream.Step
	var gaps [batchSize]float32
	for arrival := arrivals[1]; arrival < m.end; {
		f.path.FillExp(stream, draw.SecondFactor, &gaps)
		for _, gap := range gaps {
			if arrival >= m.start && arrival < m.end {
				c.addLostEvent(l.defers())
			}
			arrival += f.mix.gapBefore(stream.Next()).apply(gap)
		}
	}
}

// park lets the lane run on: its traffic has no end.
func (f *drawnFeed) park(int) bool { return false }
