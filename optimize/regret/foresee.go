package regret

import (
	"context"
	"math"
	"sync/atomic"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/spec"
)

// Work is how many nodes a build tunes in all, and at how many points it checks its table.
type Work struct{ Nodes, Points float64 }

// Foresee checks a table's starting grid at a few points, for a limited time, and guesses from their faults how much
// work Refine will make of it. It also returns how many points it has checked.
func Foresee(ctx context.Context, s spec.Spec, table *lut.Table, workers int, limit time.Duration) (_ Work, tried int, _ error) {
	r := newRefinement(s, table, workers, nil)
	if err := r.adopt(ctx, table); err != nil {
		return Work{}, 0, err
	}
	nodes := float64(table.Len())
	if s.Options.Proved && r.missesOnly {
		return Work{Nodes: nodes}, 0, nil
	}
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	var finished atomic.Int64
	r.progress = func(done, _ int) { finished.Store(int64(done)) }
	probes, err := r.draw(limited, r.table, fewestPoints)
	if err != nil && (limited.Err() == nil || ctx.Err() != nil) {
		return Work{}, 0, err
	}
	least := CheckPoints(table.Len())
	points, confirm := r.judge(probes)
	if !confirm {
		// An error falls with the square of a cell's width, but only some of the cells are halved.
		_, _, worst := spread(probes, r.fault)
		growth := math.Pow(worst/guideMargin, 0.25+float64(len(s.Axes))/6)
		nodes = min(nodes*growth, float64(s.MaxNodes), r.points.population)
		points = 2 * (least + CheckPoints(int(nodes))) // some are measured again in each round, and some tables twice
	}
	return Work{nodes, min(float64(points), r.points.population)}, int(finished.Load()), nil
}
