// Package traffic reads traffic logs and fits a plant to them.
//
// Read parses a log once, puts it in time order and keeps it in a compact form,
// in a temporary file if it is large. Log.Fit tells its periodic streams from
// its sporadic ones and merges them into sensor groups. The Fit can be written
// as a spec, and replayed through a scheduler. Times are in ms, sizes in bits.
package traffic

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic/reader"
)

// Limits of a log.
const (
	MaxStreams = reader.MaxStreams
	MaxID      = reader.MaxID // bytes in a stream's name
	// ReorderWindow is the number of places that a packet may be out of order.
	ReorderWindow = 1 << 16
)

const nsPerMs = 1e6

// ReadOptions says what a log's own text leaves open.
type ReadOptions = reader.Options

// Log is a traffic log in time order. Close releases its temporary file.
type Log struct {
	Name     string
	Format   string // what the file was read as
	Packets  int
	Duration float64
	Tick     float64 // step of a coarse clock; 0 if none shows
	Warnings []string
	Skipped  reader.Skipped // in the whole file, whatever From and To keep
	CAN      bool           // all its packets are CAN frames

	sources    []source
	spool      spool
	options    ReadOptions
	origin     int64   // ns from the file's first packet to the first that is kept
	resolution float64 // ms; every time is a multiple of it
	silences   []gap   // longest first
	steady     gap     // the part without a jump of the clock, in which periods and phases are measured
}

// source is the tally of one stream.
type source struct {
	name        *reader.Name
	number      uint32 // among the file's streams, some of which From and To may cut off
	packets     int
	bits        float64
	first, last int64 // ns since the log's first packet
}

// Read parses a log in any format of package reader, which may be gzipped. name
// stands for the file in messages. Errors that the file causes match param.ErrInvalid.
func Read(ctx context.Context, r io.Reader, name string, opts ReadOptions) (*Log, error) {
	p, err := reader.Open(r, name, opts)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err) // a parser takes an interrupted read for damage
	}
	log := &Log{Name: name, options: opts, CAN: true}
	if err := errors.Join(log.fill(ctx, p), p.Close()); err != nil {
		return nil, errors.Join(cmp.Or(ctx.Err(), err), log.Close())
	}
	return log, nil
}

// Close removes the log's temporary file, if it has one.
func (l *Log) Close() error { return l.spool.close() }

// intake takes a file's packets through the steps that lead into a Log.
type intake struct {
	log     *Log
	parser  *reader.Parser
	splicer splicer
	sorter  sorter
	keys    []string          // of the file's streams
	numbers map[string]uint32 // in keys
	slots   []int             // for each of keys, its place in the log's sources, or -1
	last    int64             // time of the last packet in order, whether kept or not
}

func (l *Log) fill(ctx context.Context, p *reader.Parser) error {
	in := &intake{log: l, parser: p, numbers: map[string]uint32{}}
	in.sorter, in.splicer = sorter{emit: in.keep, place: p.PlaceOf}, splicer{emit: in.sorter.add}
	for count := 0; ; count++ {
		if count%ReorderWindow == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		next, err := p.Next()
		if errors.Is(err, reader.ErrCutOff) {
			l.warnf("%s: the file is cut off; using the %d whole packets before that", p.Place(), count)
			break
		} else if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		stream, known := in.numbers[string(next.Key)]
		if !known {
			if stream, err = in.addStream(string(next.Key)); err != nil {
				return err
			}
		}
		l.CAN = l.CAN && next.CAN
		if err := in.splicer.add(placed{record{next.Time, stream, next.Bits}, p.Position()}); err != nil {
			return err
		}
	}
	if err := in.splicer.flush(); err != nil {
		return err
	}
	if err := in.sorter.flush(0); err != nil {
		return err
	}
	return in.finish()
}

func (in *intake) addStream(key string) (uint32, error) {
	if len(key) > MaxID {
		return 0, param.Invalidf("%s: the source %.40q... is longer than the limit of %d bytes; is it the right column?", in.parser.Place(), key, MaxID)
	}
	if len(in.keys) == MaxStreams {
		return 0, param.Invalidf("%s: %q is one stream more than the limit of %d; filter the log, or choose a source that names the sender, not the packet",
			in.parser.Place(), reader.Names([]string{key})[0].Shown, MaxStreams)
	}
	number := uint32(len(in.keys))
	in.numbers[key], in.keys, in.slots = number, append(in.keys, key), append(in.slots, -1)
	return number, nil
}

// keep takes the records in time order, from time 0.
func (in *intake) keep(r record) error {
	l := in.log
	in.last = r.time
	if ms := float64(r.time) / nsPerMs; ms < l.options.From || l.options.To > 0 && ms >= l.options.To {
		return nil
	}
	if l.Packets == 0 {
		l.origin = r.time
	}
	r.time -= l.origin
	if in.slots[r.stream] < 0 {
		in.slots[r.stream], l.sources = len(l.sources), append(l.sources, source{number: r.stream, first: r.time})
	}
	r.stream = uint32(in.slots[r.stream])
	s := &l.sources[r.stream]
	s.packets++
	s.bits += float64(r.bits)
	s.last = r.time
	l.Packets++
	return l.spool.add(r)
}

func (in *intake) finish() error {
	l := in.log
	l.Duration, l.Skipped = float64(l.spool.last)/nsPerMs, in.parser.Skipped()
	switch {
	case len(in.keys) == 0 && l.Skipped != reader.Skipped{}:
		return param.Invalidf("%s: the log holds no packets, only %s and %s", l.Name, plural(l.Skipped.ErrorFrames, "error frame"), plural(l.Skipped.Status, "other record"))
	case len(in.keys) == 0:
		return param.Invalidf("%s: the log holds no packets", l.Name)
	case l.Duration == 0 && in.last > 0:
		return param.Invalidf("%s: %s and %s keep %s of a log of %s; they count from its first packet, and a bare number is ms",
			l.Name, reader.From.Field(), reader.To.Field(), plural(l.Packets, "packet"), FormatTime(float64(in.last)/nsPerMs))
	case l.Duration == 0:
		return param.Invalidf("%s: all %d packets have the same time; use a longer log, or another time column", l.Name, l.Packets)
	}
	var notes []string
	l.Format, notes = in.parser.Format()
	l.Warnings = append(l.Warnings, notes...)
	in.sorter.warn(l)
	l.warnOfSkipped()
	// The whole file decides the names, so that a cut does not change them.
	names := reader.Names(in.keys)
	for i := range l.sources {
		l.sources[i].name = &names[l.sources[i].number]
	}
	l.warnOfTwins()
	l.warnOfControls()
	l.warnOfTimeUnit(in.parser.LongerTimeUnit())
	if err := l.measureClock(); err != nil {
		return err
	}
	for i := range in.splicer.resets {
		r := &in.splicer.resets[i]
		r.before, r.after = r.before-in.sorter.earliest, r.after-in.sorter.earliest
	}
	l.warnOfJumps(in.splicer.resets, in.parser)
	return nil
}

func (l *Log) warnf(format string, args ...any) {
	l.Warnings = append(l.Warnings, l.options.Spelling.Sprintf(format, args...))
}
