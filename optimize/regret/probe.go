package regret

import (
	"context"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/internal/decimal"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/proof"
)

// Each probe has 2²⁰ replications of its own: the first half for its searches, the second for measuring.
const (
	probeRepBits   = 20
	measuringReps  = 1 << (probeRepBits - 1)
	firstMeasuring = sim.Lanes / 2
)

// probe is a point in a table's range, and what is known there.
type probe struct {
	point    []float64
	firstRep int64
	// best has the best setting within the bound. It is zero until it is needed, if only misses count.
	best search.Found
	// searched says that best comes from a whole search under the bound. Otherwise its curve comes from a search
	// without the bound, and its setting from the misses near the answer.
	searched bool
	// edgeKnown says that best.KeptUpTo is where the bound ends, and not only as far as it has been tried.
	edgeKnown bool
	// bestTallies are kept from one measurement for the next.
	bestTallies []sim.Tally

	answer         sim.Setting // the table's, when it was last measured
	v              float64     // of the best setting
	regret, stderr float64
	// miss is the share of updates that the answer misses, as a multiple of the bound. It is 0 where
	// that is excused: no setting keeps the bound, and the table says so.
	miss    float64
	excused bool
}

// loss is how much less V than the best setting another one has, by the curve that the search saw.
func (pr *probe) loss(s sim.Setting) (lt, le float64) {
	lt, le = pr.best.Losses(s)
	bestLT, bestLE := pr.best.Losses(pr.best.Setting)
	return max(lt-bestLT, 0), max(le-bestLE, 0)
}

// site is a probe's plant, ready to be run.
type site struct {
	plant     sim.Plant
	simulator *sim.Simulator
	test      *proof.Test // nil if nothing can be proved, or if there is no share of misses to measure
	gauge     *gauge      // the last that was used here
}

// prober draws and measures probes. The n-th probe depends on n and the seed alone.
type prober struct {
	spec     spec.Spec
	options  search.Options // with defaults, and one worker for each probe
	reps     int64          // the range of replications
	points   *sampler
	workers  int
	progress func(done, total int)
	// missesOnly spares the search for the best setting wherever the answer keeps the bound.
	missesOnly bool
}

// draw returns up to count new probes, measured against a table.
func (p prober) draw(ctx context.Context, table *lut.Table, count int) ([]*probe, error) {
	first := len(p.points.given)
	var probes []*probe
	for i, point := range p.points.next(count) {
		probes = append(probes, &probe{point: point, firstRep: p.reps + int64(first+i)<<probeRepBits})
	}
	return probes, p.each(ctx, probes, func(ctx context.Context, pr *probe, at *site) error {
		return p.assess(ctx, pr, at, table)
	})
}

// assess measures a table's answer at a probe for the first time.
//
// A whole search under a bound costs as much as a node. Most points need none, since a best setting need only be
// located there, and not confirmed.
func (p prober) assess(ctx context.Context, pr *probe, at *site, table *lut.Table) error {
	answer, flagged := answerOf(table, pr.point, at.plant), table.Lookup(pr.point).Status == param.Unmet
	if pr.answer, pr.excused = answer, flagged && p.options.Proved; pr.excused {
		return nil // the table promises nothing here
	}
	if err := p.measureMiss(ctx, pr, at, flagged); err != nil || p.missesOnly || pr.searched {
		return err
	}
	if p.options.MaxMiss > 0 && at.plant.Recording == nil {
		if settled, err := p.assessNearby(ctx, pr, at); settled || err != nil {
			return err
		}
	}
	return p.searchWhole(ctx, pr, at)
}

// searchWhole finds the best setting within the bound, and the regret of the probe's answer against it.
func (p prober) searchWhole(ctx context.Context, pr *probe, at *site) (err error) {
	pr.searched, pr.edgeKnown, pr.bestTallies = true, true, nil
	pr.best, err = search.Run(ctx, at.simulator, pr.firstRep, pr.answer, p.options)
	if err != nil || p.missesOnly || p.takeLead(pr) {
		return err
	}
	return p.measure(ctx, pr, at, pr.answer)
}

// takeLead takes the search's own comparison for the regret, if that shows next to none although it favours its winner.
func (p prober) takeLead(pr *probe) bool {
	best := pr.best
	if best.Lead+float64(2*best.LeadStderr) >= p.options.Precision {
		return false
	}
	pr.v, pr.regret, pr.stderr = best.V, max(best.Lead, 0), best.LeadStderr
	return true
}

