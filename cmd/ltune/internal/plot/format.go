package plot

import (
	"bytes"
	"image/png"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/ltune/ltune/sim/param"
)

// Format is a kind of image file.
type Format string

// The formats, by their extension.
const (
	SVG Format = ".svg"
	PNG Format = ".png"
)

const pngDPI = 144

// FormatOf returns the format that a file's name asks for. The error matches param.ErrInvalid.
func FormatOf(path string) (Format, error) {
	format := Format(strings.ToLower(filepath.Ext(path)))
	if format != SVG && format != PNG {
		return "", param.Invalidf("cannot tell an image format from the name %q; end it in .svg or .png", path)
	}
	return format, nil
}

func (f Format) encode(width, height vg.Length, paint func(draw.Canvas)) ([]byte, error) {
	var image bytes.Buffer
	if f == PNG {
		canvas := vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(pngDPI))
		paint(draw.New(canvas))
		err := png.Encode(&image, canvas.Image())
		return image.Bytes(), err
	}
	canvas := vgsvg.New(width, height)
	paint(draw.New(canvas))
	_, err := canvas.WriteTo(&image)
	// Arial and Helvetica have the same widths, so the layout holds where Liberation is missing.
	return bytes.ReplaceAll(image.Bytes(), []byte("font-family:Liberation Sans"), []byte("font-family:Liberation Sans,Arial,Helvetica,sans-serif")), err
}
