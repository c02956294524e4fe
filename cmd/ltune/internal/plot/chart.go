// Package plot draws line charts with confidence bands, as SVG or PNG.
package plot

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// MaxSeries is the most series that a chart can tell apart.
const MaxSeries = len(palette)

// Point is a value with its interval. Low equals High if it has none.
type Point struct{ X, Y, Low, High float64 }

// Series is one line. Its points may come in any order.
type Series struct {
	Label  string // for the legend; empty leaves it out
	Points []Point
	Chosen *Point // ringed, if set
}

// Span is a stretch of the x axis.
type Span struct{ From, To float64 }

// Chart is a set of series over one x axis, which is logarithmic if their x values call for it.
type Chart struct {
	Title, Caption string
	XLabel, YLabel string
	Series         []Series
	Dots           bool   // mark every point, as when few were measured
	Small          bool   // for half of a page's width, and so without a legend
	Overloaded     []Span // shaded
	// LogY makes the y axis logarithmic, in whole decades. Every y must then be above 0.
	LogY bool
	// Bound, if not 0, is a value of y that is marked by a dashed line.
	Bound float64
	// Categories, if set, name the positions 0, 1, … of the x axis. Intervals are then bars, and nothing is joined.
	Categories []string
}

// Render draws the chart. The same chart always gives the same bytes.
func (c Chart) Render(format Format) ([]byte, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	width, height := vg.Length(620), vg.Length(330)
	if c.Small {
		width, height = 400, 230
	}
	p := c.newPlot()
	caption := wrap(c.Caption, captionStyle, width-2*margin)
	captionHeight := vg.Length(len(caption)) * captionLeading
	return format.encode(width, height+captionHeight, func(page draw.Canvas) {
		page.SetColor(paper)
		page.Fill(page.Path())
		page = draw.Crop(page, margin, -margin, margin, -margin)
		page.FillText(titleStyle, vg.Point{X: page.Min.X, Y: page.Max.Y}, c.Title)
		for i, line := range caption {
			page.FillText(captionStyle, vg.Point{X: page.Min.X, Y: page.Min.Y + captionHeight - vg.Length(i)*captionLeading}, line)
		}
		body := draw.Crop(page, 0, 0, captionHeight+margin/2, -titleHeight)
		p.Draw(draw.Crop(body, 0, -c.drawLegend(body), 0, 0))
	})
}

func (c Chart) check() error {
	if len(c.Series) == 0 || len(c.Series) > MaxSeries {
		return fmt.Errorf("a chart takes 1 to %d series, not %d", MaxSeries, len(c.Series))
	}
	for _, s := range c.Series {
		if len(s.Points) == 0 {
			return errors.New("a series has no points")
		}
		for _, p := range s.Points {
			if err := plotter.CheckFloats(p.X, p.Y, p.Low, p.High); err != nil {
				return fmt.Errorf("series %q: %w", s.Label, err)
			}
			if c.LogY && p.Y <= 0 {
				return fmt.Errorf("series %q: %g has no place on a logarithmic axis", s.Label, p.Y)
			}
		}
	}
	return nil
}

func (c Chart) newPlot() *plot.Plot {
	p := plot.New()
	styleAxis(&p.X, c.XLabel)
	styleAxis(&p.Y, c.YLabel)
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = gridColor, gridColor
	p.Add(shading(c.Overloaded), grid)

	var xs, ys []float64
	var lines []plot.Plotter // above all bands
	for i, s := range c.Series {
		s.Points = byX(s.Points)
		if c.Categories != nil || len(s.Points) == 1 {
			p.Add(bars{s.Points, palette[i]})
		} else {
			p.Add(band{s.Points, palette[i]})
		}
		lines = append(lines, c.line(s, i))
		for _, point := range s.Points {
			xs, ys = append(xs, point.X), append(ys, point.Y)
			if point.Low < point.High {
				ys = append(ys, point.Low, point.High)
			}
		}
	}
	slices.Reverse(lines) // the first on top
	p.Add(lines...)
	if c.Bound != 0 {
		p.Add(level(c.Bound))
		ys = append(ys, c.Bound)
	}
	c.scaleY(&p.Y, ys)
	c.scaleX(&p.X, xs)
	return p
}

