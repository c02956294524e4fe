package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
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
	request, err := readRequest(c)
	if err != nil {
		return err
	}
	options, err := readOptions(c, defaultOptions())
	if err != nil {
		return err
	}
	base, err := readReplayBase(c, request.Given)
	if err != nil {
		return err
	}
	request.Options.Known = base.streams
	fit, err := fitLog(c, args[0], base.plant, request)
	if err != nil {
		return err
	}
	defer fit.Log.Close()
	if err := fit.CheckReplay(); err != nil {
		return asFlags(c).Error(err)
	}

	run := traffic.ReplayOptions{Seed: options.Seed, Workers: options.Workers, Reps: options.Reps}
	rows, adaptive, err := replayWithProgress(c, fit, base, run)
	if err != nil {
		return asFlags(c).Error(err)
	}
	if adaptive != nil && adaptive.Uncovered() > 0 {
		warnf(c, "table %q did not cover the traffic for %s of the packets; %s", base.follower.Table().Name(), percent(adaptive.Uncovered()), adaptive.Departure)
	}
	var lookedUp view.Point
	if adaptive != nil {
		table := base.follower.Table()
		for a, mean := range adaptive.Point() {
			lookedUp = append(lookedUp, param.Value{Name: table.Meta().Axes[a].Name, Value: math.Round(mean*1e6) / 1e6})
		}
		if adaptive.Unknown > 0 {
			warnf(c, "table %q does not list the streams of %d packets, which a device takes for events", table.Name(), adaptive.Unknown)
		}
	}
	defaults, recorded := []string{}, base.plant.Recording != nil
	if !c.IsSet("table") && !c.IsSet("spec") {
		defaults = request.Defaults(fit)
	}
	if c.Bool("json") {
		j := newReplayJSON(newLogJSON(fit, defaults), rows, adaptive)
		if adaptive != nil {
			j.Adaptive.Point = lookedUp
		}
		if j.Verdict != traffic.Fits && !recorded {
			j.Notes = append(j.Notes, tuneOnRecording)
		}
		return printJSON(c, j)
	}
	w := newColumns(c)
	printLogSummary(w, fit, defaults, false)
	printReplay(w, rows, adaptive)
	printLookedUp(w, lookedUp)
	printVerdict(w, replay.Worst(rows), recorded)
	return w.Flush()
}

// replayWithProgress runs every policy, and then the follower if there is one.
func replayWithProgress(c *cli.Context, fit *traffic.Fit, base replayBase, run traffic.ReplayOptions) ([]replay.Row, *replay.Adaptive, error) {
	progress := startProgress(c, base.goal.Cost(fit))
	defer progress.end()
	progress.count("tuning", 0, 1)
	run.Progress = progress.byShare("replaying")
	rows, err := base.goal.Policies(c.Context, fit, run)
	if err != nil || base.follower == nil {
		return rows, nil, err
	}
	run.Progress = progress.byShare("following the table")
	adaptive, err := base.follower.Replay(c.Context, fit, run)
	return rows, adaptive, err
}

// replayBase supplies what a log cannot tell.
type replayBase struct {
	plant    sim.Plant
	goal     replay.Goal
	streams  []traffic.Mapping
	follower *replay.Follower // nil without a table
}

func readReplayBase(c *cli.Context, given []param.Value) (replayBase, error) {
	switch {
	case c.IsSet("table") && c.IsSet("spec"):
		return replayBase{}, param.Invalidf("--table and --spec are both given; a table holds its spec, so leave --spec out")
	case c.IsSet("table"):
		table, err := loadTable(c.String("table"))
		if err != nil {
			return replayBase{}, err
		}
		follower, err := replay.NewFollower(table, given)
		if err != nil {
			return replayBase{}, asFlags(c).Error(err)
		}
		goal, err := replay.NewGoal(follower.Plant(), given, table.MaxMiss(), table.Proved())
		return replayBase{follower.Plant(), goal, replay.Mappings(table.Streams()), follower}, asFlags(c).Error(err)
	case c.IsSet("spec"):
		spec, err := loadSpec(c, c.String("spec"))
		if err != nil {
			return replayBase{}, err
		}
		spec.Axes = slices.DeleteFunc(spec.Axes, func(axis lut.Axis) bool { return !slices.Contains(param.Names(traffic.Assumed()), axis.Name) })
		noteOpenAxes(c, spec, given)
		goal, err := replay.NewGoal(spec.Plant, given, spec.Options.MaxMiss, spec.Options.Proved)
		return replayBase{plant: spec.Plant, goal: goal, streams: replay.Mappings(spec.Streams)}, asFlags(c).Error(err)
	}
	return replayBase{plant: sim.DefaultPlant()}, nil
}

