//go:build !purego

package kernel

import (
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

// Stepper returns a variant's function on a vector path.
func (p Path) Stepper(v Variant) Stepper {
	pair := map[Variant][2]Stepper{
		{}:                           {drawnAVX2, drawnAVX512},
		{Defers: true}:               {drawnDeferAVX2, drawnDeferAVX512},
		{General: true}:              {drawnGeneralAVX2, drawnGeneralAVX512},
		{Taped: true}:                {tapedAVX2, tapedAVX512},
		{Taped: true, Defers: true}:  {tapedDeferAVX2, tapedDeferAVX512},
		{Taped: true, General: true}: {tapedGeneralAVX2, tapedGeneralAVX512},
		{Taped: true, General: true, Tiered: true}:                                          {tieredAVX2, tieredAVX512},
		{Taped: true, Defers: true, General: true, Tiered: true}:                            {tieredDeferAVX2, tieredDeferAVX512},
		{General: true, Paced: true}:                                                        {drawnPacedAVX2, drawnPacedAVX512},
		{Taped: true, General: true, Paced: true}:                                           {tapedPacedAVX2, tapedPacedAVX512},
		{Taped: true, General: true, Tiered: true, Paced: true}:                             {tieredPacedAVX2, tieredPacedAVX512},
		{General: true, Paced: true, Queued: true}:                                          {drawnQueuedAVX2, drawnQueuedAVX512},
		{Taped: true, General: true, Paced: true, Queued: true}:                             {tapedQueuedAVX2, tapedQueuedAVX512},
		{Taped: true, General: true, Tiered: true, Paced: true, Queued: true}:               {tieredQueuedAVX2, tieredQueuedAVX512},
		{Taped: true, General: true, Tiered: true, Paced: true, Queued: true, Shared: true}: {sharedAVX2, sharedAVX512},
	}[v]
	if p == AVX512 {
		return pair[1]
	}
	return pair[0]
}

// FillExp sets out[i] to draw.Exp of the stream's i-th hash times factor.
func (p Path) FillExp(stream draw.Stream, factor uint32, out *[FillSize]float32) {
	if p == Portable {
		draw.FillExp(stream, factor, out)
		return
	}
	fillExpAVX2(out, stream.Counter, stream.Step, factor)
}

// FillLognormal sets out[i] to the distribution's variate for the stream's i-th hash.
func (p Path) FillLognormal(stream draw.Stream, l *draw.Lognormal, out *[FillSize]float32) {
	if p == Portable {
		l.Fill(stream, out)
		return
	}
	fillLognormalAVX2(out, &l.Pieces[0], stream.Counter, stream.Step)
}

// AddWork sets out to the fixed entries, with each variate times its factor added to the work.
// It reports whether some work reaches MaxSpan.
func (p Path) AddWork(out, fixed []Entry, factors, variates []float32) (oversized bool) {
	done := len(variates) &^ 7
	if p == Portable || done == 0 {
		return addWorkPortable(out, fixed, factors, variates)
	}
	var seen [8]int32
	addWorkAVX2(&seen, &out[:done][0].Gap, &fixed[:done][0].Gap, &factors[:done][0], &variates[0], done)
	return addWorkPortable(out[done:], fixed[done:], factors[done:], variates[done:]) || seen[1]|seen[3]|seen[5]|seen[7] >= MaxSpan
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

func drawnAVX2(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func drawnDeferAVX2(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func drawnGeneralAVX2(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func tapedAVX2(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func tapedDeferAVX2(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func tapedGeneralAVX2(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func tieredAVX2(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func tieredDeferAVX2(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func drawnPacedAVX2(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func tapedPacedAVX2(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func tieredPacedAVX2(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func drawnQueuedAVX2(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func tapedQueuedAVX2(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func tieredQueuedAVX2(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func sharedAVX2(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func drawnAVX512(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func drawnDeferAVX512(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func drawnGeneralAVX512(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func tapedAVX512(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func tapedDeferAVX512(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func tapedGeneralAVX512(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func tieredAVX512(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func tieredDeferAVX512(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func drawnPacedAVX512(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func tapedPacedAVX512(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func tieredPacedAVX512(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func drawnQueuedAVX512(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func tapedQueuedAVX512(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func tieredQueuedAVX512(block *Block, list *int32, tape *Entry, log *Step, steps int) int
func sharedAVX512(block *Block, list *int32, tape *Entry, log *Step, steps int) int

//go:noescape
func addWorkAVX2(seen *[8]int32, out, fixed *int32, factors, variates *float32, count int)

//go:noescape
func scoreAVX2(sums *[16]uint32, distances *[FillSize]float32, slope, top float32)

//go:noescape
func fillExpAVX2(out *[FillSize]float32, counter, step, factor uint32)

//go:noescape
func fillLognormalAVX2(out *[FillSize]float32, pieces *draw.Line, counter, step uint32)
