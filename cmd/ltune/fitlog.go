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

	"github.com/ltune/ltune/cmd/ltune/internal/fitting"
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

// readRequest reads the flags of a fit, and the DBC file that they name.
func readRequest(c *cli.Context) (fitting.Request, error) {
	texts := fitting.Texts{}
	for _, flag := range c.Command.Flags {
		name := flag.Names()[0]
		if _, repeats := flag.(*cli.StringSliceFlag); repeats {
			texts[param.Canonical(name)] = c.StringSlice(name)
		} else if c.IsSet(name) {
			texts[param.Canonical(name)] = []string{c.String(name)}
		}
	}
	request, err := fitting.Parse(texts, asFlags(c))
	if err == nil && c.IsSet("dbc") {
		request.Options.Database, err = readDatabase(c.String("dbc"))
	}
	return request, asFlags(c).Error(err)
}

// fitLog fits a plant to the log or DBC file at path, or to standard input
// for "-", and prints the warnings. The caller closes the fit's Log.
func fitLog(c *cli.Context, path string, base sim.Plant, request fitting.Request) (*traffic.Fit, error) {
	if _, err := request.Apply(base); err != nil {
		return nil, asFlags(c).Error(err)
	}
	if os.Getenv("GOMEMLIMIT") == "" && base.Recording == nil && !request.Options.Recorded { // a recording is held in memory
		debug.SetMemoryLimit(logMemory)
	}
	progress := startProgress(c, 0)
	defer progress.end()
	var source traffic.Source
	err := withLogInput(c, path, progress.byShare("reading the log"), func(r io.Reader, name string) (err error) {
		source, err = traffic.Open(c.Context, r, name, request.Read)
		return err
	})
	if err != nil {
		return nil, asFlags(c).Error(err)
	}
	request.Options.Progress = progress.byShare("fitting")
	fit, err := request.Fit(c.Context, source, base)
	if progress.end(); err != nil {
		return nil, errors.Join(asFlags(c).Error(err), source.Close())
	}
	for _, warning := range fit.Warnings {
		warnf(c, "%s", warning)
	}
	return fit, nil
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
