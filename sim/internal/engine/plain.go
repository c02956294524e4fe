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
)

// Observer is told each packet's fate. The group of an event means nothing.
type Observer interface {
	Observe(f Fate, group uint16, arrival, now int64)
}

// What the server can work on, beside a tier's index.
const (
	nothing = -1 - iota
	FirstEvent
	FirstDeferred
)

// Plain is the plain engine: an event loop that defines what each policy does.
type Plain struct {
	Server
	Rules
	waits    []int64 // by tier, the age of promotion
	observer Observer
	// keep is how many deferred events are followed one by one after they have lost their worth.
	keep int

	arrivals.Traffic
	Now      int64
	deferred backlog
	serving  int   // whose first packet has just been worked on, and is unfinished
	bound    int64 // the work that must be done before a server that cannot interrupt chooses again
	Spare    int64 // the time that was left for the third queue, less the work that it was given
	// Until quietUntil, no update waits outside the watched tiers. So a plant with dozens of deadlines
	// need not look at each of them at every step.
	watched    []int
	quietUntil int64
}

func NewPlain(s Server, r Rules, t arrivals.Traffic, o Observer, keep int) Plain {
	e := Plain{Server: s, Traffic: t, observer: o, keep: keep, serving: nothing}
	if !s.interruptsFreely() {
		e.keep = max(keep, FollowedDeferrals) // worthless ones can still hold up the others
	}
	e.SetRules(r)
	return e
}

func (e *Plain) SetRules(r Rules) {
	e.Rules, e.waits = r, e.waits[:0]
	for tier := range e.Deadlines {
		e.waits = append(e.waits, e.wait(r, tier))
	}
}

// RunUntil advances to a time, and stops before anything but a completion happens at it.
// So the caller may still add packets that arrive then.
func (e *Plain) RunUntil(limit int64) {
	for e.Now < limit {
		if e.bound == 0 {
			e.dropAndDefer()
			e.turnTo(e.choose())
		}
		if e.bound > 0 {
			e.serve(min(limit, e.Now+e.bound))
		} else {
			e.serve(min(limit, e.nextChange()))
		}
	}
}

// watchWaiting watches the tiers in which an update waits, in ascending order.
func (e *Plain) watchWaiting() {
	e.watched, e.quietUntil = e.watched[:0], arrivals.Never
	for tier := range e.Updates {
		if arrival := e.Updates[tier].Head().Arrival; arrival <= e.Now {
			e.watched = append(e.watched, tier)
		} else {
			e.quietUntil = min(e.quietUntil, arrival)
		}
	}
}

// Push queues a packet that arrives now.
func (e *Plain) Push(which int, work int64, group uint16) {
	e.queueOf(which).Push(arrivals.Packet{Arrival: e.Now, Work: work}, group)
	e.quietUntil = e.Now
}

func (e *Plain) dropAndDefer() {
	if e.quietUntil <= e.Now {
		e.watchWaiting()
	}
	for _, tier := range e.watched {
		for q := &e.Updates[tier]; e.Drop && q.Head().Arrival+e.Deadlines[tier] <= e.Now; {
			e.leave(tier, UpdateDropped, q.Head().Arrival+e.Deadlines[tier])
		}
	}
	for e.Events.Head().Arrival+e.LE <= e.Now {
		// An event in service goes on without a break if the third queue was empty.
		if e.serving == FirstEvent && e.deferred.empty() {
			e.serving = FirstDeferred
		} else if e.serving == FirstEvent {
			e.turnTo(nothing)
		}
		e.deferred.events.Push(*e.Events.Head(), 0)
		e.Spare = max(e.Spare-e.Events.Head().Work, -arrivals.Longest)
		e.leave(FirstEvent, EventDeferred, e.Now)
		e.forgetWorthless()
	}
}

func (e *Plain) forgetWorthless() {
	for e.deferred.events.Len() > e.keep {
		arrival, forgotten := e.deferred.forget(e.Now - e.Utility.NilAge())
		if !forgotten {
			return
		}
		if !e.interruptsFreely() {
			e.deferred.lump = 0 // so many are left that the server stays just as busy
		}
		e.observer.Observe(DeferredLost, 0, arrival, e.Now)
	}
}

// choose returns what the server works on next.
func (e *Plain) choose() int {
	event := e.Events.Head().Arrival
	eventWaits := event <= e.Now
	switch {
	case e.serving >= 0 && (e.Preemption != EventsPreempt || !eventWaits):
		return e.serving
	case e.serving == FirstEvent && e.Preemption == NoPreemption:
		return FirstEvent
	}
	tier, promoted := e.nextUpdate()
	switch {
	case tier != nothing && (!eventWaits || e.updateFirst(tier, promoted, event)):
		return tier
	case eventWaits:
		return FirstEvent
	case !e.deferred.empty():
		return FirstDeferred
	}
	return nothing
}

