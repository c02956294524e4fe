//go:build !purego

package kernel

import (
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/ltune/ltune/sim/internal/draw"
)

// Offered lists the paths that this CPU can run, the fastest first.
func Offered() []Path {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return []Path{Portable}
	case !cpu.X86.HasAVX512F || !cpu.X86.HasAVX512DQ:
		return []Path{AVX2, Portable}
	}
	return []Path{AVX512, AVX2, Portable}
}

type stepper func(block *Block, gaps *int32, log *Step, steps int) int

// variants is indexed by whether events are deferred, then by whether gaps are listed.
type variants [2][2]stepper

var (
	avx2Variants   = variants{{thresholdEvenAVX2, thresholdListedAVX2}, {deferEvenAVX2, deferListedAVX2}}
	avx512Variants = variants{{thresholdEvenAVX512, thresholdListedAVX512}, {deferEvenAVX512, deferListedAVX512}}
)

// Run takes at least one step and at most steps, and returns how many. With a log,
// which must have room for them, it defers events and records each step. If gaps
// are listed, Position indexes them for the time to the next update.
func (p Path) Run(block *Block, gaps []int32, log []Step, steps int) int {
	all, listed := &avx2Variants, 0
	if p == AVX512 {
		all = &avx512Variants
	}
	if len(gaps) > 0 {
		listed = 1
	}
	if log == nil {
		return all[0][listed](block, unsafe.SliceData(gaps), nil, steps)
	}
	return all[1][listed](block, unsafe.SliceData(gaps), &log[:steps][0], steps)
}

// FillExp sets out[i] to draw.Exp of the stream's i-th hash times factor.
func (p Path) FillExp(stream draw.Stream, factor uint32, out *[FillSize]float32) {
	if p == Portable {
		fillExpPortable(stream, factor, out)
		return
	}
	fillExpAVX2(out, stream.Counter, stream.Step, factor)
}

// Score sums the utilities at distances from the inflection.
func (p Path) Score(curve draw.Sigmoid, distances []float32) (total int64) {
	if p == Portable || len(distances) != FillSize {
		return scorePortable(curve, distances)
	}
	var sums [16]uint32
	scoreAVX2(&sums, (*[FillSize]float32)(distances), curve.Slope, curve.Top)
	for _, sum := range sums {
		total += int64(sum)
	}
	return total
}

func thresholdEvenAVX2(block *Block, gaps *int32, log *Step, steps int) int
func thresholdListedAVX2(block *Block, gaps *int32, log *Step, steps int) int
func deferEvenAVX2(block *Block, gaps *int32, log *Step, steps int) int
func deferListedAVX2(block *Block, gaps *int32, log *Step, steps int) int
func thresholdEvenAVX512(block *Block, gaps *int32, log *Step, steps int) int
func thresholdListedAVX512(block *Block, gaps *int32, log *Step, steps int) int
func deferEvenAVX512(block *Block, gaps *int32, log *Step, steps int) int
func deferListedAVX512(block *Block, gaps *int32, log *Step, steps int) int

//go:noescape
func scoreAVX2(sums *[16]uint32, distances *[FillSize]float32, slope, top float32)

//go:noescape
func fillExpAVX2(out *[FillSize]float32, counter, step, factor uint32)
