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

// Evaluate scores a given setting, and judges it against the options' bound. For that it takes as many more
// replications as the verdict needs, which only the shares of misses use. It leaves Result.Proof empty.
func Evaluate(ctx context.Context, plant sim.Plant, setting sim.Setting, o Options) (Result, error) {
	o.Policy = sim.Threshold // the setting has its own
	o, err := o.WithDefaults()
	if err != nil {
		return Result{}, err
	}
	simulator, known, err := prepare(plant, o)
	if err != nil {
		return Result{}, err
	}
	s := &series{simulator: known.sparing(simulator, setting), setting: setting, firstRep: ScoringReps}
	if err := s.raise(ctx, o.Reps); err != nil {
		return Result{}, err
	}
	result := newResult(s)
	result.Proved, result.Settled = known.holds(setting), true
	if o.MaxMiss > 0 && !result.Proved {
		scored := s.tallies
		if err := s.confirm(ctx, o); err != nil {
			return Result{}, err
		}
		result.adoptMisses(s, scored)
	}
	result.setVerdict(known.verdict(setting, s.miss(), o))
	result.Runs = len(s.tallies)
	return result, nil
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
// It is 0 unless that is worth a change of policy, which it never is at the price of the bound.
func Lead(results []Result, policy sim.Policy) float64 {
	of := func(p sim.Policy) Result { return results[slices.Index(sim.Policies(), p)] }
	own, threshold := of(policy), of(sim.Threshold)
	if lead := own.V - threshold.V; lead >= notableLead && (own.Verdict == Kept || threshold.Verdict != Kept) {
		return lead
	}
	return 0
}
