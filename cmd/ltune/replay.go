package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize"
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

// replayRow is one setting, on the log and in the model.
type replayRow struct {
	setting sim.Setting
	log     traffic.Outcome
	model   traffic.Outcome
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
	rows, err := replayPolicies(c, fit, run)
	if err != nil {
		return err
	}
	var adaptive *adaptiveRow
	if follower != nil {
		if adaptive, err = follower.replay(c, fit, run); err != nil {
			return err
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
func readReplayPlant(c *cli.Context, given []param.Value) (sim.Plant, *tableFollower, error) {
	switch {
	case c.IsSet("table") && c.IsSet("spec"):
		return sim.Plant{}, nil, param.Invalidf("--table and --spec are both given; a table holds its spec, so leave --spec out")
	case c.IsSet("table"):
		follower, err := newTableFollower(c.String("table"), given)
		if err != nil {
			return sim.Plant{}, nil, err
		}
		return follower.plant, follower, nil
	case c.IsSet("spec"):
		spec, err := loadSpec(c, c.String("spec"))
		spec.Axes = slices.DeleteFunc(spec.Axes, func(axis lut.Axis) bool { return !slices.Contains(param.Names(traffic.Assumed()), axis.Name) })
		noteOpenAxes(c, spec, given)
		return spec.Plant, nil, err
	}
	return sim.DefaultPlant(), nil, nil
}

// replayPolicies tunes on the fitted plant, never on the log, which is the test.
func replayPolicies(c *cli.Context, fit *traffic.Fit, run traffic.ReplayOptions) ([]replayRow, error) {
	// However short the horizon, a replication lasts as long as its packets keep their worth.
	const hopelessLoad, manyAlive = 100, 25_000
	if p := fit.Plant; p.Load() > hopelessLoad && max(p.Deadline, p.EDInflection)*(p.Rate(sim.PU)+p.Rate(sim.ED)) > manyAlive {
		return nil, param.Invalidf("%s: the traffic is %.0f times what the server can do, and too dense to tune for; check --time-unit and --service-rate", fit.Log.Name, p.Load())
	}
	var rows []replayRow
	for _, policy := range sim.Policies() {
		row := replayRow{setting: sim.Setting{Policy: policy}}
		if policy.Tuned() {
			tuned, err := optimize.Tune(c.Context, fit.Plant, optimize.Options{Policy: policy, Seed: run.Seed, Workers: run.Workers, Horizon: traffic.Horizon(fit.Plant)})
			if err != nil {
				return nil, err
			}
			row.setting = tuned.Setting
		}
		var err error
		if row.log, err = fit.Replay(c.Context, row.setting, run); err != nil {
			return nil, err
		}
		if row.model, err = fit.Predict(c.Context, row.setting, run); err != nil {
			return nil, err
		}
		rows = append(rows, row)
	}
	return rows, nil
}

// worstFit returns the row with the worst verdict, and among those the largest gap.
func worstFit(rows []replayRow) replayRow {
	rank := func(r replayRow) int {
		verdict, _ := traffic.Judge(r.log, r.model)
		return slices.Index([]traffic.Verdict{traffic.Fits, traffic.Unclear, traffic.Differs}, verdict)
	}
	return slices.MaxFunc(rows, func(a, b replayRow) int {
		return cmp.Or(rank(a)-rank(b), cmp.Compare(math.Abs(a.log.V-a.model.V), math.Abs(b.log.V-b.model.V)))
	})
}

func printReplay(w columns, rows []replayRow, adaptive *adaptiveRow) {
	w.row("\npolicy\ton\tV (95%% interval)\tPU p50\tPU p99\tPU missed\tED p50\tED p99\tED late")
	for _, r := range rows {
		r.print(w, describeSetting(r.setting))
	}
	if adaptive != nil {
		adaptive.print(w, "adaptive "+string(adaptive.setting.Policy))
		adaptive.describe(w)
	}
	printVerdict(w, worstFit(rows))
}

func printVerdict(w columns, worst replayRow) {
	verdict, tolerance := traffic.Judge(worst.log, worst.model)
	gap := fmt.Sprintf("%.3f under %s, where chance allows %.3f", math.Abs(worst.model.V-worst.log.V), worst.setting.Policy, tolerance)
	switch {
	case verdict == traffic.Fits:
		w.row("\nThe model fits this log: V is off by at most %s.", gap)
	case verdict == traffic.Unclear:
		w.row("\nThe log is too short to tell whether the model fits: V is off by %s.", gap)
	case worst.model.V > worst.log.V:
		w.row("\nThe model does NOT fit this log: V is too hopeful by %s.", gap)
		w.row("The usual causes are events in bursts and a coarse clock.")
	default:
		w.row("\nThe model does NOT fit this log: V is too gloomy by %s.", gap)
		w.row("The usual causes are streams that ran for only part of the log, lost frames, and a periodic stream taken for events.")
	}
}

func (r replayRow) print(w columns, label string) {
	line := func(label, on string, o traffic.Outcome) {
		v := withMargin(o.V, o.VStderr, o.Reps)
		if math.IsNaN(o.VStderr) {
			v = fmt.Sprintf("%.4f", o.V)
		}
		w.row("%s\t%s\t%s\t%s\t%s\t%.2f%%\t%s\t%s\t%.2f%%", label, on, v, latencyText(o.PU.P50), latencyText(o.PU.P99), 100*o.PU.Missed,
			latencyText(o.ED.P50), latencyText(o.ED.P99), 100*o.ED.Missed)
	}
	line(label, "log", r.log)
	line("", "model", r.model)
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

func (r replayRow) json() replayRowJSON {
	verdict, tolerance := traffic.Judge(r.log, r.model)
	return replayRowJSON{newSettingJSON(r.setting), newOutcomeJSON(r.log), newOutcomeJSON(r.model), tolerance, verdict}
}

type replayJSON struct {
	logJSON
	Verdict  traffic.Verdict `json:"verdict"`
	Policies []replayRowJSON `json:"policies"`
	Adaptive *adaptiveJSON   `json:"adaptive,omitempty"`
}

func newReplayJSON(log logJSON, rows []replayRow, adaptive *adaptiveRow) replayJSON {
	j := replayJSON{logJSON: log, Verdict: worstFit(rows).json().Verdict}
	for _, r := range rows {
		j.Policies = append(j.Policies, r.json())
	}
	if adaptive != nil {
		j.Adaptive = &adaptiveJSON{adaptive.json(), adaptive.changes, adaptive.uncoveredShare()}
	}
	return j
}
