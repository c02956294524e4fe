package sim

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/ltune/ltune/sim/internal/engine"
	"github.com/ltune/ltune/sim/internal/kernel"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/recording"
)

// anyFlatPlant ranges from idle to a load of about 30, with round numbers often enough for ties.
func anyFlatPlant(t *rapid.T) Plant {
	p := DefaultPlant()
	p.Sensors = rapid.IntRange(1, 90).Draw(t, "sensors")
	p.Period = rapid.SampledFrom([]float64{5, 20, 33.3, 50}).Draw(t, "period")
	p.EDRate = rapid.SampledFrom([]float64{0, 1e-7, 0.0005, 0.0068, 0.01, 0.05}).Draw(t, "ed_rate")
	p.PUSize = rapid.SampledFrom([]float64{1, 10, 25, 100}).Draw(t, "pu_size")
	p.EDSize = rapid.SampledFrom([]float64{7, 100, 200}).Draw(t, "ed_size")
	p.Deadline = rapid.SampledFrom([]float64{2, 10, 70}).Draw(t, "deadline")
	p.EDRolloff = rapid.SampledFrom([]float64{0.1, 1, 1e6}).Draw(t, "ed_rolloff")
	p.PacketCost = rapid.SampledFrom([]float64{0, 0.05}).Draw(t, "packet_cost")
	p.Phase = Phase(rapid.IntRange(0, 2).Draw(t, "phase"))
	p.Service = Service(rapid.IntRange(0, 1).Draw(t, "service"))
	p.Drop = rapid.Bool().Draw(t, "drop")
	p.Fragment = rapid.SampledFrom([]float64{0, 0, 0, 0, 10, 64}).Draw(t, "fragment")
	p.ResumeCost = rapid.SampledFrom([]float64{0, 0, 0, 0.1, 30}).Draw(t, "resume_cost")
	p.NoPreempt = p.ResumeCost == 0 && rapid.IntRange(0, 2).Draw(t, "interrupts") == 2
	p.EDBurst = rapid.SampledFrom([]float64{1, 1, 1.5, 20}).Draw(t, "ed_burst")
	p.EDBurstGap = rapid.SampledFrom([]float64{0, 0.2}).Draw(t, "ed_burst_gap")
	p.Margin = rapid.SampledFrom([]float64{0, 0, 0.1}).Draw(t, "margin")
	if !p.Interrupts() && p.ResumeCost == 0 && rapid.Bool().Draw(t, "device") {
		p.TxQueue = rapid.IntRange(1, 5).Draw(t, "tx_queue")
		p.Scan = rapid.SampledFrom([]float64{0, 0, 0.07, 1, 2}).Draw(t, "scan")
	}
	return p
}

func anyMixedPlant(t *rapid.T) Plant {
	p := anyFlatPlant(t)
	p.Service = Service(rapid.IntRange(0, 2).Draw(t, "mixed service"))
	classes := rapid.IntRange(0, 3).Draw(t, "classes") == 3
	shared := !p.Interrupts() && p.ResumeCost == 0 && rapid.IntRange(0, 3).Draw(t, "shared") == 3
	for i := range rapid.IntRange(1, 4).Draw(t, "groups") {
		g := anyFlatPlant(t).NewGroup(fmt.Sprint("g", i))
		g.Sensors /= 3
		g.Offset = rapid.SampledFrom([]float64{0, 1, 77}).Draw(t, "offset")
		g.Jitter = g.Period * rapid.SampledFrom([]float64{0, 0, 1e-5, 0.1, 1}).Draw(t, "jitter")
		g.Period *= rapid.SampledFrom([]float64{1, 1, 1, 0}).Draw(t, "sends updates")
		g.Deadline = rapid.SampledFrom([]float64{0, 0, param.OwnPeriod, 5, 20}).Draw(t, "own deadline")
		if g.Period == 0 && !classes {
			g.Deadline = 0
		} else if classes {
			g.EDInflection = rapid.SampledFrom([]float64{0, 3, 50}).Draw(t, "own inflection")
		}
		if shared && i > 0 {
			g.Foreign = Foreign(rapid.IntRange(0, 2).Draw(t, "foreign"))
		}
		p.Groups = append(p.Groups, g)
	}
	return p
}

