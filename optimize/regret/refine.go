package regret

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/optimize/spec"
)

// ErrBound matches the error of a build that could not meet the spec's max_regret, or its max_miss between the nodes.
var ErrBound = errors.New("a bound is not met")

const (
	// A table is checked at this many points for each of its nodes, but at no fewer and no more than these.
	pointsPerNode, fewestPoints, enoughPoints = 8, 48, 400
	// Between nodes an error rises and falls gradually. So few points can vouch for a table if all are far within
	// its bounds. If one is clearly above guideMargin, there must be this many times more for each node.
	morePoints = 3
	// Enough points confirm a table if none is beyond a bound, or else mostPoints if at most toleratedFaults are.
	// If 1% of its range were beyond, it would pass in under 3 trials of 100.
	mostPoints, toleratedFaults = 1000, 3
	// Probes that have refuted a table guide its refinement, until they have at most this fault.
	guideMargin = 0.5
	// The bound is on the 99th percentile; a single point with this fault is attended to as well.
	outlierFactor = 4
)

// CheckPoints is the least number of points at which a build checks a table with so many nodes, unless its
// range has fewer.
func CheckPoints(nodes int) int { return min(max(pointsPerNode*nodes, fewestPoints), enoughPoints) }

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
// That table has the nodes as they were tuned, so pass it to Prove.
func Refine(
	ctx context.Context, s spec.Spec, table *lut.Table, extend Extender, workers int, measuring func(done, total int),
) (*lut.Table, error) {
	r := newRefinement(s, table, workers, measuring)
	r.extender = extend
	if err := r.adopt(ctx, table); err != nil {
		return nil, err
	}
	if err := r.findProofEdges(ctx); err != nil {
		return nil, err
	}
	if s.Options.Proved && r.missesOnly {
		return r.record(ctx, nil)
	}
	for {
		witnesses, confirmed, err := r.check(ctx)
		if err != nil {
			return nil, err
		}
		if confirmed {
			return r.record(ctx, witnesses)
		}
		grown, err := r.follow(ctx)
		if err != nil {
			return nil, err
		}
		// Measuring again until luck passes the same table would prove nothing.
		if !grown {
			if table, err = r.record(ctx, witnesses); err != nil {
				return nil, err
			}
			return table, Shortfall(s, table)
		}
	}
}

// refinement is a Refine in progress.
type refinement struct {
	prober
	extender Extender
	// tuned has the nodes as the search found them, and table has them as they will answer.
	tuned, table *lut.Table
	probes       []*probe // all so far, measured against table
}

func newRefinement(s spec.Spec, table *lut.Table, workers int, measuring func(done, total int)) *refinement {
	r := &refinement{prober: prober{
		spec: s, options: s.Options, reps: search.RefinementReps, workers: workers, progress: measuring,
		points:     newSampler(s, table.Meta().Axes, s.Options.Seed, search.RefinementReps),
		missesOnly: s.MaxRegret == 0,
	}}
	r.options.Workers, r.options.Precision = 1, probePrecision(s)
	return r
}

func (r *refinement) fault(pr *probe) float64 { return pr.fault(r.spec.MaxRegret) }

func (r *refinement) adopt(ctx context.Context, tuned *lut.Table) (err error) {
	if r.tuned, r.table = tuned, tuned; tuned.Proved() {
		r.table, err = fitUnderProof(ctx, r.spec, tuned)
	}
	return err
}

func (r *refinement) extend(ctx context.Context, axes []lut.Axis) error {
	tuned, err := r.extender(ctx, axes)
	if err != nil {
		return err
	}
	if err := r.adopt(ctx, tuned); err != nil {
		return err
	}
	return r.remeasure(ctx, r.table, r.probes)
}

func (r *refinement) findProofEdges(ctx context.Context) error {
	for r.table.Proved() {
		finer := proofEdgeSplits(r.table, r.spec.MaxNodes)
		if finer == nil {
			break
		}
		if err := r.extend(ctx, finer); err != nil {
			return err
		}
	}
	return nil
}

// check draws fresh probes until they confirm or refute the table, and returns those that decided. Probes that have
// shaped the grid cannot vouch for it, unless they are every point of its range.
func (r *refinement) check(ctx context.Context) (witnesses []*probe, confirmed bool, err error) {
	for wanted := CheckPoints(r.table.Len()); len(witnesses) < wanted; wanted, confirmed = r.judge(witnesses) {
		fresh, err := r.draw(ctx, r.table, wanted-len(witnesses))
		if err != nil {
			return nil, false, err
		}
		witnesses, r.probes = append(witnesses, fresh...), append(r.probes, fresh...)
		if r.points.exhausted() || len(fresh) == 0 {
			_, p99, worst := spread(r.probes, r.fault)
			return r.probes, p99 <= 1 && worst <= outlierFactor, nil
		}
	}
	return witnesses, confirmed, nil
}

// judge returns how many fresh probes are needed, going by those so far, and whether that many like these confirm.
func (r *refinement) judge(fresh []*probe) (needed int, confirm bool) {
	near := slices.ContainsFunc(fresh, func(pr *probe) bool {
		certain := probe{regret: pr.regret - pr.stderr, miss: pr.miss}
		return r.fault(&certain) > guideMargin
	})
	switch _, _, worst := spread(fresh, r.fault); {
	case worst <= 1 && !near:
		return CheckPoints(r.table.Len()), true
	case worst <= 1:
		return CheckPoints(morePoints * r.table.Len()), true
	case worst <= outlierFactor && len(fresh) >= enoughPoints && r.above(fresh, 1) <= toleratedFaults:
		return mostPoints, true
	}
	return 0, false
}

func (r *refinement) above(probes []*probe, fault float64) (count int) {
	for _, pr := range probes {
		if r.fault(pr) > fault {
			count++
		}
	}
	return count
}

// follow refines the table until the probes are well within the bounds, and reports whether it has grown.
func (r *refinement) follow(ctx context.Context) (grown bool, err error) {
	// Faults that more breakpoints do not lessen are noise, of the nodes or of the probes. Fresh probes then decide.
	const patience, usefulFall = 2, 0.9
	for stalled := 0; stalled < patience; grown = true {
		before, finer := r.excess(), planSplits(r.table, r.probes, r.fault, r.spec.MaxNodes)
		if finer == nil {
			break
		}
		if err := r.extend(ctx, finer); err != nil {
			return false, err
		}
		if _, p99, worst := spread(r.probes, r.fault); p99 <= guideMargin && worst <= outlierFactor {
			return true, nil
		}
		if stalled++; r.excess() < usefulFall*before {
			stalled = 0
		}
	}
	return grown, nil
}

// excess sums how far the probes are from being well within the bounds.
func (r *refinement) excess() (sum float64) {
	for _, pr := range r.probes {
		sum += max(r.fault(pr)-guideMargin, 0)
	}
	return sum
}

// record returns the tuned table with what the probes measured.
func (r *refinement) record(ctx context.Context, probes []*probe) (_ *lut.Table, err error) {
	meta, probes := r.tuned.Meta(), r.promised(probes)
	if !r.missesOnly {
		meta.Regret = new(summarize(probes))
		meta.Regret.Bound = r.spec.MaxRegret
	}
	if meta.Audit, err = r.audit(ctx, r.table, probes); err != nil {
		return nil, err
	}
	return lut.New(meta, r.tuned.Nodes())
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
