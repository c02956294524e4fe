package regret

import (
	"context"
	"slices"

	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/proof"
)

// MissSlack is how far above its bound on misses a table may be between its nodes, at 99% of the points.
// A node keeps the bound itself, but the share missed grows exponentially with an error in l_t.
const MissSlack = 1.5

const (
	// A share near its limit is known well enough once its standard error is this part of it.
	relativeError = 0.06
	// Each point draws other random phases. So this many points together rule out the unlucky ones, as one node does.
	sharingPhases = 4
	// Shorter replications compare V in greater number, up to this factor.
	mostShortening = 16
)

// gauge measures the misses of settings on the same traffic, which no search has seen. It keeps their replications.
type gauge struct {
	simulator *sim.Simulator
	test      *proof.Test // may be nil
	safe      []bool      // the groups that are proved under the highest setting that the gauge was made for
	firstRep  int64
	most      int // replications
	leadReps  int // those that compare V, which are more if they are short
	tallies   map[sim.Setting][]sim.Tally
}

// gaugeUpTo returns a gauge that suits a setting and all lower ones. It is the site's last if that will do.
func (p prober) gaugeUpTo(pr *probe, at *site, highest sim.Setting) *gauge {
	g := &gauge{simulator: at.simulator, test: at.test, firstRep: pr.firstRep + measuringReps}
	if at.test != nil {
		g.safe = at.test.Safe(highest)
	}
	if at.gauge == nil || !slices.Equal(at.gauge.safe, g.safe) {
		g.simulator = search.ForMisses(g.sparing(highest), p.options.MaxMiss)
		g.most = search.MostRepsForBound(g.simulator, p.options.MaxMiss/greatEffort, p.options.Precision)
		g.leadReps = sim.Lanes * int(min(at.simulator.Window().Horizon/g.simulator.Window().Horizon, mostShortening))
		g.tallies, at.gauge = map[sim.Setting][]sim.Tally{}, g
	}
	return at.gauge
}

func (g *gauge) sparing(setting sim.Setting) *sim.Simulator {
	if g.test == nil {
		return g.simulator
	}
	return g.simulator.Sparing(g.test.Safe(setting))
}

// run brings settings up to a number of replications.
func (g *gauge) run(ctx context.Context, reps int, settings ...sim.Setting) error {
	var runs []sim.Run
	for rep := range reps {
		for _, setting := range settings {
			if rep >= len(g.tallies[setting]) {
				runs = append(runs, sim.Run{Setting: setting, Rep: g.firstRep + int64(rep)})
			}
		}
	}
	tallies, err := g.simulator.Run(ctx, runs)
	for i, tally := range tallies {
		g.tallies[runs[i].Setting] = append(g.tallies[runs[i].Setting], tally)
	}
	return err
}

// shares returns the misses of different settings over the first reps replications. What is proved is not simulated.
func (g *gauge) shares(ctx context.Context, reps int, settings ...sim.Setting) ([]sim.Share, error) {
	open := slices.DeleteFunc(slices.Clone(settings), func(s sim.Setting) bool { return g.test != nil && g.test.Holds(s) })
	if err := g.run(ctx, reps, open...); err != nil {
		return nil, err
	}
	shares := make([]sim.Share, len(settings))
	for i, setting := range settings {
		if slices.Contains(open, setting) {
			simulator := g.sparing(setting)
			shares[i] = simulator.MissAsDrawn(g.tallies[setting][:reps])
			shares[i].High = max(shares[i].High, simulator.Exposure().PhaseRisk/float64(sharingPhases*reps))
		}
	}
	return shares, nil
}

// lead is V(a) - V(b) over the first reps replications.
func (g *gauge) lead(ctx context.Context, reps int, a, b sim.Setting) (float64, error) {
	if a == b {
		return 0, nil
	}
	if err := g.run(ctx, reps, a, b); err != nil {
		return 0, err
	}
	lead, _ := g.simulator.Difference(g.tallies[a][:reps], g.tallies[b][:reps])
	return lead, nil
}

// until measures a setting on ever more replications, from a first number on, until that will do or the budget ends.
func (g *gauge) until(ctx context.Context, setting sim.Setting, reps int, willDo func(sim.Share) bool) (sim.Share, error) {
	for ; ; reps = moreReps(reps) {
		shares, err := g.shares(ctx, reps, setting)
		if err != nil {
			return sim.Share{}, err
		}
		if willDo(shares[0]) || reps >= g.most {
			return shares[0], nil
		}
	}
}

// moreReps is the next step of a sequential measurement, in whole vectors.
func moreReps(reps int) int { return (reps + reps/2 + sim.Lanes - 1) / sim.Lanes * sim.Lanes }

// missOf measures one setting until it is clearly within the slack, clearly beyond it, or precisely known.
func (p prober) missOf(ctx context.Context, pr *probe, at *site, setting sim.Setting) (sim.Share, error) {
	if at.plant.Recording != nil { // more replications would not tell what it does not hold
		miss, _, err := search.Judge(ctx, at.simulator, pr.firstRep+measuringReps, setting, p.options)
		return miss, err
	}
	limit := MissSlack * p.options.MaxMiss
	return p.gaugeUpTo(pr, at, setting).until(ctx, setting, firstMeasuring, func(miss sim.Share) bool {
		return miss.High <= limit || miss.Low > limit || miss.High-miss.Low <= 4*relativeError*miss.Value
	})
}

// measureMiss measures the share of updates that the probe's answer misses. flagged says that the table calls it Unmet.
func (p prober) measureMiss(ctx context.Context, pr *probe, at *site, flagged bool) error {
	bound := p.options.MaxMiss
	if pr.miss, pr.excused = 0, flagged && pr.best.Verdict != search.Kept; pr.excused || bound == 0 {
		return nil
	}
	miss, err := p.missOf(ctx, pr, at, pr.answer)
	if err != nil {
		return err
	}
	switch pr.miss = miss.Value / bound; {
	case !flagged || pr.searched || miss.High <= bound:
	case p.missesOnly && pr.miss <= 1: // too little traffic to tell, as the table says
		pr.miss, pr.excused = 0, true
	default:
		if err = p.searchWhole(ctx, pr, at); pr.best.Verdict != search.Kept {
			pr.miss, pr.excused = 0, true
		}
	}
	return err
}
