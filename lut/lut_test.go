package lut_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

var axes = []lut.Axis{
	{Name: "sensors", Values: []float64{10, 20, 50, 80}},
	{Name: "ed_rate", Values: []float64{0.002, 0.003, 0.008}},
	{Name: "pu_size", Values: []float64{5, 15}},
}

func tableOf(t testing.TB, axes []lut.Axis, node func(point []float64) lut.Node) *lut.Table {
	t.Helper()
	count, err := lut.CountNodes(axes)
	if err != nil {
		t.Fatal(err)
	}
	nodes := make([]lut.Node, count)
	for i := range nodes {
		nodes[i] = node(lut.Coordinates(axes, i))
	}
	table, err := lut.New(lut.Meta{Name: "t", Policy: lut.Defer, Axes: axes, Fixed: []param.Value{{Name: "period", Value: 50}}}, nodes)
	if err != nil {
		t.Fatal(err)
	}
	return table
}

// multilinear is a node whose every value interpolation must reproduce.
func multilinear(x []float64) lut.Node {
	load := x[0] * (x[2]/5000 + 2*x[1])
	node := lut.Node{LT: 1 + x[0]*x[1]*x[2], LE: 30 - x[0]/8, V: 1 - load/2, Load: load}
	if load > 1 {
		node.Status = param.Overloaded
	}
	return node
}

func TestLookupInterpolatesAndClamps(t *testing.T) {
	table := tableOf(t, axes, multilinear)
	rapid.Check(t, func(t *rapid.T) {
		var point, inside []float64
		var clamped lut.AxisSet
		for a, axis := range axes {
			low, high := axis.Values[0], axis.Values[len(axis.Values)-1]
			x := rapid.OneOf(rapid.Float64Range(low/2, high*1.2), rapid.SampledFrom(axis.Values), rapid.Just(math.Inf(1))).Draw(t, axis.Name)
			if point, inside = append(point, x), append(inside, min(max(x, low), high)); inside[a] != x {
				clamped |= 1 << a
			}
		}
		got, want := table.Lookup(point), multilinear(inside)
		whole := multilinear([]float64{math.Round(inside[0]), inside[1], inside[2]}) // the load is that of whole sensors
		if math.Abs(got.LT-want.LT)+math.Abs(got.LE-want.LE)+math.Abs(got.V-want.V) > 1e-12 || got.Clamped != clamped ||
			got.Status != whole.Status && math.Abs(whole.Load-1) > 1e-12 {
			t.Fatalf("got %+v, want %+v, clamped %b", got, want, clamped)
		}
		if err := table.CheckRange(point); errors.Is(err, lut.ErrOutOfRange) != (clamped != 0) {
			t.Fatalf("clamped %b, but CheckRange gives %v", clamped, err)
		}
	})
	// 57 sensors give a load of 0.996, and 58 of 1.014.
	for sensors, want := range map[float64]param.Status{57.25: param.OK, 57.5: param.Overloaded} {
		if got := table.Lookup([]float64{sensors, 0.008, 7.375}).Status; got != want {
			t.Errorf("%v sensors are %v, want %v", sensors, got, want)
		}
	}
}

// Any breakpoints, however unevenly spaced, put a value in the cell that a plain search finds.
func TestLookupFindsTheCell(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		values := rapid.SliceOfNDistinct(rapid.Float64Range(0, 1000), 1, 40, rapid.ID).Draw(r, "breakpoints")
		slices.Sort(values)
		index := func(x float64) float64 { return float64(slices.Index(values, x)) }
		table := tableOf(t, []lut.Axis{{Name: "ed_rate", Values: values}}, func(x []float64) lut.Node { return lut.Node{LT: index(x[0])} })
		for i, at := range values {
			if got := table.Lookup([]float64{at}).LT; got != float64(i) {
				r.Fatalf("on breakpoint %d: %v", i, got)
			}
			if i == 0 || at-values[i-1] < 1e-300 {
				continue
			}
			x := rapid.Float64Range(values[i-1], at).Draw(r, "x")
			if got, want := table.Lookup([]float64{x}).LT, float64(i)-(at-x)/(at-values[i-1]); !(math.Abs(got-want) < 1e-9) {
				r.Fatalf("at %v: got %v, want %v", x, got, want)
			}
		}
	})
}

func TestLookupIsExactOnNodes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	table := tableOf(t, axes, func([]float64) lut.Node { return lut.Node{LT: random.Float64(), V: random.Float64()} })
	for i := range table.Len() {
		if got, want := table.Lookup(table.Coordinates(i)), table.Node(i); got.LT != want.LT || got.V != want.V || got.Clamped != 0 {
			t.Errorf("node %d: got %+v, want %+v", i, got, want)
		}
	}
}

func TestUnknownValuesGetTheSafeAnswer(t *testing.T) {
	table := tableOf(t, axes, multilinear)
	want := lut.Answer{LE: 28.75, Status: param.Infeasible, Clamped: 0b100, Miss: 1}
	for _, point := range [][]float64{{50, 0.004, math.NaN()}, {50, 0.004}} {
		if got := table.Lookup(point); got != want {
			t.Errorf("%v: got %+v", point, got)
		}
	}
}