func byX(points []Point) []Point {
	return slices.SortedFunc(slices.Values(points), func(a, b Point) int { return cmp.Compare(a.X, b.X) })
}

func (c Chart) line(s Series, i int) line {
	return line{Series: s, look: palette[i], joined: c.Categories == nil, dots: c.Dots || c.Categories != nil || len(s.Points) == 1}
}

func (c Chart) scaleY(axis *plot.Axis, ys []float64) {
	if !c.LogY {
		axis.Min, axis.Max = padded(ys, 0.04)
		return
	}
	const room = 1.3
	high := math.Ceil(math.Log10(slices.Max(ys)) - 1e-9)
	low := min(math.Floor(math.Log10(slices.Min(ys))+1e-9), high-1)
	var ticks plot.ConstantTicks
	for decade := int(low); decade <= int(high); decade++ {
		ticks = append(ticks, plot.Tick{Value: math.Pow10(decade), Label: strconv.FormatFloat(math.Pow10(decade), 'f', -1, 64)})
	}
	axis.Min, axis.Max, axis.Scale, axis.Tick.Marker = math.Pow(10, low)/room, math.Pow(10, high)*room, plot.LogScale{}, ticks
}

func (c Chart) scaleX(axis *plot.Axis, xs []float64) {
	axis.Min, axis.Max = padded(xs, 0.02)
	switch {
	case c.Categories != nil:
		ticks := make(plot.ConstantTicks, len(c.Categories))
		for i, name := range c.Categories {
			ticks[i] = plot.Tick{Value: float64(i), Label: name}
		}
		axis.Min, axis.Max, axis.Tick.Marker = -0.5, float64(len(ticks))-0.5, ticks
	case spansDecades(xs):
		axis.Min, axis.Max = slices.Min(xs)/1.1, slices.Max(xs)*1.1
		axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: -1}
	}
}

// spansDecades reports whether a linear axis would crowd half of the values into its first tenth.
func spansDecades(xs []float64) bool {
	xs = slices.Compact(slices.Sorted(slices.Values(xs)))
	least, median, most := xs[0], xs[(len(xs)-1)/2], xs[len(xs)-1]
	return len(xs) > 2 && least > 0 && most >= 50*least && median <= most/10
}

// padded returns the range of values with a share of it added on each side. It is never empty.
func padded(values []float64, share float64) (low, high float64) {
	low, high = slices.Min(values), slices.Max(values)
	pad := (high - low) * share
	switch size := math.Abs(high); {
	case low == 0 && high == 0:
		return -share, 1 + share
	case high-low <= 1e-6*size:
		pad = size * share
	}
	return low - pad, high + pad
}

// drawLegend draws at the right of the canvas, where it hides no data, and returns the width that it took.
func (c Chart) drawLegend(canvas draw.Canvas) vg.Length {
	legend := plot.NewLegend()
	legend.Top, legend.Left, legend.Padding, legend.ThumbnailWidth = true, true, 5, 26
	legend.TextStyle.Font, legend.TextStyle.Color = sans(10), ink
	var widest vg.Length
	add := func(label string, thumbnail plot.Thumbnailer) {
		legend.Add(label, thumbnail)
		widest = max(widest, slack*legend.TextStyle.Width(" "+label))
	}
	for i, s := range c.Series {
		if s.Label != "" {
			add(s.Label, c.line(s, i))
		}
	}
	if len(c.Overloaded) > 0 {
		add("overloaded", shading(nil))
	}
	if widest == 0 || c.Small {
		return 0
	}
	size := min(legend.ThumbnailWidth+widest, canvas.Size().X/2)
	legend.Draw(draw.Crop(canvas, canvas.Size().X-size, 0, 0, 0))
	return size + margin
}
