package reader

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"net/netip"
	"regexp"
	"strings"

	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/textfile"
)

// csvParser reads a table with a time, a source and a size column.
type csvParser struct {
	name  string
	table *textfile.CSV
	columns
	timeUnit, sizeUnit int64 // 0 while unknown
	dates              dates
	rows               int
	dated              bool
	notes              []string
	spelling           param.Spelling
	id                 []byte
	conversations      map[[3]string]string
}

func newCSVParser(r io.Reader, name string, opts Options) (Parser, error) {
	p := &csvParser{name: name, spelling: opts.Spelling, conversations: map[[3]string]string{}}
	var err error
	if p.timeUnit, err = unitOption(timeUnitField, opts.TimeUnit, timeUnits, "s", "ms", "us", "ns"); err != nil {
		return nil, err
	}
	if p.sizeUnit, err = unitOption(sizeUnitField, opts.SizeUnit, sizeUnits, "bytes", "bits"); err != nil {
		return nil, err
	}
	p.table, err = textfile.NewCSV(r, name, func(cells []string) bool {
		p.columns, err = findColumns(cells, opts)
		return err == nil
	})
	var missing *textfile.NoHeaderError
	switch {
	case errors.As(err, &missing) && len(missing.Likely) > 0:
		_, err = findColumns(missing.Likely, opts)
		return nil, param.Invalidf("%s:%d: %w", name, missing.Line, err)
	case errors.Is(err, ErrCutOff):
		return nil, param.Invalidf("%s: the file is cut off before its first packet", name)
	case err != nil:
		return nil, err
	}
	_, sizeUnit := columnName(p.table.Header[p.size], sizeUnits)
	p.timeUnit, p.sizeUnit = cmp.Or(p.timeUnit, p.columns.timeUnit(p.table.Header)), cmp.Or(p.sizeUnit, sizeUnit)
	return p, nil
}

func unitOption(option param.Field, text string, units map[string]int64, usual ...string) (int64, error) {
	unit := units[strings.ToLower(text)]
	if text != "" && (unit == 0 || text == "b") {
		return 0, param.Invalidf("%s: unknown value %q; %s", option, text, param.Suggest(text, usual))
	}
	return unit, nil
}

func (p *csvParser) Next() (Packet, error) {
	for {
		cells, err := p.table.Next()
		if errors.Is(err, textfile.ErrOpenQuote) && p.table.Unterminated() {
			return Packet{}, ErrCutOff
		} else if err != nil {
			return Packet{}, err
		}
		if p.rows == 0 && p.readUnits(cells) {
			continue
		}
		row, err := p.parse(cells)
		switch {
		case err == nil:
			p.rows++
			return row, nil
		case p.table.Unterminated() && p.rows > 0:
			return Packet{}, ErrCutOff
		case strings.EqualFold(cells[p.time], p.table.Header[p.time]): // joined exports repeat their header
			continue
		}
		return Packet{}, p.table.Errorf("%w", err)
	}
}

// readUnits takes in a row of units below the header.
func (p *csvParser) readUnits(cells []string) bool {
	_, unit := cutUnit(strings.Trim(cells[p.time], "[]()"), timeUnits)
	if strings.ContainsAny(cells[p.time]+cells[p.size], "0123456789") || unit == 0 && cells[p.time] != "-" {
		return false
	}
	_, sizeUnit := cutUnit(strings.Trim(cells[p.size], "[]()"), sizeUnits)
	p.timeUnit, p.sizeUnit = cmp.Or(p.timeUnit, unit), cmp.Or(p.sizeUnit, sizeUnit)
	return true
}

func (p *csvParser) parse(cells []string) (Packet, error) {
	if len(cells) > len(p.table.Header) && p.dialect == plainCSV {
		return Packet{}, fmt.Errorf("the row has %d cells, but the header has %d; put quotes around a value that holds the separator", len(cells), len(p.table.Header))
	}
	time, err := p.parseTime(cells[p.time])
	if err != nil {
		return Packet{}, err
	}
	bits, err := p.parseSize(cells[p.size])
	if err != nil {
		return Packet{}, err
	}
	if p.identify(cells); len(p.id) == 0 {
		column := p.source[0]
		if p.dialect == gvretCSV && !p.joined {
			column = p.source[1]
		}
		return Packet{}, fmt.Errorf("%s is empty; give the packet's source, or remove the row", p.table.Header[column])
	}
	return Packet{time, p.id, bits}, nil
}

