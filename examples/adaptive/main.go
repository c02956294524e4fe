// Command adaptive takes a plant through changes of sensors, event rate and packet
// size, and scores three schedulers on the same packets: one that follows a table
// from what it sees of the traffic, one tuned at the start and then frozen, and an
// oracle that is told of each change as it happens and is tuned for exactly that plant.
package main

import (
	"context"
	_ "embed"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"text/tabwriter"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim"
)

//go:embed plant.yaml
var specText string

const stageLength = time.Minute

// stages lists the plants. None lies on a node of the table.
func stages() []sim.Plant {
	stage := func(sensors int, eventsPerSecond, updateBits float64) sim.Plant {
		p := sim.DefaultPlant()
		p.Sensors, p.EDRate, p.PUSize = sensors, eventsPerSecond/1000, updateBits
		return p
	}
	return []sim.Plant{stage(20, 6.8, 10), stage(60, 6.8, 10), stage(40, 6.8, 10), stage(40, 9.4, 10), stage(40, 5.5, 16)}
}

func main() {
	policyName := flag.String("policy", "threshold", "threshold or defer")
	runs := flag.Int("runs", 20, "passes through the stages, from 2 to 10000")
	seed := flag.Uint64("seed", 1, "seed of the traffic")
	flag.Parse()
	policy, err := sim.ParsePolicy(*policyName)
	if err != nil || !policy.Tuned() || *runs < 2 || *runs > 10000 || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	result, err := compare(context.Background(), policy, *runs, *seed)
	if err == nil {
		err = result.print(os.Stdout)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "adaptive:", err)
		os.Exit(1)
	}
}

// The contenders.
const (
	adaptive = iota
	frozen
	oracle
	contenders
)

// comparison has a row for each stage, and a last one for all of them.
type comparison struct {
	rows    []row
	changes float64 // of the adaptive setting, in a run
}

type row struct {
	label string
	v     [contenders][]float64 // for each run
}

func (r row) mean(contender int) float64 { return stat.Mean(r.v[contender], nil) }

// shortfall is the V that the adaptive scheduler loses to the oracle, with its 95% margin.
func (r row) shortfall() (mean, margin float64) {
	var gaps []float64
	for run, v := range r.v[adaptive] {
		gaps = append(gaps, r.v[oracle][run]-v)
	}
	mean, deviation := stat.MeanStdDev(gaps, nil)
	return mean, sim.Margin(deviation/math.Sqrt(float64(len(gaps))), len(gaps))
}

func compare(ctx context.Context, policy sim.Policy, runs int, seed uint64) (comparison, error) {
	table, err := buildTable(ctx, policy)
	if err != nil {
		return comparison{}, err
	}
	var c comparison
	var best []sched.Setting
	plants := stages()
	for _, p := range plants {
		tuned, err := optimize.Tune(ctx, p, optimize.Options{Policy: policy, Seed: 1})
		if err != nil {
			return c, err
		}
		node := tuned.Node()
		best = append(best, sched.Setting{LT: duration(node.LT), LE: duration(node.LE), Deadline: duration(p.Deadline), Drop: p.Drop})
		c.rows = append(c.rows, row{label: fmt.Sprintf("%d\t%.1f\t%.0f\t%.2f", p.Sensors, p.EDRate*1000, p.PUSize, p.Load())})
	}
	c.rows = append(c.rows, row{label: "all\t\t\t"})

	for run := range runs {
		follower, err := sched.NewAdaptive[*packet](table, capacity, sched.Config{})
		if err != nil {
			return c, err
		}
		servers := [contenders]server{adaptive: follower}
		for contender, settings := range map[int][]sched.Setting{frozen: best[:1], oracle: best} {
			if servers[contender], err = newTimetable(settings); err != nil {
				return c, err
			}
		}
		packets := drawTraffic(plants, seed, uint64(run))
		for contender, s := range servers {
			if err := serve(s, packets); err != nil {
				return c, err
			}
			for i, v := range score(plants, packets) {
				c.rows[i].v[contender] = append(c.rows[i].v[contender], v)
			}
		}
		c.changes += float64(follower.Estimator().Status().Changes) / float64(runs)
	}
	return c, nil
}

// buildTable does what "ltune build" does. A gateway would call store.Load instead.
func buildTable(ctx context.Context, policy sim.Policy) (*lut.Table, error) {
	spec, err := optimize.ParseSpec(fmt.Appendf(nil, "%spolicy: %s\n", specText, policy))
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "ltune-adaptive")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	built, err := optimize.Build(ctx, spec, filepath.Join(dir, "adaptive.ltdb"), optimize.BuildOptions{})
	return built.Table, err
}

func (c comparison) print(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "sensors\tevents/s\tbits\tload\tadaptive\tfrozen\toracle\toracle - adaptive")
	for _, r := range c.rows {
		gap, margin := r.shortfall()
		fmt.Fprintf(w, "%s\t%.4f\t%.4f\t%.4f\t%+.4f ± %.4f\n", r.label, r.mean(adaptive), r.mean(frozen), r.mean(oracle), gap, margin)
	}
	fmt.Fprintf(w, "\nMean V of %d runs, with 95%% margins. The adaptive setting changed %.0f times a run.\n", len(c.rows[0].v[oracle]), c.changes)
	return w.Flush()
}
