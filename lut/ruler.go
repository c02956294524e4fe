package lut

import "math"

// bucketsPerCell makes most buckets hold at most one breakpoint, also on a refined axis.
const bucketsPerCell = 8

// ruler finds a value's cell on an axis, in a fixed number of steps and without a branch that depends on it.
type ruler struct {
	low, high float64
	stride    int
	scale     float64  // buckets in a unit
	firstCell []uint16 // of each bucket
	window    int      // cells that a bucket may touch
	marks     []mark   // padded, so that every window fits
}

// mark is a breakpoint, and the reciprocal of the distance to the next one.
type mark struct{ at, perUnit float64 }

func newRuler(values []float64, stride int) ruler {
	r := ruler{low: values[0], high: values[len(values)-1], stride: stride, firstCell: make([]uint16, bucketsPerCell*len(values))}
	if r.high > r.low {
		r.scale = min(float64(len(r.firstCell)-1)/(r.high-r.low), math.MaxFloat64)
	}
	// A value's cell starts in its own bucket, or is the last to start in an earlier one.
	for bucket, cell := 0, 0; bucket < len(r.firstCell); bucket++ {
		first := cell
		for cell+1 < len(values) && r.bucket(values[cell+1]) <= bucket {
			cell++
		}
		r.firstCell[bucket], r.window = uint16(first), max(r.window, cell-first+1)
	}
	for i := range len(values) + r.window {
		m := mark{at: math.Inf(1)}
		if i < len(values) {
			m.at = math.Abs(values[i]) // not -0
		}
		if i+1 < len(values) {
			m.perUnit = min(1/(values[i+1]-values[i]), math.MaxFloat64)
		}
		r.marks = append(r.marks, m)
	}
	return r
}

func (r *ruler) bucket(x float64) int { return int((x - r.low) * r.scale) }

// locate returns the last breakpoint that is not above x, and how far x lies toward the next. x is in (low, high].
func (r *ruler) locate(x float64) (cell int, far float64) {
	// Positive floats order as their bits do, which turns an unpredictable branch into a mask.
	cell, bits := int(r.firstCell[r.bucket(x)]), int64(math.Float64bits(x))
	for n := r.window; n > 1; n -= n >> 1 {
		above := int((bits - int64(math.Float64bits(r.marks[cell+n>>1].at))) >> 63)
		cell += n >> 1 &^ above
	}
	m := r.marks[cell]
	return cell, (x - m.at) * m.perUnit
}
