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
	rules rules
	clock clock // without an offset: after a step, the waiting packets' arrivals are moved

	updates, events, deferred lane[T]
	lanes                     []*lane[T] // of updates: the one above, and one for each other deadline

	serving *lane[T] // its head is in service; nil if nothing is
	yielded bool     // that packet is between two fragments
	begun   uint64   // the number that follows the last event to be served
	cut     uint64   // in the deferred lane, the number of the last event that got there half served

	// An Adaptive counts misses from these.
	servedGroup  int // of the update that was served last; noGroup once it is counted
	servedDue    time.Duration
	expiredGroup int  // of the last Expired
	steady       bool // the times come from a clock that has taken the steps out
}

// NewScheduler allocates all the memory that the scheduler will use, unless groups get deadlines.
func NewScheduler[T any](capacity Capacity, setting Setting) (*Scheduler[T], error) {
	if min(capacity.Updates, capacity.Events, capacity.Deferred) < 0 || capacity.Updates+capacity.Events == 0 ||
		max(capacity.Updates, capacity.Events, capacity.Deferred) > MaxCapacity {
		return nil, param.Invalidf("capacity %+v: give each queue from 0 to %d packets, and room for updates or events", capacity, MaxCapacity)
	}
	if err := setting.check(); err != nil {
		return nil, err
	}
	s := &Scheduler[T]{
		rules: rules{Setting: setting, deadlines: []time.Duration{0}}, clock: newClock(),
		updates: newLane[T](capacity.Updates, 0), events: newLane[T](capacity.Events, noGroup), deferred: newLane[T](capacity.Deferred, noGroup),
	}
	s.lanes, s.servedGroup = []*lane[T]{&s.updates}, noGroup
	return s, nil
}

// Set replaces the setting, for waiting packets too; call Next after it. An
// event that was set aside stays so.
func (s *Scheduler[T]) Set(setting Setting) error {
	if err := setting.check(); err != nil {
		return err
	}
	s.rules.Setting = setting
	return nil
}

// Setting returns the setting in force.
func (s *Scheduler[T]) Setting() Setting { return s.rules.Setting }

// Waiting returns the number of packets in each queue.
func (s *Scheduler[T]) Waiting() Capacity {
	return Capacity{s.waitingUpdates(), s.events.count(), s.deferred.count()}
}

// Enqueue adds a packet behind the others of its class; an update belongs to group 0.
// After an error, such as ErrFull, the item stays the caller's.
func (s *Scheduler[T]) Enqueue(arrival time.Duration, class Class, item T) error {
	l := &s.updates
	if class == ED {
		l = &s.events
	} else if class != PU {
		return unknownClass(class)
	} else if s.rules.grouped {
		return s.EnqueueUpdate(arrival, 0, item)
	}
	if s.clock.odd(arrival) {
		s.rewindIfIdle(arrival)
	}
	if l.full() {
		return ErrFull
	}
	l.push(arrival, item)
	return nil
}

// rewindIfIdle lets an arrival set the clock back while no packet's age matters.
func (s *Scheduler[T]) rewindIfIdle(arrival time.Duration) {
	if s.events.empty() && s.waitingUpdates() == 0 {
		s.clock.now, s.clock.undo = min(s.clock.now, arrival), 0
	}
}

func unknownClass(class Class) error {
	return param.Invalidf("unknown class %d; use PU or ED", class)
}

func unknownGroup(group, groups int) error {
	return param.Invalidf("unknown group %d; use a number from 0 to %d", group, groups-1)
}

// Next says what to do now. The item of a Run is in service from then on. A time
// that lies more than the deadline behind the last is a step of the clock, in which
// the waiting packets do not age.
func (s *Scheduler[T]) Next(now time.Duration) Decision[T] {
	first, held := urgent[T]{due: Never, promotion: Never}, false
	if s.clock.odd(now) || s.rules.NoPreempt || s.rules.grouped {
		s.readClock(now)
		held = s.rules.NoPreempt && s.serving != nil && !s.yielded
		first = s.firstUpdate(held)
	} else { // the same without the cost of a search, for most plants
		s.clock.now = now
		if l := &s.updates; !l.empty() {
			p := l.at(l.head)
			first = urgent[T]{l, p, p.arrival + s.rules.Deadline, p.arrival + s.rules.LT}
		} else if s.events.empty() && s.deferred.empty() {
			return Decision[T]{Wake: Never}
		}
	}
	wake := Never
	if s.rules.Drop {
		if wake = first.due; wake <= now && first.lane != nil {
			return s.expire(first.lane, held, now)
		}
	}
	if events := &s.events; !events.empty() && !held {
		event := events.at(events.head)
		if s.rules.LE > 0 {
			if wake = min(wake, event.arrival+s.rules.LE); wake <= now {
				return s.setAside(now)
			}
		}
		if first.promotion > now && !s.servesUpdate() {
			s.serving, s.yielded, s.begun = events, false, events.head+1
			return Decision[T]{Action: Run, Item: event.item, Wake: min(wake, first.promotion)}
		}
	}

	if s.serving == nil || !held && !s.servesUpdate() {
		switch {
		case first.lane != nil:
			s.serving, s.yielded, s.servedGroup, s.servedDue = first.lane, false, first.lane.group, first.due
			return Decision[T]{Action: Run, Item: first.slot.item, Wake: wake}
		case s.deferred.empty():
			return Decision[T]{Wake: Never}
		}
		s.serving, s.yielded = &s.deferred, false
	}
	return s.goOn(wake)
}

// goOn names the packet in service.
func (s *Scheduler[T]) goOn(wake time.Duration) Decision[T] {
	l := s.serving
	p := l.at(l.head)
	if l.group != noGroup {
		s.servedDue = p.arrival + s.rules.deadline(l.group) // the deadline may have changed
	}
	return Decision[T]{Action: Run, Item: p.item, Deferred: l == &s.deferred, Wake: wake}
}

func (s *Scheduler[T]) expire(l *lane[T], held bool, now time.Duration) Decision[T] {
	s.expiredGroup = l.group
	return Decision[T]{Action: Expired, Item: s.remove(l, s.firstWaiting(l, held)), Wake: now}
}

func (s *Scheduler[T]) servesUpdate() bool { return s.serving != nil && s.serving.group != noGroup }

// setAside moves the events that have reached LE to the deferred lane, and then decides.
func (s *Scheduler[T]) setAside(now time.Duration) Decision[T] {
	for events := &s.events; !events.empty() && events.at(events.head).arrival+s.rules.LE <= now; {
		if s.deferred.full() {
			return Decision[T]{Action: Overflow, Item: s.remove(events, events.head), Wake: now}
		}
		if s.begun > events.head {
			s.cut = s.deferred.tail
		}
		s.deferred.push(now, s.remove(events, events.head))
	}
	return s.Next(now)
}

// readClock takes in the time. If the clock has stepped, the arrivals step with it.
func (s *Scheduler[T]) readClock(now time.Duration) {
	if s.steady {
		return
	}
	s.clock.read(now, s.rules.Deadline)
	if step := -s.clock.offset; step != 0 {
		s.clock.now, s.clock.offset = s.clock.now+step, 0
		s.events.shift(step)
		for _, l := range s.lanes {
			l.shift(step)
		}
	}
}

func (s *Scheduler[T]) remove(l *lane[T], number uint64) T {
	if l == s.serving && number == l.head {
		s.serving, s.servedGroup = nil, noGroup
	}
	return l.remove(number)
}
