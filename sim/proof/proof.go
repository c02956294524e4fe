package proof

import (
	"math"
	"slices"
	"sync"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// provable lists the policies that the argument in the package's overview covers.
var provable = []sim.Policy{sim.PUPriority, sim.Threshold, sim.Paced, sim.Defer}

// Test is the worst case of a plant, or of a range of plants. It is safe for concurrent use.
type Test struct {
	groups        []group // in the plant's order
	device        device
	leastDeadline float64 // l_d
	// A proved l_t stays short of the exact limit by the allowance, and is a multiple of 1 / perQuantum.
	allowance, perQuantum float64
	limit                 func() (lt float64, proved bool)
}

// New prepares the test for a plant. On a recording it rests on the densest stretch that each stream shows.
// The error matches param.ErrInvalid. It says why nothing can be proved for this kind of plant, and what would help.
func New(p sim.Plant) (*Test, error) { return Across([]sim.Plant{p}) }

// Across prepares one test for every plant in a box: each of its numbers may lie anywhere between the values that it
// has in the corners. The corners must be those of the whole box, and may differ only in numbers.
func Across(corners []sim.Plant) (*Test, error) {
	if len(corners) == 0 {
		return nil, param.Invalidf("a proof needs at least one plant")
	}
	var all *Test
	for _, p := range corners {
		if err := checkCorner(p, corners[0]); err != nil {
			return nil, err
		}
		t, err := readPlant(p)
		if err != nil {
			return nil, err
		}
		if all == nil || all.mostUrgent() == nil {
			all = t
		} else if t.mostUrgent() != nil {
			all.cover(t)
		}
	}
	all.limit = sync.OnceValues(all.findLimit)
	return all, nil
}

func checkCorner(p, first sim.Plant) error {
	if err := p.Validate(); err != nil {
		return err
	}
	// Between a period of none and any other lie periods that are as short as you like.
	alike := func(a, b sim.Group) bool {
		return a.Name == b.Name && a.Foreign == b.Foreign && a.Phase == b.Phase && (a.Period == 0) == (b.Period == 0)
	}
	if p.Recording != first.Recording || p.Phase != first.Phase || !slices.EqualFunc(p.Groups, first.Groups, alike) {
		return param.Invalidf("one proof cannot cover plants that differ in their groups, phases or recording, " +
			"or in whether a group has a period; prove each by itself")
	}
	return nil
}

func (t *Test) cover(other *Test) {
	for i := range t.groups {
		t.groups[i].cover(other.groups[i])
	}
	t.device.cover(other.device)
	t.leastDeadline = min(t.leastDeadline, other.leastDeadline)
	t.allowance, t.perQuantum = max(t.allowance, other.allowance), min(t.perQuantum, other.perQuantum)
}

// Largest returns the largest l_t, in ms, at which no update can miss. Every smaller one is proved too, under every
// tuned policy. The error says that not even 0 is: which span and which groups do not fit, and what would help.
func (t *Test) Largest() (lt float64, err error) {
	lt, proved := t.limit()
	if !proved {
		return 0, t.explain()
	}
	return lt, nil
}

func (t *Test) findLimit() (lt float64, proved bool) {
	urgent := t.mostUrgent()
	if urgent == nil {
		return t.leastDeadline, true
	}
	if !t.fits(urgent, 0, 1) {
		return 0, false
	}
	low, high := 0.0, math.Ceil(t.leastDeadline*t.perQuantum)
	for high-low > 1 {
		if middle := math.Floor((low + high) / 2); t.fits(urgent, middle/t.perQuantum, 1) {
			low = middle
		} else {
			high = middle
		}
	}
	return low / t.perQuantum, true
}

// fits reports whether a group is safe at an l_t, with a factor on every service time.
func (t *Test) fits(g *group, lt, stretch float64) bool {
	if lt > 0 {
		lt += t.allowance
	}
	trial := t.trial(lt, stretch)
	_, found := trial.check(g)
	return !found
}

// promotesAt returns the l_t of a setting that the test covers.
func promotesAt(s sim.Setting) (lt float64, covered bool) {
	if s.Policy.Tuned() {
		lt = s.LT
	}
	return lt, lt >= 0 && slices.Contains(provable, s.Policy)
}

// Holds reports whether no update can miss under a setting. It is false for a policy that lets a flood of events
// keep updates waiting, such as fcfs and edd.
func (t *Test) Holds(s sim.Setting) bool {
	lt, covered := promotesAt(s)
	largest, proved := t.limit()
	return t.mostUrgent() == nil || covered && proved && lt <= largest
}

// Safe reports for each of the plant's groups whether none of its updates can miss under a setting. A flat plant
// has one group. A slow group can be safe although a faster one is not, and one without updates always is.
func (t *Test) Safe(s sim.Setting) []bool {
	lt, covered := promotesAt(s)
	all, safe := t.Holds(s), make([]bool, len(t.groups))
	byDeadline := map[float64]bool{t.leastDeadline: all}
	for i := range t.groups {
		g := &t.groups[i]
		if safe[i] = all || !g.sendsUpdates(); safe[i] || !covered {
			continue
		}
		if _, known := byDeadline[g.leastDeadline]; !known {
			byDeadline[g.leastDeadline] = t.fits(g, lt, 1)
		}
		safe[i] = byDeadline[g.leastDeadline]
	}
	return safe
}

const (
	// MostHeadroom is reported for a plant that could be slower still, such as one without updates.
	MostHeadroom = 10
	// A factor on the service times is found to within this.
	stretchResolution = 1e-4
)

// Headroom returns the share by which every service time may grow before a setting is no longer proved.
// It is 0 if the setting is not proved, and at most 10.
func (t *Test) Headroom(s sim.Setting) float64 {
	lt, _ := promotesAt(s)
	switch urgent := t.mostUrgent(); {
	case !t.Holds(s):
		return 0
	case urgent == nil || t.fits(urgent, lt, 1+MostHeadroom):
		return MostHeadroom
	default:
		return lastTrue(1, 1+MostHeadroom, stretchResolution, func(x float64) bool { return t.fits(urgent, lt, x) }) - 1
	}
}

// lastTrue finds, by bisection, where a condition that holds at low stops holding on the way to high.
func lastTrue(low, high, resolution float64, holds func(float64) bool) float64 {
	for math.Abs(high-low) > resolution {
		if middle := (low + high) / 2; holds(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}
