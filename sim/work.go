package sim

import (
	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// scaling turns a shape's variate into ticks.
type scaling struct {
	factor float32
	base   int64
}

// randomScaling is for variates with the given mean. Rounding down and adding a
// tick keeps an exponential memoryless, and no time is 0: a packet cannot end at
// the instant at which it starts. That adds half a tick, which the factor takes back.
func randomScaling(meanTicks, meanVariate float64) scaling {
	return scaling{factor: float32(min(max(meanTicks-0.5, 0), 1e30) / meanVariate), base: 1}
}

func (s scaling) apply(variate float32) int64 {
	ticks := variate * s.factor
	if ticks > float32(longest) {
		return longest
	}
	return int64(ticks) + s.base
}

// shape is the distribution of a class's service times, up to scale.
type shape struct {
	service   Service
	samples   []float32 // in ticks; they outrank service
	lognormal *lognormal
}

func newShape(p Plant, c clock, class Class) shape {
	s := shape{service: p.Service}
	for _, sample := range p.samples(class) {
		s.samples = append(s.samples, float32(max(c.ticks(sample), 1)))
	}
	if s.service == Lognormal && len(s.samples) == 0 {
		s.lognormal = lognormalWith(p.ServiceCV)
	}
	return s
}

func (s *shape) inKernel() bool { return len(s.samples) == 0 && s.service != Lognormal }

func (s *shape) scaling(p Plant, c clock, bits float64) scaling {
	mean := bits / p.ServiceRate
	var result scaling
	switch {
	case len(s.samples) > 0:
		result.factor = 1
	case s.service == Fixed:
		return scaling{base: max(c.ticks(mean+p.PacketCost), 1)}
	case s.service == Lognormal:
		result = randomScaling(mean*c.ticksPerMs, 1)
	default:
		result = randomScaling(mean*c.ticksPerMs, draw.MeanExp)
	}
	result.base += c.ticks(p.PacketCost)
	return result
}

// batchSize is the number of packets that are generated at a time.
const batchSize = kernel.FillSize

// fill draws the next batch of variates from a stream.
func (s *shape) fill(path kernel.Path, stream draw.Stream, variates *[batchSize]float32) {
	switch {
	case s.lognormal != nil:
		s.lognormal.fill(stream, variates[:])
	case len(s.samples) > 0:
		for i := range variates {
			variates[i] = s.samples[uint64(stream.Next())*uint64(len(s.samples))>>32]
		}
	case s.service == Exponential:
		path.FillExp(stream, 1, variates)
	}
}

// Work draws service times for recorded packets from a plant's distribution.
type Work struct {
	plant    Plant
	variates [2]variates
}

// NewWork returns a source of service times for a valid plant.
func NewWork(p Plant, seed uint64) *Work {
	w := &Work{plant: p}
	for _, class := range []Class{PU, ED} {
		shape, stream := newShape(p, traceClock, class), draw.NewStream(draw.Key(seed, uint64(class)))
		w.variates[class] = variates{shape: &shape, path: kernel.Portable, stream: stream, used: batchSize}
	}
	return w
}

// Draw returns the service time in ms, cost per packet included, of the class's next packet.
func (w *Work) Draw(class Class, bits float64) float64 {
	v := &w.variates[class]
	return traceClock.ms(v.shape.scaling(w.plant, traceClock, bits).apply(v.take(1)[0]))
}
