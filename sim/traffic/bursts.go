package traffic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// comesInBursts knows a stream whose usual gap is far below its mean gap. For Poisson arrivals it is 0.69 of that.
func comesInBursts(times []float64, meanGap float64) bool {
	const fewest, denser = 8, 10
	if len(times) < fewest {
		return false
	}
	median, _ := lagOf(times, 1)
	return median < meanGap/denser
}

// gapCounts is a histogram of the gaps between a group's events, in ticks of the log's clock. Counting in
// bins bounds the memory, and keeps gaps of 0 from making the likelihood infinite.
type gapCounts struct {
	tick   float64
	edges  []float64 // whole numbers of ticks; bin i has the gaps from edges[i] on
	counts []float64
	total  float64
}

func newGapCounts(tick, longest float64) *gapCounts {
	const growth = 1.1 // bins this narrow lose next to nothing
	h := &gapCounts{tick: tick, edges: []float64{0}}
	for edge := 1.0; edge*tick <= longest; edge = math.Ceil(edge * growth) {
		h.edges = append(h.edges, edge)
	}
	h.counts = make([]float64, len(h.edges))
	return h
}

func (h *gapCounts) add(gap float64) {
	bin, exact := slices.BinarySearch(h.edges, math.Round(gap/h.tick))
	if !exact {
		bin--
	}
	h.counts[bin]++
	h.total++
}

// chance is the probability that an exponential gap shows in a bin, when both its ends are rounded to the tick.
func (h *gapCounts) chance(bin int, mean float64) float64 {
	rate := h.tick / mean
	atLeastOne := -math.Expm1(-rate) / rate
	switch {
	case bin == 0:
		return 1 - atLeastOne
	case bin == len(h.edges)-1:
		return atLeastOne * math.Exp(-(h.edges[bin]-1)*rate)
	}
	return atLeastOne * math.Exp(-(h.edges[bin]-1)*rate) * -math.Expm1(-(h.edges[bin+1]-h.edges[bin])*rate)
}

// logLikelihood is that of the model's gaps: within a burst with probability 1 - 1/burst, and else as long as keeps the mean.
func (h *gapCounts) logLikelihood(mean, burst, gap float64) (sum float64) {
	const least = 1e-300 // keeps the optimizer from infinities
	within := 1 - 1/burst
	between := (mean - within*gap) * burst
	for bin, count := range h.counts {
		if count > 0 {
			sum += count * math.Log(max(within*h.chance(bin, gap)+(1-within)*h.chance(bin, between), least))
		}
	}
	return sum
}

// fitBursts finds the most likely mean length of a burst and gap within it. It returns zeros if single events explain the gaps as well.
func (h *gapCounts) fitBursts(mean float64) (burst, gap float64) {
	const (
		denser       = 4   // a burst's gaps are at most this part of the mean, which leaves room to scale the rate
		evidence     = 7   // gain in log likelihood; two more parameters win it by chance once in a thousand
		notableBurst = 1.1 // shorter bursts change no result
	)
	// The search has no bounds, so it runs on the logarithm of burst - 1 and the logit of the gap.
	decode := func(x []float64) (burst, gap float64) {
		return min(1+math.Exp(x[0]), h.total, param.EDBurst.Max), max(mean/denser/(1+math.Exp(-x[1])), h.tick/1000)
	}
	problem := optimize.Problem{Func: func(x []float64) float64 {
		burst, gap := decode(x)
		return -h.logLikelihood(mean, burst, min(gap, mean/denser))
	}}
	best := -h.logLikelihood(mean, 1, mean) - evidence
	for _, logit := range []float64{-1, -4, -8} { // the likelihood may have a peak at each scale of gaps
		settings := &optimize.Settings{Converger: &optimize.FunctionConverge{Absolute: 1e-6, Iterations: 30}, FuncEvaluations: 1000}
		if result, err := optimize.Minimize(problem, []float64{0, logit}, settings, &optimize.NelderMead{SimplexSize: 1}); err == nil && result.F < best {
			best = result.F
			burst, gap = decode(result.X)
		}
	}
	if burst < notableBurst {
		return 0, 0
	}
	if gap < h.tick/100 {
		gap = 0
	}
	return rounded(burst, 3), rounded(min(gap, mean/denser), 3)
}

// fitBursts gives each group of events its bursts.
func (f *Fit) fitBursts() error {
	if !slices.ContainsFunc(f.Streams, func(s Stream) bool { return s.Events > 0 }) {
		return nil
	}
	type events struct {
		gaps        *gapCounts
		first, last float64
	}
	groups := make([]events, len(f.Plant.Groups))
	err := f.arrivals(func(a Arrival) bool {
		switch g := &groups[a.Group]; {
		case a.Class != sim.ED:
		case g.gaps == nil:
			*g = events{newGapCounts(f.Log.resolution, f.Log.Duration), a.Time, a.Time}
		default:
			g.gaps.add(a.Time - g.last)
			g.last = a.Time
		}
		return true
	})
	for i, g := range groups {
		if g.gaps != nil {
			// The log's two ends make one more gap. Without it, a lone burst would have no time around it.
			g.gaps.add(f.Log.Duration - g.last + g.first)
			f.Plant.Groups[i].EDBurst, f.Plant.Groups[i].EDBurstGap = g.gaps.fitBursts(f.Log.Duration / g.gaps.total)
		}
	}
	return err
}