func printReplay(w columns, rows []replay.Row, adaptive *replay.Adaptive) {
	w.row("\npolicy\ton\tV (95%% interval)\tPU p50\tPU p99\tPU missed\tworst group\tED p50\tED p99\tED late")
	for _, r := range rows {
		printReplayRow(w, r, describeSetting(r.Setting))
	}
	if adaptive != nil {
		printReplayRow(w, adaptive.Row, "adaptive "+string(adaptive.Setting.Policy))
		last := adaptive.Setting
		last.LT, last.LE = math.Round(last.LT*1e3)/1e3, math.Round(last.LE*1e3)/1e3
		w.row("\nChanges of the adaptive setting: %d. It ended at %s, which its model row uses.", adaptive.Changes, describeSetting(last))
	}
}

func printLookedUp(w columns, point view.Point) {
	var values []string
	for _, v := range point {
		v.Value = math.Round(v.Value*1e4) / 1e4
		values = append(values, describeValue(v))
	}
	if len(values) > 0 {
		w.row("The table was looked up at %s on average.", strings.Join(values, ", "))
	}
}

func printVerdict(w columns, worst replay.Row, recorded bool) {
	verdict, tolerance := worst.Judge()
	gap := fmt.Sprintf("%.3f under %s, where chance allows %.3f", math.Abs(worst.Model.V-worst.Log.V), worst.Setting.Policy, tolerance)
	model := "model"
	if recorded {
		model = "recording"
	}
	switch {
	case verdict == traffic.Fits:
		w.row("\nThe %s fits this log: V is off by at most %s.", model, gap)
		return
	case verdict == traffic.Unclear:
		w.row("\nThe log is too short to tell whether the %s fits: V is off by %s.", model, gap)
	case traffic.LoadsDiffer(worst.Log.Load, worst.Model.Load):
		w.row("\nThe %s does NOT fit this log: its load is %.3g and the log's %.3g. V is off by %s.", model, worst.Model.Load, worst.Log.Load, gap)
	case worst.Model.V > worst.Log.V:
		w.row("\nThe %s does NOT fit this log: V is too hopeful by %s.", model, gap)
	default:
		w.row("\nThe %s does NOT fit this log: V is too gloomy by %s.", model, gap)
	}
	if !recorded {
		w.row(tuneOnRecording)
	}
}

const tuneOnRecording = "To tune on the recorded packets themselves, write the spec with ltune fit --recorded."

func printReplayRow(w columns, r replay.Row, label string) {
	line := func(label, on string, o traffic.Outcome) {
		v := withMargin(o.V, o.VStderr, o.Reps)
		if math.IsNaN(o.VStderr) {
			v = fmt.Sprintf("%.4f", o.V)
		}
		w.row("%s\t%s\t%s\t%s\t%s\t%.2f%%\t%s\t%s\t%s\t%s", label, on, v, latencyText(o.PU.P50), latencyText(o.PU.P99), 100*o.PU.Missed,
			replayedShare(o.Miss), latencyText(o.ED.P50), latencyText(o.ED.P99), replayedShare(o.Late))
	}
	line(label, "log", r.Log)
	line("", "model", r.Model)
}

// replayedShare writes a share with its 95% interval, if it has one.
func replayedShare(s sim.Share) string {
	if !(s.High > s.Low) {
		return fmt.Sprintf("%.2f%%", 100*s.Value)
	}
	return fmt.Sprintf("%.2f%% (%.2f-%.2f)", 100*s.Value, 100*s.Low, 100*s.High)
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
	sharesJSON
}

func newOutcomeJSON(o traffic.Outcome) outcomeJSON {
	delay := func(d traffic.Delay) delayJSON { return delayJSON{finite(d.P50), finite(d.P99), d.Missed} }
	return outcomeJSON{o.V, finite(o.VStderr), o.UPU, o.UED, delay(o.PU), delay(o.ED), o.Load, o.Reps, newSharesJSON(o.Miss, o.Late, o.Groups()).withLate(o.LateGroups())}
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
	Changes   int        `json:"changes"`
	Uncovered float64    `json:"uncovered_share"`
	Unknown   int        `json:"unknown_packets"`
	Point     view.Point `json:"point,omitempty"`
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
		j.Adaptive = &adaptiveJSON{newReplayRowJSON(adaptive.Row), adaptive.Changes, adaptive.Uncovered(), adaptive.Unknown, nil}
	}
	return j
}
