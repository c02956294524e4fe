// Package export writes a table in the forms that devices and other programs
// take, and reads the bin and json forms back. The same table and options
// always give the same bytes.
package export

import (
	"bufio"
	"io"
	"slices"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// Format names a kind of export.
type Format string

// The formats.
const (
	C         Format = "c"
	ST        Format = "st"
	PLCopen   Format = "plcopen"
	Bin       Format = "bin"
	CSV       Format = "csv"
	JSON      Format = "json"
	Sched     Format = "sched"
	BinReader Format = "bin-reader" // the same for every table, so the table may be nil
)

// FormatInfo describes a format.
type FormatInfo struct {
	Format      Format
	Extension   string // with its dot
	ContentType string
	Help        string
}

const plainText = "text/plain; charset=utf-8"

// Formats lists every format. The first with a given extension is the usual one for it.
func Formats() []FormatInfo {
	return []FormatInfo{
		{C, ".h", plainText, "C99 header with the table and its lookup"},
		{ST, ".st", plainText, "IEC 61131-3 Structured Text functions"},
		{PLCopen, ".xml", plainText, "PLCopen XML with a function block, and the table as global constants"},
		{Bin, ".bin", "application/octet-stream", "compact table that a device loads at run time"},
		{CSV, ".csv", "text/csv; charset=utf-8", "every node with its statistics"},
		{JSON, ".json", "application/json", "the whole table, without loss"},
		{Sched, ".h", plainText, "C99 header with the table, the scheduler and its estimator"},
		{BinReader, ".h", plainText, "C99 header that reads the bin format"},
	}
}

// FindFormat returns the format of a name in any letter case. The error matches param.ErrInvalid.
func FindFormat(name string) (FormatInfo, error) {
	var names []string
	for _, info := range Formats() {
		names = append(names, string(info.Format))
	}
	i := slices.Index(names, strings.ToLower(strings.TrimSpace(name)))
	if i < 0 {
		return FormatInfo{}, param.Invalidf("%s: unknown value %q; %s", param.Field("format"), name, param.Suggest(name, names))
	}
	return Formats()[i], nil
}

// Options adjusts the formats that are source code. The others ignore it.
type Options struct {
	// Name starts every identifier; empty means the table's name. See Identifier.
	Name string
	// Integer makes the C lookup use integer arithmetic only.
	Integer bool
}

// CheckInForce refuses Integer for a format that would hold floating-point numbers all the same.
// The error matches param.ErrInvalid.
func (o Options) CheckInForce(format Format) error {
	if o.Integer && slices.Contains([]Format{ST, PLCopen, CSV, JSON}, format) {
		return param.Invalidf("%s does not apply to %s; leave it out, or use %s c", param.Field("integer"), format, param.Field("format"))
	}
	return nil
}

// Write exports t. If the format cannot hold the table, it writes nothing and
// returns an error that matches param.ErrInvalid.
func Write(w io.Writer, t *lut.Table, format Format, opts Options) error {
	doc, err := prepare(t, format, opts)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(w)
	if err := doc.write(buffered); err != nil {
		return err
	}
	return buffered.Flush()
}

// Footprint is what an export costs in memory and in accuracy.
type Footprint struct {
	// Bytes counts the constant data of source code, without the code, and the
	// whole file of the other formats.
	Bytes    int
	Accuracy Accuracy
}

// Measure returns the footprint of what Write would write.
func Measure(t *lut.Table, format Format, opts Options) (Footprint, error) {
	doc, err := prepare(t, format, opts)
	if err != nil || !doc.streamed {
		return doc.Footprint, err
	}
	var counter byteCounter
	err = doc.write(&counter)
	return Footprint{Bytes: int(counter)}, err
}

// document is an export that has passed every check.
type document struct {
	Footprint
	streamed bool // Bytes is known only by writing
	write    func(io.Writer) error
}

func prepare(t *lut.Table, format Format, opts Options) (document, error) {
	info, err := FindFormat(string(format))
	if err != nil {
		return document{}, err
	}
	if info.Format == BinReader {
		return document{write: writeBinReader}, nil
	}
	if t == nil {
		return document{}, param.Invalidf("format %s needs a table", info.Format)
	}
	switch info.Format {
	case C:
		if opts.Integer {
			return prepareIntegerC(t, opts)
		}
		return prepareFloatC(t, opts)
	case ST, PLCopen:
		return preparePLC(t, info.Format, opts)
	case Bin:
		return prepareBin(t)
	case Sched:
		return prepareRuntime(t, opts)
	case CSV:
		return document{streamed: true, write: func(w io.Writer) error { return writeCSV(w, t) }}, nil
	default:
		return document{streamed: true, write: func(w io.Writer) error { return writeJSON(w, t) }}, nil
	}
}

type byteCounter int

func (c *byteCounter) Write(p []byte) (int, error) {
	*c += byteCounter(len(p))
	return len(p), nil
}
