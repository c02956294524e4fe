package draw

import (
	"math"
	"sync/atomic"
)

// A hash, read as a float32, picks a piece of the quantile function: its sign picks the tail,
// and its exponent and leading mantissa bits how far out. So the tails get as many pieces as the middle.
const (
	PieceShift = 18        // leaves five bits of the mantissa
	PieceMask  = 1<<10 - 1 // and takes five of the exponent
	TailShift  = 10
)

// Line is a piece of a quantile function, over the mantissa of a hash.
type Line struct{ Intercept, Slope float32 }

// Lognormal is the lognormal distribution with mean 1, by its quantiles.
type Lognormal struct {
	Pieces [2 << TailShift]Line
	Max    float64 // no variate is larger
	cv     float64
}

// lastLognormal spares a build from making the same table at every node.
var lastLognormal atomic.Pointer[Lognormal]

// NewLognormal returns the distribution with a coefficient of variation.
func NewLognormal(cv float64) *Lognormal {
	if l := lastLognormal.Load(); l != nil && l.cv == cv {
		return l
	}
	const piecesInOctave = 1 << (23 - PieceShift)
	sigma := math.Sqrt(math.Log1p(cv * cv))
	// quantile is rounded to a float32, which sheds the last bits that vary by CPU.
	quantile := func(sign, magnitude float64) float64 {
		z := sign * math.Sqrt2 * math.Erfinv(1-min(magnitude/(1<<31), 1))
		return float64(float32(math.Exp(sigma * (z - sigma/2))))
	}
	l := &Lognormal{cv: cv, Max: 1.001 * quantile(1, 1)}
	for _, sign := range []float64{1, -1} {
		for octave := range 32 {
			for piece := range piecesInOctave {
				low, high := 1+float64(piece)/piecesInOctave, 1+float64(piece+1)/piecesInOctave
				from, to := quantile(sign, math.Ldexp(low, octave)), quantile(sign, math.Ldexp(high, octave))
				slope := (to - from) * piecesInOctave
				l.Pieces[pieceOf(math.Float32bits(float32(sign*math.Ldexp(low, octave))))] = Line{float32(from - float64(slope*low)), float32(slope)}
			}
		}
	}
	lastLognormal.Store(l)
	return l
}

func pieceOf(bits uint32) uint32 { return bits>>PieceShift&PieceMask | bits>>31<<TailShift }

// At maps a hash to a variate.
func (l *Lognormal) At(hash uint32) float32 {
	bits := math.Float32bits(float32(int32(hash)))
	line := l.Pieces[pieceOf(bits)]
	return line.Intercept + float32(line.Slope*math.Float32frombits(bits&MantissaMask|OneBits))
}

// Fill sets out[i] to At of the stream's i-th hash.
func (l *Lognormal) Fill(stream Stream, out *Batch) {
	for i := range out {
		out[i] = l.At(stream.Next())
	}
}
