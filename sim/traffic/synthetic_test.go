package traffic

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/sim"
)

// sender describes a synthetic stream, in ms. Without a period it is Poisson.
type sender struct {
	id                   string
	bytes                int
	period, phase        float64
	jitter, drift        float64 // widths of a uniform delay, and of a uniform error in each gap
	rate                 float64
	burst                int
	spacing              float64 // within a burst
	loss                 float64
	start, pause, resume float64
	twice                float64 // share of packets that are logged twice
	task                 float64 // cycle of the task that sends, to which each time is rounded
	second               float64 // time to a second packet in each cycle, with a delay and a loss of its own
	changes              float64 // rate of extra packets
	repeats              int     // of each of those, spacing apart
	restarts             bool    // each begins a new cycle
}

type sent struct {
	time  float64
	id    string
	bytes int
}

func (s sender) times(rng *rand.Rand, duration float64) []float64 {
	var times []float64
	switch {
	case s.restarts:
		for t := s.phase; t < duration; t += min(s.period, rng.ExpFloat64()/s.changes) {
			times = append(times, t+s.jitter*rng.Float64())
		}
	case s.changes > 0:
		times = sender{rate: s.changes, burst: s.repeats, spacing: s.spacing}.cycle(rng, duration)
		fallthrough
	default:
		times = append(times, s.cycle(rng, duration)...)
	}
	if s.phase += s.second; s.second > 0 {
		times = append(times, s.cycle(rng, duration)...)
	}
	slices.Sort(times)
	return onClock(times, s.task)
}

func (s sender) cycle(rng *rand.Rand, duration float64) []float64 {
	var times []float64
	for t := s.start + s.phase; ; t += s.period + s.drift*(rng.Float64()-0.5) {
		if s.period == 0 {
			t += rng.ExpFloat64() / s.rate
		}
		if t >= duration {
			return times
		}
		late := s.jitter * rng.Float64()
		if rng.Float64() < s.loss || t > s.pause && t < s.resume {
			continue
		}
		if s.twice > 0 && rng.Float64() < s.twice {
			times = append(times, t+late)
		}
		for i := range max(s.burst, 1) {
			times = append(times, t+late+float64(i)*s.spacing)
		}
	}
}

func onClock(times []float64, tick float64) []float64 {
	for i, t := range times {
		if tick > 0 {
			times[i] = math.Floor(t/tick) * tick
		}
	}
	return times
}

func generate(seed uint64, duration, tick float64, senders ...sender) []sent {
	rng := rand.New(rand.NewPCG(seed, 0))
	var packets []sent
	for _, s := range senders {
		for _, t := range onClock(s.times(rng, duration), tick) {
			packets = append(packets, sent{t, s.id, cmp.Or(s.bytes, 8)})
		}
	}
	slices.SortStableFunc(packets, func(a, b sent) int { return cmp.Compare(a.time, b.time) })
	return packets
}

// several returns n senders like s, each changed by vary.
func several(n int, s sender, vary func(i int, s *sender)) []sender {
	senders := make([]sender, n)
	for i := range senders {
		senders[i] = s
		senders[i].id = fmt.Sprint(s.id, i)
		if vary != nil {
			vary(i, &senders[i])
		}
	}
	return senders
}

func asCSV(packets []sent) string {
	var b strings.Builder
	b.WriteString("time_ms,source,size\n")
	for _, p := range packets {
		fmt.Fprintf(&b, "%.3f,%s,%d\n", p.time, p.id, p.bytes)
	}
	return b.String()
}

func mustRead(t testing.TB, r io.Reader, opts ReadOptions) *Log {
	t.Helper()
	log, err := Read(t.Context(), r, "log", opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := log.Close(); err != nil {
			t.Error(err)
		}
	})
	return log
}

func mustFit(t testing.TB, file string, overrides ...Override) *Fit {
	t.Helper()
	return mustFitPlant(t, file, sim.DefaultPlant(), overrides...)
}

func mustFitPlant(t testing.TB, file string, base sim.Plant, overrides ...Override) *Fit {
	t.Helper()
	fit, err := mustRead(t, strings.NewReader(file), ReadOptions{}).Fit(t.Context(), base, overrides)
	if err != nil {
		t.Fatal(err)
	}
	return fit
}

func (f *Fit) stream(t testing.TB, id string) Stream {
	t.Helper()
	i := slices.IndexFunc(f.Streams, func(s Stream) bool { return s.ID == id })
	if i < 0 {
		t.Fatalf("no stream %q", id)
	}
	return f.Streams[i]
}

func warns(warnings []string, text string) bool {
	return strings.Contains(strings.Join(warnings, "\n"), text)
}

func near(got, want, share float64) bool { return math.Abs(got-want) <= share*math.Abs(want) }
