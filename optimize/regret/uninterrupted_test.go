package regret_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/regret"
	"github.com/ltune/ltune/sim/param"
)

func TestDeliveriesOfATableThatAssumesInterruption(t *testing.T) {
	meta := lut.Meta{Policy: lut.Threshold, Spec: `{"seed":1,"reps":32}`}
	table, err := lut.New(meta, []lut.Node{{LT: 0, V: 0.88}})
	if err != nil {
		t.Fatal(err)
	}
	deliveries, err := regret.Deliveries(t.Context(), table, 1)
	if err != nil {
		t.Fatal(err)
	}
	// An independent simulator gives 0.880 at l_t = 0, and without interruption 0.866 with 2.2% missed.
	tuned, whole := deliveries[0].AsTuned, deliveries[0].Uninterrupted
	if math.Abs(tuned.V-0.880) > 0.008 || tuned.Miss.Value > 0.001 || math.Abs(whole.V-0.866) > 0.008 || math.Abs(whole.Miss.Value-0.022) > 0.003 {
		t.Errorf("as tuned %+v, and uninterrupted %+v", tuned, whole)
	}

	meta.Spec = `{"plant":{"recording":{"digest":"00"}}}`
	exported, _ := lut.New(meta, table.Nodes())
	if _, err := regret.Deliveries(t.Context(), exported, 1); !errors.Is(err, param.ErrInvalid) {
		t.Errorf("a table without its recording gives %v", err)
	}
}

func TestDeliveriesSpanTheLoadsOfTheBestNodes(t *testing.T) {
	periods, nodes := make([]float64, 13), make([]lut.Node, 13)
	for i := range nodes {
		periods[i], nodes[i] = float64(20+i), lut.Node{V: 0.9, Load: 1.015 - float64(i)/100}
	}
	nodes[0].Status, nodes[1].Status = param.Unmet, param.Overloaded
	table, err := lut.New(lut.Meta{
		Policy: lut.Threshold, Axes: []lut.Axis{{Name: "period", Values: periods}}, Fixed: []param.Value{{Name: "preempt"}},
		Spec: `{"reps":2,"horizon":200,"plant":{"preempt":false},"axes":{"period":[20,32]}}`,
	}, nodes)
	if err != nil {
		t.Fatal(err)
	}
	deliveries, err := regret.Deliveries(t.Context(), table, 1)
	var got []int
	for _, d := range deliveries {
		if got = append(got, d.Node); d.Uninterrupted != nil {
			t.Error("a server that does not interrupt was compared with itself")
		}
	}
	if !slices.Equal(got, []int{12, 10, 8, 6, 4, 2}) {
		t.Errorf("nodes %v, %v", got, err)
	}
}
