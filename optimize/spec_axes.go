package optimize

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

const (
	keyFrom, keyTo, keyStep = "from", "to", "step"
	keyCount, keySpacing    = "count", "spacing"
)

// shortRange is the form of a range that flags take: 10..70:10.
var shortRange = regexp.MustCompile(`^(.+?)\.\.([^:]+)(?::(.+))?$`)

func (d *specDecoder) decodeAxes(axes specEntry) error {
	entries, err := d.entries(axes, "sensors: [10, 20]")
	if err != nil {
		return err
	}
	for _, e := range entries {
		if err := d.decodeAxis(e); err != nil {
			return err
		}
		if _, err := lut.CountNodes(d.spec.Axes); err != nil {
			return d.at(e.line, err)
		}
	}
	return nil
}

func (d *specDecoder) decodeAxis(e specEntry) error {
	if slices.Contains(topKeys(), e.key) {
		return d.unknownKey(e, nil)
	}
	def, err := param.Find(e.key)
	if err != nil {
		return d.at(e.line, err)
	}
	if !def.Numeric() {
		return d.source.errorf(e.line, "%s is not a number, so it cannot be an axis; set it under plant, and build a table for each value", e.key)
	}
	def.ZeroWord = "" // nothing lies between "none" and a period
	values, err := d.breakpoints(def, e)
	if err != nil {
		return err
	}
	middle, err := d.spec.Plant.With(param.Value{Name: e.key, Value: values[(len(values)-1)/2]})
	if err != nil {
		return d.at(e.line, err)
	}
	if line, given := d.lines[e.key]; !given {
		d.spec.Plant = middle
	} else if !strings.Contains(e.key, ".") {
		return d.source.errorf(e.line, "%s is an axis, but is also fixed under plant on line %d; remove one", e.key, line)
	}
	d.lines[e.key] = e.line
	d.spec.Axes = append(d.spec.Axes, lut.Axis{Name: e.key, Values: values})
	return nil
}

// breakpoints returns an axis' values in ascending order, at least one.
func (d *specDecoder) breakpoints(def param.Def, e specEntry) ([]float64, error) {
	if e.value.kind == specMap {
		return d.decodeRange(def, e)
	}
	if e.value.kind != specScalar {
		return d.decodeList(def, e.line, e.value.items)
	}
	parts := shortRange.FindStringSubmatch(e.value.text)
	if parts == nil && strings.Contains(e.value.text, ", ") {
		return nil, d.source.errorf(e.line, "%s: a list needs brackets; write [%.60s]", def.Name, e.value.text)
	} else if parts == nil {
		return d.decodeList(def, e.line, []*specNode{e.value})
	}
	e.value = &specNode{kind: specMap, line: e.line}
	for i, key := range []string{keyFrom, keyTo, keyStep} {
		if text := parts[i+1]; text != "" {
			e.value.items = append(e.value.items,
				&specNode{kind: specScalar, line: e.line, text: key}, &specNode{kind: specScalar, line: e.line, text: text})
		}
	}
	return d.decodeRange(def, e)
}

func (d *specDecoder) decodeList(def param.Def, line int, items []*specNode) ([]float64, error) {
	if len(items) == 0 || len(items) > lut.MaxBreakpoints {
		return nil, d.source.errorf(line, "axis %s has %d breakpoints; give it from 1 to %d", def.Name, len(items), lut.MaxBreakpoints)
	}
	values := make([]float64, len(items))
	written := map[float64]string{}
	for i, item := range items {
		v, err := d.number(def, item)
		if err != nil {
			return nil, err
		}
		if first, twice := written[v]; twice {
			return nil, d.source.errorf(item.line, "%s: duplicate breakpoint %s (the same as %s before it); remove one", def.Name, item.text, first)
		}
		values[i], written[v] = v, item.text
	}
	slices.Sort(values)
	return values, nil
}

// axisRange is a range as it was written; step and count are 0 if left out.
type axisRange struct {
	def                   param.Def
	from, to, step, count float64
	log                   bool
}

func (d *specDecoder) decodeRange(def param.Def, axis specEntry) ([]float64, error) {
	entries, err := d.entries(axis, "from: 10")
	if err != nil {
		return nil, err
	}
	var spacing float64
	var quantities []string
	r := axisRange{def: def, from: math.NaN(), to: math.NaN()}
	for _, e := range entries {
		name := def.Name + " " + e.key
		switch e.key {
		case keyFrom:
			r.from, err = d.number(def, e.value)
		case keyTo:
			r.to, err = d.number(def, e.value)
		case keyStep:
			smallest := 1e-12
			if def.Integer() {
				smallest = 1
			}
			r.step, err = d.number(param.Def{Name: name, Unit: def.Unit, Min: smallest, Max: def.Max}, e.value)
		case keyCount:
			r.count, err = d.number(param.Def{Name: name, Unit: param.Count, Min: 1, Max: lut.MaxBreakpoints}, e.value)
		case keySpacing:
			spacing, err = d.number(param.Def{Name: name, Choices: []string{"linear", "log"}}, e.value)
			r.log = spacing == 1
		default:
			err = d.unknownKey(e, []string{keyFrom, keyTo, keyStep, keyCount, keySpacing})
		}
		if err != nil {
			return nil, err
		}
		if e.key != keyCount && e.key != keySpacing {
			quantities = append(quantities, e.value.text)
		}
	}
	if err := cmp.Or(r.check(), def.CheckSameUnits(quantities...)); err != nil {
		return nil, d.at(axis.line, err)
	}
	return r.values(), nil
}

func (r axisRange) check() error {
	name, from, to := r.def.Name, r.def.Format(r.from), r.def.Format(r.to)
	switch {
	case math.IsNaN(r.from + r.to):
		return param.Invalidf("%s: a range needs both from and to, as in {from: 10, to: 80, step: 10}", name)
	case r.from > r.to:
		return param.Invalidf("%s: from (%s) is above to (%s); swap them, or check their units", name, from, to)
	case (r.step == 0) == (r.count == 0):
		return param.Invalidf("%s: a range needs either step or count; give one of the two", name)
	case r.log && r.step != 0:
		return param.Invalidf("%s: log spacing has no fixed step; give count instead", name)
	case r.log && r.from == 0:
		return param.Invalidf("%s: log spacing cannot start at 0; start above it, or list the breakpoints", name)
	case r.count == 1 && r.from != r.to:
		return param.Invalidf("%s: a count of 1 cannot reach from %s to %s; use 2 or more", name, from, to)
	case r.step != 0 && r.steps() >= lut.MaxBreakpoints:
		return param.Invalidf("%s: a step of %s gives %.0f breakpoints, more than the limit of %d; use a larger one",
			name, r.def.Format(r.step), r.steps()+1, lut.MaxBreakpoints)
	}
	return nil
}

// steps counts the intervals. The last is shorter if step does not divide the range.
func (r axisRange) steps() float64 {
	const roundingError = 1e-9
	if r.step == 0 {
		return r.count - 1
	}
	return max(1, math.Ceil((r.to-r.from)/r.step-roundingError))
}

func (r axisRange) values() []float64 {
	var values []float64
	for i, steps := 0.0, r.steps(); i < steps; i++ {
		var v float64
		switch {
		case r.log:
			v = r.from * math.Pow(r.to/r.from, i/steps)
		case r.step != 0:
			v = r.from + i*r.step
		default:
			v = r.from + i*(r.to-r.from)/steps
		}
		if v = param.Tidy(v); r.def.Integer() {
			v = math.Round(v)
		}
		values = append(values, v)
	}
	return slices.Compact(append(values, r.to))
}
