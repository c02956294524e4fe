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
	events = events[:min(len(events), len(s.distances)-s.unscored)]
	distances := s.distances[s.unscored:][:len(events)]

	var served, left int
	var onTime int64
	if s.defers() {
		served, left, onTime = s.stepDeferring(updates, events, distances)
	} else {
		served, left, onTime = s.step(updates, events, distances)
	}
	s.pu.next, s.ed.next = s.pu.next+served, s.ed.next+left
	if updatesMeasured {
		s.tally.updates, s.tally.onTime = s.tally.updates+int64(served), s.tally.onTime+onTime
	}
	if eventsMeasured {
		s.tally.events, s.unscored = s.tally.events+int64(left), s.unscored+left
		if s.unscored == len(s.distances) {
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

// keepUntil is the age at which an update is dropped.
func (w worth) keepUntil() int64 {
	if w.drop {
		return w.deadline
	}
	return never
}

// step is stepDeferring without the third queue, whose calls would push the loop's variables out of the registers.
func (s *scalarRun) step(updates, events []packet, distances []float32) (i, j int, onTime int64) {
	now, keepUntil := s.now, s.keepUntil()
	for i < len(updates) && j < len(events) && now < never {
		update, event := updates[i], &events[j]
		start := max(now, update.arrival)
		if event.arrival <= start {
			end, promoted := max(now, event.arrival)+event.work, update.arrival+s.lt
			if end <= promoted {
				distances[j], now = float32(s.utility.Distance(end-event.arrival)), end
				j++
				continue
			}
			event.work, start = min(event.work, end-promoted), max(now, promoted)
		}
		latency := start + update.work - update.arrival
		onTime -= (latency - s.deadline) >> 63
		now = update.arrival + min(latency, keepUntil)
		i++
	}
	s.now = now
	return i, j, onTime
}

// stepDeferring serves the first i updates and j events, and notes those events' distances from the inflection.
func (s *scalarRun) stepDeferring(updates, events []packet, distances []float32) (i, j int, onTime int64) {
	now, keepUntil := s.now, s.keepUntil()
	for i < len(updates) && j < len(events) && now < never {
		update, event := updates[i], &events[j]
		if first := min(update.arrival, event.arrival); !s.aside.empty() && first > now {
			s.aside.idle(s.model, now, first)
		}
		start := max(now, update.arrival)
		if event.arrival <= start {
			// The event goes first, until it ends, is deferred, or the update is promoted.
			begun := max(now, event.arrival)
			end, promoted := begun+event.work, update.arrival+s.lt
			if leaves := max(begun, min(end, event.arrival+s.le)); leaves <= promoted {
				distances[j], now = float32(s.utility.Distance(end-event.arrival)), leaves
				if leaves < end {
					distances[j] = float32(s.utility.Reach) // worth nothing here; the third queue scores it
					s.aside.add(s.model, packet{event.arrival, end - leaves}, leaves)
				}
				j++
				continue
			}
			event.work, start = min(event.work, end-promoted), max(now, promoted)
		}
		latency := start + update.work - update.arrival
		onTime -= (latency - s.deadline) >> 63
		now = update.arrival + min(latency, keepUntil)
		i++
	}
	s.now = now
	return i, j, onTime
}
