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

// Capacity is a number of packets for each queue. It counts the one in service, but none that was handed over.
type Capacity struct {
	Updates, Events int
	Deferred        int // events that were set aside; may be 0 under the threshold policy
}

// Action is what a Decision asks of the caller.
type Action uint8

// The actions. After Expired and Overflow the item is the caller's again: stop
// serving it if it was in service, and call Next once more.
const (
	Idle     Action = iota // nothing waits, or the transmit queue is full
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

// Scheduler orders items, which stand for packets, by the threshold, the defer or the paced policy.
type Scheduler[T any] struct {
	rules rules
	clock clock // without an offset: after a step, the waiting packets' arrivals are moved

	updates, events, deferred lane[T]
	lanes                     [2][]*lane[T] // by class: the one above, and one for each other deadline or inflection
	flight                    []handed[T]   // the transmit queue, oldest first

	serving *lane[T] // its head is in service; nil if nothing is
	yielded bool     // that packet is between two fragments
	cut     uint64   // in the deferred lane, the number of the last event that got there half served

	books *books // nil unless it is an Adaptive's, whose times come with the steps taken out
}

// NewScheduler allocates all the memory that the scheduler will use, unless groups get times of their own.
func NewScheduler[T any](capacity Capacity, setting Setting) (*Scheduler[T], error) {
	if min(capacity.Updates, capacity.Events, capacity.Deferred) < 0 || capacity.Updates+capacity.Events == 0 ||
		max(capacity.Updates, capacity.Events, capacity.Deferred) > MaxCapacity {
		return nil, param.Invalidf("capacity %+v: give each queue from 0 to %d packets, and room for updates or events", capacity, MaxCapacity)
	}
	if err := setting.check(); err != nil {
		return nil, err
	}
	s := &Scheduler[T]{
		rules: newRules(1), clock: newClock(), flight: make([]handed[T], 0, MaxTxQueue),
		updates: newLane[T](capacity.Updates, PU, 0), events: newLane[T](capacity.Events, ED, 0),
		deferred: newLane[T](capacity.Deferred, ED, 0),
	}
	s.rules.Setting, s.lanes = setting, [2][]*lane[T]{{&s.updates}, {&s.events}}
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
	return Capacity{s.waiting(PU), s.waiting(ED), s.deferred.count()}
}

// Enqueue adds a packet of group 0 behind the others of its class.
// After an error, such as ErrFull, the item stays the caller's.
func (s *Scheduler[T]) Enqueue(arrival time.Duration, class Class, item T) error {
	if class > ED {
		return unknownClass(class)
	}
	return s.enqueue(arrival, class, 0, 0, item)
}

func (s *Scheduler[T]) enqueue(arrival time.Duration, class Class, group int, service time.Duration, item T) error {
	if s.clock.odd(arrival) {
		s.rewindIfIdle(arrival)
	}
	if s.admit(arrival, class, group, service, item) == nil {
		return ErrFull
	}
	return nil
}

// admit returns the packet's slot, or nil if there is no room. An update with a service time is paced.
func (s *Scheduler[T]) admit(arrival time.Duration, class Class, group int, service time.Duration, item T) *slot[T] {
	l := &s.updates
	if class == ED {
		l = &s.events
	}
	if s.rules.grouped {
		if l = s.laneOf(class, group); s.waiting(class) == l.room {
			return nil
		}
	} else if l.full() {
		return nil
	}
	p := l.push()
	p.arrival, p.delay, p.item = arrival, 0, item
	if service > 0 {
		p.delay = l.takeTurn(arrival, s.rules.deadline(l.group), service)
	}
	return p
}

// rewindIfIdle lets an arrival set the clock back while no packet's age matters.
func (s *Scheduler[T]) rewindIfIdle(arrival time.Duration) {
	if s.waiting(PU)+s.waiting(ED) > 0 {
		return
	}
	if step := arrival - s.clock.now; arrival < s.clock.now {
		s.clock.now = arrival
		s.shift(step)
	}
	s.clock.undo = 0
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
	first, held, events := urgent[T]{due: Never, promotion: Never}, false, &s.events
	if s.clock.odd(now) || s.rules.NoPreempt || s.rules.grouped {
		s.readClock(now)
		held = s.rules.NoPreempt && s.serving != nil && !s.yielded
		first, events = s.firstUpdate(held), s.firstEvents()
	} else { // the same without the cost of a search, for most plants
		s.clock.now = now
		if l := &s.updates; !l.empty() {
			p := l.at(l.head)
			first = urgent[T]{l, p, p.arrival + s.rules.Deadline, p.arrival + p.delay + s.rules.LT}
		} else if s.events.empty() && s.deferred.empty() {
			return Decision[T]{Wake: Never}
		}
	}
	wake := Never
	if s.rules.Drop {
		if wake = first.due; wake <= now && first.lane != nil {
			return s.handBack(Expired, first.lane, s.firstWaiting(first.lane, held), now)
		}
	}
	eventWaits := !events.empty() && !held
	if eventWaits && s.rules.LE > 0 {
		_, stale := s.firstStale()
		if wake = min(wake, stale); wake <= now {
			return s.setAside(now)
		}
	}

	switch {
	case held || s.servesUpdate():
	case len(s.flight) >= max(s.rules.TxQueue, 1):
		s.serving = nil
		return Decision[T]{Wake: wake}
	case eventWaits && first.promotion > now:
		s.serving, s.yielded, events.begun = events, false, events.head+1
		wake = min(wake, first.promotion)
	case first.lane != nil:
		s.serving, s.yielded = first.lane, false
	case s.deferred.empty():
		return Decision[T]{Wake: Never}
	default:
		s.serving, s.yielded = &s.deferred, false
	}
	l := s.serving
	return Decision[T]{Action: Run, Item: l.at(l.head).item, Deferred: l == &s.deferred, Wake: wake}
}

// handBack takes out a packet that will not be served.
func (s *Scheduler[T]) handBack(action Action, l *lane[T], number uint64, now time.Duration) Decision[T] {
	p := l.at(number)
	if s.books != nil {
		s.books.handedBack(action, int(p.group))
	}
	item := p.item
	s.remove(l, number)
	return Decision[T]{Action: action, Item: item, Wake: now}
}

func (s *Scheduler[T]) servesUpdate() bool { return s.serving != nil && s.serving.class == PU }

// setAside moves the events that have reached their l_e to the deferred lane, and then decides.
func (s *Scheduler[T]) setAside(now time.Duration) Decision[T] {
	for events, stale := s.firstStale(); stale <= now; events, stale = s.firstStale() {
		if s.deferred.full() {
			return s.handBack(Overflow, events, events.head, now)
		}
		if events.begun > events.head {
			s.cut = s.deferred.tail
		}
		*s.deferred.push() = *events.at(events.head)
		s.remove(events, events.head)
	}
	return s.Next(now)
}

// readClock takes in the time. If the clock has stepped, the arrivals step with it.
func (s *Scheduler[T]) readClock(now time.Duration) {
	if s.books != nil {
		return
	}
	s.clock.read(now, s.rules.Deadline)
	if step := -s.clock.offset; step != 0 {
		s.clock.now, s.clock.offset = s.clock.now+step, 0
		s.shift(step)
	}
}

func (s *Scheduler[T]) shift(step time.Duration) {
	for _, lanes := range s.lanes {
		for _, l := range lanes {
			l.shift(step)
		}
	}
}

func (s *Scheduler[T]) remove(l *lane[T], number uint64) {
	if l == s.serving && number == l.head {
		s.serving = nil
	}
	l.remove(number)
}
