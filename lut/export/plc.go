package export

import (
	"encoding/xml"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/ltune/ltune/lut"
)

// Structured Text and PLCopen XML spell the same thing in two ways: program
// units, each with its declarations and a body from templates/lookup.st.tmpl.

// plcType is an elementary type of IEC 61131-3.
type plcType string

const (
	plcBool plcType = "BOOL"
	plcDint plcType = "DINT"
	plcReal plcType = "REAL"
)

// plcVariable is a declaration.
type plcVariable struct {
	Name    string
	Type    plcType
	Comment string
	length  int                // of an array; 0 for a scalar
	literal func(i int) string // element i of a constant array; nil for a variable
}

func (v plcVariable) IsArray() bool { return v.length > 0 }
func (v plcVariable) Last() int     { return v.length - 1 }

// Values lists the elements of a constant array.
func (v plcVariable) Values() []string {
	values := make([]string, v.length)
	for i := range values {
		values[i] = v.literal(i)
	}
	return values
}

// Initialiser is Values as lines of Structured Text.
func (v plcVariable) Initialiser() string {
	return initialiser(v.Values(), "        ", func(literal string) string { return literal })
}

func (v plcVariable) bytes() int {
	if v.Type == plcBool {
		return v.length
	}
	return floatBytes * v.length // a DINT is as wide as a REAL
}

// plcSetting is l_t or l_e.
type plcSetting struct {
	Name, Symbol string // "lt" and "l_t"
	Safe, First  string // literals: the answer to NaN, and the value at node 0
	Nodes        plcVariable
	Target       string // the variable that takes the answer
	Lowered      bool   // see settings.lower
}

// plcSource feeds templates/table.st.tmpl and templates/plcopen.xml.tmpl.
type plcSource struct {
	floatSource
	Units      []plcUnit
	UnmetNodes plcVariable // no array if no node is unmet
}

// plcUnit is a function, or a function block if it has no Result.
type plcUnit struct {
	*plcSource
	Name, Comment string
	Result        plcType
	Outputs       []plcVariable
	flags         []plcVariable // locals that take what a function computes on its way

	// What the body computes.
	Settings               []plcSetting
	Clamped, Unmet, Proved string // the variables that take these flags; empty for none
}

func preparePLC(t *lut.Table, format Format, opts Options) (document, error) {
	settings, accuracy, err := floatSettings(t)
	if err != nil {
		return document{}, err
	}
	s := &plcSource{floatSource: floatSource{source: sourceOf(t, ST, opts, accuracy), settings: settings}}
	s.UnmetNodes = s.unmetNodes(t)
	template := "table.st.tmpl"
	if format == PLCopen {
		template, s.Units = "plcopen.xml.tmpl", []plcUnit{s.lookupBlock(), s.unmetFunction()}
	} else {
		s.Units = s.functions()
	}
	size := 0
	for _, unit := range s.Units {
		for _, constant := range unit.Constants() {
			size += constant.bytes()
		}
	}
	return document{Footprint: Footprint{size, accuracy}, write: func(w io.Writer) error {
		return sourceTemplates().ExecuteTemplate(w, template, s)
	}}, nil
}

// functions each hold their own constants: before its third edition, the
// standard lets no function read a global, and matiec keeps to that.
func (s *plcSource) functions() []plcUnit {
	var units []plcUnit
	for _, setting := range s.plcSettings() {
		setting.Target = s.ID + "_" + setting.Name + "_ms"
		units = append(units, plcUnit{
			plcSource: s, Name: setting.Target, Comment: "Returns " + setting.Symbol + " in ms.", Result: plcReal, Settings: []plcSetting{setting},
		})
	}
	clamped := s.ID + "_clamped"
	units = append(units, plcUnit{plcSource: s, Name: clamped, Comment: "Returns whether " + clampedMeaning + ".", Result: plcBool, Clamped: clamped})
	return append(units, s.unmetFunction(), s.provedFunction())
}

func (s *plcSource) provedFunction() plcUnit {
	name := s.ID + "_proved"
	unit := plcUnit{plcSource: s, Name: name, Comment: "Returns whether " + provedMeaning + ".", Result: plcBool, Proved: name}
	if s.proved {
		unit.Clamped, unit.Unmet = "clamped", "unmet"
		unit.flags = []plcVariable{{Name: unit.Clamped, Type: plcBool}, {Name: unit.Unmet, Type: plcBool}}
	}
	return unit
}

func (s *plcSource) unmetFunction() plcUnit {
	name := s.ID + "_unmet"
	return plcUnit{plcSource: s, Name: name, Comment: "Returns whether " + unmetMeaning + ".", Result: plcBool, Unmet: name}
}

const (
	clampedMeaning = "an input is outside the table or NaN"
	unmetMeaning   = "the answer draws on a node where no setting keeps max_miss"
	provedMeaning  = "the answer provably misses no update"
)

