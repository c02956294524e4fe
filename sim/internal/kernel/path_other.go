//go:build !amd64 || purego

package kernel

import "github.com/ltune/ltune/sim/internal/draw"

// Offered lists the paths that this CPU can run, the fastest first.
func Offered() []Path { return []Path{Portable} }

// Run is for vector paths only, and this build offers none.
func (p Path) Run(*Block, []int32, []Step, int) int { panic("kernel: no vector path " + p) }

// FillExp sets out[i] to draw.Exp of the stream's i-th hash times factor.
func (Path) FillExp(stream draw.Stream, factor uint32, out *[FillSize]float32) {
	fillExpPortable(stream, factor, out)
}

// Score sums the utilities at distances from the inflection.
func (Path) Score(curve draw.Sigmoid, distances []float32) int64 {
	return scorePortable(curve, distances)
}
