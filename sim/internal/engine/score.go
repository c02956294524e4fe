package engine

import (
	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/internal/draw"
)

// Window is the span of time whose arrivals are scored, in one or more stretches.
type Window struct {
	Start, End int64
	Inner      []int64 // the edges between stretches, ascending
}

// unmeasured is the stretch of a packet outside the span.
const unmeasured = -1

// stretchOf returns the stretch of an arrival, and the time at which that stretch ends.
func (m *Window) stretchOf(arrival int64) (stretch int, until int64) {
	switch {
	case arrival < m.Start:
		return unmeasured, m.Start
	case arrival >= m.End:
		return unmeasured, arrivals.Never + 1
	}
	for stretch, edge := range m.Inner {
		if arrival < edge {
			return stretch, edge
		}
	}
	return len(m.Inner), m.End
}

// Counts is what an engine counts over the packets of one stretch.
type Counts struct {
	Updates, OnTime          int64
	Events, InTime, Deferred int64         // an event is in time until the inflection
	EventUtility             int64         // in units of 1/draw.FullUtility
	Groups                   []GroupCounts // nil unless the groups are told apart
}

// GroupCounts is the part of Counts that belongs to one group.
type GroupCounts struct{ Updates, Missed int64 }

// Score holds the counts of one run, for each stretch. Packets outside the window are counted
// in an extra entry that nobody reads, so that an engine need not test for them.
type Score struct {
	*Window
	all []Counts // the extra entry, then the stretches
}

// NewScore counts misses separately for a number of groups. With 0 groups it counts only their total.
func NewScore(m *Window, groups int) Score {
	s := Score{m, make([]Counts, len(m.Inner)+2)}
	if groups > 0 {
		room := make([]GroupCounts, len(s.all)*groups)
		for i := range s.all {
			s.all[i].Groups = room[i*groups:][:groups]
		}
	}
	return s
}

func (s Score) clear() {
	for i := range s.all {
		clear(s.all[i].Groups)
		s.all[i] = Counts{Groups: s.all[i].Groups}
	}
}

func (s Score) Stretch(i int) *Counts { return &s.all[i+1] }

func (s Score) at(arrival int64) *Counts {
	stretch, _ := s.stretchOf(arrival)
	return s.Stretch(stretch)
}

func (s Score) Stretches() []Counts { return s.all[1:] }

func (s Score) byGroup() bool { return s.all[0].Groups != nil }

func (c *Counts) addUpdate(group uint16, onTime bool) {
	missed := int64(1)
	if onTime {
		missed = 0
	}
	c.Updates, c.OnTime = c.Updates+1, c.OnTime+1-missed
	if c.Groups != nil {
		c.Groups[group].Updates++
		c.Groups[group].Missed += missed
	}
}

// addUtility scores an event that is already counted.
func (c *Counts) addUtility(curve *draw.Sigmoid, latency int64) {
	c.EventUtility += curve.At(latency)
	if latency <= curve.Middle {
		c.InTime++
	}
}

// addUnreached counts the measured packets that are left in the queues, as worth nothing.
// If events are deferred, each of those is old enough for that.
func (s Score) addUnreached(t *arrivals.Traffic, defers bool) (waitingUpdates, waitingEvents int64) {
	for i := range t.Updates {
		for q := &t.Updates[i]; q.Head().Arrival < s.End; q.Pop() {
			if q.Head().Arrival >= s.Start {
				s.at(q.Head().Arrival).addUpdate(q.HeadGroup(), false)
				waitingUpdates++
			}
		}
	}
	for events := &t.Events; events.Head().Arrival < s.End; events.Pop() {
		if events.Head().Arrival >= s.Start {
			s.at(events.Head().Arrival).addLostEvent(defers)
			waitingEvents++
		}
	}
	return waitingUpdates, waitingEvents
}

func (c *Counts) addLostEvent(deferred bool) {
	if c.Events++; deferred {
		c.Deferred++
	}
}
