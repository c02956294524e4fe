package sched

import (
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
}

// longestAge keeps arrival + age from overflowing.
const longestAge = 100 * 365 * 24 * time.Hour

func (s Setting) check() error {
	switch {
	case min(s.LT, s.LE, s.Deadline) < 0 || max(s.LT, s.LE, s.Deadline) > longestAge:
		return param.Invalidf("setting %+v: use times from 0 to 100 years", s)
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
	deadlines []time.Duration // by group; 0 is the Setting's
}

// laneOf returns the first group with the same deadline. They share a lane, and so keep their order of arrival.
func (r *rules) laneOf(group int) int { return slices.Index(r.deadlines, r.deadlines[group]) }

// ages returns the ages at which a group's update is promoted, and is due.
func (r *rules) ages(group int) (promoted, due time.Duration) {
	if due = r.deadlines[group]; due == 0 {
		return r.LT, r.Deadline
	}
	share := min(float64(r.LT)/float64(max(r.Deadline, 1)), 1)
	return time.Duration(share*float64(due) + 0.5), due
}
