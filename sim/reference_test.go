package sim_test

import (
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// with applies "name=value" pairs to a plant.
func with(t testing.TB, p sim.Plant, pairs ...string) sim.Plant {
	t.Helper()
	for _, pair := range pairs {
		name, text, _ := strings.Cut(pair, "=")
		def, err := param.Find(name)
		if err != nil {
			t.Fatal(err)
		}
		v, err := def.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		if p, err = p.With(param.Value{Name: name, Value: v}); err != nil {
			t.Fatal(err)
		}
	}
	return p
}

func plant(t testing.TB, pairs ...string) sim.Plant {
	t.Helper()
	return with(t, sim.DefaultPlant(), pairs...)
}

func simulate(t testing.TB, p sim.Plant, s sim.Setting, o sim.Options) sim.Result {
	t.Helper()
	result, err := sim.Simulate(t.Context(), p, s, o)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.6f, want %.6f ± %.6f", what, got, want, tolerance)
	}
}

// The reference values come from an independent C implementation of the model, at 1,000 replications.
func TestReferenceValues(t *testing.T) {
	file, err := os.Open("testdata/reference.csv")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil || len(rows) != 41 {
		t.Fatalf("read %d rows: %v", len(rows), err)
	}
	for _, row := range rows[1:] {
		t.Run(strings.Join(row[:8], ","), func(t *testing.T) {
			number := func(column int) float64 {
				v, _ := strconv.ParseFloat(row[column], 64) // an empty cell is 0
				return v
			}
			p := plant(t, "sensors="+row[0], "pu_size="+row[1], "phase="+row[2], "service="+row[3], "drop="+row[5])
			got := simulate(t, p, sim.Setting{Policy: sim.Policy(row[4]), LT: number(6), LE: number(7)}, sim.Options{Seed: 1, Reps: 128})
			near(t, "V", got.V, number(8), 4*math.Hypot(got.VStderr, number(9))+0.0005)
			near(t, "U_pu", got.UPU, number(10), 4.5*got.UPUStderr+0.0005)
			near(t, "U_ed", got.UED, number(11), 4.5*got.UEDStderr+0.0005)
		})
	}
}

func TestEventsAloneAreAnMM1Queue(t *testing.T) {
	p := sim.DefaultPlant()
	rate := p.ServiceRate/p.EDSize - p.Rate(sim.ED)
	want := quad.Fixed(func(l float64) float64 { return p.EDUtility(l) * rate * math.Exp(-rate*l) }, 0, 60, 200, nil, 0)
	near(t, "closed form", want, 0.95747, 1e-5)

	got := simulate(t, p, sim.Setting{Policy: sim.EDPriority}, sim.Options{Seed: 2, Reps: 200, Latency: true})
	near(t, "U_ed", got.UED, want, 4*got.UEDStderr)
	near(t, "median latency", got.Latencies.ED.P50, math.Ln2/rate, 0.05)
	near(t, "p99 latency", got.Latencies.ED.P99, math.Log(100)/rate, 0.8)
}

func TestUpdatesAloneFollowErlang(t *testing.T) {
	p := plant(t, "ed_rate=0", "pu_size=20")
	want := 0.0
	for k := 1; k <= p.Sensors; k++ {
		want += distuv.Gamma{Alpha: float64(k), Beta: p.ServiceRate / p.PUSize}.CDF(p.Deadline) / float64(p.Sensors)
	}
	near(t, "closed form", want, 0.94367, 1e-5)
	got := simulate(t, p, sim.Setting{Policy: sim.Threshold, LT: 5}, sim.Options{Seed: 3, Reps: 1024})
	near(t, "U_pu", got.UPU, want, 4*got.UPUStderr)
	near(t, "U_ed", got.UED, 1, 0)
}

// A lone update is on time exactly when its service time is below the deadline.
func TestServiceDistributions(t *testing.T) {
	lone := plant(t, "sensors=1", "period=11", "ed_rate=0", "pu_size=600")
	sampled := lone
	sampled.PUSamples = []float64{1, 2, 9.5, 12}
	sigma := math.Sqrt(math.Log(1 + 0.7*0.7))
	for name, c := range map[string]struct {
		plant sim.Plant
		want  float64
	}{
		"exponential":      {lone, 1 - math.Exp(-10.0/6)},
		"cost per packet":  {with(t, lone, "packet_cost=4"), 1 - math.Exp(-1)},
		"lognormal":        {with(t, lone, "service=lognormal", "service_cv=0.7"), distuv.LogNormal{Mu: math.Log(6) - sigma*sigma/2, Sigma: sigma}.CDF(10)},
		"lognormal's tail": {with(t, lone, "service=lognormal", "service_cv=0.7", "pu_size=200"), distuv.LogNormal{Mu: math.Log(2) - sigma*sigma/2, Sigma: sigma}.CDF(10)},
		"samples":          {sampled, 0.75},
		"samples and cost": {with(t, sampled, "packet_cost=1"), 0.5},
	} {
		got := simulate(t, c.plant, sim.Setting{Policy: sim.Threshold}, sim.Options{Seed: 4, Reps: 256})
		near(t, name, got.UPU, c.want, 4*got.UPUStderr)
	}
}

// With fixed service the 50th update ends exactly at its deadline, which is too late.
func TestRoundNumbersTieExactly(t *testing.T) {
	p := plant(t, "ed_rate=0", "pu_size=20", "service=fixed")
	near(t, "U_pu", simulate(t, p, sim.Setting{Policy: sim.Threshold}, sim.Options{}).UPU, 0.98, 1e-12)
}

func TestStandardErrorMatchesScatterBetweenSeeds(t *testing.T) {
	var values, errors []float64
	for seed := range uint64(200) {
		got := simulate(t, sim.DefaultPlant(), sim.Setting{Policy: sim.Threshold, LT: 6}, sim.Options{Seed: seed, Horizon: 4000})
		values, errors = append(values, got.V), append(errors, got.VStderr)
	}
	near(t, "scatter over reported error", stat.StdDev(values, nil)/stat.Mean(errors, nil), 1, 0.2)
}
