// Package envelope fits a table's l_t under the proved limit at every point of its range, and not only at its nodes.
//
// Between nodes a table interpolates, while the limit bends and jumps. So each cell is cut into boxes, and one proof
// covers every plant in a box. An interpolated value is largest at a corner of the box. If it is within the box's
// limit there, it is proved throughout. Where it is not, and a smaller box would not help, the nodes are lowered.
//
// The way in which a box is cut does not depend on l_t. So values that have been fitted once are fitted again
// without a change, which is how a finished table is checked.
package envelope

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/internal/decimal"
	"github.com/ltune/ltune/optimize/spec"
)

// None stands for the l_t of a node at which nothing is proved. As a wish, it leaves a node out.
const None = -1

// An interpolated l_t must stay this share below its limit, which is far more than rounding can add.
const roundingShare = 1e-9

// Envelope is the proved limit of l_t over a table's grid. It is not safe for concurrent use.
type Envelope struct {
	limits
	strides []int
	nodes   int
}

// New takes a table and its spec.
func New(s spec.Spec, table *lut.Table) *Envelope {
	s.Axes = table.Meta().Axes
	e := &Envelope{limits: newLimits(s, table), nodes: table.Len(), strides: make([]int, len(s.Axes))}
	stride := 1
	for a, axis := range slices.Backward(s.Axes) {
		e.strides[a], stride = stride, stride*len(axis.Values)
	}
	return e
}

// Limit returns the largest l_t that is proved at a node, or None.
func (e *Envelope) Limit(node int) float64 {
	point := lut.Coordinates(e.spec.Axes, node)
	return e.limit(box{point, point}).lt
}

