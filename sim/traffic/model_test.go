package traffic

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/recording"
)

func fixedServer(rate, deadline float64) sim.Plant {
	p := sim.DefaultPlant()
	p.Service, p.ServiceRate, p.Deadline = sim.Fixed, rate, deadline
	return p
}

// judged replays the log under a policy, and holds the model against it.
func judged(t *testing.T, fit *Fit, setting sim.Setting) (replayed, predicted Outcome, verdict Verdict) {
	t.Helper()
	replayed, err := fit.Replay(t.Context(), setting, ReplayOptions{Seed: 1, Reps: 4})
	if err != nil {
		t.Fatal(err)
	}
	if predicted, err = fit.Predict(t.Context(), setting, ReplayOptions{Seed: 1}); err != nil {
		t.Fatal(err)
	}
	verdict, _ = Judge(replayed, predicted)
	return replayed, predicted, verdict
}

func TestLockedPhasesAreKept(t *testing.T) {
	const third = 10.0 / 3
	for name, c := range map[string]struct {
		senders []sender
		uPU     float64
	}{
		// The work of all four is 3.7 ms, so the last misses.
		"sizes in a chain": {several(4, sender{id: "s", period: 10, jitter: 0.1}, func(i int, s *sender) { s.phase, s.bytes = 0.1*float64(i), []int{36, 60, 120, 250}[i] }), 0.75},
		// b always waits for a, and misses: one update in four.
		"periods that are multiples": {[]sender{{id: "a", period: third, bytes: 250, jitter: 0.01}, {id: "b", period: 10, phase: 0.1, bytes: 150, jitter: 0.01}}, 0.75},
		// Each of the eight waits for a, and misses: 8 updates in 32.
		"slots of a faster cycle": {append(several(8, sender{id: "b", period: 240, bytes: 150}, func(i int, s *sender) { s.phase = 0.1 + 10*float64(i*i%23) }), sender{id: "a", period: 10, bytes: 250}), 0.75},
	} {
		fit := mustFitPlant(t, asCSV(generate(1, 12_000, 0, c.senders...)), fixedServer(1000, 3))
		if replayed, predicted, _ := judged(t, fit, sim.Setting{Policy: sim.FCFS}); !near(replayed.UPU, c.uPU, 0.005) || !near(predicted.UPU, c.uPU, 0.02) {
			t.Errorf("%s: U_pu is %g on the log and %g in the model, want %g; groups %+v", name, replayed.UPU, predicted.UPU, c.uPU, fit.Plant.Groups)
		}
	}
}

func TestARequestAndItsReplyShareTheirJitter(t *testing.T) {
	var packets []sent
	for _, p := range generate(1, 10_000, 0, sender{id: "request", period: 20, jitter: 6}) {
		packets = append(packets, p, sent{p.time + 0.2, "reply", 8})
	}
	if groups := mustFit(t, asCSV(packets)).Plant.Groups; len(groups) != 1 || groups[0].Phase != sim.Sync || groups[0].Jitter > 0.3 {
		t.Errorf("got %+v", groups)
	}
}

func TestAPollingSchedule(t *testing.T) {
	places := []float64{0, 3, 6, 50, 200, 500, 503, 1000, 1003, 1200, 1500}
	for _, loss := range []float64{0, 0.01} {
		var senders []sender
		for _, place := range places {
			senders = append(senders, several(2, sender{id: "rtu", period: 2000, phase: place, jitter: 2, loss: loss}, nil)...)
		}
		fit := mustFit(t, asCSV(generate(1, 80_000, 0, senders...)))
		sensors, counts := 0, make([]int, len(fit.Plant.Groups))
		if err := fit.arrivals(func(a Arrival) bool { counts[a.Group]++; return true }); err != nil {
			t.Fatal(err)
		}
		for i, g := range fit.Plant.Groups {
			if sensors += g.Sensors; g.Period != 2000 || g.Phase != sim.Sync || !near(float64(counts[i]), 40*float64(g.Sensors), 0.05) {
				t.Errorf("loss %g: %d packets in %+v", loss, counts[i], g)
			}
		}
		if s := fit.Streams[0]; s.Burst != 11 || !near(s.Period, 2000, 1e-4) || sensors != 22 || len(counts) != 7 {
			t.Errorf("loss %g: got %+v, and %d sensors in %d groups", loss, s, sensors, len(counts))
		}
	}
}

