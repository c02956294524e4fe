package service

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"time"

	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// Bounds on the simulation behind one curve.
const (
	maxCurveReps    = 32
	maxCurvePackets = 100_000 // measured in one replication
	maxCurveWorkers = 4
	curveTimeout    = 20 * time.Second
)

type curveJSON struct {
	Digest   string             `json:"digest"`
	Point    map[string]float64 `json:"point"`
	Answer   json.RawMessage    `json:"answer"`
	Load     float64            `json:"load"`
	Deadline float64            `json:"deadline"`
	AtAnswer estimateJSON       `json:"at_answer"`
	Curve    []estimateJSON     `json:"curve"`
	Policies []estimateJSON     `json:"policies"`
	Run      runJSON            `json:"simulation"`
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
}

func newEstimateJSON(setting sim.Setting, e sim.Estimate) estimateJSON {
	j := estimateJSON{Policy: setting.Policy, LE: setting.LE, V: e.V, VStderr: e.VStderr, UPU: e.UPU, UED: e.UED}
	j.VLow, j.VHigh = e.Interval()
	if setting.Policy.Tuned() {
		j.LT = &setting.LT
	}
	return j
}

type runJSON struct {
	Reps    int     `json:"reps"`
	Horizon float64 `json:"horizon"`
	Warmup  float64 `json:"warmup"`
	Seed    uint64  `json:"seed"`
	Capped  bool    `json:"capped"`
}

func (s *Service) curveWorkers() int { return min(s.config.Workers, maxCurveWorkers) }

func (s *Service) showCurve(w http.ResponseWriter, r *http.Request, e *entry) error {
	q, err := parseQuery(r)
	if err != nil {
		return err
	}
	point, err := q.point(e)
	if err != nil {
		return err
	}
	var j curveJSON
	err = s.curves.pass(r.Context(), func() error {
		ctx, cancel := context.WithTimeout(r.Context(), curveTimeout)
		defer cancel()
		defer context.AfterFunc(s.stopping, cancel)()
		j, err = e.curve(ctx, point, s.curveWorkers())
		if err != nil && ctx.Err() != nil && r.Context().Err() == nil {
			return refuse(http.StatusServiceUnavailable, "the simulation was stopped by its limit of %v, or by a shutdown; try again, or use ltune compare", curveTimeout)
		}
		return err
	})
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, j)
}

// curve simulates the point as given, even outside the table, so that it shows what a clamped answer is worth.
func (e *entry) curve(ctx context.Context, point []float64, workers int) (curveJSON, error) {
	spec, err := optimize.SpecOf(e.table)
	if err != nil {
		return curveJSON{}, refuse(http.StatusUnprocessableEntity, "cannot simulate: %v", err)
	}
	plant, err := spec.PlantAt(point)
	if err != nil {
		return curveJSON{}, err
	}
	run, err := boundedRun(plant, spec.Options)
	if err != nil {
		return curveJSON{}, err
	}
	options := optimize.Options{
		Seed: run.Seed, Reps: run.Reps, Horizon: run.Horizon, Warmup: run.Warmup,
		Workers: workers, Precision: max(spec.Options.Precision, param.Precision.Default),
	}
	answer := e.table.Lookup(point)
	j := curveJSON{
		Digest: e.table.Digest(), Point: e.named(point), Answer: e.appendAnswer(nil, answer),
		Load: plant.Load(), Deadline: plant.Deadline, Run: run,
	}

	curve, err := search.CurveThrough(ctx, plant, sim.Setting{Policy: sim.Policy(e.meta.Policy), LT: answer.LT, LE: answer.LE}, options.Sim())
	if err != nil {
		return j, err
	}
	for i, estimate := range curve.Estimates {
		j.Curve = append(j.Curve, newEstimateJSON(curve.Settings[i], estimate))
	}
	j.AtAnswer = j.Curve[curve.Own]
	results, err := optimize.Compare(ctx, plant, options)
	for _, result := range results {
		j.Policies = append(j.Policies, newEstimateJSON(result.Setting, result.Estimate))
	}
	return j, err
}

// boundedRun is the run that the table was built with, cut to the bounds.
func boundedRun(plant sim.Plant, built optimize.Options) (runJSON, error) {
	reps := cmp.Or(built.Reps, int(param.Reps.Default))
	built.Reps = min(reps, maxCurveReps)
	window, err := plant.Window(built.Sim())
	if err != nil {
		return runJSON{}, err
	}
	run := runJSON{Reps: built.Reps, Horizon: window.Horizon, Warmup: window.Warmup, Seed: built.Seed, Capped: built.Reps < reps}
	affordable := param.Tidy(maxCurvePackets / (plant.Rate(sim.PU) + plant.Rate(sim.ED))) // ms
	if max(plant.Deadline, plant.NilAge()) > affordable || plant.SlowestPeriod() > affordable {
		return run, refuse(http.StatusUnprocessableEntity,
			"one period or one packet's life spans more than the %d packets that the service simulates; use ltune compare", maxCurvePackets)
	}
	if run.Horizon > affordable || run.Warmup > affordable/4 {
		run.Horizon, run.Warmup, run.Capped = min(run.Horizon, affordable), min(run.Warmup, affordable/4), true
	}
	return run, nil
}
