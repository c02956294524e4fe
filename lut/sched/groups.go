package sched

import (
	"slices"
	"time"

	"github.com/ltune/ltune/sim/param"
)

// SetDeadlines gives each group of EnqueueUpdate a deadline of its own; 0 is the
// Setting's. An update is promoted at the share LT / Deadline of its own deadline,
// and the one that is due first goes first. The groups share Capacity.Updates, but
// each different deadline takes the memory for all of it.
func (s *Scheduler[T]) SetDeadlines(deadlines []time.Duration) error {
	for group, deadline := range deadlines {
		if deadline < 0 || deadline > longestAge {
			return param.Invalidf("the deadline of group %d is %v; use a time from 0 to 100 years", group, deadline)
		}
	}
	s.setOwn(PU, deadlines)
	return nil
}

// SetInflections gives each group of EnqueueEvent the age at which its events are due. The event that is
// due first goes first. LE applies to the shortest inflection, and to the others in proportion. A group
// that has 0, or is not listed, gets the shortest. Each different inflection takes the memory for all of
// Capacity.Events.
func (s *Scheduler[T]) SetInflections(inflections []time.Duration) error {
	var shortest time.Duration
	for group, inflection := range inflections {
		if inflection < 0 || inflection > longestAge {
			return param.Invalidf("the inflection of group %d is %v; use a time from 0 to 100 years", group, inflection)
		}
		if shortest == 0 || inflection != 0 && inflection < shortest {
			shortest = inflection
		}
	}
	inflections = slices.Clone(inflections)
	for group := range inflections {
		inflections[group] = unless(inflections[group], shortest)
	}
	s.rules.mostUrgent = shortest
	s.setOwn(ED, inflections)
	return nil
}

// unless returns a group's time as rules.own holds it.
func unless(own, shortest time.Duration) time.Duration {
	if own == shortest {
		return 0
	}
	return own
}

func (s *Scheduler[T]) setOwn(class Class, times []time.Duration) {
	own := make([]time.Duration, max(len(times), len(s.rules.own[class])))
	copy(own, times)
	s.rules.own[class] = own
	s.rules.noteGroups()
	s.addLanes()
}

// addLanes allocates the lanes that the groups call for, so that no packet has to.
func (s *Scheduler[T]) addLanes() {
	for class, own := range s.rules.own {
		for group := range own {
			s.laneOf(Class(class), group)
		}
	}
}

func (s *Scheduler[T]) laneOf(class Class, group int) *lane[T] {
	group = s.rules.leader(class, group)
	for _, l := range s.lanes[class] {
		if l.group == group {
			return l
		}
	}
	l := newLane[T](s.lanes[class][0].room, class, group)
	s.lanes[class] = append(s.lanes[class], &l)
	return &l
}

// EnqueueUpdate is Enqueue for an update of one of the groups of SetDeadlines.
func (s *Scheduler[T]) EnqueueUpdate(arrival time.Duration, group int, item T) error {
	return s.EnqueuePaced(arrival, group, 0, item)
}

// EnqueuePaced is EnqueueUpdate under the paced policy; service is the update's mean service time. The
// update gets a turn: its arrival or, if that is later, the turn of the previous one with the same deadline
// plus that one's service time. Its promotion counts from that turn.
func (s *Scheduler[T]) EnqueuePaced(arrival time.Duration, group int, service time.Duration, item T) error {
	if groups := len(s.rules.own[PU]); group < 0 || group >= groups {
		return unknownGroup(group, groups)
	}
	if service < 0 || service > longestAge {
		return param.Invalidf("the service time is %v; use a time from 0 to 100 years", service)
	}
	return s.enqueue(arrival, PU, group, service, item)
}

// EnqueueEvent is Enqueue for an event of one of the groups of SetInflections.
func (s *Scheduler[T]) EnqueueEvent(arrival time.Duration, group int, item T) error {
	if groups := len(s.rules.own[ED]); group < 0 || group >= groups {
		return unknownGroup(group, groups)
	}
	return s.enqueue(arrival, ED, group, 0, item)
}

func (s *Scheduler[T]) waiting(class Class) (count int) {
	for _, l := range s.lanes[class] {
		count += l.count()
	}
	return count
}

// urgent is the update that is due first.
type urgent[T any] struct {
	lane           *lane[T] // nil if there is no update
	slot           *slot[T]
	due, promotion time.Duration // promotion is the earliest of any update's
}

// firstWaiting returns the number of a lane's first packet, passing over one that holds the server.
func (s *Scheduler[T]) firstWaiting(l *lane[T], held bool) uint64 {
	if held && l == s.serving {
		return l.head + 1
	}
	return l.head
}

// firstUpdate takes the older of two updates that are due together.
func (s *Scheduler[T]) firstUpdate(held bool) urgent[T] {
	first := urgent[T]{due: Never, promotion: Never}
	for _, l := range s.lanes[PU] {
		number := s.firstWaiting(l, held)
		if number == l.tail {
			continue
		}
		p := l.at(number)
		first.promotion = min(first.promotion, p.arrival+p.delay+s.rules.promotion(l.group))
		due := p.arrival + s.rules.deadline(l.group)
		if first.lane == nil || due < first.due || due == first.due && p.arrival < first.slot.arrival {
			first.lane, first.slot, first.due = l, p, due
		}
	}
	return first
}

// firstEvents returns the lane whose event is due first, or an empty one.
func (s *Scheduler[T]) firstEvents() *lane[T] {
	if len(s.lanes[ED]) == 1 {
		return &s.events
	}
	l, _ := s.earliestEvent((*rules).inflection)
	return l
}

// firstStale returns the lane whose event is the next to be set aside, and when; Never if none waits.
func (s *Scheduler[T]) firstStale() (*lane[T], time.Duration) {
	if l := &s.events; !s.rules.grouped && !l.empty() {
		return l, l.at(l.head).arrival + s.rules.LE
	}
	return s.earliestEvent((*rules).deferral)
}

// earliestEvent finds the first event to reach its group's age. Of two that do so together it takes the older.
func (s *Scheduler[T]) earliestEvent(age func(r *rules, group int) time.Duration) (*lane[T], time.Duration) {
	first, when := &s.events, Never
	for _, l := range s.lanes[ED] {
		if l.empty() {
			continue
		}
		arrival := l.at(l.head).arrival
		if t := arrival + age(&s.rules, l.group); t < when || t == when && arrival < first.at(first.head).arrival {
			first, when = l, t
		}
	}
	return first, when
}
