package envelope

import (
	"math"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/proof"
)

const (
	// A box is small enough once the limit varies across it by no more than this share of the deadline.
	tolerance = 0.002
	// About this many plants are read for the smallest boxes of all cells together, which takes under a second.
	// With several axes that bear on the proof, the boxes then stay larger, and the nodes are lowered further.
	mostPlants = 8192
	// Whatever the size of the table, a cell is halved up to this often, and never more often than that.
	leastDepth, mostDepth = 3, 14
)

// box is the points between two corners. On a whole-number axis it holds only the whole numbers.
type box struct{ low, high []float64 }

// boxLimit is the largest l_t that is proved throughout a box, or None, and the shortest deadline there.
type boxLimit struct{ lt, deadline float64 }

// limits proves boxes, and remembers each.
type limits struct {
	spec    spec.Spec // with the table's grid as its axes
	bearing []int     // the axes that vary, and that the proof depends on
	depth   int       // how often a cell may be halved
	known   map[[2][lut.MaxAxes]float64]boxLimit
}

func newLimits(s spec.Spec, table *lut.Table) limits {
	l := limits{spec: s, known: map[[2][lut.MaxAxes]float64]boxLimit{}}
	below, above := table.ProofEnds()
	plants := 1
	for a, axis := range s.Axes {
		if (below | above).Has(a) && len(axis.Values) > 1 {
			l.bearing, plants = append(l.bearing, a), plants*2*(len(axis.Values)-1)
		}
	}
	for l.depth = leastDepth; l.depth < mostDepth && plants<<(l.depth+1) <= mostPlants; l.depth++ {
	}
	return l
}

// corners has each axis that does not bear on the proof at its upper end, where any events that it brings are present.
func (l *limits) corners(b box) [][]float64 {
	first := make([]float64, len(l.spec.Axes))
	for a, axis := range l.spec.Axes {
		first[a] = axis.Values[len(axis.Values)-1]
	}
	for _, a := range l.bearing {
		first[a] = b.low[a]
	}
	corners := [][]float64{first}
	for _, a := range l.bearing {
		for i := range len(corners) {
			if b.high[a] > b.low[a] {
				corners = append(corners, slices.Clone(corners[i]))
				corners[len(corners)-1][a] = b.high[a]
			}
		}
	}
	return corners
}

func (l *limits) limit(b box) boxLimit {
	var key [2][lut.MaxAxes]float64
	for _, a := range l.bearing {
		key[0][a], key[1][a] = b.low[a], b.high[a]
	}
	limit, known := l.known[key]
	if !known {
		limit = l.prove(b)
		l.known[key] = limit
	}
	return limit
}

// prove takes any error for the lack of a proof. The spec's own check has reported those that a user can mend.
func (l *limits) prove(b box) boxLimit {
	limit := boxLimit{None, math.Inf(1)}
	var plants []sim.Plant
	for _, corner := range l.corners(b) {
		plant, err := l.spec.PlantAt(corner)
		if err != nil {
			return limit
		}
		plants, limit.deadline = append(plants, plant), min(limit.deadline, plant.ShortestDeadline())
	}
	// Holds is asked first, because Largest would work out an explanation.
	if test, err := proof.Across(plants); err == nil && test.Holds(sim.Setting{Policy: sim.Threshold}) {
		limit.lt, _ = test.Largest()
		limit.lt = min(limit.lt, limit.deadline)
	}
	return limit
}

// halve cuts a box across the axis along which the limit changes most. It returns nil if the box is small enough.
func (l *limits) halve(b box, depth int) []box {
	corners, whole := l.corners(b), l.limit(b)
	if depth == l.depth || len(corners) == 1 {
		return nil
	}
	exact := make([]float64, len(corners))
	for i, corner := range corners {
		exact[i] = l.limit(box{corner, corner}).lt
	}
	if whole.lt != None && slices.Max(exact)-whole.lt <= tolerance*whole.deadline {
		return nil
	}
	open := slices.DeleteFunc(slices.Clone(l.bearing), func(a int) bool { return b.high[a] == b.low[a] })
	across, most := open[depth%len(open)], 0.0 // in turn, if the corners show no change
	for bit, a := range open {
		for i := range corners {
			if change := math.Abs(exact[i] - exact[i^1<<bit]); change > most {
				across, most = a, change
			}
		}
	}
	lower, upper := box{b.low, slices.Clone(b.high)}, box{slices.Clone(b.low), b.high}
	middle := (b.low[across] + b.high[across]) / 2
	if lower.high[across], upper.low[across] = middle, middle; l.spec.Axes[across].Def().Integer() {
		lower.high[across], upper.low[across] = math.Floor(middle), math.Floor(middle)+1
	}
	return []box{lower, upper}
}
