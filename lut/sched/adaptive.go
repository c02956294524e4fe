package sched

import (
	"time"

	"github.com/ltune/ltune/lut"
)

// Adaptive is a Scheduler that takes its setting, its deadlines and the kind of its
// server from an Estimator, which sees its packets and their misses.
type Adaptive[T any] struct {
	estimator *Estimator
	scheduler *Scheduler[T]
}

// NewAdaptive returns a scheduler that follows table. If a group later gets a deadline
// that no other has, its first update allocates a queue.
func NewAdaptive[T any](table *lut.Table, capacity Capacity, config Config) (*Adaptive[T], error) {
	estimator, err := NewEstimator(table, config)
	if err != nil {
		return nil, err
	}
	scheduler, err := NewScheduler[T](capacity, estimator.Setting())
	if err != nil {
		return nil, err
	}
	scheduler.rules, estimator.rules, scheduler.steady = *estimator.rules, &scheduler.rules, true
	scheduler.addLanes()
	return &Adaptive[T]{estimator, scheduler}, nil
}

func (a *Adaptive[T]) core() *Scheduler[T] { return a.scheduler }

// Estimator gives access to the status, the groups and the given values.
func (a *Adaptive[T]) Estimator() *Estimator { return a.estimator }

// SetTable is [Estimator.SetTable]: any goroutine may call it.
func (a *Adaptive[T]) SetTable(table *lut.Table) error { return a.estimator.SetTable(table) }

// Enqueue is [Scheduler.Enqueue]. A packet refused with ErrFull still counts as traffic.
func (a *Adaptive[T]) Enqueue(arrival time.Duration, packet Packet, item T) error {
	arrival, err := a.estimator.observe(arrival, packet)
	if err != nil {
		return err
	}
	s := a.scheduler
	l, full := &s.updates, s.updates.full()
	if packet.Class == ED {
		l, full = &s.events, s.events.full()
	} else if s.rules.grouped {
		l, full = s.laneOf(packet.Group), s.waitingUpdates() == s.updates.room
	}
	if !full {
		l.push(arrival, item)
		return nil
	}
	if packet.Class == PU {
		a.estimator.countEnd(l.group, true)
	}
	return ErrFull
}

// Next is [Scheduler.Next]. Its Wake is no later than the next estimate.
func (a *Adaptive[T]) Next(now time.Duration) Decision[T] {
	e, s := a.estimator, a.scheduler
	if e.passes(now) {
		now += e.clock.offset
		e.clock.now = now
	} else {
		now = e.advance(now, staleNow)
	}
	// An update that has ended is judged here, since only a decision knows the time.
	if s.servedGroup != noGroup && s.serving == nil {
		e.countEnd(s.servedGroup, now >= s.servedDue)
		s.servedGroup = noGroup
	}
	decision := s.Next(now)
	if decision.Action == Expired {
		e.countEnd(s.expiredGroup, true)
	}
	decision.Wake = min(decision.Wake, e.due) - e.clock.offset
	return decision
}

// Done is [Scheduler.Done].
//
// Deprecated: Use [Finish].
func (a *Adaptive[T]) Done() bool { return a.scheduler.endService() }

// Yield is [Scheduler.Yield].
func (a *Adaptive[T]) Yield() { a.scheduler.Yield() }

// Waiting is [Scheduler.Waiting].
func (a *Adaptive[T]) Waiting() Capacity { return a.scheduler.Waiting() }
