// Package replay runs a traffic log under each policy and under the adaptive
// scheduler, beside what the plant that was fitted to the log predicts.
package replay

import (
	"cmp"
	"context"
	"math"
	"slices"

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

// Policies returns a row for each of sim.Policies. It tunes on the fit's Model, for which the log is the test,
// and within maxMiss unless that is 0.
func Policies(ctx context.Context, fit *traffic.Fit, maxMiss float64, run traffic.ReplayOptions) ([]Row, error) {
	// However short the horizon, a replication lasts as long as its packets keep their worth.
	const hopelessLoad, manyAlive = 100, 25_000
	if p := fit.Plant; p.Load() > hopelessLoad && max(p.ShortestDeadline(), p.EDInflection)*(p.Rate(sim.PU)+p.Rate(sim.ED)) > manyAlive {
		return nil, param.Invalidf("%s: the traffic is %.0f times what the server can do, and too dense to tune for; check %s and %s",
			fit.Log.Name, p.Load(), param.Field("time_unit"), param.ServiceRate.Field())
	}
	rows := make([]Row, len(sim.Policies()))
	for i, policy := range sim.Policies() {
		if rows[i].Setting.Policy = policy; policy.Tuned() {
			tuned, err := search.Tune(ctx, fit.Model(), tuning(fit, policy, maxMiss, run))
			if err != nil {
				return nil, err
			}
			rows[i].Setting = tuned.Setting
			rows[i].Setting.LT = min(tuned.Setting.LT, fit.Plant.ShortestDeadline()) // a recording may have other groups
		}
	}
	for i := range rows {
		row := &rows[i]
		var err error
		if row.Log, err = fit.Replay(ctx, row.Setting, run.Part(i, len(rows))); err != nil {
			return nil, err
		}
		if row.Model, err = fit.Predict(ctx, row.Setting, run); err != nil {
			return nil, err
		}
	}
	return rows, nil
}

func tuning(fit *traffic.Fit, policy sim.Policy, maxMiss float64, run traffic.ReplayOptions) search.Options {
	return search.Options{Policy: policy, MaxMiss: maxMiss, Seed: run.Seed, Workers: run.Workers, Horizon: traffic.Horizon(fit.Model())}
}

// TuningCost estimates the packets that Policies simulates before its first replay, and so before it reports progress.
func TuningCost(fit *traffic.Fit, maxMiss float64) float64 {
	const tunings = 4 // defer takes three
	return tunings * search.Cost(fit.Model(), tuning(fit, sim.Threshold, maxMiss, traffic.ReplayOptions{}))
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
