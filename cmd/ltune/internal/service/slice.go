package service

import (
	"math"
	"net/http"
	"slices"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

const (
	maxSliceSteps     = 256
	maxSliceNodes int = 1 << 26 // visited for one slice
)

var sliceSteps = param.Def{Name: "steps", Unit: param.Count, Min: 2, Max: maxSliceSteps, Default: 96}

// sliceJSON holds each grid as rows along y of columns along x.
type sliceJSON struct {
	Digest string             `json:"digest"`
	X      *sliceAxis         `json:"x"`
	Y      *sliceAxis         `json:"y"`
	Point  map[string]float64 `json:"point"`
	LT     [][]float32        `json:"lt"`
	LE     [][]float32        `json:"le,omitempty"`
	V      [][]float32        `json:"v"`
	Miss   [][]float32        `json:"miss"`
	Status [][]param.Status   `json:"status"`
}

type sliceAxis struct {
	view.Axis
	Breakpoints []float64 `json:"breakpoints"`
	index       int
}

// showSlice does not count as lookups: the metrics are to tell what plants ask for.
func showSlice(w http.ResponseWriter, r *http.Request, e *entry) error {
	q, err := parseQuery(r)
	if err != nil {
		return err
	}
	j := sliceJSON{Digest: e.table.Digest()}
	if j.X, j.Y, err = e.sliceAxes(q); err != nil {
		return err
	}
	for _, axis := range e.meta.Axes {
		if _, given := q[axis.Name]; !given {
			q[axis.Name] = axis.Def().Format(axis.Values[(len(axis.Values)-1)/2])
		}
	}
	point, err := q.point(e, sliceSteps.Name)
	if err != nil {
		return err
	}
	j.Point = e.named(point)
	for _, axis := range []*sliceAxis{j.X, j.Y} {
		if axis != nil {
			delete(j.Point, axis.Name)
		}
	}
	j.Y.sweep(point, func() { j.addRow(e.table, point) })
	return writeJSON(w, http.StatusOK, j)
}

func (j *sliceJSON) addRow(table *lut.Table, point []float64) {
	var lt, le, v, miss []float32
	var status []param.Status
	j.X.sweep(point, func() {
		a := table.Lookup(point)
		lt, le, v = append(lt, float32(a.LT)), append(le, float32(a.LE)), append(v, float32(a.V))
		miss, status = append(miss, float32(a.Miss)), append(status, a.Status)
	})
	j.LT, j.V, j.Miss, j.Status = append(j.LT, lt), append(j.V, v), append(j.Miss, miss), append(j.Status, status)
	if table.Policy() == lut.Defer {
		j.LE = append(j.LE, le)
	}
}

// sweep moves point along the axis. An absent axis has one position.
func (a *sliceAxis) sweep(point []float64, visit func()) {
	if a == nil {
		visit()
		return
	}
	for _, point[a.index] = range a.Values {
		visit()
	}
}

// sliceAxes takes x, y and steps from the query. An axis that is left out is the first free one; an empty one is none.
func (e *entry) sliceAxes(q query) (x, y *sliceAxis, err error) {
	steps := sliceSteps.Default
	if text, given := q.take(sliceSteps.Name); given {
		if steps, err = sliceSteps.Parse(text); err != nil {
			return nil, nil, err
		}
	}
	// A lookup blends up to 2^axes nodes, so beyond ten axes the grid gets coarser.
	steps = min(steps, math.Sqrt(float64(maxSliceNodes>>len(e.defs))))
	free := slices.DeleteFunc(param.Names(e.defs), func(name string) bool {
		return name == param.Canonical(q["x"]) || name == param.Canonical(q["y"])
	})
	var chosen [2]*sliceAxis
	for i, option := range []string{"x", "y"} {
		name, given := q.take(option)
		if !given && len(free) > 0 {
			name, free = free[0], free[1:]
		}
		switch a := e.axisIndex(param.Canonical(name)); {
		case name == "":
		case len(e.defs) == 0:
			return nil, nil, param.Invalidf("%s: table %q has no axes; leave it out", option, e.id)
		case a < 0:
			return nil, nil, param.Invalidf("%s: table %q has no axis %.60q; %s", option, e.id, name, param.Suggest(name, param.Names(e.defs)))
		case chosen[0] != nil && chosen[0].index == a:
			return nil, nil, param.Invalidf("x and y are both %s; choose two axes, or leave y empty", name)
		default:
			axis := e.info.Axes[a]
			chosen[i] = &sliceAxis{view.Axis{Name: axis.Name, Unit: axis.Unit, Values: sample(axis.Values, int(steps), e.defs[a].Integer())}, axis.Values, a}
		}
	}
	return chosen[0], chosen[1], nil
}

// sample returns at most limit ascending values: the breakpoints with each cell cut into equal
// parts, which suits even and logarithmic axes alike, or else an even choice of the breakpoints.
func sample(breakpoints []float64, limit int, whole bool) []float64 {
	var values []float64
	cells := len(breakpoints) - 1
	if cells >= limit {
		for i := range limit {
			values = append(values, breakpoints[i*cells/(limit-1)])
		}
		return values
	}
	for i, low := range breakpoints[:cells] {
		values = append(values, low)
		parts, high := (limit-1)/cells, breakpoints[i+1]
		for part := 1; part < parts; part++ {
			v := param.Tidy(low + (high-low)*float64(part)/float64(parts))
			if whole {
				v = math.Round(v)
			}
			if v > values[len(values)-1] && v < high {
				values = append(values, v)
			}
		}
	}
	return append(values, breakpoints[cells])
}
