// Package reader parses traffic logs, one packet at a time. Each format is one
// file here; Open tells them apart by their first bytes.
package reader

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode"

	"github.com/ltune/ltune/sim/param"
)

// Limits of a log.
const (
	MaxStreams = 50_000
	MaxID      = 200     // bytes in a stream's name
	maxFrame   = 1 << 24 // bytes in a packet
)

// Packet is a parsed record.
type Packet struct {
	Time int64  // ns, from any origin
	Key  []byte // tells its stream from the others; Names spells it. Valid only until the next packet is read
	Bits uint32
	CAN  bool // it is a CAN frame
}

// Skipped counts what a log holds or reports beside its packets.
type Skipped struct {
	ErrorFrames int `json:"error_frames"` // and frames with a bad checksum
	Dropped     int `json:"dropped"`      // packets that the logger says it lost
	Status      int `json:"status_lines"` // and records of other kinds
}

// ErrCutOff matches the error of a file that ends within a packet.
var ErrCutOff = errors.New("cut off")

// format reads one kind of file.
type format interface {
	// next returns a Packet without a Key for a record that has a time but is no packet.
	next() (Packet, error)
	// position is the line of the last record, or in a binary file its number.
	position() int
	// describe names the format, once the file is read.
	describe() string
}

// input is what the formats share: the file, and what they have to report of it.
type input struct {
	name    string
	file    *bufio.Reader
	head    string // the file's start as text
	opts    Options
	binary  bool
	deltas  deltaHint
	skipped Skipped
	notes   []string
	key     []byte // of the last packet
	payload []byte // of the last CAN frame
	buses   busChoice
	echoes  echoes

	// For a format that needs the whole file at once.
	inPlace   *io.SectionReader // nil if the file is a pipe, or gzipped
	copy      *os.File
	endsEarly bool // the gzip file that was copied is cut off
	gzipped   bool

	// A time on the wire had to do without the payload, or without a flag of CAN FD.
	guessedData, guessedSwitch, guessedFD bool
}

// notef records, once, what had to be assumed about the file.
func (in *input) notef(format string, args ...any) {
	if note := in.opts.Spelling.Sprintf(format, args...); !slices.Contains(in.notes, note) {
		in.notes = append(in.notes, note)
	}
}

func (in *input) place(position int) string {
	if in.binary {
		return fmt.Sprintf("%s, packet %d", in.name, position)
	}
	return fmt.Sprintf("%s:%d", in.name, position)
}

// Parser reads a log in any of the formats.
type Parser struct {
	in     *input
	format format
	ahead  []record // read to see whether the times are deltas, and not yet returned
	summed bool
	sum    int64
	at     int
}

// record is one result of a format.
type record struct {
	Packet
	position int
	err      error
}

// Open returns the parser for a log, which may be gzipped. name stands for the file
// in messages. Errors that the file causes match param.ErrInvalid. The caller closes the parser.
func Open(r io.Reader, name string, opts Options) (*Parser, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	in := &input{name: name, file: bufio.NewReaderSize(r, SniffBytes), opts: opts, inPlace: inPlace(r)}
	head, err := in.file.Peek(SniffBytes)
	if bytes.HasPrefix(head, []byte{0x1f, 0x8b}) {
		unzipped, zipErr := gzip.NewReader(in.file)
		if zipErr != nil {
			return nil, param.Invalidf("%s: damaged gzip file: %w", name, zipErr)
		}
		in.file, in.inPlace, in.gzipped = bufio.NewReaderSize(gzipErrors{unzipped, name}, SniffBytes), nil, true
		head, err = in.file.Peek(SniffBytes)
	}
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, ErrCutOff) {
		return nil, err
	}
	p := &Parser{in: in}
	if p.format, err = in.open(head); err != nil {
		return nil, errors.Join(err, p.Close())
	}
	p.lookAhead()
	return p, nil
}

