package textfile

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/ltune/ltune/sim/param"
)

// MaxPreamble is the number of lines within which a header must come.
const MaxPreamble = 100

const separators = ",;\t"

// NoHeaderError says that no row passed the caller's test. It matches param.ErrInvalid.
type NoHeaderError struct {
	Name string
	// Likely is the first of the widest rows, and Line its line. It is empty if the file is.
	Likely []string
	Line   int
}

func (e *NoHeaderError) Error() string {
	if len(e.Likely) == 0 {
		return e.Name + ": the file is empty"
	}
	return errorAt(e.Name, e.Line, "no header row with the expected columns; found %.200q", strings.Join(e.Likely, ", ")).Error()
}

func (e *NoHeaderError) Unwrap() error { return param.ErrInvalid }

// CSV reads a table whose cells are separated by commas, semicolons or tabs.
// Unlike encoding/csv it survives the unescaped quotes that Wireshark writes,
// and spaces around quoted cells.
type CSV struct {
	// Header holds the trimmed names of the columns, up to the last that has one.
	Header []string

	lines     *Lines
	separator byte
	line      int
	cells     []string
}

// NewCSV reads r up to its header: the first row that isHeader accepts under one
// of the separators, or under the one that a "sep=" line names. Titles and
// comments above it are skipped. If there is none, the error is a *NoHeaderError.
// name stands for the file in messages.
func NewCSV(r io.Reader, name string, isHeader func(cells []string) bool) (*CSV, error) {
	c := &CSV{lines: NewLines(r, name)}
	missing := &NoHeaderError{Name: name}
	candidates := separators
	for c.lines.Line() < MaxPreamble {
		text, err := c.lines.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if hint, ok := strings.CutPrefix(strings.ToLower(strings.Trim(text, `" `)), "sep="); ok && hint != "" {
			candidates = hint[:1]
			continue
		}
		c.line, c.separator = c.lines.Line(), likeliestSeparator(text, candidates)
		cells, _ := split(nil, text, c.separator)
		cells = trimRow(cells, 0)
		if len(cells) == 0 || strings.HasPrefix(cells[0], "#") || strings.HasPrefix(cells[0], "```") {
			if !commentedHeader(cells, isHeader) {
				continue
			}
		} else if !isHeader(cells) {
			if len(cells) > len(missing.Likely) {
				missing.Likely, missing.Line = cells, c.line
			}
			continue
		}
		c.Header = cells
		return c, nil
	}
	return nil, missing
}

// commentedHeader accepts "# time,size", as NumPy writes, and "#,time,size". It
// takes the mark off the first name.
func commentedHeader(cells []string, isHeader func([]string) bool) bool {
	if len(cells) < 2 || slices.ContainsFunc(cells, func(cell string) bool { return len(strings.Fields(cell)) > 3 }) {
		return false // prose
	}
	if name := strings.TrimLeft(cells[0], "# "); name != "" {
		cells[0] = name
	}
	return isHeader(cells)
}

// likeliestSeparator picks the candidate that gives the most cells. A single
// column gets the last resort, a tab, which leaves "1,5" in one piece.
func likeliestSeparator(text, candidates string) byte {
	best, most := candidates[len(candidates)-1], 1
	for _, separator := range []byte(candidates) {
		if cells, _ := split(nil, text, separator); len(cells) > most {
			best, most = separator, len(cells)
		}
	}
	return best
}

// ErrOpenQuote matches the error for a quoted cell that is never closed.
var ErrOpenQuote = errors.New("a quote is opened and never closed")

