package textfile

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/ltune/ltune/sim/param"
)

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	want := strings.Repeat("a,5 µs\nb,€\n", 1000)
	crlf := strings.ReplaceAll(want, "\n", "\r\n")
	files := map[string]string{
		"plain": want, "bom": "\ufeff" + want, "crlf": crlf, "cr": strings.ReplaceAll(want, "\n", "\r"),
		"cp1252": strings.NewReplacer("µ", "\xb5", "€", "\x80").Replace(crlf),
	}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			files[fmt.Sprint("utf16 ", order, mark)], _ = unicode.UTF16(order, mark).NewEncoder().String(crlf)
		}
	}
	for name, file := range files {
		for _, r := range []io.Reader{strings.NewReader(file), iotest.OneByteReader(strings.NewReader(file))} {
			if got, err := ReadAll(r, name, len(want)); err != nil || string(got) != want {
				t.Errorf("%s: got %.30q, %v", name, got, err)
			}
		}
	}
}

func TestReadAllRefuses(t *testing.T) {
	for file, want := range map[string]string{"12345678901": "limit of 10 bytes", "PK\x03\x04\x00\x00": "not a text file"} {
		if _, err := ReadAll(strings.NewReader(file), "f", 10); !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", file, err, want)
		}
	}
	if _, err := ReadAll(iotest.TimeoutReader(strings.NewReader("abc")), "f", 10); !errors.Is(err, iotest.ErrTimeout) {
		t.Errorf("a failed read gave %v", err)
	}
}

// rows writes each row as "line:cell|cell".
func rows(file string) (string, error) {
	table, err := NewCSV(strings.NewReader(file), "f", func(cells []string) bool { return slices.Contains(cells, "a") })
	if err != nil {
		return "", err
	}
	var got []string
	for cells := table.Header; err == nil; cells, err = table.Next() {
		got = append(got, fmt.Sprintf("%d:%s", table.Line(), strings.Join(cells, "|")))
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return strings.Join(got, " "), err
}

func TestCSVLayouts(t *testing.T) {
	for file, want := range map[string]string{
		"a,b\n1,2":                              "1:a|b 2:1|2",
		"a;b;\n1,5;2;\n;;\n":                    "1:a|b 2:1,5|2",
		"a\tb\n\t2\n":                           "1:a|b 2:|2",
		"sep=|\na|b,c,d\n1|2\n":                 "2:a|b,c,d 3:1|2",
		"Report, May\n\n# x\na;b\n \n# y\n1\n":  "4:a|b 7:1|",
		"```csv\na,b\n1,2\n```\n":               "2:a|b 3:1|2",
		"# a,b\n# 1,2\n#N/A,2\n":                "1:a|b 3:#N/A|2",
		"a\n1,5\n":                              "1:a 2:1,5",
		"a,b\n1,2,3,\n":                         "1:a|b 2:1|2|3",
		"a, \"b\" \n\"x\ny\", \"\"\n3,4\n":      "1:a|b 2:x\ny| 4:3|4",
		"a,b\n1,\"say \"QM\" ok\"\n2,\"\"x\"\"": `1:a|b 2:1|say "QM" ok 3:2|"x"`,
	} {
		if got, err := rows(file); err != nil || got != want {
			t.Errorf("%q: got %q, %v; want %q", file, got, err, want)
		}
	}
}

func TestCSVErrors(t *testing.T) {
	for file, want := range map[string]string{
		"\n \n":                                "f: the file is empty",
		"title\nx;y\n1;2\n":                    `f:2: no header row with the expected columns; found "x, y"`,
		"a,b\n1,\"2\n3,4\n":                    "f:2: a quote is opened and never closed",
		"a\n" + strings.Repeat("1", MaxLine+1): "f:2: the line is longer",
	} {
		if _, err := rows(file); !errors.Is(err, param.ErrInvalid) || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %q", file, err, want)
		}
	}
}

func TestCSVReadsWhatTheStandardWriterWrites(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.SliceOfN(rapid.StringMatching(`"?x[é",;\t ]{0,5}[y"]`), 2, 2).Draw(t, "cells")
		var file bytes.Buffer
		w := csv.NewWriter(&file)
		w.Comma = rapid.SampledFrom([]rune(separators)).Draw(t, "separator")
		if err := w.WriteAll([][]string{{"a", "b"}, want}); err != nil {
			t.Fatal(err)
		}
		table, err := NewCSV(&file, "f", func([]string) bool { return true })
		if err != nil {
			t.Fatal(err)
		}
		if got, err := table.Next(); err != nil || !slices.Equal(got, want) || table.DecimalComma() != (w.Comma != ',') {
			t.Fatalf("got %q, %v", got, err)
		}
	})
}

func TestInert(t *testing.T) {
	for cell, want := range map[string]string{
		"=1+1": "'=1+1", " @x": "' @x", "-1+1": "'-1+1", "-1.5e3": "-1.5e3", "line-3": "line-3", "": "",
	} {
		if got := Inert(cell); got != want {
			t.Errorf("Inert(%q) = %q, want %q", cell, got, want)
		}
	}
}

func FuzzCSV(f *testing.F) {
	f.Add("\ufefftitle\r\nsep=;\na;b\n\"1\n\"\"\";\xb5\n")
	f.Add("\xff\xfea\x00\n\x001\x00")
	f.Fuzz(func(t *testing.T, file string) {
		if _, err := rows(file); err != nil && !errors.Is(err, param.ErrInvalid) {
			t.Errorf("not a bad-input error: %v", err)
		}
		text, _ := io.ReadAll(NewDecoder(strings.NewReader(file)))
		if !utf8.Valid(text) || bytes.ContainsRune(text, '\r') {
			t.Errorf("decoded to %q", text)
		}
	})
}
