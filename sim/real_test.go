package sim_test

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ltune/ltune/sim"
)

// withGroups gives a plant groups named g0, g1 and so on, from "name=value" pairs. They send events only if told to.
func withGroups(t testing.TB, p sim.Plant, groups ...string) sim.Plant {
	t.Helper()
	for i, pairs := range groups {
		name := fmt.Sprint("g", i)
		p.Groups = append(p.Groups, p.NewGroup(name))
		for pair := range strings.FieldsSeq("ed_rate=0 " + pairs) {
			p = with(t, p, name+"."+pair)
		}
	}
	return p
}

// The values come from a plain event loop in C that shares no code with ltune, at 400 replications.
func TestReferenceValuesOfRealPlants(t *testing.T) {
	holdToReference(t, "testdata/real_plants.csv", 28)
}

// In the row with three groups of updates, ties decide the misses, and that loop's floating point breaks some of them.
// So those shares come from a run in which every time is 20 times as long, and a whole number.
func TestReferenceValuesOfDevices(t *testing.T) { holdToReference(t, "testdata/devices.csv", 30) }

func holdToReference(t *testing.T, path string, cases int) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil || len(rows) != 1+cases {
		t.Fatalf("read %d rows: %v", len(rows), err)
	}
	number := func(text string) float64 {
		v, _ := strconv.ParseFloat(text, 64) // an empty cell is 0
		return v
	}
	for _, row := range rows[1:] {
		t.Run(strings.Join(row[:5], ","), func(t *testing.T) {
			p := withGroups(t, plant(t, strings.Fields(row[0])...), strings.FieldsFunc(row[1], func(r rune) bool { return r == ';' })...)
			got := simulate(t, p, sim.Setting{Policy: sim.Policy(row[2]), LT: number(row[3]), LE: number(row[4])}, sim.Options{Seed: 1, Reps: 64, Horizon: 40_000})
			combined := math.Hypot(got.VStderr, number(row[6]))
			t.Logf("%.1f standard errors", math.Abs(got.V-number(row[5]))/combined)
			near(t, "V", got.V, number(row[5]), 4*combined+0.0005)
			near(t, "U_pu", got.UPU, number(row[7]), 4.5*got.UPUStderr+0.0005)
			near(t, "U_ed", got.UED, number(row[8]), 4.5*got.UEDStderr+0.0005)
			misses, worst := maps.Collect(got.Groups.All()), 0.0
			for i, want := range strings.Fields(row[9]) {
				if share, grouped := misses[fmt.Sprint("g", i)]; grouped {
					near(t, "a group's misses", share.Value, number(want), 4.5*share.Stderr+0.0005)
				}
				worst = max(worst, number(want))
			}
			near(t, "misses", got.Miss.Value, worst, 4.5*got.Miss.Stderr+0.0005)
			if len(row) > 10 {
				var late []sim.Share
				for _, share := range got.LateGroups.All() {
					late = append(late, share)
				}
				if late == nil {
					late = append(late, got.Late)
				}
				for i, want := range strings.Fields(row[10]) {
					near(t, "a class's late share", late[i].Value, number(want), 4.5*late[i].Stderr+0.0005)
				}
			}
		})
	}
}

// Events that come at once in geometric bursts have an exponential latency, with the rate (μ - λ) / ed_burst.
func TestBurstsHaveTheirClosedForm(t *testing.T) {
	got := simulate(t, plant(t, "ed_rate=0.004", "ed_burst=4"), sim.Setting{Policy: sim.EDPriority}, sim.Options{Seed: 1, Reps: 64})
	near(t, "U_ed", got.UED, 0.7748, 4*got.UEDStderr)
	near(t, "late", got.Late.Value, math.Exp(-20*(0.5-0.2)/4), 4*got.Late.Stderr)
}

