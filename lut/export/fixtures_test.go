package export_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/sim/param"
)

// hostileName tries to end a comment or a string in each language, and to start a formula.
const hostileName = `*/ *) (* /* {x} ??/ "%s\ ,=1+1;@A ` + "Größe 線 🏭\n#error"

func axis(name string, values ...float64) lut.Axis { return lut.Axis{Name: name, Values: values} }

func evenAxis(name string, from, step float64, count int) lut.Axis {
	a := lut.Axis{Name: name}
	for i := range count {
		a.Values = append(a.Values, param.Tidy(from+step*float64(i)))
	}
	return a
}

func logAxis(name string, from, to float64, count int) lut.Axis {
	a := lut.Axis{Name: name}
	for i := range count {
		a.Values = append(a.Values, param.Tidy(from*math.Pow(to/from, float64(i)/float64(count-1))))
	}
	return a
}

// metaFor fixes every plant parameter that is not an axis at its default.
func metaFor(name, policy string, axes ...lut.Axis) lut.Meta {
	meta := lut.Meta{
		Name: name, Policy: policy, Axes: axes, Seed: math.MaxUint64, Model: 1, Spec: "policy: " + policy + "\n",
		Regret: &lut.Regret{Points: 400, Mean: 0.0004, P99: 0.0021, Max: 0.0035, NoiseFloor: 0.0006, Bound: 0.003},
	}
	for _, def := range param.Plant() {
		if !def.Optional && !slices.ContainsFunc(axes, func(a lut.Axis) bool { return a.Name == def.Name }) {
			meta.Fixed = append(meta.Fixed, param.Value{Name: def.Name, Value: def.Default})
		}
	}
	return meta
}

// deadlineAt is l_d at the nearest point of the table. For NaN it takes an axis' low end.
func deadlineAt(table *lut.Table, axes []lut.Axis, point []float64) float64 {
	inside := make([]float64, len(axes))
	for a, axis := range axes {
		if inside[a] = axis.Values[0]; point[a] > inside[a] {
			inside[a] = min(point[a], axis.Values[len(axis.Values)-1])
		}
	}
	return table.Deadline(inside)
}

func tableOf(t testing.TB, meta lut.Meta, nodeAt func(point []float64) lut.Node) *lut.Table {
	t.Helper()
	count, err := lut.CountNodes(meta.Axes)
	must(t, err)
	nodes := make([]lut.Node, count)
	for i := range nodes {
		nodes[i] = nodeAt(lut.Coordinates(meta.Axes, i))
	}
	table, err := lut.New(meta, nodes)
	must(t, err)
	return table
}

// noisyTable is the hardest case for a lookup: each node is unrelated to its
// neighbours, and some lie at the ends of l_t's range.
func noisyTable(t testing.TB, meta lut.Meta) *lut.Table {
	random := rand.New(rand.NewPCG(1, 2))
	blank := tableOf(t, meta, func([]float64) lut.Node { return lut.Node{} })
	return tableOf(t, meta, func(point []float64) lut.Node {
		deadline := blank.Deadline(point)
		node := lut.Node{
			LT: deadline * min(max(1.2*random.Float64()-0.1, 0), 1), V: random.Float64(), VStderr: random.Float64() / 100,
			UPU: random.Float64(), UED: random.Float64(), Load: 2 * random.Float64(), Status: param.Status(random.IntN(3)),
		}
		node.Miss, node.Late = 1-node.UPU, 1-node.UED
		if meta.Policy == lut.Defer {
			node.LE, node.Deferred = 1+40*random.Float64(), random.Float64()
		}
		return node
	})
}

