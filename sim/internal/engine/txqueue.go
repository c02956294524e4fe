package engine

import "github.com/ltune/ltune/sim/internal/arrivals"

// txQueue is the FIFO between the scheduler and a server that cannot interrupt.
//
// Nothing in it is overtaken, so a packet's end is known once it is known when it starts. Without foreign
// traffic that is as soon as it is handed over. The engine therefore takes one step for a packet, or a piece.
type txQueue struct {
	slots     []slot // a ring
	next      int    // the slot that is filled next
	unstarted int    // how many slots before it wait for a start that packets yet to come may decide
	free      int64  // when the server has finished all that it has started
}

// slot is a packet, or a piece of one, that was handed over.
type slot struct {
	origin
	choice       int // the queue that it came from, or nothing if more pieces follow
	handed, work int64
	end          int64
}

// waiting returns the i-th of the unstarted slots.
func (t *txQueue) waiting(i int) *slot {
	at := t.next - t.unstarted + i
	if at < 0 {
		at += len(t.slots)
	}
	return &t.slots[at]
}

// handOver makes a new engine work through a transmit queue.
func (e *Plain) handOver() { e.tx.slots = make([]slot, max(e.TxQueue, 1)) }

// likeOneSlot reports whether a server that is driven directly serves as it would behind a transmit queue of one.
func (s *Server) likeOneSlot(r Rules) bool {
	return r.Preemption == NoPreemption || s.Piece > 0 && s.Resume == 0
}

func (e *Plain) handOverUntil(limit int64) {
	tx := &e.tx
	for e.startHanded(limit); tx.unstarted < len(tx.slots) && e.awaitChoice(limit); {
		e.dropAndDefer()
		choice := e.choose()
		if choice == nothing {
			continue
		}
		s := &tx.slots[tx.next]
		if tx.next++; tx.next == len(tx.slots) {
			tx.next = 0
		}
		if e.take(choice, s); e.Foreign {
			tx.unstarted++
			e.startHanded(limit)
		} else {
			e.start(s, max(e.Now, tx.free))
		}
	}
	if e.Now = max(e.Now, limit); e.Foreign && tx.unstarted == 0 {
		e.serveForeign(limit, limit)
	}
}

// awaitChoice advances to when the scheduler acts, has room and has a packet. It reports false if that is not before limit.
func (e *Plain) awaitChoice(limit int64) bool {
	now := max(e.Now, e.tx.slots[e.tx.next].end)
	if e.deferred.empty() {
		idle := max(min(e.updates.arrival, e.events.arrival, limit)-now, 0)
		now, e.Spare = now+idle, e.Spare+idle
	}
	if now = e.nextScan(now); now >= limit {
		return false
	}
	e.Now = now
	return true
}

// take moves a chosen packet, or its next piece, to a slot.
func (e *Plain) take(choice int, s *slot) {
	q := e.queueOf(choice)
	head := q.Head()
	s.origin, s.choice, s.handed = origin{head.Arrival, q.HeadGroup()}, choice, e.Now
	s.work = min(head.Work, e.pieceOf(choice))
	switch {
	case s.work < head.Work:
		head.Work, s.choice = head.Work-s.work, nothing
	case choice == firstDeferred:
		q.Pop()
	default:
		e.pop(choice)
	}
	if choice == firstDeferred {
		e.Spare += s.work
	}
}

// startHanded starts the slots that the server reaches before limit.
func (e *Plain) startHanded(limit int64) {
	for tx := &e.tx; tx.unstarted > 0; tx.unstarted-- {
		s := tx.waiting(0)
		at := e.serveForeign(s.handed, limit)
		if at >= limit {
			return
		}
		e.start(s, at)
	}
}

// serveForeign serves the foreign packets that go before one that was handed over at a time, and
// returns when the server turns to that one. It starts none from limit on.
func (e *Plain) serveForeign(handed, limit int64) int64 {
	first, last := &e.Traffic[e.FirstQueue()], &e.Traffic[e.LastQueue()]
	for {
		q, ahead := first, first.Head().Arrival
		at := max(e.tx.free, min(handed, ahead, last.Head().Arrival))
		if at >= limit || ahead > at && handed <= at {
			return at
		}
		if ahead > at {
			q = last
		}
		e.tx.free = min(at+q.Head().Work, arrivals.Never)
		if e.ShowsForeign {
			e.observer.Observe(ForeignServed, q.HeadGroup(), q.Head().Arrival, e.tx.free)
		}
		q.Pop()
	}
}

func (e *Plain) start(s *slot, at int64) {
	s.end = min(at+s.work, arrivals.Never)
	if s.choice != nothing {
		fate := e.fateOf(s.choice, s.end-s.arrival)
		// A server that can interrupt comes here under a policy that never does, but it still drops in service.
		if fate == UpdateLate && e.Drop && e.Piece == 0 {
			fate, s.end = UpdateDropped, s.arrival+e.Deadlines[s.choice]
		}
		e.observer.Observe(fate, s.group, s.arrival, s.end)
	}
	e.tx.free = s.end
}
