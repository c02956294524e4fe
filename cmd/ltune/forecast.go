package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// These warnings come before any simulation: a wrong unit is also what makes a run long.

// warnAboutPlants tells what may make the results misleading or slow, going by the heaviest plant.
func warnAboutPlants(c *cli.Context, options optimize.Options, plants ...sim.Plant) error {
	p := slices.MaxFunc(plants, func(a, b sim.Plant) int { return cmp.Compare(a.Load(), b.Load()) })
	if _, err := p.Window(options.Sim()); err != nil {
		return asFlags(c).Error(err)
	}
	if p.Status() == param.Overloaded {
		warnf(c, "overloaded: the offered load is %.3g, so V depends on the horizon. %s", p.Load(), search.UnitsHint)
	}
	warnings, err := search.Forecast(p, options, asFlags(c))
	warn(c, warnings...)
	noteLongReplications(c, p, options)
	return asFlags(c).Error(err)
}

func noteLongReplications(c *cli.Context, p sim.Plant, options optimize.Options) {
	const manyPackets = 500_000
	if window, _ := p.Window(options.Sim()); window.Packets > manyPackets && p.Recording == nil {
		fmt.Fprintf(c.App.ErrWriter, "note: a replication of %s holds %.1f million packets, so this may be slow; "+
			"a shorter horizon is quicker, but less precise\n", param.Horizon.Readable(window.Horizon), window.Packets/1e6)
	}
}

func loadRange(lightest, heaviest sim.Plant) string {
	return strings.Join(slices.Compact([]string{fmt.Sprintf("%.3g", lightest.Load()), fmt.Sprintf("%.3g", heaviest.Load())}), " to ")
}

// warnAboutSpec is warnAboutPlants for a build, where some overloaded nodes are usual.
func warnAboutSpec(c *cli.Context, spec optimize.Spec) error {
	_, heaviest, err := spec.LoadExtremes()
	if err != nil {
		return err
	}
	warnings, note, err := spec.Forecast(asFlags(c))
	warn(c, warnings...)
	if err != nil {
		return asFlags(c).Error(err)
	}
	if noteLongReplications(c, heaviest, spec.Options); note != "" {
		fmt.Fprintln(c.App.ErrWriter, "note:", note)
	}
	return nil
}
