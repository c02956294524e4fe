package arrivals

import (
	"math/bits"
	"slices"

	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// The streams of a replication. The first two are numbered by Kind.
const (
	phaseStream = iota + 2
	jitterStream
	rareStream
	copyStream
)

// Stream returns the random numbers of a kind's n-th source.
func (m *Model) Stream(rep int64, kind Kind, n int) draw.Stream {
	if n == 0 {
		return draw.NewStream(draw.Key(m.Seed, uint64(rep), uint64(kind)))
	}
	return draw.NewStream(draw.Key(m.Seed, uint64(rep), uint64(kind), uint64(n)))
}

func (m *Model) variates(rep int64, kind Kind, n int, path kernel.Path) Variates {
	return NewVariates(&m.Shapes[kind], path, m.Stream(rep, kind, n))
}

// Traffic returns a replication's queues. One that gets no packets has no source.
func (m *Model) Traffic(rep int64, path kernel.Path) Traffic {
	t := m.NewTraffic()
	for queue := range t {
		if slices.Contains(m.QueueOf[Update], queue) {
			t[queue].source = m.updateSource(rep, queue, path)
		}
		if slices.Contains(m.QueueOf[Event], queue) {
			t[queue].source = mergeSources(t[queue].source, m.eventSource(rep, queue, path))
		}
	}
	return t
}

// updateSource returns nil if the queue gets no updates.
func (m *Model) updateSource(rep int64, queue int, path kernel.Path) source {
	work := m.variates(rep, Update, queue, path)
	if m.Recorded != nil {
		return newRecordedSource(m, rep, Update, queue, work)
	}
	var schedules []Schedule
	for i, c := range m.Cycles {
		if m.QueueOf[Update][c.Group] == queue {
			schedules = append(schedules, m.Schedule(rep, i))
		}
	}
	if schedules == nil {
		return nil
	}
	if length := m.loopLength(schedules); length > 0 && !m.InKernel {
		return newLoopSource(schedules, length, work)
	}
	if len(schedules) == 1 && schedules[0].Jitter == 0 {
		return &cycleSource{schedules[0], work, m.batchSize(float64(schedules[0].Sensors) / float64(schedules[0].Period))}
	}
	mixed := newMixedSource(schedules, work)
	mixed.span = min(mixed.span, m.End+m.End/4+1)
	return mixed
}

// batchSize is how many packets to draw at a time, at a rate per tick. A short run needs less than a whole batch.
func (m *Model) batchSize(rate float64) int {
	const spareShare, sparePackets = 1.25, 8
	return int(min(float64(spareShare*rate*float64(m.End))+sparePackets, BatchSize))
}

// Schedule steps through the times at which a group's sensors are due to send.
type Schedule struct {
	Cycle
	Offsets []int64 // within the period, ascending
	next    int
	base    int64 // start of the current period
	jitters draw.Stream
}

func (m *Model) Schedule(rep int64, index int) Schedule {
	c := m.Cycles[index]
	offsets := make([]int64, c.Sensors)
	key := draw.Key(m.Seed, uint64(rep), phaseStream, uint64(index))
	for i := range offsets {
		switch c.Phase {
		case Staggered:
			offsets[i] = Portion(c.Period, int64(i), int64(c.Sensors))
		case Random:
			offsets[i] = share(draw.Key(key, uint64(i)), c.Period)
		}
		offsets[i] = (offsets[i] + c.Offset) % c.Period
	}
	sortTimes(offsets, c.Period)
	jitters := draw.NewStream(draw.Key(m.Seed, uint64(rep), jitterStream, uint64(index)))
	return Schedule{Cycle: c, Offsets: offsets, jitters: jitters}
}

// share maps 64 random bits to [0, span).
func share(random uint64, span int64) int64 {
	high, _ := bits.Mul64(random, uint64(span))
	return int64(high)
}

// ArrivalsBefore counts all of the schedule's packets that are due before a time.
func (t *Schedule) ArrivalsBefore(time int64) int64 {
	inLastPeriod, _ := slices.BinarySearch(t.Offsets, time%t.Period)
	return time/t.Period*int64(len(t.Offsets)) + int64(inLastPeriod)
}

// cycleSource generates the updates of a single group without jitter.
type cycleSource struct {
	schedule Schedule
	work     Variates
	most     int // packets at a time
}

func (s *cycleSource) fill(b *batch) {
	variates := s.work.take(s.most)
	fresh, groups := b.extend(len(variates))
	offsets, next, base, work := s.schedule.Offsets, s.schedule.next, s.schedule.base, s.schedule.Work
	for i, variate := range variates {
		fresh[i], groups[i] = Packet{base + offsets[next], work.Apply(variate)}, uint16(s.schedule.Group)
		if next++; next == len(offsets) {
			next, base = 0, min(base+s.schedule.Period, Longest)
		}
	}
	s.schedule.next, s.schedule.base = next, base
}

// AppendGaps adds the times between the updates of a period, and from its last to the first of the next.
func (t *Schedule) AppendGaps(gaps []int32) []int32 {
	for i := 1; i < len(t.Offsets); i++ {
		gaps = append(gaps, int32(t.Offsets[i]-t.Offsets[i-1]))
	}
	return append(gaps, int32(t.Period+t.Offsets[0]-t.Offsets[len(t.Offsets)-1]))
}
