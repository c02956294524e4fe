package regret

import (
	"fmt"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/spec"
)

func TestNoWholeNumberPointComesTwice(t *testing.T) {
	axes := []lut.Axis{{Name: "sensors", Values: []float64{3, 22}}, {Name: "period", Values: []float64{9}}, {Name: "tx_queue", Values: []float64{1, 3}}}
	s, seen := newSampler(spec.Spec{}, axes, 1, 0), map[string]bool{}
	for _, want := range []int{25, 25, 10, 0} {
		points := s.next(25)
		for _, point := range points {
			seen[fmt.Sprint(point)] = true
		}
		if len(points) != want {
			t.Errorf("%d points, want %d", len(points), want)
		}
	}
	if len(seen) != 60 || !s.exhausted() {
		t.Errorf("%d different points of 60", len(seen))
	}
}

// Of 25 equal cells, 72 independent points would leave one or more empty three times in four.
func TestFewPointsReachEveryCell(t *testing.T) {
	axes := []lut.Axis{{Name: "period", Values: []float64{1, 6}}, {Name: "pu_size", Values: []float64{1, 6}}}
	for seed := range uint64(20) {
		cells := map[[2]int]bool{}
		for _, point := range newSampler(spec.Spec{}, axes, seed, 0).next(CheckPoints(9)) {
			cells[[2]int{int(point[0]), int(point[1])}] = true
		}
		if len(cells) != 25 {
			t.Errorf("seed %d reaches %d cells", seed, len(cells))
		}
	}
}
