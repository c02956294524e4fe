package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/fitting"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/recording"
	"github.com/ltune/ltune/sim/traffic"
	"github.com/ltune/ltune/sim/traffic/reader"
)

// streamsShown is the number of streams of each class that fit lists without --all.
const streamsShown = 200

func fitCommand() *cli.Command {
	eventRate := valueFlag(param.EDRate, "")
	eventRate.Usage = "for a DBC file: how often each message is sent on an event"
	eventRate.DefaultText = traffic.FormatRate(traffic.DefaultEventRate)
	return &cli.Command{
		Name:      "fit",
		Usage:     "find the streams in a traffic log or a DBC file, and write a spec for that plant",
		ArgsUsage: "LOG",
		Description: "LOG is " + reader.Formats + " or CSV, perhaps gzipped; - is standard input.\n" +
			"It may also be the DBC file of a CAN bus.\n\n" +
			"ltune fit cell.pcap --service-rate 1Mbit/s --deadline 10ms -o cell.yaml\n" +
			"ltune fit bus.blf --bitrate 500kbit/s --deadline period --from 5s --recorded -o bus.yaml\n" +
			"ltune fit bus.dbc --bitrate 500kbit/s --node Gateway --max-miss 0 -o gateway.yaml\n" +
			"ltune fit bus.csv --time-unit us --ed '7DF' --ignore '7E*'",
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, TakesFile: true, Usage: "write the spec to `FILE`; - prints only the spec"},
			&cli.BoolFlag{Name: "recorded", Usage: "make the recording itself the spec's traffic, in a " + recording.Extension + " file beside it", DisableDefaultText: true},
			&cli.StringFlag{Name: "name", Usage: "the table's `NAME`", DefaultText: "the spec's file name"},
			policyFlag("the `POLICY` that the spec tunes: threshold, paced or defer"),
			valueFlag(param.MaxMiss, ""), valueFlag(traffic.MinGap, ""), eventRate,
			&cli.BoolFlag{Name: "all", Usage: fmt.Sprintf("list every stream, not only %d of each class", streamsShown), DisableDefaultText: true},
			jsonFlag(),
		}, logFlags()...),
		Action: fitSpec,
	}
}

type fitJSON struct {
	logJSON
	Streams []traffic.Stream `json:"streams"`
}

func fitSpec(c *cli.Context) error {
	args, err := arguments(c, "LOG")
	if err != nil {
		return err
	}
	request, err := readRequest(c)
	if err != nil {
		return err
	}
	output := c.String("output")
	if output == "-" && c.Bool("json") {
		return param.Invalidf("--json and -o - both print to standard output; write the spec to a file")
	}
	to, err := newDestination(c, output, args[0])
	if err == nil && c.IsSet("dbc") {
		_, err = newDestination(c, output, c.String("dbc")) // must not be overwritten either
	}
	if err != nil {
		return err
	}
	var beside destination
	if c.Bool("recorded") {
		if beside, err = recordingDestination(c, to, args[0]); err != nil {
			return err
		}
	}
	fit, err := fitLog(c, args[0], sim.DefaultPlant(), request)
	if err != nil {
		return err
	}
	defer fit.Log.Close()

	if output != "" {
		if err := writeFittedSpec(fit, request, output, to, beside); err != nil || to.path == "" {
			return err
		}
	}
	defaults := request.Defaults(fit)
	if c.Bool("json") {
		return printJSON(c, fitJSON{newLogJSON(fit, defaults), fit.Streams})
	}
	w := newColumns(c)
	printLogSummary(w, fit, defaults, c.Bool("recorded"))
	printStreams(w, fit, c.Bool("all"))
	if output == "" {
		w.row("\nAdd -o FILE to write these groups as a spec.")
	} else if beside.path != "" {
		w.row("\nWrote %s and its traffic, %s. Check the values marked DEFAULT, then run ltune build.", output, recordingPath(output))
	} else {
		w.row("\nWrote %s. Check the values marked DEFAULT in it, then run ltune build.", output)
	}
	return w.Flush()
}

func recordingPath(spec string) string {
	return strings.TrimSuffix(spec, filepath.Ext(spec)) + recording.Extension
}

// recordingDestination checks the path of the recording that goes beside a spec.
func recordingDestination(c *cli.Context, spec destination, log string) (destination, error) {
	output := c.String("output")
	switch {
	case spec.path == "" || spec.isStream():
		return destination{}, param.Invalidf("--recorded keeps the recording beside the spec, so it needs -o with the name of a file, such as -o line.yaml")
	case strings.EqualFold(filepath.Ext(output), recording.Extension):
		return destination{}, param.Invalidf("-o %s is a name for the recording; name the spec, such as line.yaml", output)
	}
	to, err := destinationOf(c, "the recording", recordingPath(output), log)
	if err == nil && (to.path == "" || to.isStream() || os.SameFile(to.old, spec.old)) {
		err = param.Invalidf("%s is not a file of its own, so it cannot hold the recording; choose another name for -o", recordingPath(output))
	}
	return to, err
}

// writeFittedSpec writes the recording first, if there is one, so that no spec names a file that is missing.
func writeFittedSpec(fit *traffic.Fit, request fitting.Request, output string, to, beside destination) error {
	text, recorded, err := request.Spec(fit, filepath.Base(recordingPath(output)))
	write := func(to destination, content []byte) error {
		return to.write(func(w io.Writer) error {
			_, err := w.Write(content)
			return err
		})
	}
	if err == nil && recorded != nil {
		err = write(beside, recorded)
	}
	if err != nil {
		return err
	}
	return write(to, text)
}

func printStreams(w columns, fit *traffic.Fit, all bool) {
	row := func(id, class, packets, timing, size, jitter, lost, group string) {
		if fit.Declared {
			w.row("%s\t%s\t%s\t%s\t%s", id, class, timing, size, group)
		} else {
			w.row("%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s", id, class, packets, timing, size, jitter, lost, group)
		}
	}
	row("\nstream", "class", "packets", "period or rate", "size", "jitter", "lost", "group")
	counts, hidden := map[traffic.Class]int{}, 0
	for _, s := range fit.Streams {
		if counts[s.Class]++; counts[s.Class] > streamsShown && !all {
			hidden++
			continue
		}
		class, timing, size, jitter, lost := string(s.Class), traffic.FormatRate(s.Rate), traffic.FormatSize(s.Size), "-", "-"
		if s.Forced && s.Class != traffic.Ignored {
			class += " (given)"
		}
		if fit.Declared {
			size = fmt.Sprintf("%.0fbit", s.Size)
		}
		packets := s.Packets
		if s.Class == traffic.Periodic {
			timing, jitter, lost = traffic.FormatTime(s.Period), traffic.FormatTime(math.Round(s.Jitter*1e3)/1e3), fmt.Sprintf("%.0f%%", 100*s.Lost)
			if packets -= s.Events; s.Burst > 1 {
				size = strconv.Itoa(s.Burst) + " × " + size
			}
			if s.First > max(10*s.Period, fit.Log.Duration/10) {
				timing += " from " + traffic.FormatTime(s.First)
			}
			if s.Strays {
				timing += " (not kept)"
			}
		}
		row(traffic.Printable(s.Label()), class, strconv.Itoa(packets), timing, size, jitter, lost, s.Group)
		if s.OnChange {
			row("  on change", string(traffic.Sporadic), strconv.Itoa(s.Events), traffic.FormatRate(s.EventRate), size, "-", "-", s.EventGroup)
		}
	}
	if hidden > 0 {
		w.row("and %d more; --all lists them", hidden)
	}
}
