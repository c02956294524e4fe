package traffic

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// The tests of period.go look at neighbouring packets, so other packets in between mislead them. A chain is the packets
// that follow each other a period apart, whatever lies between. A stream that is one chain and some packets more is cyclic
// and also sent on change. One that is several chains is a schedule, such as a pair of frames, that loses packets.

const (
	sampledPackets = 128  // from which a period is sought
	followers      = 8    // packets after each one that may be its successor in a chain
	mostChains     = 6    // in one stream; a longer schedule is found only if it seldom loses a packet
	leastFill      = 0.65 // share of a chain's cycles that have a packet
	leastEvidence  = 12   // log likelihood ratio against Poisson arrivals; many periods and starts are tried
	// earlyShare is the share of its period by which a cyclic packet may come early. Before that, a packet is an extra one.
	earlyShare = 0.25
	// closeShare is the share of the period within which an extra packet more likely belongs to the cyclic one.
	closeShare = 0.05
	// fewestTicks in a period keep a coarse clock from making the pattern.
	fewestTicks = 4
)

// chain is the packets of a stream that keep a period.
type chain struct {
	picks  []int     // in the stream's times
	cycles []float64 // of each pick, counted from the first
}

func (c chain) length() float64 { return c.cycles[len(c.cycles)-1] + 1 }

// findChains looks for a period at several tolerances, the narrowest first. Those are shares of the mean gap.
func findChains(times []float64, tick float64) (rhythm, bool) {
	const unusual = 4.5 // standard deviations; this spares most sporadic streams the search
	lags, meanGap := sampleLags(times), (times[len(times)-1]-times[0])/float64(len(times)-1)
	for _, share := range []float64{0.02, 0.06, 0.18} {
		tolerance := max(share*meanGap, 1.01*tick)
		search := chainSearch{tolerance: tolerance, tick: tick, chance: -math.Expm1(-2 * tolerance / meanGap)}
		usual := float64(min(len(times), sampledPackets)) * 2 * tolerance / meanGap
		search.period = commonestLag(lags, (1-mostLoss)*meanGap, tolerance, usual+unusual*math.Sqrt(usual))
		if search.period <= fewestTicks*tick || search.chance > leastFill {
			continue
		}
		if r, found := search.explain(times); found {
			return r, true
		}
		if r, found := search.restarted(times); found {
			return r, true
		}
	}
	return rhythm{}, false
}

// sampleLags returns, sorted, the times from some packets to each of their followers.
func sampleLags(times []float64) []float64 {
	count := min(len(times), sampledPackets)
	lags := make([]float64, 0, count*followers)
	for i := range count {
		at := i
		if len(times) > count { // the golden ratio keeps the samples from falling on one place of a cycle
			_, offset := math.Modf(float64(i) * math.Phi)
			at = int((float64(i) + offset) * float64(len(times)) / sampledPackets)
		}
		for _, t := range times[at+1 : min(at+1+followers, len(times))] {
			lags = append(lags, t-times[at])
		}
	}
	slices.Sort(lags)
	return lags
}

// around returns the sorted values that are within a tolerance of one.
func around(sorted []float64, value, tolerance float64) []float64 {
	from, _ := slices.BinarySearch(sorted, value-tolerance)
	to, _ := slices.BinarySearch(sorted, value+tolerance)
	return sorted[from:max(from, to)]
}

// commonestLag returns the lag above least that most packets have a follower at, or a whole part of it that is nearly as common.
// It returns 0 if fewer than fewest have.
func commonestLag(lags []float64, least, tolerance, fewest float64) float64 {
	const nearly = 0.75
	first, _ := slices.BinarySearch(lags, least)
	var peak []float64
	for from, to := first, first; from < len(lags); from++ {
		for to < len(lags) && lags[to] <= lags[from]+2*tolerance {
			to++
		}
		if to-from > len(peak) {
			peak = lags[from:to]
		}
	}
	if float64(len(peak)) < max(fewest, fewestCycles) {
		return 0
	}
	lag := stat.Mean(around(lags, peak[len(peak)/2], tolerance), nil) // the window may lie to one side of the peak
	for parts := float64(followers); parts > 1; parts-- {
		if part := around(lags, lag/parts, tolerance); lag/parts > least && float64(len(part)) >= nearly*float64(len(peak)) {
			return stat.Mean(part, nil)
		}
	}
	return lag
}

// chainSearch looks for chains of one period.
type chainSearch struct {
	period, tolerance, tick float64
	chance                  float64 // that Poisson arrivals put a packet within the tolerance of a given time
}

