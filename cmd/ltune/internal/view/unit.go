package view

import (
	"slices"

	"github.com/ltune/ltune/sim/param"
)

// DisplayUnit is a param.DisplayUnit.
type DisplayUnit struct {
	Name string  `json:"name"`
	Size float64 `json:"size"`
}

// CommonUnit returns the one unit in which to show several values: that which suits the middle one of those above 0.
func CommonUnit(dimension param.Unit, values ...float64) DisplayUnit {
	values = slices.DeleteFunc(slices.Sorted(slices.Values(values)), func(v float64) bool { return v <= 0 })
	if values = slices.Compact(values); len(values) == 0 {
		return DisplayUnit(dimension.DisplayUnit(0))
	}
	return DisplayUnit(dimension.DisplayUnit(values[(len(values)-1)/2]))
}

// Label names a quantity with the unit, as in "ed_rate (1/day)".
func (u DisplayUnit) Label(quantity string) string {
	switch {
	case u.Name == "":
		return quantity
	case u.Name[0] == '/':
		return quantity + " (1" + u.Name + ")"
	}
	return quantity + " (" + u.Name + ")"
}