// Cobham: with Poisson arrivals and no preemption, the first class waits R/(1-ρ₁) and
// the second R/((1-ρ₁)(1-ρ₁-ρ₂)), where R is the sum of λ·E[S²]/2.
func TestMeanWaitsFollowCobham(t *testing.T) {
	rates, services := [2]float64{0.3, 0.15}, [2]float64{1, 2} // updates take a fixed time, events an exponential one
	residual := rates[sim.PU]*1/2 + rates[sim.ED]*8/2
	random := rand.New(rand.NewPCG(1, 2))
	var packets []sim.Packet
	for class, rate := range rates {
		for time := 0.0; time < 6e5; time += random.ExpFloat64() / rate {
			packets = append(packets, sim.Packet{Class: sim.Class(class), Arrival: time, Work: []float64{1, 2*random.ExpFloat64() + 1e-6}[class]})
		}
	}
	for policy, first := range map[sim.Policy]sim.Class{sim.PUPriority: sim.PU, sim.EDPriority: sim.ED} {
		outcomes, err := sim.Trace(plant(t, "preempt=false", "drop=false"), sim.Setting{Policy: policy}, packets)
		if err != nil {
			t.Fatal(err)
		}
		var waits, counts [2]float64
		for i, p := range packets {
			waits[p.Class], counts[p.Class] = waits[p.Class]+outcomes[i].End-p.Arrival-p.Work, counts[p.Class]+1
		}
		wait := residual / (1 - rates[first]*services[first])
		near(t, string(policy)+": the first class's wait", waits[first]/counts[first], wait, 0.03*wait)
		near(t, string(policy)+": the second's", waits[1-first]/counts[1-first], wait/(1-0.6), 0.04*wait/(1-0.6))
	}
}

func TestRealServersWorkedByHand(t *testing.T) {
	threshold := func(lt float64) sim.Setting { return sim.Setting{Policy: sim.Threshold, LT: lt} }
	deferring := sim.Setting{Policy: sim.Defer, LT: 0, LE: 2}
	slow := func(arrival, work float64) sim.Packet { return sim.Packet{Arrival: arrival, Work: work, Group: 1} }
	deferred := func(outcomes []sim.Outcome, indices ...int) []sim.Outcome {
		for _, i := range indices {
			outcomes[i].Deferred = true
		}
		return outcomes
	}
	type packets = []sim.Packet
	// Group 0 has a deadline of 6 ms, and group 1 of 12 ms. A fragment of 200 bits takes 2 ms.
	for name, c := range map[string]struct {
		server  string
		setting sim.Setting
		packets packets
		want    []sim.Outcome
	}{
		"an event runs to its end":             {"preempt=false", threshold(0), packets{ed(0, 5), pu(1, 1)}, ends(5, 6)},
		"an update in service ends late":       {"preempt=false", threshold(0), packets{ed(0, 5), pu(1, 4), pu(1, 1)}, ends(5, 9, -7)},
		"events wait for an update too":        {"preempt=false", sim.Setting{Policy: sim.EDPriority}, packets{pu(0, 3), ed(1, 1), pu(0, 1)}, ends(3, 4, 5)},
		"an event in service is not deferred":  {"preempt=false", deferring, packets{ed(0, 5), ed(1, 1), ed(4, 1)}, deferred(ends(5, 7, 6), 1)},
		"a deferred event holds the server":    {"preempt=false", deferring, packets{pu(0, 3), ed(0, 4), pu(4, 1)}, deferred(ends(3, 7, 8), 1)},
		"the server chooses between fragments": {"fragment=200", threshold(2), packets{ed(0, 5), pu(1, 1)}, ends(6, 5)},
		"promotion at the end of a fragment":   {"fragment=200", threshold(1), packets{ed(0, 5), pu(1, 3)}, ends(8, 5)},
		"fcfs finishes the event":              {"fragment=200", sim.Setting{Policy: sim.FCFS}, packets{ed(0, 5), pu(1, 1)}, ends(5, 6)},
		"each interruption costs":              {"resume_cost=0.5", threshold(0), packets{ed(0, 5), pu(1, 1), pu(2, 1), pu(4, 1)}, ends(9, 2, 3, 5)},
		"and so does one between fragments":    {"fragment=200 resume_cost=1", threshold(0), packets{ed(0, 5), pu(1, 1)}, ends(7, 3)},
		"an interrupted update pays too":       {"resume_cost=1", sim.Setting{Policy: sim.EDPriority}, packets{pu(0, 2), ed(1, 1)}, ends(4, 2)},
		"promotion at a share of the deadline": {"", threshold(3), packets{ed(0, 9), slow(0, 1)}, ends(10, 7)},
		"one promoted update takes all along":  {"", threshold(3), packets{ed(0, 9), slow(0, 1), pu(5, 1)}, ends(11, 8, 7)},
		"the earliest due goes first":          {"", threshold(0), packets{slow(0, 2), slow(0, 1), pu(1, 1)}, ends(2, 4, 3)},
		"equally due, the earlier goes first":  {"", threshold(0), packets{slow(0, 7), slow(0, 1), pu(6, 1)}, ends(7, 8, 9)},
		"fcfs goes by arrival":                 {"", sim.Setting{Policy: sim.FCFS}, packets{slow(0, 2), slow(0, 1), pu(1, 1)}, ends(2, 3, 4)},
		"each is dropped at its own deadline":  {"", sim.Setting{Policy: sim.EDPriority}, packets{ed(0, 20), slow(0, 1), pu(1, 1)}, ends(20, -12, -7)},
	} {
		p := withGroups(t, plant(t, strings.Fields(c.server)...), "deadline=6", "period=12 deadline=period")
		if got, err := sim.Trace(p, c.setting, c.packets); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%s:\n got %v, %v\nwant %v", name, got, err, c.want)
		}
	}
}

