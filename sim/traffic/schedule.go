package traffic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// A schedule is a stream whose packets come at uneven places in a cycle, as when a master
// polls some registers more often than others. Its gaps vary, but every n-th packet is a period later.

const (
	mostPlaces           = 64
	fewestScheduleCycles = 5
	shareOfGap           = 0.05 // a cycle is exact to this share of its mean gap
)

// findSchedule returns the shortest cycle after which the times repeat.
func findSchedule(times []float64, tick float64) (rhythm, bool) {
	const sharper = 4 // a cycle is this much more exact than single gaps
	_, gapSpread := lagOf(times, 1)
	if gapSpread <= 1.5*tick { // the clock alone could make such a pattern
		return rhythm{}, false
	}
	for n := 2; n <= min(mostPlaces, len(times)/fewestScheduleCycles); n++ {
		period, spread := lagOf(times, n)
		if spread > gapSpread/sharper || spread > shareOfGap*period/float64(n)+tick {
			continue
		}
		// Within a long burst the times repeat too, but the burst is not most of the time.
		const explained = 0.8
		tolerance := max(4*spread, shareOfGap*period/float64(n), 1.01*tick)
		run := longestRun(times, n, period, tolerance)
		if len(run) >= fewestCycles*n && period*float64(len(times)/n) > explained*(times[len(times)-1]-times[0]) {
			return scheduleOf(run, n, tick), true
		}
	}
	return rhythm{}, false
}

// lagOf samples the time from a packet to the n-th after it. It returns the median, and the distance from that within which most lie.
func lagOf(times []float64, n int) (median, spread float64) {
	const most = 0.8
	var buffer [48]float64
	lags, step := buffer[:0], max(1, float64(len(times)-n)/float64(len(buffer)))
	for i := range min(len(buffer), len(times)-n) {
		// The golden ratio keeps the samples from falling on one place of a cycle.
		_, offset := math.Modf(float64(i) * math.Phi)
		at := int((float64(i) + offset) * step)
		lags = append(lags, times[at+n]-times[at])
	}
	slices.Sort(lags)
	median = lags[len(lags)/2]
	for i, lag := range lags {
		lags[i] = math.Abs(lag - median)
	}
	slices.Sort(lags)
	return median, lags[int(most*float64(len(lags)))]
}

// longestRun returns the longest stretch without a lost or an extra packet.
func longestRun(times []float64, n int, period, tolerance float64) []float64 {
	var longest []float64
	start := 0
	for i := n; i < len(times); i++ {
		if math.Abs(times[i]-times[i-n]-period) > tolerance {
			start = i - n + 1
		} else if i+1-start > len(longest) {
			longest = times[start : i+1]
		}
	}
	return longest
}

func scheduleOf(run []float64, n int, tick float64) rhythm {
	cycles := len(run) / n
	counts := make([]float64, cycles)
	for c := range counts {
		counts[c] = float64(c)
	}
	r := rhythm{burst: n, fill: 1, cycles: float64(cycles - 1), places: make([]rhythm, n)}
	for i := range r.places {
		starts := make([]float64, cycles)
		for c := range starts {
			starts[c] = run[c*n+i]
		}
		_, period := stat.LinearRegression(counts, starts, nil, false)
		r.places[i].starts, r.period = starts, r.period+period/float64(n)
	}
	for i, place := range r.places {
		delays := make([]float64, cycles)
		for c, t := range place.starts {
			delays[c] = t - r.period*counts[c]
		}
		mean, variance := stat.MeanVariance(delays, nil)
		jitter := math.Sqrt(max(0, 12*variance-tick*tick))
		r.places[i] = rhythm{period: r.period, jitter: jitter, phase: wrap(mean, r.period), burst: 1, fill: 1, cycles: r.cycles, starts: kept(place.starts)}
		r.jitter = math.Hypot(r.jitter, jitter/math.Sqrt(float64(n)))
	}
	return r
}

// nextPlace returns the place of a packet that comes a time after the one at the given place: the next, unless packets were lost.
func (r *rhythm) nextPlace(place int, after float64) int {
	miss := func(next int) float64 {
		return math.Abs(math.Remainder(after-(r.places[next].phase-r.places[place].phase), r.period))
	}
	best := (place + 1) % len(r.places)
	if miss(best) < 2*r.jitter+r.period/1000 {
		return best
	}
	for next := range r.places {
		if miss(next) < miss(best) {
			best = next
		}
	}
	return best
}
