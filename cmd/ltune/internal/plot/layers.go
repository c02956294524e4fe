package plot

import (
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// line draws a series' values.
type line struct {
	Series
	look
	joined, dots bool
}

func (l line) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	path := make([]vg.Point, len(l.Points))
	for i, point := range l.Points {
		path[i] = vg.Point{X: x(point.X), Y: y(point.Y)}
	}
	l.draw(c, path, path)
	if l.Chosen != nil {
		at := vg.Point{X: x(l.Chosen.X), Y: y(l.Chosen.Y)}
		c.StrokeLine2(draw.LineStyle{Color: l.color, Width: 0.5, Dashes: []vg.Length{2, 3}}, at.X, c.Min.Y, at.X, at.Y)
		c.DrawGlyph(draw.GlyphStyle{Color: l.color, Radius: 4.5, Shape: draw.CircleGlyph{}}, at)
		c.DrawGlyph(draw.GlyphStyle{Color: paper, Radius: 2.5, Shape: draw.CircleGlyph{}}, at)
	}
}

func (l line) Thumbnail(c *draw.Canvas) {
	middle := c.Center()
	l.draw(*c, []vg.Point{{X: c.Min.X, Y: middle.Y}, {X: c.Max.X, Y: middle.Y}}, []vg.Point{middle})
}

func (l line) draw(c draw.Canvas, path, dots []vg.Point) {
	if l.joined {
		c.StrokeLines(draw.LineStyle{Color: l.color, Width: 1.4, Dashes: l.dashes}, path)
	}
	if l.dots {
		for _, at := range dots {
			c.DrawGlyphNoClip(draw.GlyphStyle{Color: l.color, Radius: 2.4, Shape: l.shape}, at)
		}
	}
}

// band fills the intervals of a series.
type band struct {
	points []Point
	look
}

func (b band) Plot(c draw.Canvas, p *plot.Plot) {
	if !slices.ContainsFunc(b.points, func(point Point) bool { return point.Low < point.High }) {
		return
	}
	x, y := p.Transforms(&c)
	outline := make([]vg.Point, 2*len(b.points))
	for i, point := range b.points {
		outline[i] = vg.Point{X: x(point.X), Y: y(point.High)}
		outline[len(outline)-1-i] = vg.Point{X: x(point.X), Y: y(point.Low)}
	}
	b.color.A = 0x38
	c.FillPolygon(b.color, outline)
}

// bars draws each interval on its own.
type bars band

func (b bars) Plot(c draw.Canvas, p *plot.Plot) {
	const serif = 5
	x, y := p.Transforms(&c)
	style := draw.LineStyle{Color: b.color, Width: 1}
	for _, point := range b.points {
		if point.Low < point.High {
			at, low, high := x(point.X), y(point.Low), y(point.High)
			c.StrokeLine2(style, at, low, at, high)
			c.StrokeLine2(style, at-serif, low, at+serif, low)
			c.StrokeLine2(style, at-serif, high, at+serif, high)
		}
	}
}

// level marks one value of y.
type level float64

func (l level) Plot(c draw.Canvas, p *plot.Plot) {
	_, y := p.Transforms(&c)
	c.StrokeLine2(draw.LineStyle{Color: boundColor, Width: 1, Dashes: []vg.Length{5, 3}}, c.Min.X, y(float64(l)), c.Max.X, y(float64(l)))
}

// shading tints stretches of the x axis.
type shading []Span

func (s shading) Plot(c draw.Canvas, p *plot.Plot) {
	x, _ := p.Transforms(&c)
	for _, span := range s {
		stretch := c
		stretch.Min.X, stretch.Max.X = x(span.From), x(span.To)
		s.Thumbnail(&stretch)
	}
}

func (shading) Thumbnail(c *draw.Canvas) {
	c.SetColor(shadeColor)
	c.Fill(c.Path())
}

// OverloadedSpans returns where a load, given as Y and taken as linear between the points, is above 1.
func OverloadedSpans(loads []Point) (spans []Span) {
	loads = byX(loads)
	for i := 1; i < len(loads); i++ {
		a, b := loads[i-1], loads[i]
		if a.Y <= 1 && b.Y <= 1 {
			continue
		}
		span, crossing := Span{a.X, b.X}, a.X+(b.X-a.X)*(1-a.Y)/(b.Y-a.Y)
		if a.Y <= 1 {
			span.From = crossing
		} else if b.Y <= 1 {
			span.To = crossing
		}
		if last := len(spans) - 1; last >= 0 && spans[last].To == span.From {
			spans[last].To = span.To
		} else {
			spans = append(spans, span)
		}
	}
	return spans
}
