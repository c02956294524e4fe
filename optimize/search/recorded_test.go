package search_test

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/recording"
)

// recordedPlant has a log of 30 updates of 0.2 ms every 20 ms, and of events of 0.5 ms
// that come in bursts of four at some rate, on a server that cannot interrupt.
func recordedPlant(t *testing.T, seed uint64, seconds int, burstsPerSecond float64) sim.Plant {
	p := plantWith(func(p *sim.Plant) { p.NoPreempt, p.Service, p.EDInflection = true, sim.Fixed, 5 })
	p.Groups = []sim.Group{{Name: "line", Sensors: 30, Period: 20, PUSize: 20, EDSize: 1}, {Name: "alarms", Sensors: 1, EDRate: 0.1, PUSize: 1, EDSize: 50}}
	builder, _ := recording.NewBuilder([]recording.Stream{{Group: "line"}, {Group: "alarms", Events: true}})
	random := rand.New(rand.NewPCG(seed, 1))
	var err error
	event := random.ExpFloat64() * 1e9 / burstsPerSecond
	for update := int64(0); update < int64(seconds)*1e9; update += 20e6 {
		for event < float64(update) {
			err = errors.Join(err, builder.Add(int64(event), 1, 50))
			event += random.ExpFloat64() * []float64{1e9 / burstsPerSecond, 1e5, 1e5, 1e5}[random.IntN(4)]
		}
		for range 30 {
			err = errors.Join(err, builder.Add(update, 0, 20))
		}
	}
	if err == nil {
		p.Recording, err = recording.Decode(string(builder.File()))
	}
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// unprovable lets service times vary by next to nothing, but without a limit.
func unprovable(p sim.Plant) sim.Plant {
	p.Service, p.ServiceCV = sim.Lognormal, 0.01
	return p
}

// The yardstick is a second log of the same plant, so long that it stands for the plant itself.
func TestASettingDoesAsWellOnAnUnseenLogAsItsIntervalSays(t *testing.T) {
	unseen := recordedPlant(t, 0, 600, 40)
	const logs = 40
	var results []search.Result
	var settings []sim.Setting
	for seed := range uint64(logs) {
		results = append(results, mustTune(t, recordedPlant(t, 1+seed, 10, 40), search.Options{Seed: 1}))
		settings = append(settings, results[seed].Setting)
	}
	estimates := mustSweep(t, unseen, append(settings, thresholds(unseen)...), 1, 2)
	best := slices.MaxFunc(estimates, func(a, b sim.Estimate) int { return cmp.Compare(a.V, b.V) }).V
	covered, regret := 0, 0.0
	for i, r := range results {
		if low, high := r.Interval(); low <= estimates[i].V && estimates[i].V <= high {
			covered++
		}
		regret += (best - estimates[i].V) / logs
	}
	if t.Logf("%d of %d intervals cover the unseen V; the mean regret is %.4f", covered, logs, regret); covered < logs*85/100 || regret > 0.005 {
		t.Error("want 85% covered, and a regret of at most 0.005")
	}
}

// With one stretch left out the rest could not confirm this bound, and the score would be that of l_t = 0.
func TestABoundThatIsOnlyJustConfirmedIsScoredAtItsSetting(t *testing.T) {
	p := unprovable(recordedPlant(t, 1, 10, 10))
	o := search.Options{Seed: 1, MaxMiss: 1.01 * mustSweep(t, p, thresholds(p)[:1], 1, 2)[0].Miss.High}
	got, _, err := search.TuneWithGain(t.Context(), p, o)
	if err != nil {
		t.Fatal(err)
	}
	if own := mustSweep(t, p, []sim.Setting{got.Setting}, 1, 2)[0]; got.Setting.LT < 3 || got.Verdict != search.Kept || math.Abs(got.Unseen.V-own.V) > 0.01 {
		t.Errorf("got %+v, but that setting has V %v", got, own.V)
	}
}

func TestASettingHasOneScoreOnARecording(t *testing.T) {
	for seed := range uint64(8) {
		p := recordedPlant(t, seed, 3, 40)
		p.Deadline = 7
		got := mustTune(t, p, search.Options{Seed: 1})
		if own := mustSweep(t, p, []sim.Setting{got.Setting}, 1, 32)[0]; got.V != own.V || got.Miss.Value != own.Miss.Value {
			t.Errorf("tuning gives V %v and misses %v, but its setting %v and %v", got.V, got.Miss.Value, own.V, own.Miss.Value)
		}
	}
}

// 500 periods without a miss, each a cluster that is missed whole or not at all, leave a share of up to -ln(0.025) / 500.
func TestTheLeastBoundThatARecordingConfirms(t *testing.T) {
	p := unprovable(recordedPlant(t, 1, 10, 10))
	least, group := p.LeastConfirmable()
	if want := -math.Log(0.025) / 500; group != "line" || math.Abs(least/want-1) > 0.001 {
		t.Fatalf("got %v in group %q, want %v", least, group, want)
	}
	for factor, want := range map[float64]search.Verdict{0.99: search.Unconfirmed, 1.01: search.Kept} {
		if got := mustTune(t, p, search.Options{MaxMiss: factor * least}); got.Verdict != want {
			t.Errorf("at %v times that bound the verdict is %v, want %v", factor, got.Verdict, want)
		}
	}
}

// A few events must not talk the search into a setting that loses more updates than the plant's own best does,
// nor into one that is worse than l_t = 0.
func TestAShortRecordingStaysOnTheSafeSide(t *testing.T) {
	unseen := recordedPlant(t, 0, 600, 2)
	sweep := mustSweep(t, unseen, thresholds(unseen), 1, 2)
	best := slices.MaxFunc(sweep, func(a, b sim.Estimate) int { return cmp.Compare(a.V, b.V) })
	var settings []sim.Setting
	for seed := range uint64(30) {
		p := recordedPlant(t, 1+seed, 3, 2)
		if p.Rate(sim.ED) > 0 && !search.TooLittle(p) {
			t.Errorf("%d events are enough to tune on", len(p.Recording.Events().Times))
		}
		settings = append(settings, mustTune(t, p, search.Options{Seed: 1}).Setting)
	}
	for i, got := range mustSweep(t, unseen, settings, 1, 2) {
		if got.V < sweep[0].V || got.Miss.Value > best.Miss.Value {
			t.Errorf("l_t = %v gives V %v and misses %v on the unseen log, against %v at l_t = 0 and %v at the best", settings[i].LT, got.V, got.Miss.Value, sweep[0].V, best.Miss.Value)
		}
	}
	if got := mustTune(t, unprovable(recordedPlant(t, 1, 3, 2)), search.Options{MaxMiss: 1e-4}); got.Verdict != search.Unconfirmed || got.Status != param.Unmet {
		t.Errorf("4,500 updates confirm a bound of 1 in 10,000: %+v", got)
	}
}
