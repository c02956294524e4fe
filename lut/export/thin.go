package export

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// Thin removes breakpoints until the export's Footprint.Bytes is at most
// maxBytes, starting with those that interpolation replaces best. Every axis
// keeps its range. Under a bound on misses it avoids raising l_t, and what was unmet stays so.
// A table that fits is returned as it is; any other result has
// its own digest, and no regret, but leaves room for one.
// A proved table that does not fit is refused, since the wider cells need a new proof: see ThinProved.
func Thin(t *lut.Table, format Format, opts Options, maxBytes int) (*lut.Table, error) {
	return ThinProved(t, format, opts, maxBytes, func(*lut.Table) (*lut.Table, error) {
		return nil, param.Invalidf("the table is proved, and thinning it needs a new proof; use regret.Thin, or allow more than %d bytes", maxBytes)
	})
}

// ThinProved is Thin for any table. If that is proved, each thinner candidate goes through prove,
// which must lower its settings, or mark its nodes unmet, until its answers are proved again.
func ThinProved(t *lut.Table, format Format, opts Options, maxBytes int, prove func(*lut.Table) (*lut.Table, error)) (*lut.Table, error) {
	full, err := Measure(t, format, opts)
	if err != nil || full.Bytes <= maxBytes {
		return t, err
	}
	order := newThinner(t).order()
	thinned := func(removals int, regret *lut.Regret) (*lut.Table, error) {
		table, err := without(t, order[:removals], regret)
		if err != nil || !t.Proved() {
			return table, err
		}
		return prove(table)
	}
	size := func(removals int) (int, error) {
		table, err := thinned(removals, &longestRegret)
		if err != nil {
			return 0, err
		}
		footprint, err := Measure(table, format, opts)
		return footprint.Bytes, err
	}
	least, err := size(len(order))
	if err != nil {
		return nil, err
	}
	if least > maxBytes {
		return nil, param.Invalidf("%d bytes are too few: as %s, the ends of the axes alone take %d; allow more, or fix an axis", maxBytes, format, least)
	}
	// Sizes need not fall steadily, but Search returns len(order) or a count that it saw to fit.
	removals := sort.Search(len(order), func(removals int) bool {
		bytes, err := size(removals)
		return err == nil && bytes <= maxBytes
	})
	return thinned(removals, nil)
}

// These hold the place of what the caller will measure, in text formats.
var longestRegret, longestAudit = func() (lut.Regret, lut.Audit) {
	const v = -1.2345678901234567e-6
	points := int(param.Points.Max)
	return lut.Regret{Points: points, Mean: v, P99: v, Max: v, NoiseFloor: v, Bound: v},
		lut.Audit{SingleLT: v, SingleLE: v, SingleMean: v, SingleP99: v, SingleMax: v, Keepable: points, MissP99: v, MissMax: v}
}()

type breakpoint struct{ axis, index int }

func without(t *lut.Table, removed []breakpoint, regret *lut.Regret) (*lut.Table, error) {
	meta := t.Meta()
	meta.Regret, meta.Audit = regret, nil // what was measured on the full table does not hold
	if regret != nil {
		meta.Audit = &longestAudit
	}
	gone := make(map[breakpoint]bool, len(removed))
	for _, b := range removed {
		gone[b] = true
	}
	kept := []int{0} // nodes of t, over the axes so far
	for a, axis := range meta.Axes {
		var values []float64
		var indices, next []int
		for i, v := range axis.Values {
			if !gone[breakpoint{a, i}] {
				values, indices = append(values, v), append(indices, i)
			}
		}
		for _, node := range kept {
			for _, i := range indices {
				next = append(next, node*len(axis.Values)+i)
			}
		}
		meta.Axes[a].Values, kept = values, next
	}
	nodes := make([]lut.Node, len(kept))
	for i, node := range kept {
		nodes[i] = t.Node(node)
		nodes[i].Proved = false // that proof was for the smaller cells
	}
	thin := newShape(meta.Axes, -1, 0)
	for node := range t.Len() {
		if unmet(t.Node(node)) {
			thin.keepUnmet(nodes, t.Coordinates(node))
		}
	}
	return lut.New(meta, nodes)
}

// keepUnmet makes a point read as unmet. Unless a node around it is so, it marks the nearest.
func (s *shape) keepUnmet(nodes []lut.Node, point []float64) {
	corners := []int{0} // the nearest first
	for a, axis := range s.axes {
		near, onBreakpoint := slices.BinarySearch(axis.Values, point[a])
		far := near - 1
		if !onBreakpoint && point[a]-axis.Values[far] < axis.Values[near]-point[a] {
			near, far = far, near
		}
		for i, corner := range corners {
			if corners[i] += near * s.strides[a]; !onBreakpoint {
				corners = append(corners, corner+far*s.strides[a])
			}
		}
	}
	if !slices.ContainsFunc(corners, func(node int) bool { return unmet(nodes[node]) }) {
		nodes[corners[0]].Status = param.Unmet
	}
}

