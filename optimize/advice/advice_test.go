package advice_test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/optimize/advice"
	"github.com/ltune/ltune/optimize/build"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
)

func adviceFor(t *testing.T, text string) advice.Recommendation {
	t.Helper()
	s, err := spec.Parse([]byte("horizon: 2s\nreps: 8\nprecision: 0.002\n" + text))
	if err != nil {
		t.Fatal(err)
	}
	built, err := build.Table(t.Context(), s, filepath.Join(t.TempDir(), "t.ltdb"), build.Options{})
	if err != nil {
		t.Fatal(err)
	}
	r, err := advice.For(t.Context(), built.Table, advice.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// batches has updates of 0.5 ms that are due after 40 ms, and urgent events of 0.5 ms. With n sensors,
// l_t can be proved up to 39.5 - n/2 ms.
const batches = "plant: {service: fixed, preempt: false, pu_size: 50, ed_size: 50, deadline: 40, ed_rate: 5/s, " +
	"ed_burst: 10, ed_inflection: 3"

func TestWhatToDeploy(t *testing.T) {
	for name, c := range map[string]struct {
		spec   string
		kind   advice.Kind
		policy sim.Policy
		proved bool
		says   string
	}{
		"the proved l_t falls from 31 to 7 ms": {
			"policy: paced\nmax_miss: 0\naxes: {sensors: [16, 40, 64]}\n" + batches + "}", advice.Table, sim.Paced, true, "The best constant, paced with l_t = 7.4",
		},
		"one point": {"max_miss: 0\n" + batches + ", sensors: 64}", advice.Constant, sim.Threshold, true, `build again with "policy: paced"`},
		"an axis that hardly matters": {
			"policy: paced\nmax_miss: 0\naxes: {ed_rolloff: [2, 3]}\n" + batches + ", sensors: 64}", advice.Constant, sim.Paced, true, "The table would add less",
		},
		"events that can wait": {
			"max_miss: 0\naxes: {sensors: [4, 8]}\nplant: {service: fixed, ed_inflection: 1s}", advice.Simple, sim.PUPriority, true, "cannot be proved",
		},
		"an idle server": {
			"max_miss: 1%\naxes: {sensors: [2, 4]}\nplant: {ed_size: 10}", advice.Simple, sim.FCFS, false, "keeps max_miss 1%",
		},
		"a batch that cannot fit": {"max_miss: 0\n" + batches + ", sensors: 80}", advice.Nothing, sim.Threshold, false, "Do not deploy"},
		"part of the range cannot be proved": {
			"policy: paced\nmax_miss: 0\naxes: {sensors: [16, 64, 80]}\n" + batches + "}", advice.Table, sim.Paced, true, "whose status is not ok",
		},
	} {
		r := adviceFor(t, c.spec)
		words := strings.Join(r.Sentences(), "\n")
		if r.Deploy.Kind != c.kind || r.Deploy.Policy != c.policy || r.Proved != c.proved || !strings.Contains(words, c.says) {
			t.Errorf("%s: got %+v, proved %v; want %s under %s, and %q in:\n%s", name, r.Deploy, r.Proved, c.kind, c.policy, c.says, words)
		}
	}
}

// On the paper's plant, first come, first served has V 0.732 and pu-priority 0.879, against the tuned 0.883.
func TestTheGainsAreThoseOfTheModel(t *testing.T) {
	r := adviceFor(t, "max_miss: 1%")
	if fcfs := r.Choice(sim.FCFS); fcfs.KeepsBound || fcfs.MeanGain < 0.12 || fcfs.MeanGain > 0.18 || r.BestSimple != sim.PUPriority {
		t.Errorf("got %+v, and %s as the best simple policy", fcfs, r.BestSimple)
	}
}

func TestThePlantsOwnPointIsSampled(t *testing.T) {
	r := adviceFor(t, "plant: {sensors: 10}\naxes: {ed_rate_scale: [0.2, 0.4, 0.6, 0.8, 0.9, 1, 1.1, 1.2, 1.4, 1.6, 1.8, 2]}")
	if i := slices.IndexFunc(r.Samples, func(s advice.Sample) bool { return s.Nominal }); i < 0 || r.Samples[i].Node != 5 {
		t.Errorf("the scale of 1 is not among %d samples", len(r.Samples))
	}
}
