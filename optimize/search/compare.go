package search

import (
	"context"

	"github.com/ltune/ltune/sim"
)

// Compare returns a result for each of sim.Policies, in that order and on the same
// traffic. The tuned policies are tuned; Options.Policy is not used.
func Compare(ctx context.Context, plant sim.Plant, o Options) ([]Result, error) {
	var results []Result
	for _, o.Policy = range sim.Policies() {
		result, err := bestOf(ctx, plant, o)
		if err != nil {
			return nil, err
		}
		results = append(results, result)
	}
	return results, nil
}

func bestOf(ctx context.Context, plant sim.Plant, o Options) (Result, error) {
	if o.Policy.Tuned() {
		return Tune(ctx, plant, o)
	}
	setting := sim.Setting{Policy: o.Policy}
	r, err := sim.Simulate(ctx, plant, setting, o.Sim())
	return Result{Setting: setting, Estimate: r.Estimate, Window: r.Window, Load: r.Load, Status: r.Status, Runs: r.Reps, Settled: true}, err
}
