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
)

func (m *model) stream(rep int64, class Class) draw.Stream {
	return draw.NewStream(draw.Key(m.seed, uint64(rep), uint64(class)))
}

// queues returns a replication's traffic.
func (m *model) queues(rep int64, path kernel.Path) (pu, ed queue) {
	work := variates{shape: &m.shapes[PU], path: path, stream: m.stream(rep, PU), used: batchSize}
	switch {
	case len(m.cycles) == 1 && m.cycles[0].jitter == 0:
		pu.source = &cycleSource{m.train(rep, 0), work}
	case len(m.cycles) > 0:
		pu.source = newMixedSource(m, rep, work)
	}
	if len(m.events.work) > 0 {
		ed.source = &eventSource{model: m, path: path, stream: m.stream(rep, ED)}
	}
	return pu, ed
}

// train steps through the times at which a group's sensors are due to send.
type train struct {
	cycle
	offsets []int64 // within the period, ascending
	next    int
	base    int64 // start of the current period
}

func (m *model) train(rep int64, group int) train {
	c := m.cycles[group]
	offsets := make([]int64, c.sensors)
	key := draw.Key(m.seed, uint64(rep), phaseStream, uint64(group))
	for i := range offsets {
		switch c.phase {
		case Staggered:
			offsets[i] = c.staggered(int64(i))
		case Random:
			offsets[i] = share(draw.Key(key, uint64(i)), c.period)
		}
		offsets[i] = (offsets[i] + c.offset) % c.period
	}
	slices.Sort(offsets)
	return train{cycle: c, offsets: offsets}
}

// staggered is i·period/sensors, rounded down and without overflow.
func (c cycle) staggered(i int64) int64 {
	n := int64(c.sensors)
	return i*(c.period/n) + i*(c.period%n)/n
}

// share maps 64 random bits to [0, span).
func share(random uint64, span int64) int64 {
	high, _ := bits.Mul64(random, uint64(span))
	return int64(high)
}

// arrivalsBefore counts all of the train's packets that are due before a time.
func (t *train) arrivalsBefore(time int64) int64 {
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
	train train
	work  variates
}

func (s *cycleSource) fill(buf []packet) []packet {
	variates := s.work.take(batchSize)
	buf, fresh := extend(buf, len(variates))
	offsets, next, base, work := s.train.offsets, s.train.next, s.train.base, s.train.work
	for i, variate := range variates {
		fresh[i] = packet{base + offsets[next], work.apply(variate)}
		if next++; next == len(offsets) {
			next, base = 0, min(base+s.train.period, longest)
		}
	}
	s.train.next, s.train.base = next, base
	return buf
}

// eventSource generates the events. One hash gives an event's work, the gap before it and its size.
type eventSource struct {
	model      *model
	path       kernel.Path
	stream     draw.Stream
	last       int64
	work, gaps [batchSize]float32
}

func (s *eventSource) fill(buf []packet) []packet {
	mix := &s.model.events
	s.model.shapes[ED].fill(s.path, s.stream, &s.work)
	s.path.FillExp(s.stream, draw.SecondFactor, &s.gaps)
	buf, fresh := extend(buf, batchSize)
	last, gap, work := s.last, mix.gap, mix.work[0]
	for i := range fresh[:batchSize] {
		last = min(last+gap.apply(s.gaps[i]), never)
		fresh[i] = packet{last, work.apply(s.work[i])}
	}
	if sizes := s.stream; len(mix.work) > 1 {
		for i := range fresh[:batchSize] {
			fresh[i].work = mix.work[mix.pick(sizes.Next()*draw.ThirdFactor)].apply(s.work[i])
		}
	}
	s.last, s.stream.Counter = last, s.stream.Counter+batchSize*s.stream.Step
	return buf
}

// pick returns the size that a random number stands for. The guide nearly always names it at once.
func (mix *eventMix) pick(random uint32) int {
	i := int(mix.guide[random>>24])
	for random > mix.upTo[i] {
		i++
	}
	return i
}
