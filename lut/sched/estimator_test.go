package sched_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

const sec = time.Second

// scene is a table, a plant's traffic, and the point at which that plant lies.
type scene struct {
	name     string
	table    *lut.Table
	given    []param.Value
	groups   []sim.Group
	want     []float64
	outside  []string
	mismatch bool
}

func mixed(values ...param.Value) []sim.Group { return must(mixedPlant().With(values...)).Groups }

func value(name string, v float64) param.Value { return param.Value{Name: name, Value: v} }

func scenes() []scene {
	plain, threshold := sim.DefaultPlant(), flatTable(lut.Threshold)
	ofMixed := func(axes ...lut.Axis) *lut.Table { return tableOf(lut.Defer, mixedPlant(), axes...) }
	scales := ofMixed(axis("sensor_scale", 0.5, 2), axis("ed_rate_scale", 0.5, 4))
	scaled := mixed(value("fast.sensors", 18), value("slow.sensors", 30), value("alarms.sensors", 6))
	for g := range scaled {
		scaled[g].EDRate *= 2
	}
	alarms, twoKinds := plain, plain
	alarms.Groups = mixedPlant().Groups[2:]
	twoKinds.Groups = slices.Delete(mixed(value("fast.ed_rate", 0)), 1, 2)
	with := func(p sim.Plant, values ...param.Value) []sim.Group { return must(p.With(values...)).Groups }

	return []scene{
		{name: "flat", table: threshold, groups: flat(43, 0.005, 12), want: []float64{43, 0.005, 12}},
		{name: "on the edges", table: threshold, groups: flat(80, 0.002, 15), want: []float64{80, 0.002, 15}},
		{name: "one sensor too many", table: threshold, groups: flat(81, 0.005, 12), want: []float64{81, 0.005, 12}, outside: []string{"sensors"}},
		{name: "no events, large updates", table: threshold, groups: flat(20, 0, 40), want: []float64{20, 0, 40}, outside: []string{"ed_rate", "pu_size"}},
		{name: "period and event size", table: tableOf(lut.Defer, plain, axis("period", 20, 200), axis("ed_size", 100, 400)),
			groups: flat(50, 0.0068, 10), want: []float64{50, 200}},
		{name: "a fixed size is off", table: tableOf(lut.Threshold, plain, axis("sensors", 10, 80)),
			groups: flat(30, 0.0068, 20), want: []float64{30}, mismatch: true},
		{name: "a fixed rate is off", table: tableOf(lut.Threshold, plain, axis("sensors", 10, 80)),
			groups: flat(30, 0.01, 10), want: []float64{30}, mismatch: true},
		{name: "given deadline", table: tableOf(lut.Threshold, plain, axis("deadline", 8, 20), axis("sensors", 10, 80)),
			given: []param.Value{value("deadline", 12)}, groups: flat(30, 0.0068, 10), want: []float64{12, 30}},
		{name: "given in place of the estimate", table: threshold, given: []param.Value{value("pu_size", 11)},
			groups: flat(43, 0.005, 12), want: []float64{43, 0.005, 11}},
		{name: "axes of groups", table: ofMixed(axis("fast.sensors", 8, 16), axis("fast.ed_rate", 0, 0.02), axis("slow.pu_size", 64, 256), axis("alarms.ed_rate", 0.01, 0.1)),
			groups: mixed(value("fast.sensors", 15), value("fast.ed_rate", 0.01), value("slow.pu_size", 200), value("alarms.ed_rate", 0.05)),
			want:   []float64{15, 0.01, 200, 0.05}},
		{name: "scales", table: scales, groups: scaled, want: []float64{1.5, 2}},
		{name: "one group grows alone", table: scales, groups: mixed(value("slow.sensors", 44), value("alarms.sensors", 7)), want: []float64{1.75, 0.954}, mismatch: true},
		{name: "scale beside a count", table: ofMixed(axis("fast.sensors", 8, 16), axis("sensor_scale", 1, 2), axis("ed_rate_scale", 0.5, 4)),
			groups: scaled, want: []float64{12, 1.5, 2}},
		// 24 fast sensors are in the table only as 16 × 1.5, and 4 × 1.5 alarms then share 0.24 events a ms.
		{name: "scale that only the range tells", table: tableOf(lut.Defer, twoKinds, axis("fast.sensors", 8, 16), axis("sensor_scale", 1, 1.5), axis("ed_rate_scale", 0.5, 4)),
			groups: with(twoKinds, value("fast.sensors", 24), value("alarms.ed_rate", 0.06)), want: []float64{16, 1.5, 2}},
		{name: "count of an event group", table: ofMixed(axis("alarms.sensors", 2, 20)), groups: mixed(value("alarms.sensors", 11)), want: []float64{11}},
		{name: "count and rate of an event group", table: ofMixed(axis("alarms.sensors", 2, 8), axis("alarms.ed_rate", 0.01, 0.03)),
			groups: mixed(value("alarms.sensors", 8), value("alarms.ed_rate", 0.028)), want: []float64{8, 0.028}},
		{name: "given bursts and fragment", table: tableOf(lut.Threshold, plain, axis("ed_burst", 1, 4), axis("fragment", 40, 80), axis("sensors", 10, 80)),
			given: []param.Value{value("ed_burst", 1.5), value("fragment", 64)}, groups: flat(30, 0.0068, 10), want: []float64{1.5, 64, 30}},
		{name: "given deadline of a group", table: ofMixed(axis("fast.deadline", 8, 20), axis("slow.sensors", 10, 40)),
			given: []param.Value{value("fast.deadline", 9)}, groups: mixed(), want: []float64{9, 20}},
		{name: "deadline that is a measured period", table: tableOf(lut.Defer, must(mixedPlant().With(value("deadline", 100), value("fast.deadline", param.OwnPeriod))), axis("fast.period", 8, 20)),
			groups: mixed(), want: []float64{10}},
		{name: "events only", table: tableOf(lut.Defer, alarms, axis("sensor_scale", 1, 4)), groups: with(alarms, value("alarms.sensors", 12)), want: []float64{3}},
	}
}

