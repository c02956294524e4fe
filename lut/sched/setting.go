package sched

import (
	"cmp"
	"slices"
	"time"

	"github.com/ltune/ltune/sim/param"
)

// Setting is a policy with its tuned values, and the kind of server that it was tuned for.
type Setting struct {
	LT       time.Duration // age at which an update goes ahead of events
	LE       time.Duration // age at which an event is set aside; 0 is never, the threshold policy
	Deadline time.Duration // where groups have their own, the shortest
	Drop     bool          // drop an update at its deadline
	// NoPreempt says that a packet in service runs on until it ends or yields:
	// it is not suspended, dropped or set aside.
	NoPreempt bool
	// Fragment is the number of bits of an event after which the caller should call
	// Yield; 0 is never. The scheduler only passes it on.
	Fragment float64
	// TxQueue is the number of packets or fragments that may be in flight after Hand; 0 means 1.
	TxQueue int
	// Scan is the time between decisions that the setting was tuned for; 0 if there is one
	// whenever something happens. The scheduler only passes it on.
	Scan time.Duration
}

// MaxTxQueue is the largest Setting.TxQueue.
const MaxTxQueue = 64

// longestAge keeps arrival + age from overflowing.
const longestAge = 100 * 365 * 24 * time.Hour

func (s Setting) check() error {
	switch {
	case min(s.LT, s.LE, s.Deadline) < 0 || max(s.LT, s.LE, s.Deadline) > longestAge:
		return param.Invalidf("setting %+v: use times from 0 to 100 years", s)
	case s.TxQueue < 0 || s.TxQueue > MaxTxQueue:
		return param.Invalidf("TxQueue is %d; use a number from 1 to %d", s.TxQueue, MaxTxQueue)
	case s.Drop && s.Deadline == 0:
		return param.Invalidf("setting %+v would drop every update; give a Deadline", s)
	case s.Drop && s.LT > s.Deadline:
		return param.Invalidf("LT %v is above the deadline; use a value from 0 to %v", s.LT, s.Deadline)
	}
	return nil
}

// rules is all that an Estimator tells a Scheduler.
type rules struct {
	Setting
	// own holds, by class and group, the age at which a packet is due: an update's deadline, or
	// an event's inflection. 0 stands for the shortest: the Setting's Deadline, or mostUrgent.
	own        [2][]time.Duration
	mostUrgent time.Duration // the inflection to which LE applies
	grouped    bool          // one of own is not 0, or once was; until then each class has one lane
}

func newRules(groups int) rules {
	return rules{own: [2][]time.Duration{make([]time.Duration, groups), make([]time.Duration, groups)}}
}

// noteGroups follows each change of own.
func (r *rules) noteGroups() {
	r.grouped = r.grouped || slices.Max(r.own[PU]) != 0 || slices.Max(r.own[ED]) != 0
}

// leader returns the first group that is due at the same age. They share a lane, and so keep their order of arrival.
func (r *rules) leader(class Class, group int) int {
	return slices.Index(r.own[class], r.own[class][group])
}

// deadline returns the age at which a group's update is due.
func (r *rules) deadline(group int) time.Duration { return cmp.Or(r.own[PU][group], r.Deadline) }

// inflection returns the age at which a group's event is due.
func (r *rules) inflection(group int) time.Duration { return cmp.Or(r.own[ED][group], r.mostUrgent) }

// promotion returns the time from an update's turn until it goes ahead of events.
func (r *rules) promotion(group int) time.Duration {
	own := r.own[PU][group]
	if own == 0 {
		return r.LT
	}
	share := min(float64(r.LT)/float64(max(r.Deadline, 1)), 1)
	return time.Duration(float64(share*float64(own)) + 0.5)
}

// deferral returns the age at which an event is set aside.
func (r *rules) deferral(group int) time.Duration {
	own := r.own[ED][group]
	if own == 0 {
		return r.LE
	}
	return time.Duration(min(float64(r.LE)*float64(own)/float64(r.mostUrgent)+0.5, float64(longestAge)))
}
