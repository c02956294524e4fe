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

// tuningsWithStress is the work at one point, with the headroom and the stresses.
const tuningsWithStress = 1.5

func optimizeCommand() *cli.Command {
	return &cli.Command{
		Name:  "optimize",
		Usage: "find the best setting at one operating point, or along a parameter",
		Description: "ltune optimize --sensors 60 --max-miss 0.1%\n" +
			"ltune optimize --service fixed --policy paced --max-miss 0\n" +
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
	gain     optimize.Gain
	tuned    search.Result
	stresses search.Stresses
}

type optimizeJSON struct {
	pointResultJSON
	Gain       float64 `json:"gain"`
	GainStderr float64 `json:"gain_stderr"`
	Runs       int     `json:"runs"`
	// Unconfirmed tells an unmet bound that too little traffic leaves open from one that is broken.
	Unconfirmed bool `json:"unconfirmed,omitempty"`
	AnyLT       bool `json:"any_lt"`
	proofJSON
	*stressesJSON
	Unseen *unseenJSON `json:"unseen,omitempty"`
}

// unseenJSON is what tuning on a recording is worth on traffic that it has not seen.
type unseenJSON struct {
	V    float64 `json:"v"`
	Miss float64 `json:"miss"`
}

func (o optimum) json() optimizeJSON {
	j := optimizeJSON{
		pointResultJSON: o.pointResult.json(), Gain: o.gain.V, GainStderr: o.gain.Stderr, Runs: o.tuned.Runs,
		Unconfirmed: o.tuned.Verdict == search.Unconfirmed, AnyLT: o.tuned.AnyThreshold,
		proofJSON: newProofJSON(o.tuned), stressesJSON: newStressesJSON(o.stresses),
	}
	if unseen := o.tuned.Unseen; unseen.Measured {
		j.Unseen = &unseenJSON{unseen.V, unseen.Miss}
	}
	return j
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
	plants, spec, err := varied.readPlants(c)
	if err != nil {
		return err
	}
	options, optima := spec.Options, make([]optimum, len(plants))
	if err := searchEach(c, "tuning", plants, options, tuningsWithStress, func(i int) (err error) {
		optima[i], err = findOptimum(c.Context, plants[i], options, spec.Stated)
		return err
	}); err != nil {
		return err
	}
	for i, o := range optima {
		warnAt(c, varied.where(i), o.tuned.Warnings(o.plant, options, asFlags(c)))
	}
	if varied.values == nil {
		warn(c, optima[0].stresses.Warnings()...)
	}
	if err := printOptima(c, varied, optima, options); err != nil || figure.path == "" {
		return err
	}
	chart, err := curveChart(c, varied, optima, options)
	if err != nil {
		return err
	}
	return figure.write(chart)
}

func findOptimum(ctx context.Context, plant sim.Plant, options optimize.Options, stated []string) (optimum, error) {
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
	stresses, err := tuned.Stress(ctx, plant, options, stated...)
	return optimum{point, gain, tuned, stresses}, err
}

func describeVerdict(r search.Result) string {
	switch {
	case r.Proved:
		return "kept, by proof"
	case r.Verdict == search.Kept:
		return "kept, with 95% confidence"
	case r.Verdict == search.Unconfirmed:
		return "not confirmed"
	}
	return "NOT kept"
}

func (o optimum) print(w columns, options optimize.Options) {
	if o.pointResult.print(w); o.Unmeasured {
		return
	}
	w.row("gain\t%s over l_t = 0 (pu-priority)", withMargin(o.gain.V, o.gain.Stderr, o.Reps))
	if unseen := o.tuned.Unseen; unseen.Measured {
		w.row("unseen\tV %.4f, %s missed, if each stretch runs under the setting that the others choose", unseen.V, percent(unseen.Miss))
	}
	if options.Bounded() {
		w.row("max_miss\t%s is %s", percent(options.MaxMiss), describeVerdict(o.tuned))
	}
	printProof(w, o.plant, o.tuned, options)
	printStresses(w, o.stresses)
	if advice := o.advice(); advice != "" {
		w.row("\n%s", advice)
	}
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

func printOptima(c *cli.Context, varied variation, optima []optimum, options optimize.Options) error {
	if c.Bool("json") {
		rows := make([]optimizeJSON, len(optima))
		for i, o := range optima {
			rows[i] = o.json()
		}
		if varied.values == nil {
			return printJSON(c, rows[0])
		}
		return printJSON(c, rows)
	}
	w := newColumns(c)
	if o := optima[0]; varied.values == nil {
		o.print(w, options)
		return w.Flush()
	}
	w.row("%s\tload\tpolicy\tV (95%% interval)\tgain over l_t = 0\tmissed\tlate\theadroom\tstatus", varied.def.Name)
	for i, o := range optima {
		setting := describeSetting(o.setting)
		if o.setting.Policy.Defers() {
			setting += fmt.Sprintf(", %s deferred", percent(o.Deferred))
		} else if o.tuned.AnyThreshold {
			setting += ", or any"
		}
		w.row("%s\t%.3g\t%s\t%s\t%s\t%s\t%s\t%s\t%s", varied.def.Readable(varied.at(i)), o.Load, setting,
			utilityText(o.Estimate, o.V, o.VStderr), withMargin(o.gain.V, o.gain.Stderr, o.Reps),
			missedCell(o.tuned), percent(o.Late.Value), headroomCell(o.stresses), o.Status)
	}
	return w.Flush()
}
