package search_test

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/recording"
)

// nearTheBound is the share of a bound that an answer must reach where V is steep.
const nearTheBound = 0.94

// For the search under a bound.
var (
	plantSeed = flag.Uint64("plant-seed", 5, "draws other plants")
	onlyPlant = flag.Int("only-plant", -1, "the number of the one plant to try")
)

func mustSweep(t *testing.T, p sim.Plant, settings []sim.Setting, seed uint64, reps int) []sim.Estimate {
	t.Helper()
	estimates, err := sim.Sweep(t.Context(), p, settings, sim.Options{Seed: seed, Reps: reps})
	if err != nil {
		t.Fatal(err)
	}
	return estimates
}

// bestWithin sweeps on other seeds than the search's: all of l_t briefly, and then finely around the best that keeps the bound.
func bestWithin(t *testing.T, p sim.Plant, chosen sim.Setting, bound float64) (best sim.Setting, found bool) {
	pick := func(grid []sim.Setting, seed uint64, reps int) {
		top := -1.0
		for i, e := range mustSweep(t, p, grid, seed, reps) {
			if e.Miss.Value <= bound && e.V > top {
				best, top, found = grid[i], e.V, true
			}
		}
	}
	grid := thresholds(p)
	for i := range grid {
		grid[i].Policy, grid[i].LE = chosen.Policy, chosen.LE
	}
	if pick(grid, 1000, 8); !found {
		return best, false
	}
	var near []sim.Setting
	for i := -8.0; i < 8; i++ {
		near = append(near, sim.Setting{Policy: chosen.Policy, LT: min(max(best.LT+i*p.ShortestDeadline()/200, 0), p.ShortestDeadline()), LE: chosen.LE})
	}
	found = false
	pick(near, 1001, 128)
	return best, found
}

// bestTrulyWithin takes a long look at the settings from the chosen one to a rival that may owe its place to luck.
// The best of a sweep is the luckiest at the edge, so it often misses more than the bound, and is then no yardstick.
func bestTrulyWithin(t *testing.T, p sim.Plant, chosen, rival sim.Setting, bound float64) sim.Setting {
	const steps, reps = 8, 2048
	var between []sim.Setting
	for i := range steps {
		s := rival
		s.LT += (chosen.LT - rival.LT) * float64(i) / steps
		between = append(between, s)
	}
	best, top := chosen, -1.0
	for i, e := range mustSweep(t, p, between, 1002, reps) {
		if e.Miss.Value <= bound && e.V > top {
			best, top = between[i], e.V
		}
	}
	return best
}

func TestTuningUnderABound(t *testing.T) {
	const mostRegret = 0.002
	r := rand.New(rand.NewPCG(*plantSeed, 6))
	points, runs, unmet, above, farAbove, worstRatio, worstRegret := *regretPoints/2, 0, 0, 0, 0, 0.0, 0.0
	for i := range points {
		p, o := randomPlant(r, 0.1, 1.05), search.Options{Seed: 1, MaxMiss: []float64{0.01, 0.001, 0.001}[i%3]}
		if i%2 == 1 {
			p = randomRealPlant(r, 1)
		} else if i%10 == 4 {
			o.Policy = sim.Defer
		}
		if *onlyPlant >= 0 && i != *onlyPlant {
			continue
		}
		got := mustTune(t, p, o)
		best, keepable := bestWithin(t, p, got.Setting, o.MaxMiss)
		pair := mustSweep(t, p, []sim.Setting{got.Setting, cmp.Or(best, got.Setting)}, 2000, 256)
		if got.Status != param.Unmet && pair[1].V-pair[0].V > 0.001 && pair[1].Miss.High > o.MaxMiss {
			rival := best
			best = bestTrulyWithin(t, p, got.Setting, rival, o.MaxMiss)
			t.Logf("plant %d: %v leads by %.4f at %.2f of the bound; a long look gives %v",
				i, rival, pair[1].V-pair[0].V, pair[1].Miss.Value/o.MaxMiss, best)
			pair = mustSweep(t, p, []sim.Setting{got.Setting, best}, 2000, 256)
		}
		ratio, regret := pair[0].Miss.Value/o.MaxMiss, pair[1].V-pair[0].V
		if runs += got.Runs; got.Status == param.Unmet {
			// Just within the bound, a setting may be impossible to confirm.
			if unmet++; keepable && pair[1].Miss.Value < 0.8*o.MaxMiss {
				t.Errorf("plant %d is unmet, but %v misses %v", i, best, pair[1].Miss)
			}
			continue
		}
		if pair[0].Miss.Low > o.MaxMiss {
			above++
		}
		if ratio > 1.25 {
			farAbove++
		}
		if worstRatio, worstRegret = max(worstRatio, ratio), max(worstRegret, regret); ratio > 1.1 || regret > 0.0015 {
			t.Logf("plant %d: %v misses %.2f of the bound, and loses %.4f to %v (%.2f) at load %.2f, %v", i, got.Setting, ratio, regret, best, pair[1].Miss.Value/o.MaxMiss,
				p.Load(), slices.DeleteFunc(p.Values(), param.Value.Implied))
		}
	}
	t.Logf("%d plants, %d unmet, %d clearly above the bound and %d above 1.25 times it; at worst %.2f times it, and a regret of %.4f; %d runs each", points, unmet, above, farAbove, worstRatio, worstRegret, runs/points)
	if above > points/40 || farAbove > points/100 || worstRegret > mostRegret {
		t.Error("want at most 2.5% clearly above the bound, 1% above 1.25 times it, and a regret of at most 0.002")
	}
}

