package reader

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"regexp"
	"strings"

	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/textfile"
)

// csvFormat reads a table with a time, a source and a size column.
type csvFormat struct {
	*input
	table *textfile.CSV
	columns
	timeUnit, sizeUnit int64 // 0 while unknown
	dates              dates
	rows               int
	dated              bool
	nameless           bool // a row of Wireshark's had no addresses
	conversations      map[[3]string]exported
}

func openCSV(in *input) (format, error) {
	p := &csvFormat{input: in, conversations: map[[3]string]exported{}, dates: newDates(in.opts.DateOrder, in.head)}
	var err error
	if p.timeUnit, err = unitOption(timeUnitField, in.opts.TimeUnit, timeUnits, "s", "ms", "us", "ns"); err != nil {
		return nil, err
	}
	if p.sizeUnit, err = unitOption(sizeUnitField, in.opts.SizeUnit, sizeUnits, "bytes", "bits"); err != nil {
		return nil, err
	}
	p.table, err = textfile.NewCSV(in.file, in.name, func(cells []string) bool {
		p.columns, err = findColumns(cells, in.opts)
		return err == nil
	})
	var missing *textfile.NoHeaderError
	switch {
	case errors.As(err, &missing) && len(missing.Likely) > 0:
		_, err = findColumns(missing.Likely, in.opts)
		return nil, param.Invalidf("%s:%d: %w", in.name, missing.Line, err)
	case errors.Is(err, ErrCutOff):
		return nil, param.Invalidf("%s: the file is cut off before its first packet", in.name)
	case err != nil:
		return nil, err
	}
	_, sizeUnit := columnName(p.sizeCell(p.table.Header), sizeUnits)
	p.timeUnit, p.sizeUnit = cmp.Or(p.timeUnit, p.columns.timeUnit(p.table.Header)), cmp.Or(p.sizeUnit, sizeUnit)
	in.deltas = p.deltaHint(p.table.Header)
	return p, nil
}

func (p *csvFormat) sizeCell(cells []string) string {
	if p.size < 0 {
		return ""
	}
	return cells[p.size]
}

func unitOption(option param.Field, text string, units map[string]int64, usual ...string) (int64, error) {
	unit := units[strings.ToLower(text)]
	if text != "" && (unit == 0 || text == "b") {
		return 0, param.Invalidf("%s: unknown value %q; %s", option, text, param.Suggest(text, usual))
	}
	return unit, nil
}

