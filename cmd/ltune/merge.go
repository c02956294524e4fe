package main

import (
	"os"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim/param"
)

func mergeCommand() *cli.Command {
	return &cli.Command{
		Name:        "merge",
		Usage:       "join the shards of build --shard into a table",
		ArgsUsage:   "SHARD...",
		Description: "ltune merge -o plant.ltdb plant.shard-*-of-8.ltdb",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, TakesFile: true, Usage: "write to `TABLE` (required)"},
			jsonFlag(),
		},
		Action: mergeShards,
	}
}

func mergeShards(c *cli.Context) error {
	args, err := arguments(c, "SHARD...")
	if err != nil {
		return err
	}
	if !c.IsSet("output") {
		return param.Invalidf("the output is missing; write ltune merge -o TABLE SHARD...")
	}
	output, err := tableOutput(c)
	if err != nil {
		return err
	}
	shards := expandPatterns(args)
	table, err := optimize.Merge(c.Context, output, shards)
	if err != nil {
		return err
	}
	warnAboutNodes(c, table)
	j := buildJSON{
		Output: output, Nodes: table.Len(), Reused: table.Len(), Digest: table.Digest(),
		Regret: view.NewRegret(table.Meta().Regret), Proved: table.Proved(),
	}
	refined := table.Meta().Regret != nil || table.Meta().Audit != nil
	spec, err := optimize.SpecOf(table)
	unfinished := err == nil && spec.Refines() && !refined
	if !unfinished {
		if err := j.recommend(c, table, 0); err != nil {
			return err
		}
	}
	if c.Bool("json") {
		return printJSON(c, j)
	}
	w := newColumns(c)
	if refined {
		w.row("Kept %s, which is already refined from these shards' grid: %s.", output, countOf(table.Len(), "node"))
	} else {
		w.row("Merged %s into %s: %s.", countOf(len(shards), "shard"), output, countOf(table.Len(), "node"))
	}
	if unfinished {
		w.row("digest\t%s", table.Digest())
		w.row("next\tltune build %s    # refines it to the spec's max_regret and max_miss", refineArguments(output))
	} else {
		printSummary(w, output, table, *j.Recommendation)
	}
	return w.Flush()
}

func refineArguments(table string) string {
	if isTablePath(table) {
		return shellWord(table)
	}
	return "SPEC -o " + shellWord(table)
}

// expandPatterns does for Windows and for containers what a Unix shell does.
func expandPatterns(args []string) []string {
	var paths []string
	for _, arg := range args {
		matches := []string{arg}
		if _, err := os.Stat(arg); err != nil {
			if found, _ := filepath.Glob(arg); found != nil {
				matches = found
			}
		}
		paths = append(paths, matches...)
	}
	return paths
}