// thinner estimates losses along one axis at a time, against the full table.
type thinner struct {
	table *lut.Table
	shape
	bounded bool
	shares  [][]float64 // of each axis' range, for each breakpoint
}

func newThinner(t *lut.Table) *thinner {
	th := &thinner{table: t, shape: shapeOf(t), bounded: bounded(t)}
	for _, axis := range th.axes {
		th.shares = append(th.shares, sharesOf(axis.Values))
	}
	return th
}

// sharesOf divides an axis among its breakpoints. If they are spaced by ratios,
// every decade counts alike, as it does when regret is measured.
func sharesOf(v []float64) []float64 {
	last := len(v) - 1
	if last == 0 {
		return []float64{1}
	}
	median := (v[last/2] + v[len(v)/2]) / 2
	byRatio := v[0] > 0 && v[last] >= 10*v[0] && median-math.Sqrt(v[0]*v[last]) < (v[0]+v[last])/2-median
	shares, total := make([]float64, len(v)), 0.0
	for i := range v {
		below, above := v[max(i-1, 0)], v[min(i+1, last)]
		if shares[i] = above - below; byRatio {
			shares[i] /= math.Sqrt(above * below)
		}
		total += shares[i]
	}
	for i := range shares {
		shares[i] /= total
	}
	return shares
}

// order lists every inner breakpoint, by least loss for the bytes it saves.
func (th *thinner) order() (order []breakpoint) {
	queues := make([]*removalQueue, len(th.axes))
	for a := range queues {
		queues[a] = newRemovalQueue(len(th.axes[a].Values), func(low, high int) float64 { return th.gapLoss(a, low, high) })
	}
	for {
		best, bestPrice := -1, math.Inf(1)
		for a, queue := range queues {
			// One of n breakpoints holds 1/n of the nodes.
			if queue.Len() > 0 {
				if price := queue.cheapest() * float64(queue.Len()+2); best < 0 || price < bestPrice {
					best, bestPrice = a, price
				}
			}
		}
		if best < 0 {
			return order
		}
		order = append(order, breakpoint{best, queues[best].remove()})
	}
}

// gapLoss estimates the mean regret of bridging axis a from breakpoint low to high.
func (th *thinner) gapLoss(a, low, high int) float64 {
	const maxSamples = 2048
	values, stride := th.axes[a].Values, th.strides[a]
	lines, inner := th.table.Len()/len(values), high-low-1
	count, samples := lines*inner, min(lines*inner, maxSamples)
	random := rand.NewPCG(1, 1)
	var sum float64
	for k := range samples {
		if samples < count {
			k = int(random.Uint64() % uint64(count))
		}
		line, i := k/inner, low+1+k%inner
		start := line/stride*stride*len(values) + line%stride
		node, near, far := start+i*stride, th.table.Node(start+low*stride), th.table.Node(start+high*stride)
		w := (values[i] - values[low]) / (values[high] - values[low])
		loss := settingLoss(th.table.Node(node), mix(near.LT, far.LT, w), mix(near.LE, far.LE, w), th.deadlineAt(node))
		if th.bounded {
			loss += float64(boundLoss(th.table.Node(node), near, far, w, th.deadlineAt(node)))
		}
		for b, shares := range th.shares {
			loss *= shares[th.position(node, b)]
		}
		sum += float64(loss)
	}
	return sum * float64(count) / float64(max(samples, 1))
}

// The conversions of products in this file forbid fused multiply-adds, so that
// every processor thins alike.
func mix(near, far, w float64) float64 { return near + float64(w*(far-near)) }

// settingLoss ranks, without simulating, the V that a node loses under another
// setting. V has a peak at the best one, so the loss is quadratic in the miss.
func settingLoss(best lut.Node, lt, le, deadline float64) float64 {
	// Too long an l_t falls off a cliff. A short one, or a wrong l_e, goes down a ramp.
	const ramp = 0.3
	miss := (lt - best.LT) / deadline
	loss := float64(miss * miss)
	if miss < 0 {
		loss = float64(ramp * loss)
	}
	if best.LE > 0 {
		miss = (le - best.LE) / max(le, best.LE)
		loss += float64(ramp * miss * miss)
	}
	// The setting matters little where nearly everything is lost, or nearly nothing.
	const leastAtStake = 0.001
	return loss * best.V * max(1-best.V, leastAtStake)
}

// boundLoss ranks what bridging a node does to a bound on misses. That holds only up to
// the node's l_t, so a rise counts in full and not squared, which puts 1% of the deadline
// before any fall of 35%.
func boundLoss(node, near, far lut.Node, w, deadline float64) float64 {
	const widening = 0.01 // an unmet region that grows is as bad as such a rise
	loss := max(mix(near.LT, far.LT, w)-node.LT, 0) / deadline
	if unmet(node) != (unmet(near) || unmet(far)) {
		loss += widening
	}
	return loss
}
