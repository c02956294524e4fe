package traffic

import (
	"context"
	"math"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// Verdict says whether the fitted plant explains a replay.
type Verdict string

// The verdicts.
const (
	Fits    Verdict = "fits"
	Unclear Verdict = "unclear" // the log is so short that chance could explain a notable gap, or hide one
	Differs Verdict = "differs"
)

// Judge compares a replay with its prediction. The tolerance is three standard
// deviations of the V that a log of the fitted plant would give, and at least 0.01.
// A model with another load than the log's never fits, however alike their V.
func Judge(replayed, predicted Outcome) (verdict Verdict, tolerance float64) {
	const least, notable, vague = 0.01, 0.03, 0.1
	// The model's runs differ in arrivals and in service times. The replays average the latter away.
	variance := predicted.VStderr * predicted.VStderr * float64(predicted.Reps)
	if predicted.ofRecording {
		variance = 2 * predicted.VStderr * predicted.VStderr // the log scatters as the recording does
	} else if replayed.Reps > 1 {
		averagedAway := replayed.VStderr * replayed.VStderr * float64(replayed.Reps-1)
		variance = max(variance-averagedAway, variance/4) // the difference of two estimates is rough
	}
	tolerance = max(least, 3*math.Sqrt(variance))
	switch gap := math.Abs(replayed.V - predicted.V); {
	case gap > tolerance || LoadsDiffer(replayed.Load, predicted.Load):
		return Differs, tolerance
	case gap > notable || tolerance > vague:
		return Unclear, tolerance
	}
	return Fits, tolerance
}

// Predict simulates the Model: a fitted plant in runs that are no longer than the log, and a recording whole.
func (f *Fit) Predict(ctx context.Context, setting sim.Setting, o ReplayOptions) (Outcome, error) {
	const enoughPackets, fewestReps, mostReps = 1e6, 32, 1000
	model, run := f.Model(), sim.Options{Seed: o.Seed, Workers: o.Workers, Latency: true}
	if model.Recording == nil {
		window, err := model.Window(sim.Options{Horizon: Horizon(model), EveryGap: true})
		if err != nil {
			return Outcome{}, err
		}
		run.EveryGap = true // so that the runs scatter as logs would
		run.Horizon = max(min(window.Horizon, f.Log.Duration), param.Horizon.Min)
		run.Reps = int(min(max(enoughPackets/(packetRate(model)*run.Horizon), fewestReps), mostReps))
	}
	r, err := sim.Simulate(ctx, model, setting, run)
	if err != nil {
		return Outcome{}, err
	}
	out := f.average([]sim.Result{r})
	out.VStderr, out.Reps, out.Miss, out.Late = r.VStderr, r.Reps, r.Miss, r.Late
	out.groups, out.lateGroups = collectShares(r.Groups.All()), collectShares(r.LateGroups.All())
	out.ofRecording = model.Recording != nil
	return out, nil
}
