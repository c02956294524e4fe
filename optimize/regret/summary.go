package regret

import (
	"math"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/internal/decimal"
)

func summarize(probes []*probe) lut.Regret {
	r := lut.Regret{Points: len(probes), NoiseFloor: decimal.Round(noiseFloor(probes), 1e-6)}
	r.Mean, r.P99, r.Max = spread(probes, func(pr *probe) float64 { return pr.regret })
	return r
}

// spread returns the mean, the 99th percentile and the largest of a quantity, or zeros without probes.
func spread(probes []*probe, of func(*probe) float64) (mean, p99, largest float64) {
	values, n := make([]float64, len(probes)), len(probes)
	if n == 0 {
		return 0, 0, 0
	}
	for i, pr := range probes {
		values[i] = of(pr)
		mean += values[i]
	}
	slices.Sort(values)
	return decimal.Round(mean/float64(n), 1e-6), decimal.Round(values[(99*n+99)/100-1], 1e-6), decimal.Round(values[n-1], 1e-6)
}

// noiseFloor is the level that 1% of the measurements would exceed if no point had any regret.
func noiseFloor(probes []*probe) float64 {
	low, high := 0.0, 1.0
	for range 30 {
		level, above := (low+high)/2, 0.0
		for _, pr := range probes {
			above += math.Erfc(level/pr.stderr/math.Sqrt2) / 2
		}
		if above > 0.01*float64(len(probes)) {
			low = level
		} else {
			high = level
		}
	}
	return low
}
