// Package replay runs a traffic log under each policy and under the adaptive
// scheduler, beside what the plant that was fitted to the log predicts.
package replay

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic"
)

// Row is one setting, on the log and in the fitted model.
type Row struct {
	Setting    sim.Setting
	Log, Model traffic.Outcome
}

// Judge says whether the model explains the log under this setting, and what gap in V chance allows.
func (r Row) Judge() (verdict traffic.Verdict, tolerance float64) {
	return traffic.Judge(r.Log, r.Model)
}

// Goal says what the policies are tuned for. The zero value is the best V.
type Goal struct {
	maxMiss float64
	proved  *sim.Plant
}

// NewGoal returns the goal of a spec or a table: no more misses than maxMiss unless that is 0, or a proof.
// A proof is made for their own plant, with the given values, since a model that is fitted to means proves nothing.
func NewGoal(plant sim.Plant, given []param.Value, maxMiss float64, proved bool) (Goal, error) {
	if !proved {
		return Goal{maxMiss: maxMiss}, nil
	}
	plant, err := plant.With(given...)
	return Goal{proved: &plant}, err
}

// Mappings returns the streams of a spec or a table as traffic.FitOptions takes them.
func Mappings(streams []lut.Stream) []traffic.Mapping {
	mappings := make([]traffic.Mapping, len(streams))
	for i, s := range streams {
		mappings[i] = traffic.Mapping(s)
	}
	return mappings
}

// Policies is Goal.Policies, within maxMiss unless that is 0.
func Policies(ctx context.Context, fit *traffic.Fit, maxMiss float64, run traffic.ReplayOptions) ([]Row, error) {
	return Goal{maxMiss: maxMiss}.Policies(ctx, fit, run)
}

// Policies returns a row for each of sim.Policies. It tunes on the fit's Model, for which the log is the test.
func (g Goal) Policies(ctx context.Context, fit *traffic.Fit, run traffic.ReplayOptions) ([]Row, error) {
	if err := cmp.Or(fit.CheckReplay(), checkDensity(fit)); err != nil {
		return nil, err
	}
	// Policies run side by side, since a replay and much of a search use one core.
	policies := sim.Policies()
	rows, failures := make([]Row, len(policies)), make([]error, len(policies))
	progress := sumOfParts(len(policies), run.Progress)
	var group errgroup.Group
	group.SetLimit(cmp.Or(run.Workers, runtime.GOMAXPROCS(0)))
	for i, policy := range slices.Backward(policies) { // the tuned ones are last, and take longest
		group.Go(func() error {
			own := run
			own.Progress = func(share float64) { progress(i, share) }
			rows[i], failures[i] = g.row(ctx, fit, policy, own)
			return failures[i]
		})
	}
	if group.Wait() != nil {
		return nil, cmp.Or(failures...) // the same one for any number of workers
	}
	return rows, nil
}

// sumOfParts returns a function that reports the mean of n shares of work, which any goroutine may raise.
func sumOfParts(n int, report func(share float64)) func(part int, share float64) {
	var mutex sync.Mutex
	shares := make([]float64, n)
	return func(part int, share float64) {
		mutex.Lock()
		defer mutex.Unlock()
		if shares[part] = share; report != nil {
			report(stat.Mean(shares, nil))
		}
	}
}

func (g Goal) row(ctx context.Context, fit *traffic.Fit, policy sim.Policy, run traffic.ReplayOptions) (row Row, err error) {
	if row.Setting.Policy = policy; policy.Tuned() {
		plant, options := g.tuning(fit, policy, run)
		tuned, err := search.Tune(ctx, plant, options)
		if err != nil {
			return row, err
		}
		row.Setting = tuned.Setting
		// A recording, or a plant that is proved, may have other groups.
		row.Setting.LT = min(tuned.Setting.LT, fit.Plant.ShortestDeadline(), fit.Model().ShortestDeadline())
	}
	if row.Log, err = fit.Replay(ctx, row.Setting, run); err != nil {
		return row, err
	}
	row.Model, err = fit.Predict(ctx, row.Setting, run)
	run.Progress(1)
	return row, err
}

// checkDensity refuses what would take very long: however short the horizon, a replication lasts as long as its packets keep their worth.
func checkDensity(fit *traffic.Fit) error {
	const hopelessLoad, manyAlive = 100, 25_000
	if p := fit.Plant; p.Load() > hopelessLoad && max(p.ShortestDeadline(), p.EDInflection)*(p.Rate(sim.PU)+p.Rate(sim.ED)) > manyAlive {
		return param.Invalidf("%s: the traffic is %.0f times what the server can do, and too dense to tune for; check %s and %s",
			fit.Log.Name, p.Load(), param.Field("time_unit"), param.ServiceRate.Field())
	}
	return nil
}

func (g Goal) tuning(fit *traffic.Fit, policy sim.Policy, run traffic.ReplayOptions) (sim.Plant, search.Options) {
	plant := fit.Model()
	if g.proved != nil {
		plant = *g.proved
	}
	return plant, search.Options{
		Policy: policy, MaxMiss: g.maxMiss, Proved: g.proved != nil, Seed: run.Seed, Workers: run.Workers, Horizon: traffic.Horizon(plant),
	}
}

// TuningCost is Goal.Cost, within maxMiss unless that is 0.
func TuningCost(fit *traffic.Fit, maxMiss float64) float64 { return Goal{maxMiss: maxMiss}.Cost(fit) }

// Cost estimates the packets that Policies simulates for tuning.
func (g Goal) Cost(fit *traffic.Fit) float64 {
	const tunings = 5 // defer takes three
	return tunings * search.Cost(g.tuning(fit, sim.Threshold, traffic.ReplayOptions{}))
}

// Worst returns the row with the worst verdict, and among those the largest gap.
func Worst(rows []Row) Row {
	rank := func(r Row) int {
		verdict, _ := r.Judge()
		return slices.Index([]traffic.Verdict{traffic.Fits, traffic.Unclear, traffic.Differs}, verdict)
	}
	return slices.MaxFunc(rows, func(a, b Row) int {
		return cmp.Or(rank(a)-rank(b), cmp.Compare(math.Abs(a.Log.V-a.Model.V), math.Abs(b.Log.V-b.Model.V)))
	})
}
