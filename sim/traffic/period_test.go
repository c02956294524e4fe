package traffic

import (
	"math/rand/v2"
	"testing"
)

const trials = 200

func TestPeriodicStreamsAreFound(t *testing.T) {
	for _, c := range []struct {
		name           string
		sender         sender
		duration, tick float64
	}{
		{"exact", sender{period: 100}, 3000, 0},
		{"five cycles", sender{period: 100, jitter: 1}, 500, 0},
		{"10% jitter", sender{period: 100, jitter: 10}, 3000, 0},
		{"50% jitter", sender{period: 100, jitter: 50}, 10_000, 0},
		{"100% jitter", sender{period: 100, jitter: 100}, 30_000, 0},
		{"a wandering clock", sender{period: 100, drift: 20}, 100_000, 0},
		{"10% lost", sender{period: 100, jitter: 5, loss: 0.1}, 10_000, 0},
		{"40% lost", sender{period: 100, jitter: 5, loss: 0.4}, 30_000, 0},
		{"30% jitter, 20% lost", sender{period: 100, jitter: 30, loss: 0.2}, 30_000, 0},
		{"60% jitter, 20% lost", sender{period: 100, jitter: 60, loss: 0.2}, 30_000, 0},
		{"bursts", sender{period: 250, jitter: 3, burst: 4, spacing: 0.01}, 10_000, 0},
		{"wide bursts", sender{period: 100, jitter: 3, burst: 5, spacing: 5}, 10_000, 0},
		{"long bursts", sender{period: 100, burst: 100, spacing: 0.1}, 2000, 0},
		{"bursts, jitter and loss", sender{period: 100, jitter: 40, burst: 3, spacing: 1, loss: 0.1}, 30_000, 0},
		{"a late start", sender{period: 32, jitter: 0.1, start: 90_000}, 100_000, 0},
		{"a long pause", sender{period: 10, jitter: 1, pause: 1000, resume: 9000}, 10_000, 0},
		{"bursts and a long pause", sender{period: 10, burst: 3, spacing: 0.1, pause: 1000, resume: 9000}, 10_000, 0},
		{"a coarse clock", sender{period: 100, jitter: 5, loss: 0.1}, 10_000, 10},
		{"2.5 ticks", sender{period: 25, jitter: 1}, 10_000, 10},
		{"4 ticks", sender{period: 40, jitter: 2, loss: 0.1}, 10_000, 10},
		// With lost frames too, a period of two ticks that straddles a tick comes out too long.
		{"2 ticks", sender{period: 20, jitter: 2}, 10_000, 10},
		{"1.5 ticks", sender{period: 15}, 10_000, 10},
		{"1 tick", sender{period: 10, jitter: 1, loss: 0.1}, 10_000, 10},
		{"0.4 ticks", sender{period: 4}, 10_000, 10},
		{"the Windows clock", sender{period: 50, jitter: 1, loss: 0.05}, 10_000, 15.625},
		{"10% logged twice", sender{period: 100, jitter: 1, loss: 0.05, twice: 0.1}, 10_000, 10},
		{"bursts and a wandering clock", sender{period: 1000, drift: 100, burst: 7, spacing: 2}, 60_000, 0},
		{"sent by a task of 10 ms", sender{period: 50, jitter: 4, task: 10}, 8000, 0},
		{"rare changes", sender{period: 100, jitter: 1, changes: 0.0005}, 30_000, 0},
		{"a change in every fifth cycle", sender{period: 200, jitter: 1, changes: 0.001}, 12_000, 0},
		{"a change in each cycle", sender{period: 100, jitter: 5, changes: 0.01}, 10_000, 0},
		{"three changes in each cycle", sender{period: 1000, jitter: 5, changes: 0.003}, 60_000, 0},
		{"changes that are sent thrice", sender{period: 500, jitter: 2, changes: 0.0005, repeats: 3, spacing: 20}, 60_000, 0},
		{"changes and 10% lost", sender{period: 100, jitter: 2, changes: 0.005, loss: 0.1}, 20_000, 0},
		{"changes and a wandering clock", sender{period: 100, drift: 4, changes: 0.003}, 20_000, 0},
		{"changes and a coarse clock", sender{period: 200, jitter: 2, changes: 0.002}, 20_000, 10},
		{"changes that restart the cycle", sender{period: 100, jitter: 1, changes: 0.005, restarts: true}, 10_000, 0},
		{"a pair", sender{period: 20, second: 6.5, jitter: 2}, 4000, 0},
		{"a pair, 15% lost", sender{period: 20, second: 6.5, jitter: 2, loss: 0.15}, 4000, 0},
		{"a close pair, 15% lost", sender{period: 100, second: 3, jitter: 1, loss: 0.15}, 10_000, 0},
		{"a wide pair, 5% lost", sender{period: 100, second: 30, jitter: 2, loss: 0.05}, 10_000, 0},
	} {
		right := 0
		var wrong rhythm
		for seed := range uint64(trials) {
			rng := rand.New(rand.NewPCG(seed, 1))
			c.sender.phase = rng.Float64() * c.sender.period
			r, ok := findRhythm(onClock(c.sender.times(rng, c.duration), c.tick), c.tick)
			burst := max(c.sender.burst, 1)
			if c.sender.second > 0 {
				burst = 2
			}
			if ok && near(r.period, c.sender.period, 0.01) && r.burst == burst && r.onChange == (c.sender.changes > 0) {
				right++
			} else {
				wrong = r
			}
		}
		if right < trials*97/100 {
			t.Errorf("%s: right in %d of %d trials; one gave %+v", c.name, right, trials, wrong)
		}
	}
}

func TestSporadicStreamsAreNotTakenForPeriodic(t *testing.T) {
	for _, c := range []struct {
		name           string
		sender         sender
		duration, tick float64
	}{
		{"5 events", sender{rate: 0.01}, 500, 0},
		{"10 events", sender{rate: 0.01}, 1000, 0},
		{"30 events", sender{rate: 0.01}, 3000, 0},
		{"1,000 events", sender{rate: 0.01}, 100_000, 0},
		{"bursts", sender{rate: 0.001, burst: 5, spacing: 10}, 20_000, 0},
		{"long bursts", sender{rate: 0.001, burst: 100, spacing: 0.1}, 20_000, 0},
		{"an event every 5 ticks", sender{rate: 0.02}, 10_000, 10},
		{"an event a tick", sender{rate: 0.1}, 10_000, 10},
		{"5 events a tick", sender{rate: 0.5}, 3000, 10},
		{"polled events", sender{period: 10, jitter: 0.1, loss: 0.8}, 10_000, 0},
	} {
		wrong := 0
		for seed := range uint64(trials) {
			if _, ok := findRhythm(onClock(c.sender.times(rand.New(rand.NewPCG(seed, 2)), c.duration), c.tick), c.tick); ok {
				wrong++
			}
		}
		if wrong > trials*2/100 {
			t.Errorf("%s: periodic in %d of %d trials", c.name, wrong, trials)
		}
	}
}

func TestJitterAndLossAreMeasured(t *testing.T) {
	r, _ := findRhythm(sender{period: 50, jitter: 8, loss: 0.2}.times(rand.New(rand.NewPCG(1, 3)), 200_000), 0)
	if !near(r.jitter, 8, 0.05) || !near(r.lost, 0.2, 0.1) || !near(r.period, 50, 1e-4) {
		t.Errorf("got %+v, want period 50, jitter 8, lost 0.2", r)
	}
}
