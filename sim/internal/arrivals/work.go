package arrivals

import (
	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// scaling turns a shape's variate into ticks.
type scaling struct {
	Factor float32
	Base   int64
}

// randomScaling is for variates with the given mean. Rounding down and adding a
// tick keeps an exponential memoryless, and no time is 0: a packet cannot end at
// the instant at which it starts. That adds half a tick, which the factor takes back.
func randomScaling(meanTicks, meanVariate float64) scaling {
	return scaling{Factor: float32(min(max(meanTicks-0.5, 0), 1e30) / meanVariate), Base: 1}
}

func (s scaling) Apply(variate float32) int64 {
	ticks := variate * s.Factor
	if ticks > float32(Longest) {
		return Longest
	}
	return int64(ticks) + s.Base
}

// Service is that of service times.
type Service uint8

// The distributions.
const (
	Exponential Service = iota
	Fixed
	Lognormal
)

// Shape is the distribution of a class's service times, up to scale.
type Shape struct {
	Service   Service
	Samples   []float32 // in ticks; they outrank service
	Lognormal *draw.Lognormal
	Clock
	Speed, Cost float64 // the plant's service rate and cost per packet
	Varies      bool    // service times are known to vary so much that no rare draw of jitter decides a miss
	RoundDown   bool    // fixed service times, where a tick is no divisor of them
}

func (s *Shape) Scaling(bits float64) scaling {
	mean := bits / s.Speed
	var result scaling
	switch {
	case len(s.Samples) > 0:
		result.Factor = 1
	case s.Service == Fixed && s.RoundDown && !s.Exact(mean+s.Cost):
		return scaling{Base: max(s.Ticks(mean+s.Cost-0.5/s.TicksPerMs), 1)}
	case s.Service == Fixed:
		return scaling{Base: max(s.Ticks(mean+s.Cost), 1)}
	case s.Service == Lognormal:
		result = randomScaling(float64(mean*s.TicksPerMs), 1)
	default:
		result = randomScaling(float64(mean*s.TicksPerMs), draw.MeanExp)
	}
	result.Base += s.Ticks(s.Cost)
	return result
}

// BatchSize is the number of packets that are generated at a time.
const BatchSize = kernel.FillSize

// Variate is what fill draws from one hash, for a shape without samples.
func (s *Shape) Variate(hash uint32) float32 {
	if s.Lognormal != nil {
		return s.Lognormal.At(hash)
	}
	return draw.Exp(hash)
}

// fill draws the next batch of variates from a stream.
func (s *Shape) fill(path kernel.Path, stream draw.Stream, variates *[BatchSize]float32) {
	switch {
	case s.Lognormal != nil:
		path.FillLognormal(stream, s.Lognormal, variates)
	case len(s.Samples) > 0:
		for i := range variates {
			variates[i] = s.Samples[uint64(stream.Next())*uint64(len(s.Samples))>>32]
		}
	case s.Service == Exponential:
		path.FillExp(stream, 1, variates)
	}
}

// noVariates serves every shape that draws nothing, and is never written.
var noVariates [BatchSize]float32

// newBatch returns room for fill.
func (s *Shape) newBatch() *[BatchSize]float32 {
	if s.Service == Fixed && len(s.Samples) == 0 {
		return &noVariates
	}
	return new([BatchSize]float32)
}

// Variates hands out a shape's variates in stream order.
type Variates struct {
	shape  *Shape
	path   kernel.Path
	stream draw.Stream
	batch  *[BatchSize]float32
	used   int
}

// take returns between one and most variates.
func (v *Variates) take(most int) []float32 {
	if v.used == BatchSize {
		if v.batch == nil {
			v.batch = v.shape.newBatch()
		}
		v.shape.fill(v.path, v.stream, v.batch)
		v.stream.Counter += BatchSize * v.stream.Step
		v.used = 0
	}
	taken := v.batch[v.used:min(v.used+most, BatchSize)]
	v.used += len(taken)
	return taken
}

func NewVariates(s *Shape, path kernel.Path, stream draw.Stream) Variates {
	return Variates{shape: s, path: path, stream: stream, used: BatchSize}
}

// Work draws the service time of the next packet, which has a size in bits.
func (v *Variates) Work(bits float64) int64 { return v.shape.Scaling(bits).Apply(v.take(1)[0]) }
