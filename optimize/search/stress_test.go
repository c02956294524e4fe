package search_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
)

func mustStress(t *testing.T, p sim.Plant, lt float64, o search.Options, stated ...string) search.Stresses {
	t.Helper()
	s, err := search.Stress(t.Context(), p, sim.Setting{Policy: sim.Threshold, LT: lt}, o, stated...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func stressNames(s search.Stresses, onlyBreaking bool) string {
	var names []string
	for _, c := range s.Cases {
		if c.Breaks || !onlyBreaking {
			names = append(names, string(c.Name))
		}
	}
	return strings.Join(names, " ")
}

func TestWhatAPlantStatesRulesOutItsStress(t *testing.T) {
	for _, c := range []struct {
		change func(*sim.Plant)
		stated []string
		want   string
	}{
		{func(*sim.Plant) {}, nil, "slower flood tx_queue"},
		{func(p *sim.Plant) { p.Phase, p.Margin = sim.Random, 0.05 }, nil, "aligned flood tx_queue"},
		{func(p *sim.Plant) { p.TxQueue, p.EDRate = 2, 0 }, nil, "slower"},
		{func(*sim.Plant) {}, []string{"tx_queue"}, "slower flood"},
		{func(p *sim.Plant) { p.NoPreempt = false }, nil, "slower flood uninterrupted"},
		{func(p *sim.Plant) { p.NoPreempt = false }, []string{"preempt"}, "slower flood"},
	} {
		p := batchPlant()
		c.change(&p)
		if got := stressNames(mustStress(t, p, 1, search.Options{Horizon: 500}, c.stated...), false); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

// At l_t = 1 ms, the 7 ms of an event and the batch have 9 ms, and so may grow by 2/7.
func TestTheHeadroomOfAProof(t *testing.T) {
	p, o := batchPlant(), search.Options{Proved: true, Horizon: 500}
	for _, p.Margin = range []float64{0, 0.1} {
		got := mustStress(t, p, 1, o)
		if math.Abs(got.Headroom-2.0/7) > 0.002 || !got.HeadroomProved || stressNames(got, true) != "tx_queue" {
			t.Errorf("margin %v: got %+v", p.Margin, got)
		}
	}
	got := mustStress(t, batchPlant(), 2.99, o)
	if warnings := fmt.Sprint(got.Warnings()); got.HeadroomText() != "under 1%" || !strings.Contains(warnings, "slower (margin: 5%)") {
		t.Errorf("at the edge: %s, %s", got.HeadroomText(), warnings)
	}
	if got := mustStress(t, batchPlant(), 5, search.Options{Horizon: 500}); !math.IsNaN(got.Headroom) || got.Warnings() != nil {
		t.Errorf("without a bound or a proof: got %+v", got)
	}
}

func TestTheBoundHoldsWithinTheHeadroomAndNotFarBeyond(t *testing.T) {
	p, o := plantWith(func(p *sim.Plant) { p.Sensors = 40 }), search.Options{MaxMiss: 0.01}
	got := mustStress(t, p, 4, o)
	missAt := func(margin float64) float64 {
		p.Margin = margin
		return mustSweep(t, p, []sim.Setting{{Policy: sim.Threshold, LT: 4}}, 99, 32)[0].Miss.Value
	}
	if within, beyond := missAt(got.Headroom), missAt(2*got.Headroom); got.HeadroomProved || within > o.MaxMiss || beyond <= o.MaxMiss {
		t.Errorf("a headroom of %v misses %v, and twice that %v", got.Headroom, within, beyond)
	}
}

// Spread out, 20 updates of 1 ms seldom meet. Together, only the first 10 end before 10.5 ms.
func TestAlignedPhasesAreShown(t *testing.T) {
	p := plantWith(func(p *sim.Plant) {
		p.Sensors, p.PUSize, p.Service, p.Phase, p.EDRate, p.Period, p.Deadline = 20, 100, sim.Fixed, sim.Random, 0, 200, 10.5
	})
	got := mustStress(t, p, 0, search.Options{MaxMiss: 0.01, Horizon: 4000})
	i := slices.IndexFunc(got.Cases, func(c search.Stressed) bool { return c.Name == search.StressAligned })
	if c := got.Cases[i]; c.Miss.Value != 0.5 || c.Mend != "phase: sync" || stressNames(got, true) != "aligned" {
		t.Errorf("got %+v", got.Cases)
	}
}

// gateway has groups with random phases and bursts of events, on a bus.
func gateway() sim.Plant {
	p := plantWith(func(p *sim.Plant) {
		p.ServiceRate, p.Service, p.NoPreempt, p.EDInflection, p.EDRolloff = 250, sim.Fixed, true, 40, 0.2
	})
	for i, period := range []float64{10, 25, 100, 500} {
		p.Groups = append(p.Groups, sim.Group{
			Name: fmt.Sprint("g", i), Sensors: 3 << i, Period: period, Deadline: period, Phase: sim.Random, PUSize: 150, EDSize: 150,
		})
	}
	p.Groups = append(p.Groups, sim.Group{Name: "faults", Sensors: 4, EDRate: 0.06, EDBurst: 24, EDBurstGap: 0.6, PUSize: 150, EDSize: 150})
	return p
}

// BenchmarkStress reports the time of the stresses as a share of the tuning that they follow, which should be at most 1.
func BenchmarkStress(b *testing.B) {
	for _, c := range []struct {
		name  string
		plant sim.Plant
		o     search.Options
	}{
		{"paper", sim.DefaultPlant(), search.Options{}},
		{"paper-bounded", sim.DefaultPlant(), search.Options{MaxMiss: 0.001}},
		{"gateway-bounded", gateway(), search.Options{MaxMiss: 0.0001}},
		{"gateway-proved", gateway(), search.Options{Proved: true}},
	} {
		b.Run(c.name, func(b *testing.B) {
			var tuning, stressing time.Duration
			for c.o.Seed, c.o.Workers = 1, 1; b.Loop(); c.o.Seed++ {
				start := time.Now()
				result, _, err := search.TuneWithGain(b.Context(), c.plant, c.o)
				tuned := time.Now()
				if err == nil {
					_, err = result.Stress(b.Context(), c.plant, c.o)
				}
				if err != nil {
					b.Fatal(err)
				}
				tuning, stressing = tuning+tuned.Sub(start), stressing+time.Since(tuned)
			}
			b.ReportMetric(float64(stressing)/float64(tuning), "stress/tune")
		})
	}
}