// remeasure updates the probes for a new table.
func (p prober) remeasure(ctx context.Context, table *lut.Table, probes []*probe) error {
	changed := slices.DeleteFunc(slices.Clone(probes), func(pr *probe) bool {
		plant, err := p.spec.PlantAt(pr.point)
		return err == nil && !pr.excused && answerOf(table, pr.point, plant) == pr.answer
	})
	return p.each(ctx, changed, func(ctx context.Context, pr *probe, at *site) error {
		answer, before := answerOf(table, pr.point, at.plant), pr.answer
		flagged := table.Lookup(pr.point).Status == param.Unmet
		if p.options.Proved && (flagged || pr.excused) {
			pr.regret, pr.stderr = 0, 0
			return p.assess(ctx, pr, at, table)
		}
		if !p.missesOnly {
			if err := p.remeasureRegret(ctx, pr, at, answer, p.spec.MaxRegret/3); err != nil {
				return err
			}
		}
		// Misses that were within the bound stay so unless l_t has risen.
		if pr.answer = answer; pr.miss <= 1 && !pr.excused && answer.LT <= before.LT {
			return nil
		}
		return p.measureMiss(ctx, pr, at, flagged)
	})
}

// remeasureRegret takes the search's own curve for an answer that loses less than small by it.
func (p prober) remeasureRegret(ctx context.Context, pr *probe, at *site, answer sim.Setting, small float64) error {
	if answer == pr.answer {
		return nil
	}
	if lt, le := pr.loss(answer); lt+le < small {
		pr.answer, pr.regret, pr.stderr = answer, lt+le, 0
		return nil
	}
	return p.measure(ctx, pr, at, answer)
}

func answerOf(table *lut.Table, point []float64, plant sim.Plant) sim.Setting {
	answer := table.Lookup(point)
	quantum := decimal.Quantum(plant.ShortestDeadline())
	lt := min(decimal.Round(answer.LT, quantum), plant.ShortestDeadline())
	return sim.Setting{Policy: sim.Policy(table.Policy()), LT: lt, LE: float64(float32(answer.LE))}
}

// measure compares the best setting with an answer, on traffic that the search did
// not see. It goes on until the regret is precise, or clearly too small to matter.
func (p prober) measure(ctx context.Context, pr *probe, at *site, answer sim.Setting) error {
	pr.answer, pr.regret, pr.stderr = answer, 0, 0
	if answer == pr.best.Setting {
		return nil
	}
	precision, simulator := p.options.Precision, at.simulator.Pooled()
	most := sim.UsefulReps(simulator.Plant(), simulator.Window(), search.MostReps(precision))
	var tallies []sim.Tally
	for reps := min(max(firstMeasuring, min(len(pr.bestTallies), sim.Lanes)), most); ; reps *= 2 {
		var runs []sim.Run
		for rep := len(pr.bestTallies); rep < reps; rep++ {
			runs = append(runs, sim.Run{Setting: pr.best.Setting, Rep: pr.firstRep + measuringReps + int64(rep)})
		}
		forBest := len(runs)
		for rep := len(tallies); rep < reps; rep++ {
			runs = append(runs, sim.Run{Setting: answer, Rep: pr.firstRep + measuringReps + int64(rep)})
		}
		results, err := simulator.Run(ctx, runs)
		if err != nil {
			return err
		}
		pr.bestTallies, tallies = append(pr.bestTallies, results[:forBest]...), append(tallies, results[forBest:]...)
		pr.regret, pr.stderr = simulator.Difference(pr.bestTallies, tallies)
		if pr.stderr <= max(precision/2, pr.regret/8) || pr.regret+float64(2*pr.stderr) < 2*precision || reps >= most {
			pr.v, pr.regret = simulator.V(pr.bestTallies), max(pr.regret, 0)
			return nil
		}
	}
}

// each works on the probes in parallel.
func (p prober) each(ctx context.Context, probes []*probe, work func(context.Context, *probe, *site) error) error {
	return inParallel(ctx, p.workers, len(probes), p.progress, func(ctx context.Context, i int) (err error) {
		at := new(site)
		if at.plant, err = p.spec.PlantAt(probes[i].point); err != nil {
			return err
		}
		if at.simulator, err = sim.New(at.plant, p.options.Sim()); err != nil {
			return err
		}
		if p.options.MaxMiss > 0 {
			if test, unprovable := proof.New(at.plant); unprovable == nil {
				at.test = test
			}
		}
		return work(ctx, probes[i], at)
	})
}

// inParallel takes a number of steps on that many workers, or for 0 on all cores. progress may be nil.
func inParallel(
	ctx context.Context, workers, steps int, progress func(done, total int), step func(context.Context, int) error,
) error {
	group, ctx := errgroup.WithContext(ctx)
	if workers <= 0 {
		workers = runtime.GOMAXPROCS(0)
	}
	group.SetLimit(workers)
	var reporting sync.Mutex
	done := 0
	report := func(more int) {
		reporting.Lock()
		defer reporting.Unlock()
		if done += more; progress != nil && steps > 0 {
			progress(done, steps)
		}
	}
	report(0)
	for i := range steps {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := step(ctx, i); err != nil {
				return err
			}
			report(1)
			return nil
		})
	}
	return group.Wait()
}
