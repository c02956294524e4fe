package sim_test

import (
	"math"
	"testing"

	"github.com/ltune/ltune/sim"
)

// spreadAndBatch has updates at random phases beside a batch every 300 ms, and bursts of events.
func spreadAndBatch() sim.Plant {
	p := sim.DefaultPlant()
	p.Service, p.NoPreempt = sim.Fixed, true
	p.Groups = []sim.Group{
		{Name: "spread", Sensors: 4, Period: 10, Deadline: 5, Phase: sim.Random, PUSize: 60, EDSize: 1},
		{Name: "batch", Sensors: 20, Period: 300, Deadline: 40, PUSize: 60, EDSize: 1},
		{Name: "bursts", Sensors: 1, EDRate: 0.4, EDBurst: 10, PUSize: 1, EDSize: 60},
	}
	return p
}

func TestShortReplicationsEstimateTheSameShares(t *testing.T) {
	long, err := sim.New(spreadAndBatch(), sim.Options{Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	short := long.Shortened(0)
	if horizon := short.Window().Horizon; horizon > long.Window().Horizon/10 || math.Mod(horizon, 300) != 0 {
		t.Fatalf("a short horizon of %v ms is long, or cuts a period of the batch", horizon)
	}
	miss := func(s *sim.Simulator, reps int) sim.Share {
		tallies, err := s.Replicate(t.Context(), []sim.Setting{{Policy: sim.Threshold, LT: 4}}, 0, reps)
		if err != nil {
			t.Fatal(err)
		}
		return s.Miss(tallies[0])
	}
	got, want := miss(short, 4096), miss(long, 512)
	if want.Value < 0.01 || math.Abs(got.Value-want.Value) > 4*math.Hypot(got.Stderr, want.Stderr) {
		t.Errorf("short runs miss %+v, and long ones %+v", got, want)
	}
}

func TestWhatCannotBeShortened(t *testing.T) {
	for name, change := range map[string]func(*sim.Plant){
		"an overload": func(p *sim.Plant) { p.EDRateScale = 4 },
		"periods that drift past each other": func(p *sim.Plant) {
			p.Groups[0].Phase, p.Groups[0].Period = sim.Sync, 10.007
		},
	} {
		p := spreadAndBatch()
		change(&p)
		if s, err := sim.New(p, sim.Options{}); err != nil || s.Shortened(0) != s {
			t.Errorf("%s is shortened (%v)", name, err)
		}
	}
}

// In 10 s, 4 sensors send 4,000 updates. Without a miss, one draw of their phases leaves a share of up to -ln(0.025) / 4.
func TestASparedGroupExposesNothing(t *testing.T) {
	s, err := sim.New(spreadAndBatch(), sim.Options{Horizon: 10_000})
	if err != nil {
		t.Fatal(err)
	}
	if e := s.Exposure(); e.Group != "batch" {
		t.Errorf("got %+v", e)
	}
	if e := s.Sparing([]bool{false, true, true}).Exposure(); e.Group != "spread" || e.Updates != 4000 || math.Abs(e.PhaseRisk-0.922) > 0.001 {
		t.Errorf("with the batch spared: got %+v", e)
	}
	if e := s.Sparing([]bool{true, true, true}).Exposure(); e != (sim.Exposure{}) {
		t.Errorf("with all spared: got %+v", e)
	}
}
