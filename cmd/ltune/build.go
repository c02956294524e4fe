package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/store"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/advice"
	"github.com/ltune/ltune/optimize/build"
	"github.com/ltune/ltune/optimize/regret"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim/param"
)

func buildCommand() *cli.Command {
	return &cli.Command{
		Name:      "build",
		Usage:     "tune every node of a spec, and store the table",
		ArgsUsage: "SPEC",
		Description: "ltune build plant.yaml\n" +
			"ltune build plant.yaml --shard 0/8\n\n" +
			"A build that was stopped resumes, and one whose spec has grown computes only the new nodes.\n" +
			"A table in place of SPEC stands for the spec that it holds: that refines a merged table in place.\n" +
			"--seed overrides the spec's seed only when it is given.",
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, TakesFile: true, Usage: "write to `TABLE`", DefaultText: "the spec's file name with .ltdb, in this folder"},
			&cli.StringFlag{Name: "shard", Usage: "build only part `I/N` of the grid, I from 0, for ltune merge"},
			&cli.BoolFlag{Name: "check", Usage: "check the spec, and estimate the time from a short trial; build nothing", DisableDefaultText: true},
			jsonFlag(),
		}, seedAndWorkerFlags()...),
		Action: buildTable,
	}
}

type buildJSON struct {
	Output         string                 `json:"output,omitempty"`
	Shard          string                 `json:"shard,omitempty"`
	Nodes          int                    `json:"nodes"`
	Computed       int                    `json:"computed"`
	Reused         int                    `json:"reused"`
	Digest         string                 `json:"digest,omitempty"`
	Regret         *view.Regret           `json:"regret,omitempty"`
	Audit          *view.Audit            `json:"audit,omitempty"`
	Proved         bool                   `json:"proved,omitempty"`
	Recommendation *advice.Recommendation `json:"recommendation,omitempty"`
	*stressesJSON
	// Seconds is the estimate of --check.
	Seconds float64 `json:"estimated_seconds,omitempty"`
}

// buildRequest is what the command line asks for.
type buildRequest struct {
	spec   optimize.Spec
	shard  optimize.Shard // Count is 0 for a whole table
	output string
}

func readBuildRequest(c *cli.Context) (r buildRequest, err error) {
	args, err := arguments(c, "SPEC")
	if err != nil {
		return r, err
	}
	if r.spec, err = loadSpec(c, args[0]); err != nil {
		return r, err
	}
	if r.spec.Options, err = readOptions(c, r.spec.Options); err != nil {
		return r, err
	}
	r.output = strings.TrimSuffix(filepath.Base(args[0]), filepath.Ext(args[0]))
	if c.IsSet("shard") {
		if r.shard, err = optimize.ParseShard(c.String("shard")); err != nil {
			return r, asFlags(c).Error(err)
		}
		r.output += fmt.Sprintf(".shard-%d-of-%d", r.shard.Index, r.shard.Count)
	}
	switch r.output += store.Extension; {
	case c.IsSet("output"):
		r.output, err = tableOutput(c)
	case isTablePath(args[0]) && !c.IsSet("shard"):
		r.output = args[0]
	}
	return r, err
}

// tableOutput reads the -o of a command that writes a table.
func tableOutput(c *cli.Context) (string, error) {
	if c.String("output") == "-" {
		return "", param.Invalidf("-o -: a table cannot go to standard output; name a file, such as plant%s", store.Extension)
	}
	return c.String("output"), nil
}

func buildTable(c *cli.Context) error {
	r, err := readBuildRequest(c)
	if err != nil {
		return err
	}
	if err := warnAboutSpec(c, r.spec); err != nil {
		return err
	}
	if c.Bool("check") {
		return printCheckedSpec(c, r.spec)
	}
	start, progress := time.Now(), startProgress(c, search.Cost(r.spec.Plant, r.spec.Options))
	progress.warnIfLong(build.Shortcut(r.spec), r.shard.Count == 0 && build.MayBeLong(r.spec))
	options := optimize.BuildOptions{Workers: r.spec.Options.Workers, Progress: progress.show}
	var result optimize.BuildResult
	if r.shard.Count == 0 {
		result, err = optimize.Build(c.Context, r.spec, r.output, options)
	} else {
		result, err = optimize.BuildShard(c.Context, r.spec, r.shard, r.output, options)
	}
	progress.end()
	if err != nil && result.Table == nil {
		return explainStop(err, result.Computed)
	}
	return errors.Join(printBuild(c, r, result, time.Since(start)), err)
}

func explainStop(err error, saved int) error {
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	} else if saved == 0 {
		return err
	}
	return fmt.Errorf("%w; finished nodes are kept (%d from this run), and the same command resumes", err, saved)
}

func printCheckedSpec(c *cli.Context, spec optimize.Spec) error {
	nodes, err := lut.CountNodes(spec.Axes)
	if err != nil {
		return err
	}
	estimate, err := build.Try(c.Context, spec, spec.Options.Workers)
	if err != nil {
		return err
	}
	if c.Bool("json") {
		return printJSON(c, buildJSON{Nodes: nodes, Seconds: estimate.Time.Seconds()})
	}
	lightest, heaviest, err := spec.LoadExtremes()
	if err != nil {
		return err
	}
	w := newColumns(c)
	w.row("The spec is valid: %s.", countOf(nodes, "node"))
	printAxes(w, spec.Axes)
	w.row("load\t%s", loadRange(lightest, heaviest))
	w.row("time\t%s", describeEstimate(estimate, spec))
	return w.Flush()
}

