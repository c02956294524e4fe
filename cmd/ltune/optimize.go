package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/plot"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// priceReps is how many replications measure the latency of deferred events, on the slow plain engine.
const priceReps = 8

func optimizeCommand() *cli.Command {
	return &cli.Command{
		Name:  "optimize",
		Usage: "find the best setting at one operating point, or along a parameter",
		Description: "ltune optimize --sensors 60 --max-miss 0.1%\n" +
			"ltune optimize --policy defer --spec examples/groups.yaml\n" +
			"ltune optimize --vary ed_inflection=10,20,30 --plot curves.svg",
		Flags: slices.Concat([]cli.Flag{
			policyFlag(listPolicies(sim.TunedPolicies())), varyFlag(), plotFlag("V against l_t"), valueFlag(param.MaxMiss, ""), valueFlag(param.Precision, ""), jsonFlag(),
		}, plantFlags(), runFlags()),
		Action: optimizePoints,
	}
}

// optimum is the best setting at one point.
type optimum struct {
	pointResult
	gain  optimize.Gain
	tuned search.Result
}

type optimizeJSON struct {
	pointResultJSON
	Gain       float64 `json:"gain"`
	GainStderr float64 `json:"gain_stderr"`
	Runs       int     `json:"runs"`
	// Unconfirmed tells an unmet bound that too little traffic leaves open from one that is broken.
	Unconfirmed bool `json:"unconfirmed,omitempty"`
	AnyLT       bool `json:"any_lt"`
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
	if err := eachWithProgress(c, "tuning", len(plants), meanCost(plants, options), func(i int) (err error) {
		optima[i], err = findOptimum(c.Context, plants[i], options)
		return err
	}); err != nil {
		return err
	}
	for i, o := range optima {
		warnAt(c, varied.where(i), o.tuned.Warnings(o.plant, options, asFlags(c)))
	}
	if err := printOptima(c, varied, optima, options.MaxMiss); err != nil || figure.path == "" {
		return err
	}
	chart, err := curveChart(c, varied, optima, options)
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
	if tuned.Setting.Policy.Defers() {
		price := options.Sim()
		price.Latency, price.Reps = true, min(tuned.Reps, priceReps)
		detail, err := sim.Simulate(ctx, plant, tuned.Setting, price)
		if err != nil {
			return optimum{}, err
		}
		point.Latencies = detail.Latencies
	}
	return optimum{point, gain, tuned}, nil
}

var verdictText = map[search.Verdict]string{
	search.Kept: "kept, with 95% confidence", search.Unconfirmed: "not confirmed", search.Broken: "NOT kept",
}

// advice says when tuning is not worth it.
func (o optimum) advice() string {
	switch {
	case o.tuned.AnyThreshold && !o.setting.Policy.Defers():
		return fmt.Sprintf("Any l_t will do: all are within %g of the best V.", search.Negligible)
	case o.Status <= param.Overloaded && o.gain.V <= search.Negligible:
		return fmt.Sprintf("Plain priority for updates (l_t = 0) is as good, to within %g of V.", search.Negligible)
	}
	return ""
}

func printOptima(c *cli.Context, varied variation, optima []optimum, maxMiss float64) error {
	if c.Bool("json") {
		rows := make([]optimizeJSON, len(optima))
		for i, o := range optima {
			rows[i] = optimizeJSON{o.json(), o.gain.V, o.gain.Stderr, o.tuned.Runs, o.tuned.Verdict == search.Unconfirmed, o.tuned.AnyThreshold}
		}
		if varied.values == nil {
			return printJSON(c, rows[0])
		}
		return printJSON(c, rows)
	}
	w := newColumns(c)
	if o := optima[0]; varied.values == nil {
		o.print(w)
		if !o.Unmeasured {
			w.row("gain\t%s over l_t = 0 (pu-priority)", withMargin(o.gain.V, o.gain.Stderr, o.Reps))
		}
		if maxMiss > 0 && !o.Unmeasured {
			w.row("max_miss\t%s is %s", percent(maxMiss), verdictText[o.tuned.Verdict])
		}
		if o.plant.Recording != nil {
			w.row("\nEach stretch is scored under the setting that the other stretches choose, as traffic that tuning has not seen.")
		}
		if advice := o.advice(); advice != "" {
			w.row("\n%s", advice)
		}
		return w.Flush()
	}
	w.row("%s\tload\tpolicy\tV (95%% interval)\tgain over l_t = 0\tmissed\tlate\tstatus", varied.def.Name)
	for i, o := range optima {
		setting := describeSetting(o.setting)
		if o.setting.Policy.Defers() {
			setting += fmt.Sprintf(", %s deferred", percent(o.Deferred))
		} else if o.tuned.AnyThreshold {
			setting += ", or any"
		}
		w.row("%s\t%.3g\t%s\t%s\t%s\t%s\t%s\t%s", varied.def.Readable(varied.at(i)), o.Load, setting,
			utilityText(o.Estimate, o.V, o.VStderr), withMargin(o.gain.V, o.gain.Stderr, o.Reps), percent(o.Miss.Value), percent(o.Late.Value), o.Status)
	}
	return w.Flush()
}
