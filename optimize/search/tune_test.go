package search_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

var regretPoints = flag.Int("regret-points", 20, "random points at which the search is held against a dense sweep")

var deferRealPlants = flag.Bool("defer-real-plants", false, "hold defer against the sweep on the plants that the paper lacks, which takes several seconds each")

func plantWith(change func(*sim.Plant)) sim.Plant {
	p := sim.DefaultPlant()
	change(&p)
	return p
}

func mustTune(t testing.TB, p sim.Plant, o search.Options) search.Result {
	t.Helper()
	result, err := search.Tune(context.Background(), p, o)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// randomPlant draws a plant with a load between the two given.
func randomPlant(r *rand.Rand, lightest, heaviest float64) sim.Plant {
	p := sim.DefaultPlant()
	p.Sensors = 10 + r.IntN(71)
	p.PUSize = []float64{5, 10, 15, 25, 60}[r.IntN(5)]
	p.Phase = []sim.Phase{sim.Sync, sim.Sync, sim.Staggered, sim.Random}[r.IntN(4)]
	p.Service = []sim.Service{sim.Exponential, sim.Exponential, sim.Exponential, sim.Fixed}[r.IntN(4)]
	p.Drop = r.IntN(4) > 0
	p.EDRolloff = []float64{0.2, 1, 1, 5}[r.IntN(4)]
	p.EDInflection = []float64{8, 20, 20, 40}[r.IntN(4)]
	p.EDRate = 0
	if room := lightest + (heaviest-lightest)*r.Float64() - p.Load(); room > 0.05 {
		p.EDRate = room * p.ServiceRate / p.EDSize / float64(p.Sensors)
		return p
	}
	return randomPlant(r, lightest, heaviest)
}

// sweepRegret judges a setting on other seeds than the search's: all of a dense
// grid runs briefly, its best run longer, and the best of those is measured against the setting afresh.
func sweepRegret(t *testing.T, p sim.Plant, grid []sim.Setting, chosen sim.Setting) (regret float64, best sim.Setting) {
	t.Helper()
	for stage, c := range []struct{ reps, keep int }{{4, 16}, {24, 4}, {96, 1}} {
		estimates, err := sim.Sweep(t.Context(), p, grid, sim.Options{Seed: 1000 + uint64(stage), Reps: c.reps})
		if err != nil {
			t.Fatal(err)
		}
		v := map[sim.Setting]float64{}
		for i, setting := range grid {
			v[setting] = estimates[i].V
		}
		grid = slices.SortedStableFunc(slices.Values(grid), func(a, b sim.Setting) int { return int(math.Copysign(1, v[b]-v[a])) })[:c.keep]
	}
	estimates, err := sim.Sweep(t.Context(), p, []sim.Setting{grid[0], chosen}, sim.Options{Seed: 2000, Reps: 256})
	if err != nil {
		t.Fatal(err)
	}
	return estimates[0].V - estimates[1].V, grid[0]
}

// regrets returns, in ascending order, the search's regret at random plants.
func regrets(t *testing.T, policy sim.Policy, points int, anyPlant func(*rand.Rand) sim.Plant, grid func(sim.Plant) []sim.Setting) []float64 {
	r := rand.New(rand.NewPCG(3, 4))
	var all []float64
	runs := 0
	for range points {
		p := anyPlant(r)
		result := mustTune(t, p, search.Options{Policy: policy, Seed: 1})
		regret, best := sweepRegret(t, p, grid(p), result.Setting)
		if regret > 0.0007 {
			t.Logf("regret %.4f: %v, V %.4f, for %v at load %.2f, %v", regret, result.Setting, result.V, best, p.Load(), slices.DeleteFunc(p.Values(), param.Value.Implied))
		}
		all, runs = append(all, regret), runs+result.Runs
	}
	slices.Sort(all)
	t.Logf("%d points: median %.5f, p95 %.5f, worst %.5f; %d runs a point", points, all[points/2], all[(points*95+99)/100-1], all[points-1], runs/points)
	return all
}

func thresholds(p sim.Plant) (grid []sim.Setting) {
	for i := range 101 {
		grid = append(grid, sim.Setting{Policy: sim.Threshold, LT: p.ShortestDeadline() * (float64(i) / 100)})
	}
	return grid
}

func TestThresholdRegret(t *testing.T) {
	for name, anyPlant := range map[string]func(*rand.Rand) sim.Plant{
		"paper": func(r *rand.Rand) sim.Plant { return randomPlant(r, 0.1, 1.3) },
		"real":  func(r *rand.Rand) sim.Plant { return randomRealPlant(r, 1.1) },
	} {
		t.Run(name, func(t *testing.T) {
			all := regrets(t, sim.Threshold, *regretPoints, anyPlant, thresholds)
			if p95, worst := all[(len(all)*95+99)/100-1], all[len(all)-1]; p95 > 0.001 || worst > 0.003 {
				t.Errorf("regret is %.4f at the 95th percentile and %.4f at worst; want at most 0.001 and 0.003", p95, worst)
			}
		})
	}
}

// randomDevice is a plant on a device that queues, scans or is slower than stated.
func randomDevice(r *rand.Rand) sim.Plant {
	p := randomPlant(r, 0.1, 0.95)
	p.NoPreempt, p.Margin = true, []float64{0, 0.1}[r.IntN(2)]
	if p.TxQueue = 1 + r.IntN(3); r.IntN(3) == 0 {
		p.TxQueue, p.Scan = 4, 0.25
	}
	return p
}

func TestPacedRegret(t *testing.T) {
	anyPlant := func(r *rand.Rand) sim.Plant {
		if r.IntN(2) == 0 {
			return randomDevice(r)
		}
		return randomPlant(r, 0.1, 1.1)
	}
	all := regrets(t, sim.Paced, *regretPoints/2, anyPlant, func(p sim.Plant) []sim.Setting {
		grid := thresholds(p)
		for i := range grid {
			grid[i].Policy = sim.Paced
		}
		return grid
	})
	if worst := all[len(all)-1]; worst > 0.003 {
		t.Errorf("regret is %.4f at worst; want at most 0.003", worst)
	}
}

// randomRealPlant has at least one of the things that the paper's plant lacks.
func randomRealPlant(r *rand.Rand, heaviest float64) sim.Plant {
	p := randomPlant(r, 0.1, heaviest)
	kind := 1 + r.IntN(19)
	switch kind % 5 {
	case 1:
		p.NoPreempt = true
	case 2:
		p.Fragment = []float64{32, 64, 150}[r.IntN(3)]
	case 3:
		p.ResumeCost = []float64{0.05, 0.5}[r.IntN(2)]
	case 4:
		p.Fragment, p.ResumeCost = 64, 0.1
	}
	if kind/5%2 == 1 {
		p.EDBurst, p.EDBurstGap = []float64{2, 5, 10}[r.IntN(3)], []float64{0, 0.2, 1}[r.IntN(3)]
	}
	if kind >= 10 {
		// A quarter of the updates' load moves to a faster group with a deadline of its own.
		fast, slow := p.NewGroup("fast"), p.NewGroup("slow")
		fast.Sensors, fast.Period, fast.Deadline, fast.EDRate = max(p.Sensors/20, 1), 10, []float64{3, 5, param.OwnPeriod}[r.IntN(3)], 0
		slow.Deadline, slow.PUSize, slow.Phase = []float64{20, param.OwnPeriod}[r.IntN(2)], 0.75*p.PUSize, sim.Phase(r.IntN(3))
		p.Groups = []sim.Group{fast, slow}
	}
	return p
}

func TestDeferRegret(t *testing.T) {
	anyPlant := func(r *rand.Rand) sim.Plant {
		if *deferRealPlants {
			return randomRealPlant(r, 1.3)
		}
		return randomPlant(r, 0.1, 1.6)
	}
	all := regrets(t, sim.Defer, *regretPoints/4, anyPlant, func(p sim.Plant) (grid []sim.Setting) {
		for i := range 21 {
			for j := 1; j <= 24; j++ {
				grid = append(grid, sim.Setting{Policy: sim.Defer, LT: p.ShortestDeadline() * (float64(i) / 20), LE: p.EDInflection * float64(j) / 16})
			}
		}
		return grid
	})
	if worst := all[len(all)-1]; worst > 0.002 {
		t.Errorf("regret is %.4f at worst; want at most 0.002", worst)
	}
}

func TestKnownPeaks(t *testing.T) {
	for name, c := range map[string]struct {
		plant        sim.Plant
		low, high, v float64
		status       param.Status
	}{
		"defaults":            {sim.DefaultPlant(), 2.5, 4.1, 0.8845, param.OK},
		"past saturation":     {plantWith(func(p *sim.Plant) { p.Sensors = 70 }), 8, 9.6, 0.044, param.Overloaded},
		"beside zeros":        {plantWith(func(p *sim.Plant) { p.PUSize, p.Phase = 100, sim.Staggered }), 9.9, 10, 0.30, param.Overloaded},
		"flat, without event": {plantWith(func(p *sim.Plant) { p.EDRate = 0 }), 0, 0, 1, param.OK},
		// 50 updates of 0.1 ms must start before 5 ms, or the last is late.
		"edge of a cliff": {plantWith(func(p *sim.Plant) { p.Service = sim.Fixed }), 4.2, 4.9999, 0.9868, param.OK},
		// Promoted updates of 0.25 ms are all late from l_t = 9.75 on, and V climbs until then.
		"tip of a tooth": {plantWith(func(p *sim.Plant) {
			p.Sensors, p.EDRate, p.PUSize, p.Phase, p.Service, p.EDInflection = 35, 0.011587, 25, sim.Random, sim.Fixed, 40
		}), 9.7, 9.7499, 0.59, param.OK},
		"hopeless": {plantWith(func(p *sim.Plant) { p.PUSize, p.Drop = 100, false }), 0, 10, 0, param.Infeasible},
	} {
		got := mustTune(t, c.plant, search.Options{Seed: 1})
		if got.Setting.LT < c.low || got.Setting.LT > c.high || got.Status != c.status || math.Abs(got.V-c.v) > 4*got.VStderr+0.005 {
			t.Errorf("%s: l_t %v, V %.4f, %v; want %v to %v, V %v, %v", name, got.Setting.LT, got.V, got.Status, c.low, c.high, c.v, c.status)
		}
	}
}

func TestResultIsReproducible(t *testing.T) {
	for _, policy := range []sim.Policy{sim.Threshold, sim.Defer} {
		o := search.Options{Policy: policy, Seed: 5, Workers: 1, Horizon: 2000}
		want := mustTune(t, sim.DefaultPlant(), o)
		simulated, err := sim.Simulate(t.Context(), sim.DefaultPlant(), want.Setting, o.Sim())
		if err != nil || simulated.Estimate != want.Estimate {
			t.Errorf("%s: simulating the setting gives %+v, %v; want %+v", policy, simulated.Estimate, err, want.Estimate)
		}
		o.Workers = 3
		t.Run("portable", func(t *testing.T) {
			t.Setenv("LTUNE_KERNEL", "portable")
			if got := mustTune(t, sim.DefaultPlant(), o); got != want {
				t.Errorf("%s: got %+v, want %+v", policy, got, want)
			}
		})
	}
}

func TestGainIsFarMorePreciseThanV(t *testing.T) {
	result, gain, err := search.TuneWithGain(t.Context(), sim.DefaultPlant(), search.Options{Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	if math.Abs(gain.V-0.0044) > 0.001 || gain.Stderr <= 0 || gain.Stderr > result.VStderr/5 {
		t.Errorf("gain %+v beside a standard error of V of %v; want about 0.0044", gain, result.VStderr)
	}
}

func TestPrecisionSetsTheEffort(t *testing.T) {
	p := plantWith(func(p *sim.Plant) { p.Sensors = 60 })
	rough, fine := mustTune(t, p, search.Options{Precision: 0.01}), mustTune(t, p, search.Options{Precision: 0.0002})
	if rough.Runs*2 > fine.Runs {
		t.Errorf("%d runs at a precision of 0.01, %d at 0.0002", rough.Runs, fine.Runs)
	}
}

func TestTuneRefusesAndCancels(t *testing.T) {
	for _, o := range []search.Options{{Policy: sim.FCFS}, {Precision: math.NaN()}, {Reps: -1}, {Horizon: 1e10}} {
		if _, err := search.Tune(t.Context(), sim.DefaultPlant(), o); !errors.Is(err, param.ErrInvalid) {
			t.Errorf("%+v: got %v", o, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := search.Tune(ctx, sim.DefaultPlant(), search.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// BenchmarkTune times one point on one core, with the gain that the command prints and as a table's node.
func BenchmarkTune(b *testing.B) {
	b.Run("command", func(b *testing.B) {
		for seed := uint64(1); b.Loop(); seed++ {
			if _, _, err := search.TuneWithGain(b.Context(), sim.DefaultPlant(), search.Options{Seed: seed, Workers: 1}); err != nil {
				b.Fatal(err)
			}
		}
	})
	grouped := plantWith(func(p *sim.Plant) {
		for i, period := range []float64{20, 32, 50, 100, 250} {
			g := p.NewGroup(fmt.Sprint("g", i))
			g.Sensors, g.Period, g.Jitter, g.Phase, g.EDRate = 10, period, float64(i%3), sim.Phase(i%3), 0.005
			p.Groups = append(p.Groups, g)
		}
	})
	groupedFixed := grouped
	groupedFixed.Service = sim.Fixed
	for name, p := range map[string]sim.Plant{"groups": grouped, "groups-fixed": groupedFixed, "lognormal": plantWith(func(p *sim.Plant) { p.Service = sim.Lognormal })} {
		b.Run("node/"+name, func(b *testing.B) {
			for seed := uint64(1); b.Loop(); seed++ {
				mustTune(b, p, search.Options{Seed: seed, Workers: 1})
			}
		})
	}
	for _, sensors := range []int{20, 50, 60, 70} {
		for _, policy := range []sim.Policy{sim.Threshold, sim.Defer} {
			b.Run(fmt.Sprintf("node/%d-sensors/%s", sensors, policy), func(b *testing.B) {
				runs := 0
				for seed := uint64(1); b.Loop(); seed++ {
					runs += mustTune(b, plantWith(func(p *sim.Plant) { p.Sensors = sensors }), search.Options{Policy: policy, Seed: seed, Workers: 1}).Runs
				}
				b.ReportMetric(float64(runs)/float64(b.N), "runs/op")
			})
		}
	}
}

// Fifteen events in a replication make V so noisy that no gap can be ruled out.
func TestNoiseDoesNotMakeTheSearchEndless(t *testing.T) {
	for sensors := 5; sensors <= 60; sensors += 5 {
		p := plantWith(func(p *sim.Plant) { p.Sensors, p.EDRate, p.EDInflection, p.PUSize = sensors, 0.003, 8, 30 })
		if got := mustTune(t, p, search.Options{Policy: sim.Defer, Seed: uint64(sensors), Horizon: 1000}); got.Runs > 20_000 {
			t.Errorf("%d sensors: %d runs", sensors, got.Runs)
		}
	}
}
