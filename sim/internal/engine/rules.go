package engine

import (
	"fmt"

	"github.com/ltune/ltune/sim/internal/arrivals"
)

// order says which of a waiting update and a waiting event goes first.
type order uint8

// The orders. Among themselves, updates go by due time, unless the order is ByArrival.
const (
	ByArrival   order = iota + 1
	ByDueTime         // an event is due at its inflection
	ByPromotion       // events go first until an update has waited its share l_t of the deadline
	EventsFirst
	ByTurn // ByPromotion, but the wait counts from the update's turn
)

// preemption says who takes the server from a packet in service, where the server allows that.
type preemption uint8

// The kinds of preemption.
const (
	NoPreemption preemption = iota + 1
	UpdatesPreempt
	EventsPreempt
)

// engines says which engines may run a policy.
type engines uint8

// The sets of engines.
const (
	GeneralEngines engines = iota + 1 // the plain one, and the kernel's Shared variant for the orders that it knows
	AllEngines                        // the specialised ones know only ByPromotion and ByTurn, with UpdatesPreempt
)

// Discipline is how a policy serves. No field's zero is valid, so one that is left out cannot pass for a choice.
type Discipline struct {
	Order      order
	Preemption preemption
	Engines    engines
}

// Check reports a discipline that is incomplete, or that the engines which it names cannot follow.
func (d Discipline) Check() error {
	switch {
	case d.Order == 0 || d.Preemption == 0 || d.Engines == 0:
		return fmt.Errorf("the discipline %+v leaves a field out", d)
	case d.Engines == AllEngines && (d.Order != ByPromotion && d.Order != ByTurn || d.Preemption != UpdatesPreempt):
		return fmt.Errorf("the specialised engines cannot follow the discipline %+v", d)
	}
	return nil
}

// Rules is a discipline with its tuned values in ticks.
type Rules struct {
	Discipline
	LT, LE int64 // l_e is arrivals.Longest unless events are deferred
}

func (r Rules) defers() bool { return r.LE < arrivals.Longest }

func (r Rules) paces() bool { return r.Order == ByTurn }
