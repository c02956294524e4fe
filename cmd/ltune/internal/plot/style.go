package plot

import (
	"cmp"
	"image/color"
	"math"
	"regexp"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/ltune/ltune/sim/param"
)

// slack is room for text in an SVG, whose viewer may only have a wider font.
const slack = 1.15

// Sizes in points.
const (
	margin         vg.Length = 12
	titleHeight    vg.Length = 24
	captionLeading vg.Length = 11
)

var (
	paper      = color.White
	ink        = rgb(0x1c2530)
	faintInk   = rgb(0x5a6572)
	gridColor  = rgb(0xe2e6ea)
	boundColor = rgb(0xc4161c)
	shadeColor = rgb(0xfbeee6)

	titleStyle   = text.Style{Color: ink, Font: sans(13), YAlign: text.YTop, Handler: plot.DefaultTextHandler}
	captionStyle = text.Style{Color: faintInk, Font: sans(8.5), YAlign: text.YTop, Handler: plot.DefaultTextHandler}
)

// look tells a series from the others by dashes and shape too, for print and for colour-blind readers.
type look struct {
	color  color.NRGBA
	dashes []vg.Length
	shape  draw.GlyphDrawer
}

// palette has the colours of Okabe and Ito, with grey for their yellow.
var palette = [...]look{
	{rgb(0x0072b2), nil, draw.CircleGlyph{}},
	{rgb(0xd55e00), nil, draw.BoxGlyph{}},
	{rgb(0x009e73), []vg.Length{6, 2}, draw.PyramidGlyph{}},
	{rgb(0xcc79a7), []vg.Length{2, 2}, draw.CrossGlyph{}},
	{rgb(0xe69f00), []vg.Length{6, 2, 2, 2}, draw.SquareGlyph{}},
	{rgb(0x777777), []vg.Length{4, 4}, draw.TriangleGlyph{}},
	{rgb(0x56b4e9), []vg.Length{10, 3}, draw.RingGlyph{}},
	{rgb(0x000000), []vg.Length{1, 3}, draw.PlusGlyph{}},
}

func rgb(hex uint32) color.NRGBA {
	return color.NRGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 0xff}
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func styleAxis(axis *plot.Axis, label string) {
	axis.Label.Text, axis.Label.Padding, axis.Padding = label, 5, 0
	axis.Label.TextStyle.Font, axis.Label.TextStyle.Color = sans(11), ink
	axis.Tick.Label.Font, axis.Tick.Label.Color = sans(10), faintInk
	axis.Color, axis.Tick.Color, axis.Tick.Length = faintInk, faintInk, 4
	axis.Tick.Marker = plot.TickerFunc(roundTicks)
}

// roundTicks marks multiples of 1, 2 or 5; gonum's own choice is often three ticks at odd values.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	const most = 8
	step := math.Pow(10, math.Floor(math.Log10((high-low)/most)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if (high-low)/(step*factor) <= most {
			step *= factor
			break
		}
	}
	for k := math.Ceil(low / step); k*step <= high; k++ {
		value := cmp.Or(param.Tidy(k*step), 0) // never -0
		ticks = append(ticks, plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'g', 8, 64)})
	}
	return ticks
}

var phrase = regexp.MustCompile(`\S.*?([,.]\s|$)`)

// wrap breaks a text, after its commas and full stops, into lines no wider than limit.
func wrap(paragraph string, style text.Style, limit vg.Length) (lines []string) {
	for _, words := range phrase.FindAllString(paragraph, -1) {
		words = strings.TrimSpace(words)
		if last := len(lines) - 1; last >= 0 && slack*style.Width(lines[last]+" "+words) <= limit {
			lines[last] += " " + words
		} else {
			lines = append(lines, words)
		}
	}
	return lines
}
