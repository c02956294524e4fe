package export_test

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

type stExpression struct {
	kind string
	eval func() float64
}

func (e stExpression) of(kind string) func() float64 {
	if e.kind != kind {
		stFail("a %s stands where a %s must", e.kind, kind)
	}
	return e.eval
}

// stOperators is in order of rising precedence.
var stOperators = [][]string{{"OR"}, {"AND"}, {"=", "<>"}, {"<", ">", "<=", ">="}, {"+", "-"}, {"*", "/", "MOD"}}

func (p *stParser) expression(level int) stExpression {
	if level == len(stOperators) {
		return p.operand()
	}
	left := p.expression(level + 1)
	for len(p.tokens) > 0 && slices.Contains(stOperators[level], p.tokens[0]) {
		operator := p.next()
		left = stBinary(operator, left, p.expression(level+1))
	}
	return left
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

var (
	stLogic = map[string]func(a, b float64) float64{"OR": math.Max, "AND": math.Min}

	stComparisons = map[string]func(a, b float64) bool{
		"=": func(a, b float64) bool { return a == b }, "<>": func(a, b float64) bool { return a != b },
		"<": func(a, b float64) bool { return a < b }, "<=": func(a, b float64) bool { return a <= b },
		">": func(a, b float64) bool { return a > b }, ">=": func(a, b float64) bool { return a >= b },
	}

	stArithmetic = map[string]func(a, b float64) float64{
		"+": func(a, b float64) float64 { return a + b }, "-": func(a, b float64) float64 { return a - b },
		"*": func(a, b float64) float64 { return a * b }, "/": func(a, b float64) float64 { return a / b },
		"MOD": func(a, b float64) float64 { return float64(int64(a) % int64(b)) },
	}
)

// stBinary always evaluates both sides: the standard promises no short circuit.
func stBinary(operator string, left, right stExpression) stExpression {
	a, b := left.eval, right.of(left.kind)
	logic, compare, calculate := stLogic[operator], stComparisons[operator], stArithmetic[operator]
	switch {
	case logic != nil && left.kind == "BOOL":
		return stExpression{"BOOL", func() float64 { return logic(a(), b()) }}
	case compare != nil:
		return stExpression{"BOOL", func() float64 {
			x, y := a(), b()
			if operator != "=" && (math.IsNaN(x) || math.IsNaN(y)) {
				stFail("%s on a NaN raises a floating-point exception", operator)
			}
			return truth(compare(x, y))
		}}
	case calculate == nil || left.kind == "BOOL" || operator == "MOD" && left.kind != "DINT":
		stFail("%s does not apply to %s", operator, left.kind)
	}
	round, limit := math.Trunc, float64(math.MaxInt32)
	if left.kind == "REAL" {
		round, limit = func(v float64) float64 { return float64(float32(v)) }, math.MaxFloat32
	}
	return stExpression{left.kind, func() float64 {
		v := round(calculate(a(), b()))
		if !(math.Abs(v) <= limit) {
			stFail("%s overflows or divides by zero", operator)
		}
		return v
	}}
}

func (p *stParser) operand() stExpression {
	switch {
	case p.accept("NOT"):
		operand := p.operand().of("BOOL")
		return stExpression{"BOOL", func() float64 { return 1 - operand() }}
	case p.accept("-"):
		operand := p.operand().of("DINT")
		return stExpression{"DINT", func() float64 { return -operand() }}
	case p.accept("DINT_TO_REAL"):
		operand := p.operand().of("DINT")
		return stExpression{"REAL", func() float64 { return float64(float32(operand())) }}
	case len(p.tokens) > 0 && p.units[p.tokens[0]] != nil:
		return p.functionCall()
	case p.accept("("):
		inner := p.expression(0)
		p.expect(")")
		return inner
	case len(p.tokens) > 0 && p.variables[p.tokens[0]] != nil:
		v, index := p.reference()
		return stExpression{v.kind, func() float64 { return v.load(int(index())) }}
	case p.accept("REAL", "#"):
		return stExpression{"REAL", stLiteral(p.next()).of("REAL")}
	}
	literal := stLiteral(p.next())
	if literal.kind == "REAL" {
		stFail("a literal without REAL# is a double to matiec")
	}
	return literal
}

// functionCall takes functions with one input, which it must name.
func (p *stParser) functionCall() stExpression {
	name := p.next()
	function := p.units[name]
	p.expect("(", function.inputs[0].name, ":=")
	input := p.expression(0).of(function.inputs[0].kind)
	p.expect(")")
	return stExpression{function.variables[name].kind, func() float64 {
		function.call(input())
		return function.output(name)
	}}
}

func (p *stParser) reference() (v *stVariable, index func() float64) {
	name := p.next()
	if v = p.variables[name]; v == nil {
		stFail("%s is not declared", name)
	}
	if !v.array {
		return v, func() float64 { return 0 }
	}
	p.expect("[")
	index = p.expression(0).of("DINT")
	p.expect("]")
	return v, index
}

func stLiteral(token string) stExpression {
	kind, value, err := "BOOL", truth(token == "TRUE"), error(nil)
	if strings.Contains(token, ".") {
		kind = "REAL"
		value, err = strconv.ParseFloat(token, 32)
	} else if token != "TRUE" && token != "FALSE" {
		var whole int64
		whole, err = strconv.ParseInt(token, 10, 32)
		kind, value = "DINT", float64(whole)
	}
	if err != nil {
		stFail("%s is neither declared nor a literal", token)
	}
	return stExpression{kind, func() float64 { return value }}
}
