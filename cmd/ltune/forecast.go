package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// These warnings come before any simulation: a wrong unit is also what makes a run long.

const unitsHint = "If that is unexpected, check the units: bare numbers are ms, bits, bits/ms and events per ms for each sensor (6.8/s is 0.0068)."

// warnAboutPlants tells what may make the results misleading or slow, going by the heaviest plant.
func warnAboutPlants(c *cli.Context, options optimize.Options, plants ...sim.Plant) error {
	p := slices.MaxFunc(plants, func(a, b sim.Plant) int { return cmp.Compare(a.Load(), b.Load()) })
	window, err := p.Window(options.Sim())
	if err != nil {
		return err
	}
	if p.Status() == param.Overloaded {
		warnf(c, "overloaded: the offered load is %.3g, so V depends on the horizon. %s", p.Load(), unitsHint)
	}
	const fewEvents = 1000
	if events := window.Events * cmp.Or(float64(options.Reps), param.Reps.Default); events > 0 && events < fewEvents {
		warnf(c, "only about %.0f events are measured in all, so the interval is unreliable; raise --horizon or --reps", events)
	}
	warnAboutWindow(c, p, window, options.Horizon)
	return nil
}

func warnAboutWindow(c *cli.Context, p sim.Plant, window sim.Window, givenHorizon float64) {
	const fewPeriods, manyPackets = 3, 500_000
	if window.Packets == 0 {
		warnf(c, "the plant sends no packets, so V is 1 under every setting; check the sensor counts and sensor_scale")
	}
	if period := p.SlowestPeriod(); givenHorizon != 0 && givenHorizon < fewPeriods*period {
		warnf(c, "the horizon of %s is less than %d periods of %s, so V says little about a long run; a bare horizon is in ms",
			param.Horizon.Format(window.Horizon), fewPeriods, param.Period.Format(period))
	}
	if window.Packets > manyPackets {
		fmt.Fprintf(c.App.ErrWriter, "note: a replication of %.4g s holds %.1f million packets, so this is slow; a shorter horizon is quicker, but less precise\n",
			window.Horizon/1000, window.Packets/1e6)
	}
}

func loadRange(lightest, heaviest sim.Plant) string {
	return strings.Join(slices.Compact([]string{fmt.Sprintf("%.3g", lightest.Load()), fmt.Sprintf("%.3g", heaviest.Load())}), " to ")
}

// warnAboutSpec is warnAboutPlants for a build, where some overloaded nodes are usual.
func warnAboutSpec(c *cli.Context, spec optimize.Spec) error {
	lightest, heaviest, err := spec.LoadExtremes()
	if err != nil {
		return err
	}
	window, err := heaviest.Window(spec.Options.Sim())
	if err != nil {
		return err
	}
	if lightest.Status() == param.Overloaded {
		warnf(c, "every node is overloaded: the offered load is %s. %s", loadRange(lightest, heaviest), unitsHint)
	}
	warnAboutWindow(c, heaviest, window, spec.Options.Horizon)
	return nil
}
