package export_test

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// This file and stexpr_test.go are an interpreter for the Structured Text that
// is exported, and for examples/plc. It is strict where compilers are: no implicit conversions, no
// reserved names, VAR before VAR CONSTANT. It refuses the forms that
// templates/lookup.st.tmpl has to avoid. It also stops at an index out of bounds
// and at a variable that is read before it is written. It panics with an stError
// at the first fault.

type stError string

func stFail(format string, args ...any) { panic(stError(fmt.Sprintf(format, args...))) }

var (
	stToken      = regexp.MustCompile(`^(?s:\s+|\(\*.*?\*\)|\d+\.\d+(?:[eE][+-]?\d+)?|\w+|:=|\.\.|<=|>=|<>|[-+*/#<>=()\[\],;:])`)
	stIdentifier = regexp.MustCompile(`^_?[A-Z](_?[A-Z0-9])*$`)
	// Keywords, types, standard functions and Instruction List operators.
	stReserved = strings.Fields(`ABS ACOS ACTION ADD AND ANY ARRAY ASIN AT ATAN BOOL BY BYTE CAL CASE CD CLK CONCAT
		CONFIGURATION CONSTANT COS CTD CTU CU DATE DELETE DINT DIV DO DT DWORD ELSE ELSIF EN ENO EQ EXIT EXP EXPT FALSE
		FIND FOR FROM FUNCTION GE GT IF IN INSERT INT INTERVAL JMP LD LE LEFT LEN LIMIT LINT LN LOG LREAL LT LWORD MAX MID
		MIN MOD MOVE MUL MUX NE NOT OF ON OR PRIORITY PROGRAM PT PV R REAL REPEAT REPLACE RESOURCE RET RETAIN RETURN RIGHT
		ROL ROR RS S SEL SHL SHR SIN SINGLE SINT SQRT SR ST STEP STRING STRUCT SUB TAN TASK THEN TIME TO TOD TOF TON TP
		TRANSITION TRUE TRUNC TYPE UDINT UINT ULINT UNTIL USINT VAR WHILE WITH WORD XOR`)
)

type stVariable struct {
	name, kind     string
	array, mutable bool
	cells          []float64 // holds any REAL, DINT or BOOL exactly
	written        []bool
}

// An stUnit is a function or a function block. A function's result is the variable of its name.
type stUnit struct {
	inputs    []*stVariable
	variables map[string]*stVariable
	body      stStatement
}

// An stStatement runs, and reports whether it reached RETURN.
type stStatement func() bool

// call starts afresh, so that a lookup cannot lean on what an earlier one left.
func (f *stUnit) call(inputs ...float64) {
	for _, v := range f.variables {
		if v.mutable {
			clear(v.written)
		}
	}
	f.scan(inputs...)
}

// scan runs a function block that keeps its variables from one call to the next.
func (f *stUnit) scan(inputs ...float64) {
	for i, v := range f.inputs {
		v.store(0, float64(float32(inputs[i])))
	}
	f.body()
}

// output returns a variable as the last call left it.
func (f *stUnit) output(name string) float64 { return f.variables[name].load(0) }

func (v *stVariable) store(i int, value float64) {
	if i < 0 || i >= len(v.cells) {
		stFail("%s[%d] is out of bounds", v.name, i)
	}
	v.cells[i], v.written[i] = value, true
}

func (v *stVariable) load(i int) float64 {
	if i < 0 || i >= len(v.cells) || !v.written[i] {
		stFail("%s[%d] is out of bounds or unset", v.name, i)
	}
	return v.cells[i]
}

type stParser struct {
	tokens  []string
	globals map[string]*stVariable
	units   map[string]*stUnit // those read so far
	*stUnit
}

// parseST returns the units of a text, by their names in upper case.
func parseST(text string) map[string]*stUnit {
	p := &stParser{stUnit: &stUnit{variables: map[string]*stVariable{}}}
	for text != "" {
		token := stToken.FindString(text[:min(len(text), lookAhead(text))])
		switch comment, isComment := strings.CutPrefix(token, "(*"); {
		case token == "":
			stFail("cannot read %.20q", text)
		case isComment && (strings.Contains(comment, "(*") || strings.ContainsFunc(comment, func(r rune) bool { return r > '~' || r == '{' })):
			stFail("a comment is nested, is not ASCII or holds a pragma")
		case !isComment && strings.TrimSpace(token) != "":
			p.tokens = append(p.tokens, strings.ToUpper(token))
		}
		text = text[len(token):]
	}
	p.section("VAR_GLOBAL CONSTANT", p.constant)
	p.globals = p.variables
	p.units = map[string]*stUnit{}
	for len(p.tokens) > 0 {
		name := p.unit()
		p.units[name] = p.stUnit
	}
	return p.units
}

// lookAhead keeps the regular expression from preparing for the whole text at each token.
func lookAhead(text string) int {
	if strings.HasPrefix(text, "(*") {
		return len(text)
	}
	return 200
}

func (p *stParser) next() string {
	if len(p.tokens) == 0 {
		stFail("the text ends early")
	}
	token := p.tokens[0]
	p.tokens = p.tokens[1:]
	return token
}

func (p *stParser) accept(tokens ...string) bool {
	found := len(p.tokens) >= len(tokens) && slices.Equal(p.tokens[:len(tokens)], tokens)
	if found {
		p.tokens = p.tokens[len(tokens):]
	}
	return found
}

