package report

import (
	"fmt"
	"math"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim/param"
)

// The values from which the report warns.
const (
	highRegret = 0.01 // 99th percentile, if the spec sets no bound
	highStderr = 0.02
	fewPoints  = 100
)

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

// summary is taken over all nodes, whether or not a map shows them.
type summary struct {
	OK, Overloaded, Infeasible        int
	LT, LE, V, Load, stderr, deferred extent
	overloadedLoad, infeasibleLoad    extent
}

func summarize(table *lut.Table) summary {
	none := emptyExtent()
	s := summary{LT: none, LE: none, V: none, Load: none, stderr: none, deferred: none, overloadedLoad: none, infeasibleLoad: none}
	for i := range table.Len() {
		n := table.Node(i)
		s.LT.add(n.LT, i)
		s.LE.add(n.LE, i)
		s.V.add(n.V, i)
		s.Load.add(n.Load, i)
		s.stderr.add(n.VStderr, i)
		s.deferred.add(n.Deferred, i)
		switch n.Status {
		case param.Overloaded:
			s.Overloaded++
			s.overloadedLoad.add(n.Load, i)
		case param.Infeasible:
			s.Infeasible++
			s.infeasibleLoad.add(n.Load, i)
		default:
			s.OK++
		}
	}
	return s
}

func warnings(table *lut.Table, meta lut.Meta, s summary) (list []string) {
	warn := func(format string, args ...any) { list = append(list, fmt.Sprintf(format, args...)) }
	at := func(node int) string {
		if len(meta.Axes) == 0 {
			return ""
		}
		return " at " + describe(meta.Axes, table.Coordinates(node))
	}
	switch r := meta.Regret; {
	case r == nil && len(meta.Axes) > 0:
		warn("Regret was never measured, so how much V is lost between the nodes is unknown.")
	case r == nil:
	case r.Bound > 0 && r.P99 > r.Bound:
		warn("The 99th percentile of regret, %s, is above the spec's bound of %g.", regretText(r.P99), r.Bound)
	case r.Bound == 0 && r.P99 > highRegret:
		warn("The 99th percentile of regret is %s. Set max_regret in the spec to have breakpoints added.", regretText(r.P99))
	}
	if r := meta.Regret; r != nil && r.Points < fewPoints {
		warn("Regret was measured at only %d points, so its 99th percentile is just the worst of them.", r.Points)
	}
	if s.Infeasible > 0 {
		warn("Infeasible: %d of %d nodes. No setting reaches V = %g there, so the one stored means little. The lightest has load %.4g%s.",
			s.Infeasible, table.Len(), param.MinFeasibleV, s.infeasibleLoad.Min, at(s.infeasibleLoad.minNode))
	}
	if s.Overloaded > 0 {
		warn("Overloaded: %d of %d nodes. More work arrives than the server can do, so V depends on how long that lasts. The lightest has load %.4g%s.",
			s.Overloaded, table.Len(), s.overloadedLoad.Min, at(s.overloadedLoad.minNode))
	}
	if s.deferred.Max > 0 {
		warn("The defer policy sets up to %.3g%% of events aside%s. They come late and out of order, and in overload wait until it ends.",
			100*s.deferred.Max, at(s.deferred.maxNode))
	}
	if s.stderr.Max > highStderr {
		warn("V is uncertain: its standard error reaches %.3f%s. More reps or a longer horizon narrow it.", s.stderr.Max, at(s.stderr.maxNode))
	}
	if meta.Model != optimize.ModelVersion {
		warn("The table was built with model %d, and this ltune has model %d. A new build would give other nodes.", meta.Model, optimize.ModelVersion)
	}
	return list
}

func describe(axes []lut.Axis, point []float64) string {
	texts := make([]string, len(axes))
	for a, axis := range axes {
		texts[a] = axis.Name + " " + axis.Def().Format(point[a])
	}
	return strings.Join(texts, ", ")
}
