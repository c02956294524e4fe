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
	grouped   bool            // one of them is not 0, or once was; until then all updates are in one lane
}

// noteDeadlines follows each change of the deadlines.
func (r *rules) noteDeadlines() { r.grouped = r.grouped || slices.Max(r.deadlines) != 0 }

// leader returns the first group with the same deadline. They share a lane, and so keep their order of arrival.
func (r *rules) leader(group int) int { return slices.Index(r.deadlines, r.deadlines[group]) }

// deadline returns the age at which a group's update is due.
func (r *rules) deadline(group int) time.Duration {
	if own := r.deadlines[group]; own != 0 {
		return own
	}
	return r.Deadline
}

// promotion returns the age at which it goes ahead of events.
func (r *rules) promotion(group int) time.Duration {
	own := r.deadlines[group]
	if own == 0 {
		return r.LT
	}
	share := min(float64(r.LT)/float64(max(r.Deadline, 1)), 1)
	return time.Duration(share*float64(own) + 0.5)
}
