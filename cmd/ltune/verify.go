package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/regret"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

func verifyCommand() *cli.Command {
	maxRegret, precision := valueFlag(param.MaxRegret, ""), valueFlag(param.Precision, runCategory)
	maxRegret.Usage = "exit 1 if the 99th percentile of regret is above this"
	maxMiss := valueFlag(param.MaxMiss, "")
	maxMiss.Usage = fmt.Sprintf("exit 1 if the 99th percentile of updates missed is above %g times this share, where it can be kept; 0 asks for a proof", regret.MissSlack)
	enforceOwn := &cli.BoolFlag{Name: "enforce", Usage: "exit 1 if the table's own max_regret or max_miss does not hold", DisableDefaultText: true}
	precision.DefaultText = "0.0005, or finer to match the table"
	return &cli.Command{
		Name:      "verify",
		Usage:     "measure how much V a table's answers lose between its nodes, and how many updates they miss",
		ArgsUsage: "TABLE",
		Description: "ltune verify plant.ltdb\n" +
			"ltune verify plant.ltdb --points 1000 --max-regret 0.002",
		Flags:  slices.Concat([]cli.Flag{valueFlag(param.Points, ""), maxRegret, maxMiss, enforceOwn, jsonFlag(), precision}, seedAndWorkerFlags()),
		Action: verify,
	}
}

func verify(c *cli.Context) error {
	args, err := arguments(c, "TABLE")
	if err != nil {
		return err
	}
	options, err := readOptions(c, defaultOptions())
	if err != nil {
		return err
	}
	points, err := flagValue(c, param.Points, param.Points.Default)
	if err != nil {
		return err
	}
	bound, err := flagValue(c, param.MaxRegret, 0)
	if err != nil {
		return err
	}
	table, err := loadTable(args[0])
	if err != nil {
		return err
	}
	bounds := regret.Bounds{MaxRegret: bound, MaxMiss: options.MaxMiss, Proved: options.Proved}
	if c.Bool("enforce") {
		if bounds, err = bounds.OrOwn(table); err != nil {
			return asFlags(c).Error(fmt.Errorf("--enforce: %w", err))
		}
	}

	progress := startMeasuring(c, table)
	report, err := optimize.Verify(c.Context, table, optimize.VerifyOptions{
		Points: int(points), Seed: options.Seed, Workers: options.Workers, Precision: options.Precision,
		MaxMiss: bounds.MaxMiss, Proved: bounds.Proved, Progress: progress.measuring,
	})
	progress.end()
	if err != nil {
		return err
	}
	warn(c, report.Warnings()...)
	if err := printVerification(c, table, report); err != nil {
		return err
	}
	return asFlags(c).Error(report.Enforce(table, bounds))
}

type verifyJSON struct {
	Table      string     `json:"table"`
	Digest     string     `json:"digest"`
	Points     int        `json:"points"`
	Mean       float64    `json:"regret_mean"`
	P99        float64    `json:"regret_p99"`
	Max        float64    `json:"regret_max"`
	NoiseFloor float64    `json:"noise_floor"`
	Worst      []missJSON `json:"worst"`
	Single     singleJSON `json:"single"`
	Proved     *bool      `json:"proved,omitempty"` // only where a proof was tried
	*heldMissJSON
}

// singleJSON is the best single setting, with its regret.
type singleJSON struct {
	settingJSON
	Mean float64 `json:"regret_mean"`
	P99  float64 `json:"regret_p99"`
	Max  float64 `json:"regret_max"`
}

// heldMissJSON has shares of updates missed, at the points where the bound could be kept or the table does not say unmet.
type heldMissJSON struct {
	MaxMiss float64 `json:"max_miss"`
	Points  int     `json:"miss_points"`
	P99     float64 `json:"miss_p99"`
	Max     float64 `json:"miss_max"`
	Holds   bool    `json:"miss_holds"`
}

type missJSON struct {
	Regret float64               `json:"regret"`
	Stderr float64               `json:"regret_stderr"`
	Point  view.Point            `json:"point"`
	Cell   map[string][2]float64 `json:"cell"`
	Answer settingJSON           `json:"answer"`
	Best   settingJSON           `json:"best"`
	V      float64               `json:"v_best"`
}

