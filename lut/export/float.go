package export

import (
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ltune/ltune/lut"
)

const (
	floatBytes = 4
	// floatRounding is the largest relative error of rounding to a float32.
	floatRounding = 0x1p-24
	// Smaller numbers are written as 0, since devices differ on subnormals.
	smallestFloat = 1e-30
	floatRemedy   = "spread the breakpoints, or export as integer c or as bin"
)

// floatSource feeds the templates whose lookups work in single precision.
type floatSource struct {
	source
	*settings
	suffix, indent string // of a literal, and of a line of them
}

// floatAxis is an axis with the literals of its ends.
type floatAxis struct {
	sourceAxis
	Low, High string
}

// floatColumn is the array and the function of one setting.
type floatColumn struct {
	Name, Symbol string // "lt" and "l_t"
	Safe, First  string // the answer to NaN, and the value at node 0
	Values       string
	Lowered      bool // see settings.lower
}

func prepareFloatC(t *lut.Table, opts Options) (document, error) {
	s, accuracy, err := floatSettings(t)
	if err != nil {
		return document{}, err
	}
	const countBytes = 2
	size := floatBytes*(len(s.lt)+len(s.le)+len(s.breakpoints())) + countBytes*len(s.axes) + len(s.unmet)
	return document{Footprint: Footprint{size, accuracy}, write: func(w io.Writer) error {
		return sourceTemplates().ExecuteTemplate(w, "float.h.tmpl", floatSource{sourceOf(t, C, opts, accuracy), s, "f", "    "})
	}}, nil
}

func floatSettings(t *lut.Table) (*settings, Accuracy, error) {
	s, err := settingsOf(t)
	if err != nil {
		return nil, Accuracy{}, err
	}
	for _, axis := range s.axes {
		for i := 1; i < len(axis.Values); i++ {
			if toFloat(axis.Values[i]) == toFloat(axis.Values[i-1]) {
				return nil, Accuracy{}, tooClose(axis, i, floatRemedy)
			}
		}
	}
	// Storing l_t takes up to two roundings. Each axis then takes three for its weight and three to blend.
	roundings := float64(2 + 6*len(s.axes))
	atNode := func(v, _ float64) float64 { return max(roundings*floatRounding*v, smallestFloat) }
	r := rounding{
		lt: atNode, le: atNode,
		// Both the caller's value and the breakpoint are rounded.
		shift: func(a, i int) float64 {
			if v := s.axes[a].Values[i]; v < smallestFloat {
				return v
			}
			return 2 * floatRounding * s.axes[a].Values[i]
		},
		remedy: floatRemedy,
	}
	lowering := 0.0
	if s.lowered() {
		bound, _ := s.errorBound(s.lt, atNode, r)
		lowering = loweringBounds * bound
		r.lt = func(v, deadline float64) float64 { return atNode(v, deadline) + float64(lowering*deadline) }
	}
	accuracy, err := s.accuracy(r)
	s.lower(lowering)
	// A bound on misses holds only up to the tuned l_t. Without one, 6.4 need not read 6.3999996.
	for i, lt := range s.lt {
		if stored := toFloat(lt); s.unmet != nil && float64(stored) > lt {
			s.lt[i] = float64(math.Nextafter32(stored, -math.MaxFloat32))
		}
	}
	return s, accuracy, err
}

// lowered reports whether the floating-point forms lower l_t. A table without axes needs only rounding down.
func (s *settings) lowered() bool { return s.proved && len(s.axes) > 0 }

func toFloat(v float64) float32 {
	if math.Abs(v) < smallestFloat {
		return 0
	}
	return float32(v)
}

func (s *settings) breakpoints() []float64 {
	var all []float64
	for _, axis := range s.axes {
		all = append(all, axis.Values...)
	}
	return all
}

// literal always has a point, which both languages need.
func (s floatSource) literal(v float64) string {
	text := strconv.FormatFloat(float64(toFloat(v)), 'g', -1, 32)
	if !strings.Contains(text, ".") {
		mantissa, _, _ := strings.Cut(text, "e")
		text = mantissa + ".0" + text[len(mantissa):]
	}
	return text + s.suffix
}

func (s floatSource) Nodes() int           { return len(s.lt) }
func (s floatSource) LastAxis() int        { return len(s.axes) - 1 }
func (s floatSource) BreakpointCount() int { return len(s.breakpoints()) }
func (s floatSource) LastBreakpoint() int  { return s.BreakpointCount() - 1 }
func (s floatSource) Breakpoints() string  { return initialiser(s.breakpoints(), s.indent, s.literal) }

func (s floatSource) Bounded() bool      { return s.unmet != nil }
func (s floatSource) FirstUnmet() byte   { return s.unmet[0] & 1 }
func (s floatSource) UnmetBytes() string { return integerSource{Grid: s.unmet}.GridBytes() }

func (s floatSource) Counts() string {
	return initialiser(s.axes, "", func(axis lut.Axis) string { return strconv.Itoa(len(axis.Values)) })
}

func (s floatSource) Ranges() []floatAxis {
	ranges := make([]floatAxis, len(s.axes))
	for a, axis := range s.axes {
		ranges[a] = floatAxis{s.Axes[a], s.literal(axis.Values[0]), s.literal(slices.Max(axis.Values))}
	}
	return ranges
}

func (s floatSource) Columns() []floatColumn {
	columns := []floatColumn{{"lt", "l_t", s.literal(0), s.literal(s.lt[0]), initialiser(s.lt, s.indent, s.literal), s.lowered()}}
	if s.le != nil {
		columns = append(columns, floatColumn{"le", "l_e", s.literal(slices.Max(s.le)), s.literal(s.le[0]), initialiser(s.le, s.indent, s.literal), false})
	}
	return columns
}
