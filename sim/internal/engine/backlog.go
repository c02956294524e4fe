package engine

import "github.com/ltune/ltune/sim/internal/arrivals"

// backlog is the third queue, of the events that were deferred. In lasting overload it would grow without end,
// so events that are worth nothing any more can be merged into one lump of work.
type backlog struct {
	lump   int64 // served first
	events arrivals.Queue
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
func (b *backlog) serve(from, until int64) (arrival, end int64, ended bool) {
	spent := min(b.lump, until-from)
	b.lump -= spent
	from += spent
	if b.events.Len() == 0 {
		return 0, until, false
	}
	event := b.events.Head()
	if event.Work > until-from {
		event.Work -= until - from
		return 0, until, false
	}
	b.events.Pop()
	return event.Arrival, from + event.Work, true
}

// deferredQueue follows and scores the third queue for the fast engines. On a server that interrupts
// freely that queue never delays another packet, so it needs only the deferrals and the idle times.
type deferredQueue struct{ backlog }

func (a *deferredQueue) add(m *Model, score Score, event arrivals.Packet, now int64) {
	score.at(event.Arrival).Deferred++
	a.events.Push(event, 0)
	for forgotten := true; forgotten; {
		_, forgotten = a.forget(now - m.Utility.NilAge())
	}
}

func (a *deferredQueue) idle(m *Model, score Score, from, until int64) {
	for {
		arrival, end, ended := a.serve(from, until)
		if !ended {
			return
		}
		score.at(arrival).addUtility(&m.Utility, end-arrival)
		from = end
	}
}

// settled reports whether no measured event is left in the queue.
func (a *deferredQueue) settled(m *Model) bool { return a.events.Head().Arrival >= m.End }
