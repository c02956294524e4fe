package service

import (
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
)

type estimateJSON struct {
	Policy  sim.Policy `json:"policy"`
	LT      *float64   `json:"lt,omitempty"`
	LE      float64    `json:"le,omitempty"`
	V       float64    `json:"v"`
	VStderr float64    `json:"v_stderr"`
	VLow    float64    `json:"v_low"`
	VHigh   float64    `json:"v_high"`
	UPU     float64    `json:"u_pu"`
	UED     float64    `json:"u_ed"`
	missJSON
	lateJSON
	Groups      map[string]missJSON `json:"groups,omitempty"`
	LateGroups  map[string]lateJSON `json:"late_groups,omitempty"`
	Proved      bool                `json:"proved"`
	Unmeasured  bool                `json:"unmeasured,omitempty"`
	Unmet       bool                `json:"unmet,omitempty"`
	Unconfirmed bool                `json:"unconfirmed,omitempty"`

	setting sim.Setting
}

// missJSON and lateJSON are a sim.Share.
type (
	missJSON struct {
		Value  float64 `json:"miss"`
		Stderr float64 `json:"miss_stderr"`
		Low    float64 `json:"miss_low"`
		High   float64 `json:"miss_high"`
	}
	lateJSON struct {
		Value  float64 `json:"late"`
		Stderr float64 `json:"late_stderr"`
		Low    float64 `json:"late_low"`
		High   float64 `json:"late_high"`
	}
)

func newEstimateJSON(setting sim.Setting, e sim.Estimate) estimateJSON {
	j := estimateJSON{Policy: setting.Policy, LE: setting.LE, V: e.V, VStderr: e.VStderr, UPU: e.UPU, UED: e.UED,
		missJSON: missJSON(e.Miss), lateJSON: lateJSON(e.Late), Unmeasured: e.Unmeasured, setting: setting}
	j.VLow, j.VHigh = e.Interval()
	if setting.Policy.Tuned() {
		j.LT = &setting.LT
	}
	return j
}

// newEstimateWithGroups is not for the curve's points, which a thousand groups would swell to megabytes.
func newEstimateWithGroups(setting sim.Setting, e sim.Estimate) estimateJSON {
	j := newEstimateJSON(setting, e)
	j.Groups, j.LateGroups = map[string]missJSON{}, map[string]lateJSON{}
	for name, share := range e.LateGroups.All() {
		j.LateGroups[name] = lateJSON(share)
	}
	for name, share := range e.Groups.All() {
		j.Groups[name] = missJSON(share)
	}
	return j
}

// newResultJSON adds the verdict.
func newResultJSON(r search.Result) estimateJSON {
	j := newEstimateWithGroups(r.Setting, r.Estimate)
	j.Unmet, j.Unconfirmed = r.Verdict != search.Kept, r.Verdict == search.Unconfirmed
	return j
}
