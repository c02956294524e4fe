package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/plot"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// priceReps is how many replications measure the latency of deferred events, on the slow plain engine.
const priceReps = 8

func optimizeCommand() *cli.Command {
	return &cli.Command{
		Name:  "optimize",
		Usage: "find the best setting at one operating point, or along a parameter",
		Description: "ltune optimize --sensors 60 --ed-rate 5/s\n" +
			"ltune optimize --policy defer --spec examples/groups.yaml\n" +
			"ltune optimize --vary ed_inflection=10,20,30 --plot curves.svg",
		Flags: slices.Concat([]cli.Flag{
			policyFlag("threshold or defer"), varyFlag(), plotFlag("V against l_t"), valueFlag(param.Precision, ""), jsonFlag(),
		}, plantFlags(), runFlags()),
		Action: optimizePoints,
	}
}

// optimum is the best setting at one point.
type optimum struct {
	pointResult
	gain    optimize.Gain
	runs    int
	settled bool
}

type optimizeJSON struct {
	pointResultJSON
	Gain       float64 `json:"gain"`
	GainStderr float64 `json:"gain_stderr"`
	Runs       int     `json:"runs"`
}

func optimizePoints(c *cli.Context) error {
	figure, err := readPlotFile(c)
	if err != nil {
		return err
	}
	varied, err := readVariation(c)
	if err != nil {
		return err
	}
	if figure.path != "" && len(varied.values) > plot.MaxSeries {
		return param.Invalidf("--plot draws at most %d curves, and --vary gives %d values; use fewer", plot.MaxSeries, len(varied.values))
	}
	plants, options, err := varied.readPlants(c)
	if err != nil {
		return err
	}
	optima := make([]optimum, len(plants))
	for i, plant := range plants {
		if optima[i], err = findOptimum(c.Context, plant, options); err != nil {
			return err
		}
	}
	warnAboutOptima(c, varied, optima)
	if err := printOptima(c, varied, optima); err != nil || figure.path == "" {
		return err
	}
	chart, err := curveChart(c.Context, varied, optima, options)
	if err != nil {
		return err
	}
	return figure.write(chart)
}

func findOptimum(ctx context.Context, plant sim.Plant, options optimize.Options) (optimum, error) {
	tuned, gain, err := optimize.TuneWithGain(ctx, plant, options)
	if err != nil {
		return optimum{}, err
	}
	point := pointResult{plant, tuned.Setting, options.Seed, sim.Result{Estimate: tuned.Estimate, Window: tuned.Window, Load: tuned.Load, Status: tuned.Status}}
	if tuned.Setting.Policy == sim.Defer {
		price := options.Sim()
		price.Latency, price.Reps = true, min(tuned.Reps, priceReps)
		detail, err := sim.Simulate(ctx, plant, tuned.Setting, price)
		if err != nil {
			return optimum{}, err
		}
		point.Latencies = detail.Latencies
	}
	return optimum{point, gain, tuned.Runs, tuned.Settled}, nil
}

func warnAboutOptima(c *cli.Context, varied variation, optima []optimum) {
	for i, o := range optima {
		where := ""
		if varied.values != nil {
			where = "at " + varied.describe(varied.at(i)) + ": "
		}
		if o.Status == param.Infeasible {
			warnf(c, "%sinfeasible: no setting reaches V = %g, so the one shown means little", where, param.MinFeasibleV)
		} else if !o.settled {
			warnf(c, "%sV is so noisy here that the search ended short of its precision; a longer --horizon helps", where)
		}
	}
}

func printOptima(c *cli.Context, varied variation, optima []optimum) error {
	if c.Bool("json") {
		rows := make([]optimizeJSON, len(optima))
		for i, o := range optima {
			rows[i] = optimizeJSON{o.json(), o.gain.V, o.gain.Stderr, o.runs}
		}
		if varied.values == nil {
			return printJSON(c, rows[0])
		}
		return printJSON(c, rows)
	}
	w := newColumns(c)
	if o := optima[0]; varied.values == nil {
		o.print(w)
		w.row("gain\t%s over l_t = 0 (pu-priority)", withMargin(o.gain.V, o.gain.Stderr, o.Reps))
		return w.Flush()
	}
	w.row("%s\tload\tpolicy\tV (95%% interval)\tgain over l_t = 0\tstatus", varied.def.Name)
	for i, o := range optima {
		setting := describeSetting(o.setting)
		if o.setting.Policy == sim.Defer {
			setting += fmt.Sprintf(", %s deferred", percent(o.Deferred))
		}
		w.row("%s\t%.3g\t%s\t%s\t%s\t%s", varied.def.Format(varied.at(i)), o.Load, setting,
			withMargin(o.V, o.VStderr, o.Reps), withMargin(o.gain.V, o.gain.Stderr, o.Reps), o.Status)
	}
	return w.Flush()
}
