package sim

import (
	"cmp"
	"math"
	"slices"

	"github.com/ltune/ltune/sim/param"
)

// traceClock counts given packets' times in ns.
var traceClock = clock{ticksPerMs: 1e6}

// MaxTraceTime bounds a given packet's arrival and work, in ms: about four years.
const MaxTraceTime = 1.25e11

// Packet is a packet that the caller supplies. Times are in ms and are rounded to 1 ns.
type Packet struct {
	Class         Class
	Arrival, Work float64
}

// Outcome is what became of a Packet.
type Outcome struct {
	End      float64 // when it was completed or dropped, in ms
	Dropped  bool
	Deferred bool
}

// feed drives the plain engine with given packets.
type feed struct {
	engine
	count int
}

func newFeed(p Plant, s Setting, o observer, keep int) (*feed, error) {
	if err := cmp.Or(p.Validate(), s.Validate(p)); err != nil {
		return nil, err
	}
	return &feed{engine: engine{worth: newWorth(p, traceClock), rules: traceClock.rules(s), observer: o, keep: keep}}, nil
}

func (f *feed) add(p Packet) error {
	f.count++
	switch {
	case p.Class > ED:
		return param.Invalidf("packet %d: class %d is neither PU nor ED", f.count, p.Class)
	case !(p.Arrival >= 0 && p.Arrival <= MaxTraceTime):
		return param.Invalidf("packet %d: arrival %g ms is out of range; count time from 0, up to %g ms", f.count, p.Arrival, MaxTraceTime)
	case !(p.Work > 0 && p.Work <= MaxTraceTime):
		return param.Invalidf("packet %d: work %g ms is out of range; use a time above 0, up to %g ms", f.count, p.Work, MaxTraceTime)
	case f.ticks(p.Arrival) < f.now:
		return param.Invalidf("packet %d: arrival %g ms is before the last one, %g ms; put the packets in order", f.count, p.Arrival, f.ms(f.now))
	}
	f.runUntil(f.ticks(p.Arrival))
	q := &f.pu
	if p.Class == ED {
		q = &f.ed
	}
	q.push(packet{f.now, max(f.ticks(p.Work), 1)})
	return nil
}

// drain serves what is left. It stops short of the time at which an l_e that never defers would.
func (f *feed) drain() { f.runUntil(longest - 1) }

// Trace runs a list of packets, in any order, through the plain engine and returns the outcome of each.
// Packets of one class that arrive together are served in the list's order.
func Trace(p Plant, s Setting, packets []Packet) ([]Outcome, error) {
	t := tracer{outcomes: make([]Outcome, len(packets))}
	f, err := newFeed(p, s, &t, math.MaxInt)
	if err != nil {
		return nil, err
	}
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
		t.waiting[packets[i].Class] = append(t.waiting[packets[i].Class], i)
	}
	f.drain()
	return t.outcomes, nil
}

// tracer mirrors the engine's three queues with the packets' indices.
type tracer struct {
	outcomes []Outcome
	waiting  [3][]int
}

func (t *tracer) observe(f fate, _, now int64) {
	const third = 2
	from := [...]int{puServed: int(PU), puDropped: int(PU), edServed: int(ED), edDeferred: int(ED), deferredServed: third}[f]
	i := t.waiting[from][0]
	t.waiting[from] = t.waiting[from][1:]
	if f == edDeferred {
		t.waiting[third] = append(t.waiting[third], i)
		return
	}
	t.outcomes[i] = Outcome{End: traceClock.ms(now), Dropped: f == puDropped, Deferred: f == deferredServed}
}

// Replay scores a stream of recorded packets on the plain engine. It holds only
// the packets that wait, at 16 bytes each.
type Replay struct {
	plant    Plant
	feed     *feed
	recorder recorder
	offered  float64 // work, in ms
}

// NewReplay starts a replay. Of the plant it uses the deadline, drop, and the utilities.
func NewReplay(p Plant, s Setting) (*Replay, error) {
	r := &Replay{plant: p}
	var err error
	if r.feed, err = newFeed(p, s, &r.recorder, followedDeferrals); err != nil {
		return nil, err
	}
	r.recorder = recorder{worth: r.feed.worth, end: never, latencies: new(latencies)}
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
	if err := s.Validate(r.plant); err != nil {
		return err
	}
	r.feed.rules = traceClock.rules(s)
	return nil
}

// Finish serves what still waits and scores all packets; call it once. The result
// has latencies and the measured load, but no standard errors: it is one run.
func (r *Replay) Finish() Result {
	span := r.feed.ms(r.feed.now)
	r.recorder.latencies.spareTime = float64(r.feed.spare)
	r.feed.drain()
	r.recorder.close(&r.feed.engine)
	tally := r.recorder.tally
	result := Result{
		Estimate:  r.plant.estimate([]Tally{tally}),
		Window:    Window{Horizon: span, Packets: float64(tally.updates + tally.events), Events: float64(tally.events)},
		Latencies: r.recorder.latencies.summary(tally),
	}
	if span > 0 {
		result.Load = r.offered / span
	}
	if result.Load > 1 {
		result.Status = param.Overloaded
	}
	return result
}