// lookupBlock gives every answer in one pass. Its constants are global.
func (s *plcSource) lookupBlock() plcUnit {
	block := plcUnit{plcSource: s, Name: s.ID + "_lookup", Clamped: "clamped", Unmet: "unmet", Proved: "proved"}
	for _, setting := range s.plcSettings() {
		setting.Target = setting.Name + "_ms"
		block.Settings = append(block.Settings, setting)
		block.Outputs = append(block.Outputs, plcVariable{Name: setting.Target, Type: plcReal, Comment: setting.Symbol + " in ms"})
	}
	block.Outputs = append(block.Outputs,
		plcVariable{Name: block.Clamped, Type: plcBool, Comment: clampedMeaning},
		plcVariable{Name: block.Unmet, Type: plcBool, Comment: unmetMeaning},
		plcVariable{Name: block.Proved, Type: plcBool, Comment: provedMeaning})
	return block
}

func (s *plcSource) plcSettings() []plcSetting {
	setting := func(name, symbol string, values []float64, safe float64) plcSetting {
		nodes := s.reals(name+"_nodes", symbol+" in ms; the last axis varies fastest", values)
		return plcSetting{Name: name, Symbol: symbol, Safe: s.literal(safe), First: s.literal(values[0]), Nodes: nodes}
	}
	all := []plcSetting{setting("lt", "l_t", s.lt, 0)}
	if all[0].Lowered = s.lowered(); all[0].Lowered {
		all[0].Nodes.Comment = "l_t in ms, less a guard against rounding; the last axis varies fastest"
	}
	if s.le != nil {
		all = append(all, setting("le", "l_e", s.le, slices.Max(s.le)))
	}
	return all
}

func (s *plcSource) reals(name, comment string, values []float64) plcVariable {
	return plcVariable{s.ID + "_" + name, plcReal, comment, len(values), func(i int) string { return s.literal(values[i]) }}
}

func (s *plcSource) unmetNodes(t *lut.Table) plcVariable {
	for i := range t.Len() {
		if unmet(t.Node(i)) {
			literal := func(i int) string { return strings.ToUpper(strconv.FormatBool(unmet(t.Node(i)))) }
			return plcVariable{s.ID + "_unmet_nodes", plcBool, "the last axis varies fastest", t.Len(), literal}
		}
	}
	return plcVariable{}
}

// CanBeUnmet reports whether the unit has an unmet flag that is not always FALSE.
func (u plcUnit) CanBeUnmet() bool { return u.Unmet != "" && u.UnmetNodes.IsArray() }

// CanBeProved reports whether the unit has a proved flag that is not always FALSE.
func (u plcUnit) CanBeProved() bool { return u.Proved != "" && u.proved }

// ReadsNodes reports whether the body has to find the point's cell.
func (u plcUnit) ReadsNodes() bool { return len(u.axes) > 0 && (u.Settings != nil || u.CanBeUnmet()) }

func (u plcUnit) Inputs() []plcVariable {
	var inputs []plcVariable
	for _, axis := range u.Axes {
		inputs = append(inputs, plcVariable{Name: axis.ID, Type: plcReal, Comment: axis.Unit})
	}
	if inputs == nil && u.Result != "" {
		return []plcVariable{{Name: "unused", Type: plcBool, Comment: "the table has no axes, but a function must have an input"}}
	}
	return inputs
}

func (u plcUnit) Locals() []plcVariable {
	if !u.ReadsNodes() {
		return u.flags
	}
	axes := len(u.axes)
	locals := []plcVariable{{Name: "inputs", Type: plcReal, length: axes}, {Name: "strides", Type: plcDint, length: axes}}
	if u.Settings != nil {
		locals = append(locals, plcVariable{Name: "weights", Type: plcReal, length: axes})
	}
	for _, setting := range u.Settings {
		locals = append(locals,
			plcVariable{Name: setting.Name + "_pending", Type: plcReal, length: axes}, plcVariable{Name: setting.Name + "_blend", Type: plcReal})
	}
	for name := range strings.FieldsSeq("ax spans stride node corners corner carries head tail lower upper middle") {
		locals = append(locals, plcVariable{Name: name, Type: plcDint})
	}
	return append(locals, u.flags...)
}

func (u plcUnit) Constants() []plcVariable {
	if !u.ReadsNodes() {
		return nil
	}
	constants := []plcVariable{
		{u.ID + "_counts", plcDint, "breakpoints on each axis", len(u.axes), func(a int) string { return strconv.Itoa(len(u.axes[a].Values)) }},
		u.reals("breakpoints", "one axis after another", u.breakpoints()),
	}
	for _, setting := range u.Settings {
		constants = append(constants, setting.Nodes)
	}
	if u.CanBeUnmet() {
		constants = append(constants, u.UnmetNodes)
	}
	return constants
}

// XMLBody is the table's description and the unit's statements, as the text of an XML element.
func (u plcUnit) XMLBody() (string, error) {
	var text, escaped strings.Builder
	if err := sourceTemplates().ExecuteTemplate(&text, "st described body", u); err != nil {
		return "", err
	}
	err := xml.EscapeText(&escaped, []byte(text.String()))
	return strings.ReplaceAll(escaped.String(), "&#xA;", "\n"), err
}
