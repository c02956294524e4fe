package export_test

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// This file and stexpr_test.go are an interpreter for the Structured Text that
// is exported. It is strict where compilers are: no implicit conversions, no
// reserved names, VAR before VAR CONSTANT. It also stops at an index out of
// bounds and at a variable that is read before it is written. It panics with
// an stError at the first fault.

type stError string

func stFail(format string, args ...any) { panic(stError(fmt.Sprintf(format, args...))) }

var (
	stToken      = regexp.MustCompile(`^(?s:\s+|\(\*.*?\*\)|\d+\.\d+(?:[eE][+-]?\d+)?|\w+|:=|\.\.|<=|>=|[-+*/<>=()\[\],;:])`)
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

type stFunction struct {
	result    *stVariable
	inputs    []*stVariable
	variables map[string]*stVariable
	body      stStatement
}

// An stStatement runs, and reports whether it reached RETURN.
type stStatement func() bool

func (f *stFunction) call(inputs ...float64) float64 {
	for _, v := range f.variables {
		if v.mutable {
			clear(v.written)
		}
	}
	for i, v := range f.inputs {
		v.store(0, float64(float32(inputs[i])))
	}
	f.body()
	return f.result.load(0)
}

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
	tokens []string
	*stFunction
}

// parseST returns the functions of a text, by their names in upper case.
func parseST(text string) map[string]*stFunction {
	p := &stParser{}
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
	functions := map[string]*stFunction{}
	for len(p.tokens) > 0 {
		p.function()
		functions[p.result.name] = p.stFunction
	}
	return functions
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

func (p *stParser) function() {
	p.stFunction = &stFunction{variables: map[string]*stVariable{}}
	p.expect("FUNCTION")
	p.result = p.declaration()[0]
	p.expect("VAR_INPUT")
	for len(p.inputs) == 0 || !p.accept("END_VAR") {
		p.inputs = append(p.inputs, p.declaration()...)
		p.expect(";")
	}
	for _, input := range p.inputs {
		input.mutable = false
	}
	if p.accept("VAR") {
		for !p.accept("END_VAR") {
			p.declaration()
			p.expect(";")
		}
	}
	if p.accept("VAR", "CONSTANT") {
		for !p.accept("END_VAR") {
			p.constant()
		}
	}
	p.body = p.block()
	p.expect("END_FUNCTION")
}

func (p *stParser) declaration() (declared []*stVariable) {
	names := []string{p.next()}
	for p.accept(",") {
		names = append(names, p.next())
	}
	p.expect(":")
	array, last := p.accept("ARRAY", "[", "0", ".."), 0
	if array {
		last, _ = strconv.Atoi(p.next())
		p.expect("]", "OF")
	}
	kind := p.next()
	for _, name := range names {
		if !stIdentifier.MatchString(name) || slices.Contains(stReserved, name) || p.variables[name] != nil {
			stFail("%s is not a valid, free name", name)
		}
		p.variables[name] = &stVariable{name, kind, array, true, make([]float64, last+1), make([]bool, last+1)}
		declared = append(declared, p.variables[name])
	}
	return declared
}

func (p *stParser) constant() {
	v := p.declaration()[0]
	v.mutable = false
	p.expect(":=", "[")
	for i := range v.cells {
		if i > 0 {
			p.expect(",")
		}
		v.store(i, stLiteral(p.next()).of(v.kind)())
	}
	p.expect("]", ";")
}

func (p *stParser) block() stStatement {
	var statements []stStatement
	for len(p.tokens) > 0 && !strings.HasPrefix(p.tokens[0], "END_") && p.tokens[0] != "ELSE" {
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
		return p.forStatement()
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
	if p.accept("ELSE") {
		otherwise = p.block()
	}
	p.expect("END_IF")
	return func() bool {
		if condition() != 0 {
			return then()
		}
		return otherwise()
	}
}

func (p *stParser) forStatement() stStatement {
	counter, _, from := p.assignment()
	p.expect("TO")
	to, by := p.expression(0).of("DINT"), 1.0
	if p.accept("BY", "-", "1") {
		by = -1
	}
	p.expect("DO")
	counter.mutable = false
	body := p.block()
	counter.mutable = true
	p.expect("END_FOR")
	return func() (returned bool) {
		for i := from(); !returned && (to()-i)*by >= 0; i += by {
			counter.store(0, i)
			returned = body()
		}
		counter.written[0] = false // its value after the loop is up to the implementation
		return returned
	}
}
