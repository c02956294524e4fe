package sim

import "github.com/ltune/ltune/sim/internal/kernel"

// followedDeferrals is how many worthless deferred events the plain engine follows one by one, for their latency.
const followedDeferrals = 1 << 16

// recorder observes the plain engine and scores the measured packets.
type recorder struct {
	*server
	sheet     sheet
	latencies *latencies // nil unless they are asked for
	stop      int64      // a run goes on beyond this time only for latencies, so nothing later may count
	scorer    eventScorer
}

func newRecorder(s *server, path kernel.Path, score sheet, latencies *latencies, stop int64) recorder {
	return recorder{s, score, latencies, stop, eventScorer{curve: &s.utility, path: path}}
}

func (r *recorder) observe(f fate, group uint16, arrival, now int64) {
	stretch, _ := r.sheet.stretchOf(arrival)
	if stretch == unmeasured {
		return
	}
	c, latency := r.sheet.stretch(stretch), now-arrival
	switch f {
	case puServed, puLate, puDropped:
		c.addUpdate(group, f == puServed)
	case edServed:
		c.events++
		r.scorer.add(c, latency)
	case edDeferred:
		c.addLostEvent(now <= r.stop)
	case deferredServed:
		r.scorer.add(c, latency)
	}
	if r.latencies != nil {
		r.latencies.observe(f, r.ms(latency), latency > r.utility.Middle)
	}
}

// close counts the packets that the engine has not finished, as worth nothing.
func (r *recorder) close(e *engine) {
	if e.bound == 0 {
		e.dropAndDefer()
	}
	r.scorer.flush()
	updates, events := r.sheet.addUnreached(e.updates, &e.events, false)
	if r.latencies != nil {
		r.latencies.waitingUpdates += updates
		r.latencies.waitingEvents += events
		r.latencies.waitingDeferred += e.deferred.events.skip(r.sheet.start, r.sheet.end)
	}
}

// runPlain runs one replication on the plain engine. With latencies it follows
// slow packets for a further horizon, which changes no utility.
func (m *model) runPlain(w *watch, path kernel.Path, run job, t traffic, latencies *latencies) {
	r := newRecorder(&m.server, path, run.sheet, latencies, m.stop())
	stop, keep := m.stop(), 0
	if latencies != nil {
		stop, keep = stop+m.end-m.start, followedDeferrals
	}
	e, meter := newEngine(m.server, run.rules, t, &r, keep), w.meter(m, 1)
	defer meter.finish()
	// Slices of the run leave room to notice cancellation, and that all measured packets have ended.
	const slices = 256
	advance := func(until, whileBefore int64) {
		for e.now < until && e.oldest() < whileBefore && meter.reach(e.now) {
			e.runUntil(min(e.now+max(m.end, e.now)/slices+1, until))
		}
	}
	advance(m.start, never+1)
	e.spare = 0
	advance(m.end, never+1)
	if latencies != nil {
		latencies.spareTime += float64(e.spare)
	}
	advance(stop, m.end)
	if meter.reach(e.now) {
		r.close(&e)
	}
}
