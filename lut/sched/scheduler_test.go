package sched_test

import (
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

func TestWorkedCase(t *testing.T) {
	tr := trial{lt: 3000, deadline: 6000, jobs: []job{
		{sched.ED, 0, 5000}, {sched.PU, 1000, 1000}, {sched.PU, 1000, 4000}, {sched.ED, 2000, 1000}, {sched.PU, 10000, 2000}, {sched.ED, 11000, 1000},
	}}
	for drop, want := range map[bool][]sim.Outcome{
		true:  {{End: 8}, {End: 5}, {End: 7, Dropped: true}, {End: 9}, {End: 12}, {End: 13}},
		false: {{End: 10}, {End: 5}, {End: 9}, {End: 11}, {End: 14}, {End: 12}},
	} {
		tr.drop = drop
		if got, _ := tr.served(); !slices.Equal(got, want) {
			t.Errorf("drop %v: got %v, want %v", drop, got, want)
		}
	}
}

func TestDecidesAsTheSimulator(t *testing.T) {
	compare := func(t rapid.TB, tr trial, got []sim.Outcome) {
		for i, want := range tr.simulated() {
			if math.Abs(got[i].End-want.End) > 1e-5 || got[i].Dropped != want.Dropped || got[i].Deferred != want.Deferred {
				t.Fatalf("packet %d of %+v: got %+v, want %+v", i, tr, got[i], want)
			}
		}
	}
	check := func(t rapid.TB, tr trial) {
		got, _ := tr.served()
		compare(t, tr, got)
	}
	for _, tr := range longWaits() {
		check(t, tr)
	}
	rapid.Check(t, func(t *rapid.T) { check(t, trials.Draw(t, "trial")) })
	for seed := range cTrials {
		check(t, trials.Example(seed))
	}
	for seed := range cTrials / 5 {
		tr := tableTrials.Example(seed)
		got, _ := tr.servedByTable()
		compare(t, tr, got)
	}
}

// cTrials is the number of fixed trials that the C scheduler gets too.
const cTrials = 1000

func TestOverflowHandsThePacketBack(t *testing.T) {
	s := must(sched.NewScheduler[string](sched.Capacity{Updates: 1, Events: 2, Deferred: 1}, sched.Setting{LT: 50, LE: 10}))
	if err := errors.Join(s.Enqueue(0, sched.ED, "a"), s.Enqueue(0, sched.ED, "b"), s.Enqueue(0, sched.PU, "p")); err != nil {
		t.Fatal(err)
	}
	for _, class := range []sched.Class{sched.PU, sched.ED} {
		if err := s.Enqueue(0, class, "refused"); !errors.Is(err, sched.ErrFull) {
			t.Errorf("class %d: %v, want ErrFull", class, err)
		}
	}
	expect := func(now time.Duration, want sched.Decision[string]) {
		t.Helper()
		if got := s.Next(now); got != want {
			t.Fatalf("at %d: got %+v, want %+v", now, got, want)
		}
	}
	expect(0, sched.Decision[string]{Action: sched.Run, Item: "a", Wake: 10})
	expect(10, sched.Decision[string]{Action: sched.Overflow, Item: "b", Wake: 10})
	if s.Done() {
		t.Error("Done removed a packet although none was in service")
	}
	expect(10, sched.Decision[string]{Action: sched.Run, Item: "p", Wake: sched.Never})
	s.Done()
	expect(11, sched.Decision[string]{Action: sched.Run, Item: "a", Deferred: true, Wake: sched.Never})
	s.Done()
	expect(12, sched.Decision[string]{Wake: sched.Never})
}

func TestNewSettingAppliesToWaitingPackets(t *testing.T) {
	s := must(sched.NewScheduler[string](sched.Capacity{Updates: 1, Events: 1}, sched.Setting{LT: 8}))
	if err := errors.Join(s.Enqueue(0, sched.ED, "event"), s.Enqueue(0, sched.PU, "update")); err != nil {
		t.Fatal(err)
	}
	for _, step := range []struct {
		lt   time.Duration
		want string
	}{{8, "event"}, {3, "update"}, {8, "update"}} {
		if err := s.Set(sched.Setting{LT: step.lt}); err != nil || s.Next(4).Item != step.want {
			t.Errorf("l_t %d: %v, %+v; want %s", step.lt, err, s.Next(4), step.want)
		}
	}
}

func TestImpossibleInputIsRefused(t *testing.T) {
	s := must(sched.NewScheduler[int](sched.Capacity{Updates: 1}, sched.Setting{LT: 1}))
	_, noRoom := sched.NewScheduler[int](sched.Capacity{}, sched.Setting{})
	_, negative := sched.NewScheduler[int](sched.Capacity{Updates: 5, Events: -1}, sched.Setting{})
	_, stopped := sched.NewCounter(0)
	_, narrow := sched.NewNarrowCounter(1000, 7)
	for i, err := range []error{
		narrow, s.SetDeadlines([]time.Duration{-1}), s.EnqueueUpdate(0, 1, 0),
		noRoom, negative, stopped, s.Enqueue(0, 2, 0), s.Set(sched.Setting{LT: -1}), s.Set(sched.Setting{LE: sched.Never}),
		s.Set(sched.Setting{Drop: true}), s.Set(sched.Setting{LT: 2, Deadline: 1, Drop: true}),
	} {
		if !errors.Is(err, param.ErrInvalid) {
			t.Errorf("case %d: %v, want invalid input", i, err)
		}
	}
	if s.Setting() != (sched.Setting{LT: 1}) {
		t.Errorf("a refused setting was kept: %+v", s.Setting())
	}
}

func TestCounterDoesNotDrift(t *testing.T) {
	c, reading := must(sched.NewCounter(32768)), uint32(math.MaxUint32)
	for hour := range time.Duration(1000) {
		if got := c.Time(reading); got != hour*time.Hour || c.Time(reading-1) != got {
			t.Fatalf("after %d hours: %v, and %v for a stale reading", hour, got, c.Time(reading-1))
		}
		reading += 32768 * 3600
	}
}
