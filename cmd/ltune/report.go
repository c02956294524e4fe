package main

import (
	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/report"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim/param"
)

func reportCommand() *cli.Command {
	return &cli.Command{
		Name:        "report",
		Usage:       "write what to deploy, with the table's spec, maps and warnings, as one HTML file",
		ArgsUsage:   "TABLE",
		Description: "ltune report line-3.ltdb -o line-3.html\nltune report line-3.ltdb -o line-3.html --verify",
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write to `FILE`", DefaultText: "stdout", TakesFile: true},
			&cli.BoolFlag{Name: "verify", Usage: "measure regret now, as ltune verify does, and report that", DisableDefaultText: true},
			valueFlag(param.Points, runCategory),
		}, seedAndWorkerFlags()...),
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
	table, err := loadTable(args[0])
	if err != nil {
		return err
	}
	run, err := readOptions(c, defaultOptions())
	if err != nil {
		return err
	}
	options := report.Options{Workers: run.Workers}
	if options.Regret, options.Audit, err = freshRegret(c, table, run); err != nil {
		return err
	}
	var page []byte
	err = eachWithProgress(c, "simulating a sample of the nodes", 1, 0, func(int) (err error) {
		page, err = report.For(c.Context, table, options)
		return err
	})
	if err != nil {
		return err
	}
	return writeBytes(to, page)
}

// freshRegret is nil without --verify.
func freshRegret(c *cli.Context, table *lut.Table, options optimize.Options) (*lut.Regret, *lut.Audit, error) {
	if !c.Bool("verify") {
		for _, flag := range []string{param.Points.Flag(), "seed"} {
			if c.IsSet(flag) {
				return nil, nil, param.Invalidf("--%s applies to measuring regret; add --verify", flag)
			}
		}
		return nil, nil, nil
	}
	points, err := flagValue(c, param.Points, param.Points.Default)
	if err != nil {
		return nil, nil, err
	}
	progress := startMeasuring(c, table)
	defer progress.end()
	measured, err := optimize.Verify(c.Context, table, optimize.VerifyOptions{
		Points: int(points), Seed: options.Seed, Workers: options.Workers,
		Progress: progress.measuring,
	})
	if stored := table.Meta().Regret; stored != nil {
		measured.Bound = stored.Bound
	}
	return &measured.Regret, &measured.Audit, err
}
