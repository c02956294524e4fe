package textfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/ltune/ltune/sim/param"
)

// MaxLine is the length in bytes of the longest line, or CSV row, that is read.
const MaxLine = 1 << 20

// Lines reads a text file line by line.
type Lines struct {
	name   string
	reader *bufio.Reader
	number int
	cut    bool
	clean  cleaner
}

// NewLines decodes r as NewDecoder does. name stands for the file in messages.
func NewLines(r io.Reader, name string) *Lines {
	l := &Lines{name: name}
	l.reader = bufio.NewReaderSize(decode(r, &l.clean), MaxLine+1)
	return l
}

// Next returns the next line without its end, and io.EOF after the last.
func (l *Lines) Next() (string, error) {
	raw, err := l.reader.ReadSlice('\n')
	if len(raw) == 0 || err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
		return "", err
	}
	l.number++
	l.cut = err != nil
	line := strings.TrimSuffix(string(raw), "\n")
	switch {
	case l.number == 1 && strings.IndexByte(line, 0) >= 0:
		return "", notText(l.name)
	case len(line) > MaxLine:
		return "", l.Errorf("the line is longer than the limit of %d bytes", MaxLine)
	}
	return line, nil
}

// Line is the number, from 1, of the line that Next last returned.
func (l *Lines) Line() int { return l.number }

// Unterminated reports whether the file ended within that line, as a cut-off file does.
func (l *Lines) Unterminated() bool { return l.cut }

// Errorf makes a bad-input error that starts with the file's name and the line.
func (l *Lines) Errorf(format string, args ...any) error {
	return errorAt(l.name, l.number, format, args...)
}

func errorAt(name string, line int, format string, args ...any) error {
	return param.Invalidf("%s:%d: %w", name, line, fmt.Errorf(format, args...))
}
