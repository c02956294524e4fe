package engine

import (
	"fmt"

	"github.com/ltune/ltune/sim/internal/arrivals"
)

// Fate is something that happens to a packet.
type Fate uint8

const (
	UpdateServed Fate = iota // before its deadline
	UpdateLate
	UpdateDropped
	EventServed
	EventDeferred  // moved to the third queue; DeferredServed or DeferredLost follows
	DeferredServed // served from the third queue
	DeferredLost   // worth nothing, and no longer followed
	ForeignServed
)

// Observer is told each packet's fate. It may learn of an end as soon as that is certain.
type Observer interface {
	Observe(f Fate, group uint16, arrival, now int64)
}

// What the scheduler can choose, beside the index of a queue.
const (
	nothing = -1 - iota
	firstDeferred
)

// scheduler is the part of the plain engine that defines each policy: what is dropped, what is deferred,
// and what goes next. The queues being FIFO, only their heads matter.
type scheduler struct {
	Server
	Rules
	observer Observer
	// keep is how many deferred events are followed one by one after they have lost their worth.
	keep int

	arrivals.Traffic
	Now      int64
	Spare    int64 // the time that was left for the third queue, less the work that it was given
	deferred backlog
	serving  int // whose first packet has just been worked on, and is unfinished

	tiers           int
	heads           []head // by tier, and then by class
	updates, events times  // the earliest among the heads of the tiers, and of the classes
}

// times are the instants that matter to a packet.
type times struct {
	arrival, due int64
	change       int64 // when an update is promoted, or an event deferred
}

// head describes the first packet of a queue.
type head struct {
	times
	dueAge, changeAge int64
	earliestTurn      int64 // of an update: the turn of the one before it, plus that one's mean service time
}

func newScheduler(s Server, r Rules, t arrivals.Traffic, o Observer, keep int) scheduler {
	e := scheduler{Server: s, Traffic: t, observer: o, keep: keep, serving: nothing, tiers: len(s.Deadlines)}
	if !s.interruptsFreely() {
		e.keep = max(keep, FollowedDeferrals) // worthless ones can still hold up the others
	}
	e.heads = make([]head, e.tiers+len(s.Curves))
	e.SetRules(r)
	return e
}

func (e *scheduler) SetRules(r Rules) {
	e.Rules = r
	for queue := range e.heads {
		if h := &e.heads[queue]; e.isTier(queue) {
			h.dueAge, h.changeAge = e.Deadlines[queue], e.wait(r, queue)
		} else {
			h.dueAge, h.changeAge = e.Curves[queue-e.tiers].Middle, e.patience(r, queue-e.tiers)
		}
		e.readHead(queue)
	}
	e.updates, e.events = earliest(e.heads[:e.tiers]), earliest(e.heads[e.tiers:])
}

func (e *scheduler) isTier(queue int) bool { return uint(queue) < uint(e.tiers) }

// Push adds a packet to a queue. It must not arrive before Now, or before the queue's last.
func (e *scheduler) Push(queue int, p arrivals.Packet, group uint16) {
	if e.Traffic[queue].Push(p, group); queue < len(e.heads) && e.Traffic[queue].Len() == 1 {
		e.newHead(queue)
	}
}

// pop removes the head of a tier or a class.
func (e *scheduler) pop(queue int) {
	q, h := &e.Traffic[queue], &e.heads[queue]
	if e.isTier(queue) {
		h.earliestTurn = turnOf(h.earliestTurn, h.arrival, h.due) + e.MeanWork[q.HeadGroup()]
	}
	q.Pop()
	e.newHead(queue)
}

func (e *scheduler) newHead(queue int) {
	if e.readHead(queue); e.isTier(queue) {
		e.updates = earliest(e.heads[:e.tiers])
	} else {
		e.events = earliest(e.heads[e.tiers:])
	}
}

func (e *scheduler) readHead(queue int) {
	h, arrival := &e.heads[queue], e.Traffic[queue].Head().Arrival
	h.arrival, h.due, h.change = arrival, arrival+h.dueAge, arrival+h.changeAge
	if e.Order == ByTurn && e.isTier(queue) {
		h.change = turnOf(h.earliestTurn, arrival, h.due) + h.changeAge
	}
}

// turnOf is the time from which an update waits for its promotion under ByTurn.
func turnOf(earliest, arrival, due int64) int64 { return min(max(earliest, arrival), due) }

func earliest(heads []head) times {
	arrival, due, change := heads[0].arrival, heads[0].due, heads[0].change
	for i := 1; i < len(heads); i++ {
		h := &heads[i]
		arrival, due, change = min(arrival, h.arrival), min(due, h.due), min(change, h.change)
	}
	return times{arrival, due, change}
}

func (e *scheduler) dropAndDefer() {
	if e.Drop && e.updates.due <= e.Now {
		e.drop()
	}
	for e.events.change <= e.Now {
		e.deferFirst()
	}
}

func (e *scheduler) drop() {
	for tier := range e.tiers {
		for e.heads[tier].due <= e.Now {
			e.leave(tier, UpdateDropped, e.heads[tier].due)
		}
	}
}

