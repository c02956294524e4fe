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
	LT, LE  float64      // LE is 0 unless the policy is Defer
	V       float64      // interpolated between the nodes' values
	Status  param.Status // between nodes Unmeasured or Unmet if any of them is, and else by V and the true load
	Clamped AxisSet      // axes on which the point lay outside the table
	Miss    float64      // the share of updates missed in the worst group; interpolated like V
	Proved  bool         // this setting can miss nothing at this point, under ProofAssumptions
}

// span is one axis' part in an interpolation: the far node lies stride nodes
// after the near one, and has the weight far.
type span struct {
	stride int
	far    float64
}

// blend holds the quantities that are interpolated. At four words it still fits in registers.
type blend struct {
	lt, le, v float64
	small
}

type small struct {
	miss     float32
	statuses uint32 // a bit for each that a node around the point has, and unproved
}

// unproved is the bit of small.statuses for a node that is not proved.
const unproved = 1 << 31

func (s small) has(status param.Status) bool { return s.statuses>>status&1 != 0 }

// Lookup interpolates multilinearly at point, which holds a value for each axis
// in the table's order. It is exact on a node and does not allocate.
//
// A value outside an axis' range is clamped to it. A NaN or missing value gets
// the safe answer: l_t = 0, which puts updates first, and the table's largest
// l_e, with V = 0, Miss = 1, status Infeasible and that axis marked as clamped.
func (t *Table) Lookup(point []float64) Answer {
	var (
		spans                 [MaxAxes]span
		count, first          int
		below, above, unknown AxisSet
	)
	for a := range t.rulers {
		r, bit := &t.rulers[a], AxisSet(1)<<(a%MaxAxes)
		if a >= len(point) {
			unknown |= bit
			continue
		}
		switch x := point[a]; {
		case x > r.low && x <= r.high:
			cell, far := r.locate(x)
			if first += cell * r.stride; far > 0 {
				spans[count] = span{r.stride, far}
				count++
			}
		case x > r.high:
			first += (len(t.meta.Axes[a].Values) - 1) * r.stride
			above |= bit
		case x < r.low:
			below |= bit
		case x != r.low:
			unknown |= bit
		}
	}
	clamped, covered := below|above, below&t.harderBelow|above&t.harderAbove == 0
	if unknown != 0 {
		return Answer{LE: t.maxLE, Status: param.Infeasible, Clamped: clamped | unknown, Miss: 1}
	}
	if count == 0 {
		n := &t.nodes[first]
		return Answer{LT: n.LT, LE: n.LE, V: n.V, Status: n.Status, Clamped: clamped, Miss: n.Miss, Proved: covered && n.Proved}
	}
	b := t.interpolate(first, spans[:count])
	status := param.OK
	switch {
	case b.has(param.Unmet) && t.stated.proved: // a device that sees only the status must learn that there is no proof
		status = param.Unmet
	case b.has(param.Unmeasured):
		status = param.Unmeasured
	case b.has(param.Unmet):
		status = param.Unmet
	case b.v < param.MinFeasibleV:
		status = param.Infeasible
	case b.statuses&^unproved != 1<<param.OK && t.overloadedAt(point):
		status = param.Overloaded
	}
	return Answer{
		LT: b.lt, LE: b.le, V: b.v, Status: status, Clamped: clamped, Miss: float64(b.miss),
		Proved: covered && b.statuses&unproved == 0,
	}
}

// Late returns the share of events that the answer for a point does not serve by their inflection, in the worst
// class. It is interpolated like V. It is Unknown if a value of the point is, or if the table does not hold it.
func (t *Table) Late(point []float64) float64 {
	if len(point) < len(t.rulers) {
		return Unknown
	}
	return t.lateFrom(point, 0, 0)
}

// lateFrom interpolates along the axes from a on. The earlier axes lead to the given node.
func (t *Table) lateFrom(point []float64, a, node int) float64 {
	if a == len(t.rulers) {
		return t.nodes[node].Late
	}
	r, cell, far := &t.rulers[a], 0, 0.0
	if x := min(point[a], r.high); math.IsNaN(x) {
		return Unknown
	} else if x > r.low {
		cell, far = r.locate(x)
	}
	near := t.lateFrom(point, a+1, node+cell*r.stride)
	if far == 0 || near == Unknown {
		return near
	}
	next := t.lateFrom(point, a+1, node+(cell+1)*r.stride)
	if next == Unknown {
		return Unknown
	}
	return near + float64(far*(next-near))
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

func (n *Node) blend() blend {
	statuses := uint32(1) << (n.Status % 32)
	if !n.Proved {
		statuses |= unproved
	}
	return blend{n.LT, n.LE, n.V, small{float32(n.Miss), statuses}}
}

// toward does not fuse its operations, since refinement needs the same bits on every CPU.
func (b blend) toward(to blend, w float64) blend {
	return blend{b.lt + float64(w*(to.lt-b.lt)), b.le + float64(w*(to.le-b.le)), b.v + float64(w*(to.v-b.v)),
		small{b.miss + float32(float32(w)*(to.miss-b.miss)), b.statuses | to.statuses}}
}
