package sched

import "time"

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
	end := func(l *lane[T], before *slot[T]) bool {
		p := l.after(before)
		if p == nil || p.item != item {
			return false
		}
		s.end(l, before)
		return true
	}
	// Only an event can have been suspended.
	return s.serving != nil && end(s.serving, nil) ||
		s.begun && end(&s.events, nil) || end(&s.deferred, nil) || end(&s.deferred, s.beforeCut)
}

// Done removes the packet in service, and reports whether there was one. Prefer
// [Finish] unless no decision can come between a packet's end and this call.
func (s *Scheduler[T]) Done() bool {
	if s.serving == nil {
		return false
	}
	s.end(s.serving, nil)
	return true
}

// Yield says that the event in service has reached the end of a fragment, so that
// Next may turn to another packet under NoPreempt.
func (s *Scheduler[T]) Yield() { s.yielded = s.serving != nil && s.serving.outcomes == nil }

func (s *Scheduler[T]) end(l *lane[T], before *slot[T]) {
	if l.outcomes != nil {
		_, deadline := s.rules.ages(l.group)
		s.unjudged, s.unjudgedDue = l.outcomes, l.head.arrival+deadline
	}
	s.release(s.remove(l, before))
}

func (s *Scheduler[T]) judge(now time.Duration) {
	if s.unjudged != nil {
		s.unjudged.add(now >= s.unjudgedDue)
		s.unjudged = nil
	}
}
