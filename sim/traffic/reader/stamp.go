package reader

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// Time units, in ns.
const (
	second = int64(time.Second)
	day    = 24 * int64(time.Hour)
)

var timeUnits = map[string]int64{
	"s": second, "sec": second, "secs": second, "second": second, "seconds": second,
	"ms": 1e6, "msec": 1e6, "millis": 1e6, "milliseconds": 1e6,
	"us": 1e3, "µs": 1e3, "μs": 1e3, "usec": 1e3, "micros": 1e3, "microseconds": 1e3,
	"ns": 1, "nsec": 1, "nanos": 1, "nanoseconds": 1,
}

var timeUnitNames = map[int64]string{second: "s", 1e6: "ms", 1e3: "us", 1: "ns"}

// Size units, in bits.
var sizeUnits = map[string]int64{"bit": 1, "bits": 1, "b": 8, "byte": 8, "bytes": 8, "octets": 8}

// parseDecimal returns a number times unit, a power of ten. It works in integers,
// since a float64 holds seconds since 1970 only to a quarter of a microsecond.
func parseDecimal(text string, unit int64, comma bool) (int64, bool) {
	rest, negative := strings.CutPrefix(text, "-")
	var value int64
	i, limit := 0, math.MaxInt64/unit-1
	for ; i < len(rest) && rest[i]-'0' <= 9; i++ {
		digit := int64(rest[i] - '0')
		if value > (limit-digit)/10 {
			return 0, false
		}
		value = 10*value + digit
	}
	digits := i
	value *= unit
	if i < len(rest) && (rest[i] == '.' || comma && rest[i] == ',') {
		place := unit
		for i++; i < len(rest) && rest[i]-'0' <= 9; i++ {
			place /= 10
			value += place * int64(rest[i]-'0')
			digits++
		}
	}
	if i < len(rest) || digits == 0 {
		return parseExponent(text, unit, comma)
	}
	if negative {
		value = -value
	}
	return value, true
}

func parseExponent(text string, unit int64, comma bool) (int64, bool) {
	if comma {
		text = strings.Replace(text, ",", ".", 1)
	}
	if strings.Trim(text, "0123456789+-.eE") != "" {
		return 0, false
	}
	v, err := strconv.ParseFloat(text, 64)
	v = math.Round(v * float64(unit))
	return int64(v), err == nil && math.Abs(v) < math.MaxInt64
}

// cutUnit splits "12.5 ms" into its number and its unit.
func cutUnit(text string, units map[string]int64) (number string, unit int64) {
	end := strings.LastIndexAny(text, "0123456789") + 1
	if unit := units[strings.ToLower(strings.TrimSpace(text[end:]))]; unit != 0 {
		return text[:end], unit
	}
	return text, 0
}
