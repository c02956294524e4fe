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
	Arrival, Work float64 // no cost per packet and no margin is added to the work
	// Group is an index in Plant.Groups, and 0 in a flat plant. It decides an update's deadline and
	// its mean service time, an event's class, and whether the packet is foreign.
	Group int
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
	p = p.WithoutMargin()
	server := newServer(p, traceClock, p.eventClasses(maySendEvents))
	for i, g := range p.ScaledGroups() {
		server.MeanWork[i] = p.meanWork(traceClock, g) // also of a group to which the plant gives no updates
	}
	return &feed{Plain: engine.NewPlain(server, s.rules(traceClock), server.NewTraffic(), o, keep)}, nil
}

// check refuses a packet that cannot be the next.
func (f *feed) check(p *Packet) error {
	f.count++
	groups := len(f.QueueOf[PU])
	known := p.Group >= 0 && p.Group < groups
	if p.Class == ED && !known && f.Classes == 1 && !f.Foreign {
		p.Group, known = 0, true // any group would do
	}
	switch {
	case p.Class > ED:
		return param.Invalidf("packet %d: class %d is neither PU nor ED", f.count, p.Class)
	case !known:
		return param.Invalidf("packet %d: the plant has no group %d; use an index from 0 to %d",
			f.count, p.Group, groups-1)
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
	return nil
}

// push returns the queue to which it adds a checked packet.
func (f *feed) push(p Packet) int {
	queue := f.QueueOf[p.Class][p.Group]
	f.Push(queue, arrivals.Packet{Arrival: f.Ticks(p.Arrival), Work: max(f.Ticks(p.Work), 1)}, uint16(p.Group))
	return queue
}

// drain serves what is left. It stops short of the time at which an l_e that never defers would.
func (f *feed) drain() { f.RunUntil(arrivals.Longest - 1) }

// Trace runs a list of packets, in any order, through the plain engine and returns the outcome of each.
// Packets of one queue that arrive together are served, and take their turns, in the list's order.
func Trace(p Plant, s Setting, packets []Packet) ([]Outcome, error) {
	t := tracer{outcomes: make([]Outcome, len(packets))}
	f, err := newFeed(p, s, &t, math.MaxInt)
	if err != nil {
		return nil, err
	}
	f.ShowsForeign, t.queueOf, t.waiting = true, f.QueueOf, make([][]int, len(f.Traffic))
	order := make([]int, len(packets))
	for i := range order {
		order[i], t.outcomes[i].End = i, math.Inf(1)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(packets[a].Arrival, packets[b].Arrival) })
	for _, i := range order {
		packet := packets[i]
		f.count = i
		if err := f.check(&packet); err != nil {
			return nil, err
		}
		to := f.push(packet)
		t.waiting[to] = append(t.waiting[to], i)
	}
	f.drain()
	return t.outcomes, nil
}

// tracer mirrors the engine's queues with the packets' indices.
type tracer struct {
	outcomes []Outcome
	queueOf  [2][]int
	waiting  [][]int // by queue
	deferred []int
}

func (t *tracer) Observe(f engine.Fate, group uint16, _, now int64) {
	from := &t.waiting[t.queueOf[ED][group]]
	if f <= engine.UpdateDropped {
		from = &t.waiting[t.queueOf[PU][group]]
	} else if f == engine.DeferredServed {
		from = &t.deferred
	}
	i := (*from)[0]
	if *from = (*from)[1:]; f == engine.EventDeferred {
		t.deferred = append(t.deferred, i)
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

// NewReplay starts a replay. Of the plant it uses the deadlines, the kind of device, the utilities,
// and under Paced the updates' mean service times.
func NewReplay(p Plant, s Setting) (*Replay, error) {
	r := &Replay{plant: p, deadline: p.ShortestDeadline()}
	var err error
	if r.feed, err = newFeed(p, s, &r.recorder, engine.FollowedDeferrals); err != nil {
		return nil, err
	}
	score := engine.NewScore(&engine.Window{End: arrivals.Never}, r.feed.Classes, [2]int{len(p.Groups), len(p.Groups)})
	r.recorder = engine.NewRecorder(&r.feed.Server, kernel.Portable, score, new(engine.Latencies), arrivals.Never)
	return r, nil
}

// Add advances to the packet's arrival, which must not be before the last one's, and queues it.
func (r *Replay) Add(p Packet) error {
	if err := r.feed.check(&p); err != nil {
		return err
	}
	r.feed.RunUntil(r.feed.Ticks(p.Arrival))
	r.feed.push(p)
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
	// The given packets are all that there is.
	scorer.sendsUpdates = false
	scorer.describeEvents(r.plant.eventClasses(maySendEvents), false)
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
