//go:build !amd64 || purego

package kernel

import "github.com/ltune/ltune/sim/internal/draw"

// Offered lists the paths that this CPU can run, the fastest first.
func Offered() []Path { return []Path{Portable} }

// Stepper is for vector paths only, and this build offers none.
func (Path) Stepper(Variant) Stepper { return nil }

// FillExp sets out[i] to draw.Exp of the stream's i-th hash times factor.
func (Path) FillExp(stream draw.Stream, factor uint32, out *[FillSize]float32) {
	draw.FillExp(stream, factor, out)
}

// FillLognormal sets out[i] to the distribution's variate for the stream's i-th hash.
func (Path) FillLognormal(stream draw.Stream, l *draw.Lognormal, out *[FillSize]float32) {
	l.Fill(stream, out)
}

// AddWork sets out to the fixed entries, with each variate times its factor added to the work.
// It reports whether some work reaches MaxSpan.
func (Path) AddWork(out, fixed []Entry, factors, variates []float32) (oversized bool) {
	return addWorkPortable(out, fixed, factors, variates)
}

// Score sums the utilities at distances from the inflection.
func (Path) Score(curve draw.Sigmoid, distances []float32) int64 {
	return scorePortable(curve, distances)
}