func (p *csvFormat) next() (Packet, error) {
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

// noUnit matches what a row of units has for a column of dates: a dash, their pattern or their zone.
var noUnit = regexp.MustCompile(`(?i)^[\[(]?([-–—]+|[ymdhsft:./ -]{5,}|UTC|n/a)[\])]?$|^(\[\]|\(\))$`)

// readUnits takes in a row of units below the header.
func (p *csvFormat) readUnits(cells []string) bool {
	_, unit := cutUnit(strings.Trim(cells[p.time], "[]()"), timeUnits)
	_, sizeUnit := cutUnit(strings.Trim(p.sizeCell(cells), "[]()"), sizeUnits)
	unitless := noUnit.MatchString(cells[p.time]) || cells[p.time] == "" && p.size >= 0
	if strings.ContainsAny(cells[p.time]+p.sizeCell(cells), "0123456789") || unit == 0 && sizeUnit == 0 && !unitless {
		return false
	}
	p.timeUnit, p.sizeUnit = cmp.Or(p.timeUnit, unit), cmp.Or(p.sizeUnit, sizeUnit)
	return true
}

func (p *csvFormat) parse(cells []string) (Packet, error) {
	if len(cells) > len(p.table.Header) && p.dialect == plainCSV {
		return Packet{}, fmt.Errorf("the row has %d cells, but the header has %d; put quotes around a value that holds the separator", len(cells), len(p.table.Header))
	}
	time, err := p.parseTime(cells)
	switch {
	case err != nil:
		return Packet{}, err
	case p.can != nil && (p.dialect != tsharkCSV || cells[p.can.id] != "" || isSet(cells, p.can.fault)):
		return p.parseFrame(time, cells)
	case p.can != nil && len(p.senders) == 0: // tshark gives an error frame no id
		return p.errorFrame(canFrame{time: time})
	case p.dialect == wiresharkCSV && !p.named && (strings.EqualFold(cells[p.source[2]], "CAN") || strings.EqualFold(cells[p.source[2]], "CANFD")):
		return p.parseExportedFrame(time, cells[p.source[2]], cells)
	}
	var bus string
	if p.bus >= 0 {
		bus = cells[p.bus]
	}
	if p.onOtherBus(bus) {
		return Packet{Time: time}, nil
	}
	bits, err := p.parseSize(cells)
	if err != nil {
		return Packet{}, err
	}
	key, err := p.identify(cells)
	return Packet{Time: time, Key: key, Bits: bits}, err
}

func (p *csvFormat) parseTime(cells []string) (int64, error) {
	column, cell := p.table.Header[p.time], cells[p.time]
	if p.rows == 0 {
		if p.dated = isDated(cell); p.dated {
			p.deltas = neverDeltas
		}
		if !p.dated || strings.IndexByte(cell, ':') > 2 || strings.IndexByte(cell, ':') < 0 || p.date == p.time {
			p.date = -1 // the time needs no date beside it
		}
	}
	if p.dated {
		if p.date >= 0 {
			date, _, _ := strings.Cut(cells[p.date], " 00:00") // as a spreadsheet may save a date
			cell = date + " " + cell
		}
		time, err := p.dates.parse(cell)
		if err != nil {
			return 0, param.Invalidf("%s: cannot read %.60q; %w", column, cell, err)
		}
		return time, nil
	}
	if p.timeUnit != 0 {
		if time, ok := parseDecimal(cell, p.timeUnit, p.table.DecimalComma()); ok {
			return time, nil
		}
	}
	number, unit := cutUnit(cell, timeUnits)
	time, ok := parseDecimal(number, cmp.Or(unit, p.timeUnit, 1), true)
	switch {
	case cell == "":
		return 0, fmt.Errorf("%s is empty; give the packet's time, or remove the row", column)
	case !strings.ContainsAny(cell, "0123456789"):
		return 0, fmt.Errorf("%s: cannot read %.60q as a time; write a number or a date, or remove the row", column, cell)
	case !ok || !p.table.DecimalComma() && strings.Contains(number, ",") && groupedThousands.MatchString(number):
		return 0, fmt.Errorf("%s: cannot read %.60q as a time; write a number without thousands separators, and check the time unit", column, cell)
	case unit != 0 || p.timeUnit != 0:
		return time, nil
	case unixSeconds.MatchString(cell):
		p.timeUnit = second
		p.notef("%s names no unit; took %s for seconds since 1970 (%s says otherwise)", Printable(column), cell, timeUnitField)
		return p.parseTime(cells)
	}
	return 0, param.Invalidf("%s: the unit of %q is not known; give it with %s s, ms, us or ns", column, cell, timeUnitField)
}

var (
	unixSeconds      = regexp.MustCompile(`^[12]\d{9}[.,]\d+$`)
	groupedThousands = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
)

func (p *csvFormat) parseSize(cells []string) (uint32, error) {
	const precision = 1000
	if p.size < 0 {
		return uint32(math.Round(p.opts.Size)), nil
	}
	column, cell, unit := p.table.Header[p.size], cells[p.size], cmp.Or(p.sizeUnit, 8)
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
	case size%precision != 0 && p.opts.SizeColumn == "":
		return 0, param.Invalidf("%s: %q looks like a reading, not a size; give one size for all packets with %s, or confirm the column with %s", column, cell, Size.Field(), sizeColumnField)
	}
	return uint32(bits), nil
}

