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
	Latencies *Latencies    // nil unless they are asked for
	stop      int64         // a run goes on beyond this time only for latencies, so nothing later may count
	scorers   []eventScorer // by class
}

func NewRecorder(s *Server, path kernel.Path, score Score, latencies *Latencies, stop int64) Recorder {
	r := Recorder{s, score, latencies, stop, make([]eventScorer, len(s.Curves))}
	for class := range r.scorers {
		r.scorers[class].curve, r.scorers[class].path = &s.Curves[class], path
	}
	return r
}

func (r *Recorder) Observe(f Fate, group uint16, arrival, now int64) {
	stretch, _ := r.Score.stretchOf(arrival)
	if stretch == unmeasured {
		return
	}
	c, latency, late := r.Score.Stretch(stretch), now-arrival, int64(0)
	switch f {
	case UpdateServed, UpdateLate, UpdateDropped:
		c.addUpdate(group, f == UpdateServed)
	case EventServed:
		class := r.ClassOf(group)
		c.Classes[class].Events++
		late = r.scorers[class].add(&c.Classes[class], latency)
		c.addToGroup(arrivals.Event, group, 1, late)
	case EventDeferred:
		c.addLostEvent(r.ClassOf(group), group, now <= r.stop)
	case DeferredServed:
		class := r.ClassOf(group)
		late = r.scorers[class].add(&c.Classes[class], latency)
		c.addToGroup(arrivals.Event, group, 0, late-1)
	}
	if r.Latencies != nil {
		r.Latencies.Observe(f, r.Milliseconds(latency), late > 0)
	}
}

// Close counts the packets that the engine has not finished, as worth nothing.
func (r *Recorder) Close(e *Plain) {
	if e.canChoose() {
		e.dropAndDefer()
	}
	for class := range r.scorers {
		r.scorers[class].flush()
	}
	waiting, deferred := r.Score.addUnreached(&e.Layout, e.Traffic, false), int64(0)
	for i := range e.tx.unstarted {
		switch s := e.tx.waiting(i); {
		case s.choice == nothing || !r.Score.measures(s.arrival):
		case s.choice == firstDeferred:
			deferred++
		case e.isTier(s.choice):
			r.Score.at(s.arrival).addUpdate(s.group, false)
			waiting[arrivals.Update]++
		default:
			r.Score.at(s.arrival).addLostEvent(r.ClassOf(s.group), s.group, false)
			waiting[arrivals.Event]++
		}
	}
	if r.Latencies == nil {
		return
	}
	for third := &e.deferred.events; third.Len() > 0; third.Pop() {
		if r.Score.measures(third.Head().Arrival) {
			deferred++
		}
	}
	r.Latencies.WaitingUpdates += waiting[arrivals.Update]
	r.Latencies.WaitingEvents += waiting[arrivals.Event]
	r.Latencies.WaitingDeferred += deferred
}

// RunPlain runs one replication on the plain engine. With latencies it follows
// slow packets for a further horizon, which changes no utility.
func (m *Model) RunPlain(monitor *Monitor, path kernel.Path, run Job, t arrivals.Traffic, latencies *Latencies) {
	keep := 0
	if latencies != nil {
		keep = FollowedDeferrals
	}
	r := NewRecorder(&m.Server, path, run.Score, latencies, m.Stop())
	e := NewPlain(m.Server, run.Rules, t, &r, keep)
	m.drive(monitor, &e, &r)
}

// runByPacket is RunPlain, but through a transmit queue wherever that serves alike, since it takes fewer steps.
func (m *Model) runByPacket(monitor *Monitor, path kernel.Path, run Job, t arrivals.Traffic) {
	r := NewRecorder(&m.Server, path, run.Score, nil, m.Stop())
	e := NewPlain(m.Server, run.Rules, t, &r, 0)
	if !m.Queued() && m.likeOneSlot(run.Rules) {
		e.handOver()
	}
	m.drive(monitor, &e, &r)
}

// drive runs in slices, which leave room to notice cancellation, and that all measured packets have ended.
func (m *Model) drive(monitor *Monitor, e *Plain, r *Recorder) {
	const mostSlices, packetsInSlice = 256, 4096
	meter := monitor.meter(m, 1)
	defer meter.finish()
	advance := func(until, whileBefore, slices int64) {
		for e.Now < until && e.oldest() < whileBefore && meter.reach(e.Now) {
			e.RunUntil(min(e.Now+max(m.End, e.Now)/slices+1, until))
		}
	}
	slices, stop := min(int64(monitor.Packets/packetsInSlice)+1, mostSlices), r.stop
	advance(m.Start, arrivals.Never+1, slices)
	e.Spare = 0
	advance(m.End, arrivals.Never+1, slices)
	if r.Latencies != nil {
		r.Latencies.SpareTime += float64(e.Spare)
		stop += m.End - m.Start
	}
	advance(stop, m.End, mostSlices)
	if meter.reach(e.Now) {
		r.Close(e)
	}
}
