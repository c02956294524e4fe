package param

import (
	"fmt"
	"regexp"
	"strings"
)

// baudUnit is a serial line's speed, with an optional framing: data bits, parity, stop bits.
var baudUnit = regexp.MustCompile(`^([km]?)(?:baud|bd)[,/]?(?:([5-8])-?([neoms])-?([12]))?$`)

// framing is how a serial line sends a byte.
type framing struct {
	name string
	bits float64 // on the line, with the start, parity and stop bits
}

// parseBaud reads a unit such as "baud" or "kbaud8E1", and returns how many baud it stands for.
func parseBaud(suffix string) (baud float64, f framing, ok bool) {
	parts := baudUnit.FindStringSubmatch(strings.ToLower(suffix))
	if parts == nil {
		return 0, f, false
	}
	prefix, data, parity, stop := parts[1], parts[2], parts[3], parts[4]
	if data == "" {
		data, parity, stop = "8", "n", "1"
	}
	const startBits = 1
	f = framing{strings.ToUpper(data + parity + stop), float64(startBits + data[0] - '0' + stop[0] - '0')}
	if parity != "n" {
		f.bits++
	}
	return sizePrefixes[prefix], f, true
}

// Note says what Parse assumed in reading a valid text, for a front end to show. It is "" unless the text is
// a speed in baud. Sizes count 8 bits to a byte, so such a speed is that of the data alone.
func (d Def) Note(text string) string {
	text = strings.TrimSpace(text)
	v, err := d.Parse(text)
	parts := quantity.FindStringSubmatch(text)
	if err != nil || parts == nil {
		return ""
	}
	_, f, ok := parseBaud(strings.Join(strings.Fields(parts[2]), ""))
	if !ok {
		return ""
	}
	return fmt.Sprintf("%s is a serial line with %s framing: a byte takes %g bits, which leaves %s for data",
		text, f.name, f.bits, d.Readable(v))
}
