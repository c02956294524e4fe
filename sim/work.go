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

func exponentialScaling(meanTicks float64) scaling {
	return scaling{factor: float32(min(meanTicks, 1e30) * math.Ln2)}
}

func (s scaling) apply(variate float32) int64 {
	ticks := variate * s.factor
	if ticks > float32(longest) {
		return longest
	}
	return draw.Round(ticks) + s.base
}

// work is never 0, so that a packet cannot end at the instant at which it starts.
func (s scaling) work(variate float32) int64 { return max(s.apply(variate), 1) }

// shape is the distribution of a class's service times, up to scale.
type shape struct {
	service   Service
	samples   []float64 // in ms; they outrank service
	sigma     float64   // of a lognormal's logarithm
	quantiles []float32 // of that lognormal, at even steps of probability
}

const (
	quantileBits = 12
	// In this many steps at each end the quantile function bends too much to interpolate.
	exactSteps = 32
)

func newShape(p Plant, class Class) shape {
	s := shape{service: p.Service, samples: p.samples(class)}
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
	result := scaling{base: c.ticks(p.PacketCost)}
	switch {
	case len(s.samples) > 0:
		result.factor = float32(c.ticksPerMs)
	case s.service == Fixed:
		result.base = c.ticks(mean + p.PacketCost)
	case s.service == Lognormal:
		result.factor = float32(min(mean*c.ticksPerMs, 1e30))
	default:
		result.factor = exponentialScaling(mean * c.ticksPerMs).factor
	}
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
		return float32(s.samples[uint64(hash)*uint64(len(s.samples))>>32])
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
		w.shapes[class], w.streams[class] = newShape(p, class), draw.NewStream(draw.Key(seed, uint64(class)))
	}
	return w
}

// Draw returns the service time in ms, cost per packet included, of the class's next packet.
func (w *Work) Draw(class Class, bits float64) float64 {
	shape := &w.shapes[class]
	return traceClock.ms(shape.scaling(w.plant, traceClock, bits).work(shape.variate(w.streams[class].Next())))
}
