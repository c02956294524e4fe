package engine

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// The kernel's Shared variant follows every policy, classes of events and foreign traffic, wherever the server
// finishes what it starts. This file has what a block does for that variant alone.

// sharedFits reports whether the Shared variant can follow some rules.
func (m *Model) sharedFits(r Rules) bool {
	if !m.Queued() && !m.likeOneSlot(r) || m.Classes > kernel.MaxClasses {
		return false
	}
	switch r.Order {
	case ByArrival:
		return m.inGroupOrder(arrivals.Update) != nil && m.inGroupOrder(arrivals.Event) != nil
	case ByDueTime, EventsFirst, ByPromotion, ByTurn:
		return !r.defers() || m.patience(r, m.Classes-1) < kernel.MaxSpan
	}
	return false
}

// inGroupOrder returns the tiers, or the classes, in the order in which a tie between their heads goes under
// ByArrival. It returns nil if that depends on the heads, because the groups of two queues alternate.
func (m *Model) inGroupOrder(kind arrivals.Kind) (queues []int) {
	for group, queue := range m.QueueOf[kind] {
		switch {
		case !m.Sends[kind][group] || len(queues) > 0 && queue == queues[len(queues)-1]:
		case slices.Contains(queues, queue):
			return nil
		default:
			queues = append(queues, queue)
		}
	}
	if queues == nil {
		return []int{[...]int{0, len(m.Deadlines)}[kind]}
	}
	return queues
}

// setDiscipline gives the kernel the rules that all of a block's lanes have in common.
func (b *block) setDiscipline(r Rules) {
	m := b.model
	b.NoPromotion, b.NoRank, b.Nowhere = math.MaxInt32, kernel.LastRank, windowStride-1
	switch r.Order {
	case ByPromotion, ByTurn:
		b.NoPromotion = math.MinInt32
	case ByArrival, ByDueTime:
		b.NoRank = math.MinInt32
	}
	if r.Preemption == NoPreemption {
		b.Piece = kernel.MaxSpan
	}
	if r.defers() {
		b.Defers = 1
	}
	if b.queues = append(b.queues, &b.First, &b.Last); r.Order != ByArrival {
		return
	}
	// The kernel gives a tie to the later of its queues.
	for kind, own := range [...][]kernel.Queue{b.Updates[:b.Tiers], b.Events[:b.Classes]} {
		for i, queue := range m.inGroupOrder(arrivals.Kind(kind)) {
			b.queues[queue] = &own[len(own)-1-i]
		}
	}
}

// setClass gives a lane the curve and the age limit of a class of events.
func (b *block) setClass(lane, class int, r Rules) {
	q, curve := b.queues[int(b.Tiers)+class], &b.model.Curves[class]
	q.Deadline[lane], q.Reach[lane] = int32(curve.Middle), int32(curve.Reach)
	q.Slope[lane], q.Top[lane] = int32(math.Float32bits(curve.Slope)), int32(math.Float32bits(curve.Top))
	q.Wait[lane] = int32(min(b.model.patience(r, class), kernel.MaxSpan))
}

// followThird plays the logged steps to the lanes' third queues. It returns the lanes that the kernel cannot go on with.
func (b *block) followThird(log []kernel.Step) (lost uint32) {
	var changed uint32
	for s := range log {
		step := &log[s]
		changed |= step.Deferred | step.Revived
		for deferred := step.Deferred & b.unfinished; deferred != 0; deferred &= deferred - 1 {
			if i := bits.TrailingZeros32(deferred) % kernel.Lanes; !b.setAside(step, i) {
				lost |= 1 << i
			}
		}
		for revived := step.Revived & b.unfinished; revived != 0; revived &= revived - 1 {
			i := bits.TrailingZeros32(revived) % kernel.Lanes
			l := &b.lanes[i]
			third := &l.deferred.events
			event := origin{third.Head().Arrival, third.HeadGroup()}
			l.Score.addRevived(&b.model.Server, event, l.origin+int64(step.Now[i]))
			if third.Pop(); l.Score.measures(event.arrival) {
				l.measuredDeferred--
			}
		}
	}
	for changed &= b.unfinished; changed != 0; changed &= changed - 1 {
		b.taped.showThird(bits.TrailingZeros32(changed) % kernel.Lanes)
	}
	return lost
}

// setAside reports false where the plain engine would not simply add the event: it stops at Stop, and forgets some.
func (b *block) setAside(step *kernel.Step, i int) bool {
	l, group := &b.lanes[i], b.taped.groupAt(step, i)
	arrival := l.origin + l.heads[b.model.QueueOf[arrivals.Event][group]].hidden + int64(step.EDArrival[i])
	l.deferred.events.Push(arrivals.Packet{Arrival: arrival, Work: int64(step.Left[i])}, group)
	if l.Score.measures(arrival) {
		l.Score.at(arrival).Deferred++
		if l.measuredDeferred++; l.origin+int64(step.Now[i]) >= b.model.Stop() {
			return false
		}
	}
	return l.deferred.events.Len() <= FollowedDeferrals
}

// showThird fills a lane's last window with as much of its third queue as the steps of one log can take.
// A packet without work ends it, and makes the lane wait for more.
func (f *tapedFeed) showThird(lane int) {
	window := len(f.queues)*kernel.Lanes + lane
	entries, third := f.entries[window*windowStride:], &f.lanes[lane].deferred.events
	shown := third.Packets[third.Next:][:min(third.Len(), loggedSteps)]
	for i, event := range shown {
		entries[i] = kernel.Entry{Work: int32(event.Work)}
	}
	entries[len(shown)] = kernel.Entry{}
	// A head that the kernel already has may have lost some pieces.
	f.Third.Work[lane], f.Third.Next[lane] = cmp.Or(f.Third.Work[lane], entries[0].Work), int32(window*windowStride+1)
}
