package search

import (
	"slices"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/proof"
)

// Proof is the range of l_t that provably misses nothing, and what staying within it costs.
type Proof struct {
	Exists bool    // false if no setting of the policy can be proved; the other fields are then 0
	LT     float64 // the largest l_t that is proved; every smaller one is too
	// V is that of the result's setting, with its l_t lowered to LT if it is higher. Cost is how much V that loses.
	V, Cost float64
}

// prover knows which settings and groups of one plant can miss nothing.
type prover struct {
	test    *proof.Test // nil if nothing can be proved for this kind of plant
	largest float64     // the largest l_t that is proved, or 0
	why     error       // not even l_t = 0 is proved; nil if it is
}

func proverOf(p sim.Plant) prover {
	test, err := proof.New(p)
	if err != nil {
		return prover{why: err}
	}
	largest, err := test.Largest()
	return prover{test, largest, err}
}

// newProver fails if the options ask for a proof, and the plant is of a kind that can have none.
func newProver(p sim.Plant, o Options) (prover, error) {
	known := proverOf(p)
	if o.Proved && known.test == nil {
		return prover{}, known.why
	}
	return known, nil
}

// WhyUnproved says why no setting of a plant can be proved, and what would help. It is nil if some can.
func WhyUnproved(p sim.Plant) error { return proverOf(p).why }

func (p prover) holds(s sim.Setting) bool { return p.test != nil && p.test.Holds(s) }

// sparing returns a simulator whose estimates of a setting leave no doubt about the groups that are safe under it.
func (p prover) sparing(simulator *sim.Simulator, s sim.Setting) *sim.Simulator {
	if p.test == nil {
		return simulator
	}
	return simulator.Sparing(p.test.Safe(s))
}

// lowered returns a tuned setting with the nearest l_t that is proved, or else with 0.
func (p prover) lowered(s sim.Setting) sim.Setting {
	s.LT = min(s.LT, p.largest)
	return s
}

// verdict judges a setting that misses a share, under any bound.
func (p prover) verdict(s sim.Setting, miss sim.Share, o Options) Verdict {
	switch {
	case !o.Bounded() || p.holds(s):
		return Kept
	case o.Proved && miss.Value == 0:
		return Unconfirmed
	}
	return judge(miss, o.MaxMiss)
}

// thresholds is the range of l_t that the options allow.
func (p prover) thresholds(plant sim.Plant, o Options) dimension {
	d := thresholdDimension(plant)
	if o.Proved {
		return d.upTo(p.largest)
	}
	if settingsAlike(plant) {
		d.grid = slices.Compact([]float64{0, plant.ShortestDeadline()})
	}
	return d
}

// settingsAlike reports whether l_t changes nothing, because updates never meet events.
func settingsAlike(p sim.Plant) bool { return p.Rate(sim.PU) == 0 || p.Rate(sim.ED) == 0 }
