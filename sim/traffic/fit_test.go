package traffic

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// cell has two sets of sensors that send together, some that take turns, some that run free, and alarms.
func cell() []sender {
	rng := rand.New(rand.NewPCG(7, 7))
	return slices.Concat(
		several(8, sender{id: "early", bytes: 4, period: 40, jitter: 1}, nil),
		several(6, sender{id: "later", bytes: 4, period: 40, phase: 15, jitter: 1}, nil),
		several(5, sender{id: "polled", bytes: 4, period: 100}, func(i int, s *sender) { s.phase = 3 + 20*float64(i) }),
		several(10, sender{id: "free", bytes: 12, period: 250, jitter: 5}, func(_ int, s *sender) { s.phase = 250 * rng.Float64() }),
		several(4, sender{id: "alarm", bytes: 25, rate: 0.05}, nil),
	)
}

func TestGroupsMatchThePlantThatSentTheLog(t *testing.T) {
	fit := mustFit(t, asCSV(generate(1, 30_000, 0, cell()...)))
	want := []sim.Group{
		{Name: "every_40ms", Sensors: 8, Period: 40, Phase: sim.Sync, Jitter: 1, PUSize: 32},
		{Name: "every_40ms_2", Sensors: 6, Period: 40, Phase: sim.Sync, Offset: 15, Jitter: 1, PUSize: 32},
		{Name: "every_100ms", Sensors: 5, Period: 100, Phase: sim.Staggered, Offset: 3, PUSize: 32},
		{Name: "every_250ms", Sensors: 10, Period: 250, Phase: sim.Random, Jitter: 5, PUSize: 96},
		{Name: "events", Sensors: 4, EDRate: 0.05, EDSize: 200},
	}
	same := func(got, want sim.Group) bool {
		return got.Name == want.Name && got.Sensors == want.Sensors && got.Period == want.Period && got.Phase == want.Phase &&
			near(got.Jitter, want.Jitter, 0.1) && near(got.EDRate, want.EDRate, 0.05) &&
			(want.Period == 0 && got.EDSize == want.EDSize || got.PUSize == want.PUSize && math.Abs(math.Remainder(got.Offset-want.Offset, want.Period)) < 0.3)
	}
	if !slices.EqualFunc(fit.Plant.Groups, want, same) {
		t.Errorf("got  %+v\nwant %+v", fit.Plant.Groups, want)
	}
	if warns(fit.Warnings, "Poisson") || warns(fit.Warnings, "short") || fit.Log.Tick > 0.001 {
		t.Errorf("a long Poisson log has tick %g and warnings %q", fit.Log.Tick, fit.Warnings)
	}
}

func TestUnlikeStreamsGiveFewGroupsWithTheSameTraffic(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var rate, bitRate float64
	senders := several(300, sender{id: "s"}, func(i int, s *sender) {
		s.bytes, s.period, s.burst = 1+rng.IntN(500), 20*math.Pow(50, rng.Float64()), 1+i%3
		rate, bitRate = rate+float64(s.burst)/s.period, bitRate+float64(8*s.bytes*s.burst)/s.period
	})
	senders = append(senders, several(50, sender{id: "e", rate: 0.005}, func(i int, s *sender) { s.bytes = 1 + i*i })...)
	fit := mustFit(t, asCSV(generate(1, 10_000, 0, senders...)))
	var fitted float64
	for _, g := range fit.Plant.Groups {
		if g.Period > 0 {
			fitted += float64(g.Sensors) * g.PUSize / g.Period
		}
	}
	if n := len(fit.Plant.Groups); n > mostPUGroups+mostEventKinds || !near(fit.Plant.Rate(sim.PU), rate, 0.01) || !near(fitted, bitRate, 0.01) {
		t.Errorf("%d groups send %g updates and %g bits per ms, want %g and %g", n, fit.Plant.Rate(sim.PU), fitted, rate, bitRate)
	}
}