// steepPlant has urgent events, and a V that leaves the updates out. So V climbs right through the edge of a bound.
func steepPlant(r *rand.Rand) sim.Plant {
	p := sim.DefaultPlant()
	p.Sensors, p.PUWeight, p.EDWeight, p.EDInflection, p.EDSize = 40+r.IntN(30), 0, 4, 3+3*r.Float64(), 60
	p.Period, p.EDRate = 16+4*r.Float64(), (0.8+0.3*r.Float64())/float64(p.Sensors)
	return p
}

// Where V is steep, a setting may get 64,000 misses. In clusters of up to 50, that fixes their share to within
// 2·√(50/64,000), or 6%. So the answers must come that near to the bound, and stay below it, on other seeds.
func TestTheEdgeOfABoundWhereVIsSteep(t *testing.T) {
	const plants, bound = 24, 0.1
	r := rand.New(rand.NewPCG(77, 78))
	above, reached := 0, 0.0
	for i := range plants {
		p, o := steepPlant(r), search.Options{Seed: uint64(i), MaxMiss: bound, Horizon: 100, Warmup: 50}
		got := mustTune(t, p, o)
		o.Seed, o.Reps = 3000, 16_000
		truth, err := sim.Simulate(t.Context(), p, got.Setting, o.Sim())
		if err != nil || got.Verdict != search.Kept {
			t.Fatalf("plant %d: verdict %v, %v", i, got.Verdict, err)
		}
		if reached += truth.Miss.Value / bound / plants; truth.Miss.Low > bound {
			above++
		}
	}
	t.Logf("%d of %d plants are above the bound; on average they reach %.3f of it", above, plants, reached)
	if above > 1 || !(reached >= nearTheBound) {
		t.Error("want at most one plant above the bound, and at least 0.94 of it on average")
	}
}

// Every packet takes 0.52 ms, so V rises in a step at each multiple of that. Here the step at 15.08 ms breaks the bound,
// and the one before it loses 0.009. Closing in on it with candidates that each confirm the bound takes 5,000 runs.
func TestAStepInVIsFoundOnFewReplications(t *testing.T) {
	p := plantWith(func(p *sim.Plant) {
		p.Sensors, p.EDRate, p.Deadline, p.EDInflection, p.EDRolloff = 68, 0.0045, 40, 3, 2
		p.ServiceRate, p.PUSize, p.EDSize, p.Service, p.NoPreempt = 250, 130, 130, sim.Fixed, true
	})
	got := mustTune(t, p, search.Options{Seed: 1, MaxMiss: 0.001})
	if got.Verdict != search.Kept || got.Setting.LT <= 14.56 || got.Setting.LT > 15.08 || got.Runs > 2500 {
		t.Errorf("got %v with the verdict %v, after %d runs", got.Setting, got.Verdict, got.Runs)
	}
}

// Of 100 updates none is missed, which cannot confirm a bound of 0.1%.
func TestCapacityRefusesABoundThatItCannotConfirm(t *testing.T) {
	builder, _ := recording.NewBuilder([]recording.Stream{{Group: "a"}})
	for i := range int64(100) {
		if err := builder.Add(i*1e7, 0, 10); err != nil {
			t.Fatal(err)
		}
	}
	p := sim.DefaultPlant()
	p.Groups = []sim.Group{{Name: "a", Sensors: 1, Period: 10, PUSize: 10, EDSize: 10}}
	p.Recording, _ = recording.Decode(string(builder.File()))
	_, err := search.FindCapacity(t.Context(), p, "sensor_scale", search.Demands{}, search.Options{MaxMiss: 0.001})
	if !errors.Is(err, param.ErrInvalid) || !errors.Is(err, search.ErrTooShort) || !strings.Contains(err.Error(), "recording is too short to confirm") {
		t.Errorf("got %v", err)
	}
	unmeasured := search.Result{Status: param.Unmeasured, Settled: true}.Warnings(p, search.Options{}, nil)
	if len(unmeasured) != 1 || strings.Contains(unmeasured[0], "horizon") {
		t.Errorf("a recording has no horizon, but the advice is %q", unmeasured)
	}
	p.Sensors = 70
	if warnings, _ := search.Forecast(p, search.Options{}, nil); !strings.Contains(fmt.Sprint(warnings), "70 sensors have no effect") {
		t.Errorf("a plant with groups ignores Sensors, but the warnings are %q", warnings)
	}
}

