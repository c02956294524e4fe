package plot

import (
	"slices"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/sim/param"
)

// Along returns the chart with its x axis labelled for a parameter, in a unit that people use. The x values
// of c are in the parameter's bare unit. For l_t, pass param.Def{Name: "l_t", Unit: param.Time}.
func (c Chart) Along(def param.Def) Chart {
	var xs []float64
	for _, s := range c.Series {
		for _, p := range s.Points {
			xs = append(xs, p.X)
		}
	}
	unit := view.CommonUnit(def.Unit, xs...)
	c.XLabel, c.Series, c.Overloaded = unit.Label(def.Name), slices.Clone(c.Series), slices.Clone(c.Overloaded)
	for i, s := range c.Series {
		s.Points = slices.Clone(s.Points)
		for j := range s.Points {
			s.Points[j].X /= unit.Size
		}
		if s.Chosen != nil {
			s.Chosen = new(*s.Chosen)
			s.Chosen.X /= unit.Size
		}
		c.Series[i] = s
	}
	for i, span := range c.Overloaded {
		c.Overloaded[i] = Span{span.From / unit.Size, span.To / unit.Size}
	}
	return c
}
