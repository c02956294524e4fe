package lut_test

import (
	"math"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

func provedGrid(t *testing.T, fixed ...param.Value) *lut.Table {
	t.Helper()
	table, err := lut.New(lut.Meta{
		Policy: lut.Paced, Spec: `{"max_miss":0}`, Fixed: fixed,
		Axes: []lut.Axis{{Name: "pu_size", Values: []float64{10, 20, 30}}, {Name: "ed_rate", Values: []float64{0.001, 0.002}}},
	}, []lut.Node{
		{V: 1, Late: 0.1}, {V: 1, Late: 0.2}, {V: 1, Late: 0.3}, {V: 1, Late: 0.8},
		{Status: param.Unmeasured, Late: lut.Unknown}, {Status: param.Unmet},
	})
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func TestWhichAnswersAreProved(t *testing.T) {
	table := provedGrid(t)
	for point, want := range map[[2]float64]bool{
		{15, 0.0015}: true, {20, 0.002}: true, {5, 9}: true, {25, 0.001}: true,
		{20.001, 0.002}: false, {31, 0.001}: false, {15, math.NaN()}: false,
	} {
		if got := table.Lookup(point[:]); got.Proved != want {
			t.Errorf("%v: %+v", point, got)
		}
	}
	if got := table.Lookup([]float64{30, 0.0015}); got.Status != param.Unmet {
		t.Errorf("between an unmeasured node and one without a proof, a device reads %s", got.Status)
	}
	if provedGrid(t, param.Value{Name: "scan", Value: 1}).Lookup([]float64{5, 0.001}).Proved {
		t.Error("under a scan, smaller packets than the table knows are taken for proved")
	}
}

func TestLateIsInterpolated(t *testing.T) {
	table := provedGrid(t)
	for point, want := range map[[2]float64]float64{
		{10, 0.002}: 0.2, {15, 0.0015}: 0.35, {0, 9}: 0.2, {20, 0.001}: 0.3, {25, 0.001}: lut.Unknown, {math.NaN(), 0}: lut.Unknown,
	} {
		if got := table.Late(point[:]); math.Abs(got-want) > 1e-12 {
			t.Errorf("%v: %v, want %v", point, got, want)
		}
	}
}
