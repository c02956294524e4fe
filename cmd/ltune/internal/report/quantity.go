package report

import (
	"fmt"
	"html/template"
	"math"
	"strings"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// leastShare is the bottom of a logarithmic scale of shares: a run of the usual length cannot tell less from 0.
const leastShare = 1e-6

// quantity is something that is mapped, on one colour scale in the whole report.
type quantity struct {
	label     string
	of        func(lut.Node) float64
	text      func(float64) string
	unit      float64 // the size of the label's unit
	scale     extent
	ramp      ramp
	estimated bool    // so an unmeasured node has none
	floor     float64 // if not 0, the scale is logarithmic, and starts here
	bound     float64 // 0 for none
}

func quantities(table *lut.Table, s summary) []quantity {
	list := []quantity{timeQuantity("l_t", func(n lut.Node) float64 { return n.LT }, s.LT, blues)}
	if table.Policy() == lut.Defer {
		list = append(list, timeQuantity("l_e", func(n lut.Node) float64 { return n.LE }, s.LE, purples))
	}
	if s.V.Empty() {
		return list
	}
	list = append(list, quantity{
		label: "utility V", of: func(n lut.Node) float64 { return n.V }, text: func(v float64) string { return fmt.Sprintf("%.3f", v) },
		unit: 1, scale: s.V, ramp: greens, estimated: true,
	}, shareQuantity("updates missed (%)", func(n lut.Node) float64 { return n.Miss }, s.Miss, table.MaxMiss(), reds))
	if !s.Late.Empty() {
		list = append(list, shareQuantity("events late (%)", func(n lut.Node) float64 { return n.Late }, s.Late, 0, ambers))
	}
	return list
}

func timeQuantity(name string, of func(lut.Node) float64, scale extent, ramp ramp) quantity {
	unit := view.CommonUnit(param.Time, scale.Max)
	text := func(v float64) string { return fmt.Sprintf("%.3g", v/unit.Size) }
	return quantity{label: unit.Label(name), of: of, text: text, unit: unit.Size, scale: scale, ramp: ramp}
}

func shareQuantity(label string, of func(lut.Node) float64, scale extent, bound float64, ramp ramp) quantity {
	floor := leastShare
	if bound > 0 {
		floor = min(floor, bound/10)
	}
	text := func(share float64) string {
		if share < 1e-5 { // a second digit would not fit the cell
			return strings.TrimSuffix(roundPercent(share, 1), "%")
		}
		return strings.TrimSuffix(shortPercent(share), "%")
	}
	return quantity{label: label, of: of, text: text, unit: 0.01, scale: scale, ramp: ramp, estimated: true, floor: floor, bound: bound}
}

func (q quantity) known(n lut.Node) bool { return !q.estimated || n.Status != param.Unmeasured }

func (q quantity) cell(n lut.Node) cell {
	if !q.known(n) {
		return cell{Text: "–", Status: n.Status}
	}
	c := cell{Text: q.text(q.of(n)), Status: n.Status}
	if n.Status != param.Infeasible {
		c.Color = q.ramp.at(q.shade(q.of(n)))
	}
	return c
}

// shade runs from 0 to 1. A logarithmic scale runs up to a share of 1, so that small shares stay pale in any table.
func (q quantity) shade(v float64) float64 {
	switch {
	case q.floor > 0:
		return 1 - math.Log(max(v, q.floor))/math.Log(q.floor)
	case q.scale.Max > q.scale.Min:
		return (v - q.scale.Min) / (q.scale.Max - q.scale.Min)
	}
	return 0.5
}

// ramp runs from white to a tint on which black text can still be read.
type ramp struct{ r, g, b float64 }

var (
	blues, greens, purples = ramp{84, 160, 220}, ramp{92, 186, 132}, ramp{170, 140, 216}
	reds, ambers           = ramp{236, 128, 132}, ramp{232, 180, 72}
)

func (to ramp) at(share float64) template.CSS {
	mix := func(end float64) uint8 { return uint8(252 + share*(end-252)) }
	return template.CSS(fmt.Sprintf("#%02x%02x%02x", mix(to.r), mix(to.g), mix(to.b)))
}
