package regret

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ltune/ltune/optimize/internal/decimal"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
)

// MissSlack is how far above its bound on misses a table may be between its nodes, at 99% of the points.
// A node keeps the bound itself, but the share missed grows exponentially with an error in l_t.
const MissSlack = 1.5

const (
	// A share near its limit is known well enough once its standard error is this part of it.
	relativeError = 0.06
	// The settings between an answer and the nearest one that would gain much are this many, with that one.
	rungs = 3
)

// misses runs ascending settings on the same traffic, until the last one's share of misses is known well enough or the
// budget is spent. It uses traffic that no search has seen, and none at all for what is proved.
func (p prober) misses(
	ctx context.Context, pr *probe, at site, settings []sim.Setting, enough func(last sim.Share) bool,
) ([]sim.Share, error) {
	shares, last := make([]sim.Share, len(settings)), len(settings)-1
	if at.test != nil && at.test.Holds(settings[last]) {
		return shares, nil
	}
	sparing := func(simulator *sim.Simulator, setting sim.Setting) *sim.Simulator {
		if at.test == nil {
			return simulator
		}
		return simulator.Sparing(at.test.Safe(setting))
	}
	simulator := search.ForMisses(sparing(at.simulator, settings[last]), p.options.MaxMiss)
	most := search.MostRepsForBound(simulator, p.options.MaxMiss, p.options.Precision)
	tallies := make([][]sim.Tally, len(settings))
	for have, reps := 0, firstMeasuring; ; have, reps = reps, reps+max(reps/2, firstMeasuring) {
		more, err := simulator.Replicate(ctx, settings, pr.firstRep+measuringReps+int64(have), reps-have)
		if err != nil {
			return nil, err
		}
		for i := range settings {
			tallies[i] = append(tallies[i], more[i]...)
		}
		// More replications would not tell what a recording does not hold.
		if enough(simulator.Miss(tallies[last])) || reps >= most || at.plant.Recording != nil {
			break
		}
	}
	for i, setting := range settings {
		shares[i] = sparing(simulator, setting).Miss(tallies[i])
	}
	return shares, nil
}

// missOf measures one setting until it is clearly within the slack, clearly beyond it, or precisely known.
func (p prober) missOf(ctx context.Context, pr *probe, at site, setting sim.Setting) (sim.Share, error) {
	limit := MissSlack * p.options.MaxMiss
	shares, err := p.misses(ctx, pr, at, []sim.Setting{setting}, func(miss sim.Share) bool {
		return miss.High <= limit || miss.Low > limit || miss.High-miss.Low <= 4*relativeError*miss.Value
	})
	if err != nil {
		return sim.Share{}, err
	}
	return shares[0], nil
}

// measureMiss measures the share of updates that the probe's answer misses. flagged says that the table calls it Unmet.
func (p prober) measureMiss(ctx context.Context, pr *probe, at site, flagged bool) error {
	bound := p.options.MaxMiss
	if pr.miss, pr.excused = 0, flagged && pr.best.Verdict != search.Kept; pr.excused || bound == 0 {
		return nil
	}
	miss, err := p.missOf(ctx, pr, at, pr.answer)
	if err != nil {
		return err
	}
	switch pr.miss = miss.Value / bound; {
	case !flagged || pr.searched || miss.High <= bound:
	case p.missesOnly && pr.miss <= 1: // too little traffic to tell, as the table says
		pr.miss, pr.excused = 0, true
	default:
		if err = p.searchWhole(ctx, pr, at); pr.best.Verdict != search.Kept {
			pr.miss, pr.excused = 0, true
		}
	}
	return err
}

// smallRegret is the regret up to which a point needs no whole search.
func (p prober) smallRegret() float64 {
	return cmp.Or(guideMargin*p.spec.MaxRegret, 2*p.options.Precision)
}

