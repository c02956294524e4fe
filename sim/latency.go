package sim

import "github.com/ltune/ltune/sim/internal/engine"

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

func summarize(l *engine.Latencies) *Latencies {
	describe := func(h *engine.Histogram, dropped, waiting, late int64) Latency {
		return Latency{
			Arrived: h.Total + dropped + waiting, Served: h.Total, Dropped: dropped, Waiting: waiting,
			Missed: late + dropped + waiting, P50: h.Quantile(0.5, waiting), P99: h.Quantile(0.99, waiting),
		}
	}
	deferred := describe(&l.Deferred, 0, l.WaitingDeferred, l.LateDeferred)
	return &Latencies{
		PU:            describe(&l.Updates, l.DroppedUpdates, l.WaitingUpdates, l.LateUpdates),
		ED:            describe(&l.Events, 0, l.WaitingEvents+l.WaitingDeferred, l.LateEvents+l.LateDeferred),
		BacklogDrains: l.SpareTime > 0 || deferred.Arrived == 0,
		Deferred:      deferred,
	}
}
