package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/store"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim/param"
)

func infoCommand() *cli.Command {
	return &cli.Command{
		Name:        "info",
		Usage:       "check a table, and show its axes, its accuracy and its digest",
		ArgsUsage:   "TABLE",
		Description: "ltune info plant.ltdb\nltune info plant.ltdb --print-spec > plant.json",
		Flags: []cli.Flag{jsonFlag(), &cli.BoolFlag{
			Name: "print-spec", Usage: "print the spec that builds this table again", DisableDefaultText: true,
		}},
		Action: showInfo,
	}
}

func showInfo(c *cli.Context) error {
	args, err := arguments(c, "TABLE")
	if err != nil {
		return err
	}
	meta, j, err := loadInfo(args[0])
	switch {
	case err != nil:
		return err
	case c.Bool("print-spec"):
		return printStoredSpec(c, meta)
	case c.Bool("json"):
		return printJSON(c, j)
	}

	w := newColumns(c)
	w.row("name\t%s", meta.Name)
	w.row("policy\t%s", meta.Policy)
	printAxes(w, meta.Axes)
	printFixed(w, meta.Fixed)
	if j.Shard != "" {
		w.row("shard\t%s, with %s; join all shards with ltune merge", j.Shard, countOf(j.Nodes, "node"))
	} else {
		printNodeSummary(w, j)
		printStoredRegret(w, meta.Regret, args[0])
		w.row("digest\t%s", j.Digest)
	}
	w.row("built with\tseed %d, model %d", meta.Seed, meta.Model)
	if meta.Model != optimize.ModelVersion {
		warnf(c, "this ltune has model %d; the table stays usable, and building it again recomputes every node", optimize.ModelVersion)
	}
	return w.Flush()
}

func loadInfo(path string) (lut.Meta, view.Info, error) {
	table, err := loadTable(path)
	if errors.Is(err, store.ErrShard) {
		shard, err := store.LoadShard(path)
		j := view.NewHeader(shard.Meta, len(shard.Nodes))
		j.Shard = optimize.Shard{Index: shard.Index, Count: shard.Count}.String()
		return shard.Meta, j, err
	} else if err != nil {
		return lut.Meta{}, view.Info{}, err
	}
	return table.Meta(), view.NewInfo(table), nil
}

func printStoredSpec(c *cli.Context, meta lut.Meta) error {
	text, err := spec.Text(meta)
	if err != nil {
		return err
	}
	return printJSON(c, text)
}

func printAxes(w columns, axes []lut.Axis) {
	const mostListed = 12
	label := "axes"
	for _, axis := range axes {
		text := fmt.Sprintf("%d breakpoints from %s", len(axis.Values), axis.Range())
		if last := len(axis.Values) - 1; last < mostListed {
			text = ""
			for _, v := range axis.Values[:last] {
				text += fmt.Sprintf("%.6g, ", v)
			}
			text += axis.Def().Format(axis.Values[last])
		}
		w.row("%s\t%s: %s", label, axis.Name, text)
		label = ""
	}
}

func printFixed(w columns, fixed []param.Value) {
	const width = 90
	label, line := "fixed", ""
	for _, v := range fixed {
		text := describeValue(v)
		if line != "" && len(line)+len(text) > width {
			w.row("%s\t%s", label, strings.TrimSpace(line))
			label, line = "", ""
		}
		line += text + ", "
	}
	w.row("%s\t%s", label, strings.TrimSuffix(line, ", "))
}

func printNodeSummary(w columns, j view.Info) {
	w.row("nodes\t%d: %d ok, %d overloaded, %d infeasible", j.Nodes, j.Nodes-j.Overloaded-j.Infeasible, j.Overloaded, j.Infeasible)
	w.row("load\t%.3g to %.3g", j.Load[0], j.Load[1])
	w.row("l_t\t%.4g to %.4g ms", j.LT[0], j.LT[1])
	if j.Policy == lut.Defer {
		w.row("l_e\t%.4g to %.4g ms; up to %s of events are deferred", j.LE[0], j.LE[1], percent(j.MaxDeferred))
	}
	w.row("V\t%.4f to %.4f; standard error at most %.4f", j.V[0], j.V[1], j.MaxStderr)
}

func printStoredRegret(w columns, r *lut.Regret, path string) {
	if r != nil {
		w.row("regret\t%s", describeRegret(*r))
		return
	}
	w.row("regret\tnot measured by the build, so the loss between nodes is unknown;")
	w.row("\tmeasure it with ltune verify %s, or bound it with max_regret in the spec", shellWord(path))
}

func describeRegret(r lut.Regret) string {
	text := fmt.Sprintf("mean %.5f, p99 %.4f, worst %.4f at %d fresh points (noise floor %.4f)", r.Mean, r.P99, r.Max, r.Points, r.NoiseFloor)
	switch {
	case r.Bound == 0:
		return text
	case r.P99 > r.Bound:
		return fmt.Sprintf("%s; max_regret %g is NOT met", text, r.Bound)
	}
	return fmt.Sprintf("%s; max_regret %g is met", text, r.Bound)
}
