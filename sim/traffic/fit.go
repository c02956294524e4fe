package traffic

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic/dbc"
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

	Foreign    Foreign `json:"foreign"`
	OnChange   bool    `json:"on_change"`   // it is periodic, and sends events between its updates
	Events     int     `json:"events"`      // how many of its packets are events
	EventRate  float64 `json:"event_rate"`  // of those, per ms
	EventGroup string  `json:"event_group"` // the group of those; empty if it sends none

	// These three are set only with a DBC file.
	Name     string  `json:"name,omitempty"`            // of its message
	Measured float64 `json:"measured_period,omitempty"` // in the log, if Period is the declared one
	Strays   bool    `json:"strays,omitempty"`          // it does not keep the declared period

	worth
	index   int     // in the log's sources
	key     uint32  // as in a Mapping
	largest float64 // bits in a packet
	rhythm  *rhythm // nil unless it is periodic
	bursty  bool    // it is sporadic, and sends in bursts
	bounded bool    // it is sporadic, but counts as periodic at the least time between its packets
}

func (s *Stream) sendsEvents() bool { return s.Class == Sporadic || s.OnChange }

// Label is the stream's id, with the name of its message if it has one.
func (s *Stream) Label() string {
	if s.Name == "" {
		return s.ID
	}
	return s.ID + " " + s.Name
}

// Override sets the class of the streams whose id matches a pattern.
type Override struct {
	Pattern string // in any letter case; * stands for any text
	Class   Class
	Period  float64 // of a Periodic stream; 0 means as measured
}

// Fit is a plant fitted to a log, or to a DBC file.
type Fit struct {
	Log      *Log
	Streams  []Stream  // the periodic ones first; then the scheduler's, the fastest; then by number of packets
	Plant    sim.Plant // with the groups that were found
	Warnings []string  // the log's, and the fit's own
	Declared bool      // the source is a DBC file, so Log has no packets

	options   FitOptions
	messages  []*dbc.Message       // of each of the log's sources; nil if none is declared
	known     map[uint32][]Mapping // options.Known by key
	oneSender bool
	toProve   sim.Plant // with its recording, if a proof is asked for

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

	// Ours has patterns, as in an Override, of the streams that the scheduler sends, and Nodes names their senders in
	// a DBC file. All other streams are then foreign. With neither, the scheduler is taken to send every stream.
	Ours, Nodes []string
	Dues        []Due // of several that match a stream the last holds
	// Known lists the streams of the base plant. It decides which are foreign if that plant
	// has foreign groups, and which group's deadline or curve each stream gets.
	Known []Mapping
	// Database names a log's streams, and gives them their declared periods. A pattern then matches a name too.
	Database *dbc.Database
	// EventRate, per ms, is that of each message of a DBC file that is sent on an event. 0 means DefaultEventRate.
	EventRate float64

	// Proved asks for a plant in which no update can miss. Each group then has the largest size, the shortest period and
	// the widest jitter of its streams, whatever was lost. The fit fails, and says what would help, if nothing can be proved.
	Proved bool
	// MinGap is for a proof: the least time between two packets of a sporadic stream that
	// goes before the scheduler's. A time that a DBC file declares for the message overrides it.
	MinGap float64
}

// Fit is FitWith, with only overrides.
func (l *Log) Fit(ctx context.Context, base sim.Plant, overrides []Override) (*Fit, error) {
	return l.FitWith(ctx, base, FitOptions{Overrides: overrides})
}

// FitWith classifies the log's streams and gives base sensor groups that send such traffic.
// The rest of base, which a log cannot tell, is kept. Errors from bad input match param.ErrInvalid.
func (l *Log) FitWith(ctx context.Context, base sim.Plant, o FitOptions) (*Fit, error) {
	if o.EventRate != 0 {
		return nil, param.Invalidf("%s is for a DBC file; a log shows its own rates, so leave it out", param.EDRate.Field())
	}
	f, forced, err := l.startFit(base, o)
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
	for i := range f.Streams {
		s := &f.Streams[i]
		if *s, err = l.classify(i, samples[i], forced[i]); cmp.Or(err, ctx.Err()) != nil {
			return nil, cmp.Or(err, ctx.Err())
		}
		if m := f.messages[i]; m != nil {
			f.takeDeclared(s, m)
		}
		samples[i] = sample{}
		reach(1 + float64(i+1)/float64(len(samples)))
		if r := s.rhythm; r != nil && r.jitter < negligibleJitter*min(base.Deadline, r.period) {
			r.starts = nil
		}
	}
	if err := f.countEvents(); err != nil {
		return nil, err
	}
	reach(3)
	if err := f.finish(); err != nil {
		return nil, err
	}
	return f, nil
}

