package engine

import "github.com/ltune/ltune/sim/internal/arrivals"

// Plain is the plain engine: the scheduler, with a server that it drives directly or through a transmit queue.
type Plain struct {
	scheduler
	bound int64   // the work that must be done before a server that cannot interrupt chooses again
	tx    txQueue // without slots if the server is driven directly
}

func NewPlain(s Server, r Rules, t arrivals.Traffic, o Observer, keep int) Plain {
	e := Plain{scheduler: newScheduler(s, r, t, o, keep)}
	if s.Queued() {
		e.handOver()
	}
	return e
}

// RunUntil advances to a time, and stops before anything but a completion happens at it.
// So the caller may still add packets that arrive then.
func (e *Plain) RunUntil(limit int64) {
	if e.tx.slots != nil {
		e.handOverUntil(limit)
		return
	}
	for e.Now < limit {
		if e.bound == 0 {
			if e.dropAndDefer(); !e.holds() {
				e.turnTo(e.choose())
			}
		}
		if e.bound > 0 {
			e.serve(min(limit, e.Now+e.bound))
		} else {
			e.serve(min(limit, e.nextChange()))
		}
	}
}

// holds reports whether the packet in service keeps the server, whatever else waits.
func (e *Plain) holds() bool {
	if e.isTier(e.serving) {
		return e.Preemption != EventsPreempt || e.events.arrival > e.Now
	}
	return e.serving >= 0 && e.Preemption == NoPreemption
}

// turnTo charges for an interruption, and binds a server that cannot interrupt.
func (e *Plain) turnTo(next int) {
	if e.Resume > 0 && e.serving != nothing && e.serving != next {
		e.interrupt()
	}
	if e.serving = next; e.Piece > 0 && next != nothing {
		e.bound = min(e.queueOf(next).Head().Work, e.pieceOf(next))
	}
}

// pieceOf is the most work that a server which cannot interrupt does at once on a chosen packet.
func (e *Plain) pieceOf(choice int) int64 {
	if e.isTier(choice) || e.Preemption == NoPreemption {
		return arrivals.Longest
	}
	return e.Piece
}

// nextChange is the next time at which the choice may change, completions aside.
func (e *Plain) nextChange() int64 {
	ahead := func(time int64) int64 { return time | (time-e.Now-1)>>63&arrivals.Never } // or at least Never
	next := min(ahead(e.updates.arrival), ahead(e.updates.change), ahead(e.updates.due), e.events.change)
	for class := e.tiers; class < len(e.heads); class++ {
		next = min(next, ahead(e.heads[class].arrival))
	}
	return next
}

// serve works until a time, or until the packet in service ends.
func (e *Plain) serve(until int64) {
	from := e.Now
	if e.serving == nothing || e.serving == firstDeferred {
		event, end, ended := e.deferred.serve(from, until)
		e.Now, e.Spare = end, e.Spare+end-from
		if ended {
			e.serving = nothing
			e.observer.Observe(DeferredServed, event.group, event.arrival, end)
		}
	} else {
		head := e.Traffic[e.serving].Head()
		spent := min(head.Work, until-from)
		head.Work -= spent
		if e.Now += spent; head.Work == 0 {
			e.leave(e.serving, e.fateOf(e.serving, e.Now-head.Arrival), e.Now)
		}
	}
	e.bound = max(e.bound-(e.Now-from), 0)
}

// canChoose reports whether the server, or its transmit queue, could take a packet now.
func (e *Plain) canChoose() bool {
	if e.tx.slots != nil {
		return e.tx.unstarted < len(e.tx.slots) && e.tx.slots[e.tx.next].end <= e.Now
	}
	return e.bound == 0
}

// oldest is a time before which no packet arrived whose end is still unknown.
func (e *Plain) oldest() int64 {
	oldest := e.scheduler.oldest()
	for i := range e.tx.unstarted {
		oldest = min(oldest, e.tx.waiting(i).arrival)
	}
	return oldest
}
