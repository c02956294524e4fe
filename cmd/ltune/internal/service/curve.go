package service

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"time"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

const (
	maxCurveWorkers = 4
	curveTimeout    = 20 * time.Second
)

type curveJSON struct {
	Digest        string                      `json:"digest"`
	Point         map[string]float64          `json:"point"`
	Answer        json.RawMessage             `json:"answer"`
	Load          float64                     `json:"load"`
	Deadline      float64                     `json:"deadline"`
	AtAnswer      estimateJSON                `json:"at_answer"`
	Uninterrupted *estimateJSON               `json:"uninterrupted,omitempty"`
	Curve         []estimateJSON              `json:"curve"`
	Policies      []estimateJSON              `json:"policies"`
	Run           runJSON                     `json:"simulation"`
	Units         map[string]view.DisplayUnit `json:"display_units"`
}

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
	Unmeasured  bool                `json:"unmeasured,omitempty"`
	Unmet       bool                `json:"unmet,omitempty"`
	Unconfirmed bool                `json:"unconfirmed,omitempty"`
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
		missJSON: missJSON(e.Miss), lateJSON: lateJSON(e.Late), Unmeasured: e.Unmeasured}
	j.VLow, j.VHigh = e.Interval()
	if setting.Policy.Tuned() {
		j.LT = &setting.LT
	}
	return j
}

// newEstimateWithGroups is not for the curve's points, which a thousand groups would swell to megabytes.
func newEstimateWithGroups(setting sim.Setting, e sim.Estimate) estimateJSON {
	j := newEstimateJSON(setting, e)
	j.Groups = map[string]missJSON{}
	for name, share := range e.Groups.All() {
		j.Groups[name] = missJSON(share)
	}
	return j
}

type runJSON struct {
	Effort    string  `json:"effort"`
	Reps      int     `json:"reps"`
	Stretches int     `json:"stretches,omitempty"`
	TooShort  bool    `json:"too_short,omitempty"`
	Horizon   float64 `json:"horizon"`
	Warmup    float64 `json:"warmup"`
	Seed      uint64  `json:"seed"`
	Capped    bool    `json:"capped"`
}

func (s *Service) curveWorkers() int { return min(s.config.Workers, maxCurveWorkers) }

func (s *Service) showCurve(w http.ResponseWriter, r *http.Request, e *entry) error {
	q, err := parseQuery(r)
	if err != nil {
		return err
	}
	effort, err := q.takeEffort()
	if err != nil {
		return err
	}
	point, err := q.point(e, effortParam.Name)
	if err != nil {
		return err
	}
	var j curveJSON
	err = s.curves.pass(r.Context(), func() error {
		ctx, cancel := context.WithTimeout(r.Context(), curveTimeout)
		defer cancel()
		defer context.AfterFunc(s.stopping, cancel)()
		j, err = e.curve(ctx, point, effort, s.curveWorkers())
		if err != nil && ctx.Err() != nil && r.Context().Err() == nil {
			return refuse(http.StatusServiceUnavailable, "the simulation was stopped by its limit of %v, or by a shutdown; try a lower effort, or ltune compare", curveTimeout)
		}
		return err
	})
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, j)
}

// curve simulates the point as given, even outside the table, so that it shows what a clamped answer is worth.
func (e *entry) curve(ctx context.Context, point []float64, effort effort, workers int) (curveJSON, error) {
	spec, err := optimize.SpecOf(e.table)
	if err != nil {
		return curveJSON{}, refuse(http.StatusUnprocessableEntity, "cannot simulate: %v", err)
	}
	plant, err := spec.PlantAt(point)
	if err != nil {
		return curveJSON{}, err
	}
	run, err := newCurveRun(plant, spec.Options, effort)
	if err != nil {
		return curveJSON{}, err
	}
	run.options.Workers = workers
	answer, deadline := e.table.Lookup(point), plant.ShortestDeadline()
	j := curveJSON{
		Digest: e.table.Digest(), Point: e.named(point), Answer: e.appendAnswer(nil, answer), Load: plant.Load(), Deadline: deadline,
		Run: runJSON{Effort: effort.name, Reps: run.options.Reps, Horizon: run.window.Horizon, Warmup: run.window.Warmup, Seed: run.options.Seed, Capped: run.capped},
		Units: map[string]view.DisplayUnit{
			"lt": view.CommonUnit(param.Time, deadline), "le": view.CommonUnit(param.Time, answer.LE), "horizon": view.CommonUnit(param.Time, run.window.Horizon),
		},
	}
	if plant.Recording != nil {
		j.Run.Stretches, j.Run.TooShort = run.plant.Stretches(), search.TooLittle(plant)
	}
	if err := j.addCurve(ctx, run, sim.Setting{Policy: sim.Policy(e.meta.Policy), LT: answer.LT, LE: answer.LE}); err != nil {
		return j, err
	}
	err = j.addPolicies(ctx, run, effort)
	return j, err
}

func (j *curveJSON) addCurve(ctx context.Context, run curveRun, answer sim.Setting) error {
	curve, err := run.curveThrough(ctx, answer)
	if err != nil {
		return err
	}
	for i, estimate := range curve.Estimates {
		j.Curve = append(j.Curve, newEstimateJSON(curve.Settings[i], estimate))
	}
	own := curve.Settings[curve.Own]
	j.AtAnswer = newEstimateWithGroups(own, curve.Estimates[curve.Own])
	if !run.plant.Interrupts() {
		return nil
	}
	result, err := sim.Simulate(ctx, run.plant.Uninterrupted(), own, run.options.Sim())
	j.Uninterrupted = new(newEstimateWithGroups(own, result.Estimate))
	return err
}

func (j *curveJSON) addPolicies(ctx context.Context, run curveRun, effort effort) error {
	if effort.tunes {
		results, err := optimize.Compare(ctx, run.plant, run.options)
		for _, result := range results {
			estimate := newEstimateWithGroups(result.Setting, result.Estimate)
			estimate.Unmet, estimate.Unconfirmed = result.Verdict != search.Kept, result.Verdict == search.Unconfirmed
			j.Policies = append(j.Policies, estimate)
		}
		return err
	}
	var settings []sim.Setting
	for _, policy := range slices.DeleteFunc(sim.Policies(), sim.Policy.Tuned) {
		settings = append(settings, sim.Setting{Policy: policy})
	}
	estimates, err := sim.Sweep(ctx, run.plant, settings, run.options.Sim())
	for i, estimate := range estimates {
		j.Policies = append(j.Policies, newEstimateWithGroups(settings[i], estimate))
	}
	return err
}
