package queue_test

import (
	"cmp"
	"encoding/json"
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ltune/ltune/lut/sched/queue"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/proof/prooftest"
)

var cases = flag.Uint64("cases", 60, "random cases for each test against the model")

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// drawTrace has its times in nanoseconds, so no two packets arrive together: goroutines keep no order within an instant.
func drawTrace(seed uint64) (sim.Plant, sim.Setting, []sim.Packet) {
	r := rand.New(rand.NewPCG(seed, 0))
	p := sim.DefaultPlant()
	p.Service, p.ServiceRate, p.NoPreempt, p.Drop = sim.Fixed, 1000, true, r.IntN(3) > 0
	p.TxQueue, p.Scan, p.Fragment = pick(r, 1, 1, 2, 4), pick(r, 0, 0, 0.7), pick(r, 0, 0, 400.0)
	p.PacketCost, p.Margin = pick(r, 0, 0.08), pick(r, 0, 0.25)
	p.Groups = []sim.Group{
		{Name: "fast", Sensors: 4, Period: 8, Deadline: 4, PUSize: 400, EDSize: 1},
		{Name: "slow", Sensors: 8, Period: 20, Deadline: pick(r, 4, 12.0), PUSize: 600, EDSize: 1},
		{Name: "alarms", Sensors: 1, EDRate: 0.3, PUSize: 1, EDSize: 320, EDInflection: 5},
		{Name: "logs", Sensors: 1, EDRate: 0.3, PUSize: 1, EDSize: 1200, EDInflection: pick(r, 5, 15.0)},
	}
	if foreign := pick(r, sim.NotForeign, sim.NotForeign, sim.ForeignFirst, sim.ForeignLast); foreign != sim.NotForeign {
		others := sim.Group{Name: "others", Sensors: 1, Period: 8, PUSize: 500, EDSize: 1, Foreign: foreign}
		p.Groups = append(p.Groups, others)
	}
	s := sim.Setting{Policy: pick(r, sim.Threshold, sim.Paced, sim.Defer), LT: float64(r.IntN(4001)) / 1000}
	if s.Policy.Defers() {
		s.LE = pick(r, 1.0, 4)
	}
	packets := make([]sim.Packet, 200)
	span := pick(r, 120.0, 160, 250) // ms; from overload to a load of about a half
	for i := range packets {
		group := r.IntN(len(p.Groups))
		class, bits := sim.PU, p.Groups[group].PUSize
		if p.Groups[group].Period == 0 {
			class, bits = sim.ED, p.Groups[group].EDSize
		}
		work := (bits/p.ServiceRate + p.PacketCost) * (1 + p.Margin)
		if class == sim.PU || p.Fragment == 0 {
			work *= 0.5 + r.Float64()
		}
		wholeNs := func(ms float64) float64 { return math.Round(ms*1e6) / 1e6 }
		packets[i] = sim.Packet{Class: class, Group: group, Arrival: wholeNs(span * r.Float64()), Work: wholeNs(work)}
	}
	slices.SortFunc(packets, func(a, b sim.Packet) int { return cmp.Compare(a.Arrival, b.Arrival) })
	return p, s, packets
}

func TestQueueEqualsTheSimulator(t *testing.T) {
	var dropped, deferred int
	for seed := range *cases {
		p, s, packets := drawTrace(seed)
		got, _ := serve(t, tableOf(p, s, ""), p, packets)
		for i, want := range must(sim.Trace(p, s, packets)) {
			if inNs(got[i].End) != inNs(want.End) || got[i].Dropped != want.Dropped || got[i].Deferred != want.Deferred {
				t.Fatalf("seed %d, packet %d %+v: got %+v, want %+v\n%+v\n%+v", seed, i, packets[i], got[i], want, s, p)
			}
			if want.Dropped {
				dropped++
			} else if want.Deferred {
				deferred++
			}
		}
	}
	if dropped == 0 || deferred == 0 {
		t.Errorf("the traces are too easy: %d packets were dropped and %d deferred", dropped, deferred)
	}
}

func misses(c prooftest.Case, outcomes []sim.Outcome) bool {
	groups := c.Plant.ScaledGroups()
	for i, p := range c.Packets {
		g, o := groups[p.Group], outcomes[i]
		late := inNs(o.End-p.Arrival) >= inNs(c.Plant.DeadlineOf(g))
		if p.Class == sim.PU && g.Foreign == sim.NotForeign && (o.Dropped || late) {
			return true
		}
	}
	return false
}

// specOf holds what a table reads from its spec.
func specOf(p sim.Plant, proved bool) string {
	spec := map[string]any{"plant": map[string][]float64{"pu_samples": p.PUSamples, "ed_samples": p.EDSamples}}
	if proved {
		spec["max_miss"] = 0
	}
	return string(must(json.Marshal(spec)))
}

// A proved table falls back to l_t = 0 at any doubt, which could hide a fault. So each case also runs under an
// ordinary table, which stays at the proved l_t.
func TestQueueKeepsAProof(t *testing.T) {
	var ran, missedLater int
	for seed := range *cases {
		c := prooftest.Draw(seed)
		q, err := queue.New(tableOf(c.Plant, c.Setting, ""), queue.Config[int]{})
		if err != nil {
			continue // the server interrupts, or its fragments are too short
		}
		q.Close()
		ran++
		for _, proved := range []bool{true, false} {
			spec := specOf(c.Plant, proved)
			outcomes, report := serve(t, tableOf(c.Plant, c.Setting, spec), c.Plant, c.Packets)
			if misses(c, outcomes) {
				t.Errorf("seed %d, spec %q: an update missed", seed, spec)
			}
			ignored := report.Setting.Deadline / 100 // the estimator makes no smaller rise
			if (report.Setting.LT-inNs(c.Setting.LT)).Abs() > ignored || report.Status.Proved != proved {
				t.Errorf("seed %d, spec %q: began with %+v, want l_t %g ms", seed, spec, report, c.Setting.LT)
			}
		}
		deadline := c.Plant.ShortestDeadline()
		c.Setting.LT = min(c.Setting.LT+deadline/5, deadline)
		later := tableOf(c.Plant, c.Setting, specOf(c.Plant, false))
		if outcomes, _ := serve(t, later, c.Plant, c.Packets); misses(c, outcomes) {
			missedLater++
		}
	}
	t.Logf("%d cases; %d of them miss with an l_t that is a fifth of the deadline longer", ran, missedLater)
	if ran < int(*cases/2) || missedLater < ran/4 {
		t.Error("the cases are too few or too easy to show a fault")
	}
}
