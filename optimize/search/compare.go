package search

import (
	"context"
	"slices"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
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

// Uninterrupted returns, for each tuned policy among the results, what its setting delivers on a
// server that finishes every packet that it starts. It is nil if the plant's own server cannot interrupt.
func Uninterrupted(ctx context.Context, plant sim.Plant, results []Result, o Options) (map[sim.Policy]sim.Estimate, error) {
	if !plant.Interrupts() {
		return nil, nil
	}
	estimates := map[sim.Policy]sim.Estimate{}
	for _, r := range results {
		if r.Setting.Policy.Tuned() {
			whole, err := sim.Simulate(ctx, plant.Uninterrupted(), r.Setting, o.Sim())
			if err != nil {
				return nil, err
			}
			estimates[r.Setting.Policy] = whole.Estimate
		}
	}
	return estimates, nil
}

func bestOf(ctx context.Context, plant sim.Plant, o Options) (Result, error) {
	if o.Policy.Tuned() {
		return Tune(ctx, plant, o)
	}
	return Evaluate(ctx, plant, sim.Setting{Policy: o.Policy}, o)
}

// Evaluate scores a given setting, and judges it against Options.MaxMiss. For that it
// takes as many more replications as the verdict needs, which only the shares of misses use.
func Evaluate(ctx context.Context, plant sim.Plant, setting sim.Setting, o Options) (Result, error) {
	o.Policy = sim.Threshold // the setting has its own
	o, err := o.WithDefaults()
	if err != nil {
		return Result{}, err
	}
	s, err := newScoring(ctx, plant, setting, o)
	if err != nil {
		return Result{}, err
	}
	result := newResult(s.simulator, setting, s.tallies)
	if o.MaxMiss > 0 {
		all, err := s.until(ctx, o.MaxMiss, func(e sim.Estimate) bool { return decided(e.Miss, o.MaxMiss) })
		if err != nil {
			return Result{}, err
		}
		result.Miss, result.Groups = all.Miss, all.Groups
		result.setVerdict(judge(all.Miss, o.MaxMiss))
	}
	result.Runs, result.Settled = len(s.tallies), true
	return result, nil
}

// scoring is one setting on the replications that sim.Simulate uses.
type scoring struct {
	simulator *sim.Simulator
	setting   sim.Setting
	precision float64
	tallies   []sim.Tally
}

func newScoring(ctx context.Context, plant sim.Plant, setting sim.Setting, o Options) (*scoring, error) {
	simulator, err := sim.New(plant, o.Sim())
	if err != nil {
		return nil, err
	}
	s := &scoring{simulator: simulator, setting: setting, precision: o.Precision}
	return s, s.add(ctx, o.Reps)
}

func (s *scoring) add(ctx context.Context, reps int) error {
	tallies, err := s.simulator.Replicate(ctx, []sim.Setting{s.setting}, ScoringReps+int64(len(s.tallies)), reps)
	if err == nil {
		s.tallies = append(s.tallies, tallies[0]...)
	}
	return err
}

// until doubles the replications until the estimate will do, within the budget for a share as small as bound.
// A recording has no more to give.
func (s *scoring) until(ctx context.Context, bound float64, willDo func(sim.Estimate) bool) (sim.Estimate, error) {
	most := MostRepsForBound(s.simulator, bound, s.precision)
	for {
		e, reps := s.simulator.Estimate(s.tallies), len(s.tallies)
		if willDo(e) || reps >= most || s.simulator.Plant().Recording != nil {
			return e, nil
		}
		if err := s.add(ctx, min(reps, most-reps)); err != nil {
			return e, err
		}
	}
}

// AsGood returns the policies with nothing to tune that do as well as the tuned Threshold, among the
// results of Compare: their V is within Negligible of it, they keep the bound, and they miss hardly more.
func AsGood(results []Result) (simple []sim.Policy) {
	tuned := results[slices.Index(sim.Policies(), sim.Threshold)]
	for _, r := range results {
		if !r.Setting.Policy.Tuned() && tuned.Status <= param.Overloaded && r.Verdict == Kept &&
			r.V >= tuned.V-Negligible && r.Miss.Value <= tuned.Miss.Value+Negligible {
			simple = append(simple, r.Setting.Policy)
		}
	}
	return simple
}

// notableLead is the gain in V from which another tuned policy is worth pointing out.
const notableLead = 0.02

// Lead returns how much more V a policy gives than the tuned Threshold, among the results of Compare.
// It is 0 unless that is worth a change of policy.
func Lead(results []Result, policy sim.Policy) float64 {
	of := func(p sim.Policy) Result { return results[slices.Index(sim.Policies(), p)] }
	if lead := of(policy).V - of(sim.Threshold).V; lead >= notableLead {
		return lead
	}
	return 0
}