// The recorded batch of 6 ms is proved to fit 12.4 ms. Two of them and an event of 0.5 ms are not, though they
// seldom meet, and 3 s cannot confirm this bound.
func TestCapacityOnAShortRecordingEndsWithTheProof(t *testing.T) {
	p, o := recordedPlant(t, 1, 3, 2), search.Options{Policy: sim.PUPriority, MaxMiss: 0.001}
	p.Deadline = 12.4
	got, err := search.FindCapacity(t.Context(), p, "sensor_scale", search.Demands{}, o)
	if err != nil || got.Last == nil || got.Last.Value != 1 || !got.Last.Proved {
		t.Fatalf("got %+v, %v", got.Last, err)
	}
	if warnings := fmt.Sprint(got.Warnings(search.Demands{}, o, nil)); !strings.Contains(warnings, "may take more") {
		t.Errorf("the warnings are %s", warnings)
	}
}

// Two updates of 1 ms in a period of 100 ms fit a deadline of 1.5 ms unless their phases are within 0.5 ms. That is 1% of
// the draws, and then one of them is missed in every period: 0.5% in all, which a few long replications seldom show.
func TestUnluckyPhasesCountAgainstABound(t *testing.T) {
	p := plantWith(func(p *sim.Plant) {
		p.Sensors, p.Phase, p.Service, p.EDRate, p.PUSize, p.Period, p.Deadline = 2, sim.Random, sim.Fixed, 0, 100, 100, 1.5
	})
	for seed := range uint64(10) {
		if got := mustTune(t, p, search.Options{Seed: seed, MaxMiss: 0.001}); got.Verdict != search.Broken {
			t.Errorf("seed %d: verdict %v, with %+v missed", seed, got.Verdict, got.Miss)
		}
		got, err := search.Evaluate(t.Context(), p, sim.Setting{Policy: sim.FCFS}, search.Options{Seed: seed})
		if err != nil || got.Miss.High < 0.005 {
			t.Errorf("seed %d: the interval %+v leaves out 0.005 (%v)", seed, got.Miss, err)
		}
	}
	if got := mustTune(t, p, search.Options{MaxMiss: 0.01}); got.Verdict != search.Kept {
		t.Errorf("a bound of twice the share has the verdict %v, with %+v missed", got.Verdict, got.Miss)
	}
}

// 50 sensors need 3.689 / 50 / 10⁻⁶ = 73,780 draws, and 2·10⁹ packets are 27,108 for each: 19.3 s at 1.34 a ms, with the warm-up.
func TestTheHorizonAtWhichPhasesCanBeRuledOut(t *testing.T) {
	p := plantWith(func(p *sim.Plant) { p.Phase, p.Service = sim.Random, sim.Fixed })
	window, err := p.Window(sim.Options{})
	if got := search.LongestHorizon(p, window, search.Options{MaxMiss: 1e-6}); err != nil || math.Abs(got-19_266) > 1 {
		t.Errorf("got %v ms, %v", got, err)
	}
	if p.Sensors = 10; search.LongestHorizon(p, window, search.Options{MaxMiss: 1e-6}) != 0 {
		t.Error("368,900 draws fit the budget")
	}
	if p.Service = sim.Exponential; !math.IsInf(search.LongestHorizon(p, window, search.Options{MaxMiss: 1e-6}), 1) {
		t.Error("service times that vary limit the horizon")
	}
}

func TestABoundThatCannotBeKeptOrConfirmed(t *testing.T) {
	// Without preemption even l_t = 0 misses 2.3%.
	broken := mustTune(t, plantWith(func(p *sim.Plant) { p.NoPreempt = true }), search.Options{MaxMiss: 0.001})
	if broken.Status != param.Unmet || broken.Verdict != search.Broken || broken.Setting.LT != 0 || math.Abs(broken.Miss.Value-0.023) > 0.002 {
		t.Errorf("got %+v", broken)
	}
	// 65,536 replications of one period hold too few updates for this bound, though none is missed.
	open := mustTune(t, plantWith(func(p *sim.Plant) { p.Sensors, p.EDRate = 2, 0 }), search.Options{MaxMiss: 1e-6, Horizon: 50})
	if open.Status != param.Unmet || open.Verdict != search.Unconfirmed || open.Miss.Value != 0 {
		t.Errorf("got %+v", open)
	}
}

