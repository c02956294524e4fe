package service

import (
	"context"
	"encoding/json"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/proof"
)

const (
	maxCurveWorkers = 4
	// With the wait for its turn, a simulation ends within writeTimeout.
	curveTimeout = 45 * time.Second
)

// curveJSON is a plant, simulated. That of a spec has no Digest and no Answer.
type curveJSON struct {
	Digest        string                      `json:"digest,omitempty"`
	Point         map[string]float64          `json:"point"`
	Where         string                      `json:"where"`
	Answer        json.RawMessage             `json:"answer,omitempty"`
	Load          float64                     `json:"load"`
	Deadline      float64                     `json:"deadline"`
	MaxMiss       *float64                    `json:"max_miss,omitempty"`
	ProvedLT      *float64                    `json:"proved_lt"`
	WhyUnproved   string                      `json:"why_unproved,omitempty"`
	AtAnswer      estimateJSON                `json:"at_answer"`
	Uninterrupted *estimateJSON               `json:"uninterrupted,omitempty"`
	Curve         []estimateJSON              `json:"curve"`
	Cliff         *search.Cliff               `json:"cliff,omitempty"`
	Policies      []estimateJSON              `json:"policies"`
	Headroom      *float64                    `json:"headroom,omitempty"`
	HeadroomText  string                      `json:"headroom_text,omitempty"`
	Stress        []stressJSON                `json:"stress,omitzero"`
	CapacityAlong []string                    `json:"capacity_along"`
	Run           runJSON                     `json:"simulation"`
	Units         map[string]view.DisplayUnit `json:"display_units"`
}

type stressJSON struct {
	Name        search.StressName `json:"name"`
	Description string            `json:"description"`
	V           float64           `json:"v"`
	Miss        float64           `json:"miss"`
	Proved      bool              `json:"proved"`
	Breaks      bool              `json:"breaks"`
	Mend        string            `json:"mend"`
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

// simulate runs work in its turn, until its time is up, its client goes, or the service stops.
// instead names the command that has no limit.
func (s *Service) simulate(r *http.Request, turn *gate, limit time.Duration, instead string, work func(context.Context) error) error {
	return turn.pass(r.Context(), func() error {
		ctx, cancel := context.WithTimeout(r.Context(), limit)
		defer cancel()
		defer context.AfterFunc(s.stopping, cancel)()
		err := work(ctx)
		if err != nil && ctx.Err() != nil && r.Context().Err() == nil {
			return refuse(http.StatusServiceUnavailable, "the simulation was stopped by its limit of %v, or by a shutdown; try %s", limit, instead)
		}
		return err
	})
}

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
	err = s.simulate(r, s.curves, curveTimeout, "a lower effort, or ltune compare", func(ctx context.Context) (err error) {
		j, err = e.curve(ctx, point, effort, s.curveWorkers())
		return err
	})
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, j)
}

// showSpecCurve simulates the point that ltune compare takes from a spec, under the best setting of the spec's policy.
func (s *Service) showSpecCurve(w http.ResponseWriter, r *http.Request, spec optimize.Spec) error {
	var j curveJSON
	err := s.simulate(r, s.curves, curveTimeout, "ltune compare", func(ctx context.Context) (err error) {
		j, err = newCurve(ctx, spec, nil, tunedEffort, s.curveWorkers())
		return err
	})
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, j)
}

// specAt returns the table's spec, with the plant at a point. That may lie outside
// the table, so that a simulation shows what a clamped answer is worth.
func (e *entry) specAt(point []float64) (optimize.Spec, error) {
	spec, err := optimize.SpecOf(e.table)
	if err != nil {
		return spec, refuse(http.StatusUnprocessableEntity, "cannot simulate: %v", err)
	}
	spec.Plant, err = spec.PlantAt(point)
	return spec, err
}

func (e *entry) curve(ctx context.Context, point []float64, effort effort, workers int) (curveJSON, error) {
	spec, err := e.specAt(point)
	if err != nil {
		return curveJSON{}, err
	}
	answer := e.table.Lookup(point)
	j, err := newCurve(ctx, spec, &sim.Setting{Policy: sim.Policy(e.meta.Policy), LT: answer.LT, LE: answer.LE}, effort, workers)
	j.Digest, j.Point, j.Answer = e.table.Digest(), e.named(point), e.appendAnswer(nil, point, answer)
	return j, err
}

