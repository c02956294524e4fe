package reader

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

// ascStart matches Vector's ASCII log by its header, or without one by a frame.
var ascStart = regexp.MustCompile(`(?im)^[ \t]*(base[ \t]+(hex|dec)\b|\d+\.\d+ +(\d+ +\w+ +[RT]x +[dr]\b|CANFD +\d+ +[RT]x ))`)

// asc reads the ASCII log of Vector's CANoe and CANalyzer:
//
//	0.019968 1  64x  Rx  d 4 64 00 00 00  Length = 0 BitCount = 0 ID = 100x
//	0.029964 CANFD 1 Rx 64 Name 1 0 9 12 00 ...
type asc struct {
	*input
	base int
}

func openASC(in *input) (format, error) {
	if regexp.MustCompile(`(?i)\btimestamps\s+relative`).MatchString(in.head) {
		in.deltas = deltasDeclared
	}
	return newLineFormat(in, "Vector ASC", (&asc{in, 16}).parse), nil
}

var errASCFrame = errors.New("not a CAN frame; expected a line like 0.019968 1 64 Rx d 2 64 00")

func (a *asc) parse(line string) (Packet, error) {
	stamp, rest := word(line)
	second, afterSecond := word(rest)
	if stamp[0]-'0' > 9 && stamp[0] != '-' { // the header, a comment, or the bounds of a block
		if !strings.HasPrefix(line, "//") && slices.ContainsFunc(strings.Fields(line), isDirection) {
			return Packet{}, errASCFrame
		}
		if strings.EqualFold(stamp, "base") {
			if a.base = 16; strings.EqualFold(second, "dec") {
				a.base = 10
			}
		}
		return Packet{}, errNoRecord
	}
	time, ok := parseDecimal(stamp, timeUnits["s"], true)
	switch {
	case !ok || second == "":
		return Packet{}, errASCFrame
	case isDigits(second):
		return a.parseClassic(canFrame{time: time, bus: second}, afterSecond)
	case strings.EqualFold(second, "CANFD"):
		return a.parseFD(canFrame{time: time}, afterSecond)
	case strings.EqualFold(second, "CANXL"):
		return a.parseXL(canFrame{time: time}, afterSecond)
	case strings.EqualFold(second, "Start"): // of the measurement, as in every such file
		return Packet{Time: time}, nil
	}
	return a.status(time)
}

func isDirection(text string) bool {
	return strings.EqualFold(text, "Rx") || isSent(text)
}

func isSent(direction string) bool { return strings.EqualFold(direction, "Tx") }

func (a *asc) readID(f *canFrame, text string, base int) (ok bool) {
	if f.extended = strings.HasSuffix(text, "x") || strings.HasSuffix(text, "X"); f.extended {
		text = text[:len(text)-1]
	}
	f.id, ok = parseID(text, base)
	return ok
}

func (a *asc) parseClassic(f canFrame, line string) (Packet, error) {
	id, line := word(line)
	direction, line := word(line)
	switch {
	case strings.EqualFold(id, "ErrorFrame"):
		return a.errorFrame(f)
	case direction == "" && isHex(id):
		return Packet{}, errASCFrame
	case !isDirection(direction): // statistics, or a request to send, whose frame follows
		return a.status(f.time)
	}
	if !a.readIDOrName(&f, id, line) {
		return Packet{}, errors.New("the frame has a name and no id; log with numeric ids, or as BLF")
	}
	kind, line := word(line)
	code, line := word(line)
	f.remote, f.sent = strings.EqualFold(kind, "r"), isSent(direction)
	known := f.setWrittenLength(code, line, a.base) // SavvyCAN and old versions of python-can write CAN FD on such lines
	if !f.remote && (!known || !strings.EqualFold(kind, "d")) {
		return Packet{}, errASCFrame
	}
	a.guessSwitch(&f)
	a.setData(&f, line, a.base)
	return a.canPacket(f)
}