// Fit returns an l_t for each node that is at most the wished one, or None. Every l_t that is interpolated among
// nodes without None is proved.
func (e *Envelope) Fit(ctx context.Context, wished []float64) ([]float64, error) {
	f := fitting{Envelope: e, lts: make([]float64, e.nodes), seen: map[face]bool{}}
	for i, lt := range wished {
		if f.lts[i] = lt; lt != None {
			f.lts[i] = min(lt, e.Limit(i))
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	for i := range e.nodes {
		if cell, whole := e.cellAt(i); whole {
			f.fitFace(cell)
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	return f.lts, nil
}

// face is a cell of the grid, or a side, an edge or a corner of one. It reaches from a node to the next breakpoint
// on each free axis. Only axes that bear on the proof are ever free: along the others the limit is the same, so
// whatever lies between two proved settings is proved.
type face struct {
	first int
	free  lut.AxisSet
}

func (e *Envelope) position(node, axis int) int {
	return node / e.strides[axis] % len(e.spec.Axes[axis].Values)
}

// cellAt reports false for a node at the upper end of an axis, where no cell starts.
func (e *Envelope) cellAt(node int) (cell face, whole bool) {
	cell.first = node
	for _, a := range e.bearing {
		if e.position(node, a) == len(e.spec.Axes[a].Values)-1 {
			return cell, false
		}
		cell.free |= 1 << a
	}
	return cell, true
}

func (e *Envelope) nodesOf(f face) []int {
	nodes := []int{f.first}
	for _, a := range e.bearing {
		for i := range len(nodes) {
			if f.free.Has(a) {
				nodes = append(nodes, nodes[i]+e.strides[a])
			}
		}
	}
	return nodes
}

// weights returns the part that each of a face's nodes has in a point, in the order of nodesOf.
func (e *Envelope) weights(f face, whole box, point []float64) []float64 {
	weights := []float64{1}
	for _, a := range e.bearing {
		if !f.free.Has(a) {
			continue
		}
		far := (point[a] - whole.low[a]) / (whole.high[a] - whole.low[a])
		for i := range len(weights) {
			weights = append(weights, weights[i]*far)
			weights[i] *= 1 - far
		}
	}
	return weights
}

// fitting is a Fit in progress. Values only fall, so a face that has been fitted stays so.
type fitting struct {
	*Envelope
	lts  []float64
	seen map[face]bool
}

// demand says that the l_t which some weights interpolate must be within a limit.
type demand struct {
	weights []float64
	limit   boxLimit
}

// fitFace fits a face, or if a node of it has no proof, those of its sides that do without that node.
func (f *fitting) fitFace(at face) {
	if at.free == 0 || f.seen[at] {
		return
	}
	f.seen[at] = true
	nodes := f.nodesOf(at)
	if !slices.ContainsFunc(nodes, func(i int) bool { return f.lts[i] == None }) {
		whole := box{lut.Coordinates(f.spec.Axes, nodes[0]), lut.Coordinates(f.spec.Axes, nodes[len(nodes)-1])}
		if demands, provable := f.demands(at, nodes, whole, whole, 0); provable {
			f.meet(nodes, demands)
			return
		}
		// Some plant between the nodes has no proof. The node that is nearest to having none takes the blame.
		f.lts[slices.MinFunc(nodes, func(i, j int) int { return cmp.Compare(f.Limit(i), f.Limit(j)) })] = None
	}
	for _, a := range f.bearing {
		if at.free.Has(a) {
			f.fitFace(face{at.first, at.free &^ (1 << a)})
			f.fitFace(face{at.first + f.strides[a], at.free &^ (1 << a)})
		}
	}
}

// demands returns what a part of a face asks of its nodes, and does not get yet.
func (f *fitting) demands(at face, nodes []int, whole, part box, depth int) (unmet []demand, provable bool) {
	limit := f.limit(part)
	for _, corner := range f.corners(part) {
		if d := (demand{f.weights(at, whole, corner), limit}); f.excess(nodes, d) > 0 {
			unmet = append(unmet, d)
		}
	}
	if unmet == nil {
		return nil, true
	}
	halves := f.halve(part, depth)
	if halves == nil {
		return unmet, limit.lt != None
	}
	unmet = nil
	for _, half := range halves {
		more, provable := f.demands(at, nodes, whole, half, depth+1)
		if !provable {
			return nil, false
		}
		unmet = append(unmet, more...)
	}
	return unmet, true
}

// excess is how far an interpolated l_t is above its limit. It is 0 or less if the demand is met.
func (f *fitting) excess(nodes []int, d demand) float64 {
	var sum, highest float64
	for k, node := range nodes {
		if sum += float64(d.weights[k] * f.lts[node]); d.weights[k] > 0 {
			highest = max(highest, f.lts[node])
		}
	}
	if highest <= d.limit.lt { // no interpolation exceeds its nodes
		return 0
	}
	return sum - float64(d.limit.lt*(1-roundingShare))
}

// meet takes the gravest demand first, since meeting it often meets the others. It lowers those nodes most which are
// high and near.
func (f *fitting) meet(nodes []int, demands []demand) {
	slices.SortStableFunc(demands, func(a, b demand) int { return cmp.Compare(f.excess(nodes, b), f.excess(nodes, a)) })
	for _, d := range demands {
		for excess := f.excess(nodes, d); excess > 0; excess = f.excess(nodes, d) {
			effect := 0.0
			for k, node := range nodes {
				effect += float64(d.weights[k] * d.weights[k] * f.lts[node])
			}
			for k, node := range nodes {
				if cut := float64(excess * d.weights[k] * f.lts[node] / effect); cut > 0 {
					f.lts[node] = lowered(f.lts[node], cut, decimal.Quantum(d.limit.deadline))
				}
			}
		}
	}
}

// lowered takes at least a cut from an l_t, and rounds down to a value that reads well.
func lowered(lt, cut, quantum float64) float64 {
	lower := decimal.Round(math.Floor((lt-cut)/quantum)*quantum, quantum)
	if lower >= lt {
		lower = decimal.Round(lt-quantum, quantum)
	}
	return max(lower, 0)
}
