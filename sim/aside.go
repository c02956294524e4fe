package sim

// setAside follows and scores Defer's third queue for the fast engines. That queue
// never delays another packet, so it needs only the deferrals and the idle times.
type setAside struct {
	backlog
	deferred, utility int64
}

func (a *setAside) add(m *model, event packet, now int64) {
	if m.measures(event.arrival) {
		a.deferred++
	}
	a.events.push(event)
	for forgotten := true; forgotten; {
		_, forgotten = a.forget(now - m.utility.NilAge())
	}
}

func (a *setAside) idle(m *model, from, until int64) {
	for {
		arrival, end, ended := a.serve(from, until)
		if !ended {
			return
		}
		if m.measures(arrival) {
			a.utility += m.utility.At(end - arrival)
		}
		from = end
	}
}

// settled reports whether no measured event is left in the queue.
func (a *setAside) settled(m *model) bool { return a.events.head().arrival >= m.end }

// close completes a tally that counts the events that ended or were deferred.
// The unreached ones are all older than l_e, so the plain engine would have deferred them.
func (a *setAside) close(t *Tally, r rules, unreached int64) {
	t.events += unreached
	t.eventUtility += a.utility
	if r.defers() {
		t.deferred = a.deferred + unreached
	}
}