// Of updates of 1 ms that come together, five fit a deadline of 5.5 ms.
func TestCapacity(t *testing.T) {
	clockwork := plantWith(func(p *sim.Plant) { p.Service, p.EDRate, p.PUSize, p.Deadline = sim.Fixed, 0, 100, 5.5 })
	o := search.Options{Seed: 1, MaxMiss: 0.01}
	for _, c := range []struct {
		plant     sim.Plant
		along     string
		demands   search.Demands
		o         search.Options
		low, high float64
		limit     search.Limit
	}{
		{clockwork, "sensors", search.Demands{}, o, 5, 5, search.LimitMiss},
		{clockwork, "service_rate", search.Demands{}, o, 5000 / 5.5, 1.01 * 5000 / 5.5, search.LimitMiss},
		{clockwork, "sensors", search.Demands{MinV: 0.24}, search.Options{}, 20, 20, search.LimitV},
		{sim.DefaultPlant(), "sensors", search.Demands{}, o, 64, 64, search.LimitLoad},
		// Events that go first are late with the probability exp(-20 (0.5 - 50 ed_rate)).
		{sim.DefaultPlant(), "ed_rate", search.Demands{MaxLate: 0.05}, search.Options{Policy: sim.EDPriority}, 0.00685, 0.00701, search.LimitLate},
	} {
		got, err := search.FindCapacity(t.Context(), c.plant, c.along, c.demands, c.o)
		if err != nil || got.Last == nil || got.Last.Value < c.low || got.Last.Value > c.high || got.LimitedBy != c.limit {
			t.Errorf("along %s: got %+v by %s, %v; want %v to %v by %s", c.along, got.Last, got.LimitedBy, err, c.low, c.high, c.limit)
		}
	}
	hasty := plantWith(func(p *sim.Plant) { p.Sensors, p.EDInflection = 2, 0.01 })
	if got, err := search.FindCapacity(t.Context(), hasty, "sensor_scale", search.Demands{MaxLate: 0.05}, search.Options{}); err != nil || got.Last != nil || got.LimitedBy != search.LimitLate {
		t.Errorf("only a plant without sensors has no late events, but got %+v, %v", got.Last, err)
	}
	clockwork.Deadline = 0.5
	if got, err := search.FindCapacity(t.Context(), clockwork, "sensors", search.Demands{}, o); err != nil || got.Last != nil || got.LimitedBy != search.LimitMiss {
		t.Errorf("even one sensor is late, but got %+v, %v", got, err)
	}
}

// The 12,300 draws of the phases that this bound needs would be 6·10⁸ packets at the default horizon.
func TestRandomPhasesTakeShortRuns(t *testing.T) {
	var work sim.Progress
	p, o := gateway(), search.Options{Seed: 1, MaxMiss: 0.0001, Precision: 0.002}
	got, err := search.Tune(sim.WithProgress(t.Context(), &work), p, o)
	if packets, _ := work.Packets(); err != nil || got.Verdict != search.Kept || got.Proved || packets > 1e8 {
		t.Fatalf("verdict %v, proved %v, after %.2g packets: %v", got.Verdict, got.Proved, packets, err)
	}
	long, err := sim.Simulate(t.Context(), p, got.Setting, sim.Options{Seed: 2, Reps: 4096, Horizon: 4000, Warmup: 1000})
	if err != nil || long.Miss.Low > o.MaxMiss {
		t.Errorf("in long runs %v misses %+v, %v", got.Setting, long.Miss, err)
	}
}

// One sensor at a load of 0.6 stays one up to a scale of 1.49, and two overload the server.
func TestACapacityCountsWholeSensors(t *testing.T) {
	p := plantWith(func(p *sim.Plant) { p.Sensors, p.Period, p.PUSize, p.Service, p.EDRate = 1, 10, 600, sim.Fixed, 0 })
	for scale, full := range map[float64]bool{1: true, 3: false} {
		p.SensorScale = scale
		got, err := search.FindCapacity(t.Context(), p, "sensor_scale", search.Demands{}, search.Options{MaxMiss: 0.01, Horizon: 100})
		if err != nil || got.Last == nil || got.Last.Value != 1 || got.Full != full {
			t.Errorf("from a scale of %v: got %+v, %v", scale, got, err)
		}
	}
}
