package sim

import "github.com/ltune/ltune/sim/internal/draw"

// measured is the span of time whose arrivals are scored, in one or more stretches.
type measured struct {
	start, end int64
	inner      []int64 // the edges between stretches, ascending
}

// unmeasured is the stretch of a packet outside the span.
const unmeasured = -1

// stretchOf returns the stretch of an arrival, and the time at which that stretch ends.
func (m *measured) stretchOf(arrival int64) (stretch int, until int64) {
	switch {
	case arrival < m.start:
		return unmeasured, m.start
	case arrival >= m.end:
		return unmeasured, never + 1
	}
	for stretch, edge := range m.inner {
		if arrival < edge {
			return stretch, edge
		}
	}
	return len(m.inner), m.end
}

// counts is what an engine counts over the packets of one stretch.
type counts struct {
	updates, onTime          int64
	events, inTime, deferred int64         // an event is in time until the inflection
	eventUtility             int64         // in units of 1/draw.FullUtility
	groups                   []groupCounts // nil unless the groups are told apart
}

type groupCounts struct{ updates, missed int64 }

// sheet is the score of one run. Engines may add to any stretch's counts: those of
// unmeasured packets go to a spare entry, which spares them a test.
type sheet struct {
	*measured
	all []counts // the spare entry, then the stretches
}

// newSheet tells that many groups apart; 0 tells none.
func newSheet(m *measured, groups int) sheet {
	s := sheet{m, make([]counts, len(m.inner)+2)}
	if groups > 0 {
		room := make([]groupCounts, len(s.all)*groups)
		for i := range s.all {
			s.all[i].groups = room[i*groups:][:groups]
		}
	}
	return s
}

func (s sheet) clear() {
	for i := range s.all {
		clear(s.all[i].groups)
		s.all[i] = counts{groups: s.all[i].groups}
	}
}

func (s sheet) stretch(i int) *counts { return &s.all[i+1] }

func (s sheet) at(arrival int64) *counts {
	stretch, _ := s.stretchOf(arrival)
	return s.stretch(stretch)
}

func (s sheet) stretches() []counts { return s.all[1:] }

func (s sheet) byGroup() bool { return s.all[0].groups != nil }

func (c *counts) addUpdate(group uint16, onTime bool) {
	missed := int64(1)
	if onTime {
		missed = 0
	}
	c.updates, c.onTime = c.updates+1, c.onTime+1-missed
	if c.groups != nil {
		c.groups[group].updates++
		c.groups[group].missed += missed
	}
}

// addWorth scores an event that is already counted.
func (c *counts) addWorth(curve *draw.Sigmoid, latency int64) {
	c.eventUtility += curve.At(latency)
	if latency <= curve.Middle {
		c.inTime++
	}
}

// addUnreached counts the measured packets that are left in the queues, as worth nothing.
// If events are deferred, each of those is old enough for that.
func (s sheet) addUnreached(updates []queue, events *queue, defers bool) (waitingUpdates, waitingEvents int64) {
	for i := range updates {
		for q := &updates[i]; q.head().arrival < s.end; q.pop() {
			if q.head().arrival >= s.start {
				s.at(q.head().arrival).addUpdate(q.headGroup(), false)
				waitingUpdates++
			}
		}
	}
	for ; events.head().arrival < s.end; events.pop() {
		if events.head().arrival >= s.start {
			s.at(events.head().arrival).addLostEvent(defers)
			waitingEvents++
		}
	}
	return waitingUpdates, waitingEvents
}

func (c *counts) addLostEvent(deferred bool) {
	if c.events++; deferred {
		c.deferred++
	}
}
