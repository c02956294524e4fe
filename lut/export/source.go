package export

import (
	"embed"
	"fmt"
	"io"
	"strings"
	"sync"
	"text/template"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

//go:embed templates
var templateFiles embed.FS

// Templates are parsed at their first use, not at the start of every program that links this package.
var sourceTemplates = sync.OnceValue(func() *template.Template {
	return template.Must(template.ParseFS(templateFiles, "templates/*"))
})

// source is what the templates of C and Structured Text share.
type source struct {
	ID, Digest           string
	NameLiteral          string
	Description          []string
	Defer, Paced, Proved bool
	Axes                 []sourceAxis
	Constant             *constantNs // nil in a table with axes
}

// constantNs is the one setting of a table without axes.
type constantNs struct{ LT, LE, Deadline uint64 }

func constantOf(t *lut.Table) *constantNs {
	node := t.Node(0)
	lt := toNs(node.LT)
	if float64(lt)/nsPerMs > node.LT { // a tuned l_t may lie at the edge of a cliff
		lt--
	}
	return &constantNs{lt, toNs(node.LE), toNs(t.Deadline(nil))}
}

type sourceAxis struct {
	ID, Macro         string // "fast_sensors" and "FAST_SENSORS"
	Unit, IntegerUnit string
	Scale             string // integer units in one base unit
}

func sourceOf(t *lut.Table, format Format, opts Options, accuracy Accuracy) source {
	s := source{
		ID: Identifier(t, format, opts), Digest: t.Digest(), NameLiteral: cStringLiteral(t.Name()),
		Description: append(describe(t), "quantisation error: "+accuracy.String()),
		Defer:       t.Policy() == lut.Defer, Paced: t.Policy() == lut.Paced, Proved: t.Proved(),
	}
	for _, axis := range t.Meta().Axes {
		id, unit := strings.ReplaceAll(axis.Name, ".", "_"), axis.Def().Unit
		name, integerName := unitNames(unit)
		s.Axes = append(s.Axes, sourceAxis{id, strings.ToUpper(id), name, integerName, "1" + strings.Repeat("0", decimalsOf(unit))})
	}
	if s.Axes == nil {
		s.Constant = constantOf(t)
	}
	return s
}

func unitNames(unit param.Unit) (base, integer string) {
	switch unit {
	case param.Count:
		return "a count", "millionths"
	case param.Number:
		return "a plain number", "millionths"
	case param.Time:
		return unit.String(), "ns"
	case param.Rate:
		return unit.String(), "nHz"
	default:
		return unit.String(), "millionths of " + unit.String()
	}
}

// cStringLiteral uses octal escapes, since a hexadecimal one would swallow the next digit.
func cStringLiteral(text string) string {
	var b strings.Builder
	for _, c := range []byte(text) {
		if c < ' ' || c > '~' || strings.IndexByte(`"\?`, c) >= 0 {
			fmt.Fprintf(&b, `\%03o`, c)
		} else {
			b.WriteByte(c)
		}
	}
	return `"` + b.String() + `"`
}

// initialiser lists items with commas, in lines that start with indent.
func initialiser[T any](items []T, indent string, literal func(T) string) string {
	const lineWidth = 100
	var b strings.Builder
	lineStart := 0
	for i, item := range items {
		text := literal(item)
		switch {
		case i == 0:
			b.WriteString(indent)
		case b.Len()-lineStart+len(", ,")+len(text) > lineWidth:
			b.WriteString(",\n")
			lineStart = b.Len()
			b.WriteString(indent)
		default:
			b.WriteString(", ")
		}
		b.WriteString(text)
	}
	return b.String()
}

// integerSource feeds templates/integer.h.tmpl.
type integerSource struct {
	source
	Grid    []byte
	GuardNs uint64
}

func (s integerSource) GridBytes() string {
	return initialiser(s.Grid, "    ", func(b byte) string { return fmt.Sprintf("0x%02x", b) })
}

func prepareIntegerC(t *lut.Table, opts Options) (document, error) {
	grid, err := encodeGrid(t)
	if err != nil {
		return document{}, err
	}
	return document{Footprint: Footprint{len(grid.data), grid.accuracy}, write: func(w io.Writer) error {
		s := integerSource{sourceOf(t, C, opts, grid.accuracy), grid.data, grid.guardNs}
		return sourceTemplates().ExecuteTemplate(w, "integer.h.tmpl", s)
	}}, nil
}

func writeBinReader(w io.Writer) error {
	return sourceTemplates().ExecuteTemplate(w, "bin.h.tmpl", struct {
		Assumptions []string
		OfRecording string
	}{lut.ProofAssumptions(false), lut.ProofAssumptions(true)[0]})
}
