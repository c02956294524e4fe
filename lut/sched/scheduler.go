package sched

import (
	"errors"
	"math"
	"time"

	"github.com/ltune/ltune/sim/param"
)

// Class is the kind of a packet.
type Class uint8

// The classes.
const (
	PU Class = iota // periodic update
	ED              // event
)

// Never is the Wake of a decision that stands until a packet arrives or ends.
const Never = time.Duration(math.MaxInt64)

// MaxCapacity is the most packets that one queue can hold.
const MaxCapacity = 1 << 24

// ErrFull says that a packet was refused because its queue is full.
var ErrFull = errors.New("the queue is full")

// Setting is a policy with its tuned values.
type Setting struct {
	LT       time.Duration // age at which an update goes ahead of events
	LE       time.Duration // age at which an event is set aside; 0 is never, the threshold policy
	Deadline time.Duration
	Drop     bool // drop an update at its deadline
}

func (s Setting) check() error {
	const longest = 100 * 365 * 24 * time.Hour // keeps arrival + age from overflowing
	switch {
	case min(s.LT, s.LE, s.Deadline) < 0 || max(s.LT, s.LE, s.Deadline) > longest:
		return param.Invalidf("setting %+v: use times from 0 to 100 years", s)
	case s.Drop && s.Deadline == 0:
		return param.Invalidf("setting %+v would drop every update; give a Deadline", s)
	case s.Drop && s.LT > s.Deadline:
		return param.Invalidf("LT %v is above the deadline; use a value from 0 to %v", s.LT, s.Deadline)
	}
	return nil
}

// Capacity is a number of packets for each queue, the one in service included.
type Capacity struct {
	Updates, Events int
	Deferred        int // events that were set aside; may be 0 under the threshold policy
}

// Action is what a Decision asks of the caller.
type Action uint8

// The actions. After Expired and Overflow the item is the caller's again: stop
// serving it if it was in service, and call Next once more.
const (
	Idle     Action = iota // nothing waits
	Run                    // serve the item; if another was in service, suspend that one
	Expired                // the update has reached its deadline
	Overflow               // the event was to be set aside, but the deferred queue is full
)

// Decision is the answer of Next.
type Decision[T any] struct {
	Item     T
	Wake     time.Duration // with Run and Idle: call Next again at this time, or Never
	Action   Action
	Deferred bool // the item is an event that was set aside
}

// Scheduler orders items, which stand for packets, by the threshold or the defer policy.
type Scheduler[T any] struct {
	updates, events, deferred ring[T]
	serving                   *ring[T] // its front is in service; nil if nothing is
	setting                   Setting
}

// NewScheduler allocates all the memory that the scheduler will use.
func NewScheduler[T any](capacity Capacity, setting Setting) (*Scheduler[T], error) {
	if min(capacity.Updates, capacity.Events, capacity.Deferred) < 0 || capacity.Updates+capacity.Events == 0 ||
		max(capacity.Updates, capacity.Events, capacity.Deferred) > MaxCapacity {
		return nil, param.Invalidf("capacity %+v: give each queue from 0 to %d packets, and room for updates or events", capacity, MaxCapacity)
	}
	if err := setting.check(); err != nil {
		return nil, err
	}
	s := &Scheduler[T]{setting: setting}
	s.updates.slots = make([]entry[T], capacity.Updates)
	s.events.slots = make([]entry[T], capacity.Events)
	s.deferred.slots = make([]entry[T], capacity.Deferred)
	return s, nil
}

// Set replaces the setting, for waiting packets too; call Next after it. An
// event that was set aside stays so.
func (s *Scheduler[T]) Set(setting Setting) error {
	if err := setting.check(); err != nil {
		return err
	}
	s.setting = setting
	return nil
}

// Setting returns the setting in force.
func (s *Scheduler[T]) Setting() Setting { return s.setting }

// Waiting returns the number of packets in each queue.
func (s *Scheduler[T]) Waiting() Capacity {
	return Capacity{s.updates.count, s.events.count, s.deferred.count}
}

// Enqueue adds a packet behind the others of its class. After an error, such as
// ErrFull, the item stays the caller's.
func (s *Scheduler[T]) Enqueue(arrival time.Duration, class Class, item T) error {
	queue := &s.updates
	if class == ED {
		queue = &s.events
	} else if class != PU {
		return unknownClass(class)
	}
	if queue.full() {
		return ErrFull
	}
	queue.push(entry[T]{arrival, item})
	return nil
}

func unknownClass(class Class) error {
	return param.Invalidf("unknown class %d; use PU or ED", class)
}

// Done removes the packet in service, which has ended. It reports whether there was one.
func (s *Scheduler[T]) Done() bool {
	if s.serving == nil {
		return false
	}
	s.serving.pop()
	s.serving = nil
	return true
}

// Next says what to do now. The item of a Run is in service from then on.
func (s *Scheduler[T]) Next(now time.Duration) Decision[T] {
	wake := Never
	if s.setting.Drop && s.updates.count > 0 {
		if wake = s.updates.front().arrival + s.setting.Deadline; wake <= now {
			return Decision[T]{Action: Expired, Item: s.remove(&s.updates).item, Wake: now}
		}
	}
	for s.setting.LE > 0 && s.events.count > 0 {
		if stale := s.events.front().arrival + s.setting.LE; stale > now {
			wake = min(wake, stale)
			break
		}
		event := s.remove(&s.events)
		if s.deferred.full() {
			return Decision[T]{Action: Overflow, Item: event.item, Wake: now}
		}
		s.deferred.push(event)
	}

	switch {
	case s.serving == &s.updates: // never preempted
	case s.events.count > 0:
		s.serving = &s.events
		if s.updates.count == 0 {
			break
		}
		if promotion := s.updates.front().arrival + s.setting.LT; promotion > now {
			wake = min(wake, promotion)
		} else {
			s.serving = &s.updates
		}
	case s.updates.count > 0:
		s.serving = &s.updates
	case s.deferred.count > 0:
		s.serving = &s.deferred
	default:
		return Decision[T]{Wake: Never}
	}
	return Decision[T]{Action: Run, Item: s.serving.front().item, Deferred: s.serving == &s.deferred, Wake: wake}
}

func (s *Scheduler[T]) remove(queue *ring[T]) entry[T] {
	if s.serving == queue {
		s.serving = nil
	}
	return queue.pop()
}
