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
	updates, onTime          float64
	events, inTime, deferred float64
	eventUtility             float64 // in units of 1/draw.FullUtility
	// groups has two numbers for each group: its updates, and those that were missed. It is empty unless they are told apart.
	groups  numbers
	packets int64 // that were simulated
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

func tallyOf(c *engine.Counts) Tally {
	groups := pack(2*len(c.Groups), func(i int) float64 {
		if i%2 == 0 {
			return float64(c.Groups[i/2].Updates)
		}
		return float64(c.Groups[i/2].Missed)
	})
	return Tally{
		float64(c.Updates), float64(c.OnTime),
		float64(c.Events), float64(c.InTime), float64(c.Deferred), float64(c.EventUtility),
		groups, c.Updates + c.Events,
	}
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
	if other.groups != "" {
		t.groups = pack(other.groups.len(), func(i int) float64 {
			if t.groups == "" {
				return weight * other.groups.at(i)
			}
			return float64(weight*other.groups.at(i)) + t.groups.at(i)
		})
	}
	return t
}

func (t *Tally) addTotals(other *Tally, weight float64) {
	t.updates += float64(weight * other.updates)
	t.onTime += float64(weight * other.onTime)
	t.events += float64(weight * other.events)
	t.inTime += float64(weight * other.inTime)
	t.deferred += float64(weight * other.deferred)
	t.eventUtility += float64(weight * other.eventUtility)
}

// scorer turns tallies into estimates.
type scorer struct {
	plant Plant
	// sends says, by Class, whether the plant has such traffic. One that has, and was not measured, has no utility.
	sends [2]bool
	// For the intervals of shares: the packets that one more cluster of misses is taken to hold,
	// for each group's updates and for the events.
	clusters     []float64
	eventCluster float64
	phaseRisks   []float64 // by group
	// How many packets of the tallies one that is simulated can stand for.
	updateWeight, eventWeight float64
}

// pool is the sum of tallies. Pooled means are ratios, and V is a function of two
// of them, so standard errors come from each replication's first-order effect.
type pool struct {
	Tally
	reps        float64
	uPU, uED, v float64
	unmeasured  bool
	// The slopes of V in uPU and in uED.
	perPU, perED float64
}

func (s *scorer) pool(tallies []Tally) pool {
	sum, p := pool{reps: float64(len(tallies)), uPU: 1, uED: 1}, &s.plant
	for i := range tallies {
		sum.addTotals(&tallies[i], 1)
		sum.packets += tallies[i].packets
	}
	if sum.updates > 0 {
		sum.uPU = sum.onTime / sum.updates
	} else if s.sends[PU] {
		sum.uPU, sum.unmeasured = 0, p.PUWeight > 0
	}
	if sum.events > 0 {
		sum.uED = min(sum.eventUtility/draw.FullUtility/sum.events, 1)
	} else if s.sends[ED] {
		sum.uED, sum.unmeasured = 0, sum.unmeasured || p.EDWeight > 0
	}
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

// effects returns how far one replication pulls U_pu, U_ed and V from their pooled values.
func (p *pool) effects(t *Tally) (pu, ed, v float64) {
	if p.updates > 0 {
		pu = (t.onTime - float64(p.uPU*t.updates)) * p.reps / p.updates
	}
	if p.events > 0 {
		ed = (t.eventUtility/draw.FullUtility - float64(p.uED*t.events)) * p.reps / p.events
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
