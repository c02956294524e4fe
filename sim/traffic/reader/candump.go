package reader

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/ltune/ltune/sim/textfile"
)

// candumpLine matches a frame as candump logs or shows it, with or without its time.
var candumpLine = regexp.MustCompile(`(?m)^[ \t]*(\([^)\n]+\)[ \t]+)?[\w.-]+[ \t]+([RT]X [B-] [E-][ \t]+)?[[:xdigit:]]{3,8}(#|[ \t]+\[\d+\])`)

func isCandump(head []byte) bool {
	text, _ := io.ReadAll(textfile.NewDecoder(bytes.NewReader(head))) // reading memory cannot fail
	return candumpLine.Match(text)
}

// candumpParser reads the text of can-utils' candump, in the form that it logs,
//
//	(1502984866.421964) can0 09F112CC#FF725AFF
//
// and in the form that it shows with -ta or -tz:
//
//	(1502984866.421964)  can0  09F112CC   [4]  FF 72 5A FF
type candumpParser struct {
	name  string
	lines *textfile.Lines
	id    []byte
}

func newCandumpParser(r io.Reader, name string) Parser {
	return &candumpParser{name: name, lines: textfile.NewLines(r, name)}
}

func (p *candumpParser) Next() (Packet, error) {
	for {
		line, err := p.lines.Next()
		if err != nil {
			return Packet{}, err
		}
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		frame, err := p.parse(line)
		switch {
		case err == nil:
			return frame, nil
		case p.lines.Unterminated():
			return Packet{}, ErrCutOff
		}
		return Packet{}, p.lines.Errorf("%.80q: %w", line, err)
	}
}

var errCandumpFrame = errors.New("not a CAN frame; expected a line like (1502984866.421964) can0 123#11223344")

func (p *candumpParser) parse(line string) (Packet, error) {
	stamp, rest, closed := strings.Cut(line, ")")
	if !closed || line[0] != '(' {
		return Packet{}, errors.New("the line starts with no time; record with candump -l or candump -ta")
	}
	time, ok := parseDecimal(stamp[1:], second, true)
	if !ok {
		if time, ok = parseDate(stamp[1:]); !ok {
			return Packet{}, fmt.Errorf("%q is not a time in seconds", stamp[1:])
		}
	}
	bus, rest := word(rest)
	frame, rest := word(rest)
	if frame == "RX" || frame == "TX" { // candump -x adds this and two flags
		for range 3 {
			frame, rest = word(rest)
		}
	}
	id, data, logged := strings.Cut(frame, "#")
	var size int
	if logged {
		size, ok = loggedSize(data)
	} else {
		size, ok = shownSize(rest)
	}
	if !ok || len(id) < 3 || len(id) > 8 || !isHex(id) {
		return Packet{}, errCandumpFrame
	}
	p.id = append(append(append(p.id[:0], bus...), BusMark...), strings.ToUpper(id)...)
	return Packet{time, p.id, uint32(8 * size)}, nil
}

func word(text string) (first, rest string) {
	for text != "" && text[0] <= ' ' {
		text = text[1:]
	}
	end := 0
	for end < len(text) && text[end] > ' ' {
		end++
	}
	return text[:end], text[end:]
}

// loggedSize counts the bytes after an id's "#".
func loggedSize(data string) (int, bool) {
	switch {
	case strings.HasPrefix(data, "R"), strings.HasPrefix(data, "r"): // a remote request
		return 0, true
	case strings.HasPrefix(data, "#") && len(data) >= 2: // CAN FD, with one digit of flags
		data = data[2:]
	}
	data, _, _ = strings.Cut(data, "_") // a length code above 8
	data = strings.ReplaceAll(data, ".", "")
	return len(data) / 2, len(data)%2 == 0 && isHex(data)
}

// shownSize reads "[8]".
func shownSize(text string) (int, bool) {
	length, _ := word(text)
	size, err := strconv.ParseUint(strings.Trim(length, "[]"), 10, 12)
	return int(size), err == nil && strings.HasPrefix(length, "[") && strings.HasSuffix(length, "]")
}

func isHex(text string) bool {
	for _, c := range []byte(text) {
		if c-'0' > 9 && (c|0x20)-'a' > 5 {
			return false
		}
	}
	return true
}

func (p *candumpParser) Place() string { return fmt.Sprintf("%s:%d", p.name, p.lines.Line()) }

func (p *candumpParser) Format() (string, []string) { return "candump", nil }