// anyRecordedPlant has ties, bursts, and silences that are too long for the kernel's integers.
func anyRecordedPlant(t *rapid.T) Plant {
	p := anyMixedPlant(t)
	var streams []recording.Stream
	for i := range p.Groups {
		g := &p.Groups[i]
		g.Sensors++
		streams = append(streams, recording.Stream{Group: g.Name, Events: g.Period == 0}, recording.Stream{Group: g.Name, Events: true})
	}
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "log"), 1))
	builder, _ := recording.NewBuilder(streams)
	time, pause := int64(1), rapid.SampledFrom([]int64{1e6, 2e7, 1e11}).Draw(t, "pause")
	for range rapid.IntRange(1, 1500).Draw(t, "packets") {
		time += []int64{0, 0, 1e5, 1e5, 1e5, 1e6, 1e6, random.Int64N(pause)}[random.IntN(8)]
		if err := builder.Add(time, random.IntN(len(streams)), uint32(8*random.IntN(9))); err != nil {
			t.Fatal(err)
		}
	}
	var err error
	if p.Recording, err = recording.Decode(string(builder.File())); err != nil {
		t.Fatal(err)
	}
	p.SensorScale = rapid.SampledFrom([]float64{1, 1, 0.5, 2.5}).Draw(t, "sensor_scale")
	p.EDRateScale = rapid.SampledFrom([]float64{1, 1, 0, 0.3, 2.5}).Draw(t, "ed_rate_scale")
	return p
}

func anyPlant(t *rapid.T) Plant {
	if rapid.Bool().Draw(t, "mixed") {
		return anyMixedPlant(t)
	}
	return anyFlatPlant(t)
}

func anySetting(t *rapid.T, p Plant, policies ...Policy) Setting {
	return Setting{
		Policy: rapid.SampledFrom(policies).Draw(t, "policy"),
		LT:     p.ShortestDeadline() * (float64(rapid.IntRange(0, 10).Draw(t, "lt tenths")) / 10),
		LE:     rapid.SampledFrom([]float64{0.5, 4, 18, 20, 1000}).Draw(t, "le"),
	}
}

// fastPolicies are those that the scalar and vector engines may run.
func fastPolicies() []Policy {
	return slices.DeleteFunc(Policies(), func(p Policy) bool { return p.row().Engines != engine.AllEngines })
}

type fataler interface{ Fatalf(string, ...any) }

// holdAgainstPlain demands the plain engine's tallies, to the last bit, of every path that the CPU offers.
func holdAgainstPlain(t fataler, p Plant, o Options, runs []Run) {
	ctx := context.Background()
	s, err := New(p, o)
	if err != nil {
		t.Fatalf("%v", err)
	}
	want := make([]Tally, len(runs))
	for i, run := range runs {
		plainly := func(m *engine.Model) engine.Job {
			j := s.newJob(run)
			m.RunPlain(&engine.Monitor{Ctx: ctx}, kernel.Portable, j, m.Arrivals.Traffic(run.Rep, kernel.Portable), nil)
			return j
		}
		for _, stretch := range talliesOf(plainly(s.model)) {
			want[i] = want[i].add(stretch)
		}
		if s.quiet != nil {
			want[i] = s.withSkipped(want[i], plainly(s.quiet))
		}
	}
	for _, s.path = range kernel.Offered() {
		got, err := s.Run(ctx, runs)
		if err != nil {
			t.Fatalf("%v", err)
		}
		for i := range runs {
			if got[i] != want[i] {
				t.Fatalf("%s, run %d, %+v:\n got %+v\nwant %+v", s.path, i, runs[i], got[i], want[i])
			}
		}
	}
}

