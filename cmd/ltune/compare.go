package main

import (
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// muchBetter is the lead in V from which compare points out the defer policy.
const muchBetter = 0.02

func compareCommand() *cli.Command {
	return &cli.Command{
		Name:  "compare",
		Usage: "show all policies side by side, at one point or along a parameter",
		Description: "ltune compare --sensors 60\n" +
			"ltune compare --vary sensors=10..70:10 --csv --plot sensors.svg",
		Flags: slices.Concat([]cli.Flag{
			varyFlag(),
			plotFlag("V of each policy"),
			valueFlag(param.Precision, ""),
			jsonFlag(),
			&cli.BoolFlag{Name: "csv", Usage: "print CSV", DisableDefaultText: true},
		}, plantFlags(), runFlags()),
		Action: compare,
	}
}

// comparison is all policies at one value of the varied parameter.
type comparison struct {
	value   float64
	plant   sim.Plant
	results []optimize.Result // in the order of sim.Policies
}

func (c comparison) of(policy sim.Policy) optimize.Result {
	return c.results[slices.Index(sim.Policies(), policy)]
}

func compare(c *cli.Context) error {
	if c.Bool("json") && c.Bool("csv") {
		return param.Invalidf("--json and --csv are both given; choose one")
	}
	figure, err := readPlotFile(c)
	if err != nil {
		return err
	}
	varied, err := readVariation(c)
	if err != nil {
		return err
	}
	plants, options, err := varied.readPlants(c)
	if err != nil {
		return err
	}
	points := make([]comparison, len(plants))
	for i, plant := range plants {
		points[i] = comparison{value: varied.at(i), plant: plant}
		if points[i].results, err = optimize.Compare(c.Context, plant, options); err != nil {
			return err
		}
	}
	if err := printComparison(c, varied, points); err != nil || figure.path == "" {
		return err
	}
	return figure.write(comparisonChart(varied, points, options.Seed))
}

func printComparison(c *cli.Context, varied variation, points []comparison) error {
	switch {
	case c.Bool("json"):
		return printJSON(c, comparisonRows(points))
	case c.Bool("csv"):
		return printComparisonCSV(c, varied, points)
	}
	w := newColumns(c)
	if varied.values == nil {
		printOnePoint(w, points[0])
	} else {
		printAlong(w, varied.def, points)
	}
	printDeferAdvice(w, varied, points)
	return w.Flush()
}

type comparisonJSON struct {
	settingJSON
	estimateJSON
	Deferred float64      `json:"deferred_share"`
	Load     float64      `json:"load"`
	Status   param.Status `json:"status"`
	Point    view.Point   `json:"point"`
}

func comparisonRows(points []comparison) (rows []comparisonJSON) {
	for _, point := range points {
		for _, r := range point.results {
			rows = append(rows, comparisonJSON{newSettingJSON(r.Setting), newEstimateJSON(r.Estimate), r.Deferred, r.Load, r.Status, point.plant.Values()})
		}
	}
	return rows
}

func printComparisonCSV(c *cli.Context, varied variation, points []comparison) error {
	number := func(v *float64) string {
		if v == nil {
			return ""
		}
		return strconv.FormatFloat(*v, 'g', 8, 64)
	}
	rows := [][]string{{varied.def.Name, "policy", "lt", "le", "v", "v_stderr", "u_pu", "u_ed", "deferred_share", "load", "status"}}
	for _, point := range points {
		for _, r := range point.results {
			s := newSettingJSON(r.Setting)
			rows = append(rows, []string{
				number(&point.value), string(s.Policy), number(s.LT), number(s.LE), number(&r.V), number(&r.VStderr),
				number(&r.UPU), number(&r.UED), number(&r.Deferred), number(&r.Load), r.Status.String(),
			})
		}
	}
	if varied.values == nil {
		for i := range rows {
			rows[i] = rows[i][1:]
		}
	}
	return csv.NewWriter(c.App.Writer).WriteAll(rows)
}

func printOnePoint(w columns, point comparison) {
	printPlant(w, point.plant)
	w.row("load\t%.4g", point.plant.Load())
	w.row("")
	w.row("policy\tV (95%% interval)\tU_pu\tU_ed\tstatus")
	for _, r := range point.results {
		w.row("%s\t%s\t%.4f\t%.4f\t%s", describeSetting(r.Setting), withMargin(r.V, r.VStderr, r.Reps), r.UPU, r.UED, r.Status)
	}
}

func printAlong(w columns, def param.Def, points []comparison) {
	header := def.Name + "\tload"
	for _, policy := range sim.Policies() {
		header += "\t" + string(policy) + map[sim.Policy]string{sim.Threshold: " (l_t)", sim.Defer: " (l_t, l_e)"}[policy]
	}
	w.row("%s\t± at most", header)
	for _, point := range points {
		line, margin := fmt.Sprintf("%s\t%.3g", def.Format(point.value), point.plant.Load()), 0.0
		for _, r := range point.results {
			line += fmt.Sprintf("\t%.4f", r.V)
			margin = max(margin, sim.Margin(r.VStderr, r.Reps))
			switch r.Setting.Policy {
			case sim.Threshold:
				line += fmt.Sprintf(" (%.4g)", r.Setting.LT)
			case sim.Defer:
				line += fmt.Sprintf(" (%.4g, %.4g)", r.Setting.LT, r.Setting.LE)
			}
		}
		w.row("%s\t%.4f", line, margin)
	}
	w.row("\nCells are V, with times in ms; ± is half the widest 95%% interval in the row.")
}

func printDeferAdvice(w columns, varied variation, points []comparison) {
	best, lead := points[0], 0.0
	for _, point := range points {
		if d := point.of(sim.Defer).V - point.of(sim.Threshold).V; d > lead {
			best, lead = point, d
		}
	}
	if lead < muchBetter {
		return
	}
	where := "here"
	if varied.values != nil {
		where = "at " + varied.describe(best.value)
	}
	w.row("\ndefer does much better %s: V %.3f against threshold's %.3f.", where, best.of(sim.Defer).V, best.of(sim.Threshold).V)
	w.row("Its price: %s of events are set aside, and come late and out of order. See ltune optimize --policy defer.", percent(best.of(sim.Defer).Deferred))
}
