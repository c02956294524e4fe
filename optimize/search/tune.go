package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/internal/decimal"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// ModelVersion changes whenever the same spec would give other nodes, so that a build never mixes old with new.
const ModelVersion = 3

// Each use of the simulator has its own range of replications, so none sees traffic that another has fitted itself to.
const (
	ScoringReps int64 = iota << 56 // those of sim.Simulate, which therefore reproduces a reported V
	SearchReps
	RefinementReps
	VerificationReps
)

// Options says how a point is tuned.
type Options struct {
	Policy  sim.Policy // one of sim.TunedPolicies; empty means Threshold
	Seed    uint64     // used as given
	Workers int        // 0 means all cores; never changes a result
	Reps    int        // replications that score the winner; 0 means 32
	// Precision is the loss of V that the search may leave; 0 means 0.0005.
	Precision float64
	// MaxMiss bounds the share of updates missed, in every group and with 95% confidence; 0 means no bound.
	MaxMiss float64
	// Proved allows only the settings that provably miss nothing. It is how Go says max_miss: 0, and excludes MaxMiss.
	Proved bool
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
		return o, param.Invalidf("%s: %s has nothing to tune; use one of %v", param.Field("policy"), o.Policy, sim.TunedPolicies())
	}
	if err := param.MaxMiss.Check(o.MaxMiss); err != nil && o.MaxMiss != 0 {
		return o, err
	}
	if o.Proved && o.MaxMiss != 0 {
		return o, param.Invalidf("%s: a proof allows no miss, and the bound allows %s; ask for one of the two",
			param.MaxMiss.Field(), lut.Percent(o.MaxMiss))
	}
	return o, param.Precision.Check(o.Precision)
}

// Bounded reports whether misses are bounded, by MaxMiss or by a proof.
func (o Options) Bounded() bool { return o.Proved || o.MaxMiss > 0 }

// WithMaxMiss sets the bound as a user writes it, where 0 asks for a proof.
func (o Options) WithMaxMiss(share float64) Options {
	o.MaxMiss, o.Proved = share, share == 0
	return o
}

// Result is a tuned setting. Its estimate comes from replications that the search
// did not see, so it is not biased upward by having been chosen. On a recording, each stretch
// is scored under the setting that the others choose.
type Result struct {
	Setting sim.Setting // the best that was found
	sim.Estimate
	Window sim.Window   // of each replication
	Load   float64      // offered: the work that arrives in a unit of time
	Status param.Status // the gravest that applies
	Runs   int          // replications simulated, over all candidates
	// Settled is false if noise kept the search from reaching the precision within its budget.
	Settled bool
	// Verdict says whether the setting keeps Options.MaxMiss. If not, Status is Unmet, and a tuned setting is the one that misses least.
	Verdict Verdict
	// AnyThreshold says that every l_t is within Negligible of the best, and keeps the bound: there is nothing to tune.
	AnyThreshold bool
	// Proved says that the setting can miss nothing, whatever the events do and however random phases fall.
	Proved bool
	// Proof is what can be proved of the policy on this plant, under any bound.
	Proof Proof
}

// Proof is the range of l_t that provably misses nothing, and what staying within it costs.
type Proof struct {
	Exists bool    // false if no setting can be proved; the other fields are then 0
	LT     float64 // the largest l_t that is proved; every smaller one is too
	// V is that of the result's setting, with its l_t lowered to LT if it is higher. Cost is how much V that loses.
	V, Cost float64
}

// Negligible is a difference in V that is no reason to choose one setting over another.
const Negligible = 0.001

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

