package sim

// fate is something that happens to a packet.
type fate uint8

const (
	puServed fate = iota
	puDropped
	edServed
	edDeferred     // moved to the third queue; deferredServed or deferredLost follows
	deferredServed // served from the third queue
	deferredLost   // worth nothing, and no longer followed
)

// observer is told each packet's fate.
type observer interface {
	observe(f fate, arrival, now int64)
}

// engine is the plain engine: an event loop that defines what each policy does.
type engine struct {
	worth
	rules
	observer observer
	// keep is how many deferred events are followed one by one after they have lost their worth.
	keep int

	now      int64
	pu, ed   queue
	deferred backlog
	serving  *queue // &pu, &ed, or nil
	spare    int64  // the time that was left for the third queue, less the work that it was given
}

// runUntil advances to a time, and stops before anything but a completion happens at it.
// So the caller may still add packets that arrive then.
func (e *engine) runUntil(limit int64) {
	for e.now < limit {
		e.dropAndDefer()
		e.serving = e.choose()
		until := min(limit, e.nextChange())
		if e.serving == nil {
			e.serveDeferred(until)
		} else {
			e.serve(until)
		}
	}
}

func (e *engine) dropAndDefer() {
	for e.drop && e.pu.head().arrival+e.deadline <= e.now {
		e.leave(&e.pu, puDropped)
	}
	for e.ed.head().arrival+e.le <= e.now {
		e.deferred.events.push(*e.ed.head())
		e.spare = max(e.spare-e.ed.head().work, -longest)
		e.leave(&e.ed, edDeferred)
		for e.deferred.events.len() > e.keep {
			arrival, forgotten := e.deferred.forget(e.now - e.utility.NilAge())
			if !forgotten {
				break
			}
			e.observer.observe(deferredLost, arrival, e.now)
		}
	}
}

// choose returns the queue whose head the server works on, or nil if neither has a packet.
func (e *engine) choose() *queue {
	update, event := e.pu.head().arrival, e.ed.head().arrival
	switch {
	case update > e.now && event > e.now:
		return nil
	case update > e.now:
		return &e.ed
	case event > e.now || e.updateFirst(update, event):
		return &e.pu
	}
	return &e.ed
}

// updateFirst decides between a waiting update and a waiting event, given their arrivals.
func (e *engine) updateFirst(update, event int64) bool {
	switch e.policy {
	case PUPriority:
		return true
	case EDPriority:
		return false
	case FCFS:
		return e.serving == &e.pu || e.serving == nil && update <= event
	case EDD:
		return e.serving == &e.pu || e.serving == nil && update+e.deadline <= event+e.utility.Middle
	}
	return e.serving == &e.pu || update+e.lt <= e.now
}

// nextChange is the next time at which the choice may change, completions aside.
// The queues being FIFO, only their heads matter.
func (e *engine) nextChange() int64 {
	update, event := e.pu.head().arrival, e.ed.head().arrival
	next := never
	for _, t := range [...]int64{update, update + e.lt, update + e.deadline, event, event + e.le} {
		if t > e.now {
			next = min(next, t)
		}
	}
	return next
}

func (e *engine) serve(until int64) {
	head := e.serving.head()
	spent := min(head.work, until-e.now)
	head.work -= spent
	e.now += spent
	switch {
	case head.work > 0:
	case e.serving == &e.pu:
		e.leave(&e.pu, puServed)
	default:
		e.leave(&e.ed, edServed)
	}
}

func (e *engine) serveDeferred(until int64) {
	arrival, end, ended := e.deferred.serve(e.now, until)
	e.spare += end - e.now
	e.now = end
	if ended {
		e.observer.observe(deferredServed, arrival, end)
	}
}

func (e *engine) leave(q *queue, f fate) {
	e.observer.observe(f, q.head().arrival, e.now)
	q.pop()
	if e.serving == q {
		e.serving = nil
	}
}

// oldest is the earliest arrival among the packets that have not ended.
func (e *engine) oldest() int64 {
	return min(e.pu.head().arrival, e.ed.head().arrival, e.deferred.events.head().arrival)
}
