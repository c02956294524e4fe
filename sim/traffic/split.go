package traffic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// burstGaps proposes how close packets must be to form a burst, widest first:
// a quarter of the gap in which a typical instant lies, the same without the two
// longest gaps, which may be pauses, and 0. It takes the sorted gaps that are above 0.
func burstGaps(gaps []float64, tick float64) []float64 {
	var proposals []float64
	merged := len(gaps)
	for _, kept := range []int{len(gaps), len(gaps) - 2} {
		if kept < 1 {
			break
		}
		within := stat.Quantile(0.5, stat.Empirical, gaps[:kept], gaps[:kept]) / 4
		if below, _ := slices.BinarySearch(gaps, within); below > 0 && below < merged && within > tick {
			proposals, merged = append(proposals, within), below
		}
	}
	return append(proposals, 0)
}

// bursts is a stream cut where its gaps are long.
type bursts struct {
	starts  []float64
	sizes   []float64 // in packets
	widths  []float64
	within  float64 // the longest gap inside a burst
	width   float64 // mean
	settled int     // 1 if the first burst is a start-up, else 0
}

func splitBursts(times []float64, within float64) bursts {
	n := len(times)
	b := bursts{within: within, starts: make([]float64, 0, n), sizes: make([]float64, 0, n), widths: make([]float64, 0, n)}
	for i, t := range times {
		if i == 0 || t-times[i-1] > within {
			b.starts, b.sizes, b.widths = append(b.starts, t), append(b.sizes, 0), append(b.widths, 0)
		}
		last := len(b.starts) - 1
		b.sizes[last], b.widths[last] = b.sizes[last]+1, t-b.starts[last]
	}
	b.width = stat.Mean(b.widths, nil)
	return b
}

// measure gives r the usual burst. A few that are far longer do not count.
func (b *bursts) measure(r *rhythm) {
	const usualShare, farLonger = 0.9, 4
	sorted := slices.Clone(b.sizes)
	slices.Sort(sorted)
	longest := farLonger * stat.Quantile(usualShare, stat.Empirical, sorted, nil)
	var count, packets, width float64
	for i, size := range b.sizes {
		if size <= longest {
			count, packets, width = count+1, packets+size, width+b.widths[i]
		} else {
			r.surplus += int(size - b.widths[i]/r.period*longest/farLonger) // the cycles that it covers have their own
		}
	}
	if b.sizes[0] > longest {
		b.settled = 1
	}
	r.burst, r.width = int(math.Round(packets/count)), width/count
	r.fill = (1 - r.lost) * packets / count / float64(r.burst)
}
