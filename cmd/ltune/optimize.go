package main

import (
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// priceReps is how many replications measure the latency of deferred events, on the slow plain engine.
const priceReps = 8

func optimizeCommand() *cli.Command {
	return &cli.Command{
		Name:  "optimize",
		Usage: "find the best setting at one operating point",
		Description: "ltune optimize --sensors 60 --ed-rate 5/s\n" +
			"ltune optimize --policy defer --spec examples/groups.yaml",
		Flags:  slices.Concat([]cli.Flag{policyFlag("threshold or defer"), valueFlag(param.Precision, ""), jsonFlag()}, plantFlags(), runFlags()),
		Action: optimizePoint,
	}
}

type optimizeJSON struct {
	pointResultJSON
	Gain       float64 `json:"gain"`
	GainStderr float64 `json:"gain_stderr"`
	Runs       int     `json:"runs"`
}

func optimizePoint(c *cli.Context) error {
	plant, options, err := readPlant(c, "")
	if err != nil {
		return err
	}
	tuned, gain, err := optimize.TuneWithGain(c.Context, plant, options)
	if err != nil {
		return err
	}
	point := pointResult{plant, tuned.Setting, options.Seed, sim.Result{Estimate: tuned.Estimate, Window: tuned.Window, Load: tuned.Load, Status: tuned.Status}}
	if tuned.Setting.Policy == sim.Defer {
		price := options.Sim()
		price.Latency, price.Reps = true, min(tuned.Reps, priceReps)
		detail, err := sim.Simulate(c.Context, plant, tuned.Setting, price)
		if err != nil {
			return err
		}
		point.Latencies = detail.Latencies
	}
	warnAboutPlant(c, plant, tuned.Window, tuned.Reps)
	if tuned.Status == param.Infeasible {
		warnf(c, "infeasible: no setting reaches V = %g, so the one shown means little", param.MinFeasibleV)
	} else if !tuned.Settled {
		warnf(c, "V is so noisy here that the search ended short of its precision; a longer --horizon helps")
	}

	if c.Bool("json") {
		return printJSON(c, optimizeJSON{point.json(), gain.V, gain.Stderr, tuned.Runs})
	}
	w := newColumns(c)
	point.print(w)
	w.row("gain\t%s over l_t = 0 (pu-priority)", withMargin(gain.V, gain.Stderr, tuned.Reps))
	return w.Flush()
}
