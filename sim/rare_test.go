package sim_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// An alarm of 0.2 ms, worth half after 2 ms, beside 50 updates that take 5 ms together every 50 ms.
func alarmPlant(t *testing.T, alarms string) sim.Plant {
	return withGroups(t, plant(t, "ed_size=20", "ed_inflection=2", "ed_rolloff=5"), "", "sensors=1 period=none "+alarms)
}

// With fixed service, an alarm behind the batch waits for the rest of it, so its worth is an integral.
func TestRareAlarmsHaveTheirClosedForm(t *testing.T) {
	for _, rate := range []string{"0.14/d", "1/h", "1/min"} {
		p := with(t, alarmPlant(t, "ed_rate="+rate), "service=fixed")
		behind := quad.Fixed(func(wait float64) float64 { return p.EDUtility(wait + 0.2) }, 0, 5, 200, nil, 0)
		want := (behind + 0.2*p.EDUtility(5.2) + 44.8*p.EDUtility(0.2)) / 50 // one that is just ahead of the batch is interrupted by it
		got := simulate(t, p, sim.Setting{Policy: sim.Threshold}, sim.Options{Seed: 1})
		if near(t, rate, got.V, want, 4*got.VStderr); got.VStderr > 0.001 || got.Window.Horizon != 40_000 {
			t.Errorf("%s: a standard error of %v from %+v", rate, got.VStderr, got.Window)
		}
	}
}

func TestSkippingIdleTimeChangesNoResult(t *testing.T) {
	for name, p := range map[string]sim.Plant{
		"alarms that cost updates":    withGroups(t, plant(t, "preempt=false", "ed_inflection=4"), "", "sensors=1 period=none ed_rate=2/s"),
		"storms beside single events": withGroups(t, plant(t), "ed_rate=1/s", "sensors=1 period=none ed_rate=4/s ed_burst=10 ed_burst_gap=0.5"),
	} {
		setting := sim.Setting{Policy: sim.Threshold, LT: 8}
		got := simulate(t, p, setting, sim.Options{Seed: 1, Reps: 64, Horizon: 100_000})
		want := simulate(t, p, setting, sim.Options{Seed: 2, Reps: 64, Horizon: 400_000, EveryGap: true})
		if got.Window.Skipped == 0 || want.Window.Skipped != 0 {
			t.Fatalf("%s: %+v and %+v", name, got.Window, want.Window)
		}
		near(t, name+": U_ed", got.UED, want.UED, 4*math.Hypot(got.UEDStderr, want.UEDStderr))
		near(t, name+": misses", got.Miss.Value, want.Miss.Value, 4*math.Hypot(got.Miss.Stderr, want.Miss.Stderr))
		near(t, name+": late", got.Late.Value, want.Late.Value, 4*math.Hypot(got.Late.Stderr, want.Late.Stderr))
	}
}

func TestAClassThatWasNotMeasuredHasNoEstimate(t *testing.T) {
	got := simulate(t, alarmPlant(t, "ed_rate=1/d"), sim.Setting{Policy: sim.Threshold}, sim.Options{Horizon: 1000, EveryGap: true})
	if low, high := got.Interval(); !got.Unmeasured || got.Status != param.Unmeasured || got.UED != 0 || got.V != 0 || low != 0 || high != 1 || got.Late.High != 1 {
		t.Errorf("got %+v", got)
	}
}