// smallTable is the one in the golden files. Its values can be checked by hand.
func smallTable(t testing.TB) *lut.Table {
	meta := metaFor("line-3", lut.Defer, axis("sensors", 10, 20, 50), axis("ed_rate", 0.002, 0.008))
	return tableOf(t, meta, func(point []float64) lut.Node {
		sensors, perSecond := point[0], math.Round(1000*point[1])
		return lut.Node{
			LT: 8 - sensors/10 - perSecond/4, LE: 20 - perSecond/2, V: (200 - sensors) / 200, VStderr: 0.001,
			UPU: 1, UED: (200 - sensors) / 200, Load: sensors * (1 + 2*perSecond) / 1000, Deferred: sensors / 1000,
			Miss: perSecond / 1e4, Late: sensors / 250,
		}
	})
}

func groupAxes(values ...float64) []lut.Axis {
	axes := make([]lut.Axis, lut.MaxAxes)
	for a := range axes {
		axes[a] = axis(fmt.Sprintf("cell_%d.sensors", a), values...)
	}
	return axes
}

// fixtures covers every shape of table. Each has an identifier of its own.
func fixtures(t testing.TB) []*lut.Table {
	everyAxis := groupAxes(4)
	everyAxis[0], everyAxis[7], everyAxis[15] = axis("deadline", 2, 20), axis("period", 10, 50), axis("ed_size", 8, 80, 800)
	shortDeadline := metaFor("long le", lut.Defer, evenAxis("sensors", 10, 10, 4))
	shortDeadline.Fixed[slices.IndexFunc(shortDeadline.Fixed, func(v param.Value) bool { return v.Name == "deadline" })].Value = 0.05

	tables := []*lut.Table{smallTable(t)}
	for _, meta := range []lut.Meta{
		metaFor("Typical", lut.Threshold, evenAxis("sensors", 5, 5, 20), logAxis("ed_rate", 1.0/6e4, 0.01, 10), evenAxis("pu_size", 5, 2.5, 10)),
		metaFor("typical", lut.Defer, axis("sensors", 1, 2, 7, 100), axis("service_rate", 0.3, 100, 1e6), axis("ed_rate", 0, 1e-5, 3)),
		metaFor("no axes", lut.Threshold),
		metaFor("no axes defer", lut.Defer),
		metaFor("1 value", lut.Defer, axis("sensors", 50), axis("deadline", 7)),
		metaFor(hostileName, lut.Threshold, axis("fast.sensors", 0, 8, 16), axis("period", 25), logAxis("ed_rate_scale", 0.5, 4, 5)),
		metaFor("wide deadline", lut.Threshold, axis("sensors", 10, 80), logAxis("deadline", 0.01, 1e5, 6), axis("pu_size", 5, 15)),
		metaFor("wide defer", lut.Defer, axis("deadline", 0.1, 3, 1e4), axis("sensors", 10, 80)),
		metaFor("widest deadline", lut.Threshold, axis("deadline", param.Deadline.Min, param.Deadline.Max)),
		metaFor("long axis", lut.Threshold, evenAxis("sensors", 1, 1, 2000)),
		metaFor("every axis", lut.Defer, everyAxis...),
		metaFor("every corner", lut.Threshold, groupAxes(1, 9)...),
		shortDeadline,
	} {
		tables = append(tables, noisyTable(t, meta))
	}
	// In these two, l_d is a group's: in one it follows an axis, in the other none.
	ownPeriod := metaFor("own period", lut.Threshold, axis("fast.period", 4, 9), axis("sensor_scale", 1, 2))
	ownPeriod.Fixed = append(ownPeriod.Fixed, param.Value{Name: "fast.deadline", Value: param.OwnPeriod})
	return append(append(tables, provedFixtures(t)...), noisyTable(t, ownPeriod),
		noisyTable(t, metaFor("two deadlines", lut.Defer, axis("fast.deadline", 2, 50), axis("slow.deadline", 20, 30, 100))),
		withBound(t, metaFor("bounded", lut.Defer, evenAxis("sensors", 5, 5, 15), logAxis("ed_rate", 1e-4, 0.01, 7), axis("fragment", 32, 64, 128, 512, 1024))),
		tableOf(t, metaFor("unmet without a spec", lut.Threshold), func([]float64) lut.Node { return lut.Node{Status: param.Unmet} }))
}

