package main

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/regret"
	"github.com/ltune/ltune/sim/param"
)

func exportCommand() *cli.Command {
	description := "ltune export line-3.ltdb --format c -o line_3.h\n" +
		"ltune export line-3.ltdb --format bin --max-bytes 1kB -o line-3.bin\n\nFormats:"
	for _, info := range export.Formats() {
		description += fmt.Sprintf("\n  %-10s  %s", info.Format, info.Help)
	}
	return &cli.Command{
		Name:        "export",
		Usage:       "write a table for a device or another program",
		ArgsUsage:   "TABLE",
		Description: description,
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "format", Usage: exportFormatNames(), DefaultText: "by the extension of -o"},
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write to `FILE`", DefaultText: "stdout", TakesFile: true},
			&cli.StringFlag{Name: "name", Usage: "start every identifier in source code with `NAME`", DefaultText: "the table's name"},
			&cli.BoolFlag{Name: "integer", Usage: "use integer arithmetic only in C, for chips without an FPU", DisableDefaultText: true},
			&cli.BoolFlag{Name: "json", Usage: "with -o, print the summary as JSON", DisableDefaultText: true},
			&cli.StringFlag{Name: "max-bytes", Usage: "thin the breakpoints until the data fits `SIZE`, and measure the regret that this costs"},
			&cli.BoolFlag{Name: "verify", Usage: "measure the regret now, and record that in the export", DisableDefaultText: true},
			valueFlag(param.Points, runCategory),
		}, seedAndWorkerFlags()...),
		Action: exportTable,
	}
}

func exportFormatNames() string {
	var names []string
	for _, info := range export.Formats() {
		names = append(names, string(info.Format))
	}
	return strings.Join(names, ", ")
}

// exportJob is a checked command line.
type exportJob struct {
	table    *lut.Table // nil for the bin reader
	format   export.Format
	options  export.Options
	to       destination
	maxBytes int // 0 if there is no limit
	verify   optimize.VerifyOptions
}

func exportTable(c *cli.Context) error {
	job, err := readExportJob(c)
	if err != nil {
		return err
	}
	source := job.table
	thinned, err := job.fit(c)
	if err != nil {
		return err
	}
	summary, err := job.write()
	if err != nil {
		return err
	}
	if job.table != source {
		summary.SourceDigest, summary.Thinning = source.Digest(), thinned
	}
	if summary.Regret != nil {
		warnAt(c, "in the export, ", regret.Warnings(job.table.Meta(), job.table.MaxMiss()))
	}
	if c.Bool("json") {
		return printJSON(c, summary)
	}
	return summary.print(c.App.ErrWriter)
}

func readExportJob(c *cli.Context) (job exportJob, err error) {
	if job.format, err = exportFormat(c); err != nil {
		return job, err
	}
	job.options = export.Options{Name: c.String("name"), Integer: c.Bool("integer")}
	if job.maxBytes, err = readMaxBytes(c); err != nil {
		return job, err
	}
	if job.verify, err = readExportVerifyOptions(c); err != nil {
		return job, err
	}
	needsTable := job.format != export.BinReader || c.Args().Present()
	if needsTable {
		if _, err := arguments(c, "TABLE"); err != nil {
			return job, err
		}
	}
	if job.to, err = newDestination(c, c.String("output"), c.Args().First()); err != nil {
		return job, err
	}
	err = job.refuseConflicts(c)
	if err == nil && job.format != export.BinReader {
		job.table, err = loadTable(c.Args().First())
	}
	if err == nil && job.options.Name != "" {
		job.warnAboutName(c)
	}
	return job, err
}

func exportFormat(c *cli.Context) (export.Format, error) {
	if c.IsSet("format") {
		info, err := export.FindFormat(c.String("format"))
		if err != nil {
			return "", asFlags(c).Error(err)
		}
		return info.Format, nil
	}
	for _, info := range export.Formats() {
		if strings.EqualFold(filepath.Ext(c.String("output")), info.Extension) {
			return info.Format, nil
		}
	}
	return "", param.Invalidf("--format is missing; use one of %s", exportFormatNames())
}

func (j *exportJob) refuseConflicts(c *cli.Context) error {
	if err := j.options.CheckInForce(j.format); err != nil {
		return asFlags(c).Error(err)
	}
	switch {
	case j.maxBytes == 0 && !c.Bool("verify") && (c.IsSet(param.Points.Flag()) || c.IsSet("seed")):
		return param.Invalidf("--points and --seed apply to measuring regret; add --verify or --max-bytes, or leave them out")
	case j.format == export.BinReader && (j.maxBytes > 0 || c.Bool("verify")):
		return param.Invalidf("%s holds no table to thin or verify; leave out --max-bytes and --verify, or use --format bin", j.format)
	case j.to.path != "":
		return nil
	case c.Bool("json"):
		return param.Invalidf("--json prints a summary, but stdout holds the export; add -o FILE")
	}
	return j.refuseTerminal(j.to.stdout)
}

func (j *exportJob) refuseTerminal(w io.Writer) error {
	if j.format == export.Bin && isTerminal(w) {
		return param.Invalidf("bin is binary, and would garble the terminal; write it to a file with -o FILE")
	}
	return nil
}

// identifier is empty unless the export is source code for a table.
func (j *exportJob) identifier() string {
	switch j.format {
	case export.C, export.Sched:
		return export.Identifier(j.table, export.C, j.options)
	case export.ST, export.PLCopen:
		return export.Identifier(j.table, export.ST, j.options)
	}
	return ""
}

func (j *exportJob) warnAboutName(c *cli.Context) {
	if id := j.identifier(); id == "" {
		warnf(c, "--name has no effect on %s", j.format)
	} else if id != j.options.Name {
		warnf(c, "--name %q cannot start an identifier in %s, so %s is used", j.options.Name, j.format, id)
	}
}

func (j *exportJob) write() (exportSummary, error) {
	summary, err := j.summary()
	if err != nil {
		return summary, err
	}
	err = j.to.write(func(w io.Writer) error {
		if err := j.refuseTerminal(w); err != nil {
			return err
		}
		return export.Write(io.MultiWriter(w, &summary.FileBytes), j.table, j.format, j.options)
	})
	return summary, err
}