func TestAPeriodRoundedToATaskIsNoSchedule(t *testing.T) {
	rounded := sender{period: 52}.times(rand.New(rand.NewPCG(1, 1)), 10_000)
	if r, ok := findRhythm(onClock(rounded, 10), 0); !ok || r.burst != 1 || !near(r.period, 52, 0.001) {
		t.Errorf("got %+v", r)
	}
}

func TestAStartUpBurstIsNotTheSteadyState(t *testing.T) {
	for _, boot := range []sender{{rate: 2, pause: 1000}, {rate: 0.4, pause: 2000}, {period: 1, pause: 2000}, {rate: 5, pause: 300}} {
		boot.id, boot.resume = "m", 1e9
		fit := mustFit(t, asCSV(generate(1, 21_000, 0, boot, sender{id: "m", period: 10, jitter: 0.1, start: 2000})))
		if s := fit.Streams[0]; s.Burst != 1 || !near(s.Period, 10, 1e-4) || !near(fit.Plant.Rate(sim.PU), 0.1, 0.001) || !warns(fit.Warnings, "the model's load is") {
			t.Errorf("%+v: got %+v, %+v and %q", boot, s, fit.Plant.Groups, fit.Warnings)
		}
	}
}

func TestUnlikeLoadsNeverFit(t *testing.T) {
	for load, want := range map[float64]Verdict{0.47: Differs, 0.52: Fits, 0.53: Differs} {
		if got, _ := Judge(Outcome{V: 1, Load: 0.5}, Outcome{V: 1, Load: load}); got != want {
			t.Errorf("loads of 0.5 and %g: got %s, want %s", load, got, want)
		}
	}
}

func TestAnUploadIsOneBurstOfEvents(t *testing.T) {
	fit := mustFit(t, asCSV(generate(1, 60_000, 0, sender{id: "p", period: 100}, sender{id: "alarm", rate: 0.002},
		sender{id: "upload", period: 1e6, phase: 30_000, burst: 130, spacing: 0.56})))
	alarms, upload := fit.Plant.Groups[1], fit.Plant.Groups[2]
	if fit.stream(t, "upload").Group != upload.Name || !near(upload.EDBurst, 130, 0.05) || !near(upload.EDBurstGap, 0.56, 0.05) || alarms.EDBurst != 0 {
		t.Errorf("got %+v", fit.Plant.Groups)
	}
	for _, upload := range []sender{{period: 0.5, start: 59_900}, {period: 1, start: 20_000, pause: 24_000, resume: 1e9}} {
		upload.id = "upload"
		if fit := mustFit(t, asCSV(generate(1, 60_000, 0, sender{id: "p", period: 100}, upload))); fit.stream(t, "upload").Class != Sporadic || warns(fit.Warnings, "start-up") {
			t.Errorf("%+v: got %+v and %q", upload, fit.Streams, fit.Warnings)
		}
	}
}

func TestBurstsAreFitted(t *testing.T) {
	const events, mean = 5000, 100.0
	for _, c := range []struct{ burst, gap, tick float64 }{{1, 0, 0}, {1, 0, 50}, {2, 5, 0}, {5, 0, 0}, {5, 1, 0}, {5, 4, 10}, {20, 0.1, 0}} {
		rng := rand.New(rand.NewPCG(1, 1))
		times := make([]float64, events)
		for i := range times[1:] {
			gap := c.gap
			if rng.Float64() < 1/c.burst {
				gap = mean*c.burst - (c.burst-1)*c.gap
			}
			times[i+1] = times[i] + gap*rng.ExpFloat64()
		}
		var packets []sent
		for _, time := range onClock(times, c.tick) {
			packets = append(packets, sent{time, "e", 8})
		}
		// Three standard errors of a mean over the bursts.
		g := mustFit(t, asCSV(packets)).Plant.Groups[0]
		if !near(max(g.EDBurst, 1), c.burst, 3*math.Sqrt(c.burst/events)+0.01) || !near(g.EDBurstGap, c.gap, 0.08) {
			t.Errorf("%+v: got bursts of %g with gaps of %g", c, g.EDBurst, g.EDBurstGap)
		}
	}
}

