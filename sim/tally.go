package sim

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ltune/ltune/sim/internal/draw"
)

// Tally is the outcome of one run, over its measured packets. Simulator.Estimate pools tallies.
type Tally struct {
	updates, onTime  int64
	events, deferred int64
	eventUtility     int64 // in units of 1/draw.FullUtility
}

// Estimate is a setting's utility, pooled over replications, with its standard errors.
type Estimate struct {
	V, VStderr     float64
	UPU, UPUStderr float64
	UED, UEDStderr float64
	Deferred       float64 // share of events that were set aside
	Reps           int
	Packets        int64 // measured, in all replications
}

// Interval returns the 95% confidence interval of V.
func (e Estimate) Interval() (low, high float64) {
	half := Margin(e.VStderr, e.Reps)
	return max(e.V-half, 0), min(e.V+half, 1)
}

// Margin is half the width of the 95% confidence interval of a mean over reps replications.
func Margin(stderr float64, reps int) float64 {
	if reps < 2 {
		return 0
	}
	return stderr * distuv.StudentsT{Sigma: 1, Nu: float64(reps - 1)}.Quantile(0.975)
}

// pool is the sum of tallies. Pooled means are ratios, and V is a function of two
// of them, so standard errors come from each replication's first-order effect.
type pool struct {
	Tally
	reps        float64
	uPU, uED, v float64
	// The slopes of V in uPU and in uED.
	perPU, perED float64
}

func (p Plant) pool(tallies []Tally) pool {
	sum := pool{reps: float64(len(tallies)), uPU: 1, uED: 1}
	for _, t := range tallies {
		sum.updates += t.updates
		sum.onTime += t.onTime
		sum.events += t.events
		sum.deferred += t.deferred
		sum.eventUtility += t.eventUtility
	}
	if sum.updates > 0 {
		sum.uPU = float64(sum.onTime) / float64(sum.updates)
	}
	if sum.events > 0 {
		sum.uED = min(float64(sum.eventUtility)/draw.FullUtility/float64(sum.events), 1)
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
// The conversions keep compilers from fusing operations, which would vary the last bit by CPU.
func (p pool) effects(t Tally) (pu, ed, v float64) {
	if p.updates > 0 {
		pu = (float64(t.onTime) - float64(p.uPU*float64(t.updates))) * p.reps / float64(p.updates)
	}
	if p.events > 0 {
		ed = (float64(t.eventUtility)/draw.FullUtility - float64(p.uED*float64(t.events))) * p.reps / float64(p.events)
	}
	return pu, ed, float64(p.perPU*pu) + float64(p.perED*ed)
}

func (p Plant) estimate(tallies []Tally) Estimate {
	sum := p.pool(tallies)
	e := Estimate{V: sum.v, UPU: sum.uPU, UED: sum.uED, Reps: len(tallies), Packets: sum.updates + sum.events}
	if sum.events > 0 {
		e.Deferred = float64(sum.deferred) / float64(sum.events)
	}
	pu, ed, v := make([]float64, len(tallies)), make([]float64, len(tallies)), make([]float64, len(tallies))
	for i, t := range tallies {
		pu[i], ed[i], v[i] = sum.effects(t)
	}
	e.UPUStderr, e.UEDStderr, e.VStderr = stderrOf(pu), stderrOf(ed), stderrOf(v)
	return e
}

// difference is V(a) - V(b) for tallies of the same replications, with its standard error.
func (p Plant) difference(a, b []Tally) (difference, stderr float64) {
	sumA, sumB := p.pool(a), p.pool(b)
	paired := make([]float64, len(a))
	for i := range paired {
		_, _, effectA := sumA.effects(a[i])
		_, _, effectB := sumB.effects(b[i])
		paired[i] = effectA - effectB
	}
	return sumA.v - sumB.v, stderrOf(paired)
}

func stderrOf(values []float64) float64 {
	if len(values) < 2 {
		return 0
	}
	return stat.StdErr(math.Sqrt(max(stat.Variance(values, nil), 0)), float64(len(values)))
}
