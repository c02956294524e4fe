package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/replay"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic"
)

func replayCommand() *cli.Command {
	reps := valueFlag(param.Reps, runCategory)
	reps.Usage, reps.DefaultText = "replays of the log, each with fresh service times", "32, fewer for a long log"
	return &cli.Command{
		Name:      "replay",
		Usage:     "run a traffic log through each policy, beside what its fitted model predicts",
		ArgsUsage: "LOG",
		Description: "ltune replay cell.pcap --service-rate 1Mbit/s --deadline 10ms\n" +
			"ltune replay cell.pcap --table cell.ltdb",
		Flags: slices.Concat([]cli.Flag{
			&cli.StringFlag{Name: "table", TakesFile: true, Usage: "also run the adaptive scheduler on this `TABLE`, and take from it what a log cannot tell"},
			&cli.StringFlag{Name: "spec", TakesFile: true, Usage: "take what a log cannot tell from this spec `FILE`; flags override it"},
			jsonFlag(), reps,
		}, logFlags(), seedAndWorkerFlags()),
		Action: replayLog,
	}
}

func replayLog(c *cli.Context) error {
	args, err := arguments(c, "LOG")
	if err != nil {
		return err
	}
	given, err := givenValues(c)
	if err != nil {
		return err
	}
	options, err := readOptions(c, defaultOptions())
	if err != nil {
		return err
	}
	base, follower, err := readReplayPlant(c, given)
	if err != nil {
		return err
	}
	fit, err := fitLog(c, args[0], base, given)
	if err != nil {
		return err
	}
	defer fit.Log.Close()

	run := traffic.ReplayOptions{Seed: options.Seed, Workers: options.Workers, Reps: options.Reps}
	rows, err := replay.Policies(c.Context, fit, run)
	if err != nil {
		return asFlags(c).Error(err)
	}
	var adaptive *replay.Adaptive
	if follower != nil {
		if adaptive, err = follower.Replay(c.Context, fit, run); err != nil {
			return asFlags(c).Error(err)
		}
		if adaptive.Uncovered() > 0 {
			warnf(c, "table %q did not cover the traffic for %s of the packets; %s", follower.Table().Name(), percent(adaptive.Uncovered()), adaptive.Departure)
		}
	}
	defaults := []string{}
	if !c.IsSet("table") && !c.IsSet("spec") {
		defaults = defaultsUsed(c, fit.Plant)
	}
	if c.Bool("json") {
		return printJSON(c, newReplayJSON(newLogJSON(fit, defaults), rows, adaptive))
	}
	w := newColumns(c)
	printLogSummary(w, fit, defaults)
	printReplay(w, rows, adaptive)
	return w.Flush()
}

// readReplayPlant returns the plant that supplies what a log cannot tell, and the table's follower if there is a table.
func readReplayPlant(c *cli.Context, given []param.Value) (sim.Plant, *replay.Follower, error) {
	switch {
	case c.IsSet("table") && c.IsSet("spec"):
		return sim.Plant{}, nil, param.Invalidf("--table and --spec are both given; a table holds its spec, so leave --spec out")
	case c.IsSet("table"):
		table, err := loadTable(c.String("table"))
		if err != nil {
			return sim.Plant{}, nil, err
		}
		follower, err := replay.NewFollower(table, given)
		if err != nil {
			return sim.Plant{}, nil, asFlags(c).Error(err)
		}
		return follower.Plant(), follower, nil
	case c.IsSet("spec"):
		spec, err := loadSpec(c, c.String("spec"))
		spec.Axes = slices.DeleteFunc(spec.Axes, func(axis lut.Axis) bool { return !slices.Contains(param.Names(traffic.Assumed()), axis.Name) })
		noteOpenAxes(c, spec, given)
		return spec.Plant, nil, err
	}
	return sim.DefaultPlant(), nil, nil
}

func printReplay(w columns, rows []replay.Row, adaptive *replay.Adaptive) {
	w.row("\npolicy\ton\tV (95%% interval)\tPU p50\tPU p99\tPU missed\tED p50\tED p99\tED late")
	for _, r := range rows {
		printReplayRow(w, r, describeSetting(r.Setting))
	}
	if adaptive != nil {
		printReplayRow(w, adaptive.Row, "adaptive "+string(adaptive.Setting.Policy))
		last := adaptive.Setting
		last.LT, last.LE = math.Round(last.LT*1e3)/1e3, math.Round(last.LE*1e3)/1e3
		w.row("\nChanges of the adaptive setting: %d. It ended at %s, which its model row uses.", adaptive.Changes, describeSetting(last))
	}
	printVerdict(w, replay.Worst(rows))
}

