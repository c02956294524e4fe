package sched

import "time"

// Server is a [Scheduler] or an [Adaptive], or a type that embeds one.
type Server[T any] interface{ core() *Scheduler[T] }

func (s *Scheduler[T]) core() *Scheduler[T] { return s }

// Finish removes an item that has ended, even if the scheduler has turned to another
// since, as when a completion and a decision cross. It reports false if the item is the
// caller's already, after Expired or Overflow. Call Next after it.
//
// After Hand, call it once for each packet or fragment that leaves the transmit queue.
// It reports false for a fragment that was not the last.
//
// It is a function since a method cannot demand that items be comparable.
func Finish[T comparable](server Server[T], item T) bool { return Complete(server, item, Never) }

// Complete is [Finish] with the time at which the service ended, which may lie in the past. From these
// times an [Adaptive] measures the cost of a packet, and tells exactly which ones were late.
func Complete[T comparable](server Server[T], item T, at time.Duration) bool {
	s := server.core()
	s.books.catchUp()
	for i := range s.flight {
		if s.flight[i].item == item {
			return s.land(i, at)
		}
	}
	end := func(l *lane[T], number uint64) bool {
		if number < l.head || number >= l.tail || l.at(number).item != item {
			return false
		}
		s.end(l, number, at)
		return true
	}
	if l := s.serving; l != nil && end(l, l.head) {
		return true
	}
	// Only an event can have been suspended.
	for _, l := range s.lanes[ED] {
		if l.begun > l.head && end(l, l.head) {
			return true
		}
	}
	if end(&s.deferred, s.deferred.head) {
		return true
	}
	if end(&s.deferred, s.cut) {
		s.cut = 0 // its number has passed to another event
		return true
	}
	return false
}

func (s *Scheduler[T]) end(l *lane[T], number uint64, at time.Duration) {
	if s.books != nil {
		s.books.ended(l.class, &l.at(number).record, at)
	}
	s.remove(l, number)
}

// Done removes the packet in service, and reports whether there was one.
//
// Deprecated: Use [Finish]. Done removes the wrong packet if a decision comes between a packet's end and this call.
func (s *Scheduler[T]) Done() bool { return s.endService() }

func (s *Scheduler[T]) endService() bool {
	if s.books.catchUp(); s.serving == nil {
		return false
	}
	s.end(s.serving, s.serving.head, Never)
	return true
}

// Yield says that the event in service has reached the end of a fragment, so that
// Next may turn to another packet under NoPreempt.
func (s *Scheduler[T]) Yield() { s.yielded = s.serving != nil && !s.servesUpdate() }
