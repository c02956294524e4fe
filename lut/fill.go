package lut

import (
	"iter"

	"github.com/ltune/ltune/sim/param"
)

// fillInfeasible spreads settings outward from the feasible nodes, a layer at a
// time. It ignores what an infeasible node held, so filling twice changes nothing.
func (t *Table) fillInfeasible() {
	const unreached = -1
	layerOf := make([]int32, len(t.nodes))
	var layer []int
	for i := range t.nodes {
		if t.nodes[i].Status == param.Infeasible {
			t.nodes[i].LT, t.nodes[i].LE = 0, t.fallbackLE()
			layerOf[i] = unreached
		} else {
			layer = append(layer, i)
		}
	}
	for depth := int32(1); len(layer) > 0; depth++ {
		var next []int
		for _, i := range layer {
			for j := range t.neighbours(i) {
				if layerOf[j] == unreached {
					layerOf[j] = depth
					next = append(next, j)
				}
			}
		}
		for _, i := range next {
			var lt, le, count float64
			for j := range t.neighbours(i) {
				if layerOf[j] == depth-1 {
					lt, le, count = lt+t.nodes[j].LT, le+t.nodes[j].LE, count+1
				}
			}
			// A neighbour along an axis may have a longer deadline.
			t.nodes[i].LT = min(lt/count, t.Deadline(t.Coordinates(i)))
			t.nodes[i].LE = le / count
		}
		layer = next
	}
}

// fallbackLE is l_e in a table with no feasible node at all.
func (t *Table) fallbackLE() float64 {
	if t.meta.Policy != Defer {
		return 0
	}
	return t.firstValue(param.EDInflection)
}

func (t *Table) neighbours(i int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for a, axis := range t.meta.Axes {
			size, stride := len(axis.Values), t.rulers[a].stride
			position := i / stride % size
			if position > 0 && !yield(i-stride) || position < size-1 && !yield(i+stride) {
				return
			}
		}
	}
}

// firstValue returns a parameter's value at the first node.
func (t *Table) firstValue(def param.Def) float64 {
	if a := t.axisIndex(def.Name); a >= 0 {
		return t.meta.Axes[a].Values[0]
	}
	if v, ok := t.Fixed(def.Name); ok {
		return v
	}
	return def.Default
}
