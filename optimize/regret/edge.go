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
	linearRatio, farthest = 12, 3
	// The step toward an edge grows by this factor until it is passed.
	stride = 4
	// A step in the misses is located to this share of the deadline.
	finestStep = 0.001
	// V is taken to have no peak between settings that are at most this share of the deadline apart.
	widestStep = 0.03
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
	if kept && pr.best.Setting.LT <= pr.answer.LT {
		return true, p.measure(ctx, pr, at, pr.answer)
	}
	// A rough edge will do if the regret is small even at its far end. A measurement can still show that it is not.
	unbounded := pr.best.Setting
	for _, roughly := range []bool{kept, false} {
		pr.best.Setting, pr.bestTallies = unbounded, nil
		found, err := p.findEdge(ctx, pr, at, kept, roughly)
		if found == nil || err != nil {
			return false, err
		}
		if pr.edgeKnown = found.located; found.located || found.lt == found.least {
			pr.best.KeptUpTo = found.lt
		}
		pr.best.Setting.LT = min(found.lt, unbounded.LT)
		if err := p.measure(ctx, pr, at, pr.answer); err != nil {
			return false, err
		}
		if found.located { // otherwise the regret is an upper limit
			pr.stderr = math.Sqrt(float64(pr.stderr*pr.stderr) + float64(found.stderr*found.stderr))
		}
		if !found.rough || pr.regret <= p.smallRegret() {
			break
		}
	}
	return true, p.tryEarlierPeak(ctx, pr, at)
}

// tryEarlierPeak allows for a V that does not rise all the way to the edge. The curve that suggests it may be noise.
func (p prober) tryEarlierPeak(ctx context.Context, pr *probe, at *site) error {
	const steps = 32
	edge, peak := pr.best.Setting.LT, *pr
	for step := range steps {
		lt := min(edge, pr.best.KeptUpTo) * float64(step) / steps
		if pr.gain(lt) > max(pr.gain(edge)+p.options.Precision, pr.gain(peak.best.Setting.LT)) {
			peak.best.Setting.LT, peak.bestTallies = lt, nil
		}
	}
	if peak.best.Setting.LT == edge {
		return nil
	}
	err := p.measure(ctx, &peak, at, pr.answer)
	if peak.regret > pr.regret {
		*pr = peak
	}
	return err
}

