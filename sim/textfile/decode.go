// Package textfile reads text files as people, Windows and spreadsheets save
// them. Everything here streams, except ReadAll.
package textfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/ltune/ltune/sim/param"
)

const sniffBytes = 512

// NewDecoder returns r as UTF-8 with LF line ends and no byte-order mark. It
// reads UTF-8, and UTF-16 with or without a mark. A byte that is not valid UTF-8
// is read as Windows-1252: numbers and keys are the same in every code page, but
// letters from another one come out wrong.
func NewDecoder(r io.Reader) io.Reader { return decode(r, new(cleaner)) }

func decode(r io.Reader, clean *cleaner) io.Reader {
	buffered := bufio.NewReaderSize(r, 64<<10)
	head, err := buffered.Peek(sniffBytes)
	r = buffered
	if err != nil { // Peek has consumed the error, so repeat it after the data
		r = io.MultiReader(bytes.NewReader(head), failingReader{err})
	}
	if order, ok := utf16Order(head); ok {
		r = transform.NewReader(r, unicode.UTF16(order, unicode.UseBOM).NewDecoder())
	}
	return transform.NewReader(r, clean)
}

type failingReader struct{ err error }

func (f failingReader) Read([]byte) (int, error) { return 0, f.err }

// ReadAll decodes the whole of r. It refuses more than limit bytes of text; name
// stands for the file in that message.
func ReadAll(r io.Reader, name string, limit int) ([]byte, error) {
	text, _, err := ReadAllGuessing(r, name, limit)
	return text, err
}

// ReadAllGuessing is ReadAll, and lists in guessed the characters that it took
// for Windows-1252. They are wrong if the file is in another code page.
func ReadAllGuessing(r io.Reader, name string, limit int) (text []byte, guessed string, err error) {
	var clean cleaner
	text, err = io.ReadAll(io.LimitReader(decode(r, &clean), int64(limit)+1))
	switch {
	case err != nil:
		return nil, "", err
	case len(text) > limit:
		return nil, "", param.Invalidf("%s: larger than the limit of %d bytes; is it the right file?", name, limit)
	case bytes.IndexByte(text, 0) >= 0:
		return nil, "", notText(name)
	}
	return text, string(clean.guessed), nil
}

func notText(name string) error {
	return param.Invalidf("%s: not a text file; if it is a workbook or an archive, save or unpack it as plain text", name)
}

// utf16Order knows UTF-16 by its mark, or by the zero half of each ASCII character.
func utf16Order(head []byte) (unicode.Endianness, bool) {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	many := len(head) / 8
	switch {
	case bytes.HasPrefix(head, []byte{0xff, 0xfe}):
		return unicode.LittleEndian, true
	case bytes.HasPrefix(head, []byte{0xfe, 0xff}):
		return unicode.BigEndian, true
	case zeros[1] > many && zeros[0]*8 < zeros[1]:
		return unicode.LittleEndian, true
	}
	return unicode.BigEndian, zeros[0] > many && zeros[1]*8 < zeros[0]
}

// cleaner unifies line ends, drops byte-order marks (joined files have several)
// and replaces bytes that are not UTF-8.
type cleaner struct {
	afterCR bool
	guessed []rune // the replacements, each once
}

func (c *cleaner) Reset() { c.afterCR = false }

func (c *cleaner) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if c.afterCR && src[read] == '\n' {
			c.afterCR = false
			read++
			continue
		}
		if len(dst)-written < utf8.UTFMax {
			return written, read, transform.ErrShortDst
		}
		c.afterCR = src[read] == '\r'
		if n := copy(dst[written:], plainPrefix(src[read:])); n > 0 {
			written, read = written+n, read+n
			continue
		}
		if !atEOF && !utf8.FullRune(src[read:]) {
			return written, read, transform.ErrShortSrc
		}
		char, size := utf8.DecodeRune(src[read:])
		switch {
		case char == '\r':
			char = '\n'
		case char == utf8.RuneError && size == 1:
			if char = charmap.Windows1252.DecodeByte(src[read]); !slices.Contains(c.guessed, char) {
				c.guessed = append(c.guessed, char)
			}
		}
		if char != '\ufeff' {
			written += utf8.EncodeRune(dst[written:], char)
		}
		read += size
	}
	return written, read, nil
}

// plainPrefix returns the leading bytes that need no change.
func plainPrefix(text []byte) []byte {
	const ones, highBits = 0x0101010101010101, 0x8080808080808080
	start := 0
	for ; start+8 <= len(text); start += 8 { // eight at a time: a CR becomes 0, and then borrows
		if word := binary.LittleEndian.Uint64(text[start:]); (word|((word^'\r'*ones)-ones))&highBits != 0 {
			break
		}
	}
	for i, b := range text[start:] {
		if b >= utf8.RuneSelf || b == '\r' {
			return text[:start+i]
		}
	}
	return text
}
