package export

import (
	"fmt"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// describeSettings gives the lines of a header that tell a programmer what to do with an answer.
func describeSettings(t *lut.Table) []string {
	lines := []string{
		"l_t: the age at which a waiting update is promoted. While one is promoted, updates go before events.",
		"l_t: it is for the shortest deadline l_d. An update with the deadline D is promoted at the age l_t x D / l_d.",
	}
	if t.Policy() == lut.Paced {
		lines = append(lines,
			"l_t: the age counts from the update's turn. That is its arrival or, if later, the turn of the last update",
			"     with that deadline plus that one's mean service time. It is never after the update is due.")
	}
	if t.Policy() == lut.Defer {
		lines = append(lines, "l_e: the age at which an unfinished event is set aside until nothing else waits.")
	}
	if t.Policy() == lut.Defer && t.HasClasses() {
		lines = append(lines, "l_e: it is for the events with the shortest inflection, and scales with the inflection of others.")
	}
	lines = append(lines, "l_d: "+overTable(t, t.Deadline).in(param.Deadline))
	for g, name := range t.Groups() {
		lines = append(lines, "group "+name+": "+describeGroup(t, g, name))
	}
	return lines
}

func describeGroup(t *lut.Table, g int, name string) string {
	if t.Foreign(g) {
		return "other senders, which the scheduler does not see"
	}
	events := "events are due in " +
		overTable(t, func(point []float64) float64 { return t.GroupCurve(point, g).Inflection }).in(param.EDInflection)
	if isZero(t, name, param.Period) {
		return events
	}
	deadlines := overTable(t, func(point []float64) float64 { return t.GroupDeadline(point, g) })
	factors := overTable(t, func(point []float64) float64 { return param.Tidy(t.GroupDeadline(point, g) / t.Deadline(point)) })
	updates := "updates are due in " + deadlines.in(param.Deadline) + " and promoted at l_t x "
	if factors.low == factors.high {
		updates += number(factors.low)
	} else {
		updates += "D / l_d"
	}
	if isZero(t, name, param.EDRate) {
		return updates
	}
	return updates + " / " + events
}

func isZero(t *lut.Table, group string, def param.Def) bool {
	value, fixed := t.Fixed(group + "." + def.Name)
	return fixed && value == 0
}

// extent is the least and the most that a quantity is.
type extent struct{ low, high float64 }

// overTable gives the extent of a deadline or an inflection, which has its extremes at the table's corners.
// Only times can change one, and an axis that can leave a group without sensors.
func overTable(t *lut.Table, quantity func(point []float64) float64) extent {
	axes := t.Meta().Axes
	for a, axis := range axes {
		_, field := param.Split(axis.Name)
		axes[a].Values = slices.Compact([]float64{axis.Values[0], slices.Max(axis.Values)})
		empties := field == param.SensorScale.Name || field == param.Sensors.Name && axis.Values[0] == 0
		if axis.Def().Unit != param.Time && !empties {
			axes[a].Values = []float64{slices.Max(axis.Values)}
		}
	}
	corners, _ := lut.CountNodes(axes) // these are part of a table's axes
	first := quantity(lut.Coordinates(axes, 0))
	e := extent{first, first}
	for i := 1; i < corners; i++ {
		v := quantity(lut.Coordinates(axes, i))
		e = extent{min(e.low, v), max(e.high, v)}
	}
	return e
}

func (e extent) in(def param.Def) string {
	if e.low == e.high {
		return def.Format(e.low)
	}
	return fmt.Sprintf("%s to %s by the point", def.Format(e.low), def.Format(e.high))
}

// isEventDeadline reports whether a parameter is the deadline of a group that sends no updates.
func isEventDeadline(t *lut.Table, name string) bool {
	group, field := param.Split(name)
	return group != "" && field == param.GroupDeadline.Name && isZero(t, group, param.Period)
}

// inflectionName returns the name of the inflection that a fixed parameter stands for, or "" if it stands for none.
func inflectionName(t *lut.Table, meta lut.Meta, v param.Value) string {
	group, _ := param.Split(v.Name)
	name := group + "." + param.GroupEDInflection.Name
	if v.Value <= 0 || !isEventDeadline(t, v.Name) || !meta.DeadlineIsInflection() ||
		slices.ContainsFunc(meta.Fixed, func(own param.Value) bool { return own.Name == name }) ||
		slices.ContainsFunc(meta.Axes, func(own lut.Axis) bool { return own.Name == name }) {
		return ""
	}
	return name
}

// fixedInForce lists the fixed parameters by what they do. A deadline on a group of events
// becomes its inflection, or is left out where the table was tuned without regard to it.
func fixedInForce(t *lut.Table) (fixed []param.Value) {
	meta := t.Meta()
	for _, v := range meta.Fixed {
		if name := inflectionName(t, meta, v); name != "" {
			fixed = append(fixed, param.Value{Name: name, Value: v.Value})
		} else if !isEventDeadline(t, v.Name) {
			fixed = append(fixed, v)
		}
	}
	return fixed
}
