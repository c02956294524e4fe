package lut

import (
	"fmt"
	"strconv"

	"github.com/ltune/ltune/sim/param"
)

// LargeMiss is the share of updates missed from which a setting deserves a warning, where there is no bound.
const LargeMiss = 0.01

// Finding is what is known of a tuned setting: the result of a search, or the answer of a table.
type Finding struct {
	Status        param.Status
	Miss, MaxMiss float64 // the share of updates missed, and the bound on it; 0 if there is none
	Recorded      bool    // the traffic is a recording, which no horizon can lengthen
	Proof         bool    // the bound is max_miss 0, which only a proof can keep
}

// Warnings says, in a sentence each, why the setting may not be what its user hopes for. It is nil, and allocates
// nothing, for a setting that needs no warning. spell writes the names of inputs, and may be nil.
func (f Finding) Warnings(spell param.Spelling) []string {
	var warnings []string
	switch {
	case f.Status == param.Unmet && f.Proof:
		warnings = append(warnings, "unmet: "+f.meaning(spell))
	case f.Status == param.Unmet && f.Miss <= f.MaxMiss:
		warnings = append(warnings, fmt.Sprintf("unmet: max_miss %s is not confirmed here: this setting misses %s, "+
			"but too little was simulated or recorded to be sure, or a neighbouring node breaks the bound",
			Percent(f.MaxMiss), Percent(f.Miss)))
	case f.Status == param.Unmet:
		warnings = append(warnings, "unmet: "+f.meaning(spell)+", about "+Percent(f.Miss))
	case f.Status > param.Overloaded:
		warnings = append(warnings, f.Status.String()+": "+f.meaning(spell))
	}
	if f.missesMuch() {
		warnings = append(warnings, "this setting misses about "+f.unbounded(spell))
	}
	return warnings
}

// meaning explains the status, and says what would mend it.
func (f Finding) meaning(spell param.Spelling) string {
	switch f.Status {
	case param.Overloaded:
		return "more work arrives than the server can do, so V depends on how long that lasts"
	case param.Infeasible:
		return fmt.Sprintf("no setting reaches V = %g, so the one given means little", param.MinFeasibleV)
	case param.Unmet:
		if f.Proof {
			return "no setting is proved to miss nothing, and the one given may miss updates"
		}
		return "no setting is known to keep max_miss " + Percent(f.MaxMiss) + "; the one given misses least"
	}
	const unmeasured = "no packet of one class was simulated, so V has no estimate; "
	if f.Recorded {
		return spell.Sprintf(unmeasured+"record for longer, or raise %s or %s", param.EDRateScale.Field(), param.SensorScale.Field())
	}
	return spell.Sprintf(unmeasured+"raise %s", param.Horizon.Field())
}

func (f Finding) missesMuch() bool {
	return f.MaxMiss == 0 && !f.Proof && f.Miss >= LargeMiss && f.Status != param.Unmeasured
}

func (f Finding) unbounded(spell param.Spelling) string {
	return spell.Sprintf("%s of the updates; %s bounds that", Percent(f.Miss), param.MaxMiss.Field())
}

func (t *Table) finding(status param.Status, miss float64) Finding {
	return Finding{Status: status, Miss: miss, MaxMiss: t.MaxMiss(), Recorded: t.Recorded(), Proof: t.Proved()}
}

// Warnings is [Finding.Warnings] for an answer of this table.
func (t *Table) Warnings(a Answer) []string {
	warnings := t.finding(a.Status, a.Miss).Warnings(nil)
	if t.Proved() && !a.Proved && a.Status != param.Unmet {
		warnings = append(warnings, "not proved: the point lies outside the table, where the plant is harder than at its edge")
	}
	return warnings
}

// NodeWarnings says, in a sentence each, which of the table's nodes a plant cannot rely on, the gravest first.
func (t *Table) NodeWarnings() []string {
	var warnings []string
	for status := param.Unmeasured; status > param.OK; status-- {
		count, lightest := 0, 0
		for i, n := range t.nodes {
			if n.Status != status {
				continue
			}
			if count++; count == 1 || n.Load < t.nodes[lightest].Load {
				lightest = i
			}
		}
		if count > 0 {
			warnings = append(warnings, fmt.Sprintf("%s: %d of %d nodes, the lightest with load %.4g%s. There %s", status,
				count, len(t.nodes), t.nodes[lightest].Load, t.at(lightest), t.finding(status, 0).meaning(nil)))
		}
	}
	worst := t.finding(param.OK, 0)
	for _, n := range t.nodes {
		if n.Status != param.Unmeasured {
			worst.Miss = max(worst.Miss, n.Miss)
		}
	}
	if worst.missesMuch() {
		warnings = append(warnings, "the table's settings miss up to "+worst.unbounded(nil))
	}
	return warnings
}

// at names a node's point. It is empty in a table without axes.
func (t *Table) at(node int) (text string) {
	lead := " at "
	for a, value := range t.Coordinates(node) {
		axis := t.meta.Axes[a]
		text, lead = text+lead+axis.Name+" "+axis.Def().Readable(value), ", "
	}
	return text
}

// Percent writes a share to three digits, without an exponent.
func Percent(share float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(100*share, 'e', 2, 64), 64) // reads back whatever was formatted
	return strconv.FormatFloat(rounded, 'f', -1, 64) + "%"
}
