// Package reader parses traffic logs, one packet at a time. Each format is one
// file here; Open tells them apart by their first bytes.
package reader

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"strings"
	"unicode"

	"github.com/ltune/ltune/sim/param"
)

// Limits of a log.
const (
	MaxStreams = 50_000
	MaxID      = 200 // bytes in a stream's name
)

// Options says what a log's own text leaves open. The zero value finds
// columns by name, and takes units from those names.
type Options struct {
	TimeColumn, SizeColumn string   // names in a CSV's header
	SourceColumns          []string // several are joined into one name
	TimeUnit               string   // s, ms, us or ns
	SizeUnit               string   // bytes or bits
	Ports                  bool     // tell a capture's streams apart by TCP and UDP ports too
	// Spelling names the options in warnings. nil names them as errors do, such as time_unit.
	Spelling param.Spelling
}

// The options, as messages name them.
const (
	timeColumnField, sourceColumnField, sizeColumnField param.Field = "time_column", "source_column", "size_column"
	timeUnitField, sizeUnitField, portsField            param.Field = "time_unit", "size_unit", "ports"
)

// Packet is a parsed record.
type Packet struct {
	Time int64  // ns, from any origin
	ID   []byte // names its stream; valid only until the next packet is read
	Bits uint32
}

// BusMark ends the name of a CAN bus at the start of an id.
const BusMark = "\x1f"

// Parser reads one format.
type Parser interface {
	// Next returns io.EOF after the last packet, and an error that matches
	// ErrCutOff if the file ends within one.
	Next() (Packet, error)
	// Place names the last record, as in "log.csv:12".
	Place() string
	// Format describes the file, and what had to be assumed about it.
	Format() (name string, notes []string)
}

// ErrCutOff matches the error of a file that ends within a packet.
var ErrCutOff = errors.New("cut off")

// Open returns the parser for a log, which may be gzipped. name stands for the file
// in messages. Errors that the file causes match param.ErrInvalid.
func Open(r io.Reader, name string, opts Options) (Parser, error) {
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
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, ErrCutOff) {
		return nil, err
	}
	capture := isPcap(head) || isPcapng(head)
	candump := !capture && isCandump(head)
	switch {
	case opts.Ports && !capture:
		return nil, param.Invalidf("%s: %s needs a pcap or pcapng capture; for a CSV, name the ports' columns in %s", name, portsField, sourceColumnField)
	case (capture || candump) && (opts.TimeColumn+opts.SizeColumn+opts.TimeUnit+opts.SizeUnit != "" || len(opts.SourceColumns) > 0):
		return nil, param.Invalidf("%s: columns and units apply to CSV logs, and this is not one; leave them out", name)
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
