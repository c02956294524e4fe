package sim

import (
	"iter"
	"math"
	"strings"
	"sync"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// Estimate is a setting's utility, pooled over replications, with its standard errors.
type Estimate struct {
	V, VStderr     float64 // V runs from 0 to 1
	UPU, UPUStderr float64 // the share of updates that were on time
	UED, UEDStderr float64 // the mean worth of an event; with several classes, the product of their means
	Deferred       float64 // share of events that were set aside
	Reps           int     // the replications, or the stretches of a recording
	Packets        int64   // measured, in all replications
	// Miss is the share of updates missed in the worst group. Its interval covers whichever group is worst.
	Miss Share
	// Late is the share of events that were not served by the inflection, in the worst class.
	Late   Share
	Groups GroupMisses
	// LateGroups is the share of late events in each group that sends any to the scheduler.
	LateGroups GroupMisses
	// Unmeasured says that the plant sends a class of which no packet was measured.
	// That class's utility and V are then 0, and are no estimates.
	Unmeasured bool
}

// Share is a share of packets, from 0 to 1, with its standard error and its 95% interval.
//
// Misses come in clusters, so the interval rests on the scatter between replications, and
// not on the number of packets. It allows for one more cluster than was seen, so High is
// above 0 even if nothing was missed.
type Share struct{ Value, Stderr, Low, High float64 }

// cover makes s the worse of two shares, with an interval for whichever is truly worse.
func (s *Share) cover(other Share) {
	if other.Value > s.Value {
		s.Value, s.Stderr = other.Value, other.Stderr
	}
	s.Low, s.High = max(s.Low, other.Low), max(s.High, other.High)
}

// GroupMisses is the share of updates missed, or of events late, in each group that sends any. It is empty for a flat plant.
type GroupMisses struct {
	names  string  // joined by spaces
	shares numbers // the fields of each sampledShare
}

const shareFields = 5

func (g *GroupMisses) add(name string, s sampledShare) {
	fields := [shareFields]float64{s.value, s.stderr, s.spread, s.more, s.leastHigh}
	g.names, g.shares = g.names+name+" ", g.shares+pack(len(fields), func(i int) float64 { return fields[i] })
}

// All visits the groups by name, in the plant's order.
func (g GroupMisses) All() iter.Seq2[string, Share] {
	return func(yield func(string, Share) bool) {
		for i, name := range strings.Fields(g.names) {
			at := func(field int) float64 { return g.shares.at(shareFields*i + field) }
			if !yield(name, sampledShare{at(0), at(1), at(2), at(3), at(4)}.share()) {
				return
			}
		}
	}
}

// Interval returns the 95% confidence interval of V.
func (e Estimate) Interval() (low, high float64) {
	if e.Unmeasured {
		return 0, 1
	}
	half := Margin(e.VStderr, e.Reps)
	return max(e.V-half, 0), min(e.V+half, 1)
}

// Margin is half the width of the 95% confidence interval of a mean over reps replications.
func Margin(stderr float64, reps int) float64 {
	if reps < 2 {
		return 0
	}
	quantile, known := studentQuantiles.Load(reps)
	if !known {
		quantile = distuv.StudentsT{Sigma: 1, Nu: float64(reps - 1)}.Quantile(0.975)
		studentQuantiles.Store(reps, quantile)
	}
	return stderr * quantile.(float64)
}

// studentQuantiles holds Margin's factors by the number of replications, since a search asks for the same few thousands of times.
var studentQuantiles sync.Map

// newScorer takes a cluster of misses to be as large as a packet and all that can wait beside it: a
// group's updates within one deadline, or all that it sends at once.
func newScorer(p Plant) scorer {
	s := scorer{plant: p, sendsUpdates: p.Rate(PU) > 0, updateWeight: 1}
	s.describeEvents(p.eventClasses(sendsEvents), true)
	for _, g := range p.ScaledGroups() {
		waiting := min(g.rate(PU)*p.DeadlineOf(g), float64(g.Sensors))
		if g.Phase == Sync {
			waiting = float64(g.Sensors)
		}
		if g.rate(PU) == 0 {
			s.clusters = append(s.clusters, 0)
		} else {
			s.clusters = append(s.clusters, max(waiting, 1))
		}
		s.phaseRisks = append(s.phaseRisks, p.phaseRisk(g))
	}
	return s
}

func (s *scorer) estimate(tallies []Tally) Estimate {
	sum := s.pool(tallies)
	e := Estimate{V: sum.v, UPU: sum.uPU, UED: sum.uED, Reps: len(tallies), Packets: sum.packets, Unmeasured: sum.unmeasured}
	if sum.events > 0 {
		e.Deferred = sum.deferred / sum.events
	}
	pu, ed, v := make([]float64, len(tallies)), make([]float64, len(tallies)), make([]float64, len(tallies))
	for i := range tallies {
		pu[i], ed[i], v[i] = sum.effects(&tallies[i])
	}
	e.UPUStderr, e.UEDStderr, e.VStderr = stderrOf(pu), stderrOf(ed), stderrOf(v)
	e.Miss, e.Groups = s.misses(tallies)
	e.Late, e.LateGroups = s.late(tallies, &sum)
	return e
}

// misses returns the share of updates missed in the worst group, and in each.
func (s *scorer) misses(tallies []Tally) (worst Share, all GroupMisses) {
	for group, cluster := range s.clusters {
		if cluster == 0 {
			continue
		}
		share := sampleShare(tallies, cluster*s.updateWeight, func(t *Tally) (missed, updates float64) {
			if t.groups[PU] == "" {
				return t.updates - t.onTime, t.updates
			}
			return t.group(PU, group)
		})
		share.leastHigh = max(share.leastHigh, s.phaseRisks[group]/float64(len(tallies)))
		if s.safe != nil && s.safe[group] && share.value == 0 {
			share = sampledShare{}
		}
		if worst.cover(share.share()); len(s.plant.Groups) > 0 {
			all.add(s.plant.Groups[group].Name, share)
		}
	}
	return worst, all
}

// sampledShare is a Share before its interval, which is slow to work out and often not asked for.
type sampledShare struct {
	value, stderr float64
	spread        float64 // stderr, widened where the replications are few
	more          float64 // the share that one more cluster would add
	leastHigh     float64
}

// sampleShare pools a share, with the variance taken from the replications.
func sampleShare(tallies []Tally, cluster float64, count func(*Tally) (part, whole float64)) sampledShare {
	var part, whole float64
	for i := range tallies {
		p, w := count(&tallies[i])
		part, whole = part+p, whole+w
	}
	if whole == 0 {
		return sampledShare{leastHigh: 1}
	}
	s := sampledShare{value: min(part/whole, 1), more: cluster / whole}
	effects := make([]float64, len(tallies))
	for i := range tallies {
		p, w := count(&tallies[i])
		effects[i] = (p - float64(s.value*w)) * float64(len(tallies)) / whole
	}
	const normalQuantile = 1.96
	s.stderr = stderrOf(effects)
	s.spread = Margin(s.stderr, len(tallies)) / normalQuantile
	return s
}

// share adds the gamma interval of Fay and Feuer (1997), which is exact for clusters of one size.
func (s sampledShare) share() Share {
	variance := float64(s.spread * s.spread)
	high := gammaQuantile(0.975, s.value+s.more, variance+float64(s.more*s.more))
	return Share{s.value, s.stderr, gammaQuantile(0.025, s.value, variance), min(max(high, s.leastHigh), 1)}
}

// gammaQuantile is rounded to a float32, which sheds the last bits that vary by CPU.
func gammaQuantile(probability, mean, variance float64) float64 {
	const nearlyNormal = 1e4 // from this shape on, the exact inverse is slow and no better
	shape := mean * mean / variance
	switch {
	case mean == 0 || variance == 0:
		return mean
	case shape > nearlyNormal:
		return float64(float32(mean + float64(distuv.UnitNormal.Quantile(probability)*math.Sqrt(variance))))
	}
	return float64(float32(mathext.GammaIncRegInv(shape, probability) * variance / mean))
}
