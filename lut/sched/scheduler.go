package sched

import (
	"errors"
	"math"
	"slices"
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
	rules            rules
	clock            clock
	room, waiting    Capacity
	free             *slot[T]
	lanes            []*lane[T] // of updates, by group
	updates          []*lane[T] // those of them that were ever used
	events, deferred lane[T]

	serving   *lane[T] // its head is in service; nil if nothing is
	yielded   bool     // that packet is between two fragments
	begun     bool     // the first of the events has been served
	beforeCut *slot[T] // in the deferred lane, the one before the last event that got there half served

	// An update that has ended is judged at the next decision, which knows the time.
	unjudged    *outcomes
	unjudgedDue time.Duration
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
	s := &Scheduler[T]{rules: rules{Setting: setting}, clock: newClock(), room: capacity}
	s.events.count, s.deferred.count = &s.waiting.Events, &s.waiting.Deferred
	s.addLanes(1)
	slots := make([]slot[T], capacity.Updates+capacity.Events+capacity.Deferred)
	for i := range slices.Backward(slots) {
		s.release(&slots[i])
	}
	return s, nil
}

func (s *Scheduler[T]) addLanes(groups int) {
	for g := len(s.lanes); g < groups; g++ {
		s.lanes = append(s.lanes, &lane[T]{count: &s.waiting.Updates, outcomes: new(outcomes), group: g})
		s.rules.deadlines = append(s.rules.deadlines, 0)
	}
	s.updates = slices.Grow(s.updates, len(s.lanes)-len(s.updates))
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

// SetDeadlines gives each group of EnqueueUpdate a deadline of its own; 0 is the
// Setting's. An update is promoted at the share LT / Deadline of its own deadline,
// and the one that is due first goes first.
func (s *Scheduler[T]) SetDeadlines(deadlines []time.Duration) error {
	for group, deadline := range deadlines {
		if deadline < 0 || deadline > longestAge {
			return param.Invalidf("the deadline of group %d is %v; use a time from 0 to 100 years", group, deadline)
		}
	}
	s.addLanes(len(deadlines))
	clear(s.rules.deadlines)
	copy(s.rules.deadlines, deadlines)
	return nil
}

// Setting returns the setting in force.
func (s *Scheduler[T]) Setting() Setting { return s.rules.Setting }

// Waiting returns the number of packets in each queue.
func (s *Scheduler[T]) Waiting() Capacity { return s.waiting }

// Enqueue adds a packet behind the others of its class; an update belongs to group 0.
// After an error, such as ErrFull, the item stays the caller's.
func (s *Scheduler[T]) Enqueue(arrival time.Duration, class Class, item T) error {
	if class > ED {
		return unknownClass(class)
	}
	return s.enqueue(s.stamp(arrival), class, 0, item)
}

// EnqueueUpdate is Enqueue for an update of one of the groups of SetDeadlines.
func (s *Scheduler[T]) EnqueueUpdate(arrival time.Duration, group int, item T) error {
	if group < 0 || group >= len(s.lanes) {
		return unknownGroup(group, len(s.lanes))
	}
	return s.enqueue(s.stamp(arrival), PU, group, item)
}

// stamp converts an arrival. While no age matters, the clock may be set anywhere.
func (s *Scheduler[T]) stamp(arrival time.Duration) time.Duration {
	if s.waiting.Updates+s.waiting.Events == 0 {
		s.clock.now, s.clock.undo = min(s.clock.now, arrival+s.clock.offset), 0
	}
	return arrival + s.clock.offset
}

func (s *Scheduler[T]) enqueue(arrival time.Duration, class Class, group int, item T) error {
	l, room := &s.events, s.room.Events
	if class == PU {
		if l, room = s.lanes[s.rules.laneOf(group)], s.room.Updates; !l.used {
			l.used, s.updates = true, append(s.updates, l)
		}
	}
	if *l.count == room {
		l.outcomes.add(true)
		return ErrFull
	}
	p := s.free
	s.free, p.arrival, p.item = p.next, arrival, item
	l.push(p)
	return nil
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
	d := s.next(s.clock.read(now, s.rules.Deadline))
	d.Wake = s.clock.reading(d.Wake)
	return d
}

func (s *Scheduler[T]) next(now time.Duration) Decision[T] {
	s.judge(now)
	held := s.rules.NoPreempt && s.serving != nil && !s.yielded
	first, wake := s.firstUpdate(held), Never
	if s.rules.Drop && first.lane != nil {
		if wake = first.due; wake <= now {
			first.lane.outcomes.add(true)
			return Decision[T]{Action: Expired, Item: s.release(s.remove(first.lane, first.before)), Wake: now}
		}
	}
	for !held && s.rules.LE > 0 && s.events.head != nil {
		if stale := s.events.head.arrival + s.rules.LE; stale > now {
			wake = min(wake, stale)
			break
		}
		if s.waiting.Deferred == s.room.Deferred {
			return Decision[T]{Action: Overflow, Item: s.release(s.remove(&s.events, nil)), Wake: now}
		}
		if s.begun {
			s.beforeCut = s.deferred.tail
		}
		s.deferred.push(s.remove(&s.events, nil))
	}

	switch {
	case held, s.serving != nil && s.serving.outcomes != nil: // an update is never preempted
	case s.events.head != nil && first.promotion > now:
		s.serving, s.begun, wake = &s.events, true, min(wake, first.promotion)
	case first.lane != nil:
		s.serving = first.lane
	case s.deferred.head != nil:
		s.serving = &s.deferred
	default:
		return Decision[T]{Wake: Never}
	}
	s.yielded = false
	return Decision[T]{Action: Run, Item: s.serving.head.item, Deferred: s.serving == &s.deferred, Wake: wake}
}

// urgent is the update that is due first.
type urgent[T any] struct {
	lane           *lane[T]      // nil if there is no update
	before         *slot[T]      // nil if it is the lane's head
	due, promotion time.Duration // promotion is the earliest of any update's
}

// firstUpdate passes over an update that holds the server. Of two that are due
// together it takes the older.
func (s *Scheduler[T]) firstUpdate(held bool) urgent[T] {
	first := urgent[T]{due: Never, promotion: Never}
	for _, l := range s.updates {
		var before *slot[T]
		if held && l == s.serving {
			before = l.head
		}
		p := l.after(before)
		if p == nil {
			continue
		}
		promoted, deadline := s.rules.ages(l.group)
		first.promotion = min(first.promotion, p.arrival+promoted)
		if due := p.arrival + deadline; first.lane == nil || due < first.due || due == first.due && p.arrival < first.lane.after(first.before).arrival {
			first.lane, first.before, first.due = l, before, due
		}
	}
	return first
}

func (s *Scheduler[T]) remove(l *lane[T], before *slot[T]) *slot[T] {
	p := l.unlink(before)
	if before == nil && l == s.serving {
		s.serving = nil
	}
	if l == &s.events {
		s.begun = false
	}
	if p == s.beforeCut {
		s.beforeCut = nil
	}
	return p
}

func (s *Scheduler[T]) release(p *slot[T]) T {
	item := p.item
	*p, s.free = slot[T]{next: s.free}, p // lets the garbage collector have the item
	return item
}
