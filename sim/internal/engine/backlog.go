package engine

import "github.com/ltune/ltune/sim/internal/arrivals"

// backlog is the third queue, of the events that were deferred. In lasting overload it would grow without end,
// so events that are worth nothing any more can be merged into one lump of work.
type backlog struct {
	lump   int64 // served first
	events arrivals.Queue
}

// origin tells when a packet arrived, and from which group.
type origin struct {
	arrival int64
	group   uint16
}

func (b *backlog) empty() bool { return b.lump == 0 && b.events.Len() == 0 }

// forget merges the oldest event into the lump if it arrived by the given time.
func (b *backlog) forget(arrivedBy int64) (arrival int64, forgotten bool) {
	oldest := b.events.Head()
	if oldest.Arrival > arrivedBy {
		return 0, false
	}
	b.lump = min(b.lump+oldest.Work, arrivals.Longest)
	b.events.Pop()
	return oldest.Arrival, true
}

// serve spends the idle time [from, until) on the backlog, until an event ends.
// If none does, ended is false and the time is used up.
func (b *backlog) serve(from, until int64) (first origin, end int64, ended bool) {
	spent := min(b.lump, until-from)
	b.lump -= spent
	from += spent
	if b.events.Len() == 0 {
		return first, until, false
	}
	event := b.events.Head()
	if event.Work > until-from {
		event.Work -= until - from
		return first, until, false
	}
	first = origin{event.Arrival, b.events.HeadGroup()}
	b.events.Pop()
	return first, from + event.Work, true
}

// deferredQueue follows and scores the third queue for the fast engines. On a server that interrupts
// freely that queue never delays another packet, so it needs only the deferrals and the idle times.
type deferredQueue struct{ backlog }

func (a *deferredQueue) add(m *Model, score Score, event arrivals.Packet, group uint16, now int64) {
	score.at(event.Arrival).Deferred++
	a.events.Push(event, group)
	for forgotten := true; forgotten; {
		_, forgotten = a.forget(now - m.Curves[0].NilAge())
	}
}

func (a *deferredQueue) idle(m *Model, score Score, from, until int64) {
	for {
		event, end, ended := a.serve(from, until)
		if !ended {
			return
		}
		score.addRevived(&m.Server, event, end)
		from = end
	}
}

// settled reports whether no measured event is left in the queue.
func (a *deferredQueue) settled(m *Model) bool { return a.events.Head().Arrival >= m.End }