func TestEveryPathMatchesThePlainEngine(t *testing.T) {
	t.Log("paths:", kernel.Offered())
	for name, anyPlant := range map[string]func(*rapid.T) Plant{"flat": anyFlatPlant, "mixed": anyMixedPlant, "recorded": anyRecordedPlant} {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			p := anyPlant(t)
			runs := make([]Run, rapid.IntRange(1, 70).Draw(t, "runs"))
			for i := range runs {
				runs[i] = Run{anySetting(t, p, slices.Concat(fastPolicies(), Policies())...), int64(i / 2)}
			}
			o := Options{Seed: rapid.Uint64().Draw(t, "seed")}
			if p.Recording == nil {
				o.Horizon, o.Warmup, o.EveryGap = 400, 50, rapid.Bool().Draw(t, "every gap")
			}
			holdAgainstPlain(t, p, o, runs)
		}))
	}
}

// A long overload makes head packets too old for the kernel's integers, and these cases fill every lane of every variant.
func TestEveryPathMatchesInLongOverload(t *testing.T) {
	for _, phase := range []Phase{Sync, Staggered, Random} {
		for _, drop := range []bool{true, false} {
			for _, puSize := range []float64{9, 300} {
				p := DefaultPlant()
				p.Sensors, p.Period, p.EDRate, p.PUSize, p.Phase, p.Drop = 7, 10, 0.15, puSize, phase, drop
				p.PacketCost, p.ServiceRate = 0.001, 101
				t.Run(fmt.Sprint(param.Phase.Choices[phase], "-", drop, "-", puSize), func(t *testing.T) {
					holdEveryLane(t, p)
					if phase == Random {
						p.NoPreempt, p.TxQueue, p.Scan = true, 4, 1
						holdEveryLane(t, p)
					}
				})
			}
		}
	}
}

// These runs are many times as long as the kernel's integers, at loads that starve each kind of traffic in turn.
func TestEveryPathMatchesOnASharedDevice(t *testing.T) {
	for _, rates := range [][3]float64{{0.0002, 0.0002, 0.0002}, {0.05, 0.05, 0.05}, {0.05, 0.3, 0.05}, {0.05, 0.05, 0.6}} {
		p := DefaultPlant()
		p.Fragment, p.TxQueue, p.Scan, p.PacketCost, p.ServiceRate = 150, 3, 0.5, 0.001, 101
		p.Groups = []Group{
			{Name: "fast", Sensors: 3, Period: 20, PUSize: 10, EDSize: 50, EDRate: rates[0], EDInflection: 5},
			{Name: "slow", Sensors: 2, Period: 90, PUSize: 30, EDSize: 400, EDRate: rates[1] / 2, EDBurst: 4, Deadline: 60},
			{Name: "above", Sensors: 1, PUSize: 1, EDSize: 200, EDRate: rates[2], Foreign: ForeignFirst},
			{Name: "below", Sensors: 2, Period: 35, PUSize: 80, EDSize: 1, Phase: Random, Foreign: ForeignLast},
		}
		o := Options{Seed: 7, Horizon: 12_000, EveryGap: true}
		if s, err := New(p, o); err != nil || !s.model.FitsKernel || s.model.End < 4*kernel.MaxSpan {
			t.Fatalf("the case no longer reaches beyond the kernel's range (%v)", err)
		}
		var runs []Run
		for _, policy := range Policies() {
			runs = append(runs, Run{Setting{policy, 2, 3}, 0}, Run{Setting{policy, 7, 9}, 1})
		}
		holdAgainstPlain(t, p, o, runs)
	}
}

// A CAN bus on which each frame's deadline is its period has dozens of them.
func TestEveryPathMatchesWithTheMostDeadlines(t *testing.T) {
	p := DefaultPlant()
	p.NoPreempt, p.ServiceRate = true, 60
	for i := range kernel.MaxTiers {
		g := p.NewGroup(fmt.Sprint("g", i))
		g.Sensors, g.Period, g.Deadline, g.Phase, g.EDRate = 2, float64(10+3*i), param.OwnPeriod, Random, 0.002
		p.Groups = append(p.Groups, g)
	}
	o := Options{Seed: 7, Horizon: 2000}
	if s, err := New(p, o); err != nil || !s.model.FitsKernel || len(s.model.Deadlines) != kernel.MaxTiers {
		t.Fatalf("the plant does not fill the kernel's queues (%v)", err)
	}
	var runs []Run
	for i := range Lanes + 3 {
		runs = append(runs, Run{Setting{Threshold, float64(i % 11), 0}, int64(i / 4)})
	}
	holdAgainstPlain(t, p, o, runs)
}

