package sched_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// cliffTable is like a tuned one for 60 sensors: in overload, the best V gives up the updates.
func cliffTable() *lut.Table {
	plant := must(sim.DefaultPlant().With(value("sensors", 60)))
	rates := axis("ed_rate", 0.002, 0.006, 0.010)
	return must(lut.New(lut.Meta{Name: "cliff", Policy: lut.Threshold, Axes: []lut.Axis{rates}, Fixed: fixedOf(plant, rates)},
		[]lut.Node{{LT: 2.4, V: 0.99, Miss: 0.0004}, {LT: 2.4, V: 0.8, Miss: 0.0004}, {LT: 9, V: 0.05, Miss: 0.7}}))
}

// sixty returns the traffic of cliffTable's plant, whose sensors all send at once.
func sixty(from, to time.Duration, rate float64) []arrival {
	packets := traffic(1, from, to, flat(60, rate, 10))
	for i, p := range packets {
		if p.Class == sched.PU {
			packets[i].at = p.at.Truncate(50 * ms)
		}
	}
	slices.SortStableFunc(packets, byTime)
	return packets
}

// withFlood adds events at even steps.
func withFlood(packets []arrival, events int, from, length time.Duration) []arrival {
	for i := range time.Duration(events) {
		packets = append(packets, arrival{(from + i*length/time.Duration(events)).Truncate(us), sched.Packet{Class: sched.ED, Bits: 200}})
	}
	slices.SortStableFunc(packets, byTime)
	return packets
}

// gateway serves packets at 100 bits/ms, times slowness, with an event queue of 32.
type gateway struct {
	*sched.Adaptive[*time.Duration] // the work that is left
	now                             time.Duration
	clock                           func(now time.Duration) time.Duration
	slowness                        float64
	random                          *rand.Rand
	updates, lost                   int
}

func newGateway(table *lut.Table) *gateway {
	return &gateway{
		Adaptive: must(sched.NewAdaptive[*time.Duration](table, sched.Capacity{Updates: 128, Events: 32}, sched.Config{})),
		clock:    func(now time.Duration) time.Duration { return now }, slowness: 1, random: rand.New(rand.NewPCG(1, 1)),
	}
}

// serve calls look after each decision.
func (g *gateway) serve(packets []arrival, look func(e *sched.Estimator)) {
	for len(packets) > 0 {
		for ; len(packets) > 0 && packets[0].at <= g.now; packets = packets[1:] {
			p := packets[0]
			work := time.Duration(g.random.ExpFloat64()*g.slowness*float64(10*p.Bits)+1) * us
			if err := g.Enqueue(g.clock(g.now), p.Packet, &work); p.Class == sched.PU {
				g.updates++
				g.lost += bit(err != nil)
			}
		}
		reading := g.clock(g.now)
		d := g.Next(reading)
		look(g.Estimator())
		step := (d.Wake - reading + us - 1).Truncate(us)
		if len(packets) > 0 {
			step = min(step, packets[0].at-g.now)
		}
		switch d.Action {
		case sched.Run:
			step = min(step, *d.Item)
			if *d.Item -= step; *d.Item == 0 {
				sched.Finish(g, d.Item)
			}
		case sched.Expired, sched.Overflow:
			g.lost++
		case sched.Idle:
		}
		g.now += step
	}
}

func lookAway(*sched.Estimator) {}

func TestFloodLeavesNoTrace(t *testing.T) {
	for _, c := range []struct {
		events int
		length time.Duration
	}{{2000, 100 * ms}, {200, 100 * ms}, {2000, sec}, {20_000, 5 * sec}} {
		g, start, flagged := newGateway(cliffTable()), 10*sec+30*ms, false
		g.serve(sixty(0, 10*sec, 0.004), lookAway)
		g.updates, g.lost = 0, 0
		g.serve(withFlood(sixty(10*sec, 40*sec, 0.004), c.events, start, c.length), func(e *sched.Estimator) {
			flagged = flagged || e.Status().Flood && strings.Contains(e.CheckRange().Error(), "flood")
			if back := e.Status().Covered() && near(e.Point(), []float64{0.004}); e.Setting().LT > 2400*us || !back && g.now > start+c.length+300*ms {
				t.Fatalf("%+v, at %v: l_t %v, point %v, %v", c, g.now, e.Setting().LT, e.Point(), e.CheckRange())
			}
		})
		if floods := g.Estimator().Status().Floods; !flagged || floods != 1 || g.lost > g.updates/500 {
			t.Errorf("%+v: flagged %v, %d floods, %d of %d updates lost", c, flagged, floods, g.lost, g.updates)
		}
	}
}

