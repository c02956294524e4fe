package sched

import (
	"math"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// Adaptive is a Scheduler that takes its policy, its setting, its groups and the kind of
// its server from an Estimator, which sees its packets and what becomes of them.
type Adaptive[T any] struct {
	estimator *Estimator
	scheduler *Scheduler[T]
}

// NewAdaptive returns a scheduler that follows table. If a group later gets a deadline or
// an inflection that no other has, its first packet allocates a queue.
func NewAdaptive[T any](table *lut.Table, capacity Capacity, config Config) (*Adaptive[T], error) {
	estimator, err := NewEstimator(table, config)
	if err != nil {
		return nil, err
	}
	scheduler, err := NewScheduler[T](capacity, estimator.Setting())
	if err != nil {
		return nil, err
	}
	scheduler.rules, estimator.rules = *estimator.rules, &scheduler.rules
	scheduler.books = &books{estimator: estimator, lastLanding: longAgo}
	scheduler.addLanes()
	return &Adaptive[T]{estimator, scheduler}, nil
}

func (a *Adaptive[T]) core() *Scheduler[T] { return a.scheduler }

// Estimator gives access to the status, the report, the groups and the given values.
func (a *Adaptive[T]) Estimator() *Estimator { return a.estimator }

// SetTable is [Estimator.SetTable]: any goroutine may call it.
func (a *Adaptive[T]) SetTable(table *lut.Table) error { return a.estimator.SetTable(table) }

// Enqueue is [Scheduler.Enqueue]. A packet refused with ErrFull still counts as traffic.
func (a *Adaptive[T]) Enqueue(arrival time.Duration, packet Packet, item T) error {
	e := a.estimator
	arrival, err := e.observe(arrival, packet)
	if err != nil {
		return err
	}
	m, service := e.model, time.Duration(0)
	if m.groups[packet.Group].foreign {
		return param.Invalidf("group %q is foreign: others send its packets, so do not queue them", e.groupNames[packet.Group])
	}
	if m.paced && packet.Class == PU {
		service = m.turnLength(packet)
	}
	p := a.scheduler.admit(arrival, packet.Class, packet.Group, service, item)
	if p == nil {
		e.count(packet.Class, packet.Group, refused)
		return ErrFull
	}
	p.spent, p.group, p.bits = 0, int32(packet.Group), int32(min(max(packet.Bits, 0), math.MaxInt32))
	return nil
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
	b, served := s.books, s.serving
	b.catchUp()
	if served != nil {
		served.at(served.head).spent += now - b.decided
	}
	b.decided = now
	decision := s.Next(now)
	if served != nil && s.serving != served && s.serving != nil {
		e.cost.fresh.resumes++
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

// Hand is [Scheduler.Hand].
func (a *Adaptive[T]) Hand() bool { return a.scheduler.Hand() }

// HandPiece is [Scheduler.HandPiece].
func (a *Adaptive[T]) HandPiece() bool { return a.scheduler.HandPiece() }

// Decline is [Scheduler.Decline].
func (a *Adaptive[T]) Decline() { a.scheduler.Decline() }

// InFlight is [Scheduler.InFlight].
func (a *Adaptive[T]) InFlight() int { return a.scheduler.InFlight() }
