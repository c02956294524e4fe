package sim

// setAside follows and scores Defer's third queue for the fast engines. On a server that interrupts
// freely that queue never delays another packet, so it needs only the deferrals and the idle times.
type setAside struct{ backlog }

func (a *setAside) add(m *model, score sheet, event packet, now int64) {
	score.at(event.arrival).deferred++
	a.events.push(event, 0)
	for forgotten := true; forgotten; {
		_, forgotten = a.forget(now - m.utility.NilAge())
	}
}

func (a *setAside) idle(m *model, score sheet, from, until int64) {
	for {
		arrival, end, ended := a.serve(from, until)
		if !ended {
			return
		}
		score.at(arrival).addWorth(&m.utility, end-arrival)
		from = end
	}
}

// settled reports whether no measured event is left in the queue.
func (a *setAside) settled(m *model) bool { return a.events.head().arrival >= m.end }
