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
	"strings"

	"golang.org/x/text/unicode/norm"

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

	sources  []source
	spool    spool
	spelling param.Spelling
}

// source is the tally of one stream.
type source struct {
	id          string
	packets     int
	bits        float64
	first, last int64 // ns since the log's first packet
}

// Read parses a pcap, pcapng, candump or CSV log, which may be gzipped. name
// stands for the file in messages. Errors that the file causes match param.ErrInvalid.
func Read(ctx context.Context, r io.Reader, name string, opts ReadOptions) (*Log, error) {
	p, err := reader.Open(r, name, opts)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err) // a parser takes an interrupted read for damage
	}
	log := &Log{Name: name, spelling: opts.Spelling}
	if err := log.fill(ctx, p); err != nil {
		return nil, errors.Join(cmp.Or(ctx.Err(), err), log.Close())
	}
	return log, nil
}

// Close removes the log's temporary file, if it has one.
func (l *Log) Close() error { return l.spool.close() }

func (l *Log) fill(ctx context.Context, p reader.Parser) error {
	index := map[string]uint32{}
	order := sorter{emit: l.keep}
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
		stream, known := index[string(next.ID)]
		if !known {
			if stream, err = l.addSource(string(next.ID), p); err != nil {
				return err
			}
			index[l.sources[stream].id] = stream
		}
		if err := order.add(record{next.Time, stream, next.Bits}, p); err != nil {
			return err
		}
	}
	if err := order.flush(0); err != nil {
		return err
	}
	return l.finish(p, order.warning())
}

func (l *Log) addSource(id string, p reader.Parser) (uint32, error) {
	if len(id) > MaxID {
		return 0, param.Invalidf("%s: the source %.40q... is longer than the limit of %d bytes; is it the right column?", p.Place(), id, MaxID)
	}
	if len(l.sources) == MaxStreams {
		return 0, param.Invalidf("%s: %q is one stream more than the limit of %d; filter the log, or choose a source that names the sender, not the packet",
			p.Place(), id, MaxStreams)
	}
	l.sources = append(l.sources, source{id: id})
	return uint32(len(l.sources) - 1), nil
}

// keep takes the records in time order, from time 0.
func (l *Log) keep(r record) error {
	s := &l.sources[r.stream]
	if s.packets == 0 {
		s.first = r.time
	}
	s.packets++
	s.bits += float64(r.bits)
	s.last = r.time
	l.Packets++
	return l.spool.add(r)
}

func (l *Log) finish(p reader.Parser, disorder string) error {
	l.Duration = float64(l.spool.last) / nsPerMs
	switch {
	case l.Packets == 0:
		return param.Invalidf("%s: the log holds no packets", l.Name)
	case l.Duration == 0:
		return param.Invalidf("%s: all %d packets have the same time; use a longer log, or another time column", l.Name, l.Packets)
	}
	var notes []string
	l.Format, notes = p.Format()
	l.Warnings = append(l.Warnings, notes...)
	if disorder != "" {
		l.warnf("%s", disorder)
	}
	l.nameBuses()
	l.warnOfTwins()
	return l.measureClock()
}

// nameBuses leaves the bus out of the ids if the log has only one.
func (l *Log) nameBuses() {
	only, _, _ := strings.Cut(l.sources[0].id, reader.BusMark)
	only += reader.BusMark
	for _, s := range l.sources {
		if !strings.HasPrefix(s.id, only) {
			only = ""
		}
	}
	for i := range l.sources {
		l.sources[i].id = strings.Replace(strings.TrimPrefix(l.sources[i].id, only), reader.BusMark, " ", 1)
	}
}

// warnOfTwins leaves it to the user whether "Pump" and "pump." are one source.
func (l *Log) warnOfTwins() {
	seen := make(map[string]string, len(l.sources))
	for _, s := range l.sources {
		folded := strings.TrimRight(strings.ToLower(norm.NFKC.String(s.id)), ".\x00")
		if twin, found := seen[folded]; found {
			l.warnf("the sources %q and %q are spelled almost alike, but count as two streams; if they are one, spell them alike", twin, s.id)
			return
		}
		seen[folded] = s.id
	}
}

func (l *Log) warnf(format string, args ...any) {
	l.Warnings = append(l.Warnings, l.spelling.Sprintf(format, args...))
}
