package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/search"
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
		return asFlags(c).Error(err)
	}
	if p.Status() == param.Overloaded {
		warnf(c, "overloaded: the offered load is %.3g, so V depends on the horizon. %s", p.Load(), unitsHint)
	}
	warnAboutWindow(c, p, window, options)
	return nil
}

func warnAboutWindow(c *cli.Context, p sim.Plant, window sim.Window, options optimize.Options) {
	const fewPeriods, fewBursts, manyPackets = 3, 1000, 500_000
	givenHorizon := options.Horizon
	warnAboutRecording(c, p)
	if least, group := p.LeastConfirmable(); options.MaxMiss > 0 && least > options.MaxMiss {
		warnf(c, "the recording is too short to confirm max_miss %s: even if no update is missed, the share in group %s could be %s. Record at least %.0f times as long, or loosen the bound",
			percent(options.MaxMiss), group, percent(least), math.Ceil(least/options.MaxMiss))
	}
	if longest := search.LongestHorizon(p, window, options); window.Horizon > longest {
		advice := "loosen the bound"
		if longest > 0 {
			advice = "use a horizon below " + param.Horizon.Readable(longest)
		}
		warnf(c, "max_miss %s cannot be confirmed: a rare draw of the random phases could break it, and too few replications can be run to rule that out; %s", percent(options.MaxMiss), advice)
	}
	if bursts := window.Bursts * cmp.Or(float64(options.Reps), param.Reps.Default); p.Recording == nil && bursts > 0 && bursts < fewBursts {
		warnf(c, "few events, or bursts of one group, are measured (about %.0f in all), so the interval is unreliable; raise the horizon or reps", bursts)
	}
	if window.Packets == 0 {
		warnf(c, "the plant sends no packets, so V is 1 under every setting; check the sensor counts and sensor_scale")
	}
	if period := p.SlowestPeriod(); givenHorizon != 0 && givenHorizon < fewPeriods*period {
		warnf(c, "the horizon of %s is less than %d periods of %s, so V says little about a long run; a bare horizon is in ms",
			param.Horizon.Readable(window.Horizon), fewPeriods, param.Period.Readable(period))
	}
	if window.Packets > manyPackets && p.Recording == nil {
		fmt.Fprintf(c.App.ErrWriter, "note: a replication of %s holds %.1f million packets, so this may be slow; a shorter horizon is quicker, but less precise\n",
			param.Horizon.Readable(window.Horizon), window.Packets/1e6)
	}
}

func warnAboutRecording(c *cli.Context, p sim.Plant) {
	if r := p.Recording; search.TooLittle(p) {
		warnf(c, "the recording is too short to tune on: it holds %s in %s, and %s. The setting stays on the safe side, at the lowest l_t that is not clearly worse; record for longer",
			countOf(len(r.Events().Times), "event"), countOf(r.Bursts(), "burst"), countOf(len(r.Updates().Times), "update"))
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
	warnAboutWindow(c, heaviest, window, spec.Options)
	if spec.AssumesInterruption {
		fmt.Fprintln(c.App.ErrWriter, "note: the spec does not state preempt, so interruption is assumed: the server can suspend a packet at any instant. CAN, Ethernet,\n"+
			"  a serial line and most message handlers cannot. For those, write \"preempt: false\" under plant; \"preempt: true\" ends this note.")
	}
	return nil
}
