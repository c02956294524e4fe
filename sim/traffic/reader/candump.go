package reader

import (
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/ltune/ltune/sim/textfile"
)

// The parts of a frame as candump logs or shows it.
const (
	candumpTime   = `(?m)^[ \t]*\([^)\n]+\)[ \t]+`
	candumpBus    = `[\w.-]+[ \t]+([RT]X [A-Z-] [A-Z-][ \t]+)?`
	candumpLength = `(#|[ \t]+(\[\d+\]|\{[[:xdigit:]]\}))`
)

var (
	// Programs that imitate candump may leave out an id's leading zeros.
	timedCandump   = regexp.MustCompile(candumpTime + candumpBus + `[[:xdigit:]]{1,8}` + candumpLength)
	untimedCandump = regexp.MustCompile(`(?m)^[ \t]*` + candumpBus + `[[:xdigit:]]{3,8}` + candumpLength)
	// terminalMark matches what a terminal writes where its record starts or ends.
	terminalMark = regexp.MustCompile(`^(=~=~=|Script (started|done)|\^C)`)
)

// candump reads the text of can-utils' candump, in the form that it logs,
//
//	(1502984866.421964) can0 09F112CC#FF725AFF
//
// and in the form that it shows with -t and any other options:
//
//	(1502984866.421964)  can0  09F112CC   [4]  FF 72 5A FF
type candump struct {
	*input
	dates      dates
	afterError bool // -e explains an error frame on the following lines
	leeway     int  // lines that may yet be a terminal's banner, a prompt or a torn frame
}

func openCandump(in *input) (format, error) {
	in.deltas = deltasIfShown
	c := &candump{input: in}
	f := newLineFormat(in, "candump", c.parse)
	if !timedCandump.MatchString(in.head) {
		return f, nil
	}
	c.leeway = textfile.MaxPreamble
	if first, _, _ := strings.Cut(in.head, "\n"); strings.Contains(first, "\x00") { // as a serial line starts
		_, _ = f.lines.Next() // which would refuse the file as binary
		in.skipped.Status++
	}
	return f, nil
}

var errCandumpFrame = errors.New("not a CAN frame; expected a line like (1502984866.421964) can0 123#11223344")

// candumpMessages start the lines that candump prints beside frames.
var candumpMessages = []string{"DROPCOUNT:", "Enabling Logfile", "Disabled standard output", "read: "}

func (c *candump) parse(line string) (Packet, error) {
	stamp, rest, closed := strings.Cut(line, ")")
	if !closed || line[0] != '(' {
		return Packet{}, c.parseOther(line)
	}
	var f canFrame
	var ok bool
	if f.time, ok = parseDecimal(stamp[1:], second, true); !ok {
		var err error
		if f.time, err = c.dates.parse(stamp[1:]); err != nil {
			return Packet{}, fmt.Errorf("%q is not a time in seconds", stamp[1:])
		}
	}
	f.bus, rest = word(rest)
	frame, rest := word(rest)
	flagged := frame == "RX" || frame == "TX"
	if flagged { // -x adds this and two flags
		f.sent = frame == "TX"
		frame, rest = word(rest)
		f.switched = frame == "B"
		_, rest = word(rest)
		frame, rest = word(rest)
	}
	id, data, logged := strings.Cut(frame, "#")
	if logged {
		direction, _ := word(rest)
		ok, f.sent = c.readLogged(&f, data), f.sent || direction == "T"
	} else {
		ok = c.readShown(&f, rest)
	}
	if !logged && !flagged {
		c.guessSwitch(&f)
	}
	var named bool
	if f.id, named = parseID(id, 16); !ok || !named || len(id) > 8 {
		return Packet{}, errCandumpFrame
	}
	if c.afterError, c.leeway = f.id&canError != 0, 0; c.afterError {
		return c.errorFrame(f)
	}
	if f.xl && logged {
		f.network, f.id = uint8(f.id>>12), f.id&largestStandard
	}
	f.id &= largestExtended
	f.extended, f.switched = len(id) > 3 && !f.xl, f.switched && f.fd
	return c.canPacket(f)
}