func TestWarnings(t *testing.T) {
	steady := sender{id: "p", period: 20, jitter: 1}
	// Bursts are fitted within a group, and these span two.
	var answered []sent
	for _, p := range generate(1, 60_000, 0, sender{id: "request", rate: 0.01}) {
		answered = append(answered, p, sent{p.time, "reply", 100})
	}
	for want, packets := range map[string][]sent{
		"they come in bursts":          answered,
		"too short for the event rate": generate(1, 2000, 0, steady, sender{id: "e", rate: 0.01}),
		"too short to be sure":         generate(1, 2000, 0, steady, sender{id: "slow", period: 400}),
		"too short to tell":            generate(1, 2000, 0, steady, sender{id: "slower", period: 900}),
		"no events":                    generate(1, 2000, 0, steady),
		"no periodic stream":           generate(1, 2000, 0, sender{id: "e", rate: 0.1}),
		"only part of the log":         generate(1, 2000, 0, steady, sender{id: "late", period: 10, start: 1500}),
		"over 25% off":                 generate(1, 9000, 0, sender{id: "p", period: 20, jitter: 1, loss: 0.4}),
		"grid of 10ms":                 generate(1, 2000, 10, steady, sender{id: "e", rate: 0.1}),
		"check service_rate":           generate(1, 2000, 0, sender{id: "p", period: 1, bytes: 100}),
		"nothing arrives for":          generate(1, 9000, 0, sender{id: "p", period: 10, pause: 1000, resume: 8000}),
	} {
		if fit := mustFit(t, asCSV(packets)); !warns(fit.Warnings, want) {
			t.Errorf("no warning %q among %q", want, fit.Warnings)
		}
	}
	if fit := mustFit(t, asCSV(generate(1, 9000, 0, steady)), Override{Pattern: "p", Class: Sporadic}); !warns(fit.Warnings, "more regular") {
		t.Errorf("regular events gave %q", fit.Warnings)
	}
}

func TestOneLongMessageIsNotAStream(t *testing.T) {
	fit := mustFit(t, asCSV(generate(1, 20_000, 0, sender{id: "p", period: 20},
		sender{id: "message", period: 1e6, phase: 5000, burst: 20, spacing: 10}, sender{id: "late", period: 10, start: 19_800})))
	if message, late := fit.stream(t, "message"), fit.stream(t, "late"); message.Class != Sporadic || late.Class != Periodic {
		t.Errorf("got %+v and %+v", message, late)
	}
}

func TestPeriodBeyondTheModelIsSporadic(t *testing.T) {
	const week = 7 * 864e5
	if s := mustFit(t, asCSV(generate(1, 20*week, 0, sender{id: "report", period: week}))).Streams[0]; s.Class != Sporadic {
		t.Errorf("got %+v", s)
	}
}

func TestOverrides(t *testing.T) {
	file := asCSV(generate(1, 5000, 0, cell()...)) + "5001,once,8\n"
	fit := mustFit(t, file, Override{"FREE*", Ignored, 0}, Override{"free3", Sporadic, 0}, Override{"alarm0", Periodic, 0}, Override{"once", Periodic, 700})
	for id, want := range map[string]Class{"free0": Ignored, "free3": Sporadic, "alarm0": Periodic, "alarm1": Sporadic, "once": Periodic} {
		if s := fit.stream(t, id); s.Class != want || (s.Group == "") != (want == Ignored) {
			t.Errorf("got %+v, want class %s", s, want)
		}
	}
	if alarm, once := fit.stream(t, "alarm0"), fit.stream(t, "once"); !near(alarm.Period, 20, 0.2) || once.Period != 700 {
		t.Errorf("periods are %g and %g, want about 20, and 700", alarm.Period, once.Period)
	}
	for want, override := range map[string]Override{
		`did you mean "once"`: {"onec", Sporadic, 0}, `did you mean "*alarm*"`: {"alarm", Sporadic, 0},
		"too few packets": {"once", Periodic, 0}, "every stream is ignored": {"*", Ignored, 0},
	} {
		if _, err := fit.Log.Fit(t.Context(), sim.DefaultPlant(), []Override{override}); !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", override, err, want)
		}
	}
}
