package traffic

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// MaxBacklog is the number of waiting packets beyond which a replay is refused.
const MaxBacklog = 1_000_000

// Arrival is a recorded packet.
type Arrival struct {
	Time   float64
	Bits   float64
	Class  sim.Class
	Stream int    // in Fit.Streams
	Sensor uint32 // of an update: one for each stream and place in its burst
}

// arrivals visits the packets that are not ignored, in time order, until visit returns false.
func (f *Fit) arrivals(visit func(Arrival) bool) error {
	type sender struct {
		stream             int32
		first, burst, turn uint32
		ignored            bool
	}
	senders := make([]sender, len(f.Streams))
	var sensors uint32
	for i, s := range f.Streams {
		senders[s.index] = sender{stream: int32(i), first: sensors, burst: uint32(s.Burst), ignored: s.Class == Ignored}
		sensors += uint32(s.Burst)
	}
	return f.Log.spool.each(func(r record) bool {
		s := &senders[r.stream]
		a := Arrival{Time: float64(r.time) / nsPerMs, Bits: float64(max(r.bits, 1)), Class: sim.ED, Stream: int(s.stream)}
		if s.burst > 0 {
			a.Class, a.Sensor = sim.PU, s.first+s.turn
			if s.turn++; s.turn == s.burst {
				s.turn = 0
			}
		}
		return s.ignored || visit(a)
	})
}

// Steering sees each arrival, and returns the setting from then on.
type Steering func(Arrival) (sim.Setting, error)

// ReplayOptions says how a log is replayed, and its fitted plant simulated.
type ReplayOptions struct {
	Seed    uint64
	Workers int // for Predict; 0 means all cores
	// Reps is the number of replays, each with fresh service times. 0 means up to
	// 32, and fewer for a long log.
	Reps int
	// Steer, if set, starts a fresh Steering for each replay.
	Steer func() (Steering, error)
}

// Delay sums up one class's latencies, in ms. The percentiles leave dropped
// updates out; they are NaN without packets, and +Inf if the packet never ended.
type Delay struct {
	P50, P99 float64
	Missed   float64 // share of updates not served before the deadline, or of events not by the inflection
}

// Outcome is how a setting fares on the log, or on the fitted plant.
type Outcome struct {
	V, VStderr float64 // VStderr is NaN after a single run with random service times
	UPU, UED   float64
	PU, ED     Delay
	Load       float64
	Reps       int
}

// Replay runs the recorded arrivals through a setting. A log holds no service
// times, so these are drawn from the plant's distribution, the same for every
// setting. Percentiles are the means of those of the replays.
func (f *Fit) Replay(ctx context.Context, setting sim.Setting, o ReplayOptions) (Outcome, error) {
	const enoughPackets = 2_000_000
	reps := cmp.Or(o.Reps, min(max(enoughPackets/f.Log.Packets, 1), int(param.Reps.Default)))
	fixed := f.Plant.Service == sim.Fixed && len(f.Plant.PUSamples)+len(f.Plant.EDSamples) == 0
	if fixed {
		reps = 1
	}
	results := make([]sim.Result, reps)
	for rep := range results {
		var err error
		if results[rep], err = f.replayOnce(ctx, setting, o, rep); err != nil {
			return Outcome{}, err
		}
	}
	out := f.average(results)
	if fixed {
		out.VStderr = 0
	}
	return out, nil
}

func (f *Fit) replayOnce(ctx context.Context, setting sim.Setting, o ReplayOptions, rep int) (sim.Result, error) {
	replay, err := sim.NewReplay(f.Plant, setting)
	var steer Steering
	if err == nil && o.Steer != nil {
		steer, err = o.Steer()
	}
	if err != nil {
		return sim.Result{}, err
	}
	work := sim.NewWork(f.Plant, o.Seed<<20+uint64(rep))
	waiting := backlog{drop: f.Plant.Drop}
	step := func(a Arrival) error {
		packet := sim.Packet{Class: a.Class, Arrival: a.Time, Work: work.Draw(a.Class, a.Bits)}
		if waiting.add(packet) > MaxBacklog {
			return param.Invalidf("%s: after %s, about %d packets wait, which is the limit; the server is far too slow for this log, so check %s, which is %s",
				f.Log.Name, FormatTime(a.Time), MaxBacklog, param.ServiceRate.Field(), formatSpeed(f.Plant.ServiceRate))
		}
		if err := replay.Add(packet); err != nil || steer == nil {
			return err
		}
		next, err := steer(a)
		if err != nil || next == setting {
			return err
		}
		setting = next
		return replay.Set(setting)
	}
	count := 0
	failed := f.arrivals(func(a Arrival) bool {
		if count++; count%ReorderWindow == 1 && ctx.Err() != nil {
			return false
		}
		err = step(a)
		return err == nil
	})
	if err := cmp.Or(failed, err, ctx.Err()); err != nil {
		return sim.Result{}, err
	}
	return replay.Finish(), nil
}

