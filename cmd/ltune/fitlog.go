package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic"
	"github.com/ltune/ltune/sim/traffic/dbc"
	"github.com/ltune/ltune/sim/traffic/reader"
)

// logMemory makes the garbage collector work harder before a long log takes the promised 200 MB.
const logMemory = 140 << 20

// logFlags are the flags that fit and replay share.
func logFlags() []cli.Flag {
	const classes, assumed = "Classes (repeatable; * in an id stands for any text)", "What a log cannot tell"
	flags := append(readingFlags(),
		&cli.StringSliceFlag{Name: "pu", Category: classes, Usage: "take stream `ID` for periodic updates; ID=20ms also sets the period"},
		&cli.StringSliceFlag{Name: "ed", Category: classes, Usage: "take stream `ID` for events"},
		&cli.StringSliceFlag{Name: "ignore", Category: classes, Usage: "leave stream `ID` out"},
		&cli.StringSliceFlag{Name: "ours", Category: classes, Usage: "the scheduler sends stream `ID`; all that are not named become foreign"},
		&cli.StringSliceFlag{Name: "node", Category: classes, Usage: "the scheduler sends the messages of this `NAME` in the DBC file; the rest become foreign"},
		&cli.StringSliceFlag{Name: "due", Category: classes, Usage: "`ID=50ms` is the deadline of that stream's updates, and the inflection of its events"},
		&cli.StringFlag{Name: "dbc", Category: assumed, TakesFile: true, Usage: "take the names and periods of a CAN log's streams from this DBC `FILE`"},
	)
	for _, def := range traffic.Assumed() {
		flag := valueFlag(def, assumed)
		if def.Name == param.Deadline.Name {
			flag.Usage += ", or period for each stream's own"
		}
		flags = append(flags, flag)
	}
	return append(flags, valueFlag(reader.Bitrate, assumed), valueFlag(reader.DataBitrate, assumed))
}

func periodIsDeadline(c *cli.Context) bool {
	v, err := param.GroupDeadline.Parse(c.String(param.Deadline.Flag()))
	return err == nil && v == param.OwnPeriod
}

// assumedValues returns what the flags say, or --bitrate implies, of what a log cannot tell.
func assumedValues(c *cli.Context) ([]param.Value, error) {
	bitrate, err := flagValue(c, reader.Bitrate, 0)
	if err != nil {
		return nil, err
	}
	var values []param.Value
	if bitrate > 0 {
		values = traffic.OfBus(bitrate)
	}
	for _, def := range traffic.Assumed() {
		if !c.IsSet(def.Flag()) || def.Name == param.Deadline.Name && periodIsDeadline(c) {
			continue
		}
		v, err := flagValue(c, def, 0)
		switch value := (param.Value{Name: def.Name, Value: v}); {
		case err != nil:
			return nil, err
		case slices.Contains(values, value):
		case isGiven(values, def.Name), bitrate > 0 && def.Name == param.Fragment.Name:
			return nil, param.Invalidf("--%s contradicts --bitrate, which means a bus that sends whole frames at that rate; leave one out", def.Flag())
		default:
			values = append(values, value)
		}
	}
	return values, nil
}

