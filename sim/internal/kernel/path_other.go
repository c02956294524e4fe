package kernel

import "github.com/ltune/ltune/sim/internal/draw"

const (
	Lanes   = 32
	MaxSpan = 1 << 28
)

// Offered lists the paths that this CPU can run, the fastest first.
func Offered() []Path { return []Path{Portable} }

// FillExp sets out[i] to draw.Exp of the stream's i-th hash times factor.
func (Path) FillExp(stream draw.Stream, factor uint32, out *[FillSize]float32) {
	fillExpPortable(stream, factor, out)
}
