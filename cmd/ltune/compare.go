package main

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

func compareCommand() *cli.Command {
	return &cli.Command{
		Name:  "compare",
		Usage: "show all policies side by side, at one point or along a parameter",
		Description: "ltune compare --sensors 60\n" +
			"ltune compare --vary sensors=10..70:10 --csv --plot sensors.svg",
		Flags: slices.Concat([]cli.Flag{
			varyFlag(),
			plotFlag("V of each policy"),
			valueFlag(param.MaxMiss, ""),
			valueFlag(param.Precision, ""),
			jsonFlag(),
			&cli.BoolFlag{Name: "csv", Usage: "print CSV", DisableDefaultText: true},
		}, plantFlags(), runFlags()),
		Action: compare,
	}
}

// comparison is all policies at one value of the varied parameter.
type comparison struct {
	value    float64
	plant    sim.Plant
	results  []optimize.Result // in the order of sim.Policies
	stresses search.Stresses   // of the setting of the policy that the options name
	// uninterrupted has, for each tuned policy, its setting on a server that cannot interrupt. Only JSON needs it.
	uninterrupted map[sim.Policy]sim.Estimate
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
	plants, spec, err := varied.readPlants(c)
	if err != nil {
		return err
	}
	options, points := spec.Options, make([]comparison, len(plants))
	const tuningsInAComparison = 7 // defer takes three, and the policies with nothing to tune about two together
	if err := searchEach(c, "comparing", plants, options, tuningsInAComparison, func(i int) (err error) {
		p := &points[i]
		p.value, p.plant = varied.at(i), plants[i]
		if p.results, err = search.Compare(c.Context, p.plant, options); err == nil && !c.Bool("csv") {
			p.stresses, err = p.of(options.Policy).Stress(c.Context, p.plant, options, spec.Stated...)
		}
		if err == nil && c.Bool("json") {
			p.uninterrupted, err = search.Uninterrupted(c.Context, p.plant, p.results, options)
		}
		return err
	}); err != nil {
		return err
	}
	for i, point := range points {
		if tuned := point.of(sim.Threshold); tuned.Status >= param.Unmet {
			warnAt(c, varied.where(i), tuned.Warnings(point.plant, options, asFlags(c)))
		}
	}
	warn(c, nearestTheCliff(points).stresses.Warnings()...)
	if err := printComparison(c, varied, points, options); err != nil || figure.path == "" {
		return err
	}
	return figure.write(comparisonChart(varied, points, options.Seed))
}

func printComparison(c *cli.Context, varied variation, points []comparison, options optimize.Options) error {
	switch {
	case c.Bool("json"):
		return printJSON(c, comparisonRows(points, options.Policy))
	case c.Bool("csv"):
		return printComparisonCSV(c, varied, points)
	}
	w := newColumns(c)
	if varied.values == nil {
		printOnePoint(w, points[0], options)
	} else {
		printAlong(w, varied.def, points)
	}
	printAssurance(w, varied, points, options)
	printSimpleAdvice(w, varied, points)
	printLead(w, varied, points, sim.Paced)
	printLead(w, varied, points, sim.Defer)
	return w.Flush()
}

type comparisonJSON struct {
	settingJSON
	estimateJSON
	Deferred float64      `json:"deferred_share"`
	Load     float64      `json:"load"`
	Status   param.Status `json:"status"`
	Point    view.Point   `json:"point"`
	// Uninterrupted is what a tuned setting would deliver on a server that cannot interrupt.
	Uninterrupted *estimateJSON `json:"uninterrupted,omitempty"`
	AsGood        bool          `json:"as_good_as_tuned,omitempty"`
	proofJSON
	*stressesJSON
}

