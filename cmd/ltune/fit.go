package main

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic"
)

// streamsShown is the number of streams of each class that fit lists without --all.
const streamsShown = 200

func fitCommand() *cli.Command {
	return &cli.Command{
		Name:      "fit",
		Usage:     "find the streams in a traffic log, and write a spec for that plant",
		ArgsUsage: "LOG",
		Description: "LOG is pcap, pcapng, a candump log or CSV, perhaps gzipped; - is standard input.\n\n" +
			"ltune fit cell.pcap --service-rate 1Mbit/s --deadline 10ms -o cell.yaml\n" +
			"ltune fit bus.csv --time-unit us --ed '7DF' --ignore '7E*'",
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, TakesFile: true, Usage: "write the spec to `FILE`; - prints only the spec"},
			&cli.StringFlag{Name: "name", Usage: "the table's `NAME`", DefaultText: "the spec's file name"},
			policyFlag("the `POLICY` that the spec tunes: threshold or defer"),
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
	given, err := givenValues(c)
	if err != nil {
		return err
	}
	options, err := readSpecOptions(c, given)
	if err != nil {
		return err
	}
	output := c.String("output")
	to, err := newDestination(c, output, args[0])
	if err != nil {
		return err
	}
	fit, err := fitLog(c, args[0], sim.DefaultPlant(), given)
	if err != nil {
		return err
	}
	defer fit.Log.Close()

	if output != "" {
		if err := writeFittedSpec(fit, options, to); err != nil || to.path == "" {
			return err
		}
	}
	defaults := defaultsUsed(c, fit.Plant)
	if c.Bool("json") {
		return printJSON(c, fitJSON{newLogJSON(fit, defaults), fit.Streams})
	}
	w := newColumns(c)
	printLogSummary(w, fit, defaults)
	printStreams(w, fit, c.Bool("all"))
	if output == "" {
		w.row("\nAdd -o FILE to write these groups as a spec.")
	} else {
		w.row("\nWrote %s. Check the values marked DEFAULT in it, then run ltune build.", output)
	}
	return w.Flush()
}

func readSpecOptions(c *cli.Context, given []param.Value) (traffic.SpecOptions, error) {
	o, err := readOptions(c, defaultOptions())
	if err == nil {
		_, err = o.WithDefaults()
	}
	spec := traffic.SpecOptions{Name: c.String("name"), Policy: o.Policy}
	switch {
	case err != nil:
		return spec, asFlags(c).Error(err)
	case c.String("output") == "-" && c.Bool("json"):
		return spec, param.Invalidf("--json and -o - both print to standard output; write the spec to a file")
	}
	for _, v := range given {
		spec.Given = append(spec.Given, v.Name)
	}
	return spec, nil
}

// writeFittedSpec writes only a spec that build would accept.
func writeFittedSpec(fit *traffic.Fit, options traffic.SpecOptions, to destination) error {
	var text bytes.Buffer
	if err := fit.WriteSpec(&text, options); err != nil {
		return err
	}
	if _, err := optimize.ParseSpec(text.Bytes()); err != nil {
		return fmt.Errorf("the fitted spec could not be built, so it is not written: %w", err)
	}
	return to.write(func(w io.Writer) error {
		_, err := text.WriteTo(w)
		return err
	})
}

func printStreams(w columns, fit *traffic.Fit, all bool) {
	w.row("\nstream\tclass\tpackets\tperiod or rate\tsize\tjitter\tlost\tgroup")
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
		if s.Class == traffic.Periodic {
			timing, jitter, lost = traffic.FormatTime(s.Period), traffic.FormatTime(math.Round(s.Jitter*1e3)/1e3), fmt.Sprintf("%.0f%%", 100*s.Lost)
			if s.Burst > 1 {
				size = strconv.Itoa(s.Burst) + " × " + size
			}
			if s.First > max(10*s.Period, fit.Log.Duration/10) {
				timing += " from " + traffic.FormatTime(s.First)
			}
		}
		w.row("%s\t%s\t%d\t%s\t%s\t%s\t%s\t%s", traffic.Printable(s.ID), class, s.Packets, timing, size, jitter, lost, s.Group)
	}
	if hidden > 0 {
		w.row("and %d more; --all lists them", hidden)
	}
}
