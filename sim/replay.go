package sim

import (
	"cmp"
	"math"
	"slices"

	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/internal/engine"
	"github.com/ltune/ltune/sim/internal/kernel"
	"github.com/ltune/ltune/sim/param"
)

// traceClock counts given packets' times in ns.
var traceClock = arrivals.Clock{TicksPerMs: 1e6}

// MaxTraceTime bounds a given packet's arrival and work, in ms: about four years.
const MaxTraceTime = 1.25e11

// Packet is a packet that the caller supplies. Times are in ms and are rounded to 1 ns.
type Packet struct {
	Class         Class
	Arrival, Work float64
	Group         int // of an update: its index in Plant.Groups, which decides its deadline; 0 in a flat plant
}

// Outcome is what became of a Packet.
type Outcome struct {
	End      float64 // when it was completed or dropped, in ms
	Dropped  bool
	Deferred bool
}

// feed drives the plain engine with given packets.
type feed struct {
	engine.Plain
	count int
}

func newFeed(p Plant, s Setting, o engine.Observer, keep int) (*feed, error) {
	if err := cmp.Or(p.Validate(), s.Validate(p)); err != nil {
		return nil, err
	}
	server := newServer(p, traceClock)
	empty := arrivals.Traffic{Updates: make([]arrivals.Queue, len(server.Deadlines))}
	return &feed{Plain: engine.NewPlain(server, s.rules(traceClock), empty, o, keep)}, nil
}

func (f *feed) add(p Packet) error {
	f.count++
	switch {
	case p.Class > ED:
		return param.Invalidf("packet %d: class %d is neither PU nor ED", f.count, p.Class)
	case p.Class == PU && (p.Group < 0 || p.Group >= len(f.TierOf)):
		return param.Invalidf("packet %d: the plant has no group %d; use an index from 0 to %d",
			f.count, p.Group, len(f.TierOf)-1)
	case !(p.Arrival >= 0 && p.Arrival <= MaxTraceTime):
		return param.Invalidf("packet %d: arrival %g ms is out of range; count time from 0, up to %g ms",
			f.count, p.Arrival, MaxTraceTime)
	case !(p.Work > 0 && p.Work <= MaxTraceTime):
		return param.Invalidf("packet %d: work %g ms is out of range; use a time above 0, up to %g ms",
			f.count, p.Work, MaxTraceTime)
	case f.Ticks(p.Arrival) < f.Now:
		return param.Invalidf("packet %d: arrival %g ms is before the last one, %g ms; put the packets in order",
			f.count, p.Arrival, f.Milliseconds(f.Now))
	}
	f.RunUntil(f.Ticks(p.Arrival))
	f.Push(f.destination(p), max(f.Ticks(p.Work), 1), uint16(p.Group))
	return nil
}

func (f *feed) destination(p Packet) int {
	if p.Class == ED {
		return engine.FirstEvent
	}
	return f.TierOf[p.Group]
}

// drain serves what is left. It stops short of the time at which an l_e that never defers would.
func (f *feed) drain() { f.RunUntil(arrivals.Longest - 1) }

// Trace runs a list of packets, in any order, through the plain engine and returns the outcome of each.
// Packets of one class and deadline that arrive together are served in the list's order.
func Trace(p Plant, s Setting, packets []Packet) ([]Outcome, error) {
	t := tracer{outcomes: make([]Outcome, len(packets)), waiting: map[int][]int{}}
	f, err := newFeed(p, s, &t, math.MaxInt)
	if err != nil {
		return nil, err
	}
	t.tierOf = f.TierOf
	order := make([]int, len(packets))
	for i := range order {
		order[i], t.outcomes[i].End = i, math.Inf(1)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(packets[a].Arrival, packets[b].Arrival) })
	for _, i := range order {
		f.count = i
		if err := f.add(packets[i]); err != nil {
			return nil, err
		}
		to := f.destination(packets[i])
		t.waiting[to] = append(t.waiting[to], i)
	}
	f.drain()
	return t.outcomes, nil
}

// tracer mirrors the engine's queues with the packets' indices.
type tracer struct {
	outcomes []Outcome
	tierOf   []int
	waiting  map[int][]int
}

func (t *tracer) Observe(f engine.Fate, group uint16, _, now int64) {
	from := engine.FirstEvent
	if f <= engine.UpdateDropped {
		from = t.tierOf[group]
	} else if f == engine.DeferredServed {
		from = engine.FirstDeferred
	}
	i := t.waiting[from][0]
	t.waiting[from] = t.waiting[from][1:]
	if f == engine.EventDeferred {
		t.waiting[engine.FirstDeferred] = append(t.waiting[engine.FirstDeferred], i)
		return
	}
	t.outcomes[i] = Outcome{
		End: traceClock.Milliseconds(now), Dropped: f == engine.UpdateDropped, Deferred: f == engine.DeferredServed,
	}
}

// Replay scores a stream of recorded packets on the plain engine. It holds only
// the packets that wait, at 18 bytes each.
type Replay struct {
	plant    Plant
	deadline float64 // the largest l_t
	feed     *feed
	recorder engine.Recorder
	offered  float64 // work, in ms
}

// NewReplay starts a replay. Of the plant it uses the deadlines, the server's kind, and the utilities.
func NewReplay(p Plant, s Setting) (*Replay, error) {
	r := &Replay{plant: p, deadline: p.ShortestDeadline()}
	var err error
	if r.feed, err = newFeed(p, s, &r.recorder, engine.FollowedDeferrals); err != nil {
		return nil, err
	}
	score := engine.NewScore(&engine.Window{End: arrivals.Never}, len(p.Groups))
	r.recorder = engine.NewRecorder(&r.feed.Server, kernel.Portable, score, new(engine.Latencies), arrivals.Never)
	return r, nil
}

// Add advances to the packet's arrival, which must not be before the last one's, and queues it.
func (r *Replay) Add(p Packet) error {
	if err := r.feed.add(p); err != nil {
		return err
	}
	r.offered += p.Work
	return nil
}

// Set changes the setting from the last arrival on.
func (r *Replay) Set(s Setting) error {
	if err := s.validate(r.deadline); err != nil {
		return err
	}
	r.feed.SetRules(s.rules(traceClock))
	return nil
}

// Finish serves what still waits and scores all packets; call it once. The result
// has latencies and the measured load, but no standard errors: it is one run.
func (r *Replay) Finish() Result {
	span := r.feed.Milliseconds(r.feed.Now)
	r.recorder.Latencies.SpareTime = float64(r.feed.Spare)
	r.feed.drain()
	r.recorder.Close(&r.feed.Plain)
	tally := tallyOf(r.recorder.Score.Stretch(0))
	scorer := newScorer(r.plant)
	scorer.sends = [2]bool{} // the given packets are all that there is
	clear(scorer.phaseRisks)
	result := Result{
		Estimate:  scorer.estimate([]Tally{tally}),
		Window:    Window{Horizon: span, Packets: tally.updates + tally.events, Events: tally.events},
		Latencies: summarize(r.recorder.Latencies),
	}
	if span > 0 {
		result.Load = r.offered / span
	}
	if result.Load > 1 {
		result.Status = param.Overloaded
	}
	return result
}
