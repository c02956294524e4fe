package sched

import (
	"time"

	"github.com/ltune/ltune/lut"
)

// Adaptive is a Scheduler whose setting comes from an Estimator that sees its packets.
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
	estimator.setting = &scheduler.setting
	return &Adaptive[T]{estimator, scheduler}, nil
}

// Estimator gives access to the status, the groups and the given values.
func (a *Adaptive[T]) Estimator() *Estimator { return a.estimator }

// SetTable is [Estimator.SetTable]: any goroutine may call it.
func (a *Adaptive[T]) SetTable(table *lut.Table) error { return a.estimator.SetTable(table) }

// Enqueue is [Scheduler.Enqueue]. A packet refused with ErrFull still counts as traffic.
func (a *Adaptive[T]) Enqueue(arrival time.Duration, packet Packet, item T) error {
	if err := a.estimator.Observe(arrival, packet); err != nil {
		return err
	}
	return a.scheduler.Enqueue(arrival, packet.Class, item)
}

// Next is [Scheduler.Next]. Its Wake is no later than the next estimate.
func (a *Adaptive[T]) Next(now time.Duration) Decision[T] {
	if a.estimator.behind(now) {
		a.estimator.catchUp(now)
	}
	decision := a.scheduler.Next(now)
	decision.Wake = min(decision.Wake, a.estimator.due)
	return decision
}

// Done is [Scheduler.Done].
func (a *Adaptive[T]) Done() bool { return a.scheduler.Done() }

// Waiting is [Scheduler.Waiting].
func (a *Adaptive[T]) Waiting() Capacity { return a.scheduler.Waiting() }
