package search

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

const (
	firstReps = 4
	// At the default precision a candidate gets at most this many replications; a finer one allows more.
	usualMostReps = 256
	mostRounds    = 60
	// Noise can make every gap look promising.
	mostCandidates = 40
	// A candidate stays in the race while it may, with this confidence, beat the leader by the precision.
	confidence = 0.9
)

// line is a global search along one dimension. Each round does two things:
// it gives more replications to the candidates that may still beat the leader, and
// it halves each gap between candidates in which a higher V may hide.
type line struct {
	dimension
	objective *objective
	precision float64
	// packetShare is one packet's share in a replication of the rarer class. A difference
	// that rare packets make may not have shown yet, and then neither has its noise.
	packetShare float64
	candidates  []*candidate // in ascending order
	leader      *candidate
	rounds      int
	exhausted   bool
}

func newLine(o *objective, d dimension, through *candidate, precision float64) *line {
	l := &line{dimension: d, objective: o, precision: precision, candidates: []*candidate{through}}
	window := o.simulator.Window()
	for _, packets := range []float64{window.Bursts, window.Packets - window.Events} {
		if packets > 1e-6 {
			l.packetShare = max(l.packetShare, 1/max(packets, 1))
		}
	}
	grid, start := d.grid, l.position(through)
	if len(through.tallies) == 0 && len(grid) > 2 && !slices.Contains(grid, start) {
		// A start that has yet to run stands in for its nearest neighbour, so that the first round still fits the lanes.
		nearest := slices.MinFunc(grid[1:len(grid)-1], func(a, b float64) int { return cmp.Compare(math.Abs(a-start), math.Abs(b-start)) })
		grid = slices.DeleteFunc(slices.Clone(grid), func(x float64) bool { return x == nearest })
	}
	for _, x := range grid {
		l.add(x)
	}
	return l
}

// MostReps is the budget of replications for one setting.
func MostReps(precision float64) int {
	finer := param.Precision.Default / precision
	return int(min(max(usualMostReps*finer*finer, sim.Lanes), 1<<16))
}

func (l *line) position(c *candidate) float64 { return *l.field(&c.setting) }

// add returns the new candidate at x, or nil if there is one already.
func (l *line) add(x float64) *candidate {
	at, present := slices.BinarySearchFunc(l.candidates, x, func(c *candidate, x float64) int { return cmp.Compare(l.position(c), x) })
	if present {
		return nil
	}
	setting := l.candidates[0].setting
	*l.field(&setting) = x
	l.candidates = slices.Insert(l.candidates, at, l.objective.candidate(setting))
	return l.candidates[at]
}

// plan returns the candidates to run next, each with its wanted replications, or nil at the end.
func (l *line) plan() []*candidate {
	var batch []*candidate
	for _, c := range l.candidates {
		if c.wanted = max(len(c.tallies), firstReps); l.rounds == 0 {
			c.wanted = max(c.wanted, l.gridReps)
		}
		if c.wanted > len(c.tallies) {
			batch = append(batch, c)
		}
	}
	if batch != nil {
		return l.objective.fillLanes(batch)
	}

	l.chooseLeader()
	if l.rounds++; l.rounds > mostRounds {
		l.exhausted = true
		return nil
	}
	batch = l.challengers()
	for _, x := range l.unexplored(batch) {
		if len(l.candidates) >= mostCandidates {
			l.exhausted = true
		} else if c := l.add(x); c != nil {
			c.wanted = max(len(c.tallies), firstReps)
			batch = append(batch, c)
		}
	}
	if batch == nil {
		return nil
	}
	for _, c := range batch {
		l.leader.wanted = max(l.leader.wanted, c.wanted)
	}
	return l.objective.fillLanes(append(batch, l.leader))
}

// chooseLeader takes the candidate with the most replications, and among those the highest V.
// One with fewer may owe its lead to luck.
func (l *line) chooseLeader() {
	l.leader = slices.MaxFunc(l.candidates, func(a, b *candidate) int {
		return cmp.Or(cmp.Compare(len(a.tallies), len(b.tallies)), cmp.Compare(a.v, b.v))
	})
}

// lead is how far a candidate is ahead of the leader on the replications that both have.
func (l *line) lead(c *candidate) (difference, stderr float64) {
	return l.objective.simulator.Difference(c.tallies, l.leader.tallies)
}

func (l *line) challengers() (batch []*candidate) {
	l.exhausted = false
	for _, c := range l.candidates {
		reps := len(c.tallies)
		lead, stderr := l.lead(c)
		if c == l.leader || lead+float64(stderr*studentQuantile(reps))+l.packetShare/float64(reps) <= l.precision {
			continue
		}
		if reps >= MostReps(l.precision) {
			l.exhausted = true
			continue
		}
		// A candidate first draws level with the leader; only then do both need more.
		c.wanted = min(2*reps, MostReps(l.precision))
		if level := len(l.leader.tallies); reps < level {
			c.wanted = min(c.wanted, level)
		}
		batch = append(batch, c)
	}
	return batch
}

func studentQuantile(reps int) float64 {
	// Cornish and Fisher's expansion, within 1% from four replications on, which needs no iteration.
	z, freedom := distuv.UnitNormal.Quantile(confidence), float64(reps-1)
	return z + (float64(z*z*z)+z)/(4*freedom) + (float64(5*z*z*z*z*z)+float64(16*z*z*z)+float64(3*z))/(96*freedom*freedom)
}