// parseOther takes a line without a time.
func (c *candump) parseOther(line string) error {
	var dropped int
	if _, err := fmt.Sscanf(line, "DROPCOUNT: dropped %d", &dropped); err == nil && dropped > 0 {
		c.skipped.Dropped += min(dropped, 1<<30)
		return errNoRecord
	}
	switch {
	case line[0] == '#':
	case terminalMark.MatchString(line):
		c.skipped.Status, c.leeway = c.skipped.Status+1, textfile.MaxPreamble
	case c.leeway > 0:
		c.skipped.Status, c.leeway = c.skipped.Status+1, c.leeway-1
	case untimedCandump.MatchString(line):
		return errors.New("the line starts with no time; record with candump -l or candump -ta")
	case strings.HasSuffix(line, ": interface down"), slices.ContainsFunc(candumpMessages, func(start string) bool { return strings.HasPrefix(line, start) }):
		c.skipped.Status++
	case !c.afterError || line[0] == '(':
		return errCandumpFrame
	}
	return errNoRecord
}

// readLogged reads what follows an id's "#".
func (c *candump) readLogged(f *canFrame, data string) bool {
	const switchFlag, xlHeader = 1, len("80:00:11223344#")
	switch {
	case hasPrefixFold(data, "R"):
		f.remote, f.length = true, min(max(parseCount(data[1:min(2, len(data))], 16), 0), classicBytes)
		return true
	case strings.HasPrefix(data, "#") && len(data) >= 2: // one digit of flags
		f.fd, f.switched, data = true, parseCount(data[1:2], 16)&switchFlag != 0, data[2:]
	case len(data) >= xlHeader && data[2] == ':' && data[xlHeader-1] == '#':
		if f.acceptance, f.xl = parseID(data[6:xlHeader-1], 16); !f.xl {
			return false
		}
		data = data[xlHeader:]
	}
	data, _, _ = strings.Cut(data, "_") // a length code above 8
	if strings.IndexByte(data, '.') >= 0 {
		data = strings.ReplaceAll(data, ".", "")
	}
	if c.opts.Bitrate > 0 {
		c.payload, _ = hex.AppendDecode(c.payload[:0], []byte(data)) // checked below
	}
	f.length, f.data, f.written = len(data)/2, c.payload, data
	return len(data)%2 == 0 && isHex(data)
}

// readShown reads the length and the data: [8] is classic CAN, {F} its length code, [08] CAN FD and [0008] CAN XL.
func (c *candump) readShown(f *canFrame, text string) bool {
	length, text := word(text)
	if len(length) < 3 {
		return false
	}
	digits := length[1 : len(length)-1]
	first, _ := word(text)
	f.remote, f.fd, f.xl = first == "remote", len(digits) == 2, len(digits) == 4
	switch length[:1] + length[len(length)-1:] {
	case "{}":
		f.length = min(parseCount(digits, 16), classicBytes)
	case "[]":
		f.length = parseCount(digits, 10)
	default:
		return false
	}
	if f.xl {
		var flags, kind uint8
		_, err := fmt.Sscanf(first, "(%x|%x:%x:%x)", &f.network, &flags, &kind, &f.acceptance)
		return err == nil && f.length >= 0
	}
	if f.written = text; c.opts.Bitrate > 0 {
		f.data = c.readShownBytes(text, f.length)
	}
	return f.length >= 0
}

// readShownBytes also knows the binary digits of -i, and the reversed order of -S.
func (c *candump) readShownBytes(text string, n int) []byte {
	first, _ := word(text)
	reversed := strings.Contains(first, "`")
	base := 16
	if first, _, _ = strings.Cut(first, "`"); len(first) == 8 {
		base = 2
	}
	data := c.readBytes(strings.ReplaceAll(text, "`", " "), n, base)
	if reversed {
		slices.Reverse(data)
	}
	return data
}
