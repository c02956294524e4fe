package traffic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// reviewStart warns if the log begins with a phase that is unlike the rest.
func (f *Fit) reviewStart() error {
	const bins, fewestPackets = 200, 100
	l := f.Log
	if l.Packets < fewestPackets || len(l.silences) > 0 {
		return nil
	}
	counts, width := make([]float64, bins), l.Duration/bins
	err := f.arrivals(func(a Arrival) bool {
		counts[min(int(a.Time/width), bins-1)]++
		return true
	})
	if end := startUpEnd(counts); end > 0 {
		// The bin after may hold the last of it.
		at := int64(float64(end+1) * width * nsPerMs)
		f.warnf("the first %s look like a start-up, with %s packets against %s later; cut it off with %s", FormatTime(rounded(float64(end)*width, 2)),
			FormatRate(rounded(stat.Mean(counts[:end], nil)/width, 3)), FormatRate(rounded(stat.Mean(counts[end:], nil)/width, 3)),
			l.cutOptions(l.cutWithin(gap{at, at + int64(width*nsPerMs) + 1}), l.options.To))
	}
	return err
}

// startUpEnd returns the bin at which the rate of packets changes for good, or 0.
func startUpEnd(counts []float64) int {
	const (
		leastRatio  = 1.5 // of the two rates
		leastScore  = 6   // standard errors between them; many ends are tried
		leastSteady = 0.2 // share of the log that must be left
	)
	n, total := float64(len(counts)), floats.Sum(counts)
	// The most likely point of change is where the running count is furthest from even, for its variance.
	end, furthest, sum := 0, 0.0, 0.0
	for i, count := range counts[:int(n*(1-leastSteady))] {
		sum += count
		k := float64(i + 1)
		if distance := math.Abs(sum-total*k/n) / math.Sqrt(k*(n-k)); distance > furthest {
			end, furthest = i+1, distance
		}
	}
	if end == 0 {
		return 0
	}
	early := stat.Mean(counts[:end], nil)
	later, variance := stat.MeanVariance(counts[end:], nil)
	stderr := math.Sqrt(max(variance, later, early) * (1/float64(end) + 1/(n-float64(end))))
	if max(early, later) < leastRatio*min(early, later) || math.Abs(early-later) < leastScore*stderr {
		return 0
	}
	// A long phase that is mostly like the rest only holds a burst.
	const long = 0.1
	if usual := slices.Sorted(slices.Values(counts[:end]))[end/2]; float64(end) > long*n && math.Abs(usual-later) < math.Abs(early-later)/4 {
		return 0
	}
	// A phase that comes again is part of the plant's work.
	for i := 2 * end; i+end <= len(counts); i++ {
		if again := stat.Mean(counts[i:i+end], nil); math.Abs(again-early) < math.Abs(again-later) {
			return 0
		}
	}
	return end
}