// fitLog fits a plant to the log or DBC file at path, or to standard input for "-", and prints the warnings.
// o has the options that only one command knows. The caller closes the fit's Log.
func fitLog(c *cli.Context, path string, base sim.Plant, given []param.Value, o traffic.FitOptions) (*traffic.Fit, error) {
	base, err := base.With(given...)
	if err != nil {
		return nil, asFlags(c).Error(err)
	}
	if err := base.CheckInForce(givenNames(given)...); err != nil {
		return nil, asFlags(c).Error(err)
	}
	if err := readStreamOptions(c, &o); err != nil {
		return nil, err
	}
	if os.Getenv("GOMEMLIMIT") == "" && base.Recording == nil && !o.Recorded { // a recording is held in memory
		debug.SetMemoryLimit(logMemory)
	}
	options, err := readLogOptions(c)
	if err != nil {
		return nil, err
	}
	progress := startProgress(c, 0)
	defer progress.end()
	var source traffic.Source
	err = withLogInput(c, path, progress.byShare("reading the log"), func(r io.Reader, name string) (err error) {
		source, err = traffic.Open(c.Context, r, name, options)
		return err
	})
	if err != nil {
		return nil, asFlags(c).Error(err)
	}
	_, isLog := source.(*traffic.Log)
	o.PeriodIsDeadline, o.Progress = periodIsDeadline(c) || !isLog && !c.IsSet(param.Deadline.Flag()), progress.byShare("fitting")
	fit, err := source.FitWith(c.Context, base, o)
	if progress.end(); err != nil {
		return nil, errors.Join(asFlags(c).Error(err), source.Close())
	}
	for _, warning := range fit.Warnings {
		warnf(c, "%s", warning)
	}
	return fit, nil
}

// readStreamOptions reads what the flags say of single streams.
func readStreamOptions(c *cli.Context, o *traffic.FitOptions) (err error) {
	o.Ours, o.Nodes = c.StringSlice("ours"), c.StringSlice("node")
	if o.Overrides, err = readOverrides(c); err != nil {
		return err
	}
	for _, text := range c.StringSlice("due") {
		equals := strings.LastIndexByte(text, '=')
		if equals < 0 {
			return param.Invalidf("--due %s has no time; write it as in %q", text, text+"=50ms")
		}
		due := traffic.Due{Pattern: text[:equals]}
		if due.Time, err = param.Deadline.Parse(text[equals+1:]); err != nil {
			return fmt.Errorf("--due %s: %w", text, err)
		}
		o.Dues = append(o.Dues, due)
	}
	slices.SortStableFunc(o.Dues, func(a, b traffic.Due) int { return traffic.ComparePatterns(a.Pattern, b.Pattern) })
	if c.IsSet("dbc") {
		o.Database, err = readDatabase(c.String("dbc"))
	}
	return err
}

