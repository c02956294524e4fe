package sim

import (
	"cmp"
	"math"
	"slices"
)

// eventStream is a run of events with independent gaps. Times are in ms.
type eventStream struct {
	rate         float64
	burst, gap   float64   // the mean length of a burst, and the mean gap within one
	sizes, rates []float64 // the distinct sizes of its events, and the rate of each
	work         float64   // of an event, on average
}

// betweenBursts is the mean gap before a burst that keeps the rate of events.
func betweenBursts(rate, burst, gap float64) float64 { return burst/rate - float64((burst-1)*gap) }

func (s eventStream) burstRate() float64 { return s.rate / s.burst }

// eventStreams returns one stream for all events that come singly, and one for each group that sends bursts.
func (p Plant) eventStreams() []eventStream {
	streams := []eventStream{{burst: 1}}
	for _, g := range p.scaledGroups() {
		rate, s := g.rate(ED), &streams[0]
		if rate == 0 {
			continue
		}
		if g.EDBurst > 1 {
			streams = append(streams, eventStream{burst: g.EDBurst, gap: g.EDBurstGap})
			s = &streams[len(streams)-1]
		}
		s.rate += rate
		s.work += float64((p.meanService(ED, g.EDSize) + p.PacketCost - s.work) * (rate / s.rate))
		if i := slices.Index(s.sizes, g.EDSize); i >= 0 {
			s.rates[i] += rate
		} else {
			s.sizes, s.rates = append(s.sizes, g.EDSize), append(s.rates, rate)
		}
	}
	return slices.DeleteFunc(streams, func(s eventStream) bool { return s.rate == 0 })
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
	byRarity := slices.SortedStableFunc(slices.Values(streams), func(a, b eventStream) int { return cmp.Compare(a.burstRate(), b.burstRate()) })
	for n := 1; n <= len(streams) && byRarity[n-1].burstRate()*p.updateHorizon() < enoughBursts; n++ {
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
		burstRate += s.burstRate()
		busy += float64(s.burstRate() * (s.burst - 1) * s.gap) // the share of time within bursts
		largest = max(largest, s.burst*s.work)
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

// recovery is a time after which a burst with the given mean work has all but surely left no trace.
func (p Plant) recovery(burstWork float64) float64 {
	load, spread := min(p.Load(), fullestRecoveringLoad), 1.0
	if p.Service == Lognormal {
		spread = max(1, p.ServiceCV*p.ServiceCV)
	}
	var together, longest float64 // the work of the updates that arrive at once, and of one packet
	for _, g := range p.scaledGroups() {
		for _, class := range []Class{PU, ED} {
			if g.rate(class) > 0 {
				longest = max(longest, p.meanService(class, g.size(class))+p.PacketCost)
			}
		}
		if g.rate(PU) > 0 && g.Phase == Sync {
			together += float64(float64(g.Sensors) * (p.meanService(PU, g.PUSize) + p.PacketCost))
		}
	}
	queued := longest * load / (1 - load) // the work that chance piles up
	return (float64(recoveryBursts*spread*(burstWork+queued)) + float64(2*together)) / (1 - load)
}

// rates returns how many events are simulated in a ms, and how many bursts of the stream
// that has fewest. That leaves out streams too small to move V.
func (plan eventPlan) rates() (events, fewestBursts float64) {
	const negligibleShare = 0.001
	all, total := slices.Concat(plan.common, plan.rare), 0.0
	for _, s := range all {
		total += s.rate
	}
	fewestBursts = math.Inf(1)
	for i, s := range all {
		boost := 1.0
		if i >= len(plan.common) {
			boost += plan.skipped
		}
		if events += float64(boost * s.rate); s.rate > negligibleShare*total {
			fewestBursts = min(fewestBursts, boost*s.burstRate())
		}
	}
	if math.IsInf(fewestBursts, 1) {
		return events, 0
	}
	return events, fewestBursts
}
