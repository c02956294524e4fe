package sim

import (
	"context"
	"math"
)

// followedDeferrals is how many worthless deferred events the plain engine follows one by one, for their latency.
const followedDeferrals = 1 << 16

// recorder observes the plain engine and scores the packets that arrive in [start, end).
type recorder struct {
	worth
	start, end int64
	tally      Tally
	latencies  *latencies // nil unless they are asked for
}

func (r *recorder) observe(f fate, arrival, now int64) {
	if arrival < r.start || arrival >= r.end {
		return
	}
	latency := now - arrival
	switch f {
	case puServed:
		r.tally.updates++
		if latency < r.deadline {
			r.tally.onTime++
		}
	case puDropped:
		r.tally.updates++
	case edServed:
		r.tally.events++
		r.tally.eventUtility += r.utility.At(latency)
	case edDeferred:
		r.tally.events++
		r.tally.deferred++
	case deferredServed:
		r.tally.eventUtility += r.utility.At(latency)
	}
	if r.latencies != nil {
		r.latencies.observe(f, r.ms(latency), latency > r.utility.Middle)
	}
}

// close counts the packets that the engine has not finished, as worth nothing.
func (r *recorder) close(e *engine) {
	e.dropAndDefer()
	updates, events := e.pu.skip(r.start, r.end), e.ed.skip(r.start, r.end)
	r.tally.updates += updates
	r.tally.events += events
	if r.latencies != nil {
		r.latencies.waitingUpdates += updates
		r.latencies.waitingEvents += events
		r.latencies.waitingDeferred += e.deferred.events.skip(r.start, r.end)
	}
}

// runPlain runs one replication on the plain engine. With latencies it follows
// slow packets for a further horizon, which changes no utility.
func (m *model) runPlain(ctx context.Context, rules rules, pu, ed queue, latencies *latencies) Tally {
	r := recorder{worth: m.worth, start: m.start, end: m.end, latencies: latencies}
	e := engine{worth: m.worth, rules: rules, observer: &r, pu: pu, ed: ed}
	stop := m.stop()
	if latencies != nil {
		stop += m.end - m.start
		e.keep = followedDeferrals
	}
	// Slices of the run leave room to notice cancellation, and that all measured packets have ended.
	slice := int64(math.Ceil(float64(m.end) / 256))
	advance := func(until, whileBefore int64) {
		for e.now < until && e.oldest() < whileBefore && ctx.Err() == nil {
			e.runUntil(min(e.now+slice, until))
		}
	}
	advance(m.start, never+1)
	e.spare = 0
	advance(m.end, never+1)
	if latencies != nil {
		latencies.spareTime += float64(e.spare)
	}
	advance(stop, m.end)
	if ctx.Err() == nil {
		r.close(&e)
	}
	return r.tally
}
