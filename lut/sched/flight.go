package sched

import (
	"slices"
	"time"
)

// handed is a packet, or a fragment of one, in the transmit queue.
type handed[T any] struct {
	slot[T]
	since time.Duration // when it was handed over, in an Adaptive
	class Class
	piece bool // more of the event is to come
}

// Hand says that the item of the last Run has gone to the device's transmit queue. It is in flight until
// Finish, and is never dropped, set aside or named again. Next goes on to other packets, and answers
// Idle while Setting.TxQueue are in flight. Hand reports false if nothing is in service.
func (s *Scheduler[T]) Hand() bool {
	l := s.serving
	if l == nil {
		return false
	}
	s.launch(handed[T]{slot: *l.at(l.head), class: l.class})
	s.remove(l, l.head)
	return true
}

// HandPiece is Hand for a fragment that is not the event's last. The rest of the event keeps its place, and
// a later Run names it again. HandPiece reports false unless an event is in service, since updates stay whole.
func (s *Scheduler[T]) HandPiece() bool {
	l := s.serving
	if l == nil || l.class != ED {
		return false
	}
	s.serving = nil
	s.launch(handed[T]{slot: *l.at(l.head), class: ED, piece: true})
	return true
}

// Decline takes back the Run that Next has just answered, for a caller that cannot start the item yet.
// The item waits as before.
func (s *Scheduler[T]) Decline() { s.serving = nil }

// InFlight returns the number of packets and fragments that were handed over and have not ended.
func (s *Scheduler[T]) InFlight() int { return len(s.flight) }

func (s *Scheduler[T]) launch(h handed[T]) {
	if s.books != nil {
		h.since = s.books.decided
	}
	s.flight = append(s.flight, h)
}

// land takes an entry out of the transmit queue, and reports whether its packet has ended.
func (s *Scheduler[T]) land(i int, at time.Duration) bool {
	h := s.flight[i]
	s.flight = slices.Delete(s.flight, i, i+1)
	if s.books != nil {
		s.books.landed(h.class, &h.record, h.piece, h.since, at)
	}
	return !h.piece
}
