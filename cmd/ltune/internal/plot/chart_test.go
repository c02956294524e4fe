package plot

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image/color"
	"image/png"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/ltune/ltune/sim/param"
)

// texts parses an SVG and returns the text in it.
func texts(t rapid.TB, chart Chart) []string {
	image, err := chart.Render(SVG)
	if err != nil {
		t.Fatal(err)
	}
	var svg struct {
		Texts []string `xml:"g>text"`
	}
	if err := xml.Unmarshal(image, &svg); err != nil {
		t.Fatal(err)
	}
	return svg.Texts
}

func TestTextStaysText(t *testing.T) {
	const odd = `<b>&"R$D"</b>`
	got := texts(t, Chart{Title: "T" + odd, XLabel: "X" + odd, Caption: "C" + odd, Series: []Series{{Label: "L" + odd, Points: []Point{{X: 1, Y: 1}}}}})
	for _, want := range []string{"T", "X", "C", "L"} {
		if !slices.Contains(got, want+odd) {
			t.Errorf("%q is not among %q", want+odd, got)
		}
	}
}

func TestARisingLineRisesInItsBand(t *testing.T) {
	data, err := Chart{Series: []Series{{Points: []Point{{1, 1, 0.8, 1.2}, {0, 0, -0.2, 0.2}}}}}.Render(PNG)
	if err != nil {
		t.Fatal(err)
	}
	image, err := png.Decode(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	size := image.Bounds().Size()
	column := func(x int) (top, line, bottom int) {
		for y := range size.Y {
			c := color.NRGBAModel.Convert(image.At(x, y)).(color.NRGBA)
			if c == palette[0].color {
				line = y
			}
			if int(c.B)-int(c.R) > 25 {
				if bottom = y; top == 0 {
					top = y
				}
			}
		}
		return top, line, bottom
	}
	top, left, bottom := column(size.X / 4)
	if _, right, _ := column(size.X * 3 / 4); right == 0 || left-right < size.Y/5 {
		t.Errorf("the line goes from row %d to row %d", left, right)
	}
	if left-top < size.Y/12 || bottom-left < size.Y/12 {
		t.Errorf("the band covers rows %d to %d, and the line row %d", top, bottom, left)
	}
}

func TestAnyFiniteSeriesIsDrawnWithTicks(t *testing.T) {
	value := rapid.OneOf(rapid.Float64Range(0, 1), rapid.SampledFrom([]float64{0, 1, 1e-300, 1e-7, 1 + 1e-15, 1e10}))
	rapid.Check(t, func(t *rapid.T) {
		var series Series
		for range rapid.IntRange(1, 4).Draw(t, "points") {
			y := value.Draw(t, "y")
			series.Points = append(series.Points, Point{value.Draw(t, "x"), y, y, y})
		}
		if got := texts(t, Chart{Series: []Series{series}}); len(got) < 4 {
			t.Fatalf("too few ticks: %q", got)
		}
	})
}

func TestBadChartsAreRefused(t *testing.T) {
	good := Series{Points: []Point{{}}}
	for name, series := range map[string][]Series{
		"none": nil, "empty": {{}}, "NaN": {{Points: []Point{{Y: math.NaN()}}}}, "too many": slices.Repeat([]Series{good}, MaxSeries+1),
	} {
		if _, err := (Chart{Series: series}).Render(SVG); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestLogScaleOnlyWhereValuesCrowd(t *testing.T) {
	for _, c := range []struct {
		xs   []float64
		want bool
	}{{[]float64{0.01, 0.1, 1, 10}, true}, {[]float64{1, 50, 100}, false}, {[]float64{0, 0.1, 1, 10}, false}, {[]float64{1, 1000}, false}} {
		if got := spansDecades(c.xs); got != c.want {
			t.Errorf("%v: logarithmic is %v", c.xs, got)
		}
	}
}

func TestOverloadedSpansEndWhereTheLoadIsOne(t *testing.T) {
	loads := []Point{{X: 30, Y: 2}, {X: 10, Y: 0.5}, {X: 20, Y: 1.5}, {X: 40, Y: 0}, {X: 50, Y: 1}, {X: 60, Y: 3}}
	if got, want := OverloadedSpans(loads), []Span{{15, 35}, {50, 60}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestFormatOf(t *testing.T) {
	if format, err := FormatOf("a.b/Figure.PNG"); format != PNG || err != nil {
		t.Errorf("got %q, %v", format, err)
	}
	if _, err := FormatOf("figure.pdf"); !errors.Is(err, param.ErrInvalid) {
		t.Errorf("got %v", err)
	}
}
