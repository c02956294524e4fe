package spec

import (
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

var rangeKeys = []string{keyFrom, keyTo, keyStep, keyCount, keySpacing}

// shortRange is the form of a range that flags take: 10..70:10.
var shortRange = regexp.MustCompile(`^(.+?)\.\.([^:]+)(?::(.+))?$`)

// ParseValues reads up to most values of a parameter from one line: a range such as
// 10..70:10, or a list such as 10,20,50. A range includes both its ends, and has
// about ten steps if it names none. Errors match param.ErrInvalid.
func ParseValues(def param.Def, text string, most int) ([]float64, error) {
	const usualSteps = 10
	r, isRange, err := readShortRange(def, text)
	switch {
	case err != nil:
		return nil, err
	case !isRange:
		return parseList(def, strings.Split(text, ","), most)
	case r.step != 0:
	case def.Integer() && r.from < r.to:
		r.step = math.Ceil((r.to - r.from) / usualSteps)
	default:
		r.count = usualSteps + 1
	}
	return r.values(most)
}

func parseList(def param.Def, items []string, most int) (values []float64, err error) {
	if len(items) > most {
		return nil, param.Invalidf("%s: %d values are more than the limit of %d", def.Field(), len(items), most)
	}
	values = make([]float64, len(items))
	for i, item := range items {
		if values[i], err = def.Parse(item); err != nil {
			return nil, err
		}
	}
	return values, def.CheckSameUnits(items...)
}

// axisRange is a range as it was written; step and count are 0 if left out.
type axisRange struct {
	def                   param.Def
	from, to, step, count float64
	log                   bool
	quantities            []string // the texts of from, to and step
}

func newRange(def param.Def) *axisRange {
	return &axisRange{def: def, from: math.NaN(), to: math.NaN()}
}

func readShortRange(def param.Def, text string) (r *axisRange, isRange bool, err error) {
	parts := shortRange.FindStringSubmatch(text)
	if parts == nil {
		return nil, false, nil
	}
	r = newRange(def)
	for i, part := range parts[1:] {
		if part != "" && err == nil {
			err = r.set(rangeKeys[i], part)
		}
	}
	return r, true, err
}

// partDef declares what one of rangeKeys may hold.
func (r *axisRange) partDef(key string) param.Def {
	name := r.def.Name + " " + key
	switch key {
	case keyStep:
		smallest := 1e-12
		if r.def.Integer() {
			smallest = 1
		}
		return param.Def{Name: name, Unit: r.def.Unit, Min: smallest, Max: r.def.Max}
	case keyCount:
		return param.Def{Name: name, Unit: param.Count, Min: 1, Max: lut.MaxBreakpoints}
	case keySpacing:
		return param.Def{Name: name, Choices: []string{"linear", "log"}}
	}
	return r.def
}

func (r *axisRange) set(key, text string) error {
	v, err := r.partDef(key).Parse(text)
	switch key {
	case keyCount:
		r.count = v
	case keySpacing:
		r.log = v == 1
	default:
		*map[string]*float64{keyFrom: &r.from, keyTo: &r.to, keyStep: &r.step}[key] = v
		r.quantities = append(r.quantities, text)
	}
	return err
}

func (r *axisRange) check(most int) error {
	name, from, to := r.def.Field(), r.def.Format(r.from), r.def.Format(r.to)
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
	case r.step != 0 && r.steps() >= float64(most):
		return param.Invalidf("%s: a step of %s gives %.0f breakpoints, more than the limit of %d; use a larger one",
			name, r.def.Format(r.step), r.steps()+1, most)
	}
	return r.def.CheckSameUnits(r.quantities...)
}

// steps counts the intervals. The last is shorter if step does not divide the range.
func (r *axisRange) steps() float64 {
	const roundingError = 1e-9
	if r.step == 0 {
		return r.count - 1
	}
	return max(1, math.Ceil((r.to-r.from)/r.step-roundingError))
}

func (r *axisRange) values(most int) ([]float64, error) {
	if err := r.check(most); err != nil {
		return nil, err
	}
	var values []float64
	for i, steps := 0.0, r.steps(); i < steps; i++ {
		var v float64
		switch {
		case r.log:
			v = r.from * math.Pow(r.to/r.from, i/steps)
		case r.step != 0:
			v = r.from + float64(i*r.step)
		default:
			v = r.from + i*(r.to-r.from)/steps
		}
		if v = param.Tidy(v); r.def.Integer() {
			v = math.Round(v)
		}
		values = append(values, v)
	}
	return slices.Compact(append(values, r.to)), nil
}
