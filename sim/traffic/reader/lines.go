package reader

import (
	"errors"
	"strconv"
	"strings"

	"github.com/ltune/ltune/sim/textfile"
)

// errNoRecord is a line's parser's answer to a header or a comment.
var errNoRecord = errors.New("no record")

// lineFormat reads a format that has one record on a line.
type lineFormat struct {
	name  string
	lines *textfile.Lines
	parse func(line string) (Packet, error) // gets lines that are trimmed and not empty
}

func newLineFormat(in *input, name string, parse func(string) (Packet, error)) *lineFormat {
	return &lineFormat{name, textfile.NewLines(in.file, in.name), parse}
}

func (f *lineFormat) next() (Packet, error) {
	for {
		line, err := f.lines.Next()
		if err != nil {
			return Packet{}, err
		}
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		switch packet, err := f.parse(line); {
		case err == nil:
			return packet, nil
		case errors.Is(err, errNoRecord):
		case f.lines.Unterminated():
			return Packet{}, ErrCutOff
		default:
			return Packet{}, f.lines.Errorf("%.80q: %w", line, err)
		}
	}
}

func (f *lineFormat) position() int    { return f.lines.Line() }
func (f *lineFormat) describe() string { return f.name }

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

func isHex(text string) bool {
	for _, c := range []byte(text) {
		if c-'0' > 9 && (c|0x20)-'a' > 5 {
			return false
		}
	}
	return true
}

func isDigits(text string) bool {
	for _, c := range []byte(text) {
		if c-'0' > 9 {
			return false
		}
	}
	return text != ""
}

// parseID reads a CAN id in the base, or in hex after 0x.
func parseID(text string, base int) (uint32, bool) {
	if len(text) > 2 && text[0] == '0' && text[1]|0x20 == 'x' {
		text, base = text[2:], 16
	}
	id, err := strconv.ParseUint(text, base, 32)
	return uint32(id), err == nil
}

// parseCount reads a small number, and returns -1 for anything else.
func parseCount(text string, base int) int {
	n, err := strconv.ParseUint(text, base, 30)
	if err != nil {
		return -1
	}
	return int(n)
}

func hasPrefixFold(text, prefix string) bool {
	return len(text) >= len(prefix) && strings.EqualFold(text[:len(prefix)], prefix)
}