// values estimates each candidate's V on one footing: the leader's, plus its lead.
func (l *line) values() []float64 {
	values := make([]float64, len(l.candidates))
	for i, c := range l.candidates {
		lead, _ := l.lead(c)
		values[i] = max(l.leader.v+lead, 0)
	}
	return values
}

// unexplored returns a point in each gap in which V may exceed the best known by the precision.
// A gap waits while a challenger at one of its ends is too roughly known to say so.
func (l *line) unexplored(challengers []*candidate) (points []float64) {
	rough := func(c *candidate) bool {
		return 2*len(c.tallies) < len(l.leader.tallies) && slices.Contains(challengers, c)
	}
	values := l.values()
	enough := slices.Max(values) + l.precision
	for i := range len(values) - 1 {
		low, high := l.position(l.candidates[i]), l.position(l.candidates[i+1])
		switch {
		case l.mayHideBump(low, high) && enough < 1:
			points = append(points, l.snap((low+high)/2))
		case rough(l.candidates[i]) || rough(l.candidates[i+1]) || l.tradeBound(i) <= enough:
		case l.tradesClasses && i == len(values)-2:
			// When updates are spread out, V climbs ever faster until a few service times
			// before the deadline and then collapses. No slope foretells that, so close in on it.
			points = append(points, l.snap(high-(high-low)/4))
		case l.concaveBound(values, i) > enough:
			points = append(points, l.snap((low+high)/2))
		}
	}
	return points
}

// mayHideBump reports whether a gap is wider than a bump, and so near the leader that one could rise above it.
func (l *line) mayHideBump(low, high float64) bool {
	const nearBumps = 4
	at := l.position(l.leader)
	return l.bump > 0 && high-low > l.bump && max(low-at, at-high) < nearBumps*l.bump
}

// tradeBound bounds V between candidates i and i+1 by the best of both classes.
// It holds whatever the curve's shape, so it finds a peak beside a plateau of zeros.
func (l *line) tradeBound(i int) float64 {
	if !l.tradesClasses {
		return 1
	}
	low, high := l.candidates[i].tallies, l.candidates[i+1].tallies
	shared := min(len(low), len(high), len(l.leader.tallies))
	s := l.objective.simulator
	lowPU, lowED := s.Utilities(low[:shared])
	highPU, highED := s.Utilities(high[:shared])
	// Either end may be the better one: a later interruption can save its cost, or come between two packets.
	return l.objective.plant.Score(max(lowPU, highPU), max(lowED, highED)) + l.leader.v - s.V(l.leader.tallies[:shared])
}

// concaveBound bounds V between candidates i and i+1 by the slopes on either side, taking log V to be concave there.
func (l *line) concaveBound(values []float64, i int) float64 {
	x := func(i int) float64 { return l.position(l.candidates[i]) }
	width := x(i+1) - x(i)
	// rise is how much log V would gain across the gap if it went on as it does from outer to inner.
	// If V at the gap's far end is higher than that, it is not concave, and tradeBound has to decide.
	rise := func(outer, inner, far int) float64 {
		if outer < 0 || outer >= len(values) || values[outer] == 0 || values[inner] == 0 {
			return math.Inf(1)
		}
		rise := math.Log(values[inner]/values[outer]) * width / math.Abs(x(inner)-x(outer))
		if l.tradesClasses && values[inner]*math.Exp(rise) < values[far]-l.precision {
			return math.Inf(1)
		}
		return rise
	}
	if values[i] == 0 && values[i+1] == 0 && !l.tradesClasses {
		return 0
	}
	left, right := math.Log(values[i]), math.Log(values[i+1])
	fromLeft, fromRight := rise(i-1, i, i+1), rise(i+2, i+1, i)
	switch {
	case fromLeft <= 0 || fromRight <= 0:
		return max(values[i], values[i+1])
	case math.IsInf(fromLeft, 1) && math.IsInf(fromRight, 1):
		return 1
	case math.IsInf(fromLeft, 1):
		return math.Exp(right + fromRight)
	case math.IsInf(fromRight, 1):
		return math.Exp(left + fromLeft)
	}
	crossing := min(max((right+fromRight-left)/(fromLeft+fromRight), 0), 1)
	return math.Exp(min(left+float64(fromLeft*crossing), right+float64(fromRight*(1-crossing))))
}

// choice is the best candidate, or on a flat top the one nearest to the preferred value.
// It gives up at most a quarter of the precision for that, and a twentieth of what tuning gains.
func (l *line) choice() *candidate {
	values := l.values()
	distance := func(i int) float64 { return math.Abs(l.position(l.candidates[i]) - l.preferred) }
	best, nearest := 0, 0
	for i := range values {
		if values[i] > values[best] {
			best = i
		}
		if distance(i) < distance(nearest) {
			nearest = i
		}
	}
	goodEnough := values[best] - min(l.precision/4, (values[best]-values[nearest])/20)
	for i := range values {
		if values[i] >= goodEnough && distance(i) < distance(best) {
			best = i
		}
	}
	return l.candidates[best]
}
