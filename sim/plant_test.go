package sim_test

import (
	"errors"
	"maps"
	"math"
	"strings"
	"testing"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

func grouped(p sim.Plant, names ...string) sim.Plant {
	for _, name := range names {
		p.Groups = append(p.Groups, p.NewGroup(name))
	}
	return p
}

func TestOneGroupIsTheFlatForm(t *testing.T) {
	for _, phase := range param.Phase.Choices {
		flat, setting, o := plant(t, "phase="+phase), sim.Setting{Policy: sim.Threshold, LT: 4}, sim.Options{Horizon: 3000}
		got, want := simulate(t, grouped(flat, "all"), setting, o), simulate(t, flat, setting, o)
		if all := maps.Collect(got.Groups.All()); len(all) != 1 || all["all"] != want.Miss {
			t.Errorf("%s: the groups miss %v, want %v", phase, all, want.Miss)
		}
		if got.Groups, got.LateGroups = want.Groups, want.LateGroups; got != want {
			t.Errorf("%s:\n got %+v\nwant %+v", phase, got, want)
		}
		if s, err := sim.New(grouped(flat, "all"), o); err != nil || !s.Vectorised() {
			t.Errorf("%s: one group left the fast path (%v)", phase, err)
		}
	}
}

// Each way of writing the default plant as groups must give its reference value.
func TestGroupsAddUp(t *testing.T) {
	two := grouped(sim.DefaultPlant(), "a", "b")
	for name, c := range map[string]struct {
		plant sim.Plant
		want  float64
	}{
		"halves":           {with(t, two, "a.sensors=20", "b.sensors=30"), 0.819280},
		"scaled":           {with(t, two, "sensor_scale=0.5", "ed_rate_scale=2", "a.ed_rate=0", "b.ed_rate=0.0068"), 0.819280},
		"alternate cycles": {with(t, two, "a.period=100", "b.period=100", "b.offset=50", "a.ed_rate=0"), 0.819280},
		"events apart":     {with(t, two, "a.ed_rate=0", "b.period=none"), 0.819280},
		"interleaved":      {with(t, two, "sensor_scale=0.5", "a.phase=staggered", "b.phase=staggered", "b.offset=1"), 0.894730},
	} {
		near(t, name+": load", c.plant.Load(), 0.78, 1e-9)
		got := simulate(t, c.plant, sim.Setting{Policy: sim.Threshold, LT: 6}, sim.Options{Reps: 64})
		near(t, name, got.V, c.want, 4*got.VStderr+0.0005)
	}
}

// Two updates of 1 ms, each uniform in [0, 4 ms): the later one waits over 0.5 ms if they are within 0.5 ms.
func TestJitterIsUniform(t *testing.T) {
	p := with(t, grouped(plant(t, "sensors=2", "ed_rate=0", "pu_size=100", "service=fixed", "deadline=1.5"), "g"), "g.jitter=4")
	got := simulate(t, p, sim.Setting{Policy: sim.Threshold}, sim.Options{Reps: 256})
	near(t, "U_pu", got.UPU, 1-(1-3.5/4*3.5/4)/2, 4*got.UPUStderr)
}

// Events that never meet are on time exactly when they are of the small size.
func TestEventSizesMixByRate(t *testing.T) {
	p := grouped(plant(t, "service=fixed", "sensors=1", "ed_rolloff=1000"), "a", "b", "c")
	p = with(t, p, "a.period=none", "b.period=none", "c.period=none", "a.ed_rate=1e-7", "b.ed_rate=2e-7", "c.ed_rate=5e-7",
		"a.ed_size=100", "b.ed_size=3000", "c.ed_size=200")
	got := simulate(t, p, sim.Setting{Policy: sim.Threshold}, sim.Options{Reps: 64})
	near(t, "U_ed", got.UED, 0.75, 4*got.UEDStderr)
}

func TestDefaultWindowFollowsThePlant(t *testing.T) {
	for _, c := range []struct {
		plant           sim.Plant
		warmup, horizon float64
	}{
		{plant(t), 2000, 40_000},
		{plant(t, "period=1s"), 40_000, 800_000},
		{plant(t, "sensors=2", "ed_rate=1/s"), 25_000, 500_000},
		{plant(t, "sensors=10000", "period=10", "ed_rate=0", "pu_size=0.05"), 500, 10_000},
		{plant(t, "sensors=10000", "period=10", "ed_rate=0"), 10, 200},
	} {
		if w, err := c.plant.Window(sim.Options{EveryGap: true}); err != nil || w.Warmup != c.warmup || w.Horizon != c.horizon {
			t.Errorf("%+v: %+v, %v", c.plant, w, err)
		}
	}
}

func TestInvalidPlantsAreNamed(t *testing.T) {
	for want, change := range map[string]func(*sim.Plant){
		"period: NaN":       func(p *sim.Plant) { p.Period = math.NaN() },
		"sensors: 0":        func(p *sim.Plant) { p.Sensors = 0 },
		"phase: 7":          func(p *sim.Plant) { p.Phase = 7 },
		"declared twice":    func(p *sim.Plant) { *p = grouped(*p, "a", "a") },
		"a.jitter: 51":      func(p *sim.Plant) { *p = grouped(*p, "a"); p.Groups[0].Jitter = 51 },
		"a.ed_size: -1":     func(p *sim.Plant) { *p = grouped(*p, "a"); p.Groups[0].EDSize = -1 },
		"sample 2 is 0":     func(p *sim.Plant) { p.EDSamples = []float64{1, 0} },
		"sensors in all":    func(p *sim.Plant) { p.Sensors, p.SensorScale = 1000, 1000 },
		"raise ed_rolloff":  func(p *sim.Plant) { p.EDRolloff, p.Period = 1e-7, 0.01 },
		`group name "a__b"`: func(p *sim.Plant) { *p = grouped(*p, "a__b") },
	} {
		p := sim.DefaultPlant()
		change(&p)
		if _, err := sim.New(p, sim.Options{}); !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want it to name %q", err, want)
		}
	}
}

// Every parameter at each end of its range runs to a V in [0, 1].
func TestEndsOfEveryRange(t *testing.T) {
	for _, def := range param.Plant() {
		for _, v := range []float64{def.Min, def.Max} {
			for _, policy := range []sim.Policy{sim.Defer, sim.FCFS} {
				p, err := plant(t, "sensors=3").With(param.Value{Name: def.Name, Value: v})
				if err != nil {
					t.Fatal(err)
				}
				if def.Name == "deadline" && v == def.Max || def.Name == "ed_inflection" && v == def.Max || def.Name == "ed_rolloff" && v == def.Min {
					p.Period, p.EDRate = 1e6, 1e-7 // keeps the long follow-up quick
				}
				horizon := 100.0
				if def.Name == "service_rate" && v == def.Max {
					p.Deadline, p.EDInflection, p.EDRolloff, horizon = 0.1, 0.1, 1000, 0.1 // it packs a million rare events into a ms
				}
				if p.NoPreempt = p.NoPreempt || p.TxQueue > 1 || p.Scan > 0; p.Scan > p.Deadline {
					p.Deadline, p.Period, p.EDRate = p.Scan, 1e6, 1e-7
				}
				got, err := sim.Simulate(t.Context(), p, sim.Setting{Policy: policy, LT: p.Deadline / 2, LE: 15}, sim.Options{Reps: 2, Horizon: horizon})
				if err != nil || !(got.V >= 0 && got.V <= 1) || math.IsNaN(got.VStderr) {
					t.Errorf("%s = %v, %s: %+v, %v", def.Name, v, policy, got.Estimate, err)
				}
			}
		}
	}
}
