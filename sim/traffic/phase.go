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
	members      []*part // of one kind, in order of phase
	sensors      int
	start, width float64 // of the members' mean phases and bursts
}

func (c *clump) add(p *part, period float64) {
	if c.members == nil {
		c.start = p.phase
	}
	c.members, c.sensors = append(c.members, p), c.sensors+p.burst
	c.width = max(c.width, wrap(p.phase-c.start, period)+p.width)
}

// weight is the square of the clump's work, which queueing delay grows with, per ms.
func (c clump) weight() float64 {
	work := float64(c.sensors) * c.members[0].size
	return work * work / c.members[0].period
}

func (c clump) group() sim.Group {
	g := mergeUpdates(c.members)
	if len(c.members) == 1 && c.sensors > 1 {
		g.Jitter = 0 // a burst is late as a whole, which does not spread it
	}
	jitter := min(math.Hypot(c.width, g.Jitter), g.Period)
	g.Phase, g.Jitter = sim.Sync, tidyJitter(jitter, g.Period)
	g.Offset = tidyOffset(c.start+c.width/2-jitter/2, g.Period)
	return g
}

// inStep returns the parts whose phases can be compared, because they keep to
// the usual period, in the order of those phases.
func inStep(parts []*part) (steady []*part, period float64) {
	if len(parts) == 0 {
		return nil, 0
	}
	period = typical(parts).period
	for _, p := range parts {
		if p.cycles > 0 && math.Abs(p.period-period)*p.cycles < period/4+p.jitter {
			steady = append(steady, p)
		}
	}
	slices.SortFunc(steady, func(a, b *part) int { return cmp.Or(cmp.Compare(a.phase, b.phase), a.stream.index-b.stream.index) })
	return steady, period
}

// typical returns the part with the median period.
func typical(parts []*part) *part {
	periods := make([]float64, len(parts))
	for i, p := range parts {
		periods[i] = p.period
	}
	slices.Sort(periods)
	return parts[slices.IndexFunc(parts, func(p *part) bool { return p.period == periods[len(parts)/2] })]
}

// findClumps returns the sets of parts that keep their phases in the model, heaviest first.
func findClumps(kinds [][]*part, tick float64) []clump {
	var clumps []clump
	taken := map[*part]bool{}
	free := func(parts []*part) []*part {
		return slices.DeleteFunc(slices.Clone(parts), func(p *part) bool { return taken[p] })
	}
	take := func(parts []*part, keep func(run clump, among int, period float64) bool) {
		steady, period := inStep(free(parts))
		for _, run := range runsOf(steady, period) {
			if keep(run, len(steady), period) {
				clumps = append(clumps, run.byKind(period)...)
				for _, p := range run.members {
					taken[p] = true
				}
			}
		}
	}
	beyondChance := func(run clump, among int, period float64) bool {
		return len(run.members) > 1 && (chanceOfClump(len(run.members), among, max(run.width, tick)/period) < 0.01 ||
			slices.ContainsFunc(run.members, func(p *part) bool { return p.follows }))
	}
	all := slices.Concat(kinds...)
	for _, band := range bands(all, periodOf, 1+periodSlack) { // whatever their sizes
		findFollowers(band)
		take(band, beyondChance)
	}
	for _, kind := range kinds {
		take(kind, beyondChance)
		if rest := free(kind); len(rest) > 0 && !evenlySpread(rest) && phasesAreLocked(rest, all, kinds) {
			take(rest, func(clump, int, float64) bool { return true })
		}
		for _, p := range free(kind) {
			if p.burst > 1 && p.cycles > 0 {
				clumps = append(clumps, clump{[]*part{p}, p.burst, p.phase, p.width})
			}
		}
	}
	slices.SortStableFunc(clumps, func(a, b clump) int { return cmp.Compare(b.weight(), a.weight()) })
	return clumps
}

func (c clump) byKind(period float64) []clump {
	var clumps []clump
	for _, p := range c.members {
		i := slices.IndexFunc(clumps, func(c clump) bool { return c.members[0].kind == p.kind })
		if i < 0 {
			i, clumps = len(clumps), append(clumps, clump{})
		}
		clumps[i].add(p, period)
	}
	return clumps
}

// splitWidest cuts the clump with the widest gap between its members in two there, unless no gap is above least.
func splitWidest(clumps []clump, least float64) (_ []clump, split bool) {
	widest, in, at := least, -1, 0
	for i, c := range clumps {
		for j, p := range c.members[1:] {
			before := c.members[j]
			if gap := wrap(p.phase-before.phase, p.period) - before.width; gap > widest && gap > p.jitter+before.jitter {
				widest, in, at = gap, i, j+1
			}
		}
	}
	if in < 0 {
		return clumps, false
	}
	var halves [2]clump
	for j, p := range clumps[in].members {
		halves[min(j/at, 1)].add(p, p.period)
	}
	return slices.Replace(clumps, in, in+1, halves[:]...), true
}

// runsOf cuts parts in order of phase where they are more than half their mean distance apart.
func runsOf(parts []*part, period float64) []clump {
	n := len(parts)
	before := func(i int) float64 { return wrap(parts[i].phase-parts[(i+n-1)%n].phase, period) }
	first := 0 // after the widest gap, so that no run straddles the start
	for i := range parts {
		if before(i) > before(first) {
			first = i
		}
	}
	runs := make([]clump, 0, n)
	for step := range n {
		i := (first + step) % n
		if step == 0 || before(i) > period/float64(2*n) {
			runs = append(runs, clump{})
		}
		runs[len(runs)-1].add(parts[i], period)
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

// evenlySpread reports whether the parts take turns, as under a polling master.
func evenlySpread(members []*part) bool {
	steady, period := inStep(members)
	n := len(steady)
	if n < 4 || n < len(members) {
		return false
	}
	for i, p := range steady {
		gap := wrap(p.phase-steady[(i+n-1)%n].phase, period) * float64(n) / period
		if p.burst > 1 || math.Abs(gap-1) > min(0.5, 0.05*float64(n)) {
			return false
		}
	}
	return true
}
