package main

import (
	"time"

	"github.com/ltune/ltune/lut/sched"
)

// capacity is never reached here; under defer, an overload parks thousands of events.
var capacity = sched.Capacity{Updates: 1 << 10, Events: 1 << 14, Deferred: 1 << 14}

// server is the part of sched.Adaptive that serve uses.
type server interface {
	Enqueue(arrival time.Duration, p sched.Packet, item *packet) error
	Next(now time.Duration) sched.Decision[*packet]
	sched.Server[*packet]
}

// serve is a gateway's main loop, with a simulated clock and link. It sets each packet's end.
func serve(s server, packets []packet) error {
	for now := time.Duration(0); ; {
		for ; len(packets) > 0 && packets[0].arrival <= now; packets = packets[1:] {
			p := &packets[0]
			p.left, p.end = p.work, sched.Never
			if err := s.Enqueue(p.arrival, p.Packet, p); err != nil {
				return err
			}
		}
		d := s.Next(now)
		until := d.Wake
		if len(packets) > 0 {
			until = min(until, packets[0].arrival)
		}
		switch d.Action {
		case sched.Run:
			spent := min(d.Item.left, until-now)
			now += spent
			if d.Item.left -= spent; d.Item.left == 0 {
				d.Item.end = now
				sched.Complete(s, d.Item, now)
			}
		case sched.Idle:
			if len(packets) == 0 {
				return nil
			}
			now = until
		case sched.Expired, sched.Overflow: // it never ends, and so scores 0
		}
	}
}

// timetable is a scheduler that takes its next setting at the start of each stage, while it has one.
type timetable struct {
	*sched.Scheduler[*packet]
	settings []sched.Setting
	change   time.Duration
}

func newTimetable(settings []sched.Setting) (*timetable, error) {
	s, err := sched.NewScheduler[*packet](capacity, settings[0])
	return &timetable{s, settings[1:], stageLength}, err
}

// Enqueue sees every change in time, since each stage starts with updates.
func (t *timetable) Enqueue(arrival time.Duration, p sched.Packet, item *packet) error {
	if arrival >= t.change && len(t.settings) > 0 {
		if err := t.Set(t.settings[0]); err != nil {
			return err
		}
		t.settings, t.change = t.settings[1:], t.change+stageLength
	}
	return t.Scheduler.Enqueue(arrival, p.Class, item)
}
