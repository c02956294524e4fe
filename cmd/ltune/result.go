package main

import (
	"fmt"
	"iter"
	"maps"
	"math"
	"strconv"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// settingJSON has lt and le only for the policies that use them. An infinite le is left out too.
type settingJSON struct {
	Policy sim.Policy `json:"policy"`
	LT     *float64   `json:"lt,omitempty"`
	LE     *float64   `json:"le,omitempty"`
}

func newSettingJSON(s sim.Setting) settingJSON {
	j := settingJSON{Policy: s.Policy}
	if s.Policy.Tuned() {
		j.LT = &s.LT
	}
	if s.Policy.Defers() {
		j.LE = finite(s.LE)
	}
	return j
}

// finite returns nil, which JSON writes as null, for NaN and infinities.
func finite(v float64) *float64 {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return nil
	}
	return &v
}

func describeSetting(s sim.Setting) string {
	text := string(s.Policy)
	if s.Policy.Tuned() {
		text += ", l_t " + param.LT.Readable(s.LT)
	}
	if s.Policy.Defers() {
		text += ", l_e " + param.LE.Readable(s.LE)
	}
	return text
}

// tunedNames heads a column of settingCell.
func tunedNames(policy sim.Policy) string {
	if policy.Defers() {
		return "l_t, l_e"
	}
	return "l_t"
}

// estimateJSON has null for a utility that was not measured.
type estimateJSON struct {
	V         *float64   `json:"v"`
	VStderr   float64    `json:"v_stderr"`
	VInterval [2]float64 `json:"v_ci95"`
	UPU       *float64   `json:"u_pu"`
	UPUStderr float64    `json:"u_pu_stderr"`
	UED       *float64   `json:"u_ed"`
	UEDStderr float64    `json:"u_ed_stderr"`
	sharesJSON
	Packets int64 `json:"packets"`
	Reps    int   `json:"reps"`
}

// sharesJSON has null for an interval that is not known, as after a single replay.
type sharesJSON struct {
	missedJSON
	lateJSON
	Groups map[string]groupJSON `json:"groups,omitempty"`
}

// groupJSON has the shares of what a group sends: updates, events or both.
type groupJSON struct {
	*missedJSON
	*lateJSON
}

type missedJSON struct {
	Miss         float64     `json:"miss"`
	MissStderr   *float64    `json:"miss_stderr"`
	MissInterval [2]*float64 `json:"miss_ci95"`
}

type lateJSON struct {
	Late         float64     `json:"late"`
	LateStderr   *float64    `json:"late_stderr"`
	LateInterval [2]*float64 `json:"late_ci95"`
}

func newMissedJSON(s sim.Share) missedJSON {
	return missedJSON{s.Value, finite(s.Stderr), [2]*float64{finite(s.Low), finite(s.High)}}
}

func newLateJSON(s sim.Share) lateJSON {
	return lateJSON{s.Value, finite(s.Stderr), [2]*float64{finite(s.Low), finite(s.High)}}
}

func newSharesJSON(miss, late sim.Share, groups iter.Seq2[string, sim.Share]) sharesJSON {
	j := sharesJSON{newMissedJSON(miss), newLateJSON(late), map[string]groupJSON{}}
	for name, share := range groups {
		j.Groups[name] = groupJSON{missedJSON: new(newMissedJSON(share))}
	}
	return j
}

// withLate adds each group's share of late events.
func (j sharesJSON) withLate(groups iter.Seq2[string, sim.Share]) sharesJSON {
	for name, share := range groups {
		j.Groups[name] = groupJSON{j.Groups[name].missedJSON, new(newLateJSON(share))}
	}
	return j
}

// measured is nil for the 0 that stands in for a utility without an estimate.
func measured(e sim.Estimate, utility float64) *float64 {
	if e.Unmeasured && utility == 0 {
		return nil
	}
	return &utility
}

func newEstimateJSON(e sim.Estimate) estimateJSON {
	low, high := e.Interval()
	return estimateJSON{
		measured(e, e.V), e.VStderr, [2]float64{low, high}, measured(e, e.UPU), e.UPUStderr, measured(e, e.UED), e.UEDStderr,
		newSharesJSON(e.Miss, e.Late, e.Groups.All()).withLate(e.LateGroups.All()), e.Packets, e.Reps,
	}
}

// utilityText writes one of an estimate's utilities with half its 95% interval.
func utilityText(e sim.Estimate, utility, stderr float64) string {
	if measured(e, utility) == nil {
		return "no estimate"
	}
	return withMargin(utility, stderr, e.Reps)
}

// briefUtility is utilityText for a narrow column.
func briefUtility(e sim.Estimate, utility float64) string {
	if measured(e, utility) == nil {
		return "-"
	}
	return fmt.Sprintf("%.4f", utility)
}

func shareText(s sim.Share) string {
	if s.High == 0 {
		return "0%" // without doubt, as where that is proved
	}
	return fmt.Sprintf("%s (%s to %s)", percent(s.Value), percent(s.Low), percent(s.High))
}

// pointResult is what simulate and optimize both report.
type pointResult struct {
	plant   sim.Plant
	setting sim.Setting
	seed    uint64
	sim.Result
}

