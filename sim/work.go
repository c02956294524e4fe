package sim

import (
	"math"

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
	lognormal *draw.Lognormal
	clock
	speed, cost float64 // the plant's service rate and cost per packet
	varies      bool    // service times are known to vary by leastVariation or more
	roundDown   bool    // fixed service times, where a tick is no divisor of them
}

func newShape(p Plant, c clock, class Class) shape {
	s := shape{service: p.Service, clock: c, speed: p.ServiceRate, cost: p.PacketCost, roundDown: math.Abs(p.Load()-1) < nearlyFull}
	for _, sample := range p.samples(class) {
		s.samples = append(s.samples, float32(max(c.ticks(sample), 1)))
	}
	s.varies = p.serviceVaries(class)
	if s.service == Lognormal && len(s.samples) == 0 {
		s.lognormal = draw.NewLognormal(p.ServiceCV)
	}
	return s
}

func (s *shape) scaling(bits float64) scaling {
	mean := bits / s.speed
	var result scaling
	switch {
	case len(s.samples) > 0:
		result.factor = 1
	case s.service == Fixed && s.roundDown && !s.exact(mean+s.cost):
		return scaling{base: max(s.ticks(mean+s.cost-0.5/s.ticksPerMs), 1)}
	case s.service == Fixed:
		return scaling{base: max(s.ticks(mean+s.cost), 1)}
	case s.service == Lognormal:
		result = randomScaling(float64(mean*s.ticksPerMs), 1)
	default:
		result = randomScaling(float64(mean*s.ticksPerMs), draw.MeanExp)
	}
	result.base += s.ticks(s.cost)
	return result
}

// batchSize is the number of packets that are generated at a time.
const batchSize = kernel.FillSize

// variate is what fill draws from one hash, for a shape without samples.
func (s *shape) variate(hash uint32) float32 {
	if s.lognormal != nil {
		return s.lognormal.At(hash)
	}
	return draw.Exp(hash)
}

// fill draws the next batch of variates from a stream.
func (s *shape) fill(path kernel.Path, stream draw.Stream, variates *[batchSize]float32) {
	switch {
	case s.lognormal != nil:
		for i := range variates {
			variates[i] = s.lognormal.At(stream.Next())
		}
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
	variates [2]variates
}

// NewWork returns a source of service times for a valid plant.
func NewWork(p Plant, seed uint64) *Work {
	w := new(Work)
	for _, class := range []Class{PU, ED} {
		shape, stream := newShape(p, traceClock, class), draw.NewStream(draw.Key(seed, uint64(class)))
		w.variates[class] = variates{shape: &shape, path: kernel.Portable, stream: stream, used: batchSize}
	}
	return w
}

// Draw returns the service time in ms, cost per packet included, of the class's next packet.
func (w *Work) Draw(class Class, bits float64) float64 {
	v := &w.variates[class]
	return traceClock.ms(v.shape.scaling(bits).apply(v.take(1)[0]))
}
