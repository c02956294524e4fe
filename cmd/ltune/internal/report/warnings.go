package report

import (
	"fmt"
	"math"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/advice"
	"github.com/ltune/ltune/optimize/regret"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim/param"
)

// highStderr is the standard error of V from which the report warns.
const highStderr = 0.02

// extent is the range of a quantity over the nodes, with the nodes at its ends.
type extent struct {
	Min, Max         float64
	minNode, maxNode int
}

func emptyExtent() extent { return extent{Min: math.Inf(1), Max: math.Inf(-1)} }

func (e *extent) add(value float64, node int) {
	if value < e.Min {
		e.Min, e.minNode = value, node
	}
	if value > e.Max {
		e.Max, e.maxNode = value, node
	}
}

// Empty reports whether no node has the quantity.
func (e extent) Empty() bool { return e.Min > e.Max }

// summary is taken over all nodes, whether or not a map shows them. Estimates leave out the unmeasured ones.
type summary struct {
	OK, Overloaded, Infeasible, Unmet, Unmeasured int
	LT, LE, V, Miss, Late, Load, stderr, deferred extent
}

func summarize(table *lut.Table) summary {
	none := emptyExtent()
	s := summary{LT: none, LE: none, V: none, Miss: none, Late: none, Load: none, stderr: none, deferred: none}
	counts := [...]*int{param.OK: &s.OK, param.Overloaded: &s.Overloaded, param.Infeasible: &s.Infeasible, param.Unmet: &s.Unmet, param.Unmeasured: &s.Unmeasured}
	for i := range table.Len() {
		n := table.Node(i)
		*counts[n.Status]++
		s.LT.add(n.LT, i)
		s.LE.add(n.LE, i)
		s.Load.add(n.Load, i)
		if n.Status == param.Unmeasured {
			continue
		}
		s.V.add(n.V, i)
		s.Miss.add(n.Miss, i)
		s.stderr.add(n.VStderr, i)
		s.deferred.add(n.Deferred, i)
		if n.Late != lut.Unknown {
			s.Late.add(n.Late, i)
		}
	}
	return s
}

// warner collects the warnings about a table.
type warner struct {
	table *lut.Table
	axes  []lut.Axis
	list  []string
}

func warnings(table *lut.Table, meta lut.Meta, s summary, r *advice.Recommendation) []string {
	w := warner{table: table, axes: meta.Axes}
	if r != nil {
		w.add(r.Stress.Warnings())
	}
	w.add(regret.Warnings(meta, table.MaxMiss()))
	w.add(table.NodeWarnings())
	w.ofEstimates(s)
	if spec, err := optimize.SpecOf(table); err == nil {
		w.add(search.RecordingWarnings(spec.Plant))
	}
	w.add(search.ModelWarnings(meta))
	return w.list
}

// add makes sentences of the warnings that a library has worded.
func (w *warner) add(warnings []string) {
	for _, text := range warnings {
		w.list = append(w.list, strings.ToUpper(text[:1])+text[1:]+".")
	}
}

func (w *warner) warn(format string, args ...any) {
	w.list = append(w.list, fmt.Sprintf(format, args...))
}

func (w *warner) at(node int) string {
	if len(w.axes) == 0 {
		return ""
	}
	return " at " + describe(w.axes, w.table.Coordinates(node))
}

func (w *warner) ofEstimates(s summary) {
	longer := "More reps or a longer horizon"
	if w.table.Recorded() {
		longer = "A longer recording"
	}
	if s.deferred.Max > 0 {
		w.warn("The defer policy sets up to %s of events aside%s. They come late and out of order, and in overload wait until it ends.",
			lut.Percent(s.deferred.Max), w.at(s.deferred.maxNode))
	}
	if s.stderr.Max > highStderr {
		w.warn("V is uncertain: its standard error reaches %.3f%s. %s would narrow it.", s.stderr.Max, w.at(s.stderr.maxNode), longer)
	}
}
