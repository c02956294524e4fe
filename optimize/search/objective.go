package search

import (
	"cmp"
	"context"
	"slices"

	"github.com/ltune/ltune/sim"
)

// candidate is a setting and its runs so far. Every candidate takes the same
// replications in the same order, so any two compare in pairs.
type candidate struct {
	setting sim.Setting
	tallies []sim.Tally
	wanted  int     // replications that it is to have after this round
	v       float64 // over all of its tallies, as the optimizer was told
}

// objective is the function that gonum minimises: -V, pooled over the
// replications that a setting has had. The search says beforehand which settings
// a round will ask for, so that their runs fill the simulator's lanes together.
type objective struct {
	simulator  *sim.Simulator
	plant      sim.Plant
	firstRep   int64
	candidates map[sim.Setting]*candidate
	announced  []*candidate
	runs       int
	err        error
}

func newObjective(simulator *sim.Simulator, firstRep int64) *objective {
	return &objective{simulator: simulator, plant: simulator.Plant(), firstRep: firstRep, candidates: map[sim.Setting]*candidate{}}
}

func (o *objective) candidate(setting sim.Setting) *candidate {
	c := o.candidates[setting]
	if c == nil {
		c = &candidate{setting: setting}
		o.candidates[setting] = c
	}
	return c
}

// along returns the candidates so far that differ from one only in l_t, in ascending order.
func (o *objective) along(through *candidate) (all []*candidate) {
	for setting, c := range o.candidates {
		if setting.LE == through.setting.LE && (len(c.tallies) > 0 || c == through) {
			all = append(all, c)
		}
	}
	slices.SortFunc(all, func(a, b *candidate) int { return cmp.Compare(a.setting.LT, b.setting.LT) })
	return all
}

// lead is V(a) - V(b), on the replications that both have.
func (o *objective) lead(a, b *candidate) float64 {
	lead, _ := o.simulator.Difference(a.tallies, b.tallies)
	return lead
}

func (o *objective) evaluate(ctx context.Context, setting sim.Setting) float64 {
	if o.announced != nil && o.err == nil {
		o.err = o.runAnnounced(ctx)
	}
	return -o.simulator.V(o.candidates[setting].tallies)
}

// runAnnounced orders the runs by replication, since neighbours that share one share its set-up.
func (o *objective) runAnnounced(ctx context.Context) error {
	var runs []sim.Run
	var owners []*candidate
	fewest := slices.MinFunc(o.announced, func(a, b *candidate) int { return len(a.tallies) - len(b.tallies) })
	for rep, more := len(fewest.tallies), true; more; rep++ {
		more = false
		for _, c := range o.announced {
			more = more || rep < c.wanted
			if rep >= len(c.tallies) && rep < c.wanted {
				runs, owners = append(runs, sim.Run{Setting: c.setting, Rep: o.firstRep + int64(rep)}), append(owners, c)
			}
		}
	}
	o.announced = nil
	tallies, err := o.simulator.Run(ctx, runs)
	if err != nil {
		return err
	}
	for i, c := range owners {
		c.tallies = append(c.tallies, tallies[i])
	}
	o.runs += len(runs)
	return nil
}

// fillLanes hands the lanes that would run empty to those of the batch that have fewest replications.
func (o *objective) fillLanes(batch []*candidate) []*candidate {
	runs := 0
	for _, c := range batch {
		runs += c.wanted - len(c.tallies)
	}
	for range o.simulator.FreeRuns(runs) {
		slices.MinFunc(batch, func(a, b *candidate) int { return cmp.Compare(a.wanted, b.wanted) }).wanted++
	}
	return batch
}
