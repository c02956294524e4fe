package regret

import (
	"context"
	"math"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
)

// promised leaves out the probes at which a proved table says Unmet. There is no best proved setting to compare with.
func (p prober) promised(probes []*probe) []*probe {
	return slices.DeleteFunc(slices.Clone(probes), func(pr *probe) bool { return p.options.Proved && pr.excused })
}

// audit sums up the misses, and measures the best single setting at the same points.
func (p prober) audit(ctx context.Context, table *lut.Table, probes []*probe) (*lut.Audit, error) {
	var a lut.Audit
	if p.options.MaxMiss > 0 {
		held := slices.DeleteFunc(slices.Clone(probes), func(pr *probe) bool { return pr.excused })
		a.Keepable = len(held)
		_, a.MissP99, a.MissMax = spread(held, func(pr *probe) float64 { return pr.miss })
	}
	if p.missesOnly || len(probes) == 0 {
		return &a, nil
	}
	copies := make([]*probe, len(probes))
	for i, pr := range probes {
		copies[i] = new(*pr)
	}
	limit, err := p.singleLimit(ctx, table, copies)
	if err != nil {
		return nil, err
	}
	single := bestSingle(copies, limit)
	err = p.each(ctx, copies, func(ctx context.Context, pr *probe, at *site) error {
		return p.remeasureRegret(ctx, pr, at, within(single, at.plant), p.options.Precision)
	})
	a.SingleLT, a.SingleLE = single.LT, single.LE
	a.SingleMean, a.SingleP99, a.SingleMax = spread(copies, func(pr *probe) float64 { return pr.regret })
	return &a, err
}

func within(setting sim.Setting, plant sim.Plant) sim.Setting {
	setting.LT = min(setting.LT, plant.ShortestDeadline())
	return setting
}

// singleLimit returns the highest l_t that a single setting may have. It is held to what the table is held to:
// a proof wherever the table has one, or the bound at 99% of the points where any setting keeps that.
func (p prober) singleLimit(ctx context.Context, table *lut.Table, probes []*probe) (float64, error) {
	switch {
	case p.options.Proved:
		return largestConstant(ctx, p.spec, table)
	case p.options.MaxMiss == 0:
		return math.Inf(1), nil
	}
	// Where the answer needed no more, the bound is known to hold only up to the answer.
	tried := bestSingle(probes, lowestEdge(probes))
	untried := slices.DeleteFunc(slices.Clone(probes), func(pr *probe) bool {
		return pr.edgeKnown || tried.LT <= pr.best.KeptUpTo
	})
	if len(untried) == 0 {
		return tried.LT, nil
	}
	err := p.each(ctx, untried, func(ctx context.Context, pr *probe, at *site) error {
		miss, err := p.missOf(ctx, pr, at, within(tried, at.plant))
		if err != nil || miss.Value <= p.options.MaxMiss {
			return err
		}
		return p.searchWhole(ctx, pr, at)
	})
	return min(tried.LT, lowestEdge(probes)), err
}

// lowestEdge is the l_t that keeps the bound at 99% of the probes, as far as their edges are known.
func lowestEdge(probes []*probe) float64 {
	var edges []float64
	for _, pr := range probes {
		switch {
		case !pr.edgeKnown:
			edges = append(edges, math.Inf(1))
		case pr.best.Verdict == search.Kept:
			edges = append(edges, pr.best.KeptUpTo)
		}
	}
	if edges == nil {
		return math.Inf(1)
	}
	slices.Sort(edges)
	return edges[len(edges)/100]
}

// bestSingle picks, by the curves that the searches saw, the setting with the least mean regret.
func bestSingle(probes []*probe, limit float64) sim.Setting {
	const tried = 100
	single := probes[0].best.Setting
	leastLT, leastLE := math.Inf(1), math.Inf(1)
	for _, from := range probes[:min(tried, len(probes))] {
		setting := from.best.Setting
		setting.LT = min(setting.LT, limit)
		var byLT, byLE float64
		for _, pr := range probes {
			lt, le := pr.loss(setting)
			byLT, byLE = byLT+lt, byLE+le
		}
		if byLT < leastLT {
			single.LT, leastLT = setting.LT, byLT
		}
		if byLE < leastLE {
			single.LE, leastLE = setting.LE, byLE
		}
	}
	return single
}
