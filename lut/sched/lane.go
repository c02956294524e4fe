package sched

import "time"

// slot holds a packet that waits or is in service.
type slot[T any] struct {
	arrival time.Duration
	item    T
	next    *slot[T]
}

// lane is a FIFO list. All lanes draw on one pool of slots, so the groups share the room for updates.
type lane[T any] struct {
	head, tail *slot[T]
	count      *int      // of the queue that the lane is part of
	outcomes   *outcomes // of its updates; nil in a lane of events
	group      int       // whose deadline its updates have
	used       bool
}

func (l *lane[T]) push(s *slot[T]) {
	if s.next = nil; l.head == nil {
		l.head = s
	} else {
		l.tail.next = s
	}
	l.tail = s
	*l.count++
}

// after returns the slot that follows before, or the head if before is nil.
func (l *lane[T]) after(before *slot[T]) *slot[T] {
	if before == nil {
		return l.head
	}
	return before.next
}

// unlink removes the slot that after returns.
func (l *lane[T]) unlink(before *slot[T]) *slot[T] {
	s := l.after(before)
	if before == nil {
		l.head = s.next
	} else {
		before.next = s.next
	}
	if l.tail == s {
		l.tail = before
	}
	*l.count--
	return s
}