func printVerification(c *cli.Context, table *lut.Table, report optimize.Report) error {
	axes := table.Meta().Axes
	if c.Bool("json") {
		out := verifyJSON{table.Name(), table.Digest(), report.Points, report.Mean, report.P99, report.Max, report.NoiseFloor, []missJSON{}, singleJSON{}, nil, nil}
		if report.Proof != nil {
			out.Proved = new(report.Proof.Holds())
		}
		a := report.Audit
		out.Single = singleJSON{newSettingJSON(sim.Setting{Policy: sim.Policy(table.Policy()), LT: a.SingleLT, LE: a.SingleLE}), a.SingleMean, a.SingleP99, a.SingleMax}
		if bound := report.MaxMiss; bound > 0 {
			out.heldMissJSON = &heldMissJSON{bound, a.Keepable, a.MissP99 * bound, a.MissMax * bound, regret.MissHolds(a)}
		}
		for _, miss := range report.Worst {
			j := missJSON{miss.Regret, miss.Stderr, nil, map[string][2]float64{}, newSettingJSON(miss.Answer), newSettingJSON(miss.Best), miss.V}
			for a, axis := range axes {
				j.Point, j.Cell[axis.Name] = append(j.Point, param.Value{Name: axis.Name, Value: miss.Point[a]}), miss.Cell[a]
			}
			out.Worst = append(out.Worst, j)
		}
		return printJSON(c, out)
	}

	w := newColumns(c)
	w.row("table\t%s, %s", table.Name(), countOf(table.Len(), "node"))
	w.row("regret\tmean %.5f, p99 %.4f, worst %.4f at %s", report.Mean, report.P99, report.Max, countOf(report.Points, "fresh point"))
	w.row("noise floor\t%.4f: the p99 that sampling noise alone would give", report.NoiseFloor)
	printAudit(w, &report.Audit, report.MaxMiss, true, table.Policy())
	if report.MostMissed != nil {
		w.row("\tthe worst is at %s", describeCoordinates(axes, report.MostMissed))
	}
	switch proof := report.Proof; {
	case proof == nil:
	case proof.Holds():
		w.row("proved\tanew, for every answer whose status is not unmet")
	case proof.Unproved > 0:
		w.row("proved\tNOT at or beside %s, the first at %s", countOf(proof.Unproved, "node"), describeCoordinates(axes, proof.Where))
	default:
		w.row("proved\tnowhere")
	}
	if report.Points > 0 && table.Len() > 1 && report.SingleWillDo() {
		w.row("\nThe single setting does as well as the table, which is then not worth having.")
	}
	if len(report.Worst) > 0 {
		w.row("\nWorst cells (settings in ms):")
		printMisses(w, table.Policy(), axes, report.Worst)
	}
	return w.Flush()
}

func describeCoordinates(axes []lut.Axis, point []float64) string {
	if len(axes) == 0 {
		return "the table's one point"
	}
	values := make([]string, len(axes))
	for a, axis := range axes {
		values[a] = describeValue(param.Value{Name: axis.Name, Value: point[a]})
	}
	return strings.Join(values, ", ")
}

func printMisses(w columns, policy string, axes []lut.Axis, misses []optimize.Miss) {
	header, tuned := []string{"regret"}, tunedNames(sim.Policy(policy))
	for _, axis := range axes {
		header = append(header, axis.Name+" (cell)")
	}
	w.row("%s\ttable's %s\tbest %s\tbest V", strings.Join(header, "\t"), tuned, tuned)
	for _, miss := range misses {
		cells := []string{fmt.Sprintf("%.4f", miss.Regret)}
		for a, axis := range axes {
			readable := axis.Def().Readable
			cells = append(cells, fmt.Sprintf("%s (%s..%s)", readable(miss.Point[a]), readable(miss.Cell[a][0]), readable(miss.Cell[a][1])))
		}
		w.row("%s\t%s\t%s\t%.4f", strings.Join(cells, "\t"), settingCell(miss.Answer), settingCell(miss.Best), miss.V)
	}
}
