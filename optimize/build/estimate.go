package build

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/regret"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
)

const (
	// A trial tunes nodes for at most this long, and then checks points for at most this long.
	trialTime = 2 * time.Second
	// A trial of a large grid takes this many nodes from all over it.
	trialNodes = 400
	// Where no trial can tell, checking a point takes this share of a node's time.
	usualPointShare = 0.5
)

// Estimate is how long a build from nothing is expected to take on this machine.
type Estimate struct {
	Time time.Duration
	// Open says that the trial could not tell whether the build will add nodes, which would take longer.
	Open bool
}

// Try tunes and checks a part of a spec's table for a few seconds, and estimates the whole build from that.
// It writes nothing. Workers is 0 for all cores.
func Try(ctx context.Context, s spec.Spec, workers int) (Estimate, error) {
	if err := s.Validate(); err != nil {
		return Estimate{}, err
	}
	if s = s.WithDefaults(); workers <= 0 {
		workers = runtime.GOMAXPROCS(0)
	}
	count, _ := lut.CountNodes(s.Axes) // Validate has checked them
	perNode, nodes, err := tryNodes(ctx, s, count, workers)
	if err != nil {
		return Estimate{}, err
	}
	work, open := regret.Work{Nodes: float64(count)}, s.Refines()
	perPoint := usualPointShare * perNode
	if open && (s.MaxRegret != 0 || !s.Options.Proved) {
		work.Points = float64(regret.CheckPoints(count))
	}
	if open && nodes != nil {
		table, err := lut.New(s.Meta(s.Axes), nodes)
		if err != nil {
			return Estimate{}, err
		}
		began := time.Now()
		foreseen, tried, err := regret.Foresee(ctx, s, table, workers, trialTime)
		if err != nil {
			return Estimate{}, err
		}
		if work, open = foreseen, work.Points > 0 && tried == 0; tried > 0 {
			perPoint = time.Since(began).Seconds() / float64(tried)
		}
	}
	const longest = 100 * 365 * 24 * time.Hour // well within a Duration
	seconds := min(work.Nodes*perNode+work.Points*perPoint, longest.Seconds())
	return Estimate{time.Duration(seconds * float64(time.Second)), open}, nil
}

// tryNodes returns the seconds that a node takes with all workers busy, and the nodes if it has tuned them all.
func tryNodes(ctx context.Context, s spec.Spec, count, workers int) (perNode float64, _ []lut.Node, _ error) {
	work := batch{s, make([]uint32, min(count, trialNodes)), make([]lut.Node, min(count, trialNodes))}
	indices, costs := make([]int, len(work.nodes)), make([]float64, len(work.nodes))
	var all, done float64
	for i := range indices {
		// The golden ratio scatters the positions, so that no stride of the grid lines them up.
		if indices[i], work.positions[i] = i, uint32(i); count > trialNodes {
			work.positions[i] = uint32(math.Mod(float64(i)*math.Phi, 1) * float64(count))
		}
		costs[i] = nodeCost(s, work.positions[i])
		all += costs[i]
	}
	var packets sim.Progress
	limited, cancel := context.WithTimeout(sim.WithProgress(ctx, &packets), trialTime)
	defer cancel()
	began := time.Now()
	err := work.tuneAll(limited, slices.Clone(indices), workers, func(i int) error {
		done += costs[i]
		return nil
	})
	if err != nil && !errors.Is(err, context.DeadlineExceeded) || ctx.Err() != nil {
		return 0, nil, errors.Join(ctx.Err(), err)
	}
	if done == 0 { // not one node was finished, so only the packets tell how far the first ones came
		simulated, _ := packets.Packets()
		done = max(min(simulated, slices.Max(costs)*float64(min(workers, count))), 1)
	}
	if perNode = time.Since(began).Seconds() * all / done / float64(len(indices)); err != nil || count > trialNodes {
		return perNode, nil, nil
	}
	return perNode, work.nodes, nil
}

// MayBeLong reports, without any trial, whether a build may take over a minute on two cores.
func MayBeLong(s spec.Spec) bool {
	count, _ := lut.CountNodes(s.Axes)
	tunings := float64(count)
	if s.Refines() {
		tunings += usualPointShare * float64(regret.CheckPoints(count))
	}
	return search.MayBeLong(s.Plant, s.Options, tunings)
}

// Shortcut names the keys of a spec that would shorten its build most.
func Shortcut(s spec.Spec) string {
	const manyNodes = 1000
	switch count, _ := lut.CountNodes(s.Axes); {
	case count >= manyNodes:
		return "fewer breakpoints under axes shorten it, and shards spread it over machines"
	case s.MaxRegret > 0 && s.Refines():
		return search.Shortcut(s.Plant, s.Options, nil) + "; a larger max_regret does too"
	}
	return search.Shortcut(s.Plant, s.Options, nil)
}
