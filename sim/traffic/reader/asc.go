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
	return strings.EqualFold(text, "Rx") || strings.EqualFold(text, "Tx")
}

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
		return a.errorFrame(f.time)
	case direction == "" && isHex(id):
		return Packet{}, errASCFrame
	case !isDirection(direction): // statistics, or a request to send, whose frame follows
		return a.status(f.time)
	}
	if !a.readID(&f, id, a.base) { // a name from a database, and the id at the line's end
		_, number, _ := strings.Cut(line, " ID = ")
		if number, _ = word(number); !a.readID(&f, number, 10) {
			return Packet{}, errors.New("the frame has a name and no id; log with numeric ids, or as BLF")
		}
	}
	kind, line := word(line)
	code, line := word(line)
	f.remote = strings.EqualFold(kind, "r")
	known := f.setCode(a.lengthCode(code))
	if length := parseCount(code, a.base); !known && length > 0 { // old versions of python-can wrote CAN FD so
		f.fd, f.length, known = true, length, true
	}
	if !f.remote && (!known || !strings.EqualFold(kind, "d")) {
		return Packet{}, errASCFrame
	}
	f.data = a.readBytes(line, f.length, a.base)
	return a.canPacket(f)
}

// lengthCode reads one hex digit, or two decimal ones.
func (a *asc) lengthCode(text string) int {
	if len(text) == 1 {
		return parseCount(text, 16)
	}
	return parseCount(text, 10)
}

// parseFD reads the newer form of line, which may also hold a classic frame.
func (a *asc) parseFD(f canFrame, line string) (Packet, error) {
	f.bus, line = word(line)
	direction, line := word(line)
	id, line := word(line)
	if strings.EqualFold(id, "ErrorFrame") {
		return a.errorFrame(f.time)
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
	f.fd = true // unless the flags, which old versions lack, say otherwise
	a.readTail(&f, code, line, 2)
	f.switched = f.fd && switched == "1"
	return a.canPacket(f)
}

// readTail reads the data, and the flags that come a number of words after it.
func (a *asc) readTail(f *canFrame, code, line string, between int) {
	f.data = a.readBytes(line, f.length, a.base)
	var last string
	for range f.length + between + 1 {
		last, line = word(line)
	}
	if flags, ok := parseID(last, 16); ok {
		f.setVectorFlags(flags)
	}
	if f.remote = f.remote && f.length == 0; f.remote {
		f.setCode(a.lengthCode(code))
	}
}

// parseXL reads the newest form of line, which may hold any kind of frame:
//
//	CHANNEL Rx KIND DURATION BITS ID [NAME] DLC LENGTH DATA... CRC FLAGS
//	CHANNEL Rx XLFF DURATION BITS ID [NAME] SDT SEC DLC LENGTH STUFFING CRC VCID AF DATA...
func (a *asc) parseXL(f canFrame, line string) (Packet, error) {
	var cells [7]string
	for i := range cells {
		cells[i], line = word(line)
	}
	direction, kind, id, first := cells[1], cells[2], cells[5], cells[6]
	switch f.bus = cells[0]; {
	case hasPrefixFold(kind, "Error"):
		return a.errorFrame(f.time)
	case first != "" && !isDirection(direction):
		return a.status(f.time)
	case len(first) > 2 || !isHex(first): // a name
		first, line = word(line)
	}
	named := a.readID(&f, id, a.base)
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
		a.readTail(&f, first, line, 1)
	}
	if !named || f.length < 0 {
		return Packet{}, errASCFrame
	}
	return a.canPacket(f)
}
