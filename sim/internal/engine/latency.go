package engine

import "math"

// Histogram counts latencies in bins that each span 1/128 of an octave.
type Histogram struct {
	bins  [histogramOctaves << binBits]int64
	Total int64
}

const (
	binBits          = 7
	histogramOctaves = 72
	lowestOctave     = -32
	firstBin         = (1023 + lowestOctave) << binBits
)

func (h *Histogram) add(ms float64) {
	bin := int(math.Float64bits(ms)>>(52-binBits)) - firstBin
	h.bins[min(max(bin, 0), len(h.bins)-1)]++
	h.Total++
}

func (h *Histogram) merge(other *Histogram, weight int64) {
	for bin, count := range other.bins {
		h.bins[bin] += weight * count
	}
	h.Total += weight * other.Total
}

// Quantile ranks the unfinished packets above all that were counted.
func (h *Histogram) Quantile(p float64, unfinished int64) float64 {
	if h.Total+unfinished == 0 {
		return math.NaN()
	}
	rank := int64(math.Ceil(p * float64(h.Total+unfinished)))
	for bin, count := range h.bins {
		if rank -= count; rank <= 0 {
			return math.Float64frombits(uint64(bin+firstBin)<<(52-binBits) | 1<<(51-binBits))
		}
	}
	return math.Inf(1)
}

// Latencies collects what became of the measured packets, over any number of replications.
type Latencies struct {
	Updates, Events, Deferred                             Histogram
	DroppedUpdates, LateUpdates, LateEvents, LateDeferred int64
	WaitingUpdates, WaitingEvents, WaitingDeferred        int64
	// SpareTime is the idle time less the deferred work, in ticks. Only its sign is used.
	SpareTime float64
}

func (l *Latencies) Observe(f Fate, ms float64, pastInflection bool) {
	switch f {
	case UpdateServed:
		l.Updates.add(ms)
	case UpdateLate:
		l.Updates.add(ms)
		l.LateUpdates++
	case UpdateDropped:
		l.DroppedUpdates++
	case EventServed:
		l.Events.add(ms)
		if pastInflection {
			l.LateEvents++
		}
	case DeferredServed:
		l.Events.add(ms)
		l.Deferred.add(ms)
		if pastInflection {
			l.LateDeferred++
		}
	case DeferredLost:
		l.WaitingDeferred++
	}
}

// Merge counts each of the other's packets weight times.
func (l *Latencies) Merge(other *Latencies, weight int64) {
	l.Updates.merge(&other.Updates, weight)
	l.Events.merge(&other.Events, weight)
	l.Deferred.merge(&other.Deferred, weight)
	l.DroppedUpdates += weight * other.DroppedUpdates
	l.LateUpdates += weight * other.LateUpdates
	l.LateEvents += weight * other.LateEvents
	l.LateDeferred += weight * other.LateDeferred
	l.SpareTime += float64(float64(weight) * other.SpareTime)
	l.WaitingUpdates += weight * other.WaitingUpdates
	l.WaitingEvents += weight * other.WaitingEvents
	l.WaitingDeferred += weight * other.WaitingDeferred
}
