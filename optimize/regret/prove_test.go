package regret_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/optimize/regret"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/proof"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// drawProvable returns a spec with one to three axes, along which the proved limit bends, jumps or ends.
func drawProvable(r *rand.Rand, bound string) spec.Spec {
	axes := []string{
		"a.sensors: [2, 9, 30]", "sensor_scale: [0.5, 1, 2.2]", "service_rate: [60, 400]", "a.period: [6, 25]", "b.period: [9, 14, 60]",
		"a.pu_size: [5, 70]", "b.ed_size: [20, 500]", "deadline: [4, 12, 45]", "a.jitter: [0, 5]", "margin: [0, 60%]",
		"tx_queue: [1, 6]", "scan: [0.1, 2]", "packet_cost: [0, 0.2]", "b.ed_rate: [0, 9/s]", "ed_inflection: [2, 30]",
	}
	r.Shuffle(len(axes), func(i, j int) { axes[i], axes[j] = axes[j], axes[i] })
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	return must(spec.Parse(fmt.Appendf(nil, `
horizon: 20ms
reps: 2
max_miss: %s
plant:
  service: fixed
  preempt: false
  groups:
    a: {sensors: %d, period: 15, deadline: %s, phase: %s, pu_size: 30, ed_rate: 0}
    b: {sensors: %d, period: 40, phase: %s, pu_size: 40, ed_size: 90, ed_rate: 5/s}
axes: {%s}`, bound, 2+r.IntN(12), pick("period", "7", "20"), pick("sync", "random", "staggered"), 1+r.IntN(9),
		pick("sync", "staggered"), strings.Join(axes[:1+r.IntN(3)], ", "))))
}

func limitAt(s spec.Spec, point []float64) (lt float64, proved bool) {
	lt, err := must(proof.New(must(s.PlantAt(point)))).Largest()
	return lt, err == nil
}

// atItsLimits has at each node the largest l_t that is proved there, which leaves interpolation no room.
func atItsLimits(s spec.Spec) *lut.Table {
	nodes := make([]lut.Node, must(lut.CountNodes(s.Axes)))
	for i := range nodes {
		lt, proved := limitAt(s, lut.Coordinates(s.Axes, i))
		if nodes[i] = (lut.Node{LT: lt, V: 0.5}); !proved {
			nodes[i].Status = param.Unmet
		}
	}
	return must(lut.New(s.Meta(s.Axes), nodes))
}

// drawPoint also lands on breakpoints, and outside the table.
func drawPoint(r *rand.Rand, axes []lut.Axis) (point []float64) {
	for _, axis := range axes {
		low, high := axis.Values[0], axis.Values[len(axis.Values)-1]
		x := []float64{axis.Values[r.IntN(len(axis.Values))], low * 0.9, high * 1.1, low + r.Float64()*(high-low)}[min(r.IntN(12), 3)]
		if axis.Def().Integer() {
			x = math.Round(x)
		}
		point = append(point, x)
	}
	return point
}

// tally counts the answers that claim a proof, and those of them that a proof of their own point refutes.
func tally(r *rand.Rand, s spec.Spec, table *lut.Table, points int) (claimed, refuted int) {
	for range points {
		point := drawPoint(r, s.Axes)
		if answer := table.Lookup(point); answer.Proved {
			test, err := proof.New(must(s.PlantAt(point)))
			if claimed++; err != nil || !test.Holds(sim.Setting{Policy: sim.Threshold, LT: answer.LT}) {
				refuted++
			}
		}
	}
	return claimed, refuted
}

func TestEveryAnswerThatSaysProvedIs(t *testing.T) {
	const points = 100
	r, tables := rand.New(rand.NewPCG(1, 2)), max(*fullSize*10, 12)
	var claims, naiveFaults int
	for i := range tables {
		s := drawProvable(r, []string{"0", "0", "0", "1%"}[i%4])
		naive := atItsLimits(s)
		table := must(regret.Prove(t.Context(), naive, 1))
		claimed, refuted := tally(r, s, table, points)
		if claims += claimed; refuted > 0 {
			t.Errorf("%d of %d proved answers are not, in %s", refuted, claimed, s.Canonical())
		}
		if !table.Proved() && table.Digest() != naive.Digest() {
			t.Errorf("marking the proved nodes changed the table of %s", s.Canonical())
		}
		if again := must(regret.Prove(t.Context(), table, 1)); !slices.Equal(again.Nodes(), table.Nodes()) {
			t.Errorf("a second proof changes the table of %s", s.Canonical())
		}
		_, refuted = tally(r, s, naive, points/4)
		naiveFaults += refuted
	}
	t.Logf("%d tables: %d of %d answers are proved; without lowering, %d of %d would claim it wrongly",
		tables, claims, tables*points, naiveFaults, tables*points/4)
	if claims < tables*points/3 || naiveFaults == 0 {
		t.Error("these tables test too little")
	}
}

