package engine

import (
	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// FollowedDeferrals is how many worthless deferred events the plain engine follows one by one, for their latency.
const FollowedDeferrals = 1 << 16

// Recorder observes the plain engine and scores the measured packets.
type Recorder struct {
	*Server
	Score     Score
	Latencies *Latencies // nil unless they are asked for
	stop      int64      // a run goes on beyond this time only for latencies, so nothing later may count
	scorer    eventScorer
}

func NewRecorder(s *Server, path kernel.Path, score Score, latencies *Latencies, stop int64) Recorder {
	return Recorder{s, score, latencies, stop, eventScorer{curve: &s.Utility, path: path}}
}

func (r *Recorder) Observe(f Fate, group uint16, arrival, now int64) {
	stretch, _ := r.Score.stretchOf(arrival)
	if stretch == unmeasured {
		return
	}
	c, latency := r.Score.Stretch(stretch), now-arrival
	switch f {
	case UpdateServed, UpdateLate, UpdateDropped:
		c.addUpdate(group, f == UpdateServed)
	case EventServed:
		c.Events++
		r.scorer.add(c, latency)
	case EventDeferred:
		c.addLostEvent(now <= r.stop)
	case DeferredServed:
		r.scorer.add(c, latency)
	}
	if r.Latencies != nil {
		r.Latencies.Observe(f, r.Milliseconds(latency), latency > r.Utility.Middle)
	}
}

// Close counts the packets that the engine has not finished, as worth nothing.
func (r *Recorder) Close(e *Plain) {
	if e.bound == 0 {
		e.dropAndDefer()
	}
	r.scorer.flush()
	updates, events := r.Score.addUnreached(&e.Traffic, false)
	if r.Latencies != nil {
		r.Latencies.WaitingUpdates += updates
		r.Latencies.WaitingEvents += events
		r.Latencies.WaitingDeferred += e.deferred.events.Skip(r.Score.Start, r.Score.End)
	}
}

// RunPlain runs one replication on the plain engine. With latencies it follows
// slow packets for a further horizon, which changes no utility.
func (m *Model) RunPlain(monitor *Monitor, path kernel.Path, run Job, t arrivals.Traffic, latencies *Latencies) {
	r := NewRecorder(&m.Server, path, run.Score, latencies, m.Stop())
	stop, keep := m.Stop(), 0
	if latencies != nil {
		stop, keep = stop+m.End-m.Start, FollowedDeferrals
	}
	e, meter := NewPlain(m.Server, run.Rules, t, &r, keep), monitor.meter(m, 1)
	defer meter.finish()
	// Slices of the run leave room to notice cancellation, and that all measured packets have ended.
	const slices = 256
	advance := func(until, whileBefore int64) {
		for e.Now < until && e.oldest() < whileBefore && meter.reach(e.Now) {
			e.RunUntil(min(e.Now+max(m.End, e.Now)/slices+1, until))
		}
	}
	advance(m.Start, arrivals.Never+1)
	e.Spare = 0
	advance(m.End, arrivals.Never+1)
	if latencies != nil {
		latencies.SpareTime += float64(e.Spare)
	}
	advance(stop, m.End)
	if meter.reach(e.Now) {
		r.Close(&e)
	}
}