func (o FitOptions) check() error {
	switch {
	case o.MinGap != 0 && !o.Proved:
		return param.Invalidf("%s matters only to a proof; leave it out, or set %s to 0", MinGap.Field(), param.MaxMiss.Field())
	case o.MinGap != 0 && MinGap.Check(o.MinGap) != nil:
		return MinGap.Check(o.MinGap)
	}
	return param.EDRate.Check(o.EventRate)
}

// startFit returns a fit whose streams are yet to be classified, and each one's override or nil.
func (l *Log) startFit(base sim.Plant, o FitOptions) (*Fit, []*Override, error) {
	base.SensorScale, base.EDRateScale, base.Groups = 1, 1, slices.Clone(base.Groups)
	for i, g := range base.Groups {
		if o.PeriodIsDeadline && g.Period > 0 && !isForeign(g) {
			base.Groups[i].Deadline = param.OwnPeriod
		}
	}
	f := &Fit{
		Log: l, Plant: base, Streams: make([]Stream, len(l.sources)), Warnings: slices.Clone(l.Warnings),
		options: o, known: map[uint32][]Mapping{}, recorded: base,
	}
	f.Plant.Recording, f.describesOnly = nil, o.Recorded || base.Recording != nil
	for _, m := range o.Known {
		f.known[m.Key] = append(f.known[m.Key], m)
	}
	if o.Database != nil {
		f.Warnings = append(f.Warnings, o.Database.Warnings...)
	}
	var err error
	if f.messages, err = l.messagesOf(o.Database); cmp.Or(o.check(), err) != nil {
		return nil, nil, cmp.Or(o.check(), err)
	}
	forced := make([]*Override, len(l.sources))
	for _, override := range o.Overrides {
		if err := f.eachMatch(override.Pattern, func(source int) { forced[source] = &override }); err != nil {
			return nil, nil, err
		}
	}
	return f, forced, nil
}

// finish makes the plant of the classified streams.
func (f *Fit) finish() error {
	if len(f.of(Ignored)) == len(f.Streams) {
		return param.Invalidf("%s: every stream is ignored; keep at least one", f.Log.Name)
	}
	for i := range f.Streams {
		if f.Streams[i].Foreign = Ours; f.messages[i] != nil {
			f.Streams[i].Name = f.messages[i].Name
		}
	}
	f.giveKeys()
	proved := f.options.Proved
	for _, step := range []struct {
		applies bool
		run     func() error
	}{
		{true, f.findSenders}, {proved, f.boundSporadic}, {true, f.makeGroups}, {!f.Declared, f.fitBursts},
		{proved && !f.describesOnly, f.coverJitter}, {true, f.validate}, {true, f.review}, {proved, f.prepareProof},
	} {
		if !step.applies {
			continue
		}
		if err := step.run(); err != nil {
			return err
		}
	}
	return nil
}

func (f *Fit) makeGroups() error {
	periods := make([]float64, len(f.Streams)) // by source, and rounded so that chance does not order equal ones
	for _, s := range f.Streams {
		periods[s.index] = rounded(s.Period, 3)
	}
	slices.SortFunc(f.Streams, func(a, b Stream) int {
		classes := []Class{Periodic, Sporadic, Ignored}
		return cmp.Or(slices.Index(classes, a.Class)-slices.Index(classes, b.Class),
			slices.Index(senders, a.Foreign)-slices.Index(senders, b.Foreign),
			cmp.Compare(periods[a.index], periods[b.index]), b.Packets-a.Packets, strings.Compare(a.ID, b.ID))
	})
	if err := f.findWorths(); err != nil {
		return err
	}
	f.group()
	if f.exact() || slices.ContainsFunc(f.Plant.Groups, func(g sim.Group) bool { return g.Deadline != 0 }) {
		f.roundFrames()
	}
	return nil
}

func (f *Fit) validate() error {
	if err := f.Plant.Validate(); err != nil {
		return param.Invalidf("%s: the fitted plant is beyond the model's limits; check the time unit, or leave streams out with %s: %w",
			f.Log.Name, Ignored.Field(), err)
	}
	return nil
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
