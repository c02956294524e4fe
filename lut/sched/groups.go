package sched

import (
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
	for len(s.rules.deadlines) < len(deadlines) {
		s.rules.deadlines = append(s.rules.deadlines, 0)
	}
	clear(s.rules.deadlines)
	copy(s.rules.deadlines, deadlines)
	s.rules.noteDeadlines()
	s.addLanes()
	return nil
}

// addLanes allocates the lanes that the deadlines call for, so that no packet has to.
func (s *Scheduler[T]) addLanes() {
	for group := range s.rules.deadlines {
		s.laneOf(group)
	}
}

func (s *Scheduler[T]) laneOf(group int) *lane[T] {
	group = s.rules.leader(group)
	for _, l := range s.lanes {
		if l.group == group {
			return l
		}
	}
	l := newLane[T](s.updates.room, group)
	s.lanes = append(s.lanes, &l)
	return &l
}

// EnqueueUpdate is Enqueue for an update of one of the groups of SetDeadlines.
func (s *Scheduler[T]) EnqueueUpdate(arrival time.Duration, group int, item T) error {
	if group < 0 || group >= len(s.rules.deadlines) {
		return unknownGroup(group, len(s.rules.deadlines))
	}
	s.rewindIfIdle(arrival)
	if s.waitingUpdates() == s.updates.room {
		return ErrFull
	}
	s.laneOf(group).push(arrival, item)
	return nil
}

func (s *Scheduler[T]) waitingUpdates() (count int) {
	for _, l := range s.lanes {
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
	for _, l := range s.lanes {
		number := s.firstWaiting(l, held)
		if number == l.tail {
			continue
		}
		p := l.at(number)
		first.promotion = min(first.promotion, p.arrival+s.rules.promotion(l.group))
		if due := p.arrival + s.rules.deadline(l.group); first.lane == nil || due < first.due || due == first.due && p.arrival < first.slot.arrival {
			first.lane, first.slot, first.due = l, p, due
		}
	}
	return first
}
