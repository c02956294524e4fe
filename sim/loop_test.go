package sim

import (
	"context"
	"math"
	"testing"
)

// loopingPlant has jitter that matters: without it, its three groups would arrive as one batch.
func loopingPlant(service Service, jitter float64) Plant {
	p := DefaultPlant()
	p.Service, p.Deadline = service, 1.6
	for i, period := range []float64{20, 32, 50} {
		g := p.NewGroup(string(rune('a' + i)))
		g.Sensors, g.Period, g.Jitter, g.PUSize = 12, period, jitter, float64(8+4*i)
		p.Groups = append(p.Groups, g)
	}
	return p
}

func loops(t *testing.T, p Plant, o Options) bool {
	s, err := New(p, o)
	if err != nil {
		t.Fatal(err)
	}
	return s.model.Arrivals.Repeats()
}

func TestLoopsMatchThePlainEngine(t *testing.T) {
	var runs []Run
	for i := range 2*Lanes + 3 {
		runs = append(runs, Run{Setting{Policy: Threshold, LT: float64(i%7) / 4}, int64(i / 5)})
	}
	o := Options{Seed: 3, Horizon: 6000}
	huge := loopingPlant(Lognormal, 4)
	huge.ServiceCV, huge.Groups[0].PUSize = 5, 3000
	for name, p := range map[string]Plant{"jitter": loopingPlant(Exponential, 4), "fixed": loopingPlant(Fixed, 0), "work too long for the kernel": huge} {
		if !loops(t, p, o) {
			t.Errorf("%s: the case does not loop", name)
		}
		holdAgainstPlain(t, p, o, runs)
	}
}

// A run that is too short for two laps draws all jitter afresh.
func TestRepeatedJitterGivesWhatFreshJitterDoes(t *testing.T) {
	p, long, short := loopingPlant(Exponential, 4), Options{Seed: 1, Reps: 128, Horizon: 16_000, Warmup: 800}, Options{Seed: 2, Reps: 1280, Horizon: 1600, Warmup: 800}
	if !loops(t, p, long) || loops(t, p, short) || loops(t, loopingPlant(Fixed, 4), long) {
		t.Fatal("only the long run with random service times should loop")
	}
	looped, _ := Simulate(context.Background(), p, Setting{Policy: Threshold, LT: 1}, long)
	fresh, _ := Simulate(context.Background(), p, Setting{Policy: Threshold, LT: 1}, short)
	if a, b := looped.Miss, fresh.Miss; b.Value < 0.01 || math.Abs(a.Value-b.Value) > 4*math.Hypot(a.Stderr, b.Stderr) {
		t.Errorf("misses are %+v in loops, and %+v with fresh jitter", a, b)
	}
}
