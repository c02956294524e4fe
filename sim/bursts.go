package sim

import (
	"cmp"
	"math"
	"slices"

	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/load"
)

// eventStream is a run of events that all go to one queue.
type eventStream struct {
	arrivals.EventStream
	foreign Foreign
	curve   load.Curve // unless it is foreign
}

// eventStreams returns one stream for the events of each queue that come singly, and then one for each group that sends bursts.
func (p Plant) eventStreams() []eventStream {
	var single, bursty []eventStream
	for group, g := range p.ScaledGroups() {
		rate, own := g.offered(ED), eventStream{foreign: g.Foreign}
		if rate == 0 {
			continue
		}
		if own.Burst = 1; g.Foreign == NotForeign {
			own.curve = p.CurveOf(g)
		}
		var s *eventStream
		if g.EDBurst > 1 {
			own.Burst, own.Gap = g.EDBurst, g.EDBurstGap
			bursty = append(bursty, own)
			s = &bursty[len(bursty)-1]
		} else if i := slices.IndexFunc(single, own.sharesQueue); i >= 0 {
			s = &single[i]
		} else {
			single = append(single, own)
			s = &single[len(single)-1]
		}
		s.Rate += rate
		s.Work += float64((p.meanService(ED, g.EDSize) + p.PacketCost - s.Work) * (rate / s.Rate))
		if i := slices.Index(s.Sizes, g.EDSize); i >= 0 {
			s.Rates[i] += rate
		} else {
			s.Sizes, s.Rates, s.Groups = append(s.Sizes, g.EDSize), append(s.Rates, rate), append(s.Groups, uint16(group))
		}
	}
	return append(single, bursty...)
}

func (s eventStream) sharesQueue(other eventStream) bool {
	return s.foreign == other.foreign && s.curve == other.curve
}

// eventPlan says how a plant's events are simulated.
//
// Once the server has recovered from a burst, it behaves as if that had never come. So
// where bursts are rare, each gap between them that is longer than the recovery is cut
// short. A second run, with the same traffic but no rare bursts, stands for the time
// that was cut out, and is weighted by its length.
type eventPlan struct {
	common, rare []eventStream
	recovery     float64 // ms; a gap that is cut lasts between one and two of these
	between      float64 // ms; the true mean gap between rare bursts
	skipped      float64 // the time that is cut out, for each ms that is simulated
}

const (
	// The second run can double the cost, so it must save more than that.
	leastSkipped = 3
	// The recovery allows for a burst with this many times the mean work, which one in 3,000 has.
	recoveryBursts = 8
	// A server that is nearly full may never recover; it is then given the time that this load would need.
	fullestRecoveringLoad = 0.95
)

// planEvents takes as rare the rarest streams that are too rare for the usual horizon, as long as that pays.
func (p Plant) planEvents(o Options) eventPlan {
	streams := p.eventStreams()
	plan := eventPlan{common: streams}
	if o.EveryGap || p.Recording != nil {
		return plan
	}
	byRarity := slices.SortedStableFunc(slices.Values(streams), func(a, b eventStream) int {
		return cmp.Compare(a.BurstRate(), b.BurstRate())
	})
	for n := 1; n <= len(streams) && byRarity[n-1].BurstRate()*p.updateHorizon() < enoughBursts; n++ {
		next := p.skipBetween(byRarity[:n])
		if next.skipped < leastSkipped {
			break
		}
		plan, plan.common = next, byRarity[n:]
	}
	return plan
}

func (p Plant) skipBetween(rare []eventStream) eventPlan {
	var burstRate, busy, largest float64
	for _, s := range rare {
		burstRate += s.BurstRate()
		busy += float64(s.BurstRate() * (s.Burst - 1) * s.Gap) // the share of time within bursts
		largest = max(largest, s.Burst*p.withScans(s.Work))
	}
	plan := eventPlan{rare: rare, recovery: p.recovery(largest), between: (1 - busy) / burstRate}
	if plan.between > plan.recovery {
		cut := math.Exp(-plan.recovery / plan.between) // the share of gaps
		skipped := cut * (plan.between - plan.recovery/2)
		simulated := busy/burstRate - float64(plan.between*math.Expm1(-plan.recovery/plan.between)) + float64(cut*plan.recovery/2)
		plan.skipped = float64(float32(skipped / simulated)) // float32 sheds a last bit that varies by CPU
	}
	return plan
}

// withScans is the longest that some work can take of a scheduler that hands over one packet, or piece, in a scan.
func (p Plant) withScans(work float64) float64 {
	pieces := 1.0
	if p.Fragment > 0 {
		pieces += work * p.ServiceRate / p.Fragment
	}
	return work + float64(pieces*p.Scan)
}

// recovery is a time after which a burst with the given mean work has all but surely left no trace.
func (p Plant) recovery(burstWork float64) float64 {
	load, spread := min(max(p.Load(), p.loadInputs().ScanLoad(nil)), fullestRecoveringLoad), 1.0
	if p.Service == Lognormal {
		spread = max(1, p.ServiceCV*p.ServiceCV)
	}
	var together, longest float64 // the work of the updates that arrive at once, and of one packet
	for _, g := range p.ScaledGroups() {
		for _, class := range []Class{PU, ED} {
			if g.offered(class) > 0 {
				longest = max(longest, p.meanService(class, g.size(class))+p.PacketCost)
			}
		}
		if g.offered(PU) > 0 && g.Phase == Sync {
			together += float64(float64(g.Sensors) * (p.meanService(PU, g.PUSize) + p.PacketCost + p.Scan))
		}
	}
	longest = max(longest, p.Scan)
	queued := longest * load / (1 - load) // the work that chance piles up
	return (float64(recoveryBursts*spread*(burstWork+queued)) + float64(2*together)) / (1 - load)
}

// rates returns how many of the scheduler's events are simulated in a ms, and how many bursts of the stream
// that has fewest. That leaves out streams too small to move the mean of their class.
func (plan eventPlan) rates() (events, fewestBursts float64) {
	const negligibleShare = 0.001
	all, totals := slices.Concat(plan.common, plan.rare), map[load.Curve]float64{}
	for _, s := range all {
		totals[s.curve] += s.Rate
	}
	fewestBursts = math.Inf(1)
	for i, s := range all {
		boost := 1.0
		if i >= len(plan.common) {
			boost += plan.skipped
		}
		if s.foreign == NotForeign {
			events += float64(boost * s.Rate)
		}
		if s.Rate > negligibleShare*totals[s.curve] {
			fewestBursts = min(fewestBursts, boost*s.BurstRate())
		}
	}
	if math.IsInf(fewestBursts, 1) {
		return events, 0
	}
	return events, fewestBursts
}
