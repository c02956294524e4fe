package export

import (
	"encoding/csv"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/ltune/ltune/lut"
)

func writeCSV(w io.Writer, t *lut.Table) error {
	comments := append(describe(t), "units: lt and le in ms / each axis in the unit of its range")
	// A spreadsheet would start a new cell at a comma or a semicolon.
	text := strings.NewReplacer(",", "", ";", "").Replace(strings.Join(comments, "\n# "))
	if _, err := io.WriteString(w, "# "+text+"\n"); err != nil {
		return err
	}
	rows := csv.NewWriter(w)
	row := append(t.AxisNames(math.MaxUint16), "lt", "le", "v", "v_stderr", "u_pu", "u_ed", "load", "deferred", "status", "miss", "late", "proved")
	if err := rows.Write(row); err != nil {
		return err
	}
	for i := range t.Len() {
		n := t.Node(i)
		row = row[:0]
		for _, x := range t.Coordinates(i) {
			row = append(row, number(x))
		}
		le := ""
		if t.Policy() == lut.Defer {
			le = number(n.LE)
		}
		late := ""
		if n.Late != lut.Unknown {
			late = number(n.Late)
		}
		row = append(row, number(n.LT), le, number(n.V), number(n.VStderr), number(n.UPU), number(n.UED),
			number(n.Load), number(n.Deferred), n.Status.String(), number(n.Miss), late, strconv.FormatBool(n.Proved))
		if err := rows.Write(row); err != nil {
			return err
		}
	}
	rows.Flush()
	return rows.Error()
}
