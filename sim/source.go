package sim

import (
	"math/bits"
	"slices"

	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// The streams of a replication. The first two are numbered by Class.
const (
	phaseStream = iota + 2
	jitterStream
	rareStream
	copyStream
)

// stream returns the random numbers of a class's n-th source.
func (m *model) stream(rep int64, class Class, n int) draw.Stream {
	if n == 0 {
		return draw.NewStream(draw.Key(m.seed, uint64(rep), uint64(class)))
	}
	return draw.NewStream(draw.Key(m.seed, uint64(rep), uint64(class), uint64(n)))
}

func (m *model) variates(rep int64, class Class, n int, path kernel.Path) variates {
	return variates{shape: &m.shapes[class], path: path, stream: m.stream(rep, class, n), used: batchSize}
}

// traffic returns a replication's queues. One that gets no packets has no source.
func (m *model) traffic(rep int64, path kernel.Path) traffic {
	t := traffic{updates: make([]queue, len(m.deadlines)), events: queue{source: m.eventSource(rep, path)}}
	for tier := range t.updates {
		t.updates[tier].source = m.updateSource(rep, tier, path)
	}
	return t
}

func (m *model) updateSource(rep int64, tier int, path kernel.Path) source {
	work := m.variates(rep, PU, tier, path)
	if m.recorded != nil {
		return newRecordedSource(m, rep, PU, work, func(group int) bool { return m.tierOf[group] == tier })
	}
	var schedules []schedule
	for i, c := range m.cycles {
		if m.tierOf[c.group] == tier {
			schedules = append(schedules, m.schedule(rep, i))
		}
	}
	if schedules == nil {
		return nil
	}
	if length := m.loopLength(schedules); length > 0 && !m.fitsLanes {
		return newLoopSource(schedules, length, work)
	}
	if len(schedules) == 1 && schedules[0].jitter == 0 {
		return &cycleSource{schedules[0], work}
	}
	return newMixedSource(schedules, work)
}

// schedule steps through the times at which a group's sensors are due to send.
type schedule struct {
	cycle
	offsets []int64 // within the period, ascending
	next    int
	base    int64 // start of the current period
	jitters draw.Stream
}

func (m *model) schedule(rep int64, index int) schedule {
	c := m.cycles[index]
	offsets := make([]int64, c.sensors)
	key := draw.Key(m.seed, uint64(rep), phaseStream, uint64(index))
	for i := range offsets {
		switch c.phase {
		case Staggered:
			offsets[i] = portion(c.period, int64(i), int64(c.sensors))
		case Random:
			offsets[i] = share(draw.Key(key, uint64(i)), c.period)
		}
		offsets[i] = (offsets[i] + c.offset) % c.period
	}
	sortTimes(offsets, c.period)
	return schedule{cycle: c, offsets: offsets, jitters: draw.NewStream(draw.Key(m.seed, uint64(rep), jitterStream, uint64(index)))}
}

// share maps 64 random bits to [0, span).
func share(random uint64, span int64) int64 {
	high, _ := bits.Mul64(random, uint64(span))
	return int64(high)
}

// arrivalsBefore counts all of the schedule's packets that are due before a time.
func (t *schedule) arrivalsBefore(time int64) int64 {
	inLastPeriod, _ := slices.BinarySearch(t.offsets, time%t.period)
	return time/t.period*int64(len(t.offsets)) + int64(inLastPeriod)
}

// variates hands out a shape's variates in stream order.
type variates struct {
	shape  *shape
	path   kernel.Path
	stream draw.Stream
	batch  [batchSize]float32
	used   int
}

// take returns between one and most variates.
func (v *variates) take(most int) []float32 {
	if v.used == batchSize {
		v.shape.fill(v.path, v.stream, &v.batch)
		v.stream.Counter += batchSize * v.stream.Step
		v.used = 0
	}
	taken := v.batch[v.used:min(v.used+most, batchSize)]
	v.used += len(taken)
	return taken
}

// cycleSource generates the updates of a single group without jitter.
type cycleSource struct {
	schedule schedule
	work     variates
}

func (s *cycleSource) fill(b *batch) {
	variates := s.work.take(batchSize)
	fresh, groups := b.extend(len(variates))
	offsets, next, base, work := s.schedule.offsets, s.schedule.next, s.schedule.base, s.schedule.work
	for i, variate := range variates {
		fresh[i], groups[i] = packet{base + offsets[next], work.apply(variate)}, uint16(s.schedule.group)
		if next++; next == len(offsets) {
			next, base = 0, min(base+s.schedule.period, longest)
		}
	}
	s.schedule.next, s.schedule.base = next, base
}