func printVerdict(w columns, worst replay.Row) {
	verdict, tolerance := worst.Judge()
	gap := fmt.Sprintf("%.3f under %s, where chance allows %.3f", math.Abs(worst.Model.V-worst.Log.V), worst.Setting.Policy, tolerance)
	switch {
	case verdict == traffic.Fits:
		w.row("\nThe model fits this log: V is off by at most %s.", gap)
	case verdict == traffic.Unclear:
		w.row("\nThe log is too short to tell whether the model fits: V is off by %s.", gap)
	case worst.Model.V > worst.Log.V:
		w.row("\nThe model does NOT fit this log: V is too hopeful by %s.", gap)
		w.row("The usual causes are events in bursts and a coarse clock.")
	default:
		w.row("\nThe model does NOT fit this log: V is too gloomy by %s.", gap)
		w.row("The usual causes are streams that ran for only part of the log, lost frames, and a periodic stream taken for events.")
	}
}

func printReplayRow(w columns, r replay.Row, label string) {
	line := func(label, on string, o traffic.Outcome) {
		v := withMargin(o.V, o.VStderr, o.Reps)
		if math.IsNaN(o.VStderr) {
			v = fmt.Sprintf("%.4f", o.V)
		}
		w.row("%s\t%s\t%s\t%s\t%s\t%.2f%%\t%s\t%s\t%.2f%%", label, on, v, latencyText(o.PU.P50), latencyText(o.PU.P99), 100*o.PU.Missed,
			latencyText(o.ED.P50), latencyText(o.ED.P99), 100*o.ED.Missed)
	}
	line(label, "log", r.Log)
	line("", "model", r.Model)
}

type delayJSON struct {
	P50    *float64 `json:"p50"`
	P99    *float64 `json:"p99"`
	Missed float64  `json:"missed"`
}

type outcomeJSON struct {
	V       float64   `json:"v"`
	VStderr *float64  `json:"v_stderr"`
	UPU     float64   `json:"u_pu"`
	UED     float64   `json:"u_ed"`
	PU      delayJSON `json:"pu_latency"`
	ED      delayJSON `json:"ed_latency"`
	Load    float64   `json:"load"`
	Reps    int       `json:"reps"`
}

func newOutcomeJSON(o traffic.Outcome) outcomeJSON {
	delay := func(d traffic.Delay) delayJSON { return delayJSON{finite(d.P50), finite(d.P99), d.Missed} }
	return outcomeJSON{o.V, finite(o.VStderr), o.UPU, o.UED, delay(o.PU), delay(o.ED), o.Load, o.Reps}
}

type replayRowJSON struct {
	settingJSON
	outcomeJSON
	Model     outcomeJSON     `json:"model"`
	Tolerance float64         `json:"tolerance"`
	Verdict   traffic.Verdict `json:"verdict"`
}

func newReplayRowJSON(r replay.Row) replayRowJSON {
	verdict, tolerance := r.Judge()
	return replayRowJSON{newSettingJSON(r.Setting), newOutcomeJSON(r.Log), newOutcomeJSON(r.Model), tolerance, verdict}
}

type adaptiveJSON struct {
	replayRowJSON
	Changes   int     `json:"changes"`
	Uncovered float64 `json:"uncovered_share"`
}

type replayJSON struct {
	logJSON
	Verdict  traffic.Verdict `json:"verdict"`
	Policies []replayRowJSON `json:"policies"`
	Adaptive *adaptiveJSON   `json:"adaptive,omitempty"`
}

func newReplayJSON(log logJSON, rows []replay.Row, adaptive *replay.Adaptive) replayJSON {
	j := replayJSON{logJSON: log, Verdict: newReplayRowJSON(replay.Worst(rows)).Verdict}
	for _, r := range rows {
		j.Policies = append(j.Policies, newReplayRowJSON(r))
	}
	if adaptive != nil {
		j.Adaptive = &adaptiveJSON{newReplayRowJSON(adaptive.Row), adaptive.Changes, adaptive.Uncovered()}
	}
	return j
}
