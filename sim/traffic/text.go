package traffic

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/ltune/ltune/sim/traffic/reader"
)

// FormatTime writes ms to four digits, in a unit that suits, as a spec or flag takes it.
func FormatTime(ms float64) string { return timeTo(ms, 4) }

// exactDigits is more than any fitted time has.
const exactDigits = 10

func timeTo(ms float64, n int) string {
	switch {
	case ms >= 10_000:
		return digits(ms/1e3, n) + "s"
	case ms > 0 && ms < 1:
		return digits(ms*1e3, n) + "us"
	}
	return digits(ms, n) + "ms"
}

// FormatSize writes bits as bytes, unless there are only a few.
func FormatSize(bits float64) string {
	if bits < 8 {
		return digits(bits, 4) + "bit"
	}
	return digits(bits/8, 4) + "B"
}

// FormatRate writes a rate per ms as one per second.
func FormatRate(perMs float64) string { return digits(perMs*1e3, 4) + "/s" }

// Printable replaces the characters of a log's text that could end a line or steer a terminal.
func Printable(text string) string { return reader.Printable(text) }

func digits(v float64, n int) string { return strconv.FormatFloat(rounded(v, n), 'f', -1, 64) }

// rounded keeps n significant digits.
func rounded(v float64, n int) float64 {
	r, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'e', n-1, 64), 64) // reads back whatever was formatted
	return r
}

func percent(share float64) string { return fmt.Sprintf("%.0f%%", math.Abs(100*share)) }

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// some names the first few of ids.
func some(ids []string) string {
	const shown = 3
	text := Printable(strings.Join(ids[:min(shown, len(ids))], ", "))
	if len(ids) > shown {
		text += fmt.Sprintf(" and %d more", len(ids)-shown)
	}
	return text
}