func TestLastingSurgeIsBelieved(t *testing.T) {
	for rate, delay := range map[float64]time.Duration{0.010: 500 * ms, 0.1: 10200 * ms} { // in the table, and far beyond it
		e := must(sched.NewEstimator(cliffTable(), sched.Config{}))
		feed(t, e, traffic(1, 0, 10*sec, flat(60, 0.002, 10)))
		feed(t, e, traffic(1, 10*sec, 10*sec+150*ms, flat(60, rate, 10)))
		if got := e.Point()[0]; math.Abs(got/rate-1) > 0.3 || !e.Status().Flood {
			t.Errorf("after one estimate at %g: rate %g, %+v", rate, got, e.Status())
		}
		feed(t, e, traffic(1, 10*sec+150*ms, 10*sec+delay, flat(60, rate, 10)))
		if e.Setting().LT < 6*ms || e.Status().Flood {
			t.Errorf("after %v at %g: l_t %v, %+v", delay, rate, e.Setting().LT, e.Status())
		}
	}
}

// inGeometricBursts turns each event into a burst of the given mean length.
func inGeometricBursts(packets []arrival, mean float64) (out []arrival) {
	random := rand.New(rand.NewPCG(5, 5))
	for _, p := range packets {
		for out = append(out, p); p.Class == sched.ED && random.Float64() > 1/mean; {
			out = append(out, p)
		}
	}
	return out
}

func burstyTable() *lut.Table {
	return tableOf(lut.Threshold, must(sim.DefaultPlant().With(value("sensors", 10), value("ed_burst", 50))), axis("ed_rate", 0.002, 0.008))
}

func TestTheTablesOwnBurstsAreNoFlood(t *testing.T) {
	packets := inGeometricBursts(traffic(1, 0, 600*sec, flat(10, 0.005/50, 10)), 50)
	e := must(sched.NewEstimator(burstyTable(), sched.Config{}))
	for _, p := range packets {
		if feed(t, e, []arrival{p}); !e.Status().Covered() {
			t.Fatalf("at %v: %v", p.at, e.CheckRange())
		}
	}
	if rate := e.Point()[0]; math.Abs(rate/0.005-1) > 0.2 || e.Status().Floods != 0 {
		t.Errorf("rate %g, want 0.005; %+v", rate, e.Status())
	}
	feed(t, e, withFlood(traffic(1, 600*sec, 601*sec, flat(10, 0, 10)), 5000, 600*sec, 100*ms))
	if e.Status().Floods != 1 {
		t.Errorf("a hundred bursts at once: %+v", e.Status())
	}
}

// slowed returns 40 sensors, of which some have another period than the default plant's.
func slowed(seed uint64, slow int, period float64, from, to time.Duration) []arrival {
	groups := append(flat(40-slow, 0.005, 10), flat(slow, 0.005, 10)...)
	groups[1].Period = period
	packets := traffic(seed, from, to, groups)
	for i := range packets {
		packets[i].Sensor, packets[i].Group = packets[i].Sensor+uint32(packets[i].Group*(40-slow))*idStep, 0
	}
	return packets
}

func TestSlowSensorsAreASteadyMismatch(t *testing.T) {
	for _, c := range []struct {
		slow   int
		period float64
	}{{40, 150}, {40, 200}, {40, 250}, {40, 500}, {40, 5000}, {10, 1000}} {
		e, settle := must(sched.NewEstimator(flatTable(lut.Threshold), sched.Config{})), 30*sec
		feed(t, e, slowed(1, c.slow, c.period, 0, settle))
		settled := e.Status().Changes
		for _, p := range slowed(1, c.slow, c.period, settle, 90*sec) {
			if feed(t, e, []arrival{p}); !e.Status().Mismatch || e.Point()[0] != 40 {
				t.Fatalf("%+v, at %v: %v, %+v", c, p.at, e.Point(), e.Status())
			}
		}
		if changes, err := e.Status().Changes-settled, e.CheckRange(); changes > 2 || !strings.Contains(err.Error(), "period") {
			t.Errorf("%+v: %d changes, %v", c, changes, err)
		}
		feed(t, e, slowed(1, 0, 50, 90*sec, 95*sec))
		if e.Point()[0] != 40 || !e.Status().Covered() {
			t.Errorf("%+v, back at 50 ms: %v, %v", c, e.Point(), e.CheckRange())
		}
	}
}

func TestClockFaults(t *testing.T) {
	counter := func(width, declared int) func(time.Duration) time.Duration {
		c := must(sched.NewNarrowCounter(1e6, declared))
		return func(now time.Duration) time.Duration { return c.Time(uint32(now/us) & (1<<width - 1)) }
	}
	for name, c := range map[string]struct {
		clock func(time.Duration) time.Duration
		steps int
	}{
		"set back an hour":        {func(now time.Duration) time.Duration { return now - time.Duration(bit(now > 5*sec))*time.Hour }, 1},
		"wrong for a moment":      {func(now time.Duration) time.Duration { return now - time.Duration(bit(now == 5*sec))*time.Hour }, 1},
		"24 bits":                 {counter(24, 24), 0},
		"24 bits that pass as 32": {counter(24, 32), 1},
	} {
		g, flagged := newGateway(tableOf(lut.Threshold, sim.DefaultPlant(), axis("sensors", 1, 30))), false
		g.clock = c.clock
		g.serve(append(traffic(1, 0, 18*sec, flat(10, 0.0068, 10)), traffic(1, 18*sec, 20*sec, flat(20, 0.0068, 10))...), func(e *sched.Estimator) {
			flagged = flagged || e.Status().ClockStep && strings.Contains(e.CheckRange().Error(), "clock")
			if g.now > sec && e.Point()[0] < 10 {
				t.Fatalf("%s: %g sensors at %v", name, e.Point()[0], g.now)
			}
		})
		if e := g.Estimator(); e.Point()[0] != 20 || e.Status().ClockSteps != c.steps || flagged != (c.steps > 0) || !e.Status().Covered() || g.lost > 0 {
			t.Errorf("%s: %g sensors, flagged %v, %d lost, %+v", name, e.Point()[0], flagged, g.lost, e.Status())
		}
	}
}