// probes lists nodes, random points, points just and far outside, and NaN.
// Finite values are whole numbers of the integer lookup's units, except in a proved table, whose stated
// error covers that rounding too.
func probes(table *lut.Table) [][]float64 {
	axes, random := table.Meta().Axes, rand.New(rand.NewPCG(3, 4))
	inside := func() []float64 {
		point := make([]float64, len(axes))
		for a, axis := range axes {
			i := random.IntN(len(axis.Values))
			low, high := axis.Values[i], axis.Values[min(i+1, len(axis.Values)-1)]
			// The power reaches the short end of a cell that spans decades.
			point[a] = low + (high-low)*math.Pow(random.Float64(), float64(1+9*random.IntN(2)))
		}
		return point
	}
	var points [][]float64
	for i := 0; i < table.Len(); i += 1 + table.Len()/2001 {
		points = append(points, table.Coordinates(i))
	}
	// The cost of a lookup doubles with each axis.
	randomPoints, edgeAxes := 2000, len(axes)
	if table.Len() >= 1<<lut.MaxAxes {
		randomPoints, edgeAxes = 3, 0
	}
	for range randomPoints {
		points = append(points, inside())
	}
	for a, axis := range axes[:edgeAxes] {
		if table.Proved() {
			points = append(points, besideBreakpoints(axis, a, inside)...)
		}
		low, high := axis.Values[0], slices.Max(axis.Values)
		for _, x := range []float64{low*0.999 - 1e-5, high*1.001 + 1e-5, -1e30, 1e30, math.Inf(-1), math.Inf(1), math.NaN()} {
			point := inside()
			point[a] = x
			points = append(points, point)
		}
	}
	for _, point := range points {
		for a, axis := range axes {
			scale := integerScale(axis)
			whole := math.Round(point[a]*scale) / scale
			if !table.Proved() && (whole < axis.Values[0]) == (point[a] < axis.Values[0]) && (whole > slices.Max(axis.Values)) == (point[a] > slices.Max(axis.Values)) {
				point[a] = whole
			}
		}
	}
	return points
}

func integerScale(axis lut.Axis) float64 {
	if axis.Def().Unit == param.Rate {
		return 1e12
	}
	return 1e6
}

// checkAnswers holds an export's answers against lut's, within the stated error.
func checkAnswers(t *testing.T, table *lut.Table, stated export.Accuracy, lookup func(point []float64) lut.Answer) {
	t.Helper()
	if stated.LT > 0.001 || stated.LE > 0.001 {
		t.Errorf("%q: the stated error %+v is above 0.1%% of the deadline", table.Name(), stated)
	}
	meta := table.Meta()
	for _, point := range probes(table) {
		want, got, deadline := table.Lookup(point), lookup(point), deadlineAt(table, meta.Axes, point)
		agrees := math.Abs(got.LT-want.LT) <= stated.LT*deadline && math.Abs(got.LE-want.LE) <= stated.LE*deadline
		if !agrees || got.LT < 0 || got.Clamped != want.Clamped {
			t.Fatalf("%q at %v: got %+v, want %+v within %+v of %g ms", table.Name(), point, got, want, stated, deadline)
		}
		if table.Proved() && got.LT > want.LT {
			t.Fatalf("%q at %v: l_t is %v, above the proved %v", table.Name(), point, got.LT, want.LT)
		}
		if proved := want.Proved && want.Clamped == 0; got.Proved != proved && !besideBreakpoint(meta.Axes, point) {
			t.Fatalf("%q at %v: proved is %v, want %v", table.Name(), point, got.Proved, proved)
		}
	}
}

func written(t testing.TB, table *lut.Table, format export.Format, opts export.Options) []byte {
	t.Helper()
	var out bytes.Buffer
	must(t, export.Write(&out, table, format, opts))
	return out.Bytes()
}

func footprint(t testing.TB, table *lut.Table, format export.Format, opts export.Options) export.Footprint {
	t.Helper()
	f, err := export.Measure(table, format, opts)
	must(t, err)
	return f
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
