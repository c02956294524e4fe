package regret

import (
	"context"
	"errors"
	"fmt"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
)

// ErrBound matches the error of a build that could not bring regret below the spec's max_regret.
var ErrBound = errors.New("max_regret is not met")

const (
	// Probes guide the refinement. They have then shaped the grid, so only fresh ones can confirm it.
	guidingProbes    = 500
	confirmingProbes = 1000
	// If 1% of all points were above the bound, this few of the fresh ones would be so in 3 trials of 100.
	confirmingMisses = 4
	// The guiding probes must be this far below the bound before fresh probes are spent.
	guideMargin = 0.5
	// The bound is on the 99th percentile; a single point above it by this factor is attended to as well.
	outlierFactor = 4
)

// Extender returns the table on a finer grid.
type Extender func(ctx context.Context, axes []lut.Axis) (*lut.Table, error)

// Refine adds breakpoints until fresh points confirm the spec's MaxRegret. It returns the
// table with its measurement, also with ErrBound when it can add no more.
func Refine(ctx context.Context, s spec.Spec, table *lut.Table, extend Extender, workers int, measuring func(done, total int)) (*lut.Table, error) {
	p := prober{spec: s, options: s.Options, reps: search.RefinementReps, workers: workers, progress: measuring}
	p.options.Workers, p.options.Precision = 1, probePrecision(s)
	guiding, err := p.draw(ctx, table, 0, guidingProbes)
	if err != nil {
		return nil, err
	}
	for refuted := false; ; {
		var finer []lut.Axis
		guided := summarize(guiding)
		if refuted || guided.P99 > guideMargin*s.MaxRegret || guided.Max > outlierFactor*s.MaxRegret {
			finer = planSplits(table, guiding, s.MaxRegret, s.MaxNodes)
		}
		if finer != nil {
			if table, err = extend(ctx, finer); err != nil {
				return nil, err
			}
			if err := p.remeasure(ctx, table, guiding); err != nil {
				return nil, err
			}
			refuted = false
			continue
		}

		// Measuring again until luck passes the same table would prove nothing.
		if refuted {
			return table, Shortfall(s, table)
		}
		fresh, err := p.draw(ctx, table, len(guiding), confirmingProbes)
		if err != nil {
			return nil, err
		}
		regret := summarize(fresh)
		regret.Bound = s.MaxRegret
		meta := table.Meta()
		meta.Regret = &regret
		confirmed := countAbove(fresh, s.MaxRegret) <= confirmingMisses && regret.Max <= outlierFactor*s.MaxRegret
		if table, err = lut.New(meta, table.Nodes()); err != nil || confirmed {
			return table, err
		}
		guiding, refuted = append(guiding, fresh...), true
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
		lt, le := pr.best.Losses(answer)
		if lt+le < p.spec.MaxRegret/3 {
			pr.answer, pr.regret, pr.stderr = answer, lt+le, 0
			return nil
		}
		return p.measure(ctx, pr, simulator, answer)
	})
}

// Shortfall judges a table that cannot be refined further: it is nil if the measured percentile is within the bound.
func Shortfall(s spec.Spec, table *lut.Table) error {
	regret := table.Meta().Regret
	if regret.P99 <= s.MaxRegret {
		return nil
	}
	advice := "raise max_nodes or max_regret, or narrow the axes"
	if s.MaxRegret < 2*s.Options.Precision {
		advice += "; a bound this tight also needs a finer precision"
	}
	return fmt.Errorf("%w: the 99th percentile is %.2g, above %g, and no useful breakpoint is left within the budget of %d nodes (%d are used); %s",
		ErrBound, regret.P99, s.MaxRegret, s.MaxNodes, table.Len(), advice)
}