// Tune searches all settings of the policy for the one with the highest V, within the bound on misses if there is one.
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
	var rivals []sim.Setting
	if withGain {
		rivals = []sim.Setting{{Policy: sim.Threshold}}
	}
	found, scored, err := findAndScore(ctx, simulator, rivals, o)
	if err != nil {
		return Result{}, Gain{}, err
	}
	tallies := scored[0]
	result := newResult(simulator, found.Setting, tallies)
	result.Runs, result.Settled = found.Runs+len(scored)*o.Reps, found.Settled
	result.AnyThreshold = !result.Unmeasured && result.V >= param.MinFeasibleV && found.KeptUpTo == plant.ShortestDeadline() && slices.Max(found.profiles[0].losses) <= Negligible
	// A share as small as the bound needs as many replications to be shown as it needed to be confirmed.
	if more := found.MissReps - o.Reps; more > 0 {
		further, err := simulator.Replicate(ctx, []sim.Setting{found.Setting}, ScoringReps+int64(o.Reps), more)
		if err != nil {
			return Result{}, Gain{}, err
		}
		all := simulator.Estimate(slices.Concat(tallies, further[0]))
		result.Miss, result.Groups, result.Runs = all.Miss, all.Groups, result.Runs+more
	}
	result.setVerdict(found.Verdict)
	var gain Gain
	if withGain {
		gain.V, gain.Stderr = simulator.Difference(tallies, scored[1])
	}
	return result, gain, nil
}

// findAndScore returns the best setting, and its tallies and then its rivals', on traffic that had no part in choosing it.
func findAndScore(ctx context.Context, simulator *sim.Simulator, rivals []sim.Setting, o Options) (Found, [][]sim.Tally, error) {
	start := preferredSetting(simulator.Plant(), o.Policy)
	if simulator.Plant().Recording != nil {
		s, err := sweepRecording(ctx, simulator, SearchReps, start, o)
		if err != nil {
			return Found{}, nil, err
		}
		tallies, err := s.heldOut(ctx, simulator)
		if err != nil {
			return Found{}, nil, err
		}
		others, err := simulator.Replicate(ctx, rivals, ScoringReps, o.Reps)
		return s.found(start), append([][]sim.Tally{tallies}, others...), err
	}
	found, err := Run(ctx, simulator, SearchReps, start, o)
	if err != nil {
		return Found{}, nil, err
	}
	tallies, err := simulator.Replicate(ctx, append([]sim.Setting{found.Setting}, rivals...), ScoringReps, o.Reps)
	return found, tallies, err
}

func newResult(simulator *sim.Simulator, setting sim.Setting, tallies []sim.Tally) Result {
	plant := simulator.Plant()
	r := Result{Setting: setting, Estimate: simulator.Estimate(tallies), Window: simulator.Window(), Load: plant.Load(), Status: plant.Status()}
	if r.Unmeasured {
		r.Status = param.Unmeasured
	} else if r.V < param.MinFeasibleV && setting.Policy.Tuned() {
		r.Status = param.Infeasible
	}
	return r
}

func (r *Result) setVerdict(v Verdict) {
	if r.Verdict = v; v != Kept && !r.Unmeasured {
		r.Status = param.Unmet
	}
}

// Cost estimates the packets that Tune simulates. It is 0 for invalid input.
// Shards are dealt by it, so it has the same bits on every CPU.
func Cost(plant sim.Plant, o Options) float64 {
	window, err := plant.Window(o.Sim())
	if err != nil {
		return 0
	}
	const (
		typicalRuns   = 100
		saturatedRuns = 150 // more near a load of 1, where V is noisiest
		saturation    = 5   // the reciprocal of the distance from a load of 1 at which that begins
		setUp         = 500 // of a run, in packets
	)
	packets := setUp + float64(window.RunPackets())
	if plant.Recording != nil {
		return 3 * sim.Lanes * packets * float64(sim.UsefulReps(plant, window, recordedReps(window)))
	}
	nearness := max(0, 1-float64(saturation*math.Abs(plant.Load()-1)))
	runs := typicalRuns + float64(saturatedRuns*nearness) + float64(cmp.Or(o.Reps, int(param.Reps.Default)))
	if o.MaxMiss > 0 {
		runs += min(enoughMisses/o.MaxMiss, mostPacketsForBound) / packets
	}
	return runs * packets
}
