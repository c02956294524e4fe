package main

import (
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

func simulateCommand() *cli.Command {
	lt, le := valueFlag(param.LT, ""), valueFlag(param.LE, "")
	lt.DefaultText, le.DefaultText = "tuned", "tuned"
	return &cli.Command{
		Name:  "simulate",
		Usage: "estimate V for one policy and setting at one operating point",
		Description: "ltune simulate --sensors 60 --lt 5ms --latency\n" +
			"ltune simulate --policy defer --lt 2 --le 18",
		Flags: slices.Concat([]cli.Flag{
			policyFlag(listPolicies(sim.Policies())), lt, le,
			&cli.BoolFlag{Name: "latency", Usage: "add latency percentiles and the missed and dropped shares", DisableDefaultText: true},
			jsonFlag(),
		}, plantFlags(), runFlags()),
		Action: simulate,
	}
}

func simulate(c *cli.Context) error {
	spec, err := readPoint(c, "")
	if err != nil {
		return err
	}
	plant, options := spec.Plant, spec.Options
	forecasted := options
	if !options.Policy.Tuned() || c.IsSet(param.LT.Flag()) {
		forecasted.MaxMiss, forecasted.Proved = 0, false // the spec's bound has a say only in tuning
	}
	if err := warnAboutPlants(c, forecasted, plant); err != nil {
		return err
	}
	setting, err := readSetting(c, plant, options)
	if err != nil {
		return err
	}
	simOptions := options.Sim()
	simOptions.Latency = c.Bool("latency") || setting.Policy.Defers()
	var result sim.Result
	// The step's cost is left to the simulator, which asks for all of it at once.
	if err := eachWithProgress(c, "simulating", 1, 1, func(int) (err error) {
		result, err = sim.Simulate(c.Context, plant, setting, simOptions)
		return err
	}); err != nil {
		return err
	}
	warn(c, lut.Finding{Status: result.Status, Recorded: plant.Recording != nil}.Warnings(asFlags(c))...)

	point := pointResult{plant, setting, options.Seed, result}
	if c.Bool("json") {
		out := simulateJSON{pointResultJSON: point.json()}
		if c.Bool("latency") {
			out.Latency = &latenciesJSON{newLatencyJSON(result.Latencies.PU), newLatencyJSON(result.Latencies.ED)}
		}
		return printJSON(c, out)
	}
	w := newColumns(c)
	point.print(w)
	if c.Bool("latency") {
		printLatencies(w, result.Latencies)
	}
	return w.Flush()
}

// readSetting takes the setting from the flags, or tunes it if they give none of it.
func readSetting(c *cli.Context, plant sim.Plant, options optimize.Options) (sim.Setting, error) {
	setting := sim.Setting{Policy: options.Policy}
	hasLT, hasLE := c.IsSet(param.LT.Flag()), c.IsSet(param.LE.Flag())
	switch {
	case hasLE && !setting.Policy.Defers():
		return setting, param.Invalidf("--le belongs to the defer policy, not to %s; add --policy defer, or remove it", setting.Policy)
	case hasLT && !setting.Policy.Tuned():
		return setting, param.Invalidf("--lt has no meaning for %s; remove it, or use --policy threshold", setting.Policy)
	case setting.Policy.Defers() && hasLT != hasLE:
		return setting, param.Invalidf("defer needs both --lt and --le; give the other too, or neither to have them tuned")
	case setting.Policy.Tuned() && !hasLT:
		var tuned search.Result
		err := searchEach(c, "tuning", []sim.Plant{plant}, options, 1, func(int) (err error) {
			tuned, err = search.Tune(c.Context, plant, options)
			return err
		})
		if err == nil {
			fmt.Fprintln(c.App.ErrWriter, "note: no --lt is given, so the setting is tuned")
		}
		return tuned.Setting, err
	}
	var err error
	if setting.LT, err = flagValue(c, param.LT, 0); err != nil {
		return setting, err
	}
	if setting.LE, err = flagValue(c, param.LE, 0); err != nil {
		return setting, err
	}
	if err := setting.Validate(plant); err != nil {
		return setting, asFlags(c).Error(err)
	}
	return setting, nil
}

type simulateJSON struct {
	pointResultJSON
	Latency *latenciesJSON `json:"latency,omitempty"`
}

type latenciesJSON struct {
	PU latencyJSON `json:"pu"`
	ED latencyJSON `json:"ed"`
}

type latencyJSON struct {
	P50     *float64 `json:"p50"`
	P99     *float64 `json:"p99"`
	Missed  float64  `json:"missed"`
	Dropped float64  `json:"dropped"`
	Waiting float64  `json:"waiting"`
}

func newLatencyJSON(l sim.Latency) latencyJSON {
	share := func(count int64) float64 { return float64(count) / float64(max(l.Arrived, 1)) }
	return latencyJSON{finite(l.P50), finite(l.P99), share(l.Missed), share(l.Dropped), share(l.Waiting)}
}

func printLatencies(w columns, all *sim.Latencies) {
	w.row("")
	w.row("latency\tp50\tp99\tmissed\tdropped\tnever served")
	for class, l := range []sim.Latency{all.PU, all.ED} {
		shares := newLatencyJSON(l)
		w.row("%s\t%s\t%s\t%s\t%s\t%s", []string{"updates", "events"}[class], latencyText(l.P50), latencyText(l.P99),
			percent(shares.Missed), percent(shares.Dropped), percent(shares.Waiting))
	}
}
