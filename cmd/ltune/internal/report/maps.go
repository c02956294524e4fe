package report

import (
	"fmt"
	"html/template"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// What fits on paper. Of a longer axis, evenly chosen breakpoints are shown, both ends among them.
const (
	maxColumns = 16
	maxRows    = 16
	maxSlices  = 6
	// narrowColumns is the most at which two maps fit side by side.
	narrowColumns = 8
)

// section is one cut through the table.
type section struct {
	Title  string
	Note   string
	Wide   bool
	Maps   []heatMap
	Charts []chart
}

type heatMap struct {
	Quantity, XLabel, YLabel string
	Columns                  []string
	Rows                     []row
}

type row struct {
	Label string
	Cells []cell
}

type cell struct {
	Text   string
	Status param.Status
	Color  template.CSS
	Edges  string // the classes of the sides on which the bound on misses ends
}

// grid finds nodes by the index of a breakpoint on each axis.
type grid struct {
	table      *lut.Table
	axes       []lut.Axis
	quantities []quantity
}

func (g grid) node(at []int) lut.Node {
	i := 0
	for a, axis := range g.axes {
		i = i*len(axis.Values) + at[a]
	}
	return g.table.Node(i)
}

// sections cuts the table so that every axis is seen to vary: the first two against each other at
// several values of the third, and the first against each further one. The rest stay at their usual value.
func sections(table *lut.Table, s summary) ([]section, error) {
	g := grid{table, table.Meta().Axes, quantities(table, s)}
	var varying []int
	middle := make([]int, len(g.axes))
	for a, axis := range g.axes {
		if middle[a] = usual(axis); len(axis.Values) > 1 {
			varying = append(varying, a)
		}
	}
	switch len(varying) {
	case 0:
		return nil, nil
	case 1:
		along, err := g.profile(varying[0], middle)
		return []section{along}, err
	case 2:
		return []section{g.cut(varying[0], varying[1], middle)}, nil
	}
	var list []section
	third := g.axes[varying[2]]
	for _, i := range shown(third, maxSlices) {
		at := slices.Clone(middle)
		at[varying[2]] = i
		list = append(list, g.cut(varying[0], varying[1], at))
	}
	list[0].Note = thinned(third, maxSlices) + list[0].Note
	for _, y := range varying[3:] {
		list = append(list, g.cut(varying[0], y, middle))
	}
	return list, nil
}

// cut maps axis x against axis y, or along x alone if y is x. The other axes stay as at says.
func (g grid) cut(x, y int, at []int) section {
	at = slices.Clone(at)
	columns, rows := shown(g.axes[x], maxColumns), []int{0}
	s := section{Title: g.title(x, y, at), Note: thinned(g.axes[x], maxColumns), Wide: len(columns) > narrowColumns}
	if y != x {
		rows = shown(g.axes[y], maxRows)
		s.Note += thinned(g.axes[y], maxRows)
	}
	xLabels, yLabels := labels(g.axes[x]), labels(g.axes[y])
	for _, q := range g.quantities {
		m := heatMap{Quantity: q.label, XLabel: axisLabel(g.axes[x])}
		for _, i := range columns {
			m.Columns = append(m.Columns, xLabels[i])
		}
		for _, j := range slices.Backward(rows) {
			var r row
			if y != x {
				at[y], r.Label, m.YLabel = j, yLabels[j], axisLabel(g.axes[y])
			}
			for _, at[x] = range columns {
				r.Cells = append(r.Cells, q.cell(g.node(at)))
			}
			m.Rows = append(m.Rows, r)
		}
		m.markEdges()
		s.Maps = append(s.Maps, m)
	}
	return s
}

// markEdges marks each side of an unmet cell at which the map goes on with a cell that is not.
func (m heatMap) markEdges() {
	met := func(j, i int) bool {
		return j >= 0 && j < len(m.Rows) && i >= 0 && i < len(m.Columns) && m.Rows[j].Cells[i].Status != param.Unmet
	}
	sides := []struct {
		class       string
		down, right int
	}{{" top", -1, 0}, {" bottom", 1, 0}, {" left", 0, -1}, {" right", 0, 1}}
	for j, r := range m.Rows {
		for i := range r.Cells {
			for _, side := range sides {
				if !met(j, i) && met(j+side.down, i+side.right) {
					r.Cells[i].Edges += side.class
				}
			}
		}
	}
}

func (g grid) title(x, y int, at []int) string {
	var others []lut.Axis
	var point []float64
	for a, axis := range g.axes {
		if a != x && a != y {
			others, point = append(others, axis), append(point, axis.Values[at[a]])
		}
	}
	if others == nil {
		return ""
	}
	return "At " + describe(others, point)
}

// unscaled returns the index of 1 on the axis of a scale, where the traffic is as stated or recorded. It is -1 on any other.
func unscaled(axis lut.Axis) int {
	if axis.Name != param.SensorScale.Name && axis.Name != param.EDRateScale.Name {
		return -1
	}
	return slices.Index(axis.Values, 1)
}

func usual(axis lut.Axis) int {
	if i := unscaled(axis); i >= 0 {
		return i
	}
	return (len(axis.Values) - 1) / 2
}

// shown is spread for an axis, and never leaves out the unscaled traffic.
func shown(axis lut.Axis, limit int) []int {
	indices := spread(len(axis.Values), limit)
	if at, found := slices.BinarySearch(indices, unscaled(axis)); !found && at > 0 {
		indices[min(at, len(indices)-2)] = unscaled(axis)
	}
	return indices
}

// spread returns at most limit indices below n, evenly spaced from the first to the last.
func spread(n, limit int) []int {
	indices := make([]int, min(n, limit))
	for i := 1; i < len(indices); i++ {
		indices[i] = i * (n - 1) / (len(indices) - 1)
	}
	return indices
}

func thinned(axis lut.Axis, limit int) string {
	if len(axis.Values) <= limit {
		return ""
	}
	return fmt.Sprintf("The maps show %d of the %d breakpoints of %s. ", limit, len(axis.Values), axis.Name)
}
