package search_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// batchPlant sends five updates of 1 ms together, due in 10 ms, and urgent events of 2 ms that cannot be interrupted.
// After promotion, an event and the batch must fit: no update can miss below l_t = 10 - 2 - 5 = 3 ms.
func batchPlant() sim.Plant {
	return plantWith(func(p *sim.Plant) {
		p.Sensors, p.PUSize, p.Service, p.NoPreempt = 5, 100, sim.Fixed, true
		p.EDRate, p.EDInflection = 0.02, 4
	})
}

func TestAProofLimitsTheSearch(t *testing.T) {
	for _, policy := range sim.TunedPolicies() {
		got := mustTune(t, batchPlant(), search.Options{Policy: policy, Proved: true, Horizon: 5000})
		if lt := got.Setting.LT; lt < 2.95 || lt >= 3 || lt != got.Proof.LT {
			t.Errorf("%s: l_t is %v and the proof's %v, want both just below 3", policy, lt, got.Proof.LT)
		}
		if !got.Proved || got.Status != param.OK || got.Miss != (sim.Share{}) || got.Proof.Cost != 0 {
			t.Errorf("%s: got %+v", policy, got)
		}
	}
}

func TestEveryAnswerSaysWhatTheProofCosts(t *testing.T) {
	o := search.Options{Horizon: 5000, Proved: true}
	proved := mustTune(t, batchPlant(), o)
	for _, bound := range []float64{0, 0.05} {
		o.Proved, o.MaxMiss = false, bound
		got := mustTune(t, batchPlant(), o)
		want := search.Proof{Exists: true, LT: proved.Setting.LT, V: proved.V, Cost: got.V - proved.V}
		if got.Proved || got.Proof != want || want.Cost < 0.01 {
			t.Errorf("bound %v: proved %v with %+v, want an unproved setting and %+v", bound, got.Proved, got.Proof, want)
		}
	}
	if got := mustTune(t, sim.DefaultPlant(), search.Options{Horizon: 1000}); got.Proved || got.Proof != (search.Proof{}) {
		t.Errorf("exponential service has the proof %+v", got.Proof)
	}
}

func TestWhereNothingCanBeProved(t *testing.T) {
	o := search.Options{Proved: true, Horizon: 1000}
	_, err := search.Tune(t.Context(), sim.DefaultPlant(), o)
	if !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), "exponential") {
		t.Errorf("unbounded service: got %v", err)
	}
	if _, err := search.Tune(t.Context(), batchPlant(), search.Options{Proved: true, MaxMiss: 0.1}); !errors.Is(err, param.ErrInvalid) {
		t.Errorf("a proof and a bound: got %v", err)
	}
	crowded := batchPlant()
	crowded.Sensors = 9
	got := mustTune(t, crowded, o)
	warnings := fmt.Sprint(got.Warnings(crowded, o, nil))
	if got.Status != param.Unmet || got.Proved || got.Setting.LT != 0 || !strings.Contains(warnings, "11 ms of work") {
		t.Errorf("nine updates and an event overrun 10 ms, but got %v at %v: %s", got.Status, got.Setting, warnings)
	}
}

// Seven updates of 1 ms and an event of 2 ms fit within 10 ms. With eight, the last would end just as it is due.
func TestCapacityUnderAProof(t *testing.T) {
	for policy, want := range map[sim.Policy]float64{sim.Threshold: 7, sim.PUPriority: 7, sim.FCFS: 0} {
		o := search.Options{Policy: policy, Proved: true, Horizon: 1000}
		got, err := search.FindCapacity(t.Context(), batchPlant(), "sensors", search.Demands{}, o)
		if err != nil || got.LimitedBy != search.LimitMiss || (got.Last == nil) != (want == 0) {
			t.Fatalf("%s: got %+v, %v", policy, got, err)
		}
		if got.Last != nil && (got.Last.Value != want || !got.Last.Proved) {
			t.Errorf("%s: %v sensors, proved %v; want %v", policy, got.Last.Value, got.Last.Proved, want)
		}
	}
}

// No simulation could confirm one miss in ten million, least of all in a group that sends once a minute.
func TestWhatIsProvedNeedsNoConfirming(t *testing.T) {
	o := search.Options{MaxMiss: 1e-7, Horizon: 2000}
	recorded := recordedPlant(t, 1, 3, 40)
	if got := mustTune(t, recorded, search.Options{MaxMiss: o.MaxMiss}); got.Status != param.OK || !got.Proved {
		t.Errorf("on a recording: %v, proved %v", got.Status, got.Proved)
	}
	simulator, err := sim.New(batchPlant(), o.Sim())
	if err != nil {
		t.Fatal(err)
	}
	var work sim.Progress
	_, verdict, err := search.Judge(sim.WithProgress(t.Context(), &work), simulator, 0, sim.Setting{Policy: sim.Paced, LT: 2.9}, o)
	if packets, _ := work.Packets(); err != nil || verdict != search.Kept || packets != 0 {
		t.Errorf("a proved setting: verdict %v after %v packets, %v", verdict, packets, err)
	}

	p := batchPlant()
	p.Groups = []sim.Group{p.NewGroup("fast"), {Name: "slow", Sensors: 1, Period: 60_000, Deadline: 60_000, PUSize: 1, EDSize: 1}}
	o.MaxMiss = 0.01
	got := mustTune(t, p, o)
	for name, share := range got.Groups.All() {
		if (share.High == 0) != (name == "slow") {
			t.Errorf("group %s misses %+v", name, share)
		}
	}
	if got.Proved || got.Status != param.OK || got.Runs > 5000 {
		t.Errorf("with a safe slow group: proved %v, %v, after %d runs", got.Proved, got.Status, got.Runs)
	}
}

// The values are those of an independent simulator, to two decimals.
func TestPacingMakesTheProofFree(t *testing.T) {
	cell := plantWith(func(p *sim.Plant) {
		p.ServiceRate, p.Service, p.NoPreempt, p.Deadline = 250, sim.Fixed, true, 40
		p.PUSize, p.EDSize, p.EDInflection, p.EDRolloff = 130, 130, 3, 2
	})
	for _, c := range []struct {
		sensors                            int
		rate, burst, gap                   float64
		priority, tuned, proved, withPaced float64
	}{
		{60, 0.003, 1, 0, 0.37, 0.99, 0.52, 0.99},
		{70, 0.003, 1, 0, 0.23, 0.52, 0.29, 0.75},
		{60, 0.005, 10, 0.6, 0.22, 0.36, 0.35, 0.67},
	} {
		cell.Sensors, cell.EDRate, cell.EDBurst, cell.EDBurstGap = c.sensors, c.rate, c.burst, c.gap
		priority, err := search.Evaluate(t.Context(), cell, sim.Setting{Policy: sim.PUPriority}, search.Options{})
		if err != nil {
			t.Fatal(err)
		}
		got := []float64{
			priority.V, mustTune(t, cell, search.Options{MaxMiss: 0.001, Precision: 0.005}).V,
			mustTune(t, cell, search.Options{Proved: true}).V, mustTune(t, cell, search.Options{Proved: true, Policy: sim.Paced}).V,
		}
		t.Logf("%.4f", got)
		for i, want := range []float64{c.priority, c.tuned, c.proved, c.withPaced} {
			if math.Abs(got[i]-want) > 0.02 {
				t.Errorf("%+v: got %.3f", c, got)
			}
		}
	}
}
