package proof_test

import (
	"flag"
	"math/rand/v2"
	"testing"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/proof/prooftest"
)

var plants = flag.Uint64("plants", 5000, "random plants on which the proof is held against the plain engine")

// missedGroups runs a case on the plain engine, and returns the groups of which an update missed.
func missedGroups(t *testing.T, c prooftest.Case) map[int]bool {
	t.Helper()
	outcomes, err := sim.Trace(c.Plant, c.Setting, c.Packets)
	if err != nil {
		t.Fatal(err)
	}
	const halfNs = 5e-7
	missed := map[int]bool{}
	for i, packet := range c.Packets {
		g := c.Plant.Groups[packet.Group]
		late := outcomes[i].Dropped || outcomes[i].End-packet.Arrival >= c.Plant.DeadlineOf(g)-halfNs
		if packet.Class == sim.PU && g.Foreign == sim.NotForeign && late {
			missed[packet.Group] = true
		}
	}
	return missed
}

func withLT(c prooftest.Case, lt float64, seed uint64) prooftest.Case {
	c.Setting.LT = min(lt, c.Plant.ShortestDeadline())
	c.Packets = prooftest.Packets(c.Plant, c.Setting.LT, seed)
	return c
}

func TestNothingMissesAtAProvedSetting(t *testing.T) {
	missedLater := uint64(0)
	for seed := range *plants {
		c := prooftest.Draw(seed)
		if missed := missedGroups(t, c); len(missed) > 0 {
			t.Fatalf("seed %d: groups %v miss under %v on %+v", seed, missed, c.Setting, c.Plant)
		}
		// A tenth of the deadline later, the traffic must often bite, and spare the groups that are still safe.
		test, _ := mustProve(t, c.Plant)
		c = withLT(c, c.Setting.LT+c.Plant.ShortestDeadline()/10, seed)
		missed := missedGroups(t, c)
		for group, safe := range test.Safe(c.Setting) {
			if safe && missed[group] {
				t.Fatalf("seed %d: the safe group %d misses under %v on %+v", seed, group, c.Setting, c.Plant)
			}
		}
		missedLater += uint64(min(len(missed), 1))
	}
	if t.Logf("%d of %d plants miss a tenth of the deadline later", missedLater, *plants); missedLater < *plants/4 {
		t.Error("the traffic is too mild to test the proof")
	}
}

func TestAProofWithoutBlockingIsFoundOut(t *testing.T) {
	const tried = 200
	caught := 0
	for seed := range uint64(tried) {
		c := prooftest.Draw(seed)
		test, _ := mustProve(t, c.Plant)
		caught += min(len(missedGroups(t, withLT(c, test.LargestWithoutBlocking(), seed))), 1)
	}
	if t.Logf("%d of %d plants miss", caught, tried); caught < tried/4 {
		t.Error("the traffic would let a proof without blocking pass")
	}
}

func TestOneBatchInAFloodMissesJustBeyondTheLimit(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for i := range 60 {
		p := sim.DefaultPlant()
		p.Service, p.Sensors, p.PUSize, p.EDSize = sim.Fixed, 1+r.IntN(40), 5+20*r.Float64(), 10+200*r.Float64()
		p.Deadline, p.EDRate = 20+20*r.Float64(), 2*p.ServiceRate/p.EDSize/float64(p.Sensors)
		p.NoPreempt, p.Fragment = i%3 == 1, float64(i%3/2)*30
		_, lt := mustProve(t, p)
		policy := []sim.Policy{sim.Threshold, sim.Paced}[i%2]
		beyond := min(lt+0.02*p.Deadline, p.Deadline)
		got, err := sim.Sweep(t.Context(), p, []sim.Setting{{Policy: policy, LT: lt}, {Policy: policy, LT: beyond}}, sim.Options{Reps: 2, Horizon: 4000})
		if err != nil || got[0].Miss.Value != 0 || got[1].Miss.Value == 0 {
			t.Errorf("%s misses %v at l_t %v and %v at %v, on %+v (%v)", policy, got[0].Miss.Value, lt, got[1].Miss.Value, beyond, p, err)
		}
	}
}