func (p *stParser) expect(tokens ...string) {
	if !p.accept(tokens...) {
		stFail("want %v before %v", tokens, p.tokens[:min(len(p.tokens), 5)])
	}
}

// unit reads a function or a function block, and returns its name.
func (p *stParser) unit() (name string) {
	p.stUnit = &stUnit{variables: map[string]*stVariable{}}
	kind := p.next()
	switch kind {
	case "FUNCTION":
		name = p.declaration().name
	case "FUNCTION_BLOCK":
		name = p.freeName()
	default:
		stFail("%s starts no unit", kind)
	}
	p.section("VAR_INPUT", func() {
		input := p.declaration()
		input.mutable = false
		p.inputs = append(p.inputs, input)
	})
	if kind == "FUNCTION" && p.inputs == nil {
		stFail("%s has no input", name)
	}
	p.section("VAR_OUTPUT", p.variable)
	if len(p.tokens) > 1 && p.tokens[1] != "CONSTANT" {
		p.section("VAR", p.variable)
	}
	p.section("VAR CONSTANT", p.constant)
	if kind == "FUNCTION_BLOCK" { // matiec lets no function read a global
		p.section("VAR_EXTERNAL CONSTANT", p.external)
	}
	p.body = p.block()
	p.expect("END_" + kind)
	return name
}

// section reads the declarations under a heading, if that comes next.
func (p *stParser) section(heading string, declare func()) {
	for more := p.accept(strings.Fields(heading)...); more; more = !p.accept("END_VAR") {
		declare()
		p.expect(";")
	}
}

func (p *stParser) freeName() string {
	name := p.next()
	if !stIdentifier.MatchString(name) || slices.Contains(stReserved, name) || p.variables[name] != nil {
		stFail("%s is not a valid, free name", name)
	}
	return name
}

func (p *stParser) declaration() *stVariable {
	name := p.freeName()
	p.expect(":")
	array, last := p.accept("ARRAY", "[", "0", ".."), 0
	if array {
		last, _ = strconv.Atoi(p.next())
		p.expect("]", "OF")
	}
	p.variables[name] = &stVariable{name, p.next(), array, true, make([]float64, last+1), make([]bool, last+1)}
	return p.variables[name]
}

// variable reads a declaration with the initial value that a scalar may have.
func (p *stParser) variable() {
	if v := p.declaration(); !v.array && p.accept(":=") {
		v.store(0, p.initialValue(v.kind))
	}
}

func (p *stParser) initialValue(kind string) float64 {
	if p.accept("-") {
		return -stLiteral(p.next()).of(kind)()
	}
	return stLiteral(p.next()).of(kind)()
}

func (p *stParser) external() {
	v := p.declaration()
	global := p.globals[v.name]
	if global == nil || global.kind != v.kind || len(global.cells) != len(v.cells) {
		stFail("no global matches %s", v.name)
	}
	p.variables[v.name] = global
}

func (p *stParser) constant() {
	v := p.declaration()
	v.mutable = false
	if !v.array && p.accept(":=") {
		v.store(0, p.initialValue(v.kind))
		return
	}
	p.expect(":=", "[")
	for i := range v.cells {
		if i > 0 {
			p.expect(",")
		}
		v.store(i, p.initialValue(v.kind))
	}
	p.expect("]")
}

func (p *stParser) block() stStatement {
	var statements []stStatement
	for len(p.tokens) > 0 && !strings.HasPrefix(p.tokens[0], "END_") && p.tokens[0] != "ELSE" && p.tokens[0] != "ELSIF" {
		statements = append(statements, p.statement())
		p.expect(";")
	}
	if len(statements) == 0 {
		stFail("a block is empty")
	}
	return func() bool { return slices.ContainsFunc(statements, func(s stStatement) bool { return s() }) }
}

func (p *stParser) statement() stStatement {
	switch {
	case p.accept("RETURN"):
		return func() bool { return true }
	case p.accept("IF"):
		return p.ifStatement()
	case p.accept("FOR"):
		stFail("matiec runs a FOR loop zero times if its bounds are equal")
	case p.accept("WHILE"):
		condition := p.expression(0).of("BOOL")
		p.expect("DO")
		body := p.block()
		p.expect("END_WHILE")
		return func() (returned bool) {
			for !returned && condition() != 0 {
				returned = body()
			}
			return returned
		}
	}
	v, index, value := p.assignment()
	return func() bool { v.store(int(index()), value()); return false }
}

func (p *stParser) assignment() (v *stVariable, index, value func() float64) {
	v, index = p.reference()
	if !v.mutable {
		stFail("%s is an input or a constant", v.name)
	}
	p.expect(":=")
	return v, index, p.expression(0).of(v.kind)
}

func (p *stParser) ifStatement() stStatement {
	condition := p.expression(0).of("BOOL")
	p.expect("THEN")
	then, otherwise := p.block(), stStatement(func() bool { return false })
	if p.accept("ELSIF") {
		otherwise = p.ifStatement()
	} else {
		if p.accept("ELSE") {
			otherwise = p.block()
		}
		p.expect("END_IF")
	}
	return func() bool {
		if condition() != 0 {
			return then()
		}
		return otherwise()
	}
}
