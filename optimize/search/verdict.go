package search

import (
	"cmp"
	"context"
	"math"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// Verdict says whether a setting keeps a bound on missed updates.
type Verdict uint8

// The verdicts.
const (
	Kept        Verdict = iota // by proof or with 95% confidence; also where there is no bound
	Unconfirmed                // the share measured is within the bound, but that is neither sure nor proved
	Broken                     // the share measured is above the bound
)

func judge(miss sim.Share, bound float64) Verdict {
	switch {
	case miss.High <= bound:
		return Kept
	case miss.Value <= bound:
		return Unconfirmed
	}
	return Broken
}

// decided reports whether more replications would leave a share on the same side of a bound.
func decided(share sim.Share, bound float64) bool { return share.High <= bound || share.Low > bound }

const (
	// A setting at the bound may get the replications in which this many packets are
	// missed. With clusters of five, that fixes their share to within 7%.
	enoughMisses = 4000
	// It may also get this many times the replications that rule out unlucky phases.
	phaseMargin = 16
	// No setting gets more packets than this, which take a few seconds.
	mostPacketsForBound = 2e9
	// Nor more replications than these, for the memory that their tallies take.
	mostRepsForMisses, mostRepsForPhases = 1 << 16, 1 << 18
)

// MostRepsForBound is the budget of replications for one setting, where a share of the packets is to be held to a bound.
func MostRepsForBound(simulator *sim.Simulator, bound, precision float64) int {
	packets, exposure := max(simulator.Window().RunPackets(), 1), simulator.Exposure()
	forMisses := min(enoughMisses/(bound*cmp.Or(exposure.Updates, 1)), mostRepsForMisses)
	forPhases := min(phaseMargin*exposure.PhaseRisk/bound, mostRepsForPhases)
	return max(MostReps(precision), int(min(max(forMisses, forPhases), mostPacketsForBound/packets)))
}

// LongestHorizon is the longest horizon at which the budget holds the replications that rule out unlucky random
// phases, for a bound. It is 0 if none is short enough, and infinite if the plant needs few or none.
func LongestHorizon(p sim.Plant, w sim.Window, o Options) float64 {
	return longestHorizon(p.PhaseRisk(), w, o)
}

func longestHorizon(phaseRisk float64, w sim.Window, o Options) float64 {
	switch reps := phaseRisk / o.MaxMiss; {
	case o.MaxMiss == 0 || reps <= float64(MostReps(cmp.Or(o.Precision, param.Precision.Default))):
		return math.Inf(1)
	case reps > mostRepsForPhases:
		return 0
	default:
		return w.Horizon * mostPacketsForBound / (reps * w.RunPackets())
	}
}

// ForMisses returns the simulator on which a bound is best confirmed. Where that takes many draws of the random phases,
// its replications are only so long that those draws also hold the updates that the bound needs.
func ForMisses(simulator *sim.Simulator, bound float64) *sim.Simulator {
	exposure := simulator.Exposure()
	if exposure.PhaseRisk/bound <= sim.Lanes {
		return simulator
	}
	return simulator.Shortened(simulator.Window().Horizon * exposure.Flawless / exposure.PhaseRisk)
}

// drawsFor is the number of replications that even a setting without misses needs to keep the bound, in whole vectors.
func drawsFor(simulator *sim.Simulator, bound float64) int {
	exposure := simulator.Exposure()
	return sim.Lanes * int(math.Ceil(min(max(exposure.PhaseRisk, exposure.Flawless)/bound, mostRepsForPhases)/sim.Lanes))
}

// nextReps doubles a number of replications, but first stops at the draws that are needed anyway.
func nextReps(reps, draws int) int {
	if reps < draws {
		return min(2*reps, draws)
	}
	return 2 * reps
}

// Judge says whether one setting keeps the options' bound, and returns the share of updates that it misses. It uses the
// replications from firstRep on, and stops as soon as the share is clearly on one side of the bound.
// A proved setting takes none, and a group that is proved safe asks for none.
func Judge(
	ctx context.Context, simulator *sim.Simulator, firstRep int64, setting sim.Setting, o Options,
) (sim.Share, Verdict, error) {
	known, err := newProver(simulator.Plant(), o)
	if err != nil || known.holds(setting) {
		return sim.Share{}, Kept, err
	}
	o.Precision = cmp.Or(o.Precision, param.Precision.Default)
	s := &series{simulator: known.sparing(simulator, setting), setting: setting, firstRep: firstRep}
	if err := s.confirm(ctx, o); err != nil {
		return sim.Share{}, Kept, err
	}
	miss := s.miss()
	return miss, known.verdict(setting, miss, o), nil
}

// series is one setting on consecutive replications.
type series struct {
	simulator *sim.Simulator
	setting   sim.Setting
	firstRep  int64
	tallies   []sim.Tally
}

// raise brings the series up to a number of replications. A recording is run only once.
func (s *series) raise(ctx context.Context, reps int) error {
	if reps <= len(s.tallies) || s.exhausted() {
		return nil
	}
	have := len(s.tallies)
	tallies, err := s.simulator.Replicate(ctx, []sim.Setting{s.setting}, s.firstRep+int64(have), reps-have)
	if err == nil {
		s.tallies = append(s.tallies, tallies[0]...)
	}
	return err
}

func (s *series) exhausted() bool { return s.tallies != nil && s.simulator.Plant().Recording != nil }

// until adds replications until the series will do, or has the most. It stops on its way at a number of draws.
func (s *series) until(ctx context.Context, draws, most int, willDo func() bool) error {
	var err error
	if s.tallies == nil {
		err = s.raise(ctx, sim.Lanes/2)
	}
	for err == nil && !willDo() && len(s.tallies) < most && !s.exhausted() {
		err = s.raise(ctx, min(nextReps(len(s.tallies), draws), most))
	}
	return err
}

// confirm runs the series until its misses are clearly on one side of the bound, within the budget.
// It may start over on shorter replications.
func (s *series) confirm(ctx context.Context, o Options) error {
	if o.MaxMiss == 0 {
		return s.raise(ctx, sim.Lanes/2)
	}
	if s.tallies != nil && decided(s.miss(), o.MaxMiss) {
		return nil
	}
	if better := forVerdict(s.simulator, o); better.Window() != s.simulator.Window() {
		s.simulator, s.firstRep, s.tallies = better, s.firstRep+int64(len(s.tallies)), nil
	} else {
		s.simulator = better
	}
	draws, most := drawsFor(s.simulator, o.MaxMiss), MostRepsForBound(s.simulator, o.MaxMiss, o.Precision)
	return s.until(ctx, draws, most, func() bool { return decided(s.miss(), o.MaxMiss) })
}

func (s *series) miss() sim.Share { return s.simulator.Miss(s.tallies) }

// Showing that nothing rare lies hidden can be most of the work, and is needed only for the answer.
// Until that is in sight, a search scouts with this share of the allowance for it.
const scoutingShare = 1.0 / 16

// worthScouting reports whether even a setting that misses nothing needs many replications to keep the bound.
func worthScouting(simulator *sim.Simulator, bound float64) bool {
	exposure := simulator.Exposure()
	return max(exposure.PhaseRisk, exposure.Flawless)/bound > usualMostReps
}

// forVerdict returns the simulator that judges misses: ForMisses, or a lenient one while scouting.
func forVerdict(simulator *sim.Simulator, o Options) *sim.Simulator {
	if !o.scouting || !worthScouting(simulator, o.MaxMiss) {
		return ForMisses(simulator, o.MaxMiss)
	}
	if simulator.Exposure().PhaseRisk > 0 {
		simulator = simulator.Shortened(0)
	}
	return simulator.Lenient(scoutingShare)
}
