package lut

import (
	"math"

	"github.com/ltune/ltune/sim/param"
)

// AxisSet is a set of axes; bit a stands for axis a.
type AxisSet uint16

// Has reports whether axis a is in the set.
func (s AxisSet) Has(a int) bool { return s>>a&1 != 0 }

// Answer is a table's setting for a point. Times are in ms.
type Answer struct {
	LT, LE  float64 // LE is 0 in a Threshold table
	V       float64 // interpolated between the nodes' values
	Status  param.Status
	Clamped AxisSet // axes on which the point lay outside the table
}

// span is one axis' part in an interpolation: the far node lies stride nodes
// after the near one, and has the weight far.
type span struct {
	stride int
	far    float64
}

// blend holds the quantities that are interpolated.
type blend struct{ lt, le, v, load float64 }

// Lookup interpolates multilinearly at point, which holds a value for each axis
// in the table's order. It is exact on a node and does not allocate.
//
// A value outside an axis' range is clamped to it. A NaN or missing value gets
// the safe answer: l_t = 0, which puts updates first, and the table's largest
// l_e, with V = 0, status Infeasible and that axis marked as clamped.
func (t *Table) Lookup(point []float64) Answer {
	var (
		spans            [MaxAxes]span
		count, first     int
		clamped, unknown AxisSet
	)
	for a := range t.meta.Axes {
		values := t.meta.Axes[a].Values
		if a >= len(point) || point[a] != point[a] {
			unknown |= 1 << a
			continue
		}
		x, last := point[a], len(values)-1
		if x < values[0] || x > values[last] {
			clamped |= 1 << a
		}
		i := cellOf(values, x)
		first += i * t.strides[a]
		if i < last && x > values[i] {
			spans[count] = span{t.strides[a], (x - values[i]) / (values[i+1] - values[i])}
			count++
		}
	}
	if unknown != 0 {
		return Answer{LE: t.maxLE, Status: param.Infeasible, Clamped: clamped | unknown}
	}
	if count == 0 {
		n := &t.nodes[first]
		return Answer{LT: n.LT, LE: n.LE, V: n.V, Status: n.Status, Clamped: clamped}
	}
	b := t.interpolate(first, spans[:count])
	answer := Answer{LT: b.lt, LE: b.le, V: b.v, Clamped: clamped}
	if b.v < param.MinFeasibleV {
		answer.Status = param.Infeasible
	} else if b.load > 1 {
		answer.Status = param.Overloaded
	}
	return answer
}

// cellOf returns the last breakpoint that is not above x, or 0.
func cellOf(values []float64, x float64) int {
	if x <= values[0] {
		return 0
	}
	// Positive floats order as their bits do, which turns an unpredictable branch into a mask.
	i, bits := 0, int64(math.Float64bits(x))
	for n := len(values); n > 1; n -= n >> 1 {
		above := int((bits - int64(math.Float64bits(values[i+n>>1]))) >> 63)
		i += n >> 1 &^ above
	}
	return i
}

func (t *Table) interpolate(first int, spans []span) blend {
	s := spans[0]
	switch len(spans) {
	case 1:
		return t.nodes[first].blend().toward(t.nodes[first+s.stride].blend(), s.far)
	case 2: // spelled out, since the calls would cost more than the arithmetic
		inner, second := spans[1], first+s.stride
		near := t.nodes[first].blend().toward(t.nodes[first+inner.stride].blend(), inner.far)
		return near.toward(t.nodes[second].blend().toward(t.nodes[second+inner.stride].blend(), inner.far), s.far)
	}
	return t.interpolate(first, spans[1:]).toward(t.interpolate(first+s.stride, spans[1:]), s.far)
}

func (n *Node) blend() blend { return blend{n.LT, n.LE, n.V, n.Load} }

func (b blend) toward(to blend, w float64) blend {
	return blend{b.lt + w*(to.lt-b.lt), b.le + w*(to.le-b.le), b.v + w*(to.v-b.v), b.load + w*(to.load-b.load)}
}