// readIDOrName also takes a name from a database, whose id is then in the rest of the line. A name starts with
// a letter, and may look like hex, as ACC1 does. So a short one without an x counts as an id only if it fits 11 bits.
func (a *asc) readIDOrName(f *canFrame, text, rest string) bool {
	const longName = 7 // as many hex digits are an extended id that lacks its x
	numeric := a.readID(f, text, a.base)
	if numeric && text[0] <= '9' {
		return true
	}
	if _, number, found := strings.Cut(rest, "ID = "); found {
		number, _ = word(number)
		return a.readID(f, number, 10)
	}
	return numeric && (f.extended || f.id <= largestStandard || len(text) >= longName)
}

// parseFD reads the newer form of line, which may also hold a classic frame.
func (a *asc) parseFD(f canFrame, line string) (Packet, error) {
	f.bus, line = word(line)
	direction, line := word(line)
	id, line := word(line)
	if strings.EqualFold(id, "ErrorFrame") {
		return a.errorFrame(f)
	} else if id != "" && !isDirection(direction) {
		return a.status(f.time)
	}
	switched, line := word(line)
	if !isDigits(switched) { // a name from a database
		switched, line = word(line)
	}
	_, line = word(line) // ESI
	code, line := word(line)
	length, line := word(line)
	if f.length = parseCount(length, 10); !a.readID(&f, id, a.base) || f.length < 0 || f.length > fdBytes {
		return Packet{}, errASCFrame
	}
	f.fd, f.sent = true, isSent(direction) // CAN FD, unless the flags, which old versions lack, say otherwise
	a.readTail(&f, code, line, 2)
	f.switched = f.fd && switched == "1"
	return a.canPacket(f)
}

// readTail reads the data, and the flags that come a number of words after it.
func (a *asc) readTail(f *canFrame, code, line string, between int) {
	a.setData(f, line, a.base)
	var last string
	for range f.length + between + 1 {
		last, line = word(line)
	}
	if flags, ok := parseID(last, 16); ok {
		f.setVectorFlags(flags)
	}
	if f.remote = f.remote && f.length == 0; f.remote {
		f.setCode(lengthCode(code))
	}
}

// parseXL reads the newest form of line, which may hold any kind of frame:
//
//	CHANNEL Rx KIND DURATION BITS ID [NAME] DLC LENGTH DATA... [STUFFING] CRC FLAGS
//	CHANNEL Rx XLFF DURATION BITS ID [NAME] SDT SEC DLC LENGTH STUFFING CRC VCID AF DATA...
func (a *asc) parseXL(f canFrame, line string) (Packet, error) {
	var cells [7]string
	for i := range cells {
		cells[i], line = word(line)
	}
	direction, kind, id, first := cells[1], cells[2], cells[5], cells[6]
	switch f.bus = cells[0]; {
	case hasPrefixFold(kind, "Error"):
		return a.errorFrame(f)
	case first != "" && !isDirection(direction):
		return a.status(f.time)
	case len(first) > 2 || len(first) == 2 && kind != "XLFF" && !isDigits(first) || !isHex(first): // a name
		first, line = word(line)
	}
	named := a.readID(&f, id, a.base)
	f.sent = isSent(direction)
	for i := range cells {
		if cells[i], line = word(line); kind != "XLFF" {
			break
		}
	}
	if f.xl = kind == "XLFF"; f.xl {
		f.length, f.network = parseCount(cells[2], 10), uint8(parseCount(cells[5], 16))
		f.acceptance, _ = parseID(cells[6], 16)
	} else if f.length = parseCount(cells[0], 10); f.length >= 0 && f.length <= fdBytes {
		f.extended = f.extended || strings.HasSuffix(kind, "EFF")
		a.readTail(&f, first, line, 1+int(bit(strings.HasPrefix(kind, "F")))) // only CAN FD has the count of stuff bits
	}
	if !named || f.length < 0 {
		return Packet{}, errASCFrame
	}
	return a.canPacket(f)
}
