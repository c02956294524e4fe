package report

import (
	"strconv"
	"strings"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// unitOf is the one unit in which an axis' breakpoints are shown.
func unitOf(axis lut.Axis) view.DisplayUnit { return view.CommonUnit(axis.Def().Unit, axis.Values...) }

func axisLabel(axis lut.Axis) string { return unitOf(axis).Label(axis.Name) }

// labels writes the breakpoints as numbers of unitOf.
func labels(axis lut.Axis) []string {
	texts, size := make([]string, len(axis.Values)), unitOf(axis).Size
	for i, v := range axis.Values {
		texts[i] = strconv.FormatFloat(v/size, 'g', 6, 64)
	}
	return texts
}

func describe(axes []lut.Axis, point []float64) string {
	texts := make([]string, len(axes))
	for a, axis := range axes {
		texts[a] = axis.Name + " " + axis.Def().Readable(point[a])
	}
	return strings.Join(texts, ", ")
}

func timeText(ms float64) string { return param.LT.Readable(ms) }

func settingText(lt, le float64) string {
	if le == 0 {
		return "l_t " + timeText(lt)
	}
	return "l_t " + timeText(lt) + ", l_e " + timeText(le)
}

// shortPercent writes a share to two digits.
func shortPercent(share float64) string { return roundPercent(share, 2) }

func roundPercent(share float64, digits int) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(share, 'e', digits-1, 64), 64) // reads back whatever was formatted
	return lut.Percent(rounded)
}

func regretText(regret float64) string { return strconv.FormatFloat(regret, 'f', 4, 64) }