// near allows the estimator's tolerance of 5%, and sampling error on top.
func near(got, want []float64) bool {
	return slices.EqualFunc(got, want, func(g, w float64) bool { return math.Abs(g-w) <= 0.07*w })
}

func TestCheckRangeWritesReadableRates(t *testing.T) {
	e := must(sched.NewEstimator(flatTable(lut.Threshold), sched.Config{}))
	feed(t, e, traffic(1, 0, 20*sec, flat(40, 0.015, 10)))
	if got := fmt.Sprint(e.CheckRange()); !regexp.MustCompile(`ed_rate is 1\d(\.\d)?/s, the table covers 2/s to 8/s`).MatchString(got) {
		t.Error(got)
	}
}

func TestEstimatorFindsThePlant(t *testing.T) {
	for _, s := range scenes() {
		t.Run(s.name, func(t *testing.T) {
			e := must(sched.NewEstimator(s.table, sched.Config{Given: s.given}))
			feed(t, e, traffic(1, 0, 60*sec, s.groups))
			status := e.Status()
			if !near(e.Point(), s.want) {
				t.Errorf("point %v, want %v", e.Point(), s.want)
			}
			if outside := s.table.AxisNames(status.Outside); !slices.Equal(outside, s.outside) || status.Mismatch != s.mismatch {
				t.Errorf("outside %v, mismatch %v; want %v, %v (%v)", outside, status.Mismatch, s.outside, s.mismatch, e.CheckRange())
			}
			if got, want := e.Setting().LT.Seconds()*1e3, s.table.Lookup(s.want).LT; math.Abs(got-want) > 0.3 {
				t.Errorf("l_t %g ms, want %g", got, want)
			}
			if (e.Setting().LE > 0) != (s.table.Policy() == lut.Defer) {
				t.Errorf("l_e %v under %s", e.Setting().LE, s.table.Policy())
			}
		})
	}
}