// backlog estimates how many packets can be waiting, whatever the policy, from
// the work that a server which never idles or drops has not yet done.
type backlog struct {
	drop            bool
	now, unfinished float64
	count, work     float64 // of the packets that may wait without end
}

func (b *backlog) add(p sim.Packet) (packets float64) {
	b.unfinished, b.now = max(0, b.unfinished-(p.Arrival-b.now))+p.Work, p.Arrival
	if p.Class == sim.PU && b.drop {
		return 0
	}
	b.count, b.work = b.count+1, b.work+p.Work
	return b.count * min(1, b.unfinished/b.work)
}

func (f *Fit) average(results []sim.Result) Outcome {
	out := Outcome{Reps: len(results)}
	share := 1 / float64(len(results))
	vs := make([]float64, len(results))
	for i, r := range results {
		vs[i] = r.V
		out.UPU, out.UED, out.Load = out.UPU+share*r.UPU, out.UED+share*r.UED, out.Load+share*r.Load
		out.PU.add(r.Latencies.PU, share)
		out.ED.add(r.Latencies.ED, share)
	}
	out.UPU, out.UED = min(out.UPU, 1), min(out.UED, 1)
	out.V, out.VStderr = f.Plant.Score(out.UPU, out.UED), stat.StdDev(vs, nil)*math.Sqrt(share)
	return out
}

func (d *Delay) add(l sim.Latency, share float64) {
	d.P50, d.P99 = d.P50+share*l.P50, d.P99+share*l.P99
	d.Missed += share * float64(l.Missed) / float64(max(l.Arrived, 1))
}

// Verdict says whether the fitted plant explains a replay.
type Verdict string

// The verdicts.
const (
	Fits    Verdict = "fits"
	Unclear Verdict = "unclear" // the log is so short that chance could explain a notable gap, or hide one
	Differs Verdict = "differs"
)

// Judge compares a replay with its prediction. The tolerance is three standard
// deviations of the V that a log of the fitted plant would give, and at least 0.01.
func Judge(replayed, predicted Outcome) (verdict Verdict, tolerance float64) {
	const least, notable, vague = 0.01, 0.03, 0.1
	// The model's runs differ in arrivals and in service times. The replays average the latter away.
	variance := predicted.VStderr * predicted.VStderr * float64(predicted.Reps)
	if replayed.Reps > 1 {
		averagedAway := replayed.VStderr * replayed.VStderr * float64(replayed.Reps-1)
		variance = max(variance-averagedAway, variance/4) // the difference of two estimates is rough
	}
	tolerance = max(least, 3*math.Sqrt(variance))
	switch gap := math.Abs(replayed.V - predicted.V); {
	case gap > tolerance:
		return Differs, tolerance
	case gap > notable || tolerance > vague:
		return Unclear, tolerance
	}
	return Fits, tolerance
}

// Predict simulates the fitted plant, in runs that are no longer than the log.
func (f *Fit) Predict(ctx context.Context, setting sim.Setting, o ReplayOptions) (Outcome, error) {
	const enoughPackets, fewestReps, mostReps = 1e6, 32, 1000
	window, err := f.Plant.Window(sim.Options{Horizon: Horizon(f.Plant)})
	if err != nil {
		return Outcome{}, err
	}
	horizon := max(min(window.Horizon, f.Log.Duration), param.Horizon.Min)
	reps := int(min(max(enoughPackets/(window.Packets*horizon/window.Horizon), fewestReps), mostReps))
	r, err := sim.Simulate(ctx, f.Plant, setting, sim.Options{Seed: o.Seed, Workers: o.Workers, Reps: reps, Horizon: horizon, Latency: true})
	if err != nil {
		return Outcome{}, err
	}
	out := f.average([]sim.Result{r})
	out.VStderr, out.Reps = r.VStderr, reps
	return out, nil
}
