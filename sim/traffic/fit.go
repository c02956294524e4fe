package traffic

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// Class is what a stream is taken for.
type Class string

// The classes.
const (
	Periodic Class = "pu"
	Sporadic Class = "ed"
	Ignored  Class = "ignored"
)

// Field names, in a message, the option that puts a stream into the class.
func (c Class) Field() param.Field {
	if c == Ignored {
		return "ignore"
	}
	return param.Field(c)
}

// Stream is the traffic of one source. Times are in ms from the log's first packet.
type Stream struct {
	ID      string  `json:"id"`
	Class   Class   `json:"class"`
	Forced  bool    `json:"forced"` // the class is an Override's
	Packets int     `json:"packets"`
	Size    float64 `json:"size"` // mean, in bits
	Rate    float64 `json:"rate"` // packets per ms of the whole log
	First   float64 `json:"first"`
	Last    float64 `json:"last"`
	// These four are 0 unless the stream is periodic.
	Period float64 `json:"period"`
	Burst  int     `json:"burst"`  // packets in a period
	Jitter float64 `json:"jitter"` // width of a uniform delay that has the observed variance
	Lost   float64 `json:"lost"`   // share of periods without a packet
	Group  string  `json:"group"`  // of the fitted plant, or the first of several for a schedule; empty if ignored

	index    int     // in the log's sources
	rhythm   *rhythm // nil unless it is periodic
	bursty   bool    // it is sporadic, and sends in bursts
	deadline float64 // as a sim.Group has it
}

// Override sets the class of the streams whose id matches a pattern.
type Override struct {
	Pattern string // in any letter case; * stands for any text
	Class   Class
	Period  float64 // of a Periodic stream; 0 means as measured
}

// Fit is a plant fitted to a log.
type Fit struct {
	Log      *Log
	Streams  []Stream  // the periodic ones first, fastest first; then by number of packets
	Plant    sim.Plant // with the groups that were found
	Warnings []string  // the log's, and the fit's own

	parts [][]*part          // of each of Streams
	fills map[string]float64 // of the groups that were thinned
	// describesOnly says that the groups will not be simulated, because a recording is.
	describesOnly bool
	recorded      sim.Plant // the base, which matters only if its traffic is a recording
}

// FitOptions says how a log is fitted. The zero value leaves everything to the log.
type FitOptions struct {
	Overrides []Override // of several that match a stream the last holds
	// PeriodIsDeadline gives each group its period for a deadline. Otherwise a stream has the
	// deadline of that one of the base plant's groups which it is most like, if there are any.
	PeriodIsDeadline bool
	// Recorded says that the groups will only describe a recording of the log. They then keep
	// every sensor whatever was lost, and no warning is about the model.
	Recorded bool
	// Progress, if set, is told now and then about what share of the work is done.
	Progress func(share float64)
}

// Fit is FitWith, with only overrides.
func (l *Log) Fit(ctx context.Context, base sim.Plant, overrides []Override) (*Fit, error) {
	return l.FitWith(ctx, base, FitOptions{Overrides: overrides})
}

// FitWith classifies the log's streams and gives base sensor groups that send such traffic.
// The rest of base, which a log cannot tell, is kept. Errors from bad input match param.ErrInvalid.
func (l *Log) FitWith(ctx context.Context, base sim.Plant, o FitOptions) (*Fit, error) {
	forced, err := l.match(o.Overrides)
	if err != nil {
		return nil, err
	}
	// The steps that take time are three walks through the log, and finding the periods.
	const steps = 4
	reach := func(step float64) {
		if o.Progress != nil {
			o.Progress(step / steps)
		}
	}
	reach(0)
	samples, err := l.samples()
	if err != nil {
		return nil, err
	}
	base.SensorScale, base.EDRateScale, base.Groups = 1, 1, slices.Clone(base.Groups)
	for i := range base.Groups {
		if o.PeriodIsDeadline && base.Groups[i].Period > 0 {
			base.Groups[i].Deadline = param.OwnPeriod
		}
	}
	f := &Fit{Log: l, Plant: base, Streams: make([]Stream, len(l.sources)), Warnings: slices.Clone(l.Warnings), recorded: base}
	f.Plant.Recording, f.describesOnly = nil, o.Recorded || base.Recording != nil
	for i := range f.Streams {
		if f.Streams[i], err = l.classify(i, samples[i], forced[i]); cmp.Or(err, ctx.Err()) != nil {
			return nil, cmp.Or(err, ctx.Err())
		}
		samples[i] = sample{}
		reach(1 + float64(i+1)/float64(len(samples)))
		if r := f.Streams[i].rhythm; r != nil && r.jitter < negligibleJitter*min(base.Deadline, r.period) {
			r.starts = nil
		}
	}
	periods := make([]float64, len(f.Streams)) // by source, and rounded so that chance does not order equal ones
	for i, s := range f.Streams {
		periods[i] = rounded(s.Period, 3)
	}
	slices.SortFunc(f.Streams, func(a, b Stream) int {
		classes := []Class{Periodic, Sporadic, Ignored}
		return cmp.Or(slices.Index(classes, a.Class)-slices.Index(classes, b.Class),
			cmp.Compare(periods[a.index], periods[b.index]), b.Packets-a.Packets, strings.Compare(a.ID, b.ID))
	})
	f.groupByDeadline(base.Groups, o.PeriodIsDeadline)
	if len(f.Plant.Groups) == 0 {
		return nil, param.Invalidf("%s: every stream is ignored; keep at least one", l.Name)
	}
	if err := f.fitBursts(); err != nil {
		return nil, err
	}
	reach(3)
	if err := f.Plant.Validate(); err != nil {
		return nil, param.Invalidf("%s: the fitted plant is beyond the model's limits; check the time unit, or leave streams out with %s: %w", l.Name, Ignored.Field(), err)
	}
	return f, f.review()
}

func (f *Fit) groupByDeadline(given []sim.Group, periodIsDeadline bool) {
	group := func(deadline func(stream int) float64) {
		f.Plant.Groups, f.fills = nil, map[string]float64{}
		for i := range f.Streams {
			f.Streams[i].Group, f.Streams[i].deadline = "", deadline(i)
		}
		f.groupUpdates()
		f.groupEvents()
	}
	if periodIsDeadline {
		group(func(int) float64 { return param.OwnPeriod })
		f.roundFrames()
		return
	}
	group(func(int) float64 { return 0 })
	if slices.ContainsFunc(given, func(g sim.Group) bool { return g.Deadline != 0 }) {
		like := f.Assign(given)
		group(func(stream int) float64 { return given[like[stream]].Deadline })
	}
}

func (f *Fit) of(class Class) []*Stream {
	var streams []*Stream
	for i := range f.Streams {
		if f.Streams[i].Class == class {
			streams = append(streams, &f.Streams[i])
		}
	}
	return streams
}