func describeEstimate(e build.Estimate, spec optimize.Spec) string {
	text := "about " + roughDuration(e.Time) + " on this machine"
	if e.Open {
		text += ", or more if nodes must be added"
	}
	if e.Time > longWork {
		text += "; " + build.Shortcut(spec)
	}
	return text
}

// roughDuration keeps no more digits than an estimate deserves.
func roughDuration(d time.Duration) string {
	switch {
	case d < 90*time.Second:
		return countOf(max(int(d.Round(time.Second).Seconds()), 1), "second")
	case d < 90*time.Minute:
		return countOf(int(d.Round(time.Minute).Minutes()), "minute")
	}
	return countOf(int(d.Round(time.Hour).Hours()), "hour")
}

func printBuild(c *cli.Context, r buildRequest, result optimize.BuildResult, took time.Duration) error {
	j := buildJSON{Output: r.output, Nodes: result.Computed + result.Reused, Computed: result.Computed, Reused: result.Reused}
	what := r.output
	if table := result.Table; table != nil {
		j.Nodes, j.Digest, j.Regret = table.Len(), table.Digest(), view.NewRegret(table.Meta().Regret)
		j.Audit, j.Proved = view.NewAudit(table.Meta().Audit), table.Proved()
		warnAboutNodes(c, table)
		if err := j.recommend(c, table, r.spec.Options.Workers); err != nil {
			return err
		}
	} else {
		j.Shard = r.shard.String()
		what = fmt.Sprintf("%s (shard %s)", r.output, r.shard)
	}
	if c.Bool("json") {
		return printJSON(c, j)
	}

	w := newColumns(c)
	nodes := countOf(j.Nodes, "node")
	switch {
	case result.UpToDate:
		w.row("%s is up to date: %s.", what, nodes)
	case j.Reused > 0:
		w.row("Built %s in %s: %s (%d computed, %d reused).", what, durationText(took), nodes, j.Computed, j.Reused)
	default:
		w.row("Built %s in %s: %s.", what, durationText(took), nodes)
	}
	if result.Table == nil {
		w.row("Next, when all %d are built: ltune merge -o TABLE SHARD...", r.shard.Count)
	} else {
		printSummary(w, r.output, result.Table, *j.Recommendation)
	}
	return w.Flush()
}

// recommend simulates a few nodes of a finished table, to say what should be deployed and how far it can be relied on.
func (j *buildJSON) recommend(c *cli.Context, table *lut.Table, workers int) error {
	r, err := advice.For(c.Context, table, advice.Options{Workers: workers})
	if err != nil {
		return fmt.Errorf("%s is written, but its summary failed: %w", j.Output, err)
	}
	if j.Recommendation = &r; r.StressedAt != "" || len(r.Stress.Cases) > 0 {
		j.stressesJSON = newStressesJSON(r.Stress)
		warn(c, r.Stress.Warnings()...)
	}
	return nil
}

func warnAboutNodes(c *cli.Context, table *lut.Table) {
	warn(c, table.NodeWarnings()...)
	if why := regret.WhyUnproved(table); why != nil {
		warnf(c, "%v", why)
	}
	if s := view.SummarizeNodes(table); s.Overloaded+s.Infeasible > 0 {
		fmt.Fprintf(c.App.ErrWriter, "  The load is %.3g to %.3g. %s\n", s.Load[0], s.Load[1], search.UnitsHint)
	}
}

func printSummary(w columns, path string, table *lut.Table, r advice.Recommendation) {
	meta, file := table.Meta(), shellWord(path)
	w.row("\n%s\n", strings.Join(r.Sentences(), "\n"))
	w.row("digest\t%s", table.Digest())
	printProvedNodes(w, view.SummarizeNodes(table), table.Len())
	if meta.Regret != nil {
		w.row("regret\t%s", describeRegret(*meta.Regret))
	}
	printAudit(w, meta.Audit, table.MaxMiss(), meta.Regret != nil, table.Policy())
	if len(r.Stress.Cases) > 0 {
		if r.StressedAt != "" {
			w.row("stressed at\t%s", r.StressedAt)
		}
		printStresses(w, r.Stress)
	}
	lookup := "ltune lookup " + file
	for _, axis := range meta.Axes {
		middle := strings.ReplaceAll(axis.Def().Readable(axis.Values[(len(axis.Values)-1)/2]), " ", "")
		if strings.Contains(axis.Name, ".") {
			lookup += fmt.Sprintf(" --set %s=%s", axis.Name, middle)
		} else {
			lookup += fmt.Sprintf(" --%s %s", axis.Def().Flag(), middle)
		}
	}
	w.row("next\t%s", lookup)
	if meta.Regret == nil && table.Len() > 1 {
		w.row("\tltune verify %s    # how good is it between its nodes?", file)
	}
	w.row("\tltune export %s --format c", file)
}

// shellWord quotes a path so that a suggested command can be pasted.
func shellWord(path string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-+/:"
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	if strings.Trim(filepath.ToSlash(path), plain) == "" {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}

func countOf(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func durationText(d time.Duration) string {
	if d < time.Minute {
		return fmt.Sprintf("%.1fs", d.Seconds())
	}
	return d.Round(time.Second).String()
}
