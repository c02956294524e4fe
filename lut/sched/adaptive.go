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

// NewAdaptive returns a scheduler that follows table.
func NewAdaptive[T any](table *lut.Table, capacity Capacity, config Config) (*Adaptive[T], error) {
	estimator, err := NewEstimator(table, config)
	if err != nil {
		return nil, err
	}
	scheduler, err := NewScheduler[T](capacity, estimator.Setting())
	if err != nil {
		return nil, err
	}
	scheduler.addLanes(len(estimator.meters))
	scheduler.rules, estimator.rules = *estimator.rules, &scheduler.rules
	for g, l := range scheduler.lanes {
		l.outcomes = &estimator.meters[g].counts.outcomes
	}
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
	return a.scheduler.enqueue(arrival, packet.Class, packet.Group, item)
}

// Next is [Scheduler.Next]. Its Wake is no later than the next estimate.
func (a *Adaptive[T]) Next(now time.Duration) Decision[T] {
	e := a.estimator
	decision := a.scheduler.next(e.advance(now, staleNow))
	decision.Wake = e.clock.reading(min(decision.Wake, e.due))
	return decision
}

// Done is [Scheduler.Done].
func (a *Adaptive[T]) Done() bool { return a.scheduler.Done() }

// Yield is [Scheduler.Yield].
func (a *Adaptive[T]) Yield() { a.scheduler.Yield() }

// Waiting is [Scheduler.Waiting].
func (a *Adaptive[T]) Waiting() Capacity { return a.scheduler.Waiting() }
