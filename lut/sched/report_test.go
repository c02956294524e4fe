package sched_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
)

func TestCountersByHand(t *testing.T) {
	plant := mixedPlant()
	plant.NoPreempt, plant.Groups[2].EDInflection = true, 5
	table := tableOf(lut.Threshold, plant, axis("sensor_scale", 0.5, 2))
	a := must(sched.NewAdaptive[string](table, sched.Capacity{Updates: 3, Events: 1}, sched.Config{}))
	add := func(class sched.Class, group int, item string) {
		if err := a.Enqueue(0, sched.Packet{Class: class, Group: group}, item); errors.Is(err, sched.ErrFull) != (item == "refused") {
			t.Fatalf("%s: %v", item, err)
		}
	}
	add(sched.PU, 0, "in time")
	add(sched.PU, 1, "late")
	add(sched.PU, 0, "dropped")
	add(sched.PU, 1, "refused")
	add(sched.ED, 2, "late event")
	add(sched.ED, 0, "refused")
	for _, step := range []struct {
		item     string
		from, to time.Duration
	}{{"in time", 0, 9}, {"late", 9, 10}, {"dropped", 10, 10}, {"late event", 10, 11}} {
		if d := a.Next(step.from * ms); d.Item != step.item || sched.Complete(a, d.Item, step.to*ms) != (d.Action == sched.Run) {
			t.Fatalf("%+v: %+v", step, d)
		}
	}
	must(0, a.SetTable(tableOf(lut.Defer, plant, axis("fast.sensors", 8, 16))))
	a.Next(11 * ms)
	r := a.Estimator().Report()
	if want := []sched.GroupCounts{
		{Name: "fast", Updates: sched.Counts{Arrived: 2, Served: 1, Missed: 1}, Events: sched.Counts{Arrived: 1, Missed: 1, Refused: 1}},
		{Name: "slow", Updates: sched.Counts{Arrived: 2, Served: 1, Missed: 2, Refused: 1, Late: 1}},
		{Name: "alarms", Events: sched.Counts{Arrived: 1, Served: 1, Missed: 1, Late: 1}},
	}; !slices.Equal(r.Groups, want) || r.Miss != (sched.Shares{Delivered: 1, Promised: lut.Unknown}) || r.Table.Policy() != lut.Defer {
		t.Errorf("got %+v", r)
	}
}

func TestMissesSurviveANewTable(t *testing.T) {
	g := newGateway(cliffTable())
	g.slowness = 1.3
	g.serve(sixty(0, 10*sec, 0.004), lookAway)
	e := g.Estimator()
	before := e.Status()
	must(0, g.SetTable(cliffTable()))
	if g.Next(g.now); math.Abs(e.Status().Miss/before.Miss-1) > 0.05 || !e.Status().Missing || before.Miss == 0 {
		t.Errorf("%+v becomes %+v", before, e.Status())
	}
}

func TestReportFromAnotherGoroutine(t *testing.T) {
	a, done := must(sched.NewAdaptive[int](flatTable(lut.Defer), roomy, sched.Config{})), make(chan struct{})
	var reader sync.WaitGroup
	reader.Go(func() {
		for {
			select {
			case <-done:
				return
			default:
			}
			if c := a.Estimator().Report().Groups[0].Updates; c.Served+c.Missed-c.Late > c.Arrived {
				t.Errorf("more have left than arrived: %+v", c)
			}
		}
	})
	newLoad().through(t, a, 20_000)
	close(done)
	reader.Wait()
	if g := a.Estimator().Report().Groups[0]; g.Updates.Arrived+g.Events.Arrived != 20_000 {
		t.Errorf("got %+v", g)
	}
}

func TestTenTimesTheBoundIsFlaggedByThe30thMiss(t *testing.T) {
	for seed := range uint64(200) {
		e, random := must(sched.NewEstimator(boundedTable(), sched.Config{})), rand.New(rand.NewPCG(seed, 0))
		feed(t, e, traffic(seed, 0, 200*ms, flat(10, 0.0068, 10)))
		for range random.IntN(5000) {
			must(0, e.ObserveEnd(0, random.Float64() < 0.001))
		}
		for misses := 0; e.Report().Status.Covered(); misses++ {
			if misses == 30 {
				t.Fatalf("seed %d: %+v", seed, e.Status())
			}
			for random.Float64() > 0.01 {
				must(0, e.ObserveEnd(0, false))
			}
			must(0, e.ObserveEnd(0, true))
		}
	}
}

// tasksOf draws a plant's packets and their service times, which are longer than stated by the given share and time.
func tasksOf(p sim.Plant, length time.Duration, share float64, extra time.Duration) []task {
	random, groups := rand.New(rand.NewPCG(7, 7)), p.ScaledGroups()
	var tasks []task
	for _, a := range traffic(7, 0, length, groups) {
		g, work := groups[a.Group], float64(a.Bits)/p.ServiceRate
		if p.Service != sim.Fixed {
			work *= random.ExpFloat64()
		}
		if a.Class == sched.PU && g.Phase == sim.Sync {
			a.at = a.at.Truncate(inNs(g.Period))
		}
		tasks = append(tasks, task{a, max(inNs((work+p.PacketCost)*(1+share))+extra, 1), g.Foreign})
	}
	slices.SortStableFunc(tasks, func(a, b task) int { return byTime(a.arrival, b.arrival) })
	return tasks
}

