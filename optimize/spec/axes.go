package spec

import (
	"slices"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

func (d *decoder) decodeAxes(axes entry) error {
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

func (d *decoder) decodeAxis(e entry) error {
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
	def.ZeroWord, def.Words = "", nil // nothing lies between "none" and a period
	values, err := d.breakpoints(def, e)
	if err != nil {
		return err
	}
	usual, err := d.spec.Plant.With(param.Value{Name: e.key, Value: usualValue(def, values)})
	if err != nil {
		return d.at(e.line, err)
	}
	if line, given := d.lines[e.key]; !given {
		d.spec.Plant = usual
	} else if !strings.Contains(e.key, ".") {
		return d.source.errorf(e.line, "%s is an axis, but is also fixed under plant on line %d; remove one", e.key, line)
	}
	d.lines[e.key] = e.line
	d.spec.Axes = append(d.spec.Axes, lut.Axis{Name: e.key, Values: values})
	return nil
}

// usualValue stands for an axis where one point is needed. A scale of 1 is the plant as it was written or recorded.
func usualValue(def param.Def, breakpoints []float64) float64 {
	if def.Name == param.SensorScale.Name || def.Name == param.EDRateScale.Name {
		return min(max(1, breakpoints[0]), breakpoints[len(breakpoints)-1])
	}
	return breakpoints[(len(breakpoints)-1)/2]
}

// breakpoints returns an axis' values in ascending order, at least one.
func (d *decoder) breakpoints(def param.Def, e entry) ([]float64, error) {
	if e.value.kind == mapNode {
		return d.decodeRange(def, e)
	}
	if e.value.kind != scalarNode {
		return d.decodeList(def, e.line, e.value.items)
	}
	r, isRange, err := readShortRange(def, e.value.text)
	switch {
	case err != nil:
		return nil, d.at(e.line, err)
	case isRange:
		values, err := r.values(lut.MaxBreakpoints)
		return values, d.at(e.line, err)
	case strings.Contains(e.value.text, ", "):
		return nil, d.source.errorf(e.line, "%s: a list needs brackets; write [%.60s]", def.Name, e.value.text)
	}
	return d.decodeList(def, e.line, []*treeNode{e.value})
}

func (d *decoder) decodeList(def param.Def, line int, items []*treeNode) ([]float64, error) {
	if len(items) == 0 || len(items) > lut.MaxBreakpoints {
		return nil, d.source.errorf(line, "axis %s has %d breakpoints; give it from 1 to %d", def.Name, len(items), lut.MaxBreakpoints)
	}
	values, texts := make([]float64, len(items)), make([]string, len(items))
	written := map[float64]string{}
	for i, item := range items {
		v, err := d.number(def, item)
		if err != nil {
			return nil, err
		}
		if first, twice := written[v]; twice {
			return nil, d.source.errorf(item.line, "%s: duplicate breakpoint %s (the same as %s before it); remove one", def.Name, item.text, first)
		}
		values[i], texts[i], written[v] = v, item.text, item.text
	}
	slices.Sort(values)
	return values, d.at(line, def.CheckSameUnits(texts...))
}

func (d *decoder) decodeRange(def param.Def, axis entry) ([]float64, error) {
	entries, err := d.entries(axis, "from: 10")
	if err != nil {
		return nil, err
	}
	r := newRange(def)
	for _, e := range entries {
		if !slices.Contains(rangeKeys, e.key) {
			return nil, d.unknownKey(e, rangeKeys)
		}
		text, err := d.shortText(r.partDef(e.key).Name, e.value)
		if err != nil {
			return nil, err
		}
		if err := r.set(e.key, text); err != nil {
			return nil, d.at(e.value.line, err)
		}
	}
	values, err := r.values(lut.MaxBreakpoints)
	return values, d.at(axis.line, err)
}
