package main

import (
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

func lookupCommand() *cli.Command {
	flags := pointFlags()
	for _, flag := range flags {
		if value, ok := flag.(*cli.StringFlag); ok {
			value.DefaultText = "" // the table decides
		}
	}
	return &cli.Command{
		Name:      "lookup",
		Usage:     "read the setting for an operating point from a table",
		ArgsUsage: "TABLE",
		Description: "ltune lookup plant.ltdb --sensors 45 --ed-rate 6.8/s --pu-size 10\n" +
			"ltune lookup plant.ltdb --batch points.csv\n\n" +
			"Give a value for each of the table's axes. Any other must agree with the table.",
		Flags: append([]cli.Flag{
			&cli.BoolFlag{Name: "strict", Usage: "fail outside the table's range, instead of clamping", DisableDefaultText: true},
			&cli.StringFlag{Name: "batch", TakesFile: true, Usage: "look up each row of a CSV `FILE`, or of standard input for -"},
			jsonFlag(),
		}, flags...),
		Action: lookUp,
	}
}

type lookupJSON struct {
	LT          float64      `json:"lt"`
	LE          *float64     `json:"le,omitempty"`
	V           float64      `json:"v"`
	Status      param.Status `json:"status"`
	Clamped     bool         `json:"clamped"`
	ClampedAxes []string     `json:"clamped_axes"`
	Miss        float64      `json:"miss"`
	Late        *float64     `json:"late"` // null in a table that does not hold it
	Proved      bool         `json:"proved"`
	Warnings    []string     `json:"warnings,omitempty"`
}

func newLookupJSON(table *lut.Table, point []float64, a lut.Answer) lookupJSON {
	j := lookupJSON{
		LT: a.LT, V: a.V, Status: a.Status, Clamped: a.Clamped != 0, ClampedAxes: table.AxisNames(a.Clamped),
		Miss: a.Miss, Proved: a.Proved, Warnings: table.Warnings(a),
	}
	if late := table.Late(point); late != lut.Unknown {
		j.Late = &late
	}
	if table.Policy() == lut.Defer {
		j.LE = &a.LE
	}
	return j
}

func lookUp(c *cli.Context) error {
	args, err := arguments(c, "TABLE")
	if err != nil {
		return err
	}
	values, err := givenValues(c)
	if err != nil {
		return err
	}
	table, err := loadTable(args[0])
	if err != nil {
		return err
	}
	if c.IsSet("batch") {
		return lookUpBatch(c, table, values)
	}
	point, err := table.Point(values)
	if err != nil {
		return err
	}
	if outside := table.CheckRange(point); outside != nil {
		if c.Bool("strict") {
			return fmt.Errorf("%w; widen the spec's axes and build again", outside)
		}
		warnf(c, "%v; clamped to the table's edge", outside)
	}
	return printAnswer(c, newLookupJSON(table, point, table.Lookup(point)), betweenNodes(table, point))
}

func betweenNodes(table *lut.Table, point []float64) bool {
	for a, axis := range table.Meta().Axes {
		if i, exact := slices.BinarySearch(axis.Values, point[a]); !exact && i > 0 && i < len(axis.Values) {
			return true
		}
	}
	return false
}

// answerText always starts with ms, which a script may cut out, and adds a unit that reads better.
func answerText(ms float64) string {
	text := digitsText(ms, 6) + " ms"
	if readable := param.LT.Readable(ms); readable != text {
		text += " (" + readable + ")"
	}
	return text
}

func printAnswer(c *cli.Context, j lookupJSON, interpolated bool) error {
	for _, warning := range j.Warnings {
		warnf(c, "%s", warning)
	}
	if c.Bool("json") {
		return printJSON(c, j)
	}
	w := newColumns(c)
	w.row("l_t\t%s", answerText(j.LT))
	if j.LE != nil {
		w.row("l_e\t%s", answerText(*j.LE))
	}
	switch {
	case j.Status == param.Unmeasured:
		w.row("V\tno estimate")
	case interpolated:
		w.row("V\t%.4f (interpolated; ltune simulate measures it)", j.V)
	default:
		w.row("V\t%.4f", j.V)
	}
	w.row("missed\t%s of updates", percent(j.Miss))
	if j.Late != nil {
		w.row("late\t%s of events", percent(*j.Late))
	}
	if j.Proved {
		w.row("proved\tyes: no update can miss at this point, whatever the events do")
	} else {
		w.row("proved\tno")
	}
	w.row("status\t%s", j.Status)
	for _, axis := range j.ClampedAxes {
		w.row("clamped\t%s", axis)
	}
	return w.Flush()
}