// deferFirst moves the event whose time came first to the third queue. Among equals that is the oldest.
func (e *scheduler) deferFirst() {
	queue := len(e.heads) - 1
	for e.heads[queue].change != e.events.change {
		queue--
	}
	// An event in service goes on without a break if the third queue was empty.
	if e.serving == queue && e.deferred.empty() {
		e.serving = firstDeferred
	} else if e.serving == queue {
		e.interrupt()
	}
	q := &e.Traffic[queue]
	e.deferred.events.Push(*q.Head(), q.HeadGroup())
	e.Spare = max(e.Spare-q.Head().Work, -arrivals.Longest)
	e.leave(queue, EventDeferred, e.Now)
	e.forgetWorthless()
}

// interrupt charges the packet in service for being left unfinished.
func (e *scheduler) interrupt() {
	head := e.queueOf(e.serving).Head()
	head.Work = min(head.Work+e.Resume, arrivals.Longest)
}

func (e *scheduler) forgetWorthless() {
	for e.deferred.events.Len() > e.keep {
		group := e.deferred.events.HeadGroup()
		arrival, forgotten := e.deferred.forget(e.Now - e.Curves[e.ClassOf(group)].NilAge())
		if !forgotten {
			return
		}
		if !e.interruptsFreely() {
			e.deferred.lump = 0 // so many are left that the server stays just as busy
		}
		e.observer.Observe(DeferredLost, group, arrival, e.Now)
	}
}

func (e *scheduler) leave(queue int, f Fate, at int64) {
	e.observer.Observe(f, e.Traffic[queue].HeadGroup(), e.heads[queue].arrival, at)
	e.pop(queue)
	if e.serving == queue {
		e.serving = nothing
	}
}

// choose returns the queue from which a free server is given its next packet.
func (e *scheduler) choose() int {
	eventWaits := e.events.arrival <= e.Now
	switch {
	case e.updates.arrival <= e.Now && (!eventWaits || e.updateFirst()):
		return e.firstAmong(0, e.tiers)
	case eventWaits:
		return e.firstAmong(e.tiers, len(e.heads))
	case !e.deferred.empty():
		return firstDeferred
	}
	return nothing
}

// updateFirst decides between the updates and the events, when some of each wait.
func (e *scheduler) updateFirst() bool {
	switch e.Order {
	case ByPromotion, ByTurn:
		return e.updates.change <= e.Now
	case ByArrival:
		return e.updates.arrival <= e.events.arrival
	case ByDueTime:
		return e.heads[e.firstAmong(0, e.tiers)].due <= e.heads[e.firstAmong(e.tiers, len(e.heads))].due
	case EventsFirst:
		return false
	}
	panic(fmt.Sprintf("the plain engine has no case for order %d", e.Order))
}

// firstAmong returns the queue that goes first among all tiers, or among all classes, if any has a packet waiting.
func (e *scheduler) firstAmong(from, to int) int {
	switch {
	case to-from == 1:
		return from
	case e.Order == ByArrival:
		return e.firstToArrive(from, to)
	}
	return from + firstDue(e.heads[from:to], e.Now)
}

// firstDue gives a tie to the later queue, whose packet came first. It has no branch that a CPU would have to foresee.
func firstDue(heads []head, now int64) int {
	first, firstDue := 0, arrivals.Never
	for i := range heads {
		due := heads[i].due | (now-heads[i].arrival)>>63&arrivals.Never // later than Never, if it has not arrived
		first += (i - first) & int((due-firstDue-1)>>63)
		firstDue = min(firstDue, due)
	}
	return first
}

// firstToArrive gives a tie to the lower group.
func (e *scheduler) firstToArrive(from, to int) int {
	first, arrival := nothing, e.events.arrival
	if e.isTier(from) {
		arrival = e.updates.arrival
	}
	for queue := from; queue < to; queue++ {
		if e.heads[queue].arrival == arrival && (first == nothing || e.Traffic[queue].HeadGroup() < e.Traffic[first].HeadGroup()) {
			first = queue
		}
	}
	return first
}

func (e *scheduler) queueOf(choice int) *arrivals.Queue {
	if choice == firstDeferred {
		return &e.deferred.events
	}
	return &e.Traffic[choice]
}

// fateOf is that of a chosen packet that is completed with a latency.
func (e *scheduler) fateOf(choice int, latency int64) Fate {
	switch {
	case choice == firstDeferred:
		return DeferredServed
	case !e.isTier(choice):
		return EventServed
	case latency < e.Deadlines[choice]:
		return UpdateServed
	}
	return UpdateLate
}

// oldest is a time before which no packet arrived that the scheduler still holds.
func (e *scheduler) oldest() int64 {
	oldest := min(e.updates.arrival, e.events.arrival)
	if third := &e.deferred.events; third.Len() > 0 {
		// That queue is in order of deferral, so an event of the most patient class may be older than its head.
		deferral := third.Head().Arrival + e.heads[e.QueueOf[arrivals.Event][third.HeadGroup()]].changeAge
		oldest = min(oldest, deferral-e.heads[len(e.heads)-1].changeAge)
	}
	return oldest
}
