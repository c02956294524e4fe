package search

import (
	"cmp"
	"math"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// setUpPackets is the cost of starting a run, as a number of packets.
const setUpPackets = 500

// Cost estimates the packets that Tune simulates. It is 0 for invalid input. Under a bound it can be far off either
// way, since only the search finds out whether the bound binds. Shards are dealt by it, so it has the same bits on every CPU.
func Cost(plant sim.Plant, o Options) float64 {
	simulator, err := sim.New(plant, o.Sim())
	if err != nil {
		return 0
	}
	const (
		typicalRuns   = 100
		provedRuns    = 32  // V only rises toward the largest proved l_t, so one round finds it
		saturatedRuns = 150 // more near a load of 1, where V is noisiest
		saturation    = 5   // the reciprocal of the distance from a load of 1 at which that begins
	)
	window := simulator.Window()
	packets := setUpPackets + float64(window.RunPackets())
	if plant.Recording != nil {
		return 2 * sim.Lanes * packets * float64(sim.UsefulReps(plant, window, recordedReps(window)))
	}
	scoring := float64(cmp.Or(o.Reps, int(param.Reps.Default)))
	if o.Proved {
		return (provedRuns + scoring) * packets
	}
	nearness := max(0, 1-float64(saturation*math.Abs(plant.Load()-1)))
	return float64((typicalRuns+float64(saturatedRuns*nearness)+scoring)*packets) + confirmingCost(simulator, o)
}

// confirmingCost estimates the packets that find the edge of a bound, and confirm the setting there.
func confirmingCost(simulator *sim.Simulator, o Options) float64 {
	const confirmations = 2 // with the scouting
	known := proverOf(simulator.Plant())
	if o.MaxMiss <= 0 || known.why == nil && settingsAlike(simulator.Plant()) {
		return 0
	}
	// The edge lies somewhere beyond the proof, where the slower groups are often still safe.
	beyond := sim.Setting{Policy: sim.Threshold, LT: (float64(2*known.largest) + simulator.Plant().ShortestDeadline()) / 3}
	simulator = ForMisses(known.sparing(simulator, beyond), o.MaxMiss)
	draws := float64(confirmations*drawsFor(simulator, o.MaxMiss)) * (setUpPackets + float64(simulator.Window().RunPackets()))
	return min(max(draws, min(enoughMisses/o.MaxMiss, edgePackets)), mostPacketsForBound)
}

// MayBeLong reports whether work that costs so many times what Tune does may take over a minute on two cores.
func MayBeLong(plant sim.Plant, o Options, tunings float64) bool {
	// Nanoseconds a packet: drawn by the vector kernel, read by it from a tape, and in the plain engine.
	const drawn, taped, plain, minuteOnTwoCores = 1, 10, 60, 120e9
	simulator, err := sim.New(plant, o.Sim())
	if err != nil {
		return false
	}
	perPacket := float64(taped)
	if plant.HasForeign() || HasClasses(plant) {
		perPacket = plain
	} else if simulator.FreeRuns(1) > 0 {
		perPacket = drawn
	}
	return tunings*Cost(plant, o)*perPacket > minuteOnTwoCores
}

// Shortcut names the inputs that would shorten the work at a point most. spell writes their names, and may be nil.
func Shortcut(plant sim.Plant, o Options, spell param.Spelling) string {
	unbounded := o
	unbounded.MaxMiss = 0
	switch mostlyConfirming := Cost(plant, o) > 2*Cost(plant, unbounded); {
	case plant.Recording != nil:
		return "a shorter recording shortens it"
	case mostlyConfirming && proverOf(plant).why == nil:
		return spell.Sprintf("a larger %s shortens it, and so does 0, which is proved and needs no confirming", param.MaxMiss.Field())
	case mostlyConfirming:
		return spell.Sprintf("a larger %s shortens it", param.MaxMiss.Field())
	}
	return spell.Sprintf("a shorter %s or fewer %s shorten it", param.Horizon.Field(), param.Reps.Field())
}
