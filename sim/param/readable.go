package param

import (
	"math"
	"strconv"
)

// DisplayUnit is a unit that people use.
type DisplayUnit struct {
	Name string  // such as "/day"; a number with this after it reads back through Parse
	Size float64 // in the base unit
}

// The units of each dimension, in ascending size.
var displayUnits = map[Unit][]DisplayUnit{
	Time:    {{"ns", 1e-6}, {"us", 1e-3}, {"ms", 1}, {"s", 1e3}, {"min", 6e4}, {"h", 36e5}, {"days", 864e5}},
	Rate:    {{"/day", 1 / 864e5}, {"/h", 1 / 36e5}, {"/min", 1 / 6e4}, {"/s", 1e-3}},
	Size:    {{"bits", 1}},
	BitRate: {{"bit/s", 1e-3}, {"kbit/s", 1}, {"Mbit/s", 1e3}, {"Gbit/s", 1e6}},
	Share:   {{"%", 0.01}},
}

// DisplayUnit returns the unit that suits a value: the largest in which it is at least 1.
// A time stays in ms, s or h, and a rate per second, while that reads well enough.
func (u Unit) DisplayUnit(v float64) DisplayUnit {
	units := displayUnits[u]
	switch {
	case units == nil:
		return DisplayUnit{Size: 1}
	case u == Time && (v == 0 || v >= 0.1 && v < 1000):
		return DisplayUnit{"ms", 1}
	case u == Time && v >= 1000 && v < 6e5 && math.Mod(v, 6e4) != 0:
		return DisplayUnit{"s", 1e3}
	case u == Time && v >= 36e5 && v < 2*864e5:
		return DisplayUnit{"h", 36e5}
	case u == Rate && v >= 1:
		return DisplayUnit{"/ms", 1}
	case u == Rate && (v == 0 || v >= 1e-4):
		return DisplayUnit{"/s", 1e-3}
	}
	best := units[0]
	for _, unit := range units {
		if v/unit.Size > 1-1e-9 {
			best = unit
		}
	}
	return best
}

// Readable writes v for people: to six digits, in a unit that suits it. Parse reads it back.
func (d Def) Readable(v float64) string {
	if d.IsWord(v) || v == Forever {
		return d.Format(v)
	}
	unit := d.Unit.DisplayUnit(v)
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v/unit.Size, 'g', 6, 64), 64) // reads back whatever was formatted
	if d.Unit == Rate || d.Unit == Share || unit.Name == "" {
		return formatNumber(rounded) + unit.Name
	}
	return formatNumber(rounded) + " " + unit.Name
}

// Contrast writes two different values for people, with all their digits if Readable would make them look the same.
func (d Def) Contrast(a, b float64) (textA, textB string) {
	if textA, textB = d.Readable(a), d.Readable(b); textA == textB {
		return d.Format(a), d.Format(b)
	}
	return textA, textB
}
