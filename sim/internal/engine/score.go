package engine

import (
	"github.com/ltune/ltune/sim/internal/arrivals"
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

func (m *Window) measures(arrival int64) bool { return arrival >= m.Start && arrival < m.End }

// Counts is what an engine counts over the packets of one stretch.
type Counts struct {
	Updates, OnTime int64
	Deferred        int64
	Classes         []ClassCounts
	// Groups has the updates and then the events of each group. Either is nil unless the groups are told apart.
	Groups [2][]GroupCounts
}

// ClassCounts is what an engine counts over the events of one class.
type ClassCounts struct {
	Events, InTime int64 // an event is in time until the inflection
	Utility        int64 // in units of 1/draw.FullUtility
}

// GroupCounts counts a group's updates and those that were missed, or its events and those that were late.
type GroupCounts struct{ Packets, Missed int64 }

// Score holds the counts of one run, for each stretch. Packets outside the window are counted
// in an extra entry that nobody reads, so that an engine need not test for them.
type Score struct {
	*Window
	all []Counts // the extra entry, then the stretches
}

// NewScore counts updates, and events, separately for a number of groups. With 0 groups it counts only their total.
func NewScore(m *Window, classes int, groups [2]int) Score {
	s := Score{m, make([]Counts, len(m.Inner)+2)}
	classRoom, groupRoom := make([]ClassCounts, len(s.all)*classes), make([]GroupCounts, len(s.all)*(groups[0]+groups[1]))
	for i := range s.all {
		s.all[i].Classes, classRoom = classRoom[:classes], classRoom[classes:]
		for kind, count := range groups {
			if count > 0 {
				s.all[i].Groups[kind], groupRoom = groupRoom[:count], groupRoom[count:]
			}
		}
	}
	return s
}

func (s Score) clear() {
	for i := range s.all {
		c := &s.all[i]
		clear(c.Classes)
		clear(c.Groups[arrivals.Update])
		clear(c.Groups[arrivals.Event])
		*c = Counts{Classes: c.Classes, Groups: c.Groups}
	}
}

func (s Score) Stretch(i int) *Counts { return &s.all[i+1] }

func (s Score) at(arrival int64) *Counts {
	stretch, _ := s.stretchOf(arrival)
	return s.Stretch(stretch)
}

func (s Score) Stretches() []Counts { return s.all[1:] }

func (s Score) byGroup(kind arrivals.Kind) bool { return s.all[0].Groups[kind] != nil }

// addToGroup counts packets and misses for a group, if the groups are told apart.
func (c *Counts) addToGroup(kind arrivals.Kind, group uint16, packets, missed int64) {
	if groups := c.Groups[kind]; groups != nil {
		groups[group].Packets += packets
		groups[group].Missed += missed
	}
}

func (c *Counts) addUpdate(group uint16, onTime bool) {
	missed := int64(1)
	if onTime {
		missed = 0
	}
	c.Updates, c.OnTime = c.Updates+1, c.OnTime+1-missed
	c.addToGroup(arrivals.Update, group, 1, missed)
}

// addLostEvent counts an event as late and worth nothing. One that was deferred may yet be scored.
func (c *Counts) addLostEvent(class int, group uint16, deferred bool) {
	if c.Classes[class].Events++; deferred {
		c.Deferred++
	}
	c.addToGroup(arrivals.Event, group, 1, 1)
}

// addRevived scores a deferred event that has been served, and is already counted as lost.
func (s Score) addRevived(server *Server, event origin, end int64) {
	c, class := s.at(event.arrival), server.ClassOf(event.group)
	curve, latency := &server.Curves[class], end-event.arrival
	if c.Classes[class].Utility += curve.At(latency); latency <= curve.Middle {
		c.Classes[class].InTime++
		c.addToGroup(arrivals.Event, event.group, 0, -1)
	}
}

// addUnreached counts the measured packets that are left in the queues, as worth nothing.
// If events are deferred, each of those is old enough for that.
func (s Score) addUnreached(l *arrivals.Layout, t arrivals.Traffic, defers bool) (waiting [2]int64) {
	for queue := range l.FirstQueue() {
		for q := &t[queue]; q.Head().Arrival < s.End; q.Pop() {
			switch arrival, class := q.Head().Arrival, queue-len(l.Deadlines); {
			case arrival < s.Start:
			case class < 0:
				s.at(arrival).addUpdate(q.HeadGroup(), false)
				waiting[arrivals.Update]++
			default:
				s.at(arrival).addLostEvent(class, q.HeadGroup(), defers)
				waiting[arrivals.Event]++
			}
		}
	}
	return waiting
}
