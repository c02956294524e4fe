package reader

import (
	"errors"
	"regexp"
	"strings"
)

var kvaserStart = regexp.MustCompile(`(?im)^[ \t]*Chn[ \t]+Identifier[ \t]+Flg[ \t]`)

// kvaser reads the text log of Kvaser's CanKing, whose lines have the channel, id, flags, length, data, time and direction:
//
//	0    0CF00400 X       2  66  ED      100.001023 R
type kvaser struct {
	*input
	base int
}

func openKvaser(in *input) (format, error) {
	in.deltas = deltasIfShown
	k := &kvaser{in, kvaserBase(in.head)}
	if k.base == 10 {
		return newLineFormat(in, "Kvaser CanKing, in decimal", k.parse), nil
	}
	return newLineFormat(in, "Kvaser CanKing", k.parse), nil
}

// kvaserBase finds what the header does not say. In hex, every byte has two digits.
func kvaserBase(head string) int {
	for line := range strings.Lines(head) {
		_, line = word(line)
		id, line := word(line)
		length, line := word(line)
		if !isDigits(length) {
			length, line = word(line)
		}
		if first, _ := word(line); isDigits(id) && isDigits(length) && isDigits(first) && len(first) != 2 && strings.HasSuffix(line, "\n") {
			return 10
		}
	}
	return 16
}

var errKvaserFrame = errors.New("not a CAN frame; expected a line like 0 0CF00400 X 2 66 ED 100.001023 R")

func (k *kvaser) parse(line string) (Packet, error) {
	if line[0] == '#' || hasPrefixFold(line, "Chn") || hasPrefixFold(line, "Logging ") {
		return Packet{}, errNoRecord
	}
	line, direction := lastWord(line)
	line, stamp := lastWord(line)
	f := canFrame{sent: strings.EqualFold(direction, "T")}
	f.bus, line = word(line)
	id, line := word(line)
	var timed, named bool
	f.time, timed = parseDecimal(stamp, second, true)
	if f.id, named = parseID(id, k.base); !timed || !named || !f.sent && !strings.EqualFold(direction, "R") {
		return Packet{}, errKvaserFrame
	}
	cell, line := word(line)
	for ; !isDigits(cell); cell, line = word(line) {
		flags := strings.ToUpper(cell)
		if flags == "ERRORFRAME" {
			return k.errorFrame(f)
		} else if flags == "" || strings.Trim(flags, "XR") != "" {
			return Packet{}, errKvaserFrame
		}
		f.extended, f.remote = f.extended || strings.Contains(flags, "X"), f.remote || strings.Contains(flags, "R")
	}
	if !f.setWrittenLength(cell, line, k.base) || !f.remote && countBytes(line, k.base) != f.length {
		return Packet{}, errKvaserFrame
	}
	k.guessFD(&f)
	k.setData(&f, line, k.base)
	return k.canPacket(f)
}

func lastWord(text string) (rest, last string) {
	text = strings.TrimRight(text, " \t")
	start := strings.LastIndexAny(text, " \t") + 1
	return text[:start], text[start:]
}
