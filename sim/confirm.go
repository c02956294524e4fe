package sim

import (
	"math"
	"slices"

	"github.com/ltune/ltune/sim/param"
)

// Sparing returns a form of the simulator that knows which groups, in the plant's order, are proved to miss nothing.
// Their share of misses is then exactly 0, with no interval. Tallies pass freely between the two forms.
func (s *Simulator) Sparing(safe []bool) *Simulator {
	if !slices.Contains(safe, true) && s.safe == nil {
		return s
	}
	knowing := *s.prepared
	knowing.safe = safe
	return &Simulator{prepared: &knowing, groups: s.groups}
}

// Lenient returns a form of the simulator whose intervals allow for only a share of the misses that may not have shown
// yet: one more cluster, and unlucky phases. It serves to scout for a setting, which the strict form must then confirm.
func (s *Simulator) Lenient(share float64) *Simulator {
	lenient := *s.prepared
	lenient.clusters, lenient.phaseRisks = slices.Clone(s.clusters), slices.Clone(s.phaseRisks)
	for i := range lenient.clusters {
		lenient.clusters[i] *= share
		lenient.phaseRisks[i] *= share
	}
	return &Simulator{prepared: &lenient, groups: s.groups}
}

// Exposure says how much one replication tells about misses, in the groups that send updates and are not spared.
// It is the zero value if there is no such group.
type Exposure struct {
	PhaseRisk float64 // as Plant.PhaseRisk
	Updates   float64 // expected, in the group that sends fewest
	// Flawless is the upper end of a share of misses after a replication without any, leaving phases aside.
	// Group is the one that sets it.
	Flawless float64
	Group    string
}

// Exposure is what a bound on misses has to be confirmed on.
func (s *Simulator) Exposure() (e Exposure) {
	for i, g := range s.plant.ScaledGroups() {
		updates := g.rate(PU) * s.window.Horizon
		if updates == 0 || s.safe != nil && s.safe[i] {
			continue
		}
		if e.PhaseRisk = max(e.PhaseRisk, s.phaseRisks[i]); e.Updates == 0 || updates < e.Updates {
			e.Updates = updates
		}
		if flawless := unseenDraws * s.clusters[i] / updates; flawless > e.Flawless {
			e.Flawless, e.Group = flawless, g.Name
		}
	}
	return e
}

const (
	// A shortened replication measures for at least this many warm-ups and packets, so that its start is not most of its cost.
	shortestWarmups, shortestPackets = 2, 500
	// Shortening must save this factor to be worth a second simulator.
	leastShortening = 2
)

// Shortened returns a simulator of the same plant and seed, whose replications last little longer than a horizon in
// ms. Many of them estimate the same shares as a few long ones, and draw the random phases more often.
// It returns s itself where that would not hold, or would save little.
func (s *Simulator) Shortened(horizon float64) *Simulator {
	p, w := s.plant, s.window
	if p.Recording != nil || w.Skipped > 0 || w.Packets == 0 || p.Load() > fullestRecoveringLoad {
		return s
	}
	warmup := min(w.Warmup, p.settlingTime())
	horizon = max(horizon, shortestWarmups*warmup, shortestPackets*w.Horizon/w.Packets)
	if horizon = p.wholeCycles(horizon, w.Horizon); leastShortening*horizon > w.Horizon {
		return s
	}
	short, err := New(p, Options{
		Seed: s.model.Arrivals.Seed, Workers: s.workers, EveryGap: true,
		Horizon: param.Tidy(horizon), Warmup: max(param.Tidy(warmup), param.Warmup.Min),
	})
	if err != nil {
		return s // the horizon is below what may be asked for
	}
	short.groups = s.groups
	return short.Sparing(s.safe)
}

// settlingTime is a time after which a run has forgotten that it began with an idle server.
func (p Plant) settlingTime() float64 {
	var burstWork, spread float64
	for _, g := range p.ScaledGroups() {
		if g.offered(ED) > 0 {
			burst := max(g.EDBurst, 1)
			burstWork = max(burstWork, burst*(p.meanService(ED, g.EDSize)+p.PacketCost))
			spread = max(spread, recoveryBursts*burst*g.EDBurstGap)
		}
		spread = max(spread, g.Jitter)
	}
	return p.recovery(burstWork) + spread
}

// wholeCycles rounds a time up to one after which the scan and the updates without random phases all start over.
// A part of such a cycle could leave out its busiest moment. The result is infinite if no cycle fits within the limit.
func (p Plant) wholeCycles(time, limit float64) float64 {
	var periods []float64
	for _, g := range p.ScaledGroups() {
		switch {
		case g.offered(PU) == 0 || g.Phase == Random:
		case g.Phase == Staggered:
			periods = append(periods, g.Period/float64(g.Sensors))
		default:
			periods = append(periods, g.Period)
		}
	}
	if p.Scan > 0 {
		periods = append(periods, p.Scan)
	}
	if periods == nil {
		return time
	}
	const mostTries, tolerance = 1000, 1e-6
	longest := slices.Max(periods)
	for n := 1.0; n <= mostTries && n*longest <= limit; n++ {
		cycle := n * longest
		if !slices.ContainsFunc(periods, func(t float64) bool { return math.Abs(math.Remainder(cycle/t, 1)) > tolerance }) {
			return cycle * math.Ceil(time/cycle)
		}
	}
	return math.Inf(1)
}