// A frame takes 0.5 ms, and one blocks. So n sensors leave 20 - (n+1)/2 ms of the deadline, and 39 leave none.
const linearLimit = `
horizon: 1s
max_miss: 0
plant: {service: fixed, preempt: false, period: 25, deadline: 20, pu_size: 50, ed_size: 50, ed_inflection: 1, ed_rolloff: 4}
`

func TestProvedTableWorkedByHand(t *testing.T) {
	table := must(regret.Prove(t.Context(), atItsLimits(must(spec.Parse([]byte(linearLimit+"axes: {sensors: [10, 38]}")))), 1))
	for sensors, want := range map[float64]float64{5: 14.5, 10: 14.5, 21: 9, 38: 0.5} {
		if got := table.Lookup([]float64{sensors}); !got.Proved || got.LT >= want || got.LT < want-0.05 || got.Miss != 0 {
			t.Errorf("%v sensors: %+v, want just under %v ms", sensors, got, want)
		}
	}
	// A build finds where the proof ends.
	if table = must(buildText(t, linearLimit+"axes: {sensors: [10, 50]}", 0)); !table.Lookup([]float64{38}).Proved {
		t.Errorf("the breakpoints are %v", table.Meta().Axes)
	}
	for _, sensors := range []float64{39, 44, 60, math.NaN()} {
		if got := table.Lookup([]float64{sensors}); got.Proved || got.Status == param.OK {
			t.Errorf("%v sensors: %+v", sensors, got)
		}
	}
	if why := regret.WhyUnproved(table); why == nil || !strings.Contains(why.Error(), "at sensors 39") {
		t.Errorf("the reason is %v", why)
	}
}

func TestProvedTableSurvivesThinningButNotTampering(t *testing.T) {
	// The limit jumps at each whole sensor, so a line between two nodes rises above it.
	text := strings.Replace(linearLimit, "period:", "sensors: 4, period:", 1) + "axes: {sensor_scale: 1..6:0.25}"
	table, err := buildText(t, text, 0)
	if err != nil {
		t.Fatal(err)
	}
	s, r := must(spec.Of(table)), rand.New(rand.NewPCG(3, 4))
	if beyond := table.Lookup([]float64{6.5}); beyond.Proved || len(table.Warnings(beyond)) != 1 {
		t.Errorf("beyond the last node: %+v", beyond)
	}
	size := must(export.Measure(table, export.C, export.Options{}))
	thinned := must(regret.Thin(t.Context(), table, regret.Budget{Format: export.C, Bytes: size.Bytes / 2}, regret.Options{Points: 4}))
	for _, proved := range []*lut.Table{table, thinned.Thin} {
		claimed, refuted := tally(r, s, proved, 200)
		if report := mustVerify(t, proved, 4); claimed < 150 || refuted > 0 || !report.Proof.Holds() {
			t.Errorf("%d nodes: %d of %d answers are refuted; %+v", proved.Len(), refuted, claimed, report.Proof)
		}
	}
	if single := thinned.Full.Meta().Audit.SingleLT; single >= 7.5 || single < 7 {
		t.Errorf("the single setting is %v ms, but 24 sensors leave 7.5", single)
	}

	nodes := table.Nodes()
	nodes[3].LT, _ = limitAt(s, table.Coordinates(3)) // proved at the node, but not just after it
	nodes[4].LT, _ = limitAt(s, table.Coordinates(4))
	tampered := must(lut.New(table.Meta(), nodes))
	if err := mustVerify(t, tampered, 4).Enforce(tampered, regret.Bounds{}); !errors.Is(err, regret.ErrNotHeld) {
		t.Errorf("verifying raised nodes gives %v", err)
	}
}