// follow picks the packet nearest to each cycle's time from times[start] on. It ends at a pause, or after most cycles.
func (s chainSearch) follow(times []float64, start int, most float64) chain {
	const pull = 0.4 // the share of a packet's delay that moves the next cycle, so that a wandering clock is followed
	c := chain{picks: []int{start}, cycles: []float64{0}}
	next, due := start+1, times[start]
	for cycle := 1.0; cycle < most && cycle < c.length()+longestLoss && next < len(times); cycle++ {
		due += s.period
		for next+1 < len(times) && math.Abs(times[next+1]-due) <= math.Abs(times[next]-due) {
			next++
		}
		if delay := times[next] - due; math.Abs(delay) <= s.tolerance {
			c.picks, c.cycles = append(c.picks, next), append(c.cycles, cycle)
			next, due = next+1, due+pull*delay
		}
	}
	return c
}

// best returns the chain that starts best among the first packets, if it is too full for chance.
func (s chainSearch) best(times []float64) (chain, bool) {
	const trial = 24 // cycles
	start, most := 0, 0
	for i := range min(len(times), 2*followers) {
		if picks := len(s.follow(times, i, trial).picks); picks > most {
			start, most = i, picks
		}
	}
	if most < fewestCycles {
		return chain{}, false
	}
	c := s.follow(times, start, math.Inf(1))
	hits, tries := float64(len(c.picks)-1), c.length()-1
	return c, hits >= leastFill*tries && s.evidence(hits, tries) > leastEvidence
}

// evidence is the log likelihood ratio of so many hits against chance. One hit went into choosing the period.
func (s chainSearch) evidence(hits, tries float64) float64 {
	hits, tries = hits-1, tries-1
	if hits <= s.chance*tries {
		return 0
	}
	evidence := hits * math.Log(hits/tries/s.chance)
	if misses := tries - hits; misses > 0 {
		evidence += misses * math.Log(misses/tries/(1-s.chance))
	}
	return evidence
}

// explain takes chain after chain out of a stream, and says what they and the rest amount to.
func (s chainSearch) explain(times []float64) (rhythm, bool) {
	const leastSpan = 0.3 // share of the stream that a chain must last, since it ends at a pause
	var places []rhythm
	rest, span := times, times[len(times)-1]-times[0]
	for len(places) <= mostChains {
		c, found := s.best(rest)
		if !found || c.length()*s.period < leastSpan*span {
			break
		}
		if len(places) > 0 && rest[c.picks[0]] > places[0].starts[len(places[0].starts)/2] {
			break // this is only the first chain, resumed
		}
		places, rest = append(places, s.measure(rest, c)), without(rest, c.picks)
	}
	switch {
	case len(places) == 1:
		return s.withChanges(times, places[0])
	case len(places) > 1 && len(places) <= mostChains:
		return s.asSchedule(times, places)
	}
	return rhythm{}, false
}

func without(times []float64, picks []int) []float64 {
	rest := make([]float64, 0, len(times)-len(picks))
	for i, t := range times {
		if len(picks) > 0 && picks[0] == i {
			picks = picks[1:]
		} else {
			rest = append(rest, t)
		}
	}
	return rest
}

// measure gives a chain's rhythm, with all of its times for starts.
func (s chainSearch) measure(times []float64, c chain) rhythm {
	starts := make([]float64, len(c.picks))
	for i, pick := range c.picks {
		starts[i] = times[pick]
	}
	_, period := stat.LinearRegression(c.cycles, starts, nil, false)
	var squares float64
	for i := 1; i < len(starts); i++ {
		miss := starts[i] - starts[i-1] - period*(c.cycles[i]-c.cycles[i-1])
		squares += miss * miss
	}
	fill := float64(len(starts)) / c.length()
	return rhythm{
		period: period, jitter: math.Sqrt(max(0, 6*squares/float64(len(starts)-1)-s.tick*s.tick)), phase: meanPhase(starts, period),
		burst: 1, lost: 1 - fill, fill: fill, cycles: c.length() - 1, starts: starts,
	}
}

// withChanges accepts one chain if there are packets beside it that are not merely its own, delayed or repeated, nor a burst.
func (s chainSearch) withChanges(times []float64, place rhythm) (rhythm, bool) {
	const fullest = 0.75         // a chain with less may be a multiple of the true period
	const leastDispersion = 0.35 // of the extra packets in a cycle: 1 for Poisson arrivals, and 0 for a steady burst
	start, _ := slices.BinarySearch(times, place.starts[0])
	s.period, s.tolerance = place.period, earlyShare*place.period
	c := s.follow(times, start, math.Inf(1))
	var counts []float64 // in each cycle that has both its ends
	var changes, others float64
	for i := 1; i < len(c.picks); i++ {
		between := times[c.picks[i-1]+1 : c.picks[i]]
		middle := (times[c.picks[i-1]] + times[c.picks[i]]) / 2
		distant := len(around(between, middle, middle-times[c.picks[i-1]]-closeShare*s.period))
		lost := int(c.cycles[i]-c.cycles[i-1]) - 1
		changes, others = changes+float64(max(distant-lost, 0)), others+float64(len(between)-max(distant-lost, 0))
		if lost == 0 {
			counts = append(counts, float64(len(between)))
		}
	}
	r := s.measure(times, c)
	r.starts, r.onChange = kept(r.starts), true
	mean, variance := stat.MeanVariance(counts, nil)
	return r, place.fill >= fullest && r.jitter < earlyShare*r.period &&
		notable(changes, c.length()) && changes > others && variance > leastDispersion*mean
}

