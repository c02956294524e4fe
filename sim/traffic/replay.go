package traffic

import (
	"cmp"
	"context"
	"iter"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic/reader"
)

// MaxBacklog is the number of waiting packets beyond which a replay is refused.
const MaxBacklog = 1_000_000

// Steering sees each arrival that is not foreign, and returns the setting from then on.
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
	// Progress, if set, is told now and then what share of the work is done.
	Progress func(share float64)
}

// Part returns the options for the i-th of n equal parts of the work, whose progress counts towards the whole.
func (o ReplayOptions) Part(i, n int) ReplayOptions {
	if whole := o.Progress; whole != nil {
		o.Progress = func(share float64) { whole((float64(i) + share) / float64(n)) }
	}
	return o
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
	// Miss is the share of updates missed in the worst group, and Late that of events not served by the inflection in the worst class.
	// Like VStderr, their Stderr, Low and High are NaN after a single run with random service times.
	Miss, Late sim.Share

	groups, lateGroups *groupShares // pointers keep Outcome comparable
	// ofRecording says that Reps counts the stretches of one recording, and not runs of that length.
	ofRecording bool
}

type groupShare struct {
	name string
	sim.Share
}

type groupShares []groupShare

func (shares *groupShares) all(yield func(string, sim.Share) bool) {
	for i := 0; shares != nil && i < len(*shares); i++ {
		if g := (*shares)[i]; !yield(g.name, g.Share) {
			return
		}
	}
}

func collectShares(all iter.Seq2[string, sim.Share]) *groupShares {
	var shares groupShares
	for name, share := range all {
		shares = append(shares, groupShare{name, share})
	}
	return &shares
}

// Groups visits the share of updates missed in each group that sends any.
func (o Outcome) Groups() iter.Seq2[string, sim.Share] { return o.groups.all }

// LateGroups visits the share of late events in each group that sends any.
func (o Outcome) LateGroups() iter.Seq2[string, sim.Share] { return o.lateGroups.all }

// Replay runs the recorded arrivals through a setting. A log holds no service
// times, so these are drawn from the plant's distribution, the same for every
// setting. Percentiles are the means of those of the replays.
func (f *Fit) Replay(ctx context.Context, setting sim.Setting, o ReplayOptions) (Outcome, error) {
	const enoughPackets = 2_000_000
	if err := f.CheckReplay(); err != nil {
		return Outcome{}, err
	}
	reps := cmp.Or(o.Reps, min(max(enoughPackets/f.Log.Packets, 1), int(param.Reps.Default)))
	fixed := f.Plant.Service == sim.Fixed && len(f.Plant.PUSamples)+len(f.Plant.EDSamples) == 0
	if fixed {
		reps = 1
	}
	results := make([]sim.Result, reps)
	for rep := range results {
		var err error
		if results[rep], err = f.replayOnce(ctx, setting, o.Part(rep, reps), rep); err != nil {
			return Outcome{}, err
		}
	}
	if fixed {
		results = append(results, results[0]) // a second run would give the same
	}
	out := f.average(results)
	out.Reps, out.Load = reps, f.LogLoad()
	out.poolShares(results)
	return out, nil
}

// CheckReplay says why the fit's packets cannot be replayed, if they cannot. The error matches param.ErrInvalid.
func (f *Fit) CheckReplay() error {
	const day = 864e5
	switch longest := math.Floor(sim.MaxTraceTime / day); {
	case f.Declared:
		return param.Invalidf("%s is a DBC file, which has no packets to replay; give a log, and this file with %s", f.Log.Name, databaseField)
	case f.Log.Duration > sim.MaxTraceTime:
		return param.Invalidf("%s lasts %.0f days, more than the limit of %.0f days for a replay; keep a part of it, as with %s %.0fh",
			f.Log.Name, math.Ceil(f.Log.Duration/day), longest, reader.To.Field(), math.Floor(f.Log.options.From/day+longest)*24)
	}
	return nil
}

// poolShares gives the shares of several replays, with intervals that cover the service times.
func (o *Outcome) poolShares(results []sim.Result) {
	late := make([]float64, len(results))
	for i, r := range results {
		late[i] = r.Late.Value
	}
	o.Late = meanShare(late)
	o.groups = poolGroups(results, func(r sim.Result) sim.GroupMisses { return r.Groups })
	o.lateGroups = poolGroups(results, func(r sim.Result) sim.GroupMisses { return r.LateGroups })
	for _, share := range o.Groups() {
		if share.Value >= o.Miss.Value {
			o.Miss.Value, o.Miss.Stderr = share.Value, share.Stderr
		}
		o.Miss.Low, o.Miss.High = max(o.Miss.Low, share.Low), max(o.Miss.High, share.High)
	}
}

func poolGroups(results []sim.Result, of func(sim.Result) sim.GroupMisses) *groupShares {
	var pooled groupShares
	values := map[string][]float64{}
	for _, r := range results {
		for name, share := range of(r).All() {
			if values[name] == nil {
				pooled = append(pooled, groupShare{name: name})
			}
			values[name] = append(values[name], share.Value)
		}
	}
	for i, g := range pooled {
		pooled[i].Share = meanShare(values[g.name])
	}
	return &pooled
}

func meanShare(values []float64) sim.Share {
	mean, spread := stat.MeanStdDev(values, nil)
	stderr := spread / math.Sqrt(float64(len(values)))
	margin := sim.Margin(1, len(values)) * stderr
	return sim.Share{Value: mean, Stderr: stderr, Low: max(mean-margin, 0), High: min(mean+margin, 1)}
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
		packet := sim.Packet{Class: a.Class, Arrival: a.Time, Work: work.Draw(a.Class, a.Bits), Group: a.Group}
		if waiting.add(packet, a.Foreign) > MaxBacklog {
			return param.Invalidf("%s: after %s, about %d packets wait, which is the limit; the server is far too slow for this log, so check %s, which is %s",
				f.Log.Name, FormatTime(a.Time), MaxBacklog, param.ServiceRate.Field(), formatSpeed(f.Plant.ServiceRate))
		}
		if err := replay.Add(packet); err != nil || steer == nil || a.Foreign {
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
		if count%ReorderWindow == 0 {
			if ctx.Err() != nil {
				return false
			}
			if o.Progress != nil {
				o.Progress(float64(count) / float64(f.Log.Packets))
			}
		}
		count, err = count+1, step(a)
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

func (b *backlog) add(p sim.Packet, foreign bool) (packets float64) {
	b.unfinished, b.now = max(0, b.unfinished-(p.Arrival-b.now))+p.Work, p.Arrival
	if p.Class == sim.PU && b.drop && !foreign {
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
