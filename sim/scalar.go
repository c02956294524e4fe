package sim

import "github.com/ltune/ltune/sim/internal/kernel"

// runScalar runs one replication of a tuned policy on the paper's server, with one deadline.
// Where the plain engine stops at every change, a step here works out which head packet
// leaves next, and when. The vector kernel takes the same step.
func (m *model) runScalar(w *watch, path kernel.Path, run job, t traffic) {
	s := &scalarRun{model: m, job: run, pu: &t.updates[0], ed: &t.events, scorer: eventScorer{curve: &m.utility, path: path}}
	meter := w.meter(m, 1)
	defer meter.finish()
	for s.now < m.stop() && (s.pu.head().arrival < m.end || s.ed.head().arrival < m.end || !s.aside.settled(m)) {
		if !meter.reach(s.now) {
			return
		}
		s.serveBatch()
	}
	s.scorer.flush()
	s.sheet.addUnreached(t.updates, s.ed, s.defers())
}

type scalarRun struct {
	*model
	job
	now    int64
	pu, ed *queue
	aside  setAside
	owed   int64 // by the first event, if an update comes between its pieces
	scorer eventScorer
}

// serveBatch steps until one of the queues needs new packets, or its head enters another stretch.
func (s *scalarRun) serveBatch() {
	updates, updateCounts := s.oneStretch(s.pu.ready())
	events, eventCounts := s.oneStretch(s.ed.ready())
	if updates[0].arrival >= never && events[0].arrival >= never {
		s.aside.idle(s.model, s.sheet, s.now, never)
		s.now = never
		return
	}
	var served, left int
	if s.defers() {
		served, left = s.stepDeferring(updates, events)
	} else if s.interruptsFreely() {
		served, left = s.step(updates, events)
	} else {
		served, left = s.stepInPieces(updates, events)
	}
	s.scoreUpdates(updateCounts, updates[:served])
	s.scoreEvents(eventCounts, events[:left])
	s.pu.next, s.ed.next = s.pu.next+served, s.ed.next+left
}

// oneStretch cuts a batch where it enters another stretch, and returns the counts of the first.
func (s *scalarRun) oneStretch(batch []packet) ([]packet, *counts) {
	stretch, until := s.stretchOf(batch[0].arrival)
	for batch[len(batch)-1].arrival >= until {
		batch = batch[:len(batch)-1]
	}
	return batch, s.sheet.stretch(stretch)
}

func (s *scalarRun) scoreUpdates(c *counts, ended []packet) {
	onTime, deadline := c.onTime, s.deadlines[0]
	for _, update := range ended {
		onTime -= (update.work - deadline) >> 63
	}
	c.updates, c.onTime = c.updates+int64(len(ended)), onTime
	if c.groups == nil {
		return
	}
	for i, update := range ended {
		group := &c.groups[s.pu.groups[s.pu.next+i]]
		if group.updates++; update.work >= deadline {
			group.missed++
		}
	}
}

func (s *scalarRun) scoreEvents(c *counts, ended []packet) {
	c.events += int64(len(ended))
	for _, event := range ended {
		s.scorer.add(c, event.work)
	}
}

// keepUntil is the age at which an update leaves, served or not. Without drop it is one that ends the run.
func (m *model) keepUntil() int64 {
	if m.drop {
		return m.deadlines[0]
	}
	return m.stop()
}

// step serves the first i updates and j events, and leaves each one's latency in place
// of its work. Scoring them afterwards keeps this loop's variables in registers.
func (s *scalarRun) step(updates, events []packet) (i, j int) {
	now, lt, keepUntil := s.now, s.lt, s.keepUntil()
	for uint(i) < uint(len(updates)) && uint(j) < uint(len(events)) {
		update, event := &updates[i], &events[j]
		if event.arrival <= max(now, update.arrival) {
			// The event goes first, until it ends or the update is promoted.
			end, promoted := max(now, event.arrival)+event.work, update.arrival+lt
			if end <= promoted {
				event.work, now = end-event.arrival, end
				j++
				continue
			}
			event.work, now = min(event.work, end-promoted), max(now, promoted)
		}
		now = update.serve(now, keepUntil)
		i++
	}
	s.now = now
	return i, j
}

func (update *packet) serve(free, keepUntil int64) (end int64) {
	update.work += max(free-update.arrival, 0)
	return update.arrival + min(update.work, keepUntil)
}

// stepInPieces is step for a server that interrupts only between pieces, or at a cost.
func (s *scalarRun) stepInPieces(updates, events []packet) (i, j int) {
	now, owed, waitUntil, keepUntil := s.now, s.owed, s.keepUntil(), s.keepUntil()
	if s.piece > 0 {
		keepUntil = s.stop() // an update that has begun is finished
	}
	for uint(i) < uint(len(updates)) && uint(j) < uint(len(events)) {
		update, event := &updates[i], &events[j]
		if event.arrival <= max(now, update.arrival) {
			begun := max(now, event.arrival)
			done := s.wholePieces(update.arrival + s.lt - begun)
			if done >= event.work {
				now, owed = begun+event.work, 0
				event.work = now - event.arrival
				j++
				continue
			}
			if now = max(now, update.arrival+s.lt); done > 0 {
				now, owed, event.work = begun+done, s.resume, event.work-done
			}
		}
		// An update that was dropped while it waited takes no time, and interrupts nothing.
		if end := update.serve(now, keepUntil); now < update.arrival+waitUntil {
			now, owed, event.work = end, 0, min(event.work+owed, longest)
		}
		i++
	}
	s.now, s.owed = now, owed
	return i, j
}

// wholePieces is the work that an event gets done, if the server is wanted elsewhere after a time.
func (s *server) wholePieces(time int64) int64 {
	switch {
	case time <= 0 || s.piece == 0:
		return time
	case time <= s.piece:
		return s.piece
	}
	return time + s.piece - 1 - (time-1)%s.piece
}

// stepDeferring is step with the third queue, which scores the events that it gets.
func (s *scalarRun) stepDeferring(updates, events []packet) (i, j int) {
	now, keepUntil := s.now, s.keepUntil()
	for i < len(updates) && j < len(events) {
		update, event := &updates[i], &events[j]
		if first := min(update.arrival, event.arrival); !s.aside.empty() && first > now {
			s.aside.idle(s.model, s.sheet, now, first)
		}
		if event.arrival <= max(now, update.arrival) {
			begun := max(now, event.arrival)
			end, promoted := begun+event.work, update.arrival+s.lt
			if leaves := max(begun, min(end, event.arrival+s.le)); leaves <= promoted {
				if event.work, now = end-event.arrival, leaves; leaves < end {
					event.work = longest
					s.aside.add(s.model, s.sheet, packet{event.arrival, end - leaves}, leaves)
				}
				j++
				continue
			}
			event.work, now = min(event.work, end-promoted), max(now, promoted)
		}
		now = update.serve(now, keepUntil)
		i++
	}
	s.now = now
	return i, j
}
