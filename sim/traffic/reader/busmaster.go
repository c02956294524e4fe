package reader

import (
	"errors"
	"regexp"
	"strings"
	"time"
)

var busmasterStart = regexp.MustCompile(`(?i)\A\s*\*\*\*BUSMASTER`)

// busmaster reads the CAN log of BUSMASTER, whose lines have the time, direction, channel, id, type, length and data:
//
//	22:20:14:9920 Rx 1 0x21A s 2 FE 36
type busmaster struct {
	*input
	base      int
	wallClock bool // the times are times of day
	dates     dates
}

func openBusmaster(in *input) (format, error) {
	if strings.Contains(in.head, "***RELATIVE MODE***") {
		in.deltas = deltasDeclared
	}
	return newLineFormat(in, "BUSMASTER", (&busmaster{input: in, base: 16}).parse), nil
}

var errBusmasterFrame = errors.New("not a CAN frame; expected a line like 22:20:14:9920 Rx 1 0x21A s 2 FE 36")

func (b *busmaster) parseHeader(text string) error {
	switch {
	case text == "HEX":
		b.base = 16
	case text == "DEC":
		b.base = 10
	case strings.HasSuffix(text, " MODE"):
		b.wallClock = text == "SYSTEM MODE"
	case strings.HasPrefix(text, "PROTOCOL ") && text != "PROTOCOL CAN":
		return errors.New("ltune reads only BUSMASTER's CAN logs; turn on logging in its CAN menu")
	}
	return errNoRecord
}

func (b *busmaster) parse(line string) (Packet, error) {
	if line[0] == '*' {
		return Packet{}, b.parseHeader(strings.ToUpper(strings.Trim(line, "*")))
	}
	var cells [6]string
	for i := range cells {
		cells[i], line = word(line)
	}
	stamp, channel, id, kind, length := cells[0], cells[2], cells[3], strings.ToLower(cells[4]), cells[5]
	f := canFrame{bus: channel, sent: isSent(cells[1]), length: parseCount(length, 10)}
	var timed, named bool
	f.time, timed = b.parseTime(stamp)
	f.id, named = parseID(id, b.base)
	switch {
	case timed && (hasPrefixFold(id, "ERR") || hasPrefixFold(kind, "ERR")):
		return b.errorFrame(f)
	case !timed || !named || f.length < 0 || kind[0] != 's' && kind[0] != 'x':
		return Packet{}, errBusmasterFrame
	}
	f.extended, f.remote, f.fd = kind[0] == 'x', kind[1:] == "r", strings.Contains(kind, "fd")
	b.guessSwitch(&f)
	b.setData(&f, line, b.base)
	return b.canPacket(f)
}

// parseTime reads hours, minutes, seconds and a fraction. BUSMASTER writes that as four
// digits, and SavvyCAN as a count of ms.
func (b *busmaster) parseTime(text string) (int64, bool) {
	const mostHours = 100_000
	var total time.Duration
	for _, unit := range []time.Duration{time.Hour, time.Minute, time.Second, time.Millisecond} {
		var part string
		part, text, _ = strings.Cut(text, ":")
		if unit == time.Millisecond && len(part) == 4 {
			unit /= 10
		}
		n := parseCount(part, 10)
		if n < 0 || n > mostHours {
			return 0, false
		}
		total += time.Duration(n) * unit
	}
	if b.wallClock {
		return b.dates.onNearestDay(int64(total)), text == ""
	}
	return int64(total), text == ""
}
