package regret

import (
	"context"
	"math"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// MissSlack is how far above its bound on misses a table may be between its nodes, at 99% of the points.
// A node keeps the bound itself, but the share missed grows exponentially with an error in l_t.
const MissSlack = 1.5

// measureMiss measures the share of updates that the probe's answer misses, on traffic that the search did not see.
func (p prober) measureMiss(ctx context.Context, pr *probe, simulator *sim.Simulator, table *lut.Table) error {
	// A share is known well enough once its standard error is this part of it, or of the bound.
	const relativeError = 0.06
	bound := p.options.MaxMiss
	if pr.miss, pr.excused = 0, false; bound == 0 {
		return nil
	}
	flagged := table.Lookup(pr.point).Status == param.Unmet
	if pr.excused = flagged && pr.best.Verdict != search.Kept; pr.excused {
		return nil
	}
	most := sim.UsefulReps(simulator.Plant(), simulator.Window(), search.MostRepsForBound(simulator, bound, p.options.Precision))
	if simulator.Plant().Recording != nil {
		most = min(most, sim.Lanes) // more would not tell what the recording does not hold
	}
	var tallies []sim.Tally
	var miss sim.Share
	for reps := min(sim.Lanes, most); ; reps *= 2 {
		var runs []sim.Run
		for rep := len(tallies); rep < reps; rep++ {
			runs = append(runs, sim.Run{Setting: pr.answer, Rep: pr.firstRep + measuringReps + int64(rep)})
		}
		more, err := simulator.Run(ctx, runs)
		if err != nil {
			return err
		}
		tallies = append(tallies, more...)
		miss = simulator.MissAsDrawn(tallies)
		if pr.miss = miss.Value / bound; miss.High <= bound || miss.High-miss.Low <= 4*relativeError*max(miss.Value, bound) || miss.Low > 2*MissSlack*bound || reps >= most {
			break
		}
	}
	switch searched := pr.best.Runs > 0; {
	case searched || !flagged:
	case pr.miss > 1:
		return p.excuseIfUnmet(ctx, pr, simulator)
	case miss.High > bound: // too little traffic to tell, as the table says
		pr.miss, pr.excused = 0, true
	}
	return nil
}

// excuseIfUnmet makes up for the search that a probe was spared.
func (p prober) excuseIfUnmet(ctx context.Context, pr *probe, simulator *sim.Simulator) (err error) {
	if pr.best, err = search.Run(ctx, simulator, pr.firstRep, pr.answer, p.options); pr.best.Verdict != search.Kept {
		pr.miss, pr.excused = 0, true
	}
	return err
}

// audit sums up the misses, and measures the best single setting at the same points.
func (p prober) audit(ctx context.Context, probes []*probe) (*lut.Audit, error) {
	var a lut.Audit
	if p.options.MaxMiss > 0 {
		held := slices.DeleteFunc(slices.Clone(probes), func(pr *probe) bool { return pr.excused })
		a.Keepable = len(held)
		_, a.MissP99, a.MissMax = spread(held, func(pr *probe) float64 { return pr.miss })
	}
	if p.missesOnly {
		return &a, nil
	}
	single := bestSingle(probes, p.options.MaxMiss > 0)
	copies := make([]*probe, len(probes))
	for i, pr := range probes {
		copies[i] = new(*pr)
	}
	err := p.each(ctx, copies, func(ctx context.Context, pr *probe, plant sim.Plant, simulator *sim.Simulator) error {
		setting := single
		setting.LT = min(setting.LT, plant.ShortestDeadline())
		return p.remeasureRegret(ctx, pr, simulator, setting, p.options.Precision)
	})
	a.SingleLT, a.SingleLE = single.LT, single.LE
	a.SingleMean, a.SingleP99, a.SingleMax = spread(copies, func(pr *probe) float64 { return pr.regret })
	return &a, err
}

// bestSingle picks, by the curves that the searches saw, the setting with the least mean regret. Under
// a bound its l_t must keep that at 99% of the points where any does, as the table must.
func bestSingle(probes []*probe, bounded bool) sim.Setting {
	const tried = 100
	var limits []float64
	for _, pr := range probes {
		if bounded && pr.best.Verdict == search.Kept {
			limits = append(limits, pr.best.KeptUpTo)
		}
	}
	slices.Sort(limits)
	limit := math.Inf(1)
	if limits != nil {
		limit = limits[len(limits)/100]
	}
	single := probes[0].best.Setting
	leastLT, leastLE := math.Inf(1), math.Inf(1)
	for _, from := range probes[:min(tried, len(probes))] {
		setting := from.best.Setting
		setting.LT = min(setting.LT, limit)
		var byLT, byLE float64
		for _, pr := range probes {
			lt, le := pr.best.Losses(setting)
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
