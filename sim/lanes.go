package sim

import (
	"context"

	"github.com/ltune/ltune/sim/internal/kernel"
)

// laneRun is a run and the place for its result.
type laneRun struct {
	rules rules
	rep   int64
	tally *Tally
}

func (m *model) runLanes(ctx context.Context, path kernel.Path, runs []laneRun) {
	for _, r := range runs {
		*r.tally = m.runScalar(ctx, path, r.rules, r.rep)
	}
}
