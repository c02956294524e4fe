package export

import (
	"math"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// longestSetting, 25 days in ms, keeps the integer lookup within 63 bits.
const longestSetting = 25 * 864e5

// shape locates nodes on a table's axes.
type shape struct {
	axes         []lut.Axis
	strides      []int
	deadlineAxis int       // -1 if the deadline is fixed
	deadlines    []float64 // that axis' breakpoints, or the fixed value alone
}

func newShape(axes []lut.Axis, deadlineAxis int, fixedDeadline float64) shape {
	s := shape{axes, make([]int, len(axes)), deadlineAxis, []float64{fixedDeadline}}
	if deadlineAxis >= 0 {
		s.deadlines = axes[deadlineAxis].Values
	}
	stride := 1
	for a, axis := range slices.Backward(axes) {
		s.strides[a] = stride
		stride *= len(axis.Values)
	}
	return s
}

// shapeOf measures settings against l_d. Where groups have deadlines, that may follow no
// single axis; the shortest l_d of any node then stands for all.
func shapeOf(t *lut.Table) shape {
	axes := t.Meta().Axes
	follows, shortest := make([]bool, len(axes)), math.Inf(1)
	for a, axis := range axes {
		_, field := param.Split(axis.Name)
		follows[a] = field == param.Deadline.Name || field == param.Period.Name
	}
	s, point := newShape(axes, -1, 0), make([]float64, len(axes))
	for node := range t.Len() {
		for a, axis := range axes {
			point[a] = axis.Values[s.position(node, a)]
		}
		deadline := t.Deadline(point)
		shortest = min(shortest, deadline)
		for a, x := range point {
			follows[a] = follows[a] && x == deadline
		}
	}
	return newShape(axes, slices.Index(follows, true), shortest)
}

// position is the breakpoint of axis a on which a node lies.
func (s *shape) position(node, a int) int { return node / s.strides[a] % len(s.axes[a].Values) }

func (s *shape) deadlineAt(node int) float64 {
	if s.deadlineAxis < 0 {
		return s.deadlines[0]
	}
	return s.deadlines[s.position(node, s.deadlineAxis)]
}

// settings is the part of a table that a device needs.
type settings struct {
	shape
	lt, le []float64 // le is nil unless the policy is defer
	unmet  []byte    // a bit for each node; nil without a bound on misses
	proved bool
}

func settingsOf(t *lut.Table) (*settings, error) {
	s := &settings{shape: shapeOf(t), unmet: unmetBits(t), proved: t.Proved()}
	for i := range t.Len() {
		node := t.Node(i)
		if longest := max(node.LT, node.LE); longest > longestSetting {
			return nil, param.Invalidf("node %d holds a setting of %g ms, but device formats stop at 25 days; export as csv or json", i, longest)
		}
		s.lt = append(s.lt, node.LT)
		if t.Policy() == lut.Defer {
			s.le = append(s.le, node.LE)
		}
	}
	return s, nil
}
