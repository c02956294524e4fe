package regret_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/regret"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

var (
	fullSize  = flag.Int("tables", 1, "random plants whose tables are held against a dense sweep")
	plantSeed = flag.Uint64("plant-seed", 1, "of those plants")
)

const sweptRegret, sweptMiss = 0.005, 0.01

// drawTableSpec returns a spec whose starting grid has only the ends of its axes.
func drawTableSpec(r *rand.Rand) string {
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	between := func(low, high float64) float64 { return low + r.Float64()*(high-low) }
	most, edSize := int(between(20, 70)), between(60, 200)
	puSize := between(0.7, 1.5) * 1000 / float64(most) // the largest batch takes that share of the deadline
	edRate := between(0.15, 0.5) * 100 / edSize / float64(most)
	second := pick(fmt.Sprintf("pu_size: [%.0f, %.0f], ed_rate: %.5f", puSize/4, puSize, edRate),
		fmt.Sprintf("pu_size: %.0f, ed_rate: [%.5f, %.5f]", puSize, edRate/5, edRate),
		fmt.Sprintf("pu_size: %.0f, ed_rate: %.5f, service_rate: [100, 300]", puSize, edRate),
		fmt.Sprintf("pu_size: %.0f, ed_rate: %.5f", puSize, edRate))
	return fmt.Sprintf(`
horizon: 3s
policy: %s
max_regret: %g
%s
plant: {phase: %s, service: %s, %s, ed_size: %.0f, ed_inflection: %.1f, ed_burst: %s}
axes: {sensors: [%d, %d], %s}
`, pick("threshold", "threshold", "paced"), sweptRegret, pick("", "max_miss: 1%", "max_miss: 1%"), pick("sync", "sync", "sync", "random"),
		pick("exponential", "fixed", "lognormal"), pick("preempt: true", "preempt: true", "preempt: false", "fragment: 30"), edSize,
		between(2, 8), pick("1", "1", "3"), most/10, most, second)
}

// sweptBest tries l_t over its whole range and then finely around the best, with no search and on traffic of its own.
func sweptBest(t *testing.T, plant sim.Plant, s spec.Spec, seed uint64) (best sim.Setting, keepable bool) {
	const steps = 20
	best, reach := sim.Setting{Policy: s.Options.Policy, LT: plant.Deadline / 2}, plant.Deadline/2
	for _, reps := range []int{32, 192} {
		var settings []sim.Setting
		for step := range steps + 1 {
			lt := min(max(best.LT+reach*(2*float64(step)/steps-1), 0), plant.Deadline)
			settings = append(settings, sim.Setting{Policy: best.Policy, LT: lt})
		}
		highest := -1.0
		best.LT, keepable, reach = 0, false, 3*reach/steps
		for i, e := range must(sim.Sweep(t.Context(), plant, settings, sim.Options{Seed: seed, Horizon: s.Options.Horizon, Reps: reps})) {
			if e.V > highest && (s.Options.MaxMiss == 0 || e.Miss.High <= s.Options.MaxMiss) {
				best, keepable, highest = settings[i], true, e.V
			}
		}
	}
	return best, keepable
}

// shareBeyond returns, for each table, the share of random points at which it is beyond its bounds.
func shareBeyond(t *testing.T, r *rand.Rand, s spec.Spec, points int, tables ...*lut.Table) []float64 {
	shares := make([]float64, len(tables))
	for range points {
		var point []float64
		for _, axis := range s.Axes {
			low, high := axis.Values[0], axis.Values[len(axis.Values)-1]
			if point = append(point, low+r.Float64()*(high-low)); axis.Def().Integer() {
				point[len(point)-1] = low + math.Floor(r.Float64()*(high-low+1))
			}
		}
		plant := must(s.PlantAt(point))
		best, keepable := sweptBest(t, plant, s, r.Uint64())
		settings := []sim.Setting{best}
		for _, table := range tables {
			settings = append(settings, sim.Setting{Policy: best.Policy, LT: table.Lookup(point).LT})
		}
		e := must(sim.Sweep(t.Context(), plant, settings, sim.Options{Seed: r.Uint64(), Horizon: s.Options.Horizon, Reps: 256}))
		for i, table := range tables {
			excused := !keepable && table.Lookup(point).Status == param.Unmet
			missed := s.Options.MaxMiss > 0 && e[i+1].Miss.Value > regret.MissSlack*sweptMiss
			if !excused && (missed || keepable && e[0].V-e[i+1].V > sweptRegret) {
				shares[i] += 1 / float64(points)
			}
		}
	}
	return shares
}

// A table that a build confirms must hold at 99% of its range, and a build that may add no node must refuse a bad grid.
func TestConfirmedTablesHoldAgainstADenseSweep(t *testing.T) {
	// If 1% of a range were beyond the bounds, 100 points would show this share in 3 trials of 1,000.
	const clearlyBad = 0.045
	points := 100
	if *fullSize == 1 {
		points = 25
	}
	r := rand.New(rand.NewPCG(*plantSeed, 7))
	var confirmed, bad, refused, beyond float64
	for range *fullSize {
		text := drawTableSpec(r)
		s := must(spec.Parse([]byte(text)))
		coarse, coarseErr := buildText(t, fmt.Sprint(text, "max_nodes: ", must(lut.CountNodes(s.Axes))), 0)
		fine, fineErr := buildText(t, text, 0)
		shares := shareBeyond(t, r, s, points, coarse, fine)
		t.Logf("%.0f%% beyond with %d nodes (refused: %t), %.0f%% with %d nodes and %d points (refused: %t)",
			100*shares[0], coarse.Len(), coarseErr != nil, 100*shares[1], fine.Len(), fine.Meta().Regret.Points, fineErr != nil)
		for i, err := range []error{coarseErr, fineErr} {
			if shares[i] > clearlyBad {
				bad++
			}
			switch {
			case err == nil && shares[i] > clearlyBad:
				t.Errorf("a table is confirmed, but beyond its bounds at %.0f%% of the points:%s", 100*shares[i], text)
			case err == nil && (i == 0 || fine.Len() > coarse.Len()):
				confirmed, beyond = confirmed+1, beyond+shares[i]
			case errors.Is(err, regret.ErrBound) && shares[i] > clearlyBad:
				refused++
			}
		}
	}
	t.Logf("%.0f confirmed tables are beyond their bounds at %.2f%% of the points; %.0f of %.0f bad tables are refused",
		confirmed, 100*beyond/confirmed, refused, bad)
	if confirmed == 0 || *fullSize > 1 && beyond/confirmed > 0.01 {
		t.Error("too few tables are confirmed, or they hold at under 99% of the points")
	}
}