func TestEstimatorFollowsChangesSoon(t *testing.T) {
	e := must(sched.NewEstimator(flatTable(lut.Threshold), sched.Config{}))
	if s := e.Setting(); e.Status().Ready || s != (sched.Setting{Deadline: 10 * ms, Drop: true}) {
		t.Errorf("before any traffic: %+v, want updates first", s)
	}
	var now time.Duration
	run := func(length time.Duration, groups []sim.Group) {
		feed(t, e, traffic(2, now, now+length, groups))
		now += length
		e.Advance(now)
	}
	run(30*sec, flat(20, 0.0068, 10))
	for _, sensors := range []int{60, 40} {
		run(200*ms, flat(sensors, 0.0068, 10))
		if got := e.Point()[0]; got != float64(sensors) {
			t.Errorf("%g sensors after four periods, want %d", got, sensors)
		}
		if err := e.CheckRange(); err != nil {
			t.Errorf("a change of the count alone upset the rate: %v", err)
		}
		run(5*sec, flat(sensors, 0.0068, 10))
	}
	run(20*sec, flat(40, 0.003, 14))
	if want := []float64{40, 0.003, 14}; !near(e.Point(), want) {
		t.Errorf("point %v, want %v", e.Point(), want)
	}
	e.Advance(now + time.Hour)
	if err := e.CheckRange(); !errors.Is(err, lut.ErrOutOfRange) || !strings.Contains(err.Error(), "sensors is 0, the table covers 10 to 80") {
		t.Errorf("after an hour of silence: %v", err)
	}
	now += time.Hour
	run(20*sec, flat(40, 0.005, 14))
	if want := []float64{40, 0.005, 14}; !near(e.Point(), want) || !e.Status().Covered() {
		t.Errorf("after the silence: point %v, want %v (%v)", e.Point(), want, e.CheckRange())
	}
}

// In this table 1% of the event rate moves l_t by 0.2 ms, and the plant sits on the edge of the other axis.
func TestSteadyPlantDoesNotFlap(t *testing.T) {
	table := tableOf(lut.Defer, sim.DefaultPlant(), axis("sensors", 10, 50), axis("ed_rate", 0.0063, 0.0073))
	groups := flat(50, 0.0068, 10)
	groups[0].Jitter = 20
	lost := rand.New(rand.NewPCG(3, 3))
	lossy := func(from, to time.Duration) []arrival {
		return slices.DeleteFunc(traffic(3, from, to, groups), func(p arrival) bool { return p.Class == sched.PU && lost.IntN(50) == 0 })
	}
	e := must(sched.NewEstimator(table, sched.Config{}))
	feed(t, e, lossy(0, 30*sec))
	settled := e.Status().Changes
	for now := 30 * sec; now < 630*sec; now += sec {
		feed(t, e, lossy(now, now+sec))
		if err := e.CheckRange(); err != nil {
			t.Fatalf("at %v: %v", now, err)
		}
	}
	if changes := e.Status().Changes - settled; changes > 2 {
		t.Errorf("the setting changed %d times in ten steady minutes", changes)
	}
}

// Bursts of 20 make the rate 4.5 times as noisy as the same number of single events.
func TestBurstsDoNotFlap(t *testing.T) {
	e := must(sched.NewEstimator(flatTable(lut.Threshold), sched.Config{}))
	run := func(from, to time.Duration, rate float64) {
		feed(t, e, inBursts(traffic(4, from, to, flat(50, rate/20, 10)), 20))
	}
	run(0, 60*sec, 0.006)
	settled := e.Status().Changes
	run(60*sec, 660*sec, 0.006)
	if changes := e.Status().Changes - settled; changes > 5 || !near(e.Point(), []float64{50, 0.006, 10}) {
		t.Errorf("the setting changed %d times in ten steady minutes, and the point is %v", changes, e.Point())
	}
	run(660*sec, 960*sec, 0.003)
	if rate := e.Point()[1]; math.Abs(rate/0.003-1) > 0.15 {
		t.Errorf("rate %g five minutes after it fell to 0.003", rate)
	}
}

func TestRareEventsAreNotOutOfRange(t *testing.T) {
	table := tableOf(lut.Threshold, sim.DefaultPlant(), axis("sensors", 1, 10), axis("ed_rate", 1e-5, 2e-5))
	for seed := range uint64(10) {
		e := must(sched.NewEstimator(table, sched.Config{}))
		for _, p := range traffic(seed, 0, 300*sec, flat(3, 1.5e-5, 10)) {
			feed(t, e, []arrival{p})
			if !e.Status().Covered() {
				t.Fatalf("seed %d, at %v: %v", seed, p.at, e.CheckRange())
			}
		}
	}
}

func TestSensorsBeyondTheRoomAreReportedAndSlotsReused(t *testing.T) {
	e := must(sched.NewEstimator(flatTable(lut.Threshold), sched.Config{MaxSensors: 20}))
	feed(t, e, traffic(1, 0, sec, flat(60, 0.005, 10)))
	if err := e.CheckRange(); !e.Status().Crowded || !strings.Contains(err.Error(), "MaxSensors") {
		t.Errorf("60 sensors in room for 20: %+v, %v", e.Status(), err)
	}
	for round := range 10 {
		from := time.Duration(1+round) * sec
		packets := traffic(1, from, from+sec, flat(15, 0.005, 10))
		for i := range packets {
			packets[i].Sensor += uint32(round + 1)
		}
		feed(t, e, packets)
		if e.Status().Crowded || e.Point()[0] != 15 {
			t.Fatalf("round %d of 15 new sensors: %v, %+v", round, e.Point(), e.Status())
		}
	}
}

