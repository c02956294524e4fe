package traffic

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic/reader"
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
	Group  string  `json:"group"`  // of the fitted plant; empty if ignored

	index                int // in the log's sources
	phase, width, cycles float64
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
}

// Fit classifies the log's streams and gives base sensor groups that send such
// traffic. The rest of base, which a log cannot tell, is kept. Of several
// overrides that match a stream the last holds. Errors from bad input match param.ErrInvalid.
func (l *Log) Fit(ctx context.Context, base sim.Plant, overrides []Override) (*Fit, error) {
	forced, err := l.match(overrides)
	if err != nil {
		return nil, err
	}
	times, err := l.firstArrivals()
	if err != nil {
		return nil, err
	}
	base.SensorScale, base.EDRateScale = 1, 1
	f := &Fit{Log: l, Plant: base, Streams: make([]Stream, len(l.sources)), Warnings: slices.Clone(l.Warnings)}
	for i := range f.Streams {
		if f.Streams[i], err = l.classify(i, times[i], forced[i]); cmp.Or(err, ctx.Err()) != nil {
			return nil, cmp.Or(err, ctx.Err())
		}
	}
	slices.SortFunc(f.Streams, func(a, b Stream) int {
		classes := []Class{Periodic, Sporadic, Ignored}
		return cmp.Or(slices.Index(classes, a.Class)-slices.Index(classes, b.Class),
			cmp.Compare(rounded(a.Period, 3), rounded(b.Period, 3)), b.Packets-a.Packets, strings.Compare(a.ID, b.ID))
	})
	f.Plant.Groups = append(updateGroups(f.of(Periodic), l.Tick), eventGroups(f.of(Sporadic))...)
	if len(f.Plant.Groups) == 0 {
		return nil, param.Invalidf("%s: every stream is ignored; keep at least one", l.Name)
	}
	if err := f.Plant.Validate(); err != nil {
		return nil, param.Invalidf("%s: the fitted plant is beyond the model's limits; check the time unit, or leave streams out with %s: %w", l.Name, Ignored.Field(), err)
	}
	return f, f.review()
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

// match returns each source's override, or nil.
func (l *Log) match(overrides []Override) ([]*Override, error) {
	forced := make([]*Override, len(l.sources))
	for o, override := range overrides {
		pattern, err := regexp.Compile("(?is)^" + strings.ReplaceAll(regexp.QuoteMeta(strings.TrimSpace(override.Pattern)), `\*`, ".*") + "$")
		if err != nil {
			return nil, param.Invalidf("stream %q: %w", override.Pattern, err)
		}
		// An id without its bus selects the streams on all buses, unless the pattern can mean a bus.
		matched := false
		for _, matches := range []func(reader.Name) bool{
			func(n reader.Name) bool {
				return pattern.MatchString(n.Shown) || slices.ContainsFunc(n.Broad, pattern.MatchString)
			},
			func(n reader.Name) bool { return pattern.MatchString(n.OnAnyBus) },
		} {
			for i, s := range l.sources {
				if matches(s.name) {
					forced[i], matched = &overrides[o], true
				}
			}
			if matched {
				break
			}
		}
		if !matched {
			return nil, param.Invalidf("%s has no stream %q; %s", l.Name, override.Pattern, l.suggest(override.Pattern))
		}
	}
	return forced, nil
}

func (l *Log) suggest(pattern string) string {
	var ids, holders []string
	for _, s := range l.sources {
		ids = append(ids, Printable(s.name.Shown))
		if strings.Contains(strings.ToLower(s.name.Shown), strings.ToLower(pattern)) {
			holders = append(holders, s.name.Shown)
		}
	}
	if len(holders) > 0 {
		return fmt.Sprintf("did you mean %q, which matches %s?", "*"+pattern+"*", some(holders))
	}
	if hint := param.Suggest(pattern, ids); len(hint) < 2*MaxID {
		return hint
	}
	return "use an id from the full list of streams, such as " + some(ids)
}

// firstArrivals returns the first times of each stream, within a fixed budget of memory.
func (l *Log) firstArrivals() ([][]float64, error) {
	const budget, mostOfOne = 4_000_000, 1 << 15
	counts := make([]int, len(l.sources))
	for i, s := range l.sources {
		counts[i] = s.packets
	}
	// What the small streams leave of their share goes to the large ones.
	slices.Sort(counts)
	left, share := budget, 0
	for i, count := range counts {
		share = min(left/(len(counts)-i), mostOfOne)
		left -= min(count, share)
	}
	times := make([][]float64, len(l.sources))
	for i, s := range l.sources {
		times[i] = make([]float64, 0, min(s.packets, share))
	}
	err := l.spool.each(func(r record) bool {
		if t := times[r.stream]; len(t) < cap(t) && r.time >= l.steady.from && r.time <= l.steady.to {
			times[r.stream] = append(t, float64(r.time-l.steady.from)/nsPerMs)
		}
		return r.time <= l.steady.to
	})
	return times, err
}

func (l *Log) classify(index int, times []float64, forced *Override) (Stream, error) {
	src := l.sources[index]
	s := Stream{
		ID: src.name.Shown, Class: Sporadic, Forced: forced != nil, Packets: src.packets, Size: src.bits / float64(src.packets),
		Rate: float64(src.packets) / l.Duration, First: float64(src.first) / nsPerMs, Last: float64(src.last) / nsPerMs, index: index,
	}
	if forced != nil && forced.Class != Periodic {
		s.Class = forced.Class
		return s, nil
	}
	r, found := findRhythm(times, l.Tick)
	switch {
	case forced == nil && (!found || l.isOneBurst(s, r) || param.Period.Check(r.period) != nil):
		return s, nil
	case forced != nil && forced.Period > 0:
		if !found || r.period < 0.98*forced.Period || r.period > 1.02*forced.Period {
			r = rhythm{burst: max(1, int(0.5+float64(s.Packets)*forced.Period/(s.Last-s.First+forced.Period)))}
		}
		r.period, r.jitter = forced.Period, min(r.jitter, forced.Period)
	case !found && s.Last == s.First:
		return s, param.Invalidf("stream %q has too few packets to show a period; give one, as in %s %q", s.ID, Periodic.Field(), s.ID+"=100ms")
	case !found:
		r = rhythm{period: (s.Last - s.First) / float64(s.Packets-1), burst: 1}
	}
	s.Class, s.Period, s.Burst, s.Jitter, s.Lost = Periodic, r.period, r.burst, r.jitter, r.lost
	s.phase, s.width, s.cycles = r.phase, r.width, r.cycles
	return s, nil
}

// isOneBurst knows a long message, sent once in evenly spaced parts, from a stream that starts late.
func (l *Log) isOneBurst(s Stream, r rhythm) bool {
	lifetime := s.Last - s.First
	stillRunning := l.Duration-s.Last < 2*r.period && r.cycles >= 12
	return lifetime < l.Duration/20 && r.cycles < 100 && !stillRunning
}
