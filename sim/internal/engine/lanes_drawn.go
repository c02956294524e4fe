package engine

import (
	"unsafe"

	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// drawnFeed is for traffic that the kernel draws itself: one group's updates, and at most one stream of events.
type drawnFeed struct {
	*block
	path kernel.Path
	mix  *arrivals.EventMix // nil without events
	gaps []int32            // between the updates of a period, if they are uneven
	// By lane: the event stream at the head, the inverse of its Step, which turns a counter
	// back into a count, and the number of measured updates.
	events  [kernel.Lanes]draw.Stream
	perStep [kernel.Lanes]uint32
	updates [kernel.Lanes]int64
}

func (f *drawnFeed) start(b *block, path kernel.Path) laneFeed {
	m := b.model
	f.block, f.path, f.mix, f.gaps = b, path, nil, f.gaps[:0]
	if len(m.Arrivals.Events) > 0 {
		f.mix = &m.Arrivals.Events[0]
	}
	c := m.Arrivals.Cycles[0]
	f.setConstants(c)
	var updates arrivals.Schedule
	for i := range kernel.Lanes {
		rep := b.lanes[i].rep
		if i == 0 || c.Phase == arrivals.Random && rep != b.lanes[i-1].rep {
			if updates = m.Arrivals.Schedule(rep, 0); b.Listed == 1 {
				f.gaps = updates.AppendGaps(f.gaps)
			}
		}
		b.Position[i] = int32(max(len(f.gaps)-c.Sensors, 0))
		b.LastPosition[i] = b.Position[i] + int32(c.Sensors) - 1
		f.drawHeads(i, rep, &updates)
	}
	return f
}

func (f *drawnFeed) setConstants(c arrivals.Cycle) {
	k, n := &f.Constants, int64(c.Sensors)
	k.Sensors, k.Advance, k.WrapGap = int32(n), 1, int32(c.Period)
	k.PUFactor, k.PUBase = c.Work.Factor, int32(c.Work.Base)
	switch f.model.Arrivals.Shapes[arrivals.Update].Service {
	case arrivals.Fixed:
		k.Fixed = 1
	case arrivals.Lognormal:
		k.Lognormal = 1
	}
	if c.Phase == arrivals.Random || c.Offset != 0 {
		k.Listed = 1
	} else if c.Phase == arrivals.Staggered {
		// Bresenham's line: Position carries the remainder of period / sensors.
		k.EvenGap, k.Advance, k.WrapGap = int32(c.Period/n), int32(c.Period%n), 1
	}
	if mix := f.mix; mix != nil {
		k.EDFactor, k.EDBase, k.GapFactor = mix.Work[0].Factor, int32(mix.Work[0].Base), mix.Gap.Factor
		k.Bursts, k.InnerFactor, k.Inner = int32(min(mix.Inner, 1)), mix.InnerGap.Factor, int32(mix.Inner^1<<31)
	}
}

func (f *drawnFeed) drawHeads(i int, rep int64, updates *arrivals.Schedule) {
	m := f.model
	pu, ed := m.Arrivals.Stream(rep, arrivals.Update, 0), m.Arrivals.Stream(rep, arrivals.Event, 0)
	f.events[i], f.perStep[i] = ed, inverse(ed.Step)
	f.updates[i] = updates.ArrivalsBefore(m.End) - updates.ArrivalsBefore(m.Start)

	shapes := &m.Arrivals.Shapes
	f.Updates[0].Arrival[i] = int32(updates.Offsets[0])
	f.Updates[0].Work[i] = int32(updates.Work.Apply(shapes[arrivals.Update].Variate(pu.Next())))
	f.LastWasPU[i], f.Hash[i] = -1, int32(pu.Next())
	event := func() (gap, work int32) {
		hash := ed.Next()
		if f.mix == nil {
			return 0, 1
		}
		gap = int32(f.mix.GapBefore(hash).Apply(draw.Exp(hash * draw.SecondFactor)))
		return gap, int32(f.mix.Work[0].Apply(shapes[arrivals.Event].Variate(hash)))
	}
	f.Events[0].Arrival[i], f.Events[0].Work[i] = event()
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

// tables returns the gaps, and the quantiles of lognormal service times, which the kernel reads in place of a tape.
func (f *drawnFeed) tables() (*int32, *kernel.Entry) {
	if l := f.model.Arrivals.Shapes[arrivals.Update].Lognormal; l != nil {
		return unsafe.SliceData(f.gaps), (*kernel.Entry)(unsafe.Pointer(&l.Pieces))
	}
	return unsafe.SliceData(f.gaps), nil
}

// groupAt has nothing to tell, since one stream of events is never counted by group.
func (f *drawnFeed) groupAt(*kernel.Step, int) uint16 { return 0 }

// advance leaves the updates to finish, which knows their number without counting.
func (f *drawnFeed) advance(lane, queue int, _ *Counts) (left, arrival int64, ok bool) {
	if queue == 0 {
		return 0, f.shownArrival(lane, queue), true
	}
	if f.mix == nil {
		return 0, arrivals.Never, true
	}
	// The stream stands two events past the head.
	events := &f.events[lane]
	head := uint32(f.EDCounter[lane]) - 2*events.Step
	left = int64((head - events.Counter) * f.perStep[lane])
	events.Counter = head
	return left, f.shownArrival(lane, queue), true
}

func (f *drawnFeed) finish(lane int, headTimes []int64) {
	m, l := f.model, &f.lanes[lane]
	c := l.Score.Stretch(0)
	c.Updates = f.updates[lane]
	stream := f.events[lane]
	stream.Counter += stream.Step
	var gaps [arrivals.BatchSize]float32
	for arrival := headTimes[1]; arrival < m.End; {
		f.path.FillExp(stream, draw.SecondFactor, &gaps)
		for _, gap := range gaps {
			if arrival >= m.Start && arrival < m.End {
				c.addLostEvent(0, 0, l.defers())
			}
			arrival += f.mix.GapBefore(stream.Next()).Apply(gap)
		}
	}
}

// park lets the lane run on: its traffic has no end.
func (f *drawnFeed) park(int) bool { return false }