// Nobody waits at a load of exactly 1, unless the rounding of the service time adds up.
func TestRoundingToTicksDoesNotAddUp(t *testing.T) {
	for _, sensors := range []string{"3", "7", "13", "1009"} {
		p := plant(t, "service=fixed", "ed_rate=0", "pu_size=1", "period=1", "deadline=0.5", "phase=staggered", "sensors="+sensors, "service_rate="+sensors)
		if got := simulate(t, p, sim.Setting{Policy: sim.Threshold}, sim.Options{Reps: 2, Horizon: 20_000 / float64(1+p.Sensors/100)}); got.V != 1 {
			t.Errorf("%s sensors: V is %v", sensors, got.V)
		}
	}
	// The seventh of seven ends exactly at the deadline, and so is late.
	p := plant(t, "service=fixed", "ed_rate=0", "pu_size=1", "period=2", "deadline=1", "sensors=7", "service_rate=7")
	near(t, "V", simulate(t, p, sim.Setting{Policy: sim.Threshold}, sim.Options{Reps: 2, Horizon: 100, Warmup: 2}).V, 6.0/7, 1e-12)
}

func TestShareIntervalsCoverClusteredMisses(t *testing.T) {
	p, setting := sim.DefaultPlant(), sim.Setting{Policy: sim.Threshold, LT: 2.8}
	truth := simulate(t, p, setting, sim.Options{Seed: 1000, Reps: 1024}).Miss.Value
	const trials = 400
	covered, naive := 0, 0
	for seed := range uint64(trials) {
		got := simulate(t, p, setting, sim.Options{Seed: seed, Horizon: 4000})
		if got.Miss.Low <= truth && truth <= got.Miss.High {
			covered++
		}
		if updates := 32 * 4000.0; math.Abs(got.Miss.Value-truth) <= 1.96*math.Sqrt(truth/updates) {
			naive++
		}
	}
	if covered < trials*93/100 || naive > trials*85/100 {
		t.Errorf("of %d intervals around %v, %d cover it, and %d that take misses for independent", trials, truth, covered, naive)
	}
}
