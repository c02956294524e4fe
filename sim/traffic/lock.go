package traffic

import (
	"math"
	"math/cmplx"
	"slices"
)

// lockRatio returns b's period over a's, if that is a simple fraction to which the two keep for as long as they were seen. Else it returns 0.
func lockRatio(a, b *part) float64 {
	const simplest = 4 // the largest denominator
	if a.period > b.period {
		if ratio := lockRatio(b, a); ratio > 0 {
			return 1 / ratio
		}
		return 0
	}
	seen := min(a.cycles*a.period, b.cycles*b.period)
	for q := 1.0; q <= simplest && seen > 0; q++ {
		ratio := math.Round(q*b.period/a.period) / q
		drift := math.Abs(b.period-ratio*a.period) * seen / b.period
		if drift < min(a.period/20+a.jitter+b.jitter, a.period/2)/q {
			return ratio
		}
	}
	return 0
}

// phasesAreLocked reports whether random phases would misdescribe parts that do not send together: because they are
// places of a schedule, or too few to average out and locked to another, or sent in the slots of a faster cycle.
func phasesAreLocked(rest, all []*part, kinds [][]*part) bool {
	const few, rayleigh = 4, 6 // uniform phases pass Rayleigh's test at this bound once in 400 times
	usual := typical(rest)
	if slices.ContainsFunc(rest, func(p *part) bool { return p.stream.rhythm.places != nil }) {
		return true
	}
	if len(rest) <= few {
		return slices.ContainsFunc(all, func(p *part) bool { return p != usual && lockRatio(p, usual) > 0 })
	}
	return slices.ContainsFunc(kinds, func(kind []*part) bool {
		faster := typical(kind)
		var sum complex128
		for _, p := range rest {
			sum += cmplx.Rect(1, 2*math.Pi*p.phase/faster.period)
		}
		return lockRatio(faster, usual) > 1 && real(sum*cmplx.Conj(sum)) > rayleigh*float64(len(rest))
	})
}

// negligibleJitter is the share of a deadline below which it does not matter whether jitter is shared.
const negligibleJitter = 0.05

// findFollowers locks each part to an earlier one whose jitter it shares, as a reply does that of its request.
// Both then keep only the jitter that parts them.
func findFollowers(parts []*part) {
	const mostLeaders, fewestLags = 16, 16
	var leaders []*part
	least := map[*part]float64{}
	for _, p := range parts {
		for _, leader := range leaders {
			lags := lagsBehind(p.starts, leader.starts)
			if len(lags) < fewestLags {
				continue
			}
			// The difference of two uniform delays has its middle half within this share of their width.
			const middleHalf, shared = 0.586, 0.4
			slices.Sort(lags)
			lag, own := lags[len(lags)/2], (lags[3*len(lags)/4]-lags[len(lags)/4])/middleHalf
			if own < shared*min(p.jitter, leader.jitter) {
				p.fill *= leader.period / p.period
				p.period, p.phase, p.jitter, p.follows = leader.period, wrap(leader.phase+lag, leader.period), own, true
				least[leader] = min(least[leader], own)
				break
			}
		}
		if !p.follows && p.starts != nil && len(leaders) < mostLeaders {
			leaders, least[p] = append(leaders, p), p.jitter
		}
	}
	for leader, jitter := range least {
		leader.jitter = jitter
	}
}

// lagsBehind returns how far each time is behind the nearest of the others, where those surround it.
func lagsBehind(times, others []float64) (lags []float64) {
	for _, t := range times {
		if i, _ := slices.BinarySearch(others, t); i > 0 && i < len(others) {
			if t-others[i-1] < others[i]-t {
				i--
			}
			lags = append(lags, t-others[i])
		}
	}
	return lags
}
