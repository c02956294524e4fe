package regret

import (
	"cmp"
	"context"
	"math"

	"github.com/ltune/ltune/optimize/internal/decimal"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
)

const (
	// The best setting is one that a search could confirm: its interval must fit within the bound after this many times
	// the usual budget, as a search spends where V is steep. That leaves at least leastRoom below the bound.
	greatEffort, leastRoom = 16, 0.05
	// Between two settings whose misses differ by at most this factor, their logarithm is taken as linear in l_t.
	// So it is for up to farthest times the distance beyond them.
	linearRatio, farthest = 4, 3
	// The step toward an edge grows by this factor until it is passed.
	stride = 4
	// An edge that is not found in this many steps is left to a whole search.
	mostSteps = 40
)

// smallRegret is the regret below which a point is clearly no reason to refine.
func (p prober) smallRegret() float64 {
	return cmp.Or(guideMargin*p.spec.MaxRegret, 2*p.options.Precision)
}

// assessNearby measures the regret of an answer under a bound on misses, and reports false if that needs a whole search.
// It searches without the bound, which is cheap. Only if that gains anything does it look for the bound's edge.
func (p prober) assessNearby(ctx context.Context, pr *probe, at *site) (settled bool, err error) {
	free := p.options
	free.MaxMiss = 0
	if pr.best, err = search.Run(ctx, at.simulator, pr.firstRep, pr.answer, free); err != nil {
		return false, err
	}
	pr.best.KeptUpTo = pr.answer.LT
	kept := pr.fault(0) <= guideMargin
	if kept && p.takeLead(pr) {
		return true, nil
	}
	var stderr float64
	if !kept || pr.gain(pr.best.Setting.LT) > p.smallRegret()/2 && pr.best.Setting.LT > pr.answer.LT {
		var edge float64
		if edge, stderr, pr.edgeKnown, err = p.findEdge(ctx, pr, at, kept); !pr.edgeKnown || err != nil {
			return false, err
		}
		pr.best.KeptUpTo, pr.edgeKnown = edge, edge < max(pr.best.Setting.LT, pr.answer.LT)
		pr.best.Setting.LT = pr.bestUpTo(edge, p.options.Precision)
	}
	err = p.measure(ctx, pr, at, pr.answer)
	pr.stderr = math.Sqrt(float64(pr.stderr*pr.stderr) + float64(stderr*stderr))
	return true, err
}

// gain is how much more V than the answer's an l_t has, by the curve that the search saw.
func (pr *probe) gain(lt float64) float64 {
	own, _ := pr.best.Losses(pr.answer)
	other, _ := pr.best.Losses(sim.Setting{LT: lt})
	return own - other
}

// bestUpTo returns the best l_t up to an edge. V usually rises all the way there, but can have a peak before it.
func (pr *probe) bestUpTo(edge, precision float64) float64 {
	const steps = 32
	best := min(edge, pr.best.Setting.LT)
	for step := range steps {
		if lt := edge * float64(step) / steps; pr.gain(lt) > pr.gain(best)+precision {
			best = lt
		}
	}
	return best
}

// firstStep returns the distance from the answer at which V has changed by some amount, upward or downward.
func (pr *probe) firstStep(change, toward float64) float64 {
	const steps = 256
	for step := 1.0; step < steps; step++ {
		share := step / steps // squared, since the curve is often steep at the answer
		if distance := float64((toward - pr.answer.LT) * share * share); math.Abs(pr.gain(pr.answer.LT+distance)) >= change {
			return math.Abs(distance)
		}
	}
	return math.Abs(toward - pr.answer.LT)
}