func readDatabase(path string) (*dbc.Database, error) {
	if info, err := os.Stat(path); err != nil || info.IsDir() {
		return nil, param.Invalidf("--dbc %s: no such file; give the path of a DBC file", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return dbc.Read(file, path)
}

// readOverrides puts the more specific patterns last, where they win.
func readOverrides(c *cli.Context) ([]traffic.Override, error) {
	var overrides []traffic.Override
	for _, flag := range []struct {
		name  string
		class traffic.Class
	}{{"ignore", traffic.Ignored}, {"ed", traffic.Sporadic}, {"pu", traffic.Periodic}} {
		for _, text := range c.StringSlice(flag.name) {
			o := traffic.Override{Pattern: text, Class: flag.class}
			if equals := strings.LastIndexByte(text, '='); equals >= 0 && o.Class == traffic.Periodic {
				var err error
				if o.Period, err = param.Period.Parse(text[equals+1:]); err != nil {
					return nil, fmt.Errorf("--pu %s: %w", text, err)
				}
				o.Pattern = text[:equals]
			}
			if slices.ContainsFunc(overrides, func(other traffic.Override) bool { return other != o && strings.EqualFold(other.Pattern, o.Pattern) }) {
				return nil, param.Invalidf("--%s: stream %q is named twice; remove one", flag.name, o.Pattern)
			}
			overrides = append(overrides, o)
		}
	}
	slices.SortStableFunc(overrides, func(a, b traffic.Override) int { return traffic.ComparePatterns(a.Pattern, b.Pattern) })
	return overrides, nil
}

// logJSON is what fit and replay both report of a log.
type logJSON struct {
	Format   string     `json:"format"`
	Packets  int        `json:"packets"`
	Duration float64    `json:"duration"`
	Tick     float64    `json:"clock_tick"`
	Load     float64    `json:"load"`
	LogLoad  float64    `json:"log_load"`
	Point    view.Point `json:"point"`
	Defaults []string   `json:"defaults"`
	Warnings []string   `json:"warnings"`
	Notes    []string   `json:"notes"`
	reader.Skipped
}

func newLogJSON(fit *traffic.Fit, defaults []string) logJSON {
	log := fit.Log
	j := logJSON{log.Format, log.Packets, log.Duration, log.Tick, fit.Model().Load(), fit.LogLoad(), fit.Model().Values(), defaults, append([]string{}, fit.Warnings...), []string{}, log.Skipped}
	if slices.Contains(defaults, param.Preempt.Name) {
		j.Notes = append(j.Notes, interruptionAssumed)
	}
	j.Notes = append(j.Notes, fit.Notes()...)
	return j
}

const interruptionAssumed = "interruption is assumed; if the server finishes each packet, as on CAN or Ethernet, give --preempt=false"

// defaultsUsed names the parameters that neither the log nor a flag tells.
func defaultsUsed(fit *traffic.Fit, given []param.Value) []string {
	return slices.DeleteFunc(param.Names(traffic.Assumed()), func(name string) bool { return isGiven(given, name) || !fit.Applies(name) })
}

// printLogSummary leaves the model's load out if the log itself is recorded.
func printLogSummary(w columns, fit *traffic.Fit, defaults []string, recorded bool) {
	log := fit.Log
	counts, senders, onChange := map[traffic.Class]int{}, map[traffic.Foreign]int{}, 0
	for _, s := range fit.Streams {
		if counts[s.Class]++; s.Class != traffic.Ignored {
			senders[s.Foreign]++
		}
		if s.OnChange {
			onChange++
		}
	}
	streams := fmt.Sprintf("%d periodic, %d sporadic", counts[traffic.Periodic], counts[traffic.Sporadic])
	if counts[traffic.Ignored] > 0 {
		streams += fmt.Sprintf(", %d ignored", counts[traffic.Ignored])
	}
	if onChange > 0 {
		streams += fmt.Sprintf("; %d of the periodic also sent on change", onChange)
	}
	if fit.Declared {
		w.row("file\t%d messages (%s)", len(fit.Streams), log.Format)
	} else {
		w.row("log\t%d packets in %s (%s)", log.Packets, traffic.FormatTime(log.Duration), log.Format)
	}
	w.row("streams\t%s", streams)
	if first, last := senders[traffic.ForeignFirst], senders[traffic.ForeignLast]; first+last > 0 {
		w.row("senders\t%d ours; of the foreign streams, %d go first and %d last", senders[traffic.Ours], first, last)
	}
	for _, note := range fit.Notes() {
		w.row("\t%s", note)
	}
	var server, worth []string
	for _, v := range fit.Plant.Values() {
		text := describeValue(v)
		if slices.Contains(defaults, v.Name) {
			text += " (default)"
		}
		switch v.Name {
		case param.ServiceRate.Name, param.Service.Name, param.Preempt.Name, param.Fragment.Name, param.ResumeCost.Name:
			if fit.Applies(v.Name) {
				server = append(server, text)
			}
		case param.TxQueue.Name, param.Scan.Name, param.Margin.Name:
			if def, _ := param.Find(v.Name); v.Value != def.Default {
				server = append(server, text)
			}
		case param.Deadline.Name, param.EDInflection.Name, param.EDRolloff.Name:
			if fit.Applies(v.Name) {
				worth = append(worth, text)
			} else if v.Name == param.Deadline.Name && fit.Plant.Rate(sim.PU) > 0 {
				worth = append(worth, "a deadline for each group")
			}
		}
	}
	w.row("server\t%s", strings.Join(server, ", "))
	if slices.Contains(defaults, param.Preempt.Name) {
		w.row("\t%s", interruptionAssumed)
	}
	w.row("worth\t%s", strings.Join(worth, ", "))
	if logged, modelled := fit.LogLoad(), fit.Model().Load(); recorded || !traffic.LoadsDiffer(logged, modelled) {
		w.row("load\t%.3g", logged)
	} else {
		w.row("load\t%.3g, but %.3g in the model", logged, modelled)
	}
}