// assessNearby measures the regret of an answer that keeps the bound, and reports whether it has shown that to be
// small. It searches without the bound, which is cheap. If a higher l_t gains much there, the bound must forbid it.
func (p prober) assessNearby(ctx context.Context, pr *probe, at site) (settled bool, err error) {
	free, small := p.options, p.smallRegret()
	free.MaxMiss = 0
	if pr.best, err = search.Run(ctx, at.simulator, pr.firstRep, pr.answer, free); err != nil {
		return false, err
	}
	if pr.best.KeptUpTo = pr.answer.LT; p.takeLead(pr) {
		return true, nil
	}
	if far, found := pr.gaining(small, at.plant); found {
		// The curve can have another peak below the answer, and l_e can be at fault.
		if lt, le := pr.best.Losses(pr.answer); lt-pr.leastLossUpTo(pr.answer.LT)+le > small/2 {
			return false, nil
		}
		if pr.best.Setting, pr.edgeKnown, err = p.edgeBefore(ctx, pr, at, far); !pr.edgeKnown || err != nil {
			return false, err
		}
		pr.best.KeptUpTo = pr.best.Setting.LT
	}
	err = p.measure(ctx, pr, at, pr.answer)
	return pr.regret <= small, err
}

// gaining returns the lowest l_t above the answer's that gains some V, by the curve that the search saw.
func (pr *probe) gaining(gain float64, plant sim.Plant) (far sim.Setting, found bool) {
	const steps = 256
	far, from, to := pr.answer, pr.answer.LT, pr.best.Setting.LT
	own, _ := pr.best.Losses(pr.answer)
	for step := 1.0; step <= steps && to > from; step++ {
		share := step / steps // squared, since the curve is often steep at the answer
		far.LT = min(decimal.Round(from+float64((to-from)*share*share), decimal.Quantum(plant.ShortestDeadline())), to)
		if loss, _ := pr.best.Losses(far); own-loss >= gain {
			return far, true
		}
	}
	return far, false
}

func (pr *probe) leastLossUpTo(lt float64) float64 {
	const steps = 32
	least := math.Inf(1)
	for step := range steps + 1 {
		loss, _ := pr.best.Losses(sim.Setting{LT: lt * float64(step) / steps})
		least = min(least, loss)
	}
	return least
}

// edgeBefore shows that a setting above the answer breaks the bound, and returns the one between the two at which the
// bound is reached. It gives up as soon as that setting seems to keep the bound.
func (p prober) edgeBefore(ctx context.Context, pr *probe, at site, far sim.Setting) (_ sim.Setting, found bool, _ error) {
	bound, quantum := p.options.MaxMiss, decimal.Quantum(at.plant.ShortestDeadline())
	ladder := slices.Repeat([]sim.Setting{far}, rungs)
	for i := range rungs - 1 {
		ladder[i].LT = decimal.Round(pr.answer.LT+(far.LT-pr.answer.LT)*float64(i+1)/rungs, quantum)
	}
	shares, err := p.misses(ctx, pr, at, ladder, func(miss sim.Share) bool {
		return miss.Low > bound || miss.High <= MissSlack*bound && miss.Value <= bound ||
			miss.High-miss.Low <= 4*relativeError*miss.Value
	})
	if err != nil || shares[rungs-1].Low <= bound {
		return far, false, err
	}
	edge, below := pr.answer, pr.miss*bound
	for i, rung := range ladder {
		if shares[i].Value > bound {
			edge.LT = decimal.Round(edge.LT+float64((rung.LT-edge.LT)*reach(below, shares[i].Value, bound)), quantum)
			break
		}
		edge, below = rung, shares[i].Value
	}
	return edge, true, nil
}

// reach says how far from one share toward a larger one a bound lies, the logarithm being about linear in l_t.
// From a share of 0 nothing can be said, so it takes the far end, which errs toward more regret.
func reach(from, to, bound float64) float64 {
	switch {
	case from == 0:
		return 1
	case from >= bound:
		return 0
	}
	return float64(float32(math.Log(bound/from) / math.Log(to/from))) // float32 sheds a last bit that varies by CPU
}
