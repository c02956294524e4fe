package search

import (
	"cmp"
	"context"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/internal/decimal"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// ModelVersion changes whenever the same spec would give other nodes, so that a build never mixes old with new.
const ModelVersion = 2

// Each use of the simulator has its own range of replications, so none sees traffic that another has fitted itself to.
const (
	ScoringReps int64 = iota << 56 // those of sim.Simulate, which therefore reproduces a reported V
	SearchReps
	RefinementReps
	VerificationReps
)

// Options says how a point is tuned.
type Options struct {
	Policy  sim.Policy // sim.Threshold or sim.Defer; empty means Threshold
	Seed    uint64     // used as given
	Workers int        // 0 means all cores; never changes a result
	Reps    int        // replications that score the winner; 0 means 32
	// Precision is the loss of V that the search may leave; 0 means 0.0005.
	Precision float64
	// MaxMiss bounds the share of updates missed, in every group and with 95% confidence; 0 means no bound.
	MaxMiss float64
	// Horizon and Warmup are the measured time of a replication and the time before it, in ms; 0 suits them to the plant.
	Horizon, Warmup float64
}

// Sim returns the simulator's part of the options.
func (o Options) Sim() sim.Options {
	return sim.Options{Seed: o.Seed, Reps: o.Reps, Workers: o.Workers, Horizon: o.Horizon, Warmup: o.Warmup}
}

// WithDefaults spells out what zero values stand for, and checks the policy and the precision.
func (o Options) WithDefaults() (Options, error) {
	o.Policy = cmp.Or(o.Policy, sim.Threshold)
	o.Reps = cmp.Or(o.Reps, int(param.Reps.Default))
	o.Precision = cmp.Or(o.Precision, param.Precision.Default)
	if !o.Policy.Tuned() {
		return o, param.Invalidf("%s: %s has nothing to tune; use %s or %s", param.Field("policy"), o.Policy, sim.Threshold, sim.Defer)
	}
	if err := param.MaxMiss.Check(o.MaxMiss); err != nil && o.MaxMiss != 0 {
		return o, err
	}
	return o, param.Precision.Check(o.Precision)
}

// Result is a tuned setting. Its estimate comes from replications that the search
// did not see, so it is not biased upward by having been chosen.
type Result struct {
	Setting sim.Setting // the best that was found
	sim.Estimate
	Window sim.Window   // of each replication
	Load   float64      // offered: the work that arrives in a unit of time
	Status param.Status // Infeasible if V is below param.MinFeasibleV, else the plant's
	Runs   int          // replications simulated, over all candidates
	// Settled is false if noise kept the search from reaching the precision within its budget.
	Settled bool
}

// Gain is how much more V a setting gives than l_t = 0 with nothing deferred.
type Gain struct{ V, Stderr float64 }

// Node returns the result as a table stores it.
func (r Result) Node() lut.Node {
	// Nine decimals are far below any standard error, and far above the last bit, which may vary by CPU.
	stored := func(v float64) float64 { return decimal.Round(v, 1e-9) }
	return lut.Node{
		LT: r.Setting.LT, LE: r.Setting.LE, V: stored(r.V), VStderr: stored(r.VStderr), UPU: stored(r.UPU), UED: stored(r.UED),
		Load: r.Load, Deferred: stored(r.Deferred), Status: r.Status,
		Miss: decimal.Round(r.Miss.Value, 1e-12), Late: stored(r.Late.Value),
	}
}

// Tune searches all settings of the policy for the one with the highest V.
// Errors from bad input match param.ErrInvalid.
func Tune(ctx context.Context, plant sim.Plant, o Options) (Result, error) {
	result, _, err := tune(ctx, plant, o, false)
	return result, err
}

// TuneWithGain is Tune, and measures the gain on the traffic that scores the winner.
func TuneWithGain(ctx context.Context, plant sim.Plant, o Options) (Result, Gain, error) {
	return tune(ctx, plant, o, true)
}

func tune(ctx context.Context, plant sim.Plant, o Options, withGain bool) (Result, Gain, error) {
	o, err := o.WithDefaults()
	if err != nil {
		return Result{}, Gain{}, err
	}
	simulator, err := sim.New(plant, o.Sim())
	if err != nil {
		return Result{}, Gain{}, err
	}
	found, err := Run(ctx, simulator, SearchReps, preferredSetting(plant, o.Policy), o.Precision)
	if err != nil {
		return Result{}, Gain{}, err
	}

	settings := []sim.Setting{found.Setting}
	if withGain {
		settings = append(settings, sim.Setting{Policy: sim.Threshold})
	}
	tallies, err := simulator.Replicate(ctx, settings, ScoringReps, o.Reps)
	if err != nil {
		return Result{}, Gain{}, err
	}
	result := Result{
		Setting: found.Setting, Estimate: simulator.Estimate(tallies[0]), Window: simulator.Window(),
		Load: plant.Load(), Status: plant.Status(), Runs: found.Runs + len(settings)*o.Reps, Settled: found.Settled,
	}
	if result.Unmeasured {
		result.Status = param.Unmeasured
	} else if result.V < param.MinFeasibleV {
		result.Status = param.Infeasible
	}
	var gain Gain
	if withGain {
		gain.V, gain.Stderr = simulator.Difference(tallies[0], tallies[1])
	}
	return result, gain, nil
}

// Cost estimates the time that Tune takes, in no particular unit. It is 0 for invalid input.
func Cost(plant sim.Plant, o Options) float64 {
	window, err := plant.Window(o.Sim())
	if err != nil {
		return 0
	}
	// Near saturation V is noisiest, and the search needs most replications.
	const typicalRuns, saturatedRuns, setUp = 100, 150, 500
	runs := typicalRuns + saturatedRuns*max(0, 1-5*max(plant.Load()-1, 1-plant.Load())) + float64(cmp.Or(o.Reps, int(param.Reps.Default)))
	return runs * (setUp + window.Packets*(1+window.Warmup/window.Horizon))
}
