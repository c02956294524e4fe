package sim

import (
	"math"
	"sync/atomic"

	"github.com/ltune/ltune/sim/internal/draw"
)

const (
	quantileBits = 12
	// In this many steps at each end the quantile function bends too much to interpolate.
	exactSteps = 16
)

// lognormal draws from the lognormal distribution with mean 1, by a table of its quantiles.
type lognormal struct {
	cv, sigma float64
	quantiles [1 << quantileBits]float32 // at even steps of probability
}

// lastLognormal spares a build from making the same table at every node.
var lastLognormal atomic.Pointer[lognormal]

func lognormalWith(cv float64) *lognormal {
	if l := lastLognormal.Load(); l != nil && l.cv == cv {
		return l
	}
	l := &lognormal{cv: cv, sigma: math.Sqrt(math.Log1p(cv * cv))}
	for i := range l.quantiles {
		l.quantiles[i] = l.quantile(float64(i) / (1 << quantileBits))
	}
	lastLognormal.Store(l)
	return l
}

func (l *lognormal) quantile(probability float64) float32 {
	return float32(math.Exp(l.sigma * (math.Sqrt2*math.Erfinv(2*probability-1) - l.sigma/2)))
}

func (l *lognormal) fill(stream draw.Stream, variates []float32) {
	for i := range variates {
		hash := stream.Next()
		step := hash >> (32 - quantileBits)
		if step < exactSteps || step >= 1<<quantileBits-exactSteps {
			variates[i] = l.quantile(float64(hash) / (1 << 32))
			continue
		}
		within := math.Float32frombits(hash<<quantileBits>>9|draw.OneBits) - 1
		variates[i] = l.quantiles[step] + float32(within*(l.quantiles[step+1]-l.quantiles[step]))
	}
}