// newCurve simulates a spec's plant around a setting. If the effort tunes, nil stands for the best setting.
func newCurve(ctx context.Context, spec optimize.Spec, own *sim.Setting, effort effort, workers int) (curveJSON, error) {
	plant := spec.Plant
	run, err := newCurveRun(plant, spec.Options, effort)
	if err != nil {
		return curveJSON{}, err
	}
	run.options.Workers = workers
	j := curveJSON{
		Load: plant.Load(), Deadline: plant.ShortestDeadline(), MaxMiss: boundOf(spec.Options), CapacityAlong: capacityChoices(spec),
		Run: runJSON{
			Effort: effort.name, Reps: run.options.Reps, Horizon: run.window.Horizon, Warmup: run.window.Warmup,
			Seed: run.options.Seed, Capped: run.capped,
		},
	}
	if plant.Recording != nil {
		j.Run.Stretches, j.Run.TooShort = run.plant.Stretches(), search.TooLittle(plant)
	}
	j.addPoint(spec)
	results, err := j.addPolicies(ctx, run, effort)
	if err != nil {
		return j, err
	}
	if own == nil {
		own = &results[slices.Index(sim.Policies(), spec.Options.Policy)].Setting
	}
	setting, err := j.addCurve(ctx, run, *own)
	if err == nil && effort.tunes {
		err = j.addStresses(ctx, run, setting, results, spec.Stated)
	}
	j.addProof(plant)
	j.Units = map[string]view.DisplayUnit{
		"lt": view.CommonUnit(param.Time, j.Deadline), "le": view.CommonUnit(param.Time, setting.LE),
		"horizon": view.CommonUnit(param.Time, run.window.Horizon),
	}
	return j, err
}

// boundOf returns max_miss as a spec writes it: nil for no bound, and 0 for a proof.
func boundOf(o optimize.Options) *float64 {
	if !o.Bounded() {
		return nil
	}
	return &o.MaxMiss
}

func (j *curveJSON) addPoint(spec optimize.Spec) {
	var parts []string
	j.Point = map[string]float64{}
	for _, v := range spec.Plant.Values() {
		if axis, varies := spec.Axis(v.Name); varies {
			j.Point[v.Name], parts = v.Value, append(parts, v.Name+" "+axis.Def().Readable(v.Value))
		}
	}
	j.Where = strings.Join(parts, ", ")
}

// addPolicies returns results only if the effort tunes.
func (j *curveJSON) addPolicies(ctx context.Context, run curveRun, effort effort) ([]search.Result, error) {
	if effort.tunes {
		results, err := optimize.Compare(ctx, run.plant, run.options)
		for _, result := range results {
			j.Policies = append(j.Policies, newResultJSON(result))
		}
		return results, err
	}
	var settings []sim.Setting
	for _, policy := range slices.DeleteFunc(sim.Policies(), sim.Policy.Tuned) {
		settings = append(settings, sim.Setting{Policy: policy})
	}
	estimates, err := sim.Sweep(ctx, run.plant, settings, run.options.Sim())
	for i, estimate := range estimates {
		j.Policies = append(j.Policies, newEstimateWithGroups(settings[i], estimate))
	}
	return nil, err
}

// addCurve returns the setting as it was run: with an l_t within the plant's deadline.
func (j *curveJSON) addCurve(ctx context.Context, run curveRun, answer sim.Setting) (sim.Setting, error) {
	curve, err := run.curveThrough(ctx, answer)
	if err != nil {
		return answer, err
	}
	for i, estimate := range curve.Estimates {
		j.Curve = append(j.Curve, newEstimateJSON(curve.Settings[i], estimate))
	}
	own := curve.Settings[curve.Own]
	j.AtAnswer = newEstimateWithGroups(own, curve.Estimates[curve.Own])
	if !run.waitsLong {
		j.Cliff = curve.Cliff(run.options)
	}
	if !run.plant.Interrupts() {
		return own, nil
	}
	result, err := sim.Simulate(ctx, run.plant.Uninterrupted(), own, run.options.Sim())
	j.Uninterrupted = new(newEstimateWithGroups(own, result.Estimate))
	return own, err
}

// addStresses judges a setting, and tries it on harder plants. If it is among the
// results, it takes its numbers from there, so that two rows of one setting agree.
func (j *curveJSON) addStresses(ctx context.Context, run curveRun, own sim.Setting, results []search.Result, stated []string) (err error) {
	result := results[slices.Index(sim.Policies(), own.Policy)]
	if result.Setting != own {
		if result, err = search.Evaluate(ctx, run.plant, own, run.options); err != nil {
			return err
		}
	}
	stresses, err := result.Stress(ctx, run.plant, run.options, stated...)
	j.AtAnswer, j.HeadroomText, j.Stress = newResultJSON(result), stresses.DescribeHeadroom(), []stressJSON{}
	if !math.IsNaN(stresses.Headroom) {
		j.Headroom = &stresses.Headroom
	}
	for _, c := range stresses.Cases {
		j.Stress = append(j.Stress, stressJSON{c.Name, c.Description, c.V, c.Miss.Value, c.Proved, c.Breaks, c.Mend})
	}
	return err
}

// addProof goes by the whole plant, since the start of a recording proves nothing of the rest.
func (j *curveJSON) addProof(plant sim.Plant) {
	var largest float64
	test, err := proof.New(plant)
	if err == nil {
		largest, err = test.Largest()
	}
	if err != nil {
		j.WhyUnproved = err.Error()
	} else {
		j.ProvedLT = &largest
	}
	if err == nil && j.Cliff != nil && j.Cliff.Cause != search.UtilityFalls {
		j.Cliff.LT = max(j.Cliff.LT, largest) // the curve's steps are coarser than the proof
	}
	for _, estimates := range [][]estimateJSON{j.Policies, j.Curve} {
		for i := range estimates {
			estimates[i].Proved = test != nil && test.Holds(estimates[i].setting)
		}
	}
	j.AtAnswer.Proved = test != nil && test.Holds(j.AtAnswer.setting)
}