// nextUpdate returns the tier whose update goes first among those that wait, and whether any of them is promoted.
func (e *Plain) nextUpdate() (first int, promoted bool) {
	first = nothing
	for _, tier := range e.watched {
		if arrival := e.Updates[tier].Head().Arrival; arrival <= e.Now {
			promoted = promoted || arrival+e.waits[tier] <= e.Now
			if first == nothing || e.goesBefore(tier, first) {
				first = tier
			}
		}
	}
	return first, promoted
}

// goesBefore orders two waiting updates, of which a has the longer deadline.
func (e *Plain) goesBefore(a, b int) bool {
	qa, qb := &e.Updates[a], &e.Updates[b]
	if e.Order == ByArrival {
		first, second := qa.Head().Arrival, qb.Head().Arrival
		return first < second || first == second && qa.HeadGroup() < qb.HeadGroup()
	}
	// If both are due at once, a came first.
	return qa.Head().Arrival+e.Deadlines[a] <= qb.Head().Arrival+e.Deadlines[b]
}

// updateFirst decides between a tier's waiting update and an event that has waited since a time.
func (e *Plain) updateFirst(tier int, promoted bool, event int64) bool {
	update := e.Updates[tier].Head().Arrival
	switch e.Order {
	case EventsFirst:
		return false
	case ByArrival:
		return update <= event
	case ByDueTime:
		return update+e.Deadlines[tier] <= event+e.Utility.Middle
	case ByPromotion, ByTurn:
		return promoted
	}
	panic(fmt.Sprintf("the plain engine has no case for order %d", e.Order))
}

func (e *Plain) queueOf(which int) *arrivals.Queue {
	switch which {
	case FirstEvent:
		return &e.Events
	case FirstDeferred:
		return &e.deferred.events
	}
	return &e.Updates[which]
}

func (e *Plain) turnTo(next int) {
	if e.Resume|e.Piece != 0 {
		e.payForTurn(next)
	}
	e.serving = next
}

// payForTurn charges for an interruption, and binds a server that cannot interrupt.
func (e *Plain) payForTurn(next int) {
	if e.Resume > 0 && e.serving != nothing && e.serving != next {
		head := e.queueOf(e.serving).Head()
		head.Work = min(head.Work+e.Resume, arrivals.Longest)
	}
	if e.Piece == 0 || next == nothing {
		return
	}
	e.bound = e.queueOf(next).Head().Work
	if next < 0 && e.Preemption != NoPreemption {
		e.bound = min(e.bound, e.Piece)
	}
}

// nextChange is the next time at which the choice may change, completions aside.
// The queues being FIFO, only their heads matter.
func (e *Plain) nextChange() int64 {
	next := min(e.firstAhead(e.Events.Head().Arrival, e.LE, e.LE), e.quietUntil)
	for _, tier := range e.watched {
		next = min(next, e.firstAhead(e.Updates[tier].Head().Arrival, e.waits[tier], e.Deadlines[tier]))
	}
	return next
}

// firstAhead returns the first time yet to come among an arrival and two ages after it.
func (e *Plain) firstAhead(arrival, younger, older int64) int64 {
	switch {
	case arrival > e.Now:
		return arrival
	case arrival+younger > e.Now:
		return arrival + younger
	case arrival+older > e.Now:
		return arrival + older
	}
	return arrivals.Never
}

// serve works until a time, or until the packet in service ends.
func (e *Plain) serve(until int64) {
	from := e.Now
	if e.serving == nothing || e.serving == FirstDeferred {
		arrival, end, ended := e.deferred.serve(from, until)
		e.Now, e.Spare = end, e.Spare+end-from
		if ended {
			e.serving = nothing
			e.observer.Observe(DeferredServed, 0, arrival, end)
		}
	} else {
		e.serveHead(until)
	}
	e.bound = max(e.bound-(e.Now-from), 0)
}

func (e *Plain) serveHead(until int64) {
	head := e.queueOf(e.serving).Head()
	spent := min(head.Work, until-e.Now)
	head.Work -= spent
	e.Now += spent
	switch {
	case head.Work > 0:
	case e.serving == FirstEvent:
		e.leave(FirstEvent, EventServed, e.Now)
	case e.Now-head.Arrival < e.Deadlines[e.serving]:
		e.leave(e.serving, UpdateServed, e.Now)
	default:
		e.leave(e.serving, UpdateLate, e.Now)
	}
}

func (e *Plain) leave(which int, f Fate, at int64) {
	q := e.queueOf(which)
	e.observer.Observe(f, q.HeadGroup(), q.Head().Arrival, at)
	q.Pop()
	if e.serving == which {
		e.serving = nothing
	}
}

// oldest is the earliest arrival among the packets that have not ended.
func (e *Plain) oldest() int64 {
	oldest := min(e.Events.Head().Arrival, e.deferred.events.Head().Arrival)
	for tier := range e.Updates {
		oldest = min(oldest, e.Updates[tier].Head().Arrival)
	}
	return oldest
}
