package main

import (
	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/report"
	"github.com/ltune/ltune/lut/store"
	"github.com/ltune/ltune/sim/param"
)

func reportCommand() *cli.Command {
	return &cli.Command{
		Name:        "report",
		Usage:       "write a table's spec, maps, regret and warnings as one HTML file",
		ArgsUsage:   "TABLE",
		Description: "ltune report line-3.ltdb -o line-3.html",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write to `FILE`", DefaultText: "stdout", TakesFile: true},
		},
		Action: writeReport,
	}
}

func writeReport(c *cli.Context) error {
	args, err := arguments(c, "TABLE")
	if err != nil {
		return err
	}
	if !c.IsSet("output") && isTerminal(c.App.Writer) {
		return param.Invalidf("the report is HTML, for a browser; write it to a file with -o FILE.html")
	}
	to, err := newDestination(c, c.String("output"), args[0])
	if err != nil {
		return err
	}
	table, err := store.Load(args[0])
	if err != nil {
		return err
	}
	page, err := report.HTML(table, report.Options{})
	if err != nil {
		return err
	}
	return writeBytes(to, page)
}