// gain is how much more V than the answer's an l_t has, by the curve that the search saw.
func (pr *probe) gain(lt float64) float64 {
	own, _ := pr.best.Losses(pr.answer)
	other, _ := pr.best.Losses(sim.Setting{LT: lt})
	return own - other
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

// edge is the l_t at which misses reach the bound, between the ends of its 95% interval.
type edge struct {
	least, lt, most float64
	stderr          float64 // that this leaves in V
	located         bool    // lt is an estimate, and not just the furthest that the edge can be
	rough           bool    // it is known only well enough to show that the regret is small
}

// findEdge moves a pair of settings from the answer to the edge, and runs them until the answer's regret is clear.
// It returns nil if that takes too long.
func (p prober) findEdge(ctx context.Context, pr *probe, at *site, kept, roughly bool) (*edge, error) {
	top, quantum := max(pr.best.Setting.LT, pr.answer.LT), decimal.Quantum(at.plant.ShortestDeadline())
	snap := func(lt float64) float64 { return min(max(decimal.Round(lt, quantum), 0), top) }
	small := p.smallRegret()
	pair := bracket{low: pr.answer.LT, high: snap(pr.answer.LT + max(pr.firstStep(small, top), quantum))}
	if !kept {
		pair = bracket{low: snap(pr.answer.LT - max(pr.firstStep(small, 0), quantum)), high: pr.answer.LT}
	}
	for reps, step := sim.Lanes, 0; step < mostSteps && pair.low < pair.high; step++ {
		g := p.gaugeUpTo(pr, at, withLT(pr.best.Setting, pair.high))
		if err := pair.read(ctx, g, pr, reps); err != nil {
			return nil, err
		}
		target, width := confirmable(p.options.MaxMiss, pair.above, reps, g.most), pair.high-pair.low
		e, middle := pair.locate(target, top), snap(pair.low+float64(width/2))
		if e.lt = snap(e.lt); kept { // the regret cannot be less than none
			e.least = max(e.least, min(pr.answer.LT, e.lt))
		}
		e.stderr = math.Abs(pair.gain(e.most)-pair.gain(e.least)) / 4
		bounded := e.most <= pair.high+float64(farthest*width) && e.least >= pair.low-float64(farthest*width)
		// Beyond the edge V soon falls again, so a small gain far out there says nothing.
		mayHidePeak := pair.straddles(target) && !pair.linear() && width > widestStep*at.plant.ShortestDeadline()
		switch {
		case pair.above.High <= target && pair.high == top:
			return &edge{least: top, lt: top, most: top}, nil
		case pair.above.High <= target:
			pair.low, pair.high = pair.high, snap(pair.high+float64(stride*width))
		case pair.below.Low > target:
			pair.low, pair.high = snap(pair.low-float64(stride*width)), pair.low
		case bounded && roughly && pair.gain(e.most) <= small && !mayHidePeak:
			e.rough = true
			return &e, nil
		case pair.below.Value <= target && pair.above.Value > target && width < finestStep*at.plant.ShortestDeadline():
			return &edge{least: pair.low, lt: pair.low, most: pair.high, located: true}, nil
		case bounded && pair.linear() && p.isClear(pair.gain(e.lt), e.stderr):
			if pair.gain(e.lt) <= small || !pair.contains(e.lt) {
				return &e, nil
			}
			// With fixed service times V and the misses climb in steps, and a line across one misleads.
			miss, err := pair.cut(ctx, g, pr, reps, e.lt, target)
			if err != nil || math.Abs(miss.Value-target) <= miss.Stderr {
				return &e, err
			}
		case pair.above.Low <= target && pair.high < top && pair.gain(pair.high) < small/2:
			pair.high = snap(pair.high + width) // further out, a breach shows sooner
		case pair.straddles(target) && !pair.linear() && pair.contains(middle):
			if _, err := pair.cut(ctx, g, pr, reps, middle, target); err != nil {
				return nil, err
			}
		case reps >= g.most:
			return nil, nil
		default:
			reps = moreReps(reps)
		}
	}
	return nil, nil
}

func withLT(setting sim.Setting, lt float64) sim.Setting {
	setting.LT = lt
	return setting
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
	// lowGain is how much more V than the answer the low end has, and rise how much more than that the high end has.
	lowGain, rise float64
}

// read runs both ends. The search's curve is too coarse and too noisy between settings as near as these, so their
// gains come from the same runs.
func (b *bracket) read(ctx context.Context, g *gauge, pr *probe, reps int) error {
	low, high := withLT(pr.best.Setting, b.low), withLT(pr.best.Setting, b.high)
	shares, err := g.shares(ctx, reps, low, high)
	if err != nil {
		return err
	}
	// Where misses are rare, one end may have needed far more replications to show any.
	for i, end := range []sim.Setting{low, high} {
		if have := len(g.tallies[end]); have > stride*reps {
			if shares[i], err = g.until(ctx, end, have, func(sim.Share) bool { return true }); err != nil {
				return err
			}
		}
	}
	b.below, b.above = shares[0], shares[1]
	if b.rise, err = g.lead(ctx, max(reps, g.leadReps), high, low); err != nil {
		return err
	}
	b.lowGain, err = g.lead(ctx, g.leadReps, low, pr.answer)
	return err
}

// cut moves one end to an l_t between the two, so that the target stays within, and returns the misses there.
func (b *bracket) cut(ctx context.Context, g *gauge, pr *probe, reps int, lt, target float64) (sim.Share, error) {
	miss, err := g.until(ctx, withLT(pr.best.Setting, lt), reps, func(miss sim.Share) bool {
		return miss.Value > target || miss.High <= 2*target // to see few misses is not yet to have few
	})
	if miss.Value > target {
		b.high = lt
	} else {
		b.low = lt
	}
	return miss, err
}

func (b bracket) contains(lt float64) bool { return lt > b.low && lt < b.high }

func (b bracket) gain(lt float64) float64 { return b.lowGain + b.rise*(lt-b.low)/(b.high-b.low) }

func (b bracket) straddles(target float64) bool {
	return b.below.Value <= target && b.above.Low > target
}

func (b bracket) linear() bool {
	return b.above.Value > b.below.Value && b.above.Value <= linearRatio*b.below.Value
}

// locate returns the l_t at which misses reach a target.
func (b bracket) locate(target, top float64) edge {
	e := edge{most: top}
	if b.below.High <= target {
		e.least = b.low
	}
	if b.above.Low > target {
		e.most = b.high
	}
	if !b.linear() {
		e.lt = e.most // which errs toward more regret
		return e
	}
	// Both shares come from the same traffic, so their ratio is far more precise than either.
	rise := logRatio(b.above.Value, b.below.Value)
	from := func(share float64) float64 { return b.low + (b.high-b.low)*logRatio(target, share)/rise }
	reach := float64(farthest * (b.high - b.low))
	if up := from(b.below.Low); up <= b.high+reach {
		e.most = max(min(e.most, up), e.least)
	}
	if down := from(b.below.High); down >= b.low-reach {
		e.least = min(max(e.least, down), e.most)
	}
	e.lt = min(max(from(b.below.Value), e.least), e.most)
	e.located = e.lt < top
	return e
}

// logRatio is rounded to a float32, which sheds a last bit that varies by CPU.
func logRatio(a, b float64) float64 { return float64(float32(math.Log(a / b))) }