// Next returns the trimmed cells of the next row that is neither blank nor a
// comment, and io.EOF after the last. A short row is padded to the header's
// width; a longer one has text beyond the last column. The slice is reused by
// the next call.
func (c *CSV) Next() ([]string, error) {
	for {
		text, err := c.lines.Next()
		if err != nil {
			return nil, err
		}
		c.line = c.lines.Line()
		var open bool
		c.cells, open = split(c.cells[:0], text, c.separator)
		if c.isComment(text) {
			continue
		}
		if open {
			if err := c.finishRow(text); err != nil {
				return nil, err
			}
		}
		if slices.ContainsFunc(c.cells, func(cell string) bool { return cell != "" }) {
			c.cells = trimRow(c.cells, len(c.Header))
			return c.cells, nil
		}
	}
}

// isComment leaves full rows that start like "#12" or "#N/A" to the caller, so
// that no data is lost in silence.
func (c *CSV) isComment(text string) bool {
	text = strings.TrimLeft(text, " ")
	if strings.HasPrefix(text, "#") {
		return len(c.cells) < max(2, len(c.Header)) || strings.HasPrefix(text, "# ")
	}
	return strings.HasPrefix(text, "```")
}

// finishRow reads the rest of a row that has a line end within quotes.
func (c *CSV) finishRow(first string) error {
	const mostLines = 100
	row := first
	for range mostLines {
		text, err := c.lines.Next()
		if errors.Is(err, io.EOF) || len(row)+len(text) >= MaxLine {
			break
		} else if err != nil {
			return err
		}
		row += "\n" + text
		var open bool
		if c.cells, open = split(c.cells[:0], row, c.separator); !open {
			return nil
		}
	}
	return c.Errorf("%w", ErrOpenQuote)
}

// Line is the line, from 1, on which the last row (at first, the header) starts.
func (c *CSV) Line() int { return c.line }

// Unterminated reports whether the file ended within that row's only line, as a cut-off file does.
func (c *CSV) Unterminated() bool { return c.lines.Unterminated() && c.line == c.lines.Line() }

// DecimalComma reports whether a comma in an unquoted number can be a decimal
// mark, because it does not separate the cells.
func (c *CSV) DecimalComma() bool { return c.separator != ',' }

// Legacy reports whether some of the text so far was not Unicode, and was read as Windows-1252.
func (c *CSV) Legacy() bool { return c.lines.clean.guessed != nil }

// Errorf makes a bad-input error that starts with the file's name and the row's line.
func (c *CSV) Errorf(format string, args ...any) error {
	return errorAt(c.lines.name, c.line, format, args...)
}

// trimRow pads cells to width, and drops empty ones beyond it.
func trimRow(cells []string, width int) []string {
	for len(cells) > width && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	for len(cells) < width {
		cells = append(cells, "")
	}
	return cells
}

// split appends a row's cells, and reports whether the last has an open quote.
func split(cells []string, text string, separator byte) (_ []string, open bool) {
	for {
		text = trimSpaces(text)
		var cell string
		var end int
		if strings.HasPrefix(text, `"`) {
			cell, end, open = unquote(text, separator)
		} else if end = strings.IndexByte(text, separator); end >= 0 {
			cell = text[:end]
		} else {
			cell, end = text, len(text)
		}
		cells = append(cells, strings.TrimSpace(cell))
		if end == len(text) {
			return cells, open
		}
		text = text[end+1:]
	}
}

func trimSpaces(text string) string {
	for text != "" && text[0] == ' ' {
		text = text[1:]
	}
	return text
}

// unquote reads the quoted cell that starts text, up to the separator at end. A
// quote closes the cell only before a separator or the end of the row.
func unquote(text string, separator byte) (cell string, end int, open bool) {
	doubled := false
	for i := 1; i < len(text); i++ {
		if text[i] != '"' {
			continue
		}
		if i+2 < len(text) && text[i+1] == '"' {
			doubled = true
			i++
		} else if rest := trimSpaces(text[i+1:]); rest == "" || rest[0] == separator {
			if cell = text[1:i]; doubled {
				cell = strings.ReplaceAll(cell, `""`, `"`)
			}
			return cell, len(text) - len(rest), false
		}
	}
	return text[1:], len(text), true
}