func TestClockThatWrapsWithinAnIntervalIsNeverCovered(t *testing.T) {
	g, c := newGateway(cliffTable()), must(sched.NewCounter(1e6))
	g.clock = func(now time.Duration) time.Duration { return c.Time(uint32(uint16(now / us))) }
	g.serve(traffic(1, 0, 5*sec, flat(60, 0.004, 10)), func(e *sched.Estimator) {
		if g.now > sec && !e.Status().ClockStep {
			t.Fatalf("at %v: %+v", g.now, e.Status())
		}
	})
}

func TestRealMissesAreHeldAgainstTheTables(t *testing.T) {
	g, covered := newGateway(cliffTable()), func(e *sched.Estimator) {
		if err := e.CheckRange(); err != nil {
			t.Fatal(err)
		}
	}
	plant := func(from, to time.Duration) []arrival { return sixty(from, to, 0.004) }
	g.serve(plant(0, 60*sec), covered)
	g.slowness = 1.3
	g.serve(plant(60*sec, 66*sec), lookAway)
	g.updates, g.lost = 0, 0
	g.serve(plant(66*sec, 120*sec), func(e *sched.Estimator) {
		if !e.Status().Missing {
			t.Fatalf("at %v, with slow service: %+v", g.now, e.Status())
		}
	})
	e, share := g.Estimator(), float64(g.lost)/float64(g.updates)
	if err := e.CheckRange(); math.Abs(e.Status().Miss/share-1) > 0.25 || !strings.Contains(err.Error(), "the table expects 0.04%") {
		t.Errorf("%.3g of the updates are lost, but: %v", share, err)
	}
	g.slowness = 1
	g.serve(plant(120*sec, 160*sec), lookAway)
	covered(e)

	// In overload the table itself expects to lose most.
	g = newGateway(cliffTable())
	g.serve(sixty(0, 20*sec, 0.010), covered)
	if miss := g.Estimator().Status().Miss; miss < 0.3 {
		t.Errorf("only %.3g missed in overload", miss)
	}
}

// Without drop, and on a server that cannot interrupt, a miss is an update that ends late.
func TestLateUpdatesAreMisses(t *testing.T) {
	tr := trial{deadline: 5000, deadlines: []int64{5000, 10_000, 15_000}, noPreempt: true}
	for i := range int64(40) { // the slow group's updates end in time, and every other one of the fast group's
		tr.jobs = append(tr.jobs, job{sched.PU, i * 25_000, 4999 + i%2}, job{sched.PU, i * 25_000, 4000})
		tr.groups = append(tr.groups, 0, 1)
	}
	if _, r := tr.servedByTable(); r.adaptive.Estimator().Status().Miss != 0.5 || !r.adaptive.Estimator().Status().Missing {
		t.Errorf("got %+v, want half missed", r.adaptive.Estimator().Status())
	}
}

// boundedTable keeps its bound up to 40 sensors.
func boundedTable() *lut.Table {
	counts := axis("sensors", 10, 40, 80)
	return must(lut.New(lut.Meta{Name: "bounded", Policy: lut.Threshold, Axes: []lut.Axis{counts}, Fixed: fixedOf(sim.DefaultPlant(), counts), Spec: `{"max_miss":0.001}`},
		[]lut.Node{{LT: 4, V: 0.9}, {LT: 3, V: 0.9}, {V: 0.5, Miss: 0.1, Status: param.Unmet}}))
}

func TestBoundedTable(t *testing.T) {
	e := must(sched.NewEstimator(boundedTable(), sched.Config{}))
	for i, c := range []struct {
		sensors int
		lt      time.Duration
		unmet   bool
	}{{40, 3 * ms, false}, {41, 2925 * us, true}, {40, 2925 * us, false}} { // l_t falls by any step, but rises only by 1% of the deadline
		from := time.Duration(i) * 3 * sec
		feed(t, e, traffic(1, from, from+3*sec, flat(c.sensors, 0.0068, 10)))
		if e.Setting().LT != c.lt || e.Status().Unmet != c.unmet {
			t.Errorf("want %+v, got %v and %+v", c, e.Setting().LT, e.Status())
		}
	}
}