func TestNewTableAndGivenValuesApplyAtOnce(t *testing.T) {
	e := must(sched.NewEstimator(flatTable(lut.Threshold), sched.Config{}))
	feed(t, e, traffic(1, 0, sec, flat(45, 0.0068, 10)))
	next := tableOf(lut.Defer, sim.DefaultPlant(), axis("deadline", 8, 16), axis("sensors", 10, 80))
	if err := e.SetTable(next); !errors.Is(err, param.ErrInvalid) {
		t.Fatalf("a table with a deadline axis, and no deadline given: %v", err)
	}
	if err := errors.Join(e.Give(value("deadline", 10)), e.SetTable(next), e.Give(value("Deadline", 12))); err != nil {
		t.Fatal(err)
	}
	e.Advance(sec - ms)
	if want := (sched.Setting{LT: 5 * ms, LE: 15 * ms, Deadline: 12 * ms, Drop: true}); e.Setting() != want || e.Table() != next {
		t.Errorf("setting %+v, want %+v", e.Setting(), want)
	}
}

func TestTableIsReplacedWhileRunning(t *testing.T) {
	tables := []*lut.Table{flatTable(lut.Threshold), tableOf(lut.Defer, sim.DefaultPlant(), axis("sensors", 10, 80))}
	a := must(sched.NewAdaptive[int](tables[0], sched.Capacity{Updates: 1, Events: 1}, sched.Config{}))
	var swapper sync.WaitGroup
	swapper.Go(func() {
		for i := range 500 {
			if err := errors.Join(a.SetTable(tables[i%2]), a.Estimator().Give(value("deadline", 10))); err != nil {
				t.Error(err)
			}
		}
	})
	for i, p := range traffic(1, 0, 20*sec, flat(45, 0.0068, 10)) {
		if err := a.Enqueue(p.at, p.Packet, i); err != nil {
			t.Fatal(err)
		}
		if d := a.Next(p.at); d.Action != sched.Run || d.Item != i || !a.Done() {
			t.Fatalf("packet %d: %+v", i, d)
		}
	}
	swapper.Wait()
	if d := a.Next(20 * sec); a.Estimator().Setting().LE != 15*ms || d.Wake > 20*sec+100*ms {
		t.Errorf("setting %+v and decision %+v after the last table", a.Estimator().Setting(), d)
	}
}

func TestEstimatorErrorsNameTheFix(t *testing.T) {
	flat, groups := flatTable(lut.Threshold), tableOf(lut.Defer, mixedPlant(), axis("service_rate", 100, 200))
	create := func(table *lut.Table, config sched.Config) error {
		_, err := sched.NewEstimator(table, config)
		return err
	}
	given := func(name string, v float64) sched.Config { return sched.Config{Given: []param.Value{value(name, v)}} }
	e := must(sched.NewEstimator(groups, given("service_rate", 150)))
	_, unknownGroup := e.Group("alarm")
	for want, err := range map[string]error{
		"varies service_rate (100 bits/ms to 200 bits/ms), which traffic does not reveal": create(groups, sched.Config{}),
		`did you mean "deadline"`:   create(flat, given("dedline", 10)),
		"was built for 10 ms":       create(flat, given("deadline", 5)),
		"NaN is out of range":       create(groups, given("service_rate", math.NaN())),
		"MaxSensors is -1":          create(flat, sched.Config{MaxSensors: -1}),
		"Interval is 100ns":         create(flat, sched.Config{Interval: 100}),
		"the table is nil":          create(nil, sched.Config{}),
		"load one first":            e.SetTable(nil),
		"make a new estimator":      e.SetTable(flat),
		`did you mean "alarms"`:     unknownGroup,
		"use a number from 0 to 2":  e.Observe(0, sched.Packet{Group: 3}),
		"unknown group -1":          e.ObserveEnd(-1, true),
		"unknown class 2; use PU o": e.Observe(0, sched.Packet{Class: 2}),
	} {
		if !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want invalid input with %q", err, want)
		}
	}
}
