package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/regret"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim/param"
)

// The values from which the report warns.
const (
	highRegret = 0.01 // 99th percentile, if the spec sets no bound
	highStderr = 0.02
	fewPoints  = 100
	highLoss   = 0.01 // of V, on a server that cannot interrupt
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

// Empty reports whether no node has the quantity.
func (e extent) Empty() bool { return e.Min > e.Max }

// summary is taken over all nodes, whether or not a map shows them. Estimates leave out the unmeasured ones.
type summary struct {
	OK, Overloaded, Infeasible, Unmet, Unmeasured int
	LT, LE, V, Miss, Late, Load, stderr, deferred extent
	loadOf                                        [param.Unmeasured + 1]extent // by status
}

func summarize(table *lut.Table) summary {
	none := emptyExtent()
	s := summary{LT: none, LE: none, V: none, Miss: none, Late: none, Load: none, stderr: none, deferred: none}
	for status := range s.loadOf {
		s.loadOf[status] = none
	}
	counts := [...]*int{param.OK: &s.OK, param.Overloaded: &s.Overloaded, param.Infeasible: &s.Infeasible, param.Unmet: &s.Unmet, param.Unmeasured: &s.Unmeasured}
	for i := range table.Len() {
		n := table.Node(i)
		*counts[n.Status]++
		s.LT.add(n.LT, i)
		s.LE.add(n.LE, i)
		s.Load.add(n.Load, i)
		s.loadOf[n.Status].add(n.Load, i)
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

func warnings(table *lut.Table, meta lut.Meta, s summary, deliveries []regret.Delivery) []string {
	w := warner{table: table, axes: meta.Axes}
	w.ofInterruption(deliveries)
	w.ofRecording()
	w.ofRegret(meta.Regret, meta.Audit)
	w.ofNodes(s)
	if meta.Model != optimize.ModelVersion {
		w.warn("The table was built with model %d, and this ltune has model %d. A new build would give other nodes.", meta.Model, optimize.ModelVersion)
	}
	return w.list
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

// ofInterruption names the node that loses most V, of those at which a server that cannot interrupt does clearly worse.
func (w *warner) ofInterruption(deliveries []regret.Delivery) {
	loss := func(d regret.Delivery) float64 { return d.AsTuned.V - d.Uninterrupted.V }
	missLimit := cmp.Or(w.table.MaxMiss(), lut.LargeMiss)
	harmed := slices.DeleteFunc(slices.Clone(deliveries), func(d regret.Delivery) bool {
		return d.Uninterrupted == nil || loss(d) < highLoss && d.Uninterrupted.Miss.Low <= max(missLimit, d.AsTuned.Miss.High)
	})
	if len(harmed) == 0 {
		return
	}
	d := slices.MaxFunc(harmed, func(a, b regret.Delivery) int { return cmp.Compare(loss(a), loss(b)) })
	w.warn("Interruption is assumed. Without it the setting%s gives V %.3f and misses %s of the updates, in place of %.3f and %s. "+
		"If your server finishes every packet that it starts, build with preempt: false.",
		w.at(d.Node), d.Uninterrupted.V, shortPercent(d.Uninterrupted.Miss.Value), d.AsTuned.V, shortPercent(d.AsTuned.Miss.Value))
}

func (w *warner) ofRecording() {
	if spec, err := optimize.SpecOf(w.table); err == nil && search.TooLittle(spec.Plant) {
		r := spec.Plant.Recording
		w.warn("The recording is too short to tune on (bursts of events: %d, updates: %d). "+
			"Each setting stays on the safe side, at the lowest l_t that is not clearly worse. Record for longer.", r.Bursts(), len(r.Updates().Times))
	}
}

func (w *warner) ofRegret(r *lut.Regret, audit *lut.Audit) {
	switch {
	case r == nil && len(w.axes) > 0:
		w.warn("Regret was never measured, so how much V is lost between the nodes is unknown.")
	case r == nil:
	case r.Bound > 0 && r.P99 > r.Bound:
		w.warn("The 99th percentile of regret, %s, is above the spec's bound of %g.", regretText(r.P99), r.Bound)
	case r.Bound == 0 && r.P99 > highRegret:
		w.warn("The 99th percentile of regret is %s. Set max_regret in the spec to have breakpoints added.", regretText(r.P99))
	}
	if r != nil && r.Points < fewPoints {
		w.warn("Regret was measured at only %d points, so its 99th percentile is just the worst of them.", r.Points)
	}
	if audit != nil && audit.MissP99 > regret.MissSlack {
		w.warn("Between the nodes, the 99th percentile of the share missed is %.3g times max_miss. More breakpoints bring it down.", audit.MissP99)
	}
}

func (w *warner) ofNodes(s summary) {
	count := func(status param.Status, nodes int, name, meaning string) {
		if load := s.loadOf[status]; nodes > 0 {
			w.warn("%s: %d of %d nodes. %s. The lightest has load %.4g%s.", name, nodes, w.table.Len(), meaning, load.Min, w.at(load.minNode))
		}
	}
	longer := "More reps or a longer horizon"
	if w.table.Recorded() {
		longer = "A longer recording"
	}
	count(param.Unmeasured, s.Unmeasured, "Unmeasured", "No packet of one class was simulated there, so V has no estimate. "+longer+" may catch one")
	count(param.Unmet, s.Unmet, "Unmet", "No setting is known to keep max_miss "+lut.Percent(w.table.MaxMiss())+
		" there: each breaks it, or the run was too short to confirm it. The one stored misses least")
	count(param.Infeasible, s.Infeasible, "Infeasible", fmt.Sprintf("No setting reaches V = %g there, so the one stored means little", param.MinFeasibleV))
	count(param.Overloaded, s.Overloaded, "Overloaded", "More work arrives than the server can do, so V depends on how long that lasts")
	if w.table.MaxMiss() == 0 && s.Miss.Max >= lut.LargeMiss {
		w.warn("The settings miss up to %s of the updates%s. Set max_miss in the spec to bound that.", lut.Percent(s.Miss.Max), w.at(s.Miss.maxNode))
	}
	if s.deferred.Max > 0 {
		w.warn("The defer policy sets up to %s of events aside%s. They come late and out of order, and in overload wait until it ends.",
			lut.Percent(s.deferred.Max), w.at(s.deferred.maxNode))
	}
	if s.stderr.Max > highStderr {
		w.warn("V is uncertain: its standard error reaches %.3f%s. %s would narrow it.", s.stderr.Max, w.at(s.stderr.maxNode), longer)
	}
}
