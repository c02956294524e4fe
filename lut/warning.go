package lut

import (
	"fmt"
	"strconv"

	"github.com/ltune/ltune/sim/param"
)

// LargeMiss is the share of updates missed from which an answer deserves a warning, in a table without a bound.
const LargeMiss = 0.01

// Warnings says, in a sentence each, why an answer of this table may not be what its user hopes for.
// It is nil, and allocates nothing, for an answer that needs no warning.
func (t *Table) Warnings(a Answer) []string {
	var warnings []string
	warnf := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	switch bound := t.MaxMiss(); {
	case a.Status == param.Unmeasured:
		warnf("unmeasured: no packet of one class was simulated at a node here, so V has no estimate; build with a longer horizon")
		return warnings
	case a.Status == param.Unmet && a.Miss <= bound:
		warnf("unmet: max_miss %s is not confirmed here: a node beside this point breaks it, or was simulated or recorded too briefly to tell", Percent(bound))
	case a.Status == param.Unmet:
		warnf("unmet: no setting is known to keep max_miss %s here; this one misses about %s of the updates", Percent(bound), Percent(a.Miss))
	case a.Miss >= LargeMiss && bound == 0:
		warnf("this setting misses about %s of the updates; max_miss in the spec bounds that", Percent(a.Miss))
	}
	if a.Status == param.Infeasible {
		warnf("infeasible: no setting reaches V = %g here, so this one means little", param.MinFeasibleV)
	}
	return warnings
}

// Percent writes a share to three digits, without an exponent.
func Percent(share float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(100*share, 'e', 2, 64), 64) // reads back whatever was formatted
	return strconv.FormatFloat(rounded, 'f', -1, 64) + "%"
}
