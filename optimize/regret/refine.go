package regret

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
)

// ErrBound matches the error of a build that could not meet the spec's max_regret, or its max_miss between the nodes.
var ErrBound = errors.New("a bound is not met")

const (
	// Probes guide the refinement. They have then shaped the grid, so only fresh ones can confirm it.
	guidingProbes    = 500
	confirmingProbes = 1000
	// If 1% of all points were above the bound, this few of the fresh ones would be so in 3 trials of 100.
	confirmingMisses = 4
	// The guiding probes must have at most this fault before fresh probes are spent.
	guideMargin = 0.5
	// The bound is on the 99th percentile; a single point with this fault is attended to as well.
	outlierFactor = 4
)

// Extender returns the table on a finer grid.
type Extender func(ctx context.Context, axes []lut.Axis) (*lut.Table, error)

// fault says how bad a probe is, such that 1 is at the spec's bounds and both grow about as an error in l_t does.
func (pr *probe) fault(maxRegret float64) float64 {
	fault := float64(float32(math.Log(max(pr.miss, 1)) / math.Log(MissSlack))) // float32 sheds a last bit that varies by CPU
	if maxRegret > 0 {
		fault = max(fault, pr.regret/maxRegret)
	}
	return fault
}

// Refine adds breakpoints until fresh points confirm the spec's bounds on regret and on misses. It returns
// the table with its measurement, also with ErrBound when it can add no more.
func Refine(ctx context.Context, s spec.Spec, table *lut.Table, extend Extender, workers int, measuring func(done, total int)) (*lut.Table, error) {
	p := prober{spec: s, options: s.Options, reps: search.RefinementReps, workers: workers, progress: measuring, missesOnly: s.MaxRegret == 0}
	p.options.Workers, p.options.Precision = 1, probePrecision(s)
	fault := func(pr *probe) float64 { return pr.fault(s.MaxRegret) }
	guiding, err := p.draw(ctx, table, 0, guidingProbes)
	if err != nil {
		return nil, err
	}
	for refuted := false; ; {
		var finer []lut.Axis
		if _, p99, worst := spread(guiding, fault); refuted || p99 > guideMargin || worst > outlierFactor {
			finer = planSplits(table, guiding, fault, s.MaxNodes)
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
		if table, err = p.record(ctx, table, fresh); err != nil || confirms(fresh, fault) {
			return table, err
		}
		guiding, refuted = append(guiding, fresh...), true
	}
}

// record returns a copy of the table that holds what the probes measured.
func (p prober) record(ctx context.Context, table *lut.Table, probes []*probe) (_ *lut.Table, err error) {
	meta := table.Meta()
	if !p.missesOnly {
		meta.Regret = new(summarize(probes))
		meta.Regret.Bound = p.spec.MaxRegret
	}
	if meta.Audit, err = p.audit(ctx, probes); err != nil {
		return nil, err
	}
	return lut.New(meta, table.Nodes())
}

func confirms(probes []*probe, fault func(*probe) float64) bool {
	above := 0
	for _, pr := range probes {
		if fault(pr) > outlierFactor {
			return false
		} else if fault(pr) > 1 {
			above++
		}
	}
	return above <= confirmingMisses
}

// remeasure updates the probes for a new table.
func (p prober) remeasure(ctx context.Context, table *lut.Table, probes []*probe) error {
	return p.each(ctx, probes, func(ctx context.Context, pr *probe, plant sim.Plant, simulator *sim.Simulator) error {
		answer, before := answerOf(table, pr.point, plant), pr.answer
		if !p.missesOnly {
			if err := p.remeasureRegret(ctx, pr, simulator, answer, p.spec.MaxRegret/3); err != nil {
				return err
			}
		}
		// Misses that were within the bound stay so unless l_t has risen.
		if pr.answer = answer; pr.miss <= 1 && !pr.excused && answer.LT <= before.LT {
			return nil
		}
		return p.measureMiss(ctx, pr, simulator, table)
	})
}

// remeasureRegret takes the search's own curve for an answer that loses less than small by it.
func (p prober) remeasureRegret(ctx context.Context, pr *probe, simulator *sim.Simulator, answer sim.Setting, small float64) error {
	if answer == pr.answer {
		return nil
	}
	if lt, le := pr.best.Losses(answer); lt+le < small {
		pr.answer, pr.regret, pr.stderr = answer, lt+le, 0
		return nil
	}
	return p.measure(ctx, pr, simulator, answer)
}

// Refined reports whether a table holds the measurement with which Refine ends for a spec.
func Refined(s spec.Spec, meta lut.Meta) bool {
	if s.MaxRegret != 0 {
		return meta.Regret != nil && meta.Regret.Bound == s.MaxRegret
	}
	return meta.Audit != nil
}

// Shortfall judges a table that cannot be refined further: it is nil if the measured percentiles are within the bounds.
func Shortfall(s spec.Spec, table *lut.Table) error {
	meta := table.Meta()
	var failure string
	advice := "raise max_nodes, or narrow the axes"
	switch {
	case meta.Audit != nil && meta.Audit.MissP99 > MissSlack:
		failure = fmt.Sprintf("max_miss is not met between the nodes: the 99th percentile of misses is %.2g times it, above %g", meta.Audit.MissP99, MissSlack)
	case s.MaxRegret != 0 && meta.Regret.P99 > s.MaxRegret:
		failure = fmt.Sprintf("max_regret is not met: the 99th percentile is %.2g, above %g", meta.Regret.P99, s.MaxRegret)
		if advice = "raise max_nodes or max_regret, or narrow the axes"; s.MaxRegret < 2*s.Options.Precision {
			advice += "; a bound this tight also needs a finer precision"
		}
	default:
		return nil
	}
	return boundError(fmt.Sprintf("%s, and no useful breakpoint is left within the budget of %d nodes (%d are used); %s", failure, s.MaxNodes, table.Len(), advice))
}

type boundError string

func (e boundError) Error() string        { return string(e) }
func (e boundError) Is(target error) bool { return target == ErrBound }
