package search

import (
	"cmp"
	"context"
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

	scouting    bool // a verdict of Kept may rest on a lenient simulator, and must be confirmed later
	incidentalV bool // V decides nothing, so a steep edge is worth no more effort than any other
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

// Result is a tuned setting. Its V comes from replications that the search did not see, so it is not biased upward by
// having been chosen. Its misses come from those that confirmed the bound, if they are more.
// On a recording the estimate is that of the setting on all of it, and Unseen says what the choice may have flattered.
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
	Proof  Proof
	Unseen Unseen

	steep bool // it is not Settled because of the edge of the bound
}

// Unseen is what tuning on a recording is worth on traffic that it has not seen: each stretch
// is scored under the setting that the other stretches choose.
type Unseen struct {
	Measured bool // only TuneWithGain measures it, and only on a recording
	V, Miss  float64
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
	simulator, known, err := prepare(plant, o)
	if err != nil {
		return Result{}, Gain{}, err
	}
	found, unseen, err := find(ctx, simulator, known, o, withGain)
	if err != nil {
		return Result{}, Gain{}, err
	}
	// The winner and what it is held against run together, on traffic that had no part in choosing it.
	settings, proved, plain := []sim.Setting{found.Setting}, known.lowered(found.Setting), sim.Setting{Policy: sim.Threshold}
	if known.why == nil && proved != found.Setting {
		settings = append(settings, proved)
	}
	if withGain && !slices.Contains(settings, plain) {
		settings = append(settings, plain)
	}
	scored, err := simulator.Replicate(ctx, settings, ScoringReps, o.Reps)
	if err != nil {
		return Result{}, Gain{}, err
	}
	result := newResult(&series{simulator: known.sparing(simulator, found.Setting), setting: found.Setting, tallies: scored[0]})
	result.Runs, result.Settled, result.Unseen = found.Runs+len(scored)*o.Reps, found.Settled, unseen
	result.steep = found.steep
	result.AnyThreshold = !result.Unmeasured && result.V >= param.MinFeasibleV &&
		found.KeptUpTo == plant.ShortestDeadline() && slices.Max(found.profiles[0].losses) <= Negligible
	result.adoptMisses(found.confirming, scored[0])
	if result.Proved = known.holds(found.Setting); o.Proved {
		found.Verdict = known.verdict(found.Setting, result.Miss, o)
	}
	result.setVerdict(found.Verdict)
	if known.why == nil {
		v := simulator.V(scored[slices.Index(settings, proved)])
		result.Proof = Proof{Exists: true, LT: known.largest, V: v, Cost: max(result.V-v, 0)}
	}
	var gain Gain
	if withGain {
		gain.V, gain.Stderr = simulator.Difference(scored[0], scored[slices.Index(settings, plain)])
	}
	return result, gain, nil
}

// prepare checks a plant, for options that have their defaults.
func prepare(plant sim.Plant, o Options) (*sim.Simulator, prover, error) {
	simulator, err := sim.New(plant, o.Sim())
	if err != nil {
		return nil, prover{}, err
	}
	known, err := newProver(plant, o)
	return simulator, known, err
}

func find(ctx context.Context, simulator *sim.Simulator, known prover, o Options, withUnseen bool) (Found, Unseen, error) {
	start := preferredSetting(simulator.Plant(), o.Policy)
	if simulator.Plant().Recording == nil {
		found, err := runRace(ctx, simulator, known, SearchReps, start, o)
		return found, Unseen{}, err
	}
	s, err := sweepRecording(ctx, simulator, known, SearchReps, start, o)
	if err != nil {
		return Found{}, Unseen{}, err
	}
	var unseen Unseen
	if withUnseen {
		unseen, err = s.heldOut(ctx, simulator)
	}
	return s.found(start), unseen, err
}

func newResult(s *series) Result {
	plant := s.simulator.Plant()
	r := Result{
		Setting: s.setting, Estimate: s.simulator.Estimate(s.tallies),
		Window: s.simulator.Window(), Load: plant.Load(), Status: plant.Status(),
	}
	if r.Unmeasured {
		r.Status = param.Unmeasured
	} else if r.V < param.MinFeasibleV && s.setting.Policy.Tuned() {
		r.Status = param.Infeasible
	}
	return r
}

// adoptMisses takes the shares of misses from the replications that confirmed the bound, if they tell more than the
// scored ones. A share as small as the bound needs as many to be shown as it needed to be confirmed.
func (r *Result) adoptMisses(confirming *series, scored []sim.Tally) {
	if confirming == nil {
		return
	}
	e := confirming.simulator.Estimate(confirming.tallies)
	if e.Packets <= r.Packets {
		if e.Reps <= r.Reps {
			return
		}
		// Short replications have drawn more phases, and the scored ones have seen more packets.
		e = confirming.simulator.Estimate(slices.Concat(confirming.tallies, scored))
	}
	r.Miss, r.Groups = e.Miss, e.Groups
}

func (r *Result) setVerdict(v Verdict) {
	if r.Verdict = v; v != Kept && !r.Unmeasured {
		r.Status = param.Unmet
	}
}
