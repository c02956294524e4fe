package traffic

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// workedCase has, as (arrival, work), the events (0, 5), (2, 1), (11, 1) and the updates (1, 1), (1, 4), (10, 2).
func workedCase(t *testing.T) *Fit {
	plant := sim.DefaultPlant()
	plant.Service, plant.ServiceRate, plant.Deadline, plant.EDInflection = sim.Fixed, 8, 6, 6
	return mustFitPlant(t, "time_ms,source,size\n0,e,5\n1,p,1\n1,p,4\n2,e,1\n3,noise,90\n10,p,2\n11,e,1\n", plant,
		Override{"e", Sporadic, 0}, Override{"p", Periodic, 9}, Override{"noise", Ignored, 0})
}

func TestReplayOfACaseWorkedByHand(t *testing.T) {
	fit := workedCase(t)
	got, err := fit.Replay(t.Context(), sim.Setting{Policy: sim.Threshold, LT: 3}, ReplayOptions{})
	// The events end at 8, 9 and 13, and the second update is dropped.
	uED := (fit.Plant.EDUtility(8) + fit.Plant.EDUtility(7) + fit.Plant.EDUtility(2)) / 3
	if err != nil || !near(got.V, 2.0/3*uED, 1e-4) || !near(got.ED.P50, 7, 0.01) || !near(got.PU.Missed, 1.0/3, 1e-9) || got.VStderr != 0 {
		t.Errorf("got %+v, %v; want V %g", got, err, 2.0/3*uED)
	}
}

func TestSteeringChangesTheSetting(t *testing.T) {
	fit := workedCase(t)
	steer := func() (Steering, error) {
		return func(a Arrival) (sim.Setting, error) {
			if a.Time < 2 {
				return sim.Setting{Policy: sim.Threshold, LT: 6}, nil
			}
			return sim.Setting{Policy: sim.Threshold}, nil
		}, nil
	}
	got, err := fit.Replay(t.Context(), sim.Setting{Policy: sim.Threshold, LT: 6}, ReplayOptions{Steer: steer})
	// From 2 on updates go first: they end at 3, 7 (too late) and 12, and the events at 10, 13 and 14.
	if want := (fit.Plant.EDUtility(10) + fit.Plant.EDUtility(11) + fit.Plant.EDUtility(3)) / 3; err != nil || !near(got.UED, want, 1e-4) {
		t.Errorf("got %+v, %v; want U_ed %g", got, err, want)
	}
}

func TestPredictionAgreesOnlyIfTheModelFits(t *testing.T) {
	bursty := cell()
	for i := range bursty {
		if bursty[i].period == 0 {
			bursty[i].rate, bursty[i].burst = bursty[i].rate/10, 10
		}
	}
	for want, senders := range map[Verdict][]sender{Fits: cell(), Differs: bursty} {
		fit := mustFit(t, asCSV(generate(2, 60_000, 0, senders...)))
		for _, setting := range []sim.Setting{{Policy: sim.FCFS}, {Policy: sim.Threshold, LT: 4}} {
			replayed, err := fit.Replay(t.Context(), setting, ReplayOptions{Seed: 1, Reps: 4})
			predicted, failed := fit.Predict(t.Context(), setting, ReplayOptions{Seed: 1})
			if got, tolerance := Judge(replayed, predicted); err != nil || failed != nil || got != want || want == Fits && tolerance > 0.04 || !near(replayed.Load, predicted.Load, 0.03) {
				t.Errorf("want %s, %s: replayed %+v, %v; predicted %+v, %v", want, setting.Policy, replayed, err, predicted, failed)
			}
		}
	}
}

func TestEachPacketOfABurstIsASensor(t *testing.T) {
	fit := mustFit(t, asCSV(generate(1, 1000, 0, sender{id: "a", period: 50, burst: 3, spacing: 0.1}, sender{id: "b", period: 20})))
	counts := map[uint32]int{}
	if err := fit.arrivals(func(a Arrival) bool { counts[a.Sensor]++; return true }); err != nil || len(counts) != 4 || counts[0] != 50 || counts[3] != 20 {
		t.Errorf("packets by sensor: %v, %v", counts, err)
	}
}

func TestAssign(t *testing.T) {
	fit := mustFit(t, asCSV(generate(1, 10_000, 0, cell()...)))
	for i, g := range fit.Assign(fit.Plant.Groups) {
		if s := fit.Streams[i]; fit.Plant.Groups[g].Name != s.Group {
			t.Errorf("%s went to %s, not to its own %s", s.ID, fit.Plant.Groups[g].Name, s.Group)
		}
	}
	counts := make([]int, 4)
	for _, g := range fit.Assign([]sim.Group{
		{Name: "slow", Sensors: 15, Period: 160, PUSize: 64}, {Name: "a", Sensors: 10, Period: 40, PUSize: 32},
		{Name: "b", Sensors: 4, Period: 40, PUSize: 32}, {Name: "alarms", Sensors: 1, EDRate: 0.1, EDSize: 100},
	}) {
		counts[g]++
	}
	if want := []int{15, 10, 4, 4}; !slices.Equal(counts, want) {
		t.Errorf("streams by group: %v, want %v", counts, want)
	}
}

func TestHopelessReplayIsRefused(t *testing.T) {
	log := mustRead(t, &repeatedLog{packets: MaxBacklog * 6 / 5, streams: 2}, ReadOptions{})
	plant := sim.DefaultPlant()
	plant.ServiceRate = 0.1
	fit, err := log.Fit(t.Context(), plant, []Override{{"*", Sporadic, 0}})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := fit.Replay(t.Context(), sim.Setting{Policy: sim.FCFS}, ReplayOptions{}); !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), "service_rate") {
		t.Errorf("got %v", err)
	}
}

func TestJudge(t *testing.T) {
	// One run of the model has a standard deviation of 0.05, of which service times cause 0.04 and arrivals 0.03.
	predicted := Outcome{V: 0.8, VStderr: 0.005, Reps: 100}
	for v, want := range map[float64]Verdict{0.79: Fits, 0.85: Unclear, 0.7: Differs} {
		if got, tolerance := Judge(Outcome{V: v, VStderr: 0.004, Reps: 101}, predicted); got != want || !near(tolerance, 0.09, 1e-9) {
			t.Errorf("V %g: got %s within %g, want %s within 0.09", v, got, tolerance, want)
		}
	}
}

func TestAVagueMatchIsNoFit(t *testing.T) {
	var replayed, predicted Outcome
	replayed.V, predicted.V, predicted.Reps = 0.9, 0.9, 16
	for stderr, want := range map[float64]Verdict{0.001: Fits, 0.05: Unclear} {
		predicted.VStderr = stderr
		if got, tolerance := Judge(replayed, predicted); got != want {
			t.Errorf("a tolerance of %v gives %s, want %s", tolerance, got, want)
		}
	}
}