// deploy runs a table on a device. It returns the report, and the share of the time in which the table did not cover the plant.
func deploy(table *lut.Table, d device, tasks []task) (sched.Report, float64) {
	a := must(sched.NewAdaptive[int](table, sched.Capacity{Updates: 1024, Events: 4096, Deferred: 4096}, sched.Config{}))
	var last, flagged time.Duration
	covered := true
	d.serve(deployed{a, func(now time.Duration) {
		flagged += (now - last) * time.Duration(bit(!covered))
		last, covered = now, a.Estimator().Status().Covered()
	}}, tasks)
	return a.Estimator().Report(), float64(flagged) / float64(last)
}

func link() sim.Plant {
	p := sim.DefaultPlant()
	p.Service, p.NoPreempt, p.ServiceRate, p.Deadline, p.EDInflection, p.EDRolloff = sim.Fixed, true, 250, 20, 5, 1
	p.Groups = []sim.Group{{Name: "drives", Sensors: 24, Period: 50, EDRate: 0.012, PUSize: 130, EDSize: 250}}
	return p
}

func constantTable(p sim.Plant, s sim.Setting, node lut.Node, spec string) *lut.Table {
	node.LT, node.LE, node.V = s.LT, s.LE, 0.9
	return must(lut.New(lut.Meta{Name: "constant", Policy: string(s.Policy), Fixed: fixedOf(p), Spec: spec}, []lut.Node{node}))
}

func TestSlowServiceNamesWhatToBuildWith(t *testing.T) {
	for _, txQueue := range []int{1, 3} {
		p := link()
		p.PacketCost, p.Margin, p.TxQueue, p.Deadline = 0.1, 0.1, txQueue, 30
		table := func() *lut.Table { return constantTable(p, sim.Setting{Policy: sim.Threshold}, lut.Node{}, "") }
		if r, flagged := deploy(table(), deviceOf(p), tasksOf(p, 10*sec, 0.1, 0)); flagged > 0 || (r.Cost.Measured-r.Cost.Expected).Abs() > us {
			t.Errorf("within the margin: %+v", r)
		}
		slower := tasksOf(p, 10*sec, 0.1, 110*us)
		r, flagged := deploy(table(), deviceOf(p), slower)
		// A packet takes 0.52 or 1 ms and its cost, with 5 events to 8 updates: 0.8 ms on average, before the margin.
		if c := r.Cost; !r.Status.Slow || flagged < 0.85 || (c.PacketCost-200*us).Abs() > us || math.Abs(c.Margin-(0.1+0.11/0.8)) > 0.005 ||
			!strings.Contains(fmt.Sprint(r.Trouble), "a packet_cost of at least 0.2 ms, or a margin of at least 24%") {
			t.Errorf("0.11 ms slower: flagged for %.2f, %+v", flagged, r)
		}
		p.PacketCost = 0.2
		if r, flagged = deploy(table(), deviceOf(p), slower); flagged > 0 {
			t.Errorf("built as advised: %+v", r)
		}
	}
}

var virtualTime = flag.Duration("virtual", 2*time.Minute, "time for which each tuned table drives its device")

func TestTunedTableKeepsItsBoundOnItsDevice(t *testing.T) {
	const bound = 0.002
	with := func(change func(p *sim.Plant)) sim.Plant {
		p := link()
		change(&p)
		return p
	}
	for name, p := range map[string]sim.Plant{
		"the paper's plant": must(sim.DefaultPlant().With(value("sensors", 60))),
		"transmit queue":    with(func(p *sim.Plant) { p.TxQueue = 3 }),
		"scan":              with(func(p *sim.Plant) { p.TxQueue, p.Scan = 4, 2 }),
		"other senders and alarms": with(func(p *sim.Plant) {
			p.TxQueue, p.Fragment = 2, 250
			p.Groups = append(p.Groups, sim.Group{Name: "uploads", Sensors: 1, EDRate: 0.01, PUSize: 1, EDSize: 2000, EDInflection: 500},
				sim.Group{Name: "others", Sensors: 1, EDRate: 0.1, PUSize: 1, EDSize: 130, Foreign: sim.ForeignFirst})
		}),
	} {
		tasks := tasksOf(p, *virtualTime, 0, 0)
		for _, policy := range []sim.Policy{sim.Threshold, sim.Paced} {
			tune := func(p sim.Plant) *lut.Table {
				tuned := must(search.Tune(t.Context(), p, search.Options{Policy: policy, MaxMiss: bound, Seed: 1, Precision: 0.005}))
				return constantTable(p, tuned.Setting, lut.Node{Miss: tuned.Miss.Value, Late: tuned.Late.Value}, fmt.Sprintf(`{"max_miss":%g}`, bound))
			}
			r, flagged := deploy(tune(p), deviceOf(p), tasks)
			t.Logf("%s, %s at %v: %.3f%% missed (promised %.3f%%), %.2f%% late (%.2f%%), flagged for %.2f%% of the time", name, policy, r.Setting.LT,
				100*r.Miss.Delivered, 100*r.Miss.Promised, 100*r.Late.Delivered, 100*r.Late.Promised, 100*flagged)
			// Misses come in clusters, of up to about 10.
			noise := 3 * math.Sqrt(10*bound/float64(r.Groups[0].Updates.Arrived))
			lateNoise := 0.15 * (1 + float64(bit(p.Load() > 0.9))) // a queue near saturation is slow to average out
			if r.Miss.Delivered > bound+noise || math.Abs(r.Late.Delivered/r.Late.Promised-1) > lateNoise || flagged >= 0.01 {
				t.Errorf("%s, %s: %+v", name, policy, r)
			}
		}
	}
}
