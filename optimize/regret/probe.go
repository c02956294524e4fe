package regret

import (
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/internal/decimal"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
)

// Each probe has 2²⁰ replications of its own: the first half for its search, the second for measuring.
const (
	probeRepBits   = 20
	measuringReps  = 1 << (probeRepBits - 1)
	firstMeasuring = sim.Lanes / 2
)

// probe is a random point in a table's range at which the best setting is known.
type probe struct {
	point    []float64
	firstRep int64
	best     search.Found // zero until it is needed, if only misses count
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

// prober draws and measures probes. The n-th probe depends on n and the seed alone.
type prober struct {
	spec     spec.Spec
	options  search.Options // with defaults, and one worker for each probe
	reps     int64          // the range of replications, which also seeds the points
	workers  int
	progress func(done, total int)
	// missesOnly spares the search for the best setting wherever the answer keeps the bound.
	missesOnly bool
}

// draw returns the probes from first on, searched and measured against a table.
func (p prober) draw(ctx context.Context, table *lut.Table, first, count int) ([]*probe, error) {
	axes := table.Meta().Axes
	probes := make([]*probe, count)
	for i := range probes {
		firstRep := p.reps + int64(first+i)<<probeRepBits
		probes[i] = &probe{point: p.randomPoint(axes, firstRep), firstRep: firstRep}
	}
	return probes, p.each(ctx, probes, func(ctx context.Context, pr *probe, plant sim.Plant, simulator *sim.Simulator) (err error) {
		answer := answerOf(table, pr.point, plant)
		if !p.missesOnly {
			if pr.best, err = search.Run(ctx, simulator, pr.firstRep, answer, p.options); err != nil {
				return err
			}
			// The search's own comparison favours its winner, so if even that shows next to no regret, it will do.
			if best := pr.best; best.Lead+float64(2*best.LeadStderr) < p.options.Precision {
				pr.v, pr.regret, pr.stderr = best.V, max(best.Lead, 0), best.LeadStderr
			} else if err := p.measure(ctx, pr, simulator, answer); err != nil {
				return err
			}
		}
		pr.answer = answer
		return p.measureMiss(ctx, pr, simulator, table)
	})
}

func (p prober) randomPoint(axes []lut.Axis, stream int64) []float64 {
	var key [32]byte
	for i := range 8 {
		key[i], key[8+i] = byte(p.options.Seed>>(8*i)), byte(stream>>(8*i))
	}
	random := rand.New(rand.NewChaCha8(key))
	point := make([]float64, len(axes))
	for a, axis := range axes {
		low, high, u := axis.Values[0], axis.Values[len(axis.Values)-1], random.Float64()
		integer := axis.Def().Integer()
		end := high
		if integer {
			end++
		}
		x := low + float64(u*(end-low))
		if start, _ := p.spec.Axis(axis.Name); isLogSpaced(start.Values) {
			x = low * math.Pow(end/low, u)
		}
		if integer {
			x = math.Floor(x)
		}
		point[a] = min(max(float64(float32(x)), low), high) // float32 sheds a last bit that varies by CPU
	}
	return point
}

// isLogSpaced reports whether breakpoints span a decade or more and are nearer to even ratios than to even steps.
func isLogSpaced(values []float64) bool {
	last := len(values) - 1
	if last < 2 || values[0] <= 0 || values[last] < 10*values[0] {
		return false
	}
	var offLinear, offLog float64
	for i, v := range values {
		even := float64(i) / float64(last)
		offLinear += math.Abs((v-values[0])/(values[last]-values[0]) - even)
		offLog += math.Abs(math.Log(v/values[0])/math.Log(values[last]/values[0]) - even)
	}
	return offLog < offLinear
}

func answerOf(table *lut.Table, point []float64, plant sim.Plant) sim.Setting {
	answer := table.Lookup(point)
	quantum := decimal.Quantum(plant.ShortestDeadline())
	return sim.Setting{Policy: sim.Policy(table.Policy()), LT: min(decimal.Round(answer.LT, quantum), plant.ShortestDeadline()), LE: float64(float32(answer.LE))}
}

// measure compares the best setting with an answer, on traffic that the search did
// not see. It goes on until the regret is precise, or clearly too small to matter.
func (p prober) measure(ctx context.Context, pr *probe, simulator *sim.Simulator, answer sim.Setting) error {
	pr.answer, pr.regret, pr.stderr = answer, 0, 0
	if answer == pr.best.Setting {
		return nil
	}
	precision, simulator := p.options.Precision, simulator.Pooled()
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
func (p prober) each(ctx context.Context, probes []*probe, work func(context.Context, *probe, sim.Plant, *sim.Simulator) error) error {
	group, ctx := errgroup.WithContext(ctx)
	if p.workers <= 0 {
		p.workers = runtime.GOMAXPROCS(0)
	}
	group.SetLimit(p.workers)
	var reporting sync.Mutex
	done := 0
	report := func(step int) {
		reporting.Lock()
		defer reporting.Unlock()
		if done += step; p.progress != nil {
			p.progress(done, len(probes))
		}
	}
	report(0)
	for _, pr := range probes {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			plant, err := p.spec.PlantAt(pr.point)
			if err != nil {
				return err
			}
			simulator, err := sim.New(plant, p.options.Sim())
			if err != nil {
				return err
			}
			if err := work(ctx, pr, plant, simulator); err != nil {
				return err
			}
			report(1)
			return nil
		})
	}
	return group.Wait()
}

func summarize(probes []*probe) lut.Regret {
	r := lut.Regret{Points: len(probes), NoiseFloor: decimal.Round(noiseFloor(probes), 1e-6)}
	r.Mean, r.P99, r.Max = spread(probes, func(pr *probe) float64 { return pr.regret })
	return r
}

// spread returns the mean, the 99th percentile and the largest of a quantity, or zeros without probes.
func spread(probes []*probe, of func(*probe) float64) (mean, p99, largest float64) {
	values, n := make([]float64, len(probes)), len(probes)
	if n == 0 {
		return 0, 0, 0
	}
	for i, pr := range probes {
		values[i] = of(pr)
		mean += values[i]
	}
	slices.Sort(values)
	return decimal.Round(mean/float64(n), 1e-6), decimal.Round(values[(99*n+99)/100-1], 1e-6), decimal.Round(values[n-1], 1e-6)
}

// noiseFloor is the level that 1% of the measurements would exceed if no point had any regret.
func noiseFloor(probes []*probe) float64 {
	low, high := 0.0, 1.0
	for range 30 {
		level, above := (low+high)/2, 0.0
		for _, pr := range probes {
			above += math.Erfc(level/pr.stderr/math.Sqrt2) / 2
		}
		if above > 0.01*float64(len(probes)) {
			low = level
		} else {
			high = level
		}
	}
	return low
}