func (in *input) open(head []byte) (format, error) {
	in.head = asText(head)
	var open func(*input) (format, error)
	switch foreign := in.refuseForeign(head); {
	case isPcap(head):
		open = openPcap
	case isPcapng(head):
		open = openPcapng
	case isMDF(head) && !in.opts.Ports:
		open = openMDF
	case isBLF(head) && !in.opts.Ports:
		open = openBLF
	case foreign != nil: // before the text formats, whose lines may show through an archive
		return nil, foreign
	case in.opts.Ports:
		return nil, param.Invalidf("%s: %s needs a pcap or pcapng capture; for a CSV, name the ports' columns in %s", in.name, portsField, sourceColumnField)
	case canHackerStart.MatchString(in.head), oldCANHackerStart.MatchString(in.head):
		open = openCANHacker
	case kvaserStart.MatchString(in.head):
		open = openKvaser
	case trcStart.MatchString(in.head):
		open = openTRC
	case ascStart.MatchString(in.head):
		open = openASC
	case busmasterStart.MatchString(in.head):
		open = openBusmaster
	case timedCandump.MatchString(in.head), untimedCandump.MatchString(in.head):
		open = openCandump
	default:
		return openCSV(in)
	}
	if field := in.opts.forCSV(); field != "" {
		return nil, param.Invalidf("%s: options such as %s apply to CSV logs, and this is not one; leave them out", in.name, field)
	}
	return open(in)
}

// Next returns io.EOF after the last packet, and an error that matches ErrCutOff if the file ends within one.
func (p *Parser) Next() (Packet, error) {
	for {
		var r record
		if len(p.ahead) > 0 {
			r, p.ahead = p.ahead[0], p.ahead[1:]
		} else {
			r = p.read()
		}
		if p.at = r.position; r.err != nil {
			if errors.Is(r.err, io.EOF) || errors.Is(r.err, ErrCutOff) {
				return Packet{}, cmp.Or(p.in.checkBus(), r.err)
			}
			return Packet{}, r.err
		}
		if p.summed {
			if r.Time < 0 || p.sum+r.Time < 0 {
				return Packet{}, param.Invalidf("%s: this time cannot be the gap since the last packet; try %s absolute", p.Place(), timesField)
			}
			p.sum += r.Time
			r.Time = p.sum
		}
		switch {
		case r.Key == nil:
		case p.in.opts.Bitrate > 0 && !r.CAN:
			return Packet{}, param.Invalidf("%s: %s is for CAN frames, and this is not one; give the server's speed with %s", p.Place(), Bitrate.Field(), param.ServiceRate.Field())
		default:
			return r.Packet, nil
		}
	}
}

func (p *Parser) read() record {
	packet, err := p.format.next()
	return record{packet, p.format.position(), err}
}

// Position counts lines, or in a binary file packets, up to the last that Next returned.
func (p *Parser) Position() int { return p.at }

// PlaceOf names a Position, as in "log.csv:12".
func (p *Parser) PlaceOf(position int) string { return p.in.place(position) }

// Place names the last record.
func (p *Parser) Place() string { return p.PlaceOf(p.at) }

// Format describes the file, and what had to be assumed about it.
func (p *Parser) Format() (name string, notes []string) {
	if name = p.format.describe(); p.summed {
		name += ", times as deltas"
	}
	if p.in.opts.Bus != "" {
		name += ", bus " + Printable(p.in.opts.Bus)
	}
	if n := p.in.echoes.count; n > 0 {
		p.in.notef("%d of the frames that were sent came back as received ones; those echoes were left out", n)
	}
	if p.in.opts.Bitrate > 0 {
		name += ", frames as long as on the wire"
	}
	return name, p.in.notes
}

// LongerTimeUnit names the unit above the one in which a table's times were read, if the user
// could choose that. Otherwise it is empty.
func (p *Parser) LongerTimeUnit() string {
	if table, ok := p.format.(*csvFormat); ok && !table.dated {
		return timeUnitNames[1000*table.timeUnit]
	}
	return ""
}

// Skipped counts what Next has passed over.
func (p *Parser) Skipped() Skipped { return p.in.skipped }

// gzipErrors puts a decompressor's errors in this package's terms.
type gzipErrors struct {
	io.Reader
	name string
}

func (g gzipErrors) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = ErrCutOff
	} else if err != nil && !errors.Is(err, io.EOF) {
		err = param.Invalidf("%s: damaged gzip file: %w", g.name, err)
	}
	return n, err
}

// Printable replaces the characters of a log's text that could end a line or steer a terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return '?'
	}, text)
}
