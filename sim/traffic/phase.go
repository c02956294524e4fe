package traffic

import (
	"cmp"
	"math"
	"slices"

	"github.com/ltune/ltune/sim"
)

// clump is a set of sensors that send together, which loads a server far more
// than the same sensors spread over the period.
type clump struct {
	kind         int
	members      []*Stream
	sensors      int
	start, width float64 // of the members' mean phases and bursts
}

// weight is the square of the clump's work, which queueing delay grows with, per ms.
func (c clump) weight() float64 {
	work := float64(c.sensors) * sizeOf(c.members[0])
	return work * work / c.members[0].Period
}

func (c clump) group() sim.Group {
	g := mergeUpdates(c.members)
	if len(c.members) == 1 {
		g.Jitter = 0 // a burst is late as a whole, which does not spread it
	}
	jitter := min(math.Hypot(c.width, g.Jitter), g.Period)
	g.Phase, g.Jitter = sim.Sync, tidyWithin(jitter, g.Period)
	g.Offset = tidyWithin(wrap(c.start+c.width/2-jitter/2, g.Period), g.Period)
	return g
}

// inStep returns the streams whose phases can be compared, because they keep to
// the kind's usual period, in the order of those phases.
func inStep(kind []*Stream) (steady []*Stream, period float64) {
	byPeriod := slices.SortedFunc(slices.Values(kind), func(a, b *Stream) int { return cmp.Compare(a.Period, b.Period) })
	period = byPeriod[len(byPeriod)/2].Period
	for _, s := range kind {
		if s.cycles > 0 && math.Abs(s.Period-period)*s.cycles < period/4+s.Jitter {
			steady = append(steady, s)
		}
	}
	slices.SortStableFunc(steady, func(a, b *Stream) int { return cmp.Compare(a.phase, b.phase) })
	return steady, period
}

// findClumps returns the streams that are closer in phase than chance would put
// them, and each other stream that sends in bursts.
func findClumps(kind []*Stream, k int, tick float64) []clump {
	steady, period := inStep(kind)
	var clumps []clump
	taken := map[*Stream]bool{}
	for _, c := range runsOf(steady, period) {
		if len(c.members) > 1 && chanceOfClump(len(c.members), len(steady), max(c.width, tick)/period) < 0.01 {
			c.kind = k
			clumps = append(clumps, c)
			for _, s := range c.members {
				taken[s] = true
			}
		}
	}
	for _, s := range kind {
		if !taken[s] && s.Burst > 1 && s.cycles > 0 {
			clumps = append(clumps, clump{k, []*Stream{s}, s.Burst, s.phase, s.width})
		}
	}
	return clumps
}

// runsOf cuts streams in order of phase where they are more than half their mean distance apart.
func runsOf(streams []*Stream, period float64) []clump {
	n := len(streams)
	before := func(i int) float64 { return wrap(streams[i].phase-streams[(i+n-1)%n].phase, period) }
	first := 0 // after the widest gap, so that no run straddles the start
	for i := range streams {
		if before(i) > before(first) {
			first = i
		}
	}
	var runs []clump
	for step := range n {
		i := (first + step) % n
		s := streams[i]
		if step == 0 || before(i) > period/float64(2*n) {
			runs = append(runs, clump{start: s.phase})
		}
		run := &runs[len(runs)-1]
		run.members, run.sensors = append(run.members, s), run.sensors+s.Burst
		run.width = max(run.width, wrap(s.phase-run.start, period)+s.width)
	}
	return runs
}

// chanceOfClump bounds the probability that some m of n uniform phases fall
// within the given share of the period: C(n, m) · m · share^(m-1).
func chanceOfClump(m, n int, share float64) float64 {
	logFactorial := func(k int) float64 {
		v, _ := math.Lgamma(float64(k + 1))
		return v
	}
	return math.Exp(logFactorial(n) - logFactorial(n-m) - logFactorial(m-1) + float64(m-1)*math.Log(share))
}

// evenlySpread reports whether the streams take turns, as under a polling master.
func evenlySpread(members []*Stream) bool {
	steady, period := inStep(members)
	n := len(steady)
	if n < 4 || n < len(members) {
		return false
	}
	for i, s := range steady {
		gap := wrap(s.phase-steady[(i+n-1)%n].phase, period) * float64(n) / period
		if s.Burst > 1 || math.Abs(gap-1) > min(0.5, 0.05*float64(n)) {
			return false
		}
	}
	return true
}
