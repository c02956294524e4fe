package export

import (
	"math"

	"github.com/ltune/ltune/lut"
)

// A proof holds for a table's l_t and for every smaller one. So an export of a proved table
// must never answer above the table, and lowers its answers by more than its rounding can add.

// loweringBounds is how many error bounds a floating-point l_t is lowered by. One would do for the
// table as it was; the second covers what the lowering itself changes in the roundings.
const loweringBounds = 2

// lower takes a share of its deadline off each node's l_t, and so off each answer. A node may
// then lie just below 0, so the lookup must raise a negative answer to 0.
func (s *settings) lower(share float64) {
	for node := range s.lt {
		s.lt[node] -= float64(share * s.deadlineAt(node))
	}
}

// guardNs is what an integer lookup takes off each l_t of a proved table, since codes cannot be negative.
// Codes are rounded down, but breakpoints, inputs and the answer are rounded either way.
func (q quantiser) guardNs() uint64 {
	rise := 0.0
	for node, v := range q.lt {
		code, step := q.ltCode(v, q.deadlineAt(node))
		rise = max(rise, float64(float64(code)*step)-v)
	}
	for a, axis := range q.axes {
		shift := 0.0
		for i := range axis.Values {
			shift = max(shift, q.shift(a, i))
		}
		const inputRounding = 0.5 // of an integer unit
		rise += float64(q.steepest(a) * (shift + inputRounding/q.scales[a]))
	}
	return uint64(math.Ceil(float64((rise + resultRounding) * nsPerMs)))
}

// steepest is the largest slope of l_t along axis a.
func (s *settings) steepest(a int) (slope float64) {
	breakpoints := s.axes[a].Values
	for near, v := range s.lt {
		if i := s.position(near, a); i < len(breakpoints)-1 {
			slope = max(slope, math.Abs(s.lt[near+s.strides[a]]-v)/(breakpoints[i+1]-breakpoints[i]))
		}
	}
	return slope
}

// describeProof gives the lines of a header that say what is proved, and what that rests on.
func describeProof(t *lut.Table) []string {
	lines := []string{"max_miss: 0 (proved: no update misses its deadline, except where an answer is unmet or clamped)"}
	for _, assumption := range lut.ProofAssumptions(t.Recorded()) {
		lines = append(lines, "proof assumes: "+assumption)
	}
	return lines
}
