package sim

import "math"

// Latency describes what became of one class's measured packets.
type Latency struct {
	// Where the time between rare events is skipped, the counts include up to a million times as much of it.
	// Arrived = Served + Dropped + Waiting. A packet is Waiting if it had not ended when following stopped.
	Arrived, Served, Dropped, Waiting int64
	// Missed counts the updates that were not served before the deadline, or the events not served by the inflection.
	Missed int64
	// Percentiles in ms, within 0.4%, of the packets that were not dropped. One that
	// falls among the waiting is +Inf; with no such packets at all, both are NaN.
	P50, P99 float64
}

// Latencies is the detail that Options.Latency adds to a result.
type Latencies struct {
	PU, ED   Latency
	Deferred Latency // the events, also counted in ED, that Defer set aside
	// BacklogDrains reports whether, within the measured window, the server had more
	// idle time than the deferred events brought work.
	BacklogDrains bool
}

// histogram counts latencies in bins that each span 1/128 of an octave.
type histogram struct {
	bins  [histogramOctaves << binBits]int64
	total int64
}

const (
	binBits          = 7
	histogramOctaves = 72
	lowestOctave     = -32
	firstBin         = (1023 + lowestOctave) << binBits
)

func (h *histogram) add(ms float64) {
	bin := int(math.Float64bits(ms)>>(52-binBits)) - firstBin
	h.bins[min(max(bin, 0), len(h.bins)-1)]++
	h.total++
}

func (h *histogram) merge(other *histogram, weight int64) {
	for bin, count := range other.bins {
		h.bins[bin] += weight * count
	}
	h.total += weight * other.total
}

// quantile ranks the unfinished packets above all that were counted.
func (h *histogram) quantile(p float64, unfinished int64) float64 {
	if h.total+unfinished == 0 {
		return math.NaN()
	}
	rank := int64(math.Ceil(p * float64(h.total+unfinished)))
	for bin, count := range h.bins {
		if rank -= count; rank <= 0 {
			return math.Float64frombits(uint64(bin+firstBin)<<(52-binBits) | 1<<(51-binBits))
		}
	}
	return math.Inf(1)
}

// latencies accumulates over replications.
type latencies struct {
	updates, events, deferred                             histogram
	droppedUpdates, lateUpdates, lateEvents, lateDeferred int64
	waitingUpdates, waitingEvents, waitingDeferred        int64
	spareTime                                             float64 // idle time less deferred work, in ticks; only its sign is used
}

func (l *latencies) observe(f fate, ms float64, pastInflection bool) {
	switch f {
	case puServed:
		l.updates.add(ms)
	case puLate:
		l.updates.add(ms)
		l.lateUpdates++
	case puDropped:
		l.droppedUpdates++
	case edServed:
		l.events.add(ms)
		if pastInflection {
			l.lateEvents++
		}
	case deferredServed:
		l.events.add(ms)
		l.deferred.add(ms)
		if pastInflection {
			l.lateDeferred++
		}
	case deferredLost:
		l.waitingDeferred++
	}
}

// merge counts each of the other's packets weight times.
func (l *latencies) merge(other *latencies, weight int64) {
	l.updates.merge(&other.updates, weight)
	l.events.merge(&other.events, weight)
	l.deferred.merge(&other.deferred, weight)
	l.droppedUpdates += weight * other.droppedUpdates
	l.lateUpdates += weight * other.lateUpdates
	l.lateEvents += weight * other.lateEvents
	l.lateDeferred += weight * other.lateDeferred
	l.spareTime += float64(float64(weight) * other.spareTime)
	l.waitingUpdates += weight * other.waitingUpdates
	l.waitingEvents += weight * other.waitingEvents
	l.waitingDeferred += weight * other.waitingDeferred
}

func (l *latencies) summary() *Latencies {
	describe := func(h *histogram, dropped, waiting, late int64) Latency {
		return Latency{h.total + dropped + waiting, h.total, dropped, waiting, late + dropped + waiting, h.quantile(0.5, waiting), h.quantile(0.99, waiting)}
	}
	deferred := describe(&l.deferred, 0, l.waitingDeferred, l.lateDeferred)
	return &Latencies{
		PU:            describe(&l.updates, l.droppedUpdates, l.waitingUpdates, l.lateUpdates),
		ED:            describe(&l.events, 0, l.waitingEvents+l.waitingDeferred, l.lateEvents+l.lateDeferred),
		BacklogDrains: l.spareTime > 0 || deferred.Arrived == 0,
		Deferred:      deferred,
	}
}
