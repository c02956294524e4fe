package sim_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ltune/ltune/sim"
)

func ExampleSimulate() {
	plant := sim.DefaultPlant()
	plant.Sensors = 45
	result, err := sim.Simulate(context.Background(), plant, sim.Setting{Policy: sim.Threshold, LT: 4}, sim.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("load %.2f, V %.2f\n", result.Load, result.V)
	// Output: load 0.70, V 0.95
}

// The update is promoted 3 ms after it arrives, and interrupts the event.
func ExampleTrace() {
	outcomes, err := sim.Trace(sim.DefaultPlant(), sim.Setting{Policy: sim.Threshold, LT: 3}, []sim.Packet{
		{Class: sim.ED, Arrival: 0, Work: 5},
		{Class: sim.PU, Arrival: 1, Work: 1},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("the event ends at", outcomes[0].End, "and the update at", outcomes[1].End)
	// Output: the event ends at 6 and the update at 5
}