func (p *csvParser) parseTime(cell string) (int64, error) {
	column := p.table.Header[p.time]
	dated := strings.IndexByte(cell, ':') >= 0
	if p.rows == 0 {
		p.dated = dated
	}
	if p.dated {
		if time, ok := p.dates.parse(cell); ok {
			return time, nil
		}
		return 0, fmt.Errorf("%s: cannot read %.60q; write a date as 2024-03-01 13:05:00.250, or a time of day as 13:05:00.250", column, cell)
	}
	if p.timeUnit != 0 {
		if time, ok := parseDecimal(cell, p.timeUnit, p.table.DecimalComma()); ok {
			return time, nil
		}
	}
	number, unit := cutUnit(cell, timeUnits)
	time, ok := parseDecimal(number, cmp.Or(unit, p.timeUnit, 1), true)
	switch {
	case !ok || !p.table.DecimalComma() && strings.Contains(number, ",") && groupedThousands.MatchString(number):
		return 0, fmt.Errorf("%s: cannot read %.60q as a time; write a number without thousands separators, and check the time unit", column, cell)
	case unit != 0 || p.timeUnit != 0:
		return time, nil
	case unixSeconds.MatchString(cell):
		p.timeUnit = second
		p.notes = append(p.notes, p.spelling.Sprintf("%s names no unit; took %s for seconds since 1970 (%s says otherwise)", Printable(column), cell, timeUnitField))
		return p.parseTime(cell)
	}
	return 0, param.Invalidf("%s: the unit of %q is not known; give it with %s s, ms, us or ns", column, cell, timeUnitField)
}

var (
	unixSeconds      = regexp.MustCompile(`^[12]\d{9}[.,]\d+$`)
	groupedThousands = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
)

func (p *csvParser) parseSize(cell string) (uint32, error) {
	const precision = 1000
	column, unit := p.table.Header[p.size], cmp.Or(p.sizeUnit, 8)
	size, ok := parseDecimal(cell, precision, false)
	if !ok {
		number, own := cutUnit(cell, sizeUnits)
		if own == 8 && strings.HasSuffix(cell, "b") {
			own = 1 // only a capital B is a byte
		}
		size, ok = parseDecimal(number, precision, true)
		unit = cmp.Or(own, unit)
	}
	bits := math.Round(float64(size) / precision * float64(unit))
	switch {
	case !ok || bits < 0 || bits > 8*maxFrame:
		return 0, fmt.Errorf("%s: %.60q is not a size; write a number from 0 to %d bytes", column, cell, maxFrame)
	case len(cell) > 4 && groupedThousands.MatchString(cell):
		return 0, fmt.Errorf("%s: %q is ambiguous; write it without a thousands separator", column, cell)
	}
	return uint32(bits), nil
}

func (p *csvParser) identify(cells []string) {
	p.id = p.id[:0]
	switch {
	case p.joined:
		for _, column := range p.source {
			if len(p.id) > 0 && cells[column] != "" {
				p.id = append(p.id, ' ')
			}
			p.id = append(p.id, cells[column]...)
		}
	case p.dialect == wiresharkCSV:
		p.id = append(p.id, p.conversation([3]string{cells[p.source[0]], cells[p.source[1]], cells[p.source[2]]})...)
	case cells[p.source[1]] != "":
		p.id = append(append(append(p.id, cells[p.source[0]]...), BusMark...), cells[p.source[1]]...)
	}
}

// conversation names a row of Wireshark's as the capture's own frame would be named.
func (p *csvParser) conversation(key [3]string) string {
	if id, known := p.conversations[key]; known {
		return id
	}
	from, to := key[0], key[1]
	if from == "" && to == "" {
		return key[2]
	}
	if to == "Broadcast" {
		to = "ff:ff:ff:ff:ff:ff"
	}
	_, notIP := netip.ParseAddr(from)
	id := conversation(from, to, exportedProtocol(key[2], notIP == nil))
	if len(p.conversations) < MaxStreams && len(from)+len(to)+len(key[2]) <= MaxID {
		p.conversations[[3]string{strings.Clone(key[0]), strings.Clone(key[1]), strings.Clone(key[2])}] = id
	}
	return id
}

func (p *csvParser) Place() string { return fmt.Sprintf("%s:%d", p.name, p.table.Line()) }

func (p *csvParser) Format() (string, []string) {
	name := [...]string{plainCSV: "CSV", wiresharkCSV: "Wireshark CSV", gvretCSV: "GVRET CSV"}[p.dialect]
	if p.table.Legacy() && p.dialect != wiresharkCSV {
		p.notes = append(p.notes, "the file is not UTF-8, so it was read as Windows-1252; if names look wrong, save it as UTF-8")
	}
	if p.timeUnit != 0 && !p.dated {
		name += ", times in " + timeUnitNames[p.timeUnit]
	}
	if p.sizeUnit == 1 {
		return name + ", sizes in bits", p.notes
	}
	return name + ", sizes in bytes", p.notes
}
