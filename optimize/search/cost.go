package search

import (
	"cmp"
	"math"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// setUpPackets is the cost of starting a run, as a number of packets.
const setUpPackets = 500

// Cost estimates the packets that Tune simulates. It is 0 for invalid input.
// Shards are dealt by it, so it has the same bits on every CPU.
func Cost(plant sim.Plant, o Options) float64 {
	window, err := plant.Window(o.Sim())
	if err != nil {
		return 0
	}
	const (
		typicalRuns   = 100
		saturatedRuns = 150 // more near a load of 1, where V is noisiest
		saturation    = 5   // the reciprocal of the distance from a load of 1 at which that begins
	)
	packets := setUpPackets + float64(window.RunPackets())
	if plant.Recording != nil {
		return 3 * sim.Lanes * packets * float64(sim.UsefulReps(plant, window, recordedReps(window)))
	}
	nearness := max(0, 1-float64(saturation*math.Abs(plant.Load()-1)))
	runs := typicalRuns + float64(saturatedRuns*nearness) + float64(cmp.Or(o.Reps, int(param.Reps.Default)))
	if o.MaxMiss > 0 {
		runs += min(enoughMisses/o.MaxMiss, mostPacketsForBound) / packets
	}
	return runs * packets
}
