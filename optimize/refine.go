package optimize

import (
	"context"
	"errors"
	"fmt"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim"
)

// ErrRegretBound matches the error of a build that could not bring regret below the spec's max_regret.
var ErrRegretBound = errors.New("max_regret is not met")

const (
	// Probes guide the refinement. They have then shaped the grid, so only fresh ones can confirm it.
	guidingProbes    = 500
	confirmingProbes = 1000
	// If 1% of all points were above the bound, this few of the fresh ones would be so in 3 trials of 100.
	confirmingMisses = 4
	// The guides must be this far below the bound before fresh probes are spent.
	guideMargin = 0.5
	// The bound is on the 99th percentile; a single point above it by this factor is attended to as well.
	outlierFactor = 4
)

// extender returns the table on a finer grid.
type extender func(ctx context.Context, axes []lut.Axis) (*lut.Table, error)

// refine adds breakpoints until fresh points confirm spec.MaxRegret. It returns the
// table with its measurement, also with ErrRegretBound when it can add no more.
func refine(ctx context.Context, spec Spec, table *lut.Table, extend extender, workers int, measuring func(done, total int)) (*lut.Table, error) {
	p := prober{spec: spec, options: spec.Options, reps: refinementReps, workers: workers, progress: measuring}
	p.options.Workers, p.options.Precision = 1, probePrecision(spec)
	guides, err := p.draw(ctx, table, 0, guidingProbes)
	if err != nil {
		return nil, err
	}
	for refuted := false; ; {
		var finer []lut.Axis
		guided := summarize(guides)
		if refuted || guided.P99 > guideMargin*spec.MaxRegret || guided.Max > outlierFactor*spec.MaxRegret {
			finer = planSplits(table, guides, spec.MaxRegret, spec.MaxNodes)
		}
		if finer != nil {
			if table, err = extend(ctx, finer); err != nil {
				return nil, err
			}
			if err := p.remeasure(ctx, table, guides); err != nil {
				return nil, err
			}
			refuted = false
			continue
		}

		// Measuring again until luck passes the same table would prove nothing.
		if refuted {
			return table, shortfall(spec, table)
		}
		fresh, err := p.draw(ctx, table, len(guides), confirmingProbes)
		if err != nil {
			return nil, err
		}
		regret := summarize(fresh)
		regret.Bound = spec.MaxRegret
		meta := table.Meta()
		meta.Regret = &regret
		confirmed := countAbove(fresh, spec.MaxRegret) <= confirmingMisses && regret.Max <= outlierFactor*spec.MaxRegret
		if table, err = lut.New(meta, table.Nodes()); err != nil || confirmed {
			return table, err
		}
		guides, refuted = append(guides, fresh...), true
	}
}

func countAbove(probes []*probe, bound float64) (count int) {
	for _, pr := range probes {
		if pr.regret > bound {
			count++
		}
	}
	return count
}

// remeasure updates the probes' regret for a new table. Where the search's own curve shows it to be small, that will do.
func (p prober) remeasure(ctx context.Context, table *lut.Table, probes []*probe) error {
	return p.each(ctx, probes, func(ctx context.Context, pr *probe, plant sim.Plant, simulator *sim.Simulator) error {
		answer := answerOf(table, pr.point, plant)
		if answer == pr.answer {
			return nil
		}
		lt, le := pr.best.losses(answer)
		if lt+le < p.spec.MaxRegret/3 {
			pr.answer, pr.regret, pr.stderr = answer, lt+le, 0
			return nil
		}
		return p.measure(ctx, pr, simulator, answer)
	})
}

// losses estimates what a setting loses by its l_t, and by its l_e.
func (f found) losses(s sim.Setting) (lt, le float64) {
	return f.profiles[0].loss(s.LT), f.profiles[1].loss(s.LE)
}

// shortfall judges a table that cannot be refined further: it is nil if the measured percentile is within the bound.
func shortfall(spec Spec, table *lut.Table) error {
	regret := table.Meta().Regret
	if regret.P99 <= spec.MaxRegret {
		return nil
	}
	advice := "raise max_nodes or max_regret, or narrow the axes"
	if spec.MaxRegret < 2*spec.Options.Precision {
		advice += "; a bound this tight also needs a finer precision"
	}
	return fmt.Errorf("%w: the 99th percentile is %.2g, above %g, and no useful breakpoint is left within the budget of %d nodes (%d are used); %s",
		ErrRegretBound, regret.P99, spec.MaxRegret, spec.MaxNodes, table.Len(), advice)
}