func TestInfeasibleNodesTakeTheirNeighboursSetting(t *testing.T) {
	table := tableOf(t, axes[:1], func(x []float64) lut.Node {
		if x[0] > 20 {
			return lut.Node{LT: 0.123, Status: param.Infeasible}
		}
		return lut.Node{LT: x[0] / 4, LE: 18, V: 0.5}
	})
	for sensors, status := range map[float64]param.Status{35: param.OK, 50: param.Infeasible, 70: param.Infeasible} {
		if got := table.Lookup([]float64{sensors}); got.LT != 5 || got.LE != 18 || got.Status != status {
			t.Errorf("%v sensors: %+v", sensors, got)
		}
	}
	if again, err := lut.New(table.Meta(), table.Nodes()); err != nil || again.Digest() != table.Digest() {
		t.Errorf("filling twice changed the table (%v)", err)
	}
}

func TestDigestCoversAllButTheName(t *testing.T) {
	table := tableOf(t, axes, multilinear)
	for name, change := range map[string]func(*lut.Meta, []lut.Node){
		"name":       func(m *lut.Meta, _ []lut.Node) { m.Name = "other" },
		"seed":       func(m *lut.Meta, _ []lut.Node) { m.Seed++ },
		"model":      func(m *lut.Meta, _ []lut.Node) { m.Model++ },
		"spec":       func(m *lut.Meta, _ []lut.Node) { m.Spec = "{}" },
		"breakpoint": func(m *lut.Meta, _ []lut.Node) { m.Axes[0].Values[1]++ },
		"fixed":      func(m *lut.Meta, _ []lut.Node) { m.Fixed[0].Value++ },
		"regret":     func(m *lut.Meta, _ []lut.Node) { m.Regret = &lut.Regret{} },
		"node":       func(_ *lut.Meta, n []lut.Node) { n[7].VStderr = 1e-9 },
	} {
		meta, nodes := table.Meta(), table.Nodes()
		change(&meta, nodes)
		if changed, err := lut.New(meta, nodes); err != nil || (changed.Digest() == table.Digest()) != (name == "name") {
			t.Errorf("another %s: %v", name, err)
		}
	}
}

func TestPointChecksNames(t *testing.T) {
	table := tableOf(t, axes, multilinear)
	whole := []param.Value{{Name: "pu_size", Value: 7}, {Name: "sensors", Value: 30}, {Name: "ed_rate", Value: 0.004}, {Name: "period", Value: 50}}
	if point, err := table.Point(whole); err != nil || !slices.Equal(point, []float64{30, 0.004, 7}) {
		t.Errorf("got %v, %v", point, err)
	}
	for want, values := range map[string][]param.Value{
		"no value for pu_size (5 bits to 15 bits)":           whole[1:],
		`period is 40 ms, but table "t" was built for 50 ms`: {{Name: "period", Value: 40}},
		"sensors is given twice":                             {whole[1], whole[1]},
		"has no parameter fast.period":                       {{Name: "fast.period", Value: 40}},
	} {
		if _, err := table.Point(values); !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestNewRefusesBrokenTables(t *testing.T) {
	for want, change := range map[string]func(*lut.Meta, []lut.Node){
		"must ascend":       func(m *lut.Meta, _ []lut.Node) { m.Axes[0].Values[1] = 10 },
		"given twice":       func(m *lut.Meta, _ []lut.Node) { m.Axes[2].Name = "sensors" },
		"span 12 nodes":     func(m *lut.Meta, _ []lut.Node) { m.Axes = m.Axes[:2] },
		"cannot be an axis": func(m *lut.Meta, _ []lut.Node) { m.Axes[2] = lut.Axis{Name: "drop", Values: []float64{0, 1}} },
		"node 3":            func(_ *lut.Meta, n []lut.Node) { n[3].LT = math.NaN() },
	} {
		table := tableOf(t, axes, multilinear)
		meta, nodes := table.Meta(), table.Nodes()
		change(&meta, nodes)
		if _, err := lut.New(meta, nodes); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// BenchmarkLookup asks a table of 2,000 nodes for random points between them.
func BenchmarkLookup(b *testing.B) {
	var fine []lut.Axis
	for a, count := range []int{20, 20, 5} {
		axis := lut.Axis{Name: axes[a].Name}
		for i := range count {
			axis.Values = append(axis.Values, axes[a].Values[0]*(1+float64(i)/5))
		}
		if a == 0 {
			for i, v := range axis.Values {
				axis.Values[i] = math.Round(v)
			}
		}
		fine = append(fine, axis)
	}
	table := tableOf(b, fine, multilinear)
	random := rand.New(rand.NewPCG(1, 1))
	var points [1 << 12][3]float64
	for i := range points {
		for a, axis := range fine {
			points[i][a] = axis.Values[0] + random.Float64()*(axis.Values[len(axis.Values)-1]-axis.Values[0])
		}
	}
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		table.Lookup(points[i%len(points)][:])
	}
}
