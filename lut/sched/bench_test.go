package sched_test

import (
	"testing"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
)

// load repeats four seconds of the default plant. A packet takes 0.5 ms, a load of 0.67.
type load struct {
	packets    []arrival
	index      int
	base, free time.Duration
}

func newLoad() *load { return &load{packets: traffic(1, 0, 4*sec, flat(50, 0.0068, 10))} }

func (l *load) next() (time.Duration, *sched.Packet) {
	if l.index == len(l.packets) {
		l.index, l.base = 0, l.base+4*sec
	}
	p := &l.packets[l.index]
	l.index++
	return l.base + p.at, &p.Packet
}

// obey moves the server's time on, and reports whether a packet has ended.
func (l *load) obey(action sched.Action, nextArrival time.Duration) bool {
	switch action {
	case sched.Run:
		l.free += 500 * us
	case sched.Idle:
		l.free = nextArrival
	}
	return action == sched.Run
}

func (l *load) through(tb testing.TB, a *sched.Adaptive[int], packets int) {
	for range packets {
		at, packet := l.next()
		for l.free < at {
			if l.obey(a.Next(l.free).Action, at) {
				a.Done()
			}
		}
		if err := a.Enqueue(at, *packet, 0); err != nil {
			tb.Fatal(err)
		}
	}
}

var roomy = sched.Capacity{Updates: 256, Events: 256, Deferred: 256}

func TestPacketsDoNotAllocate(t *testing.T) {
	a, l := must(sched.NewAdaptive[int](flatTable(lut.Defer), roomy, sched.Config{})), newLoad()
	allocations := testing.AllocsPerRun(1, func() { l.through(t, a, 10_000) })
	if allocations != 0 || a.Estimator().Status().Changes == 0 {
		t.Errorf("%g allocations, status %+v", allocations, a.Estimator().Status())
	}
}

// An operation is one packet: Enqueue, its share of Next, and Done.
func BenchmarkScheduler(b *testing.B) {
	s, l := must(sched.NewScheduler[int](roomy, sched.Setting{LT: 3 * ms, LE: 19 * ms, Deadline: 10 * ms, Drop: true})), newLoad()
	b.ResetTimer()
	for range b.N {
		at, packet := l.next()
		for l.free < at {
			if l.obey(s.Next(l.free).Action, at) {
				s.Done()
			}
		}
		if err := s.Enqueue(at, packet.Class, 0); err != nil {
			b.Fatal(err)
		}
	}
}

// As BenchmarkScheduler, with the estimator and its lookups.
func BenchmarkAdaptive(b *testing.B) {
	a, l := must(sched.NewAdaptive[int](flatTable(lut.Defer), roomy, sched.Config{})), newLoad()
	b.ResetTimer()
	l.through(b, a, b.N)
}
