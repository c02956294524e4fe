package regret

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim/param"
)

const (
	// Below this many points, the 99th percentile is just the worst of them.
	pointsForPercentile = 100
	// From this 99th percentile on, regret deserves a warning in a table without a bound on it.
	highRegret = 0.01
)

// ErrNotHeld matches the error of a table that does not keep the bounds which it is held to.
var ErrNotHeld = errors.New("the table does not keep its bounds")

type notHeld struct{ error }

func (notHeld) Is(target error) bool { return target == ErrNotHeld }

// Bounds are what a table is held to. 0 demands nothing.
type Bounds struct {
	MaxRegret, MaxMiss float64
	Proved             bool // max_miss 0
}

// OrOwn fills in the bounds that are 0 from the table's spec. The error matches param.ErrInvalid if none is left.
func (b Bounds) OrOwn(table *lut.Table) (Bounds, error) {
	own, err := spec.Of(table)
	if err != nil {
		return b, err
	}
	if b.MaxMiss == 0 && !b.Proved {
		b.MaxMiss, b.Proved = own.Options.MaxMiss, own.Options.Proved
	}
	if b.MaxRegret = cmp.Or(b.MaxRegret, own.MaxRegret); b == (Bounds{}) {
		return b, param.Invalidf("the table has no bound of its own; give %s or %s", param.MaxRegret.Field(), param.MaxMiss.Field())
	}
	return b, nil
}

// MissHolds reports whether a bound on misses holds between a table's nodes, and can be kept somewhere.
func MissHolds(a lut.Audit) bool { return a.Keepable > 0 && a.MissP99 <= MissSlack }

// Enforce returns an error that matches ErrNotHeld unless the report shows that its table keeps the bounds.
// The report must have been measured with the same MaxMiss. A proved table is always held to its proof.
func (r Report) Enforce(table *lut.Table, b Bounds) error {
	fail := func(format string, args ...any) error { return notHeld{fmt.Errorf(format, args...)} }
	switch maxMiss := lut.Percent(b.MaxMiss); {
	case b.Proved && r.Proof == nil:
		return param.Invalidf("no proof was tried; verify with %s 0", param.MaxMiss.Field())
	case r.Proof != nil && r.Proof.Unproved > 0:
		return fail("answers at or beside %d of %d nodes are not proved; build the table again, with \"max_miss: 0\" in its spec",
			r.Proof.Unproved, r.Proof.Nodes)
	case b.Proved && !r.Proof.Holds():
		return fail("no setting is proved at any node; lighten the plant, or use a max_miss above 0")
	case b.MaxMiss > 0 && b.MaxMiss != r.MaxMiss:
		return param.Invalidf("misses were not measured against %s; verify with that %s", maxMiss, param.MaxMiss.Field())
	case b.MaxMiss > 0 && r.Audit.Keepable == 0:
		return fail("no setting is known to keep max_miss %s at any point; loosen it, or lighten the plant", maxMiss)
	case b.MaxMiss > 0 && !MissHolds(r.Audit):
		fix := fmt.Sprintf("put \"max_miss: %s\" in the spec and build again", maxMiss)
		if b.MaxMiss == table.MaxMiss() {
			fix = "add breakpoints near the worst point and build again"
		}
		return fail("%s; %s", missExcess(r.Audit, b.MaxMiss), fix)
	case b.MaxRegret > 0 && r.P99 > b.MaxRegret:
		return fail("%s; put \"max_regret: %g\" in the spec and build again", regretExcess(r.P99, b.MaxRegret), b.MaxRegret)
	}
	return nil
}

func missExcess(a lut.Audit, bound float64) string {
	return fmt.Sprintf("the 99th percentile of updates missed is %s, above %g times the bound of %s",
		lut.Percent(a.MissP99*bound), MissSlack, lut.Percent(bound))
}

func regretExcess(p99, bound float64) string {
	return fmt.Sprintf("the 99th percentile of regret is %.3g, above max_regret %g", p99, bound)
}

// SingleWillDo reports whether one setting does as well as the table over its whole range.
func (r Report) SingleWillDo() bool { return r.Audit.SingleP99 <= max(r.P99, search.Negligible) }

// Warnings says what limits the measurement itself.
func (r Report) Warnings() []string {
	if r.Points >= pointsForPercentile || r.Complete {
		return nil
	}
	return []string{fmt.Sprintf("%d points are too few for a 99th percentile, which is then the worst of them; "+
		"use %d or more", r.Points, pointsForPercentile)}
}

// Warnings says, in a sentence each, what the measurement in a table's Meta shows or leaves open between its nodes.
func Warnings(meta lut.Meta, maxMiss float64) (warnings []string) {
	switch r := meta.Regret; {
	case r == nil && len(meta.Axes) > 0:
		return []string{"the table stores no measurement of regret, so how much V is lost between its nodes is not known here; " +
			"ltune verify prints one, and ltune report --verify includes one"}
	case r == nil:
		return nil
	case r.Bound > 0 && r.P99 > r.Bound:
		warnings = append(warnings, regretExcess(r.P99, r.Bound))
	case r.Bound == 0 && r.P99 > highRegret:
		warnings = append(warnings, fmt.Sprintf(
			"the 99th percentile of regret is %.3g; set max_regret in the spec to have breakpoints added", r.P99))
	}
	if a := meta.Audit; a != nil && a.MissP99 > MissSlack {
		warnings = append(warnings, "between the nodes, "+missExcess(*a, maxMiss)+"; more breakpoints bring it down")
	}
	// A build takes as many points as its table needs. Only a measurement that was asked for can have too few.
	if nodes, _ := lut.CountNodes(meta.Axes); meta.Regret.Points < CheckPoints(nodes) {
		complete := float64(meta.Regret.Points) >= newSampler(spec.Spec{}, meta.Axes, 0, 0).population
		warnings = append(warnings, Report{Regret: *meta.Regret, Complete: complete}.Warnings()...)
	}
	return warnings
}
