package reader

import (
	"errors"
	"math"
	"regexp"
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
		if line = strings.TrimSpace(plain(line)); line == "" {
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

var colours = regexp.MustCompile("\x1b\\[[0-9;]*m")

// plain takes out what a terminal or a web page adds to a text: colours, and spaces that do not break.
func plain(text string) string {
	if strings.IndexByte(text, '\x1b') >= 0 {
		text = colours.ReplaceAllString(text, "")
	}
	return strings.ReplaceAll(text, "\u00a0", " ")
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

// digitValues has the value of each hex digit, and 16 for any other byte.
var digitValues = func() (values [256]uint8) {
	for c := range values {
		values[c] = 16
		if n, err := strconv.ParseUint(string(rune(c)), 16, 8); err == nil {
			values[c] = uint8(n)
		}
	}
	return values
}()

func isHex(text string) bool {
	var all uint8
	for _, c := range []byte(text) {
		all |= digitValues[c]
	}
	return all < 16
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
	var id uint64 // this loop is several times faster than strconv, and runs for each frame
	for _, c := range []byte(text) {
		if id = id*uint64(base) + uint64(digitValues[c]); int(digitValues[c]) >= base || id > math.MaxUint32 {
			return 0, false
		}
	}
	return uint32(id), text != ""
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
