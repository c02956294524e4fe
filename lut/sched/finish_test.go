package sched_test

import (
	"testing"

	"github.com/ltune/ltune/lut/sched"
)

// crossings lets completions cross the decisions that suspend, set aside or drop their
// packets. It reports the first step that goes wrong, counted from 1.
func crossings() (r *rig, wrong int) {
	r = newRig(sched.Capacity{Updates: 2, Events: 4, Deferred: 4}, 0)
	r.set(3, 20, 10, true, false)
	runs := func(now int64, item int) bool {
		r.moveTo(now)
		d, _ := r.next()
		return d.Action == sched.Run && d.Item == item
	}
	add := func(class sched.Class, items ...int) bool {
		for _, item := range items {
			r.enqueue(class, 0, item)
		}
		return true
	}
	for i, right := range []bool{
		// Event 1 ends just as update 2 takes the server. The update must still be sent, and the event not again.
		add(sched.ED, 1) && add(sched.PU, 2) && runs(0, 1) && runs(3, 2),
		r.finish(1) && !r.finish(1) && runs(3, 2) && r.finish(2) && r.server().Waiting() == sched.Capacity{},
		// Event 4 ends just as it is set aside, between two others.
		add(sched.ED, 3) && runs(3, 3) && runs(23, 3) && add(sched.ED, 4, 5) && runs(23, 4) && runs(43, 3),
		r.finish(4) && runs(43, 3),
		// The deferred event 3 ends just as event 6 takes the server.
		add(sched.ED, 6) && runs(44, 6) && r.finish(3) && runs(44, 6) && r.finish(6) && runs(45, 5) && r.finish(5),
		// Update 7 ends just as it expires, and so is the caller's already.
		add(sched.PU, 7) && runs(45, 7) && add(sched.ED, 8) && !runs(55, 7) && runs(55, 8),
		!r.finish(7) && runs(55, 8),
	} {
		if !right {
			return r, i + 1
		}
	}
	return r, 0
}

func TestFinishRemovesTheItemThatEnded(t *testing.T) {
	if r, wrong := crossings(); wrong != 0 {
		t.Errorf("step %d goes wrong: calls %q, answers %q", wrong, r.commands, r.answers)
	}
}

// stepBack sets the clock back by a minute while an update waits behind an event.
// It returns the time at which the update is promoted, and 3000 is right.
func stepBack() (r *rig, promoted int64) {
	r = newRig(sched.Capacity{Updates: 1, Events: 1}, 0)
	r.set(3000, 0, 10_000, true, false)
	r.enqueue(sched.ED, 0, 1)
	r.enqueue(sched.PU, 0, 2)
	r.moveTo(1000)
	r.next()
	r.origin -= 60e6
	for range 5 {
		d, wake := r.next()
		if d.Item == 2 {
			break
		}
		r.moveTo(wake)
	}
	return r, r.now
}

func TestWaitingPacketsKeepTheirAgeWhenTheClockStepsBack(t *testing.T) {
	if _, promoted := stepBack(); promoted != 3000 {
		t.Errorf("the update is promoted after %d µs, want 3000", promoted)
	}
}

func TestDeclinedItemWaitsAsBefore(t *testing.T) {
	s := must(sched.NewScheduler[int](sched.Capacity{Updates: 1}, sched.Setting{Deadline: 10, Drop: true, NoPreempt: true}))
	must(0, s.Enqueue(0, sched.PU, 1))
	s.Next(0)
	if s.Decline(); s.Hand() || s.Next(10).Action != sched.Expired {
		t.Error("the update was held as if it were in service")
	}
}