type pointResultJSON struct {
	settingJSON
	estimateJSON
	Load     float64       `json:"load"`
	Status   param.Status  `json:"status"`
	Deferral *deferralJSON `json:"deferred,omitempty"`
	Horizon  float64       `json:"horizon"`
	Warmup   float64       `json:"warmup"`
	Seed     uint64        `json:"seed"`
	Point    view.Point    `json:"point"`
}

// deferralJSON is the price of the defer policy.
type deferralJSON struct {
	Share  float64  `json:"share"`
	P50    *float64 `json:"latency_p50"`
	P99    *float64 `json:"latency_p99"`
	Drains bool     `json:"backlog_drains"`
}

func (r pointResult) json() pointResultJSON {
	j := pointResultJSON{
		settingJSON: newSettingJSON(r.setting), estimateJSON: newEstimateJSON(r.Estimate), Load: r.Load, Status: r.Status,
		Horizon: r.Window.Horizon, Warmup: r.Window.Warmup, Seed: r.seed, Point: r.plant.Values(),
	}
	if r.setting.Policy.Defers() {
		j.Deferral = &deferralJSON{r.Deferred, finite(r.Latencies.Deferred.P50), finite(r.Latencies.Deferred.P99), r.Latencies.BacklogDrains}
	}
	return j
}

func (r pointResult) print(w columns) {
	printPlant(w, r.plant, "")
	w.row("load\t%.4g", r.Load)
	w.row("status\t%s", r.Status)
	if r.plant.Recording != nil {
		w.row("measured\t%d packets, in %d stretches whose scatter gives the intervals, seed %d", r.Packets, r.Reps, r.seed)
	} else {
		w.row("measured\t%d packets: %d replications of %s after %s of warm-up, seed %d", r.Packets, r.Reps,
			param.Horizon.Readable(r.Window.Horizon), param.Warmup.Readable(r.Window.Warmup), r.seed)
	}
	if r.Window.Skipped > 0 {
		w.row("\teach stands for a further %s between rare events", param.Horizon.Readable(r.Window.Skipped))
	}
	w.row("")
	w.row("policy\t%s", describeSetting(r.setting))
	if r.Unmeasured {
		w.row("V\t%s", utilityText(r.Estimate, r.V, r.VStderr))
	} else {
		w.row("V\t%s (95%% interval)", withMargin(r.V, r.VStderr, r.Reps))
	}
	w.row("U_pu\t%s", utilityText(r.Estimate, r.UPU, r.UPUStderr))
	w.row("U_ed\t%s", utilityText(r.Estimate, r.UED, r.UEDStderr))
	printShares(w, "missed", "of updates", "group", r.Miss, r.Groups)
	if search.HasClasses(r.plant) {
		printShares(w, "late", "of events", "class", r.Late, r.LateGroups)
	} else {
		w.row("late\t%s of events", shareText(r.Late))
	}
	if !r.setting.Policy.Defers() {
		return
	}
	if r.Deferred == 0 {
		w.row("deferred\tno events")
		return
	}
	backlog := "their backlog drains"
	if !r.Latencies.BacklogDrains {
		backlog = "their backlog does NOT drain"
	}
	deferred := r.Latencies.Deferred
	w.row("deferred\t%s of events, with latency p50 %s, p99 %s; %s", percent(r.Deferred), latencyText(deferred.P50), latencyText(deferred.P99), backlog)
}

// printShares writes the worst share, and each group's if there are several. Groups that are beyond doubt share a row.
func printShares(w columns, label, of, worstOf string, worst sim.Share, groups sim.GroupMisses) {
	if len(maps.Collect(groups.All())) < 2 || worst.High == 0 {
		w.row("%s\t%s %s", label, shareText(worst), of)
		return
	}
	w.row("%s\t%s %s, in the worst %s", label, shareText(worst), of, worstOf)
	var safe []string
	for name, share := range groups.All() {
		if share.High == 0 {
			safe = append(safe, name)
		} else {
			w.row("\t%s in %s", shareText(share), name)
		}
	}
	if safe != nil {
		safe[0] = "none, by proof, in " + safe[0]
		w.list("", safe)
	}
}

// withMargin writes a value and half its 95% interval, with the decimals that the interval needs.
func withMargin(v, stderr float64, reps int) string {
	margin, decimals := sim.Margin(stderr, reps), 4
	if margin > 0 {
		decimals = min(max(decimals, -int(math.Floor(math.Log10(margin)))), 6)
	}
	return fmt.Sprintf("%.*f ± %.*f", decimals, v, decimals, margin)
}

func percent(share float64) string { return lut.Percent(share) }

func latencyText(ms float64) string {
	switch {
	case math.IsNaN(ms):
		return "-"
	case math.IsInf(ms, 1):
		return "unbounded"
	}
	unit := param.Time.DisplayUnit(ms)
	return digitsText(ms/unit.Size, 3) + " " + unit.Name
}

// digitsText writes so many significant digits, without an exponent.
func digitsText(v float64, digits int) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64) // reads back whatever was formatted
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

// settingCell writes a tuned setting's times in bare ms, for a table's cell.
func settingCell(s sim.Setting) string {
	if s.Policy.Defers() {
		return digitsText(s.LT, 4) + ", " + digitsText(s.LE, 4)
	}
	return digitsText(s.LT, 4)
}
