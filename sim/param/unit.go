package param

import "strings"

// Unit is a parameter's dimension.
type Unit uint8

// The dimensions, each with the base unit that String names.
const (
	Number Unit = iota
	Count
	Time
	Rate
	Size
	BitRate
	Share // from 0 to 1, or a percentage
)

// String names the unit of a bare number; it is empty for Number, Count and Share.
func (u Unit) String() string {
	return [...]string{Time: "ms", Rate: "1/ms", Size: "bits", BitRate: "bits/ms", Share: ""}[u]
}

func (u Unit) examples() string {
	return [...]string{
		Number:  "a plain number such as 0.5",
		Count:   "a whole number such as 50",
		Time:    "a time such as 50ms, 200us or 1.5s (a bare number is ms)",
		Rate:    "a rate such as 6.8/s, 2/min or 5Hz (a bare number is per ms)",
		Size:    "a size such as 200bit, 25B or 1kB (a bare number is bits)",
		BitRate: "a speed such as 100kbit/s, 1Mbps, 12kB/s or 115200baud (a bare number is bits/ms)",
		Share:   "a share such as 0.001 or 0.1%",
	}[u]
}

// ratio is a factor kept as a fraction, so that 6.8/s is one correctly rounded division.
type ratio struct{ times, over float64 }

var timeUnits = map[string]ratio{
	"ns": {1, 1e6}, "us": {1, 1e3}, "µs": {1, 1e3}, "μs": {1, 1e3}, "ms": {1, 1},
	"s": {1e3, 1}, "sec": {1e3, 1}, "min": {6e4, 1}, "h": {36e5, 1}, "d": {864e5, 1},
	"usec": {1, 1e3}, "msec": {1, 1}, "second": {1e3, 1}, "seconds": {1e3, 1}, "minute": {6e4, 1}, "minutes": {6e4, 1},
	"hr": {36e5, 1}, "hour": {36e5, 1}, "hours": {36e5, 1}, "day": {864e5, 1}, "days": {864e5, 1},
}

// factor converts from the unit written as suffix to the base unit.
func (u Unit) factor(suffix string) (ratio, bool) {
	lower := strings.ToLower(suffix)
	switch {
	case suffix == "":
		return ratio{1, 1}, true
	case u == Share:
		return ratio{1, 100}, suffix == "%"
	case u == Time:
		r, ok := timeUnits[lower]
		return r, ok
	case u == Rate && lower == "hz":
		return ratio{1, 1e3}, true
	case u == Rate && lower == "khz":
		return ratio{1, 1}, true
	case u == Rate:
		per, slashed := strings.CutPrefix(lower, "/")
		r, ok := timeUnits[per]
		return ratio{r.over, r.times}, ok && slashed
	case u == Size:
		bits, ok := bitsIn(suffix)
		return ratio{bits, 1}, ok
	case u == BitRate:
		if baud, f, ok := parseBaud(suffix); ok {
			return ratio{8 * baud, 1e3 * f.bits}, true
		}
		size, per, slashed := strings.Cut(suffix, "/")
		if !slashed && strings.HasSuffix(lower, "ps") {
			size, per = suffix[:len(suffix)-2], "s"
		}
		bits, sized := bitsIn(size)
		r, timed := timeUnits[strings.ToLower(per)]
		return ratio{bits * r.over, r.times}, sized && timed
	}
	return ratio{}, false
}

var sizePrefixes = map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "ki": 1 << 10, "mi": 1 << 20}

// bitsIn is case-blind except for the one letter that tells bytes (B) from bits (b).
func bitsIn(unit string) (float64, bool) {
	lower := strings.ToLower(unit)
	for _, name := range []string{"bits", "bit", "bytes", "byte", "b"} {
		prefix, found := strings.CutSuffix(lower, name)
		if !found {
			continue
		}
		bits, ok := sizePrefixes[prefix]
		if strings.HasPrefix(name, "byte") || strings.HasSuffix(unit, "B") {
			bits *= 8
		}
		return bits, ok
	}
	return 0, false
}
