package sim_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

func pu(arrival, work float64) sim.Packet {
	return sim.Packet{Class: sim.PU, Arrival: arrival, Work: work}
}
func ed(arrival, work float64) sim.Packet {
	return sim.Packet{Class: sim.ED, Arrival: arrival, Work: work}
}

func ends(times ...float64) []sim.Outcome {
	outcomes := make([]sim.Outcome, len(times))
	for i, t := range times {
		outcomes[i] = sim.Outcome{End: math.Abs(t), Dropped: t < 0}
	}
	return outcomes
}

var workedCase = []sim.Packet{ed(0, 5), pu(1, 1), pu(1, 4), ed(2, 1), pu(10, 2), ed(11, 1)}

func TestCasesWorkedByHand(t *testing.T) {
	setAside := ends(11, 5, -7, 8, 14, 12)
	setAside[0].Deferred = true
	for name, c := range map[string]struct {
		setting sim.Setting
		drop    string
		packets []sim.Packet
		want    []sim.Outcome // a negative time is a drop
	}{
		"threshold":              {sim.Setting{Policy: sim.Threshold, LT: 3}, "true", workedCase, ends(8, 5, -7, 9, 12, 13)},
		"threshold without drop": {sim.Setting{Policy: sim.Threshold, LT: 3}, "false", workedCase, ends(10, 5, 9, 11, 14, 12)},
		"fcfs":                   {sim.Setting{Policy: sim.FCFS}, "true", workedCase, ends(5, 6, -7, 8, 12, 13)},
		"fcfs without drop":      {sim.Setting{Policy: sim.FCFS}, "false", workedCase, ends(5, 6, 10, 11, 13, 14)},
		"pu-priority":            {sim.Setting{Policy: sim.PUPriority}, "true", workedCase, ends(10, 2, 6, 13, 12, 14)},
		"ed-priority":            {sim.Setting{Policy: sim.EDPriority}, "false", workedCase, ends(5, 7, 11, 6, 14, 12)},
		// The second event is due at 21: after the update that arrives at 14, before the one at 16.
		"edd": {sim.Setting{Policy: sim.EDD}, "false", []sim.Packet{ed(0, 17), ed(1, 1), pu(14, 1), pu(16, 1)}, ends(17, 19, 18, 20)},
		// The first event is set aside at 6 with 2 left, runs from 8, and the next arrival preempts it.
		"defer":                         {sim.Setting{Policy: sim.Defer, LT: 3, LE: 6}, "true", []sim.Packet{ed(0, 7), pu(1, 1), pu(1, 4), ed(2, 1), pu(12, 2), ed(11, 1)}, setAside},
		"ties go to the update":         {sim.Setting{Policy: sim.FCFS}, "true", []sim.Packet{ed(0, 1), pu(0, 1)}, ends(2, 1)},
		"completion before promotion":   {sim.Setting{Policy: sim.Threshold, LT: 3}, "true", []sim.Packet{ed(0, 3), pu(0, 1)}, ends(3, 4)},
		"completion before the drop":    {sim.Setting{Policy: sim.Threshold}, "true", []sim.Packet{pu(0, 6)}, ends(6)},
		"drop before the promotion":     {sim.Setting{Policy: sim.Threshold, LT: 6}, "true", []sim.Packet{ed(0, 7), pu(0, 1)}, ends(7, -6)},
		"an update is never preempted":  {sim.Setting{Policy: sim.Threshold, LT: 5}, "true", []sim.Packet{pu(0, 2), ed(1, 1), pu(0, 1)}, ends(2, 3, 4)},
		"arrival at a completion waits": {sim.Setting{Policy: sim.Threshold, LT: 5}, "true", []sim.Packet{pu(0, 1), pu(0, 1), ed(1, 1)}, ends(1, 3, 2)},
	} {
		got, err := sim.Trace(plant(t, "deadline=6", "drop="+c.drop), c.setting, c.packets)
		if err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%s:\n got %v, %v\nwant %v", name, got, err, c.want)
		}
	}
}

func anyPackets(t *rapid.T) []sim.Packet {
	return rapid.SliceOf(rapid.Custom(func(t *rapid.T) sim.Packet {
		return sim.Packet{
			Class:   sim.Class(rapid.IntRange(0, 1).Draw(t, "class")),
			Arrival: float64(rapid.IntRange(0, 60).Draw(t, "arrival")),
			Work:    float64(rapid.IntRange(1, 8).Draw(t, "work")),
		}
	})).Draw(t, "packets")
}

func TestPoliciesThatAreTheSame(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, packets, lt := sim.DefaultPlant(), anyPackets(t), float64(rapid.IntRange(0, 10).Draw(t, "lt"))
		p.Drop = rapid.Bool().Draw(t, "drop")
		for _, pair := range [][2]sim.Setting{
			{{Policy: sim.Threshold, LT: lt}, {Policy: sim.Defer, LT: lt, LE: param.Forever}},
			{{Policy: sim.Threshold}, {Policy: sim.PUPriority}},
		} {
			a, errA := sim.Trace(p, pair[0], packets)
			b, errB := sim.Trace(p, pair[1], packets)
			if errA != nil || errB != nil || !slices.Equal(a, b) {
				t.Fatalf("%v gives %v, %v\n%v gives %v, %v", pair[0], a, errA, pair[1], b, errB)
			}
		}
	})
}

// Without drops every policy keeps the server busy while work is left, so all finish together.
func TestNoPolicyIdlesOrLosesWork(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, packets := sim.DefaultPlant(), anyPackets(t)
		p.Drop = false
		want := 0.0
		for _, packet := range slices.SortedFunc(slices.Values(packets), func(a, b sim.Packet) int { return int(a.Arrival - b.Arrival) }) {
			want = max(want, packet.Arrival) + packet.Work
		}
		for _, policy := range sim.Policies() {
			outcomes, _ := sim.Trace(p, sim.Setting{Policy: policy, LT: 4, LE: 5}, packets)
			last := 0.0
			for _, outcome := range outcomes {
				last = max(last, outcome.End)
			}
			if last != want {
				t.Fatalf("%s ends at %v, want %v", policy, last, want)
			}
		}
	})
}

func TestReplayScoresTheWorkedCase(t *testing.T) {
	p := plant(t, "deadline=6", "ed_inflection=7.5")
	replay, err := sim.NewReplay(p, sim.Setting{Policy: sim.FCFS})
	if err != nil {
		t.Fatal(err)
	}
	for i, packet := range workedCase {
		if err := replay.Add(packet); err != nil {
			t.Fatal(err)
		}
		if i == 0 {
			if err := replay.Set(sim.Setting{Policy: sim.Threshold, LT: 3}); err != nil {
				t.Fatal(err)
			}
		}
	}
	if err := replay.Add(pu(10, 1)); !errors.Is(err, param.ErrInvalid) {
		t.Errorf("a packet out of order gives %v", err)
	}
	got := replay.Finish()
	near(t, "U_pu", got.UPU, 2.0/3, 1e-12)
	near(t, "U_ed", got.UED, (p.EDUtility(8)+p.EDUtility(7)+p.EDUtility(2))/3, 2e-6)
	near(t, "median event latency", got.Latencies.ED.P50, 7, 0.03)
	if l := got.Latencies; l.PU.Dropped != 1 || l.PU.Missed != 1 || l.ED.Missed != 1 || l.ED.Served != 3 {
		t.Errorf("%+v", l)
	}
}
