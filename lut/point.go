package lut

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ltune/ltune/sim/param"
)

// ErrOutOfRange matches the error of CheckRange.
var ErrOutOfRange = errors.New("outside the table")

// Point orders named values as Lookup takes them. Every axis must be there, and
// any other value must agree with the table's fixed parameters. Errors match
// param.ErrInvalid.
func (t *Table) Point(values []param.Value) ([]float64, error) {
	point := make([]float64, len(t.meta.Axes))
	var given AxisSet
	for _, v := range values {
		a := t.axisIndex(v.Name)
		switch {
		case a < 0:
			if err := t.checkFixed(v); err != nil {
				return nil, err
			}
		case given.Has(a):
			return nil, param.Invalidf("%s is given twice; remove one", v.Name)
		case math.IsNaN(v.Value):
			return nil, param.Invalidf("%s: NaN is not a number; give its value", v.Name)
		default:
			point[a] = v.Value
			given |= 1 << a
		}
	}
	var missing []string
	for a, axis := range t.meta.Axes {
		if !given.Has(a) {
			missing = append(missing, fmt.Sprintf("%s (%s)", axis.Name, axis.ReadableRange()))
		}
	}
	if missing != nil {
		return nil, param.Invalidf("no value for %s; give one for every axis of table %q", strings.Join(missing, ", "), t.meta.Name)
	}
	return point, nil
}

func (t *Table) checkFixed(v param.Value) error {
	fixed, ok := t.Fixed(v.Name)
	if ok && math.Abs(v.Value-fixed) <= 1e-9*math.Abs(fixed) {
		return nil
	}
	def, err := param.Find(v.Name)
	if err != nil {
		return err
	}
	if !ok {
		return param.Invalidf("table %q has no parameter %s; its axes are %s", t.meta.Name, v.Name,
			strings.Join(t.AxisNames(math.MaxUint16), ", "))
	}
	given, built := def.Contrast(v.Value, fixed)
	return param.Invalidf("%s is %s, but table %q was built for %s; leave it out, or build a table with that value",
		v.Name, given, t.meta.Name, built)
}

// CheckRange returns nil if Lookup would not clamp point, else an error that
// names each such axis and its range.
func (t *Table) CheckRange(point []float64) error {
	var outside []string
	for a, axis := range t.meta.Axes {
		x := math.NaN()
		if a < len(point) {
			x = point[a]
		}
		if !(x >= axis.Values[0] && x <= axis.Values[len(axis.Values)-1]) {
			outside = append(outside, fmt.Sprintf("%s is %s, the table covers %s", axis.Name, axis.Def().Readable(x), axis.ReadableRange()))
		}
	}
	if outside == nil {
		return nil
	}
	return fmt.Errorf("%w: %s", ErrOutOfRange, strings.Join(outside, "; "))
}

// AxisNames lists the names of the axes in set, in the table's order.
func (t *Table) AxisNames(set AxisSet) []string {
	names := []string{}
	for a, axis := range t.meta.Axes {
		if set.Has(a) {
			names = append(names, axis.Name)
		}
	}
	return names
}

// Fixed returns the value of a parameter that the table holds fixed. An optional one
// that the table does not store is fixed at its default.
func (t *Table) Fixed(name string) (float64, bool) {
	i := slices.IndexFunc(t.meta.Fixed, func(v param.Value) bool { return v.Name == name })
	if i >= 0 {
		return t.meta.Fixed[i].Value, true
	}
	def, err := param.Find(name)
	if group, _ := param.Split(name); err != nil || !def.Optional || t.axisIndex(name) >= 0 || group != "" && !slices.Contains(t.groups, group) {
		return 0, false
	}
	return def.Default, true
}

func (t *Table) axisIndex(name string) int {
	return slices.IndexFunc(t.meta.Axes, func(a Axis) bool { return a.Name == name })
}

// Def returns the declaration of the axis' parameter; for an unknown name, that of a plain number.
func (a Axis) Def() param.Def {
	def, err := param.Find(a.Name)
	if err != nil {
		return param.Def{Name: a.Name}
	}
	return def
}

// Range describes the axis' extent in bare units, as a device takes them: "0.002/ms to 0.008/ms".
func (a Axis) Range() string { return a.describe(a.Def().Format) }

// ReadableRange is Range in the units that people use: "2/s to 8/s".
func (a Axis) ReadableRange() string { return a.describe(a.Def().Readable) }

func (a Axis) describe(format func(float64) string) string {
	if len(a.Values) == 1 {
		return "only " + format(a.Values[0])
	}
	return format(a.Values[0]) + " to " + format(a.Values[len(a.Values)-1])
}