func comparisonRows(points []comparison, stressed sim.Policy) (rows []comparisonJSON) {
	for _, point := range points {
		for _, r := range point.results {
			row := comparisonJSON{
				settingJSON: newSettingJSON(r.Setting), estimateJSON: newEstimateJSON(r.Estimate), proofJSON: newProofJSON(r),
				Deferred: r.Deferred, Load: r.Load, Status: r.Status, Point: point.plant.Values(),
			}
			if r.Setting.Policy == stressed {
				row.stressesJSON = newStressesJSON(point.stresses)
			}
			if e, ok := point.uninterrupted[r.Setting.Policy]; ok {
				row.Uninterrupted = new(newEstimateJSON(e))
			}
			row.AsGood = slices.Contains(search.AsGood(point.results), r.Setting.Policy)
			rows = append(rows, row)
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
	rows := [][]string{{varied.def.Name, "policy", "lt", "le", "v", "v_stderr", "u_pu", "u_ed", "deferred_share", "load", "status", "miss", "late", "proved"}}
	for _, point := range points {
		for _, r := range point.results {
			s := newSettingJSON(r.Setting)
			rows = append(rows, []string{
				number(&point.value), string(s.Policy), number(s.LT), number(s.LE), number(measured(r.Estimate, r.V)), number(&r.VStderr),
				number(measured(r.Estimate, r.UPU)), number(measured(r.Estimate, r.UED)), number(&r.Deferred), number(&r.Load), r.Status.String(),
				number(&r.Miss.Value), number(&r.Late.Value), strconv.FormatBool(r.Proved),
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

func printOnePoint(w columns, point comparison, options optimize.Options) {
	printPlant(w, point.plant, "")
	w.row("load\t%.4g", point.plant.Load())
	if options.Bounded() {
		w.row("max_miss\t%s", percent(options.MaxMiss))
	}
	w.row("")
	w.row("policy\tV (95%% interval)\tU_ed\tupdates missed\tevents late\tstatus")
	for _, r := range point.results {
		missed := shareText(r.Miss)
		if r.Proved {
			missed = missedCell(r)
		}
		w.row("%s\t%s\t%s\t%s\t%s\t%s", describeSetting(r.Setting), utilityText(r.Estimate, r.V, r.VStderr), briefUtility(r.Estimate, r.UED),
			missed, shareText(r.Late), r.Status)
	}
}

func printAlong(w columns, def param.Def, points []comparison) {
	header := def.Name + "\tload"
	for _, policy := range sim.Policies() {
		header += "\t" + string(policy)
		if policy.Tuned() {
			header += " (" + tunedNames(policy) + ")"
		}
	}
	w.row("%s\t± at most", header)
	for _, point := range points {
		line, margin := fmt.Sprintf("%s\t%.3g", def.Readable(point.value), point.plant.Load()), 0.0
		for _, r := range point.results {
			line += "\t" + briefUtility(r.Estimate, r.V)
			margin = max(margin, sim.Margin(r.VStderr, r.Reps))
			if r.Setting.Policy.Tuned() {
				line += " (" + settingCell(r.Setting) + ")"
			}
		}
		w.row("%s\t%.4f", line, margin)
	}
	w.row("\nCells are V, with times in ms; ± is half the widest 95%% interval in the row. These are the updates missed:")
	w.row("\n%s\t%s", def.Name, strings.ReplaceAll(strings.Trim(fmt.Sprint(sim.Policies()), "[]"), " ", "\t"))
	for _, point := range points {
		line := def.Readable(point.value)
		for _, r := range point.results {
			if line += "\t" + missedCell(r); r.Status >= param.Unmet {
				line += " " + r.Status.String()
			}
		}
		w.row("%s", line)
	}
}

// nearestTheCliff returns the point with the least headroom, and of several such the one whose stresses miss most.
// A bound that is not kept anyway leaves its point last.
func nearestTheCliff(points []comparison) comparison {
	unmet := func(c comparison) param.Status { return max(c.of(sim.Threshold).Status, param.Overloaded) }
	missed := func(c comparison) (sum float64) {
		for _, stressed := range c.stresses.Cases {
			sum += stressed.Miss.Value
		}
		return sum
	}
	return slices.MinFunc(points, func(a, b comparison) int {
		return cmp.Or(cmp.Compare(unmet(a), unmet(b)), cmp.Compare(a.stresses.Headroom, b.stresses.Headroom),
			cmp.Compare(missed(b), missed(a)))
	})
}

func printAssurance(w columns, varied variation, points []comparison, options optimize.Options) {
	point := nearestTheCliff(points)
	r := point.of(options.Policy)
	if r.Unmeasured {
		return
	}
	w.row("\nFor %s %s:", describeSetting(r.Setting), varied.here(point.value))
	printProof(w, point.plant, r, options)
	printStresses(w, point.stresses)
}

// printSimpleAdvice speaks only of what holds at every point.
func printSimpleAdvice(w columns, varied variation, points []comparison) {
	simple, anyLT := search.AsGood(points[0].results), true
	for _, point := range points {
		simple = slices.DeleteFunc(simple, func(p sim.Policy) bool { return !slices.Contains(search.AsGood(point.results), p) })
		anyLT = anyLT && point.of(sim.Threshold).AnyThreshold
	}
	where := "here"
	if varied.values != nil {
		where = "throughout"
	}
	if anyLT {
		w.row("\nAny l_t will do %s: all are within %g of the best V.", where, search.Negligible)
	}
	if len(simple) > 0 {
		w.row("\nAs good as the tuned threshold %s, with nothing to tune: %s.", where, strings.ReplaceAll(strings.Trim(fmt.Sprint(simple), "[]"), " ", ", "))
	}
}

// printLead says where a tuned policy is furthest ahead of threshold, if that is worth a change.
func printLead(w columns, varied variation, points []comparison, policy sim.Policy) {
	lead := func(c comparison) float64 { return search.Lead(c.results, policy) }
	best := slices.MaxFunc(points, func(a, b comparison) int { return cmp.Compare(lead(a), lead(b)) })
	if lead(best) == 0 {
		return
	}
	w.row("\n%s does much better %s: V %.3f against threshold's %.3f.",
		policy, varied.here(best.value), best.of(policy).V, best.of(sim.Threshold).V)
	if policy.Defers() {
		w.row("Its price: %s of events are set aside, and come late and out of order. See ltune optimize --policy %s.",
			percent(best.of(policy).Deferred), policy)
	} else {
		w.row("It lets events pass between the updates of a batch. See ltune optimize --policy %s.", policy)
	}
}
