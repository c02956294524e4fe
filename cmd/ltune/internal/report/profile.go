package report

import (
	"encoding/base64"
	"html/template"
	"slices"

	"github.com/ltune/ltune/cmd/ltune/internal/plot"
	"github.com/ltune/ltune/lut"
)

// A profile is drawn through at most maxProfilePoints breakpoints, and has dots up to maxDots.
const maxProfilePoints, maxDots = 500, 50

type chart struct {
	Title string
	Image template.URL
}

// profile shows a table in which only axis x varies, as charts and as numbers.
func (g grid) profile(x int, at []int) (section, error) {
	s, axis := g.cut(x, x, at), g.axes[x]
	at = slices.Clone(at)
	for _, q := range g.quantities {
		var values, loads []plot.Point
		for _, at[x] = range shown(axis, maxProfilePoints) {
			node, where := g.node(at), axis.Values[at[x]]
			if q.known(node) {
				values = append(values, plot.Point{X: where, Y: max(q.of(node), q.floor) / q.unit})
			}
			loads = append(loads, plot.Point{X: where, Y: node.Load})
		}
		if values == nil {
			continue
		}
		c := plot.Chart{
			Title: q.label + " against " + axis.Name, YLabel: q.label, LogY: q.floor > 0, Bound: q.bound / q.unit,
			Series: []plot.Series{{Points: values}}, Small: true, Dots: len(values) <= maxDots, Overloaded: plot.OverloadedSpans(loads),
		}.Along(axis.Def())
		if len(c.Overloaded) > 0 {
			c.Caption = "Tinted: overloaded. "
		}
		if q.bound > 0 {
			c.Caption += "Dashed: max_miss. "
		}
		if q.scale.Min < q.floor {
			c.Caption += "Less than " + lut.Percent(q.floor) + " is drawn as that."
		}
		image, err := c.Render(plot.SVG)
		if err != nil {
			return s, err
		}
		s.Charts = append(s.Charts, chart{c.Title, template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(image))})
	}
	return s, nil
}
