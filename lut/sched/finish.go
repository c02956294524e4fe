package sched

// Server is a [Scheduler] or an [Adaptive], or a type that embeds one.
type Server[T any] interface{ core() *Scheduler[T] }

func (s *Scheduler[T]) core() *Scheduler[T] { return s }

// Finish removes an item that has ended, even if the scheduler has turned to another
// since, as when a completion and a decision cross. It reports false if the item is the
// caller's already, after Expired or Overflow. Call Next after it.
//
// It is a function since a method cannot demand that items be comparable.
func Finish[T comparable](server Server[T], item T) bool {
	s := server.core()
	if l := s.serving; l != nil && l.at(l.head).item == item {
		return s.endService()
	}
	end := func(l *lane[T], number uint64) bool {
		if number < l.head || number >= l.tail || l.at(number).item != item {
			return false
		}
		s.remove(l, number)
		return true
	}
	// Only an event can have been suspended.
	if s.begun > s.events.head && end(&s.events, s.events.head) || end(&s.deferred, s.deferred.head) {
		return true
	}
	if end(&s.deferred, s.cut) {
		s.cut = 0 // its number has passed to another event
		return true
	}
	return false
}

// Done removes the packet in service, and reports whether there was one.
//
// Deprecated: Use [Finish]. Done removes the wrong packet if a decision comes between a packet's end and this call.
func (s *Scheduler[T]) Done() bool { return s.endService() }

func (s *Scheduler[T]) endService() bool {
	if s.serving == nil {
		return false
	}
	s.serving.pop()
	s.serving = nil
	return true
}

// Yield says that the event in service has reached the end of a fragment, so that
// Next may turn to another packet under NoPreempt.
func (s *Scheduler[T]) Yield() { s.yielded = s.serving != nil && !s.servesUpdate() }
