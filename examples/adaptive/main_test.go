package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim"
)

func TestAdaptiveIsCloseToTheOracle(t *testing.T) {
	for _, policy := range []sim.Policy{sim.Threshold, sim.Defer} {
		t.Run(string(policy), func(t *testing.T) {
			c, err := compare(t.Context(), policy, 4, 1)
			if err != nil {
				t.Fatal(err)
			}
			var text strings.Builder
			if err := c.print(&text); err != nil {
				t.Fatal(err)
			}
			t.Log("\n" + text.String())
			for _, r := range c.rows {
				if gap, _ := r.shortfall(); !(gap <= 0.005) {
					t.Errorf("%q: %.4f below the oracle, want at most 0.005", r.label, gap)
				}
			}
			// Otherwise the stages would be too easy to show anything.
			if all := c.rows[len(c.rows)-1]; !(all.mean(frozen) < all.mean(oracle)-0.01) {
				t.Errorf("frozen scores %.4f and the oracle %.4f; want 0.01 between them", all.mean(frozen), all.mean(oracle))
			}
		})
	}
}

func TestServerScoresAsTheSimulator(t *testing.T) {
	plants := stages()[1:2]
	packets := drawTraffic(plants, 1, 0)
	s, err := newTimetable([]sched.Setting{{LT: duration(3), LE: duration(19), Deadline: duration(10), Drop: true}})
	if err != nil {
		t.Fatal(err)
	}
	replay, err := sim.NewReplay(plants[0], sim.Setting{Policy: sim.Defer, LT: 3, LE: 19})
	if err != nil {
		t.Fatal(err)
	}
	for _, p := range packets {
		if err := replay.Add(sim.Packet{Class: sim.Class(p.Class), Arrival: float64(p.arrival) / 1e6, Work: float64(p.work) / 1e6}); err != nil {
			t.Fatal(err)
		}
	}
	if err := serve(s, packets); err != nil {
		t.Fatal(err)
	}
	want := replay.Finish().V
	if got := score(plants, packets); !(slices.Min(got) > want-1e-4 && slices.Max(got) < want+1e-4) {
		t.Errorf("V is %v, the simulator's %g", got, want)
	}
}
