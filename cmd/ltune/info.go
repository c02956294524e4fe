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
	"github.com/ltune/ltune/optimize/regret"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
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
	printFixed(w, meta)
	if j.Shard != "" {
		w.row("shard\t%s, with %s; join all shards with ltune merge", j.Shard, countOf(j.Nodes, "node"))
	} else {
		printNodeSummary(w, j)
		printProvedNodes(w, *j.NodeSummary, j.Nodes)
		printAssumptions(w, *j.NodeSummary)
		printStoredRegret(w, meta.Regret, args[0], j.Nodes)
		printAudit(w, meta.Audit, j.MaxMiss, meta.Regret != nil, meta.Policy)
		w.row("digest\t%s", j.Digest)
	}
	w.row("built with\tseed %d, model %d", meta.Seed, meta.Model)
	warn(c, search.ModelWarnings(meta)...)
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
		text := fmt.Sprintf("%d breakpoints from %s", len(axis.Values), axis.ReadableRange())
		if last := len(axis.Values) - 1; last < mostListed {
			text = listValues(axis)
		}
		w.row("%s\t%s: %s", label, axis.Name, text)
		label = ""
	}
}

// listValues writes a unit once, after the last of the values that share it.
func listValues(axis lut.Axis) string {
	def := axis.Def()
	texts := make([]string, len(axis.Values))
	for i, v := range axis.Values {
		texts[i] = def.Readable(v)
		if i+1 < len(texts) && def.Unit != param.Rate && def.Unit.DisplayUnit(v) == def.Unit.DisplayUnit(axis.Values[i+1]) {
			texts[i], _, _ = strings.Cut(texts[i], " ")
		}
	}
	return strings.Join(texts, ", ")
}

func printFixed(w columns, meta lut.Meta) {
	var texts []string
	for _, v := range meta.Fixed {
		if meta.Recording == "" || !describesRecording(v) {
			texts = append(texts, describeValue(v))
		}
	}
	w.list("fixed", texts)
}

func printNodeSummary(w columns, j view.Info) {
	if j.Interrupts {
		w.row("server\tassumed to interrupt a packet at any instant")
	}
	if j.Recorded {
		w.row("traffic\ta recording")
	}
	if j.Streams > 0 {
		w.row("streams\t%d, by which a device tells its packets apart", j.Streams)
	}
	counts := fmt.Sprintf("%d ok, %d overloaded, %d infeasible", j.Nodes-j.Overloaded-j.Infeasible-j.Unmet-j.Unmeasured, j.Overloaded, j.Infeasible)
	if j.MaxMiss > 0 {
		counts += fmt.Sprintf(", %d unmet (max_miss %s)", j.Unmet, percent(j.MaxMiss))
	}
	if j.Proved {
		counts += fmt.Sprintf(", %d unmet (max_miss 0)", j.Unmet)
	}
	if j.Unmeasured > 0 {
		counts += fmt.Sprintf(", %d unmeasured", j.Unmeasured)
	}
	w.row("nodes\t%d: %s", j.Nodes, counts)
	w.row("load\t%.3g to %.3g", j.Load[0], j.Load[1])
	w.row("l_t\t%s to %s", param.LT.Readable(j.LT[0]), param.LT.Readable(j.LT[1]))
	if j.Policy == lut.Defer {
		w.row("l_e\t%s to %s; up to %s of events are deferred", param.LE.Readable(j.LE[0]), param.LE.Readable(j.LE[1]), percent(j.MaxDeferred))
	}
	w.row("V\t%.4f to %.4f; standard error at most %.4f", j.V[0], j.V[1], j.MaxStderr)
	w.row("missed\t%s to %s of updates", percent(j.Miss[0]), percent(j.Miss[1]))
}

func printStoredRegret(w columns, r *lut.Regret, path string, nodes int) {
	switch {
	case r != nil:
		w.row("regret\t%s", describeRegret(*r))
	case nodes > 1:
		w.row("regret\tnot measured by the build, so the loss between nodes is unknown;")
		w.row("\tmeasure it with ltune verify %s, or bound it with max_regret in the spec", shellWord(path))
	}
}

func printProvedNodes(w columns, s view.NodeSummary, nodes int) {
	switch {
	case s.Proved && s.ProvedNodes == 0:
		w.row("proved\tnowhere")
	case s.Proved && s.Unmet > 0:
		w.row("proved\tno update can miss at any point of the table whose status is not unmet")
	case s.Proved:
		w.row("proved\tno update can miss at any point of the table")
	case s.ProvedNodes > 0:
		w.row("proved\tat %d of %s no update can miss; max_miss: 0 asks that of all", s.ProvedNodes, countOf(nodes, "node"))
	}
}

func printAssumptions(w columns, s view.NodeSummary) {
	label := "assuming"
	for _, assumption := range lut.ProofAssumptions(s.Recorded) {
		if s.ProvedNodes > 0 {
			w.row("%s\t%s", label, assumption)
		}
		label = ""
	}
}

// printAudit takes a table's bound on misses, and whether its regret was measured, without which there is no single setting.
func printAudit(w columns, a *lut.Audit, maxMiss float64, withSingle bool, policy string) {
	if a == nil {
		return
	}
	if withSingle {
		w.row("no table\tmean %.5f, p99 %.4f, worst %.4f with the best single setting: %s", a.SingleMean, a.SingleP99, a.SingleMax,
			describeSetting(sim.Setting{Policy: sim.Policy(policy), LT: a.SingleLT, LE: a.SingleLE}))
	}
	if maxMiss > 0 {
		w.row("misses\t%s", describeMisses(*a, maxMiss))
	}
}

func describeMisses(a lut.Audit, maxMiss float64) string {
	if a.Keepable == 0 {
		return fmt.Sprintf("max_miss %s is unmet at every point", percent(maxMiss))
	}
	verdict := "holds"
	if !regret.MissHolds(a) {
		verdict = "does NOT hold"
	}
	return fmt.Sprintf("p99 %s, worst %s at %s, not counting unmet ones; max_miss %s %s there (p99 may be %g times it)",
		percent(a.MissP99*maxMiss), percent(a.MissMax*maxMiss), countOf(a.Keepable, "fresh point"), percent(maxMiss), verdict, regret.MissSlack)
}

func describeRegret(r lut.Regret) string {
	text := fmt.Sprintf("mean %.5f, p99 %.4f, worst %.4f at %s (noise floor %.4f)",
		r.Mean, r.P99, r.Max, countOf(r.Points, "fresh point"), r.NoiseFloor)
	switch {
	case r.Points == 0:
		return "not measured, since no point has a proved setting"
	case r.Bound == 0:
		return text
	case r.P99 > r.Bound:
		return fmt.Sprintf("%s; max_regret %g is NOT met", text, r.Bound)
	}
	return fmt.Sprintf("%s; max_regret %g is met", text, r.Bound)
}