func TestTheLoadsAgreeOrTheFitSaysWhy(t *testing.T) {
	for name, c := range map[string]struct {
		senders []sender
		why     string
	}{
		"lost frames":            {senders: []sender{{id: "a", period: 20, jitter: 0.5, loss: 0.4}}},
		"lost frames, in a sync": {senders: several(5, sender{id: "a", period: 20, jitter: 0.5, loss: 0.3}, nil)},
		"runs of lost frames": {senders: several(20, sender{id: "a"}, func(i int, s *sender) {
			*s = sender{id: "a", period: 20, start: 1000 * float64(i), pause: 1000*float64(i) + 700, resume: 1e9}
		})},
		"bursts of one or two": {senders: []sender{{id: "a", period: 20}, {id: "a", period: 20, phase: 0.1, loss: 0.6}}},
		"a late start":         {[]sender{{id: "a", period: 20, start: 8000}, {id: "b", period: 50}}, "a ran only from 8000ms to"},
		"a pause":              {[]sender{{id: "a", period: 20, pause: 5000, resume: 12_000}, {id: "b", period: 50}}, "a paused"},
	} {
		fit := mustFit(t, asCSV(generate(1, 20_000, 0, c.senders...)))
		var bits float64
		for _, s := range fit.Streams {
			bits += float64(s.Packets) * s.Size
		}
		logged := bits / fit.Log.Duration / fit.Plant.ServiceRate
		agree := near(fit.Plant.Load(), logged, 0.02)
		if !near(fit.LogLoad(), logged, 1e-9) || agree != (c.why == "") || agree == warns(fit.Warnings, "mainly because "+c.why) || !near(fit.Streams[0].Period, 20, 0.001) {
			t.Errorf("%s: loads of %g and %g, %+v, %q", name, logged, fit.Plant.Load(), fit.Streams[0], fit.Warnings)
		}
	}
}

func TestABusWithLongDeadlinesStaysOnTheVectorKernel(t *testing.T) {
	senders := several(2, sender{id: "s"}, func(i int, s *sender) { s.period = []float64{10, 5000}[i] })
	packets := generate(1, 60_000, 0, senders...)
	for i := range packets {
		packets[i].bytes = 14 + i%7/4
	}
	fit, err := mustRead(t, strings.NewReader(asCSV(packets)), ReadOptions{}).FitWith(t.Context(), fixedServer(500, 10), FitOptions{PeriodIsDeadline: true})
	if err != nil {
		t.Fatal(err)
	}
	var spec strings.Builder
	if err := fit.WriteSpec(&spec, SpecOptions{}); err != nil || !strings.Contains(spec.String(), "pu_size: 115bit") {
		t.Errorf("frames of 115.4 bits are written as:\n%s%v", &spec, err)
	}
	if simulator, err := sim.New(fit.Plant, sim.Options{}); err != nil || !simulator.Vectorised() { //nolint:staticcheck // the engine is what this tests
		t.Errorf("%+v needs the plain engine (%v)", fit.Plant, err)
	}
}

