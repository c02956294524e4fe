package sim

import (
	"encoding/binary"
	"math"

	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/engine"
)

// Tally is the outcome of one run, over its measured packets. Simulator.Estimate pools tallies.
type Tally struct {
	// These are whole numbers, unless skipped time has been added.
	updates, onTime float64
	deferred        float64
	eventSums               // of all classes
	classes         numbers // the fields of each class's eventSums; empty if there is only one
	// groups has, by Class, two numbers for each group: its packets, and those that were missed or late.
	// Either is empty unless they are told apart.
	groups  [2]numbers
	packets int64 // that were simulated
}

type eventSums struct {
	events, inTime float64
	utility        float64 // in units of 1/draw.FullUtility
}

func (e *eventSums) add(other eventSums, weight float64) {
	e.events += float64(weight * other.events)
	e.inTime += float64(weight * other.inTime)
	e.utility += float64(weight * other.utility)
}

func (t *Tally) class(i int) eventSums {
	if t.classes == "" {
		return t.eventSums
	}
	return eventSums{t.classes.at(3 * i), t.classes.at(3*i + 1), t.classes.at(3*i + 2)}
}

func (t *Tally) group(class Class, i int) (missed, packets float64) {
	return t.groups[class].at(2*i + 1), t.groups[class].at(2 * i)
}

// numbers is a list that can be compared with ==, as the structs that hold it must be.
type numbers string

// pack returns the numbers at 0 to count-1.
func pack(count int, at func(i int) float64) numbers {
	packed := make([]byte, 8*count)
	for i := range count {
		binary.LittleEndian.PutUint64(packed[8*i:], math.Float64bits(at(i)))
	}
	return numbers(packed)
}

func (n numbers) len() int { return len(n) / 8 }

func (n numbers) at(i int) float64 {
	return math.Float64frombits(binary.LittleEndian.Uint64([]byte(n[8*i : 8*i+8])))
}

// plus returns n with weight times the other added. An empty list counts as zeros.
func (n numbers) plus(other numbers, weight float64) numbers {
	if other == "" {
		return n
	}
	return pack(other.len(), func(i int) float64 {
		if n == "" {
			return weight * other.at(i)
		}
		return float64(weight*other.at(i)) + n.at(i)
	})
}

func tallyOf(c *engine.Counts) Tally {
	t := Tally{updates: float64(c.Updates), onTime: float64(c.OnTime), deferred: float64(c.Deferred), packets: c.Updates}
	for _, class := range c.Classes {
		t.eventSums.add(eventSums{float64(class.Events), float64(class.InTime), float64(class.Utility)}, 1)
		t.packets += class.Events
	}
	if len(c.Classes) > 1 {
		t.classes = pack(3*len(c.Classes), func(i int) float64 {
			class := c.Classes[i/3]
			return float64([...]int64{class.Events, class.InTime, class.Utility}[i%3])
		})
	}
	for class, groups := range c.Groups {
		t.groups[class] = pack(2*len(groups), func(i int) float64 {
			return float64([...]int64{groups[i/2].Packets, groups[i/2].Missed}[i%2])
		})
	}
	return t
}

// add returns the tally of the packets of both.
func (t Tally) add(other Tally) Tally {
	sum := t.addWeighted(other, 1)
	sum.packets += other.packets
	return sum
}

// addWeighted counts each of the other's packets weight times, and none of them as simulated.
// The conversions here and below keep compilers from fusing operations, which would vary the last bit by CPU.
func (t Tally) addWeighted(other Tally, weight float64) Tally {
	t.addTotals(&other, weight)
	t.classes = t.classes.plus(other.classes, weight)
	for class := range t.groups {
		t.groups[class] = t.groups[class].plus(other.groups[class], weight)
	}
	return t
}

func (t *Tally) addTotals(other *Tally, weight float64) {
	t.updates += float64(weight * other.updates)
	t.onTime += float64(weight * other.onTime)
	t.deferred += float64(weight * other.deferred)
	t.eventSums.add(other.eventSums, weight)
}

