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
	sigma     float64   // of a lognormal's logarithm
	quantiles []float32 // of that lognormal, at even steps of probability
}

const (
	quantileBits = 12
	// In this many steps at each end the quantile function bends too much to interpolate.
	exactSteps = 32
)

func newShape(p Plant, c clock, class Class) shape {
	s := shape{service: p.Service}
	for _, sample := range p.samples(class) {
		s.samples = append(s.samples, float32(max(c.ticks(sample), 1)))
	}
	if s.service == Lognormal && len(s.samples) == 0 {
		s.sigma = math.Sqrt(math.Log1p(p.ServiceCV * p.ServiceCV))
		s.quantiles = make([]float32, 1<<quantileBits)
		for i := range s.quantiles {
			s.quantiles[i] = s.exactLognormal(float64(i) / (1 << quantileBits))
		}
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
	case len(s.samples) > 0 || s.service == Lognormal:
		for i := range variates {
			variates[i] = s.variate(stream.Next())
		}
	case s.service == Exponential:
		path.FillExp(stream, 1, variates)
	}
}

func (s *shape) variate(hash uint32) float32 {
	switch {
	case len(s.samples) > 0:
		return s.samples[uint64(hash)*uint64(len(s.samples))>>32]
	case s.service != Lognormal:
		return draw.Exp(hash)
	}
	step := hash >> (32 - quantileBits)
	if step < exactSteps || step >= 1<<quantileBits-exactSteps {
		return s.exactLognormal(float64(hash) / (1 << 32))
	}
	within := float32(hash<<quantileBits>>8) / (1 << 24)
	return s.quantiles[step] + float32(within*(s.quantiles[step+1]-s.quantiles[step]))
}

// exactLognormal is the quantile function of the lognormal with mean 1.
func (s *shape) exactLognormal(probability float64) float32 {
	return float32(math.Exp(s.sigma * (math.Sqrt2*math.Erfinv(2*probability-1) - s.sigma/2)))
}

// Work draws service times for recorded packets from a plant's distribution.
type Work struct {
	plant   Plant
	shapes  [2]shape
	streams [2]draw.Stream
}

// NewWork returns a source of service times for a valid plant.
func NewWork(p Plant, seed uint64) *Work {
	w := &Work{plant: p}
	for _, class := range []Class{PU, ED} {
		w.shapes[class], w.streams[class] = newShape(p, traceClock, class), draw.NewStream(draw.Key(seed, uint64(class)))
	}
	return w
}

// Draw returns the service time in ms, cost per packet included, of the class's next packet.
func (w *Work) Draw(class Class, bits float64) float64 {
	shape := &w.shapes[class]
	return traceClock.ms(shape.scaling(w.plant, traceClock, bits).apply(shape.variate(w.streams[class].Next())))
}