func holdEveryLane(t *testing.T, p Plant) {
	var runs []Run
	for i := range Lanes {
		lt := p.Deadline * float64(i) / (Lanes - 1)
		runs = append(runs, Run{Setting{Threshold, lt, 0}, int64(i)}, Run{Setting{Defer, lt, float64(i + 1)}, int64(i)},
			Run{Setting{Paced, lt, 0}, int64(i)})
	}
	o := Options{Seed: 7, Horizon: 6000, Warmup: 2000}
	if s, _ := New(p, o); !s.model.Arrivals.InKernel || p.PUSize < 10 && s.model.End < -4*kernel.MinTime {
		t.Fatalf("the case no longer reaches beyond the kernel's range: %+v", s.model)
	}
	holdAgainstPlain(t, p, o, runs)
}

func TestEveryArrivalIsServedDroppedOrWaiting(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := anyPlant(t)
		o := Options{Seed: rapid.Uint64().Draw(t, "seed"), Reps: 2, Horizon: 1000, Latency: true, EveryGap: true}
		setting := anySetting(t, p, Policies()...)
		result, err := Simulate(context.Background(), p, setting, o)
		if err != nil {
			t.Fatal(err)
		}
		s, _ := New(p, o)
		var arrivals [2]int64
		for rep := range int64(o.Reps) {
			sent := s.model.Arrivals.Traffic(rep, kernel.Portable)
			for _, tier := range sent[:len(s.model.Deadlines)] {
				arrivals[PU] += tier.Skip(s.model.Start, s.model.End)
			}
			for _, class := range sent[len(s.model.Deadlines):s.model.FirstQueue()] {
				arrivals[ED] += class.Skip(s.model.Start, s.model.End)
			}
		}
		for class, l := range []Latency{result.Latencies.PU, result.Latencies.ED} {
			if l.Arrived != arrivals[class] || l.Served+l.Dropped+l.Waiting != arrivals[class] {
				t.Fatalf("%v: %d arrived, but the result has %+v", Class(class), arrivals[class], l)
			}
		}

		o.Latency = false
		if fast, _ := Simulate(context.Background(), p, setting, o); fast.Estimate != result.Estimate {
			t.Fatalf("%+v with latencies and %+v without", result.Estimate, fast.Estimate)
		}
	})
}

func TestMixedUpdatesComeInOrderAndNoneIsLost(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, err := New(anyMixedPlant(t), Options{Horizon: 3000})
		if err != nil {
			t.Fatal(err)
		}
		m := s.model
		// An update arrives between its due time and that plus the jitter.
		var atLeast, atMost int64
		for group, c := range m.Arrivals.Cycles {
			if m.QueueOf[PU][c.Group] >= m.FirstQueue() {
				continue
			}
			schedule := m.Arrivals.Schedule(0, group)
			atLeast += schedule.ArrivalsBefore(m.End - c.Jitter)
			if atMost += schedule.ArrivalsBefore(m.End); c.Jitter > 0 {
				atMost += int64(c.Sensors) // a loop starts with those that were due before time 0
			}
		}
		var count int64
		for _, pu := range m.Arrivals.Traffic(0, s.path)[:len(m.Deadlines)] {
			for last := int64(0); pu.Head().Arrival < m.End; pu.Pop() {
				if pu.Head().Arrival < last {
					t.Fatalf("update %d arrives at %d, after one at %d", count, pu.Head().Arrival, last)
				}
				count, last = count+1, pu.Head().Arrival
			}
		}
		if count < atLeast || count > atMost {
			t.Fatalf("%d updates, want %d to %d", count, atLeast, atMost)
		}
	})
}
