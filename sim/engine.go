package sim

// fate is something that happens to a packet.
type fate uint8

const (
	puServed fate = iota // before its deadline
	puLate
	puDropped
	edServed
	edDeferred     // moved to the third queue; deferredServed or deferredLost follows
	deferredServed // served from the third queue
	deferredLost   // worth nothing, and no longer followed
)

// observer is told each packet's fate. The group of an event means nothing.
type observer interface {
	observe(f fate, group uint16, arrival, now int64)
}

// What the server can work on, beside a tier's index.
const (
	nothing = -1 - iota
	firstEvent
	firstDeferred
)

// engine is the plain engine: an event loop that defines what each policy does.
type engine struct {
	server
	rules
	waits    []int64 // by tier, the age of promotion
	observer observer
	// keep is how many deferred events are followed one by one after they have lost their worth.
	keep int

	traffic
	now      int64
	deferred backlog
	serving  int   // whose first packet has just been worked on, and is unfinished
	bound    int64 // the work that must be done before a server that cannot interrupt chooses again
	spare    int64 // the time that was left for the third queue, less the work that it was given
	// No update waits outside the watched tiers until a time, which spares a plant with dozens of deadlines a look at each.
	watched    []int
	quietUntil int64
}

func newEngine(s server, r rules, t traffic, o observer, keep int) engine {
	e := engine{server: s, traffic: t, observer: o, keep: keep, serving: nothing}
	if !s.interruptsFreely() {
		e.keep = max(keep, followedDeferrals) // worthless ones can still hold up the others
	}
	e.setRules(r)
	return e
}

func (e *engine) setRules(r rules) {
	e.rules, e.waits = r, e.waits[:0]
	for tier := range e.deadlines {
		e.waits = append(e.waits, e.wait(r, tier))
	}
}

// runUntil advances to a time, and stops before anything but a completion happens at it.
// So the caller may still add packets that arrive then.
func (e *engine) runUntil(limit int64) {
	for e.now < limit {
		if e.bound == 0 {
			e.dropAndDefer()
			e.turnTo(e.choose())
		}
		if e.bound > 0 {
			e.serve(min(limit, e.now+e.bound))
		} else {
			e.serve(min(limit, e.nextChange()))
		}
	}
}

// watchWaiting watches the tiers in which an update waits, in ascending order.
func (e *engine) watchWaiting() {
	e.watched, e.quietUntil = e.watched[:0], never
	for tier := range e.updates {
		if arrival := e.updates[tier].head().arrival; arrival <= e.now {
			e.watched = append(e.watched, tier)
		} else {
			e.quietUntil = min(e.quietUntil, arrival)
		}
	}
}

// push queues a packet that arrives now.
func (e *engine) push(which int, work int64, group uint16) {
	e.queueOf(which).push(packet{e.now, work}, group)
	e.quietUntil = e.now
}

func (e *engine) dropAndDefer() {
	if e.quietUntil <= e.now {
		e.watchWaiting()
	}
	for _, tier := range e.watched {
		for q := &e.updates[tier]; e.drop && q.head().arrival+e.deadlines[tier] <= e.now; {
			e.leave(tier, puDropped, q.head().arrival+e.deadlines[tier])
		}
	}
	for e.events.head().arrival+e.le <= e.now {
		// An event in service goes on without a break if the third queue was empty.
		if e.serving == firstEvent && e.deferred.empty() {
			e.serving = firstDeferred
		} else if e.serving == firstEvent {
			e.turnTo(nothing)
		}
		e.deferred.events.push(*e.events.head(), 0)
		e.spare = max(e.spare-e.events.head().work, -longest)
		e.leave(firstEvent, edDeferred, e.now)
		e.forgetWorthless()
	}
}

func (e *engine) forgetWorthless() {
	for e.deferred.events.len() > e.keep {
		arrival, forgotten := e.deferred.forget(e.now - e.utility.NilAge())
		if !forgotten {
			return
		}
		if !e.interruptsFreely() {
			e.deferred.lump = 0 // so many are left that the server stays just as busy
		}
		e.observer.observe(deferredLost, 0, arrival, e.now)
	}
}

// choose returns what the server works on next.
func (e *engine) choose() int {
	event := e.events.head().arrival
	eventWaits := event <= e.now
	switch {
	case e.serving >= 0 && (e.policy != EDPriority || !eventWaits):
		return e.serving
	case e.serving == firstEvent && (e.policy == FCFS || e.policy == EDD):
		return firstEvent
	}
	tier, promoted := e.nextUpdate()
	switch {
	case tier != nothing && (!eventWaits || e.updateFirst(tier, promoted, event)):
		return tier
	case eventWaits:
		return firstEvent
	case !e.deferred.empty():
		return firstDeferred
	}
	return nothing
}