func TestGroupsByDeadline(t *testing.T) {
	// Twelve periods are more than the kinds that a plant with one deadline gets.
	senders := several(12, sender{id: "s"}, func(i int, s *sender) { s.period = 10 * float64(i+1) })
	log := mustRead(t, strings.NewReader(asCSV(generate(1, 3000, 0, senders...))), ReadOptions{})
	fit, err := log.FitWith(t.Context(), sim.DefaultPlant(), FitOptions{PeriodIsDeadline: true})
	if err != nil || len(fit.Plant.Groups) != 12 {
		t.Fatalf("got %+v, %v", fit, err)
	}
	for i, g := range fit.Plant.Groups {
		if fit.Plant.DeadlineOf(g) != senders[i].period {
			t.Errorf("got %+v", g)
		}
	}

	// Each packet takes 4 ms, and b comes just after a: only b's own deadline of 9 ms lets it pass.
	base := fixedServer(16, 5)
	base.Groups = []sim.Group{{Name: "fast", Sensors: 1, Period: 20, PUSize: 64, EDSize: 1}, {Name: "slow", Sensors: 1, Period: 40, PUSize: 64, EDSize: 1}}
	for deadline, want := range map[float64]float64{7: 1, 9: 0, param.OwnPeriod: 0} {
		base.Groups[1].Deadline = deadline
		fit := mustFitPlant(t, asCSV(generate(1, 2000, 0, sender{id: "a", period: 20}, sender{id: "b", period: 40, phase: 0.1})), base)
		for _, policy := range sim.Policies() {
			replayed, err := fit.Replay(t.Context(), sim.Setting{Policy: policy, LE: map[sim.Policy]float64{sim.Defer: 10}[policy]}, ReplayOptions{})
			var misses []float64
			for _, share := range replayed.Groups() {
				misses = append(misses, share.Value)
			}
			if err != nil || replayed.Miss != (sim.Share{Value: want, Low: want, High: want}) || !slices.Equal(misses, []float64{0, want}) {
				t.Errorf("deadline %g, %s: missed %+v and %v, %v", deadline, policy, replayed.Miss, misses, err)
			}
		}
	}
}

func TestReplayOnAServerThatCannotInterrupt(t *testing.T) {
	// The event takes 8 ms from 0, and the update 1 ms from 1, with a deadline of 4 ms.
	for _, c := range []struct {
		server   func(*sim.Plant)
		miss, ed float64
	}{
		{func(*sim.Plant) {}, 0, 9},
		{func(p *sim.Plant) { p.ResumeCost = 2 }, 0, 11},
		{func(p *sim.Plant) { p.NoPreempt = true }, 1, 8},
		{func(p *sim.Plant) { p.Fragment = 24 }, 0, 9},
		{func(p *sim.Plant) { p.Fragment = 48 }, 1, 8},
	} {
		base := fixedServer(8, 4)
		c.server(&base)
		fit := mustFitPlant(t, "time_ms,source,size\n0,e,8\n1,p,1\n", base, Override{"p", Periodic, 100})
		if got, err := fit.Replay(t.Context(), sim.Setting{Policy: sim.Threshold}, ReplayOptions{}); err != nil || got.Miss.Value != c.miss || !near(got.ED.P50, c.ed, 0.01) {
			t.Errorf("%+v: got %+v, %v", c, got, err)
		}
	}
}

func TestARecordingIsTheLog(t *testing.T) {
	file := asCSV(generate(1, 10_000, 0, append(cell(), sender{id: "noise", rate: 0.1}, sender{id: "pairs", rate: 0.01, burst: 8, spacing: 0.1})...))
	ignore := Override{"noise", Ignored, 0}
	fit := mustFitPlant(t, file, fixedServer(60, 10), ignore)
	stored, err := fit.Record()
	if err != nil {
		t.Fatal(err)
	}
	plant := fit.Plant
	if plant.Recording, err = recording.Decode(string(stored)); err != nil || plant.Recording.Len() != fit.Log.Packets-fit.stream(t, "noise").Packets {
		t.Fatalf("%v, with %d packets", err, plant.Recording.Len())
	}
	replayed, predicted, verdict := judged(t, mustFitPlant(t, file, plant, ignore), sim.Setting{Policy: sim.FCFS})
	if verdict == Differs || math.Abs(replayed.V-predicted.V) > 0.002 || replayed.V > 0.95 {
		t.Errorf("%s: V is %g on the log and %g on its recording", verdict, replayed.V, predicted.V)
	}
}
