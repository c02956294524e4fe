package sim

import (
	"context"

	"github.com/ltune/ltune/sim/internal/kernel"
)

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

// runScalar runs one replication of a tuned policy on any plant. Where the plain
// engine stops at every change, a step here works out which head packet leaves
// next, and when. The vector kernel takes the same step.
func (m *model) runScalar(ctx context.Context, path kernel.Path, r rules, rep int64) Tally {
	s := scalarRun{model: m, rules: r}
	s.pu, s.ed = m.queues(rep, path)
	for s.now < m.stop() && (s.pu.head().arrival < m.end || s.ed.head().arrival < m.end || !s.aside.settled(m)) {
		if ctx.Err() != nil {
			return Tally{}
		}
		s.serveBatch()
	}
	s.tally.updates += s.pu.skip(m.start, m.end)
	s.aside.close(&s.tally, r, s.ed.skip(m.start, m.end))
	return s.tally
}

type scalarRun struct {
	*model
	rules
	now    int64
	pu, ed queue
	aside  setAside
	tally  Tally
}

// serveBatch steps until one of the queues needs new packets.
func (s *scalarRun) serveBatch() {
	updates, events := s.pu.batch(), s.ed.batch()
	i, j, now, stop := 0, 0, s.now, s.stop()
	for i < len(updates) && j < len(events) && now < stop {
		update, event := updates[i], &events[j]
		if s.defers() && !s.aside.empty() {
			s.aside.idle(s.model, now, max(now, min(update.arrival, event.arrival)))
		}
		start := max(now, update.arrival)
		if event.arrival <= start {
			// The event goes first, until it ends, is deferred, or the update is promoted.
			begun := max(now, event.arrival)
			end, promoted := begun+event.work, update.arrival+s.lt
			if leaves := max(begun, min(end, event.arrival+s.le)); leaves <= promoted {
				now = leaves
				s.finishEvent(event.arrival, leaves, end)
				j++
				continue
			}
			event.work = min(event.work, end-promoted)
			start = max(now, promoted)
		}
		now = start + update.work
		deadline := update.arrival + s.deadline
		if s.measures(update.arrival) {
			s.tally.updates++
			s.tally.onTime -= (now - deadline) >> 63
		}
		if s.drop {
			now = min(now, deadline)
		}
		i++
	}
	s.pu.next, s.ed.next, s.now = s.pu.next+i, s.ed.next+j, now
}

func (s *scalarRun) finishEvent(arrival, leaves, end int64) {
	if leaves < end {
		s.aside.add(s.model, packet{arrival, end - leaves}, leaves)
	}
	if s.measures(arrival) {
		s.tally.events++
		if leaves == end {
			s.tally.eventUtility += s.utility.At(end - arrival)
		}
	}
}