// nextUpdate returns the tier whose update goes first among those that wait, and whether any of them is promoted.
func (e *engine) nextUpdate() (first int, promoted bool) {
	first = nothing
	for _, tier := range e.watched {
		if arrival := e.updates[tier].head().arrival; arrival <= e.now {
			promoted = promoted || arrival+e.waits[tier] <= e.now
			if first == nothing || e.goesBefore(tier, first) {
				first = tier
			}
		}
	}
	return first, promoted
}

// goesBefore orders two waiting updates, of which a has the longer deadline.
func (e *engine) goesBefore(a, b int) bool {
	qa, qb := &e.updates[a], &e.updates[b]
	if e.policy == FCFS {
		return qa.head().arrival < qb.head().arrival || qa.head().arrival == qb.head().arrival && qa.headGroup() < qb.headGroup()
	}
	// If both are due at once, a came first.
	return qa.head().arrival+e.deadlines[a] <= qb.head().arrival+e.deadlines[b]
}

// updateFirst decides between a tier's waiting update and an event that has waited since a time.
func (e *engine) updateFirst(tier int, promoted bool, event int64) bool {
	update := e.updates[tier].head().arrival
	switch e.policy {
	case EDPriority:
		return false
	case FCFS:
		return update <= event
	case EDD:
		return update+e.deadlines[tier] <= event+e.utility.Middle
	}
	return promoted // PUPriority is Threshold at l_t = 0
}

func (e *engine) queueOf(which int) *queue {
	switch which {
	case firstEvent:
		return &e.events
	case firstDeferred:
		return &e.deferred.events
	}
	return &e.updates[which]
}

func (e *engine) turnTo(next int) {
	if e.resume|e.piece != 0 {
		e.payForTurn(next)
	}
	e.serving = next
}

// payForTurn charges for an interruption, and binds a server that cannot interrupt.
func (e *engine) payForTurn(next int) {
	if e.resume > 0 && e.serving != nothing && e.serving != next {
		head := e.queueOf(e.serving).head()
		head.work = min(head.work+e.resume, longest)
	}
	if e.piece == 0 || next == nothing {
		return
	}
	e.bound = e.queueOf(next).head().work
	if next < 0 && e.policy != FCFS && e.policy != EDD {
		e.bound = min(e.bound, e.piece)
	}
}

// nextChange is the next time at which the choice may change, completions aside.
// The queues being FIFO, only their heads matter.
func (e *engine) nextChange() int64 {
	next := min(e.firstAhead(e.events.head().arrival, e.le, e.le), e.quietUntil)
	for _, tier := range e.watched {
		next = min(next, e.firstAhead(e.updates[tier].head().arrival, e.waits[tier], e.deadlines[tier]))
	}
	return next
}

// firstAhead returns the first time yet to come among an arrival and two ages after it.
func (e *engine) firstAhead(arrival, younger, older int64) int64 {
	switch {
	case arrival > e.now:
		return arrival
	case arrival+younger > e.now:
		return arrival + younger
	case arrival+older > e.now:
		return arrival + older
	}
	return never
}

// serve works until a time, or until the packet in service ends.
func (e *engine) serve(until int64) {
	from := e.now
	if e.serving == nothing || e.serving == firstDeferred {
		arrival, end, ended := e.deferred.serve(from, until)
		e.now, e.spare = end, e.spare+end-from
		if ended {
			e.serving = nothing
			e.observer.observe(deferredServed, 0, arrival, end)
		}
	} else {
		e.serveHead(until)
	}
	e.bound = max(e.bound-(e.now-from), 0)
}

func (e *engine) serveHead(until int64) {
	head := e.queueOf(e.serving).head()
	spent := min(head.work, until-e.now)
	head.work -= spent
	e.now += spent
	switch {
	case head.work > 0:
	case e.serving == firstEvent:
		e.leave(firstEvent, edServed, e.now)
	case e.now-head.arrival < e.deadlines[e.serving]:
		e.leave(e.serving, puServed, e.now)
	default:
		e.leave(e.serving, puLate, e.now)
	}
}

func (e *engine) leave(which int, f fate, at int64) {
	q := e.queueOf(which)
	e.observer.observe(f, q.headGroup(), q.head().arrival, at)
	q.pop()
	if e.serving == which {
		e.serving = nothing
	}
}

// oldest is the earliest arrival among the packets that have not ended.
func (e *engine) oldest() int64 {
	oldest := min(e.events.head().arrival, e.deferred.events.head().arrival)
	for tier := range e.updates {
		oldest = min(oldest, e.updates[tier].head().arrival)
	}
	return oldest
}
