package lut_test

import (
	"fmt"
	"log"

	"github.com/ltune/ltune/lut"
)

// A real table comes from store.Load, or from client.Client.
func ExampleTable_Lookup() {
	table, err := lut.New(
		lut.Meta{Policy: lut.Threshold, Axes: []lut.Axis{{Name: "sensors", Values: []float64{20, 40}}}},
		[]lut.Node{{LT: 6, V: 0.99}, {LT: 4, V: 0.97}},
	)
	if err != nil {
		log.Fatal(err)
	}
	for _, sensors := range []float64{25, 90} {
		answer := table.Lookup([]float64{sensors})
		fmt.Println("l_t", answer.LT, "clamped on", table.AxisNames(answer.Clamped))
	}
	// Output:
	// l_t 5.5 clamped on []
	// l_t 4 clamped on [sensors]
}
