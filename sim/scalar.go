package sim

import (
	"context"

	"github.com/ltune/ltune/sim/internal/kernel"
)

// runScalar runs one replication of a tuned policy on any plant. Where the plain
// engine stops at every change, a step here works out which head packet leaves
// next, and when. The vector kernel takes the same step.
func (m *model) runScalar(ctx context.Context, path kernel.Path, r rules, pu, ed queue) Tally {
	s := &scalarRun{model: m, rules: r, path: path, pu: pu, ed: ed}
	for s.now < m.stop() && (s.pu.head().arrival < m.end || s.ed.head().arrival < m.end || !s.aside.settled(m)) {
		if ctx.Err() != nil {
			return Tally{}
		}
		s.serveBatch()
	}
	s.score()
	s.tally.updates += s.pu.skip(m.start, m.end)
	s.aside.close(&s.tally, r, s.ed.skip(m.start, m.end))
	return s.tally
}

type scalarRun struct {
	*model
	rules
	path   kernel.Path
	now    int64
	pu, ed queue
	aside  setAside
	tally  Tally
	// The events that have ended wait here, as distances from the inflection, to be scored together.
	distances [kernel.FillSize]float32
	unscored  int
}

// serveBatch steps until one of the queues needs new packets, or its head crosses an edge of the measured window.
func (s *scalarRun) serveBatch() {
	updates, updatesMeasured := s.sameSide(s.pu.batch())
	events, eventsMeasured := s.sameSide(s.ed.batch())
	var served, left int
	if s.defers() {
		served, left = s.stepDeferring(updates, events)
	} else {
		served, left = s.step(updates, events)
	}
	s.pu.next, s.ed.next = s.pu.next+served, s.ed.next+left
	if updatesMeasured {
		s.scoreUpdates(updates[:served])
	}
	if eventsMeasured {
		s.scoreEvents(events[:left])
	}
}

func (s *scalarRun) scoreUpdates(ended []packet) {
	onTime, deadline := s.tally.onTime, s.deadline
	for _, update := range ended {
		onTime -= (update.work - deadline) >> 63
	}
	s.tally.updates, s.tally.onTime = s.tally.updates+int64(len(ended)), onTime
}

func (s *scalarRun) scoreEvents(ended []packet) {
	s.tally.events += int64(len(ended))
	for _, event := range ended {
		s.distances[s.unscored] = float32(s.utility.Distance(event.work))
		if s.unscored++; s.unscored == len(s.distances) {
			s.score()
		}
	}
}

// sameSide cuts a batch where it crosses an edge of the measured window.
func (m *model) sameSide(batch []packet) (head []packet, measured bool) {
	edge, measured := m.start, m.measures(batch[0].arrival)
	if measured {
		edge = m.end
	}
	for batch[0].arrival < edge && batch[len(batch)-1].arrival >= edge {
		batch = batch[:len(batch)-1]
	}
	return batch, measured
}

func (s *scalarRun) score() {
	s.tally.eventUtility += s.path.Score(s.utility, s.distances[:s.unscored])
	s.unscored = 0
}

// keepUntil is the age at which an update leaves, served or not. Without drop it is one that ends the run.
func (m *model) keepUntil() int64 {
	if m.drop {
		return m.deadline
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

// stepDeferring is step with the third queue, which scores the events that it gets.
func (s *scalarRun) stepDeferring(updates, events []packet) (i, j int) {
	now, keepUntil := s.now, s.keepUntil()
	for i < len(updates) && j < len(events) {
		update, event := &updates[i], &events[j]
		if first := min(update.arrival, event.arrival); !s.aside.empty() && first > now {
			s.aside.idle(s.model, now, first)
		}
		if event.arrival <= max(now, update.arrival) {
			begun := max(now, event.arrival)
			end, promoted := begun+event.work, update.arrival+s.lt
			if leaves := max(begun, min(end, event.arrival+s.le)); leaves <= promoted {
				if event.work, now = end-event.arrival, leaves; leaves < end {
					event.work = longest
					s.aside.add(s.model, packet{event.arrival, end - leaves}, leaves)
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
