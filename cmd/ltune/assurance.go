package main

import (
	"fmt"
	"math"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// This file prints how far a setting can be relied on: its proof, its headroom and its stresses.

// proofJSON has null for the proved l_t and its V where no setting can be proved, or the policy has no l_t.
type proofJSON struct {
	Proved bool     `json:"proved"`
	LT     *float64 `json:"proved_lt"`
	V      *float64 `json:"proved_v"`
}

func newProofJSON(r search.Result) proofJSON {
	if !r.Proof.Exists {
		return proofJSON{Proved: r.Proved}
	}
	return proofJSON{r.Proved, &r.Proof.LT, measured(r.Estimate, r.Proof.V)}
}

// missedCell writes the share of updates missed, for a table's cell.
func missedCell(r search.Result) string {
	if r.Proved {
		return "none, proved"
	}
	return percent(r.Miss.Value)
}

// printProof says whether a tuned setting is proved, and otherwise what the proof would cost or why there is none.
func printProof(w columns, p sim.Plant, r search.Result, o search.Options) {
	largest := param.LT.Readable(r.Proof.LT)
	switch {
	case r.Proved:
		w.row("proved\tyes: no update can miss with an l_t of up to %s", largest)
	case r.Proof.Exists:
		w.row("proved\tno: --max-miss 0 would take l_t %s, with V %.4f (%.4f less)", largest, r.Proof.V, r.Proof.Cost)
	case o.Proved:
		w.row("proved\tno: see the warning")
	default:
		w.row("proved\tno, and no setting can be; --max-miss 0 says why")
	}
	switch assumptions := lut.ProofAssumptions(p.Recording != nil); {
	case r.Proved && o.Proved:
		for i, assumption := range assumptions {
			w.row("%s\t%s", labelOnce("assuming", i), assumption)
		}
	case p.Recording != nil && (r.Proved || o.MaxMiss > 0 && r.Proof.Exists):
		w.row("assuming\t%s", assumptions[0])
	}
}

func labelOnce(label string, row int) string {
	if row > 0 {
		return ""
	}
	return label
}

// stressesJSON has null for the headroom where there is neither a bound nor a proof.
type stressesJSON struct {
	Headroom *float64     `json:"headroom"`
	Stress   []stressJSON `json:"stress"`
}

type stressJSON struct {
	Name   search.StressName `json:"name"`
	V      float64           `json:"v"`
	Miss   float64           `json:"miss"`
	Proved bool              `json:"proved"`
	Breaks bool              `json:"breaks"`
	Mend   string            `json:"mend,omitempty"`
}

func newStressesJSON(s search.Stresses) *stressesJSON {
	j := &stressesJSON{Headroom: finite(s.Headroom), Stress: []stressJSON{}}
	for _, c := range s.Cases {
		row := stressJSON{Name: c.Name, V: c.V, Miss: c.Miss.Value, Proved: c.Proved, Breaks: c.Breaks}
		if c.Breaks {
			row.Mend = c.Mend
		}
		j.Stress = append(j.Stress, row)
	}
	return j
}

func headroomCell(s search.Stresses) string {
	if math.IsNaN(s.Headroom) {
		return "-"
	}
	return s.HeadroomText()
}

// printStresses writes the headroom, and a row for each stress.
func printStresses(w columns, s search.Stresses) {
	if headroom := s.DescribeHeadroom(); headroom != "" {
		w.row("headroom\t%s", headroom)
	}
	width := 0
	for _, c := range s.Cases {
		width = max(width, len(c.Description))
	}
	for i, c := range s.Cases {
		outcome := percent(c.Miss.Value) + " missed"
		if c.Proved {
			outcome = "none missed, proved"
		}
		if c.Breaks {
			outcome = fmt.Sprintf("%-16s BREAKS %s; mend with %s", outcome, s.Promise(), c.Mend)
		}
		w.row("%s\t%-*s  V %.3f, %s", labelOnce("stress", i), width, c.Description, c.V, outcome)
	}
}
