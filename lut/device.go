package lut

import (
	"github.com/ltune/ltune/sim/load"
	"github.com/ltune/ltune/sim/param"
)

// The methods here take a point that holds a value for every axis, and do not clamp it. They do not allocate.
// A group is an index in Groups, or 0 in a flat plant.

// reading is where a parameter's value is found: on an axis of the point, or else fixed.
type reading struct {
	axis  int // -1 if it is fixed
	fixed float64
}

func (t *Table) reading(def param.Def) reading {
	return reading{t.axisIndex(def.Name), t.firstValue(def)}
}

func (r reading) at(point []float64) float64 {
	if r.axis < 0 {
		return r.fixed
	}
	return point[r.axis]
}

// Margin returns the share by which every service time is taken to be longer than stated.
func (t *Table) Margin(point []float64) float64 { return t.margin.at(point) }

// TxQueue returns how many packets the scheduler may have handed over, with the one in service. It is at least 1.
func (t *Table) TxQueue(point []float64) int { return int(t.txQueue.at(point)) }

// Scan returns the time at whose multiples the scheduler acts, in ms, or 0 if it acts at once.
func (t *Table) Scan(point []float64) float64 { return t.scan.at(point) }

// Foreign reports whether a group shares the server but not the scheduler.
func (t *Table) Foreign(group int) bool { return t.load.Groups[group].Foreign }

// GroupCurve returns how a group's events lose their worth. They are due at its inflection, and groups with
// equal curves form a class.
func (t *Table) GroupCurve(point []float64, group int) load.Curve {
	return t.load.GroupCurve(point, group)
}

// MostUrgent returns the inflection of the class to which l_e applies. It applies to the others in proportion.
func (t *Table) MostUrgent(point []float64) float64 { return t.load.MostUrgent(point) }

// Load returns the work that arrives in a unit of time, with the margin and with foreign traffic.
func (t *Table) Load(point []float64) float64 { return t.load.Offered(point) }

// HasClasses reports whether any group gives its events a curve of its own.
func (t *Table) HasClasses() bool { return t.classes }

// DeadlineIsInflection reports whether a deadline on a group without a period is the inflection of its events.
// The first two models ignored such a deadline, and their tables keep that meaning.
func (m Meta) DeadlineIsInflection() bool { return m.Model != 1 && m.Model != 2 }

// hasClasses looks only at names, since a table stores a group's curve and deadline only where it has its own.
func hasClasses(meta Meta) bool {
	eventsOnly, deadlines := map[string]bool{}, []string(nil)
	classes := false
	note := func(name string, value float64) {
		switch group, field := param.Split(name); {
		case group == "":
		case field == param.Period.Name:
			eventsOnly[group] = value == 0
		case field == param.GroupDeadline.Name && value > 0:
			deadlines = append(deadlines, group)
		case field == param.GroupEDInflection.Name || field == param.GroupEDRolloff.Name:
			classes = classes || value > 0
		}
	}
	for _, fixed := range meta.Fixed {
		note(fixed.Name, fixed.Value)
	}
	for _, axis := range meta.Axes {
		note(axis.Name, axis.Values[len(axis.Values)-1])
	}
	for _, group := range deadlines {
		classes = classes || eventsOnly[group] && meta.DeadlineIsInflection()
	}
	return classes
}