// identify returns the key of the row's stream.
func (p *csvFormat) identify(cells []string) ([]byte, error) {
	p.key = p.key[:0]
	switch {
	case p.dialect == wiresharkCSV && !p.named:
		p.identifyExported(cells)
	case len(p.senders) > 0:
		p.key = append(p.key, withoutMarks(cmp.Or(cells[p.source[0]], firstFilled(cells, p.senders), "unknown"))...)
		p.addDetail("> ", firstFilled(cells, p.receivers))
		for _, column := range p.details {
			p.addDetail("", cells[column])
		}
	default:
		for _, column := range p.source {
			if len(p.key) > 0 && cells[column] != "" {
				p.key = append(p.key, ' ')
			}
			p.key = append(p.key, withoutMarks(cells[column])...)
		}
		if len(p.key) == 0 && p.dialect == tsharkCSV {
			p.key = append(p.key, "unknown"...)
		}
	}
	if len(p.key) == 0 {
		return nil, fmt.Errorf("%s is empty; give the packet's source, or remove the row", p.table.Header[p.source[0]])
	}
	if p.bus >= 0 && !p.named {
		p.addDetail("on ", cells[p.bus])
	}
	return p.key, nil
}

func (p *csvFormat) addDetail(label, text string) {
	if text != "" {
		p.key = append(append(append(p.key, detailMark...), label...), withoutMarks(text)...)
	}
}

func firstFilled(cells []string, columns []int) string {
	for _, column := range columns {
		if cells[column] != "" {
			return cells[column]
		}
	}
	return ""
}

// exported is a conversation in Wireshark's export.
type exported struct {
	name     string
	protocol protocol
}

// identifyExported names a row of Wireshark's as the capture's own frame would be named.
func (p *csvFormat) identifyExported(cells []string) {
	from, to, protocol := cells[p.source[0]], cells[p.source[1]], cells[p.source[2]]
	if from == "" && to == "" {
		p.key, p.nameless = append(p.key, withoutMarks(protocol)...), true
		return
	}
	c, known := p.conversations[[3]string{from, to, protocol}]
	if !known {
		_, notIP := netip.ParseAddr(from)
		c.protocol = exportedProtocol(protocol, notIP == nil)
		c.name = withoutMarks(conversation(from, strings.Replace(to, "Broadcast", "ff:ff:ff:ff:ff:ff", 1), c.protocol.name))
		if len(p.conversations) < MaxStreams && len(from)+len(to)+len(protocol) <= MaxID {
			p.conversations[[3]string{strings.Clone(from), strings.Clone(to), strings.Clone(protocol)}] = c
		}
	}
	if p.key = append(p.key, c.name...); c.protocol.info == "" || p.info < 0 {
		return
	}
	_, number, _ := strings.Cut(cells[p.info], c.protocol.info)
	number, _ = word(number)
	if detail, ok := parseID(strings.TrimRight(number, ",;"), 10); ok {
		p.key = fmt.Appendf(append(p.key, detailMark...), c.protocol.label, detail)
	}
}

func (p *csvFormat) position() int { return p.table.Line() }

func (p *csvFormat) describe() string {
	name := string(p.dialect)
	if p.table.Legacy() && p.dialect != wiresharkCSV {
		p.notef("the file is not UTF-8, so it was read as Windows-1252; if names look wrong, save it as UTF-8")
	}
	if p.nameless {
		p.notef("rows without addresses count as one stream for each protocol, so senders may be merged; use the capture itself")
	}
	if p.timeUnit != 0 && !p.dated {
		name += ", times in " + timeUnitNames[p.timeUnit]
	}
	switch {
	case p.size < 0:
		return name + ", one size for all"
	case p.can != nil && p.can.decoded:
		return name + ", sizes as length codes"
	case p.sizeUnit == 1:
		return name + ", sizes in bits"
	}
	return name + ", sizes in bytes"
}