// notable tells packets that are sent on change from a stray one.
func notable(extra, cycles float64) bool {
	const fewest, leastShare = 2, 0.005
	return extra >= max(fewest, leastShare*cycles)
}

// asSchedule accepts several chains if they hold nearly all packets, and are not one shorter period.
func (s chainSearch) asSchedule(times []float64, places []rhythm) (rhythm, bool) {
	const explained = 0.85
	n := float64(len(places))
	r := rhythm{burst: len(places), places: places, cycles: math.Inf(1)}
	for _, place := range places {
		r.period, r.fill, r.cycles = r.period+place.period/n, r.fill+place.fill/n, min(r.cycles, place.cycles)
		r.jitter = math.Hypot(r.jitter, place.jitter/math.Sqrt(n))
	}
	for i := range places {
		p := &places[i]
		p.period, p.phase, p.starts = r.period, meanPhase(p.starts, r.period), kept(p.starts)
	}
	slices.SortFunc(places, func(a, b rhythm) int { return cmp.Compare(a.phase, b.phase) })
	r.lost = 1 - r.fill
	uneven := false
	for i, place := range places[1:] {
		uneven = uneven || math.Abs(place.phase-places[i].phase-r.period/n) > max(s.tolerance/2, shareOfGap*r.period/n)
	}
	end, _ := slices.BinarySearch(times, times[0]+r.cycles*r.period)
	share := r.fill * n * r.cycles / float64(end)
	return r, uneven && share >= explained && share <= 1/explained
}

// restarted looks for a sender whose cycle starts anew with each change. Its gaps are the period or shorter.
func (s chainSearch) restarted(times []float64) (rhythm, bool) {
	const leastTime, mostLong = 0.35, 0.1 // shares of the time in whole periods, and of their number that a longer gap may have
	if _, steady := byCount(times, s.tick); steady {
		return rhythm{}, false // the short gaps make up for long ones
	}
	gaps := gapsOf(times)
	slices.Sort(gaps)
	whole := around(gaps, s.period, s.tolerance)
	if len(whole) < fewestCycles {
		return rhythm{}, false
	}
	period, spread := stat.MeanStdDev(whole, nil)
	short, _ := slices.BinarySearch(gaps, (1-earlyShare)*period)
	repeats, _ := slices.BinarySearch(gaps, closeShare*period)
	notLong, _ := slices.BinarySearch(gaps, period+2*s.tolerance)
	count, span := float64(len(whole)), times[len(times)-1]-times[0]
	r := rhythm{period: period, jitter: math.Sqrt(max(0, 6*spread*spread-s.tick*s.tick)), burst: 1, fill: 1, onChange: true, restarts: true}
	long := float64(len(gaps) - notLong)
	return r, notable(float64(short-repeats), count) && short > 2*repeats &&
		long <= mostLong*min(count, float64(short)) && count*period >= leastTime*span &&
		s.evidence(count, float64(len(gaps)-short)) > leastEvidence && !s.keepsPhase(times, period)
}

// keepsPhase reports whether the cycle goes on across most changes, although no chain was full enough.
func (s chainSearch) keepsPhase(times []float64, period float64) bool {
	var changes, spanned int
	for i := 1; i+1 < len(times); i++ {
		if times[i]-times[i-1] < (1-earlyShare)*period {
			changes++
			if math.Abs(times[i+1]-times[i-1]-period) < s.tolerance {
				spanned++
			}
		}
	}
	return 3*spanned > changes
}

// cycleGate tells the cyclic packets of a stream from those sent on change, as they come.
type cycleGate struct {
	least    float64 // time from one cyclic packet to the next; 0 lets all pass
	restarts bool
	due      float64
}

func (r *rhythm) gate(tick float64) cycleGate {
	const drift = 0.02 // share of the period
	if r == nil || !r.onChange {
		return cycleGate{}
	}
	return cycleGate{least: r.period - min(earlyShare*r.period, 2*r.jitter+tick+drift*r.period), restarts: r.restarts}
}

func (g *cycleGate) passes(time float64) bool {
	cyclic := time >= g.due
	if cyclic || g.restarts {
		g.due = time + g.least
	}
	return cyclic
}
