package regret

import (
	"math"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/internal/decimal"
)

const (
	// A round of refinement grows the table by at most this factor, before it looks again.
	roundGrowth = 1.6
	// A fault below this is no reason to split.
	harmlessShare = 0.35
	// Halving an interval quarters the error of interpolation across it.
	errorAfterSplit = 0.25
)

// suspect is a probe with a high fault, and the part that each axis has in its error.
type suspect struct {
	fault     float64
	intervals []int
	blame     []float64 // sums to 1 at first, and shrinks as intervals are split
}

// planSplits returns a finer grid of at most budget nodes, or nil if no split that fits would help.
//
// A breakpoint adds a whole plane of nodes, so each step takes the one that
// removes the most excess fault for each node that it adds.
func planSplits(table *lut.Table, probes []*probe, fault func(*probe) float64, budget int) []lut.Axis {
	axes := table.Meta().Axes
	var suspects []suspect
	for _, pr := range probes {
		if fault(pr) > harmlessShare {
			suspects = append(suspects, newSuspect(table, axes, pr, fault(pr)))
		}
	}

	finer, nodes := table.Meta().Axes, table.Len()
	for float64(nodes) < roundGrowth*float64(table.Len()) && excessShare(suspects) > 0.005*float64(len(probes)) || nodes == table.Len() {
		bestAxis, bestInterval, bestYield := 0, 0, 0.0
		for a, axis := range axes {
			plane := nodes / len(finer[a].Values)
			if nodes+plane > budget || len(finer[a].Values) == lut.MaxBreakpoints {
				continue
			}
			for i, gain := range gains(suspects, a, len(axis.Values)) {
				if yield := gain / float64(plane); yield > bestYield && splittable(axis, i, finer[a]) {
					bestAxis, bestInterval, bestYield = a, i, yield
				}
			}
		}
		if bestYield == 0 {
			break
		}
		values := finer[bestAxis].Values
		nodes += nodes / len(values)
		finer[bestAxis].Values = slices.Sorted(slices.Values(append(values, middle(axes[bestAxis], bestInterval))))
		for _, s := range suspects {
			if s.intervals[bestAxis] == bestInterval {
				s.blame[bestAxis] *= errorAfterSplit
			}
		}
	}
	if nodes == table.Len() {
		return nil
	}
	return finer
}

// remaining predicts the fault after the splits so far, and after relief more of the blame is gone.
func (s suspect) remaining(relief float64) float64 {
	left := -relief
	for _, blame := range s.blame {
		left += blame
	}
	return s.fault * math.Abs(left) * math.Sqrt(math.Abs(left))
}

// excessShare counts the suspects that are still predicted to be near the bound or above.
func excessShare(suspects []suspect) (count float64) {
	for _, s := range suspects {
		if s.remaining(0) > guideMargin {
			count++
		}
		if s.remaining(0) > outlierFactor {
			return math.Inf(1)
		}
	}
	return count
}

// gains returns, for each interval of an axis, how much excess fault a split would remove.
func gains(suspects []suspect, axis, breakpoints int) []float64 {
	// The square root keeps one bad point from outweighing many that are just above the bound.
	excess := func(fault float64) float64 { return math.Sqrt(max(fault, harmlessShare)) }
	gains := make([]float64, breakpoints-1)
	for _, s := range suspects {
		if s.blame[axis] > 0 {
			gains[s.intervals[axis]] += excess(s.remaining(0)) - excess(s.remaining(s.blame[axis]*(1-errorAfterSplit)))
		}
	}
	return gains
}

func splittable(axis lut.Axis, interval int, finer lut.Axis) bool {
	_, present := slices.BinarySearch(finer.Values, middle(axis, interval))
	return !present
}

// middle is a round number near the middle of an interval, or one of its ends if it cannot be split.
func middle(axis lut.Axis, interval int) float64 {
	low, high := axis.Values[interval], axis.Values[interval+1]
	switch {
	case axis.Def().Integer():
		return math.Floor((low + high) / 2)
	case high-low < 1e-6*high || (low+high)/2 < axis.Def().Min:
		return low
	}
	return min(max(decimal.Round((low+high)/2, 1000*decimal.Quantum(high-low)), low), high)
}

// newSuspect shares a probe's error among the axes by how much the table bends along each of them there.
func newSuspect(table *lut.Table, axes []lut.Axis, pr *probe, fault float64) suspect {
	s := suspect{fault: fault, intervals: make([]int, len(axes)), blame: make([]float64, len(axes))}
	tuned := func(answer lut.Answer) float64 { return answer.LT }
	if lt, le := pr.loss(pr.answer); le > lt && pr.miss <= 1 {
		tuned = func(answer lut.Answer) float64 { return answer.LE }
	}
	total := 0.0
	for a, axis := range axes {
		x, i := axis.Values, intervalOf(axis.Values, pr.point[a])
		if s.intervals[a] = i; len(x) == 1 {
			continue
		}
		moved := slices.Clone(pr.point)
		along := func(breakpoint int) float64 {
			moved[a] = x[breakpoint]
			return tuned(table.Lookup(moved))
		}
		slope := func(interval int) float64 {
			return (along(interval+1) - along(interval)) / (x[interval+1] - x[interval])
		}
		// A step hides from the neighbours' slopes, and a two-point axis has none: so the interval's own slope counts a little too.
		bend := math.Abs(slope(i))/4 + 1e-9/(x[i+1]-x[i])
		for _, neighbour := range []int{i - 1, i + 1} {
			if neighbour >= 0 && neighbour < len(x)-1 {
				width := x[i+1] - x[i]
				bend += math.Abs(slope(neighbour)-slope(i)) * width / (width + x[neighbour+1] - x[neighbour])
			}
		}
		s.blame[a] = bend * (pr.point[a] - x[i]) * (x[i+1] - pr.point[a]) / (x[i+1] - x[i])
		total += s.blame[a]
	}
	for a := range s.blame {
		if total > 0 {
			s.blame[a] /= total
		}
	}
	return s
}
