// Package traffic reads traffic logs and fits a plant to them.
//
// Read parses a log once, puts it in time order and keeps it in a compact form,
// in a temporary file if it is large. Log.Fit tells its periodic streams from
// its sporadic ones and merges them into sensor groups. The Fit can be written
// as a spec, and replayed through a scheduler. Times are in ms, sizes in bits.
package traffic

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/ltune/ltune/sim/param"
)

// Limits of a log.
const (
	MaxStreams = 50_000
	MaxID      = 200 // bytes in a stream's name
	// ReorderWindow is the number of places that a packet may be out of order.
	ReorderWindow = 1 << 16
)

const nsPerMs = 1e6

// ReadOptions says what a log's own text leaves open. The zero value finds
// columns by name, and takes units from those names.
type ReadOptions struct {
	TimeColumn, SizeColumn string
	SourceColumns          []string // several are joined into one name
	TimeUnit               string   // s, ms, us or ns
	SizeUnit               string   // bytes or bits
	Ports                  bool     // tell a capture's streams apart by TCP and UDP ports too
}

// Log is a traffic log in time order. Close releases its temporary file.
type Log struct {
	Name     string
	Format   string // what the file was read as
	Packets  int
	Duration float64
	Tick     float64 // step of a coarse clock; 0 if none shows
	Warnings []string

	sources []source
	spool   spool
}

// source is the tally of one stream.
type source struct {
	id          string
	packets     int
	bits        float64
	first, last int64 // ns since the log's first packet
}

// packet is a parsed record. Its id is valid only until the next one is read.
type packet struct {
	time int64 // ns
	id   []byte
	bits uint32
}

// parser reads one format.
type parser interface {
	// next returns io.EOF after the last packet, and an error that matches
	// errCutOff if the file ends within one.
	next() (packet, error)
	// place names the last record, as in "log.csv:12".
	place() string
	// format describes the file, and what had to be assumed about it.
	format() (name string, notes []string)
}

var errCutOff = errors.New("cut off")

// Read parses a pcap, pcapng, candump or CSV log, which may be gzipped. name
// stands for the file in messages. Errors that the file causes match param.ErrInvalid.
func Read(ctx context.Context, r io.Reader, name string, opts ReadOptions) (*Log, error) {
	p, err := openParser(r, name, opts)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err) // a parser takes an interrupted read for damage
	}
	log := &Log{Name: name}
	if err := log.fill(ctx, p); err != nil {
		return nil, errors.Join(cmp.Or(ctx.Err(), err), log.Close())
	}
	return log, nil
}

// Close removes the log's temporary file, if it has one.
func (l *Log) Close() error { return l.spool.close() }

func openParser(r io.Reader, name string, opts ReadOptions) (parser, error) {
	const sniffBytes = 64 << 10
	buffered := bufio.NewReaderSize(r, sniffBytes)
	head, err := buffered.Peek(sniffBytes)
	if bytes.HasPrefix(head, []byte{0x1f, 0x8b}) {
		unzipped, zipErr := gzip.NewReader(buffered)
		if zipErr != nil {
			return nil, param.Invalidf("%s: damaged gzip file: %w", name, zipErr)
		}
		buffered = bufio.NewReaderSize(gzipErrors{unzipped, name}, sniffBytes)
		head, err = buffered.Peek(sniffBytes)
	}
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, errCutOff) {
		return nil, err
	}
	capture := isPcap(head) || isPcapng(head)
	candump := !capture && isCandump(head)
	switch {
	case opts.Ports && !capture:
		return nil, param.Invalidf("%s: --ports needs a pcap or pcapng capture; for a CSV, name the ports' columns in --source-column", name)
	case (capture || candump) && (opts.TimeColumn+opts.SizeColumn+opts.TimeUnit+opts.SizeUnit != "" || len(opts.SourceColumns) > 0):
		return nil, param.Invalidf("%s: columns and units apply to CSV logs, and this is not one; leave those flags out", name)
	case capture:
		return newCaptureParser(buffered, name, isPcapng(head), opts.Ports)
	case candump:
		return newCandumpParser(buffered, name), nil
	}
	return newCSVParser(buffered, name, opts)
}

// gzipErrors puts a decompressor's errors in this package's terms.
type gzipErrors struct {
	io.Reader
	name string
}

func (g gzipErrors) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errCutOff
	} else if err != nil && !errors.Is(err, io.EOF) {
		err = param.Invalidf("%s: damaged gzip file: %w", g.name, err)
	}
	return n, err
}

func (l *Log) fill(ctx context.Context, p parser) error {
	index := map[string]uint32{}
	order := sorter{emit: l.keep}
	for count := 0; ; count++ {
		if count%ReorderWindow == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		next, err := p.next()
		if errors.Is(err, errCutOff) {
			l.warnf("%s: the file is cut off; using the %d whole packets before that", p.place(), count)
			break
		} else if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		stream, known := index[string(next.id)]
		if !known {
			if stream, err = l.addSource(string(next.id), p); err != nil {
				return err
			}
			index[l.sources[stream].id] = stream
		}
		if err := order.add(record{next.time, stream, next.bits}, p); err != nil {
			return err
		}
	}
	if err := order.flush(0); err != nil {
		return err
	}
	return l.finish(p, order.warning())
}

func (l *Log) addSource(id string, p parser) (uint32, error) {
	if len(id) > MaxID {
		return 0, param.Invalidf("%s: the source %.40q... is longer than the limit of %d bytes; is it the right column?", p.place(), id, MaxID)
	}
	if len(l.sources) == MaxStreams {
		return 0, param.Invalidf("%s: %q is one stream more than the limit of %d; filter the log, or choose a source that names the sender, not the packet",
			p.place(), id, MaxStreams)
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

func (l *Log) finish(p parser, disorder string) error {
	l.Duration = float64(l.spool.last) / nsPerMs
	switch {
	case l.Packets == 0:
		return param.Invalidf("%s: the log holds no packets", l.Name)
	case l.Duration == 0:
		return param.Invalidf("%s: all %d packets have the same time; use a longer log, or another time column", l.Name, l.Packets)
	}
	var notes []string
	l.Format, notes = p.format()
	l.Warnings = append(l.Warnings, notes...)
	if disorder != "" {
		l.warnf("%s", disorder)
	}
	l.nameBuses()
	l.warnOfTwins()
	return l.measureClock()
}

// busMark ends the name of a CAN bus at the start of an id.
const busMark = "\x1f"

// nameBuses leaves the bus out of the ids if the log has only one.
func (l *Log) nameBuses() {
	only, _, _ := strings.Cut(l.sources[0].id, busMark)
	only += busMark
	for _, s := range l.sources {
		if !strings.HasPrefix(s.id, only) {
			only = ""
		}
	}
	for i := range l.sources {
		l.sources[i].id = strings.Replace(strings.TrimPrefix(l.sources[i].id, only), busMark, " ", 1)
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
	l.Warnings = append(l.Warnings, fmt.Sprintf(format, args...))
}