// findEdge returns the l_t at which misses reach the bound, and the standard error that this leaves in V. It moves a
// pair of settings from the answer to the edge, and runs them until the answer's regret is clear.
func (p prober) findEdge(ctx context.Context, pr *probe, at *site, kept bool) (lt, stderr float64, found bool, _ error) {
	top, quantum := max(pr.best.Setting.LT, pr.answer.LT), decimal.Quantum(at.plant.ShortestDeadline())
	snap := func(lt float64) float64 { return min(max(decimal.Round(lt, quantum), 0), top) }
	pair := bracket{low: pr.answer.LT, high: snap(pr.answer.LT + max(pr.firstStep(p.smallRegret(), top), quantum))}
	if !kept {
		pair = bracket{low: snap(pr.answer.LT - max(pr.firstStep(p.smallRegret(), 0), quantum)), high: pr.answer.LT}
	}
	for reps, step := firstMeasuring, 0; step < mostSteps && pair.low < pair.high; step++ {
		low, high := pr.best.Setting, pr.best.Setting
		low.LT, high.LT = pair.low, pair.high
		g := p.gaugeUpTo(pr, at, high)
		shares, err := g.shares(ctx, reps, low, high)
		if err != nil {
			return 0, 0, false, err
		}
		pair.below, pair.above = shares[0], shares[1]
		target, width := confirmable(p.options.MaxMiss, pair.above, reps, g.most), pair.high-pair.low
		switch {
		case pair.above.High <= target && pair.high == top:
			return top, 0, true, nil
		case pair.above.High <= target:
			pair.low, pair.high = pair.high, snap(pair.high+stride*width)
			continue
		case pair.below.Low > target:
			pair.low, pair.high = snap(pair.low-stride*width), pair.low
			continue
		}
		least, edge, most := pair.locate(target, top)
		stderr = math.Abs(pr.gain(most)-pr.gain(least)) / 4
		middle := snap(pair.low + width/2)
		switch {
		case p.isClear(pr.gain(edge), stderr) || kept && pr.gain(most) <= p.smallRegret():
			return snap(edge), stderr, true, nil
		case pair.straddles(target) && !pair.linear() && middle > pair.low && middle < pair.high:
			halved := high
			halved.LT = middle
			if shares, err = g.shares(ctx, reps, halved); err != nil {
				return 0, 0, false, err
			} else if shares[0].Value > target {
				pair.high = middle
			} else {
				pair.low = middle
			}
		case reps >= g.most:
			return 0, 0, false, nil
		default:
			reps = moreReps(reps)
		}
	}
	return 0, 0, false, nil
}

// isClear reports whether a regret is known well enough: finely, or roughly and clearly on one side of max_regret.
func (p prober) isClear(regret, stderr float64) bool {
	return stderr <= p.options.Precision/2 ||
		stderr <= max(p.smallRegret()/2, regret/8) && math.Abs(regret-p.spec.MaxRegret) > 2*stderr
}

// confirmable returns the largest share of misses that most replications could show to be within a bound, going by
// the scatter of a share that was measured on fewer.
func confirmable(bound float64, measured sim.Share, reps, most int) float64 {
	room := leastRoom
	if measured.Value > 0 {
		// The relative error of a rarer share is larger, by the root of their ratio.
		shrink := math.Sqrt(float64(reps) / float64(most) * measured.Value / bound)
		room = max(room, 2*measured.Stderr/measured.Value*shrink)
	}
	return bound / (1 + room)
}

// bracket is two values of l_t, with the shares that they miss.
type bracket struct {
	low, high    float64
	below, above sim.Share
}

func (b bracket) straddles(target float64) bool {
	return b.below.Value <= target && b.above.Low > target
}

func (b bracket) linear() bool { return b.above.Value <= linearRatio*b.below.Value }

// locate returns the l_t at which misses reach a target, between the ends of its 95% interval.
func (b bracket) locate(target, top float64) (least, edge, most float64) {
	if least, most = 0, top; b.below.High <= target {
		least = b.low
	}
	if b.above.Low > target {
		most = b.high
	}
	if !b.linear() || b.above.Value <= b.below.Value {
		return least, min(b.high, most), most // the far end errs toward more regret
	}
	// Both shares come from the same traffic, so their ratio is far more precise than either.
	rise := logRatio(b.above.Value, b.below.Value)
	at := func(factor float64) float64 {
		return b.low + float64((b.high-b.low)*logRatio(target, b.below.Value*factor)/rise)
	}
	reach := farthest * (b.high - b.low)
	if up := at(b.below.Low / b.below.Value); up <= b.high+reach {
		most = max(min(most, up), least)
	}
	if down := at(b.below.High / b.below.Value); down >= b.low-reach {
		least = min(max(least, down), most)
	}
	return least, min(max(at(1), least), most), most
}

// logRatio is rounded to a float32, which sheds a last bit that varies by CPU.
func logRatio(a, b float64) float64 { return float64(float32(math.Log(a / b))) }
