package engine

import (
	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// runScalar runs one replication of a policy that promotes updates, with one deadline and one class of events.
// Where the plain engine stops at every change, a step here works out which head packet
// leaves next, and when. The vector kernel takes the same step.
func (m *Model) runScalar(monitor *Monitor, path kernel.Path, run Job, t arrivals.Traffic) {
	s := &scalarRun{Model: m, Job: run, pu: &t[0], ed: &t[1], scorer: eventScorer{curve: &m.Curves[0], path: path}}
	meter := monitor.meter(m, 1)
	defer meter.finish()
	for s.now < m.Stop() && (s.pu.Head().Arrival < m.End || s.ed.Head().Arrival < m.End || !s.deferred.settled(m)) {
		if !meter.reach(s.now) {
			return
		}
		s.serveBatch()
	}
	s.scorer.flush()
	s.Score.addUnreached(&m.Layout, t, s.defers())
}

type scalarRun struct {
	*Model
	Job
	now          int64
	pu, ed       *arrivals.Queue
	deferred     deferredQueue
	owed         int64 // by the first event, if an update comes between its pieces
	earliestTurn int64 // of the first update
	scorer       eventScorer
}

// serveBatch steps until one of the queues needs new packets, or its head enters another stretch.
func (s *scalarRun) serveBatch() {
	updates, updateCounts := s.oneStretch(s.pu.Ready())
	events, eventCounts := s.oneStretch(s.ed.Ready())
	if updates[0].Arrival >= arrivals.Never && events[0].Arrival >= arrivals.Never {
		s.deferred.idle(s.Model, s.Score, s.now, arrivals.Never)
		s.now = arrivals.Never
		return
	}
	var served, left int
	if s.defers() {
		served, left = s.stepDeferring(updates, events)
	} else if s.interruptsFreely() && !s.paces() {
		served, left = s.step(updates, events)
	} else {
		served, left = s.stepInPieces(updates, events)
	}
	s.scoreUpdates(updateCounts, updates[:served])
	s.scoreEvents(eventCounts, events[:left])
	s.pu.Next, s.ed.Next = s.pu.Next+served, s.ed.Next+left
}

// oneStretch cuts a batch where it enters another stretch, and returns the counts of the first.
func (s *scalarRun) oneStretch(batch []arrivals.Packet) ([]arrivals.Packet, *Counts) {
	stretch, until := s.stretchOf(batch[0].Arrival)
	for batch[len(batch)-1].Arrival >= until {
		batch = batch[:len(batch)-1]
	}
	return batch, s.Score.Stretch(stretch)
}

func (s *scalarRun) scoreUpdates(c *Counts, ended []arrivals.Packet) {
	onTime, deadline := c.OnTime, s.Deadlines[0]
	for _, update := range ended {
		onTime -= (update.Work - deadline) >> 63
	}
	c.Updates, c.OnTime = c.Updates+int64(len(ended)), onTime
	if c.Groups[arrivals.Update] == nil {
		return
	}
	for i, update := range ended {
		group := &c.Groups[arrivals.Update][s.pu.Groups[s.pu.Next+i]]
		if group.Packets++; update.Work >= deadline {
			group.Missed++
		}
	}
}

func (s *scalarRun) scoreEvents(c *Counts, ended []arrivals.Packet) {
	class := &c.Classes[0]
	class.Events += int64(len(ended))
	for i, event := range ended {
		if late := s.scorer.add(class, event.Work); c.Groups[arrivals.Event] != nil {
			c.addToGroup(arrivals.Event, s.ed.Groups[s.ed.Next+i], 1, late)
		}
	}
}

// keepUntil is the age at which an update leaves, served or not. Without drop it is one that ends the run.
func (m *Model) keepUntil() int64 {
	if m.Drop {
		return m.Deadlines[0]
	}
	return m.Stop()
}

// step serves the first i updates and j events, and leaves each one's latency in place
// of its work. Scoring them afterwards keeps this loop's variables in registers.
func (s *scalarRun) step(updates, events []arrivals.Packet) (i, j int) {
	now, lt, keepUntil := s.now, s.LT, s.keepUntil()
	for uint(i) < uint(len(updates)) && uint(j) < uint(len(events)) {
		update, event := &updates[i], &events[j]
		if event.Arrival <= max(now, update.Arrival) {
			// The event goes first, until it ends or the update is promoted.
			end, promoted := max(now, event.Arrival)+event.Work, update.Arrival+lt
			if end <= promoted {
				event.Work, now = end-event.Arrival, end
				j++
				continue
			}
			event.Work, now = min(event.Work, end-promoted), max(now, promoted)
		}
		now = serveUpdate(update, now, keepUntil)
		i++
	}
	s.now = now
	return i, j
}

// serveUpdate serves an update once the server is free, and leaves its latency in place of its work.
func serveUpdate(update *arrivals.Packet, free, keepUntil int64) (end int64) {
	update.Work += max(free-update.Arrival, 0)
	return update.Arrival + min(update.Work, keepUntil)
}

// stepInPieces is step for a server that interrupts only between pieces, or at a cost, and for updates that take turns.
func (s *scalarRun) stepInPieces(updates, events []arrivals.Packet) (i, j int) {
	now, owed, waitUntil, keepUntil := s.now, s.owed, s.keepUntil(), s.keepUntil()
	if s.Piece > 0 {
		keepUntil = s.Stop() // an update that has begun is finished
	}
	for uint(i) < uint(len(updates)) && uint(j) < uint(len(events)) {
		update, event := &updates[i], &events[j]
		turn := update.Arrival
		if s.paces() {
			turn = turnOf(s.earliestTurn, turn, turn+s.Deadlines[0])
		}
		if event.Arrival <= max(now, update.Arrival) {
			begun := max(now, event.Arrival)
			done := s.wholePieces(turn + s.LT - begun)
			if done >= event.Work {
				now, owed = begun+event.Work, 0
				event.Work = now - event.Arrival
				j++
				continue
			}
			if now = max(now, turn+s.LT); done > 0 {
				now, owed, event.Work = begun+done, s.Resume, event.Work-done
			}
		}
		if s.paces() {
			s.earliestTurn = turn + s.MeanWork[s.pu.Groups[s.pu.Next+i]]
		}
		// An update that was dropped while it waited takes no time, and interrupts nothing.
		if end := serveUpdate(update, now, keepUntil); now < update.Arrival+waitUntil {
			now, owed, event.Work = end, 0, min(event.Work+owed, arrivals.Longest)
		}
		i++
	}
	s.now, s.owed = now, owed
	return i, j
}

// wholePieces is the work that an event gets done, if the server is wanted elsewhere after a time.
func (s *Server) wholePieces(time int64) int64 {
	switch {
	case time <= 0 || s.Piece == 0:
		return time
	case time <= s.Piece:
		return s.Piece
	}
	return time + s.Piece - 1 - (time-1)%s.Piece
}

// stepDeferring is step with the third queue, which scores the events that it gets.
func (s *scalarRun) stepDeferring(updates, events []arrivals.Packet) (i, j int) {
	now, keepUntil := s.now, s.keepUntil()
	for i < len(updates) && j < len(events) {
		update, event := &updates[i], &events[j]
		if first := min(update.Arrival, event.Arrival); !s.deferred.empty() && first > now {
			s.deferred.idle(s.Model, s.Score, now, first)
		}
		if event.Arrival <= max(now, update.Arrival) {
			begun := max(now, event.Arrival)
			end, promoted := begun+event.Work, update.Arrival+s.LT
			if leaves := max(begun, min(end, event.Arrival+s.LE)); leaves <= promoted {
				if event.Work, now = end-event.Arrival, leaves; leaves < end {
					event.Work = arrivals.Longest
					rest := arrivals.Packet{Arrival: event.Arrival, Work: end - leaves}
					s.deferred.add(s.Model, s.Score, rest, s.ed.Groups[s.ed.Next+j], leaves)
				}
				j++
				continue
			}
			event.Work, now = min(event.Work, end-promoted), max(now, promoted)
		}
		now = serveUpdate(update, now, keepUntil)
		i++
	}
	s.now = now
	return i, j
}