// scorer turns tallies into estimates. Traffic that the plant sends, and that was not measured, has no utility.
type scorer struct {
	plant        Plant
	sendsUpdates bool
	// clusters is, by group, the updates that one more cluster of misses is taken to hold, for the intervals of shares.
	clusters     []float64
	phaseRisks   []float64 // by group
	safe         []bool    // by group: proved to miss nothing; nil if none is
	updateWeight float64   // how many updates of the tallies one that is simulated can stand for
	classes      []eventClass
	senders      []eventSender
}

// pool is the sum of tallies. Pooled means are ratios, and V is a function of
// them, so standard errors come from each replication's first-order effect.
type pool struct {
	Tally
	reps        float64
	uPU, uED, v float64
	classes     []pooledClass
	unmeasured  bool
	// The slopes of V in uPU and in uED.
	perPU, perED float64
}

type pooledClass struct {
	eventSums
	mean  float64
	slope float64 // of uED in the mean
}

func (s *scorer) pool(tallies []Tally) pool {
	sum, p := pool{reps: float64(len(tallies)), uPU: 1, classes: make([]pooledClass, len(s.classes))}, &s.plant
	for i := range tallies {
		sum.addTotals(&tallies[i], 1)
		sum.packets += tallies[i].packets
		for class := range sum.classes {
			sum.classes[class].add(tallies[i].class(class), 1)
		}
	}
	if sum.updates > 0 {
		sum.uPU = sum.onTime / sum.updates
	} else if s.sendsUpdates {
		sum.uPU, sum.unmeasured = 0, p.PUWeight > 0
	}
	s.poolEvents(&sum)
	if sum.v = p.Score(sum.uPU, sum.uED); sum.v > 0 {
		if sum.uPU > 0 {
			sum.perPU = p.PUWeight * sum.v / sum.uPU
		}
		if sum.uED > 0 {
			sum.perED = p.EDWeight * sum.v / sum.uED
		}
	}
	return sum
}

// poolEvents multiplies the classes' means. The slope in one of them is the product of the others.
func (s *scorer) poolEvents(sum *pool) {
	sum.uED = 1
	for i := range sum.classes {
		class := &sum.classes[i]
		if class.mean = 1; class.events > 0 {
			class.mean = min(class.utility/draw.FullUtility/class.events, 1)
		} else if s.classes[i].sends {
			class.mean, sum.unmeasured = 0, sum.unmeasured || s.plant.EDWeight > 0
		}
		for earlier := range i {
			sum.classes[earlier].slope *= class.mean
		}
		class.slope = sum.uED
		sum.uED *= class.mean
	}
}

// effects returns how far one replication pulls U_pu, U_ed and V from their pooled values.
func (p *pool) effects(t *Tally) (pu, ed, v float64) {
	if p.updates > 0 {
		pu = (t.onTime - float64(p.uPU*t.updates)) * p.reps / p.updates
	}
	for i := range p.classes {
		if all, own := &p.classes[i], t.class(i); all.events > 0 {
			ed += float64(all.slope * ((own.utility/draw.FullUtility - float64(all.mean*own.events)) * p.reps / all.events))
		}
	}
	return pu, ed, float64(p.perPU*pu) + float64(p.perED*ed)
}

// difference is V(a) - V(b) for tallies of the same replications, with its standard error.
func (s *scorer) difference(a, b []Tally) (difference, stderr float64) {
	sumA, sumB := s.pool(a), s.pool(b)
	paired := make([]float64, len(a))
	for i := range paired {
		_, _, effectA := sumA.effects(&a[i])
		_, _, effectB := sumB.effects(&b[i])
		paired[i] = effectA - effectB
	}
	return sumA.v - sumB.v, stderrOf(paired)
}

// stderrOf takes effects, whose mean is 0. It sums in one order, so every CPU gives the same bits.
func stderrOf(effects []float64) float64 {
	n, squares := float64(len(effects)), 0.0
	if n < 2 {
		return 0
	}
	for _, effect := range effects {
		squares += float64(effect * effect)
	}
	return math.Sqrt(squares / (n - 1) / n)
}
