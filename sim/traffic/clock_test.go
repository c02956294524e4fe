package traffic

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/traffic/reader"
)

var twoSenders = []sender{{id: "123", period: 10, jitter: 0.2}, {id: "456", period: 100, phase: 3, jitter: 0.2}}

func checkTwoSenders(t *testing.T, name string, fit *Fit) {
	t.Helper()
	if len(fit.Streams) != 2 || !near(fit.Streams[0].Period, 10, 0.001) || !near(fit.Streams[1].Period, 100, 0.001) || fit.Streams[0].Burst != 1 {
		t.Errorf("%s: got %+v and %q", name, fit.Streams, fit.Warnings)
	}
}

func TestDeltasAreToldFromDisorder(t *testing.T) {
	packets := generate(1, 3000, 0, twoSenders...)
	var dump, table strings.Builder
	table.WriteString("time_ms,source,size\n")
	for i, p := range packets {
		delta := p.time - packets[max(i-1, 0)].time
		fmt.Fprintf(&dump, " (%010.6f)  can0  %s   [0]\n", delta/1000, p.id)
		fmt.Fprintf(&table, "%.3f,%s,8\n", delta, p.id)
	}
	first := packets[0].time
	for i := range packets {
		packets[i].time -= first
	}
	newestFirst := slices.Clone(packets)
	slices.Reverse(newestFirst)
	bySource := slices.SortedStableFunc(slices.Values(packets), func(a, b sent) int { return cmp.Compare(a.id, b.id) })
	for name, file := range map[string]string{"candump -td": dump.String(), "a table of deltas": table.String(), "newest first": asCSV(newestFirst), "by source": asCSV(bySource)} {
		fit := mustFit(t, file)
		if checkTwoSenders(t, name, fit); !near(fit.Log.Duration, 2990, 0.001) || warns(fit.Warnings, "clock jumps") {
			t.Errorf("%s: %g ms, %q", name, fit.Log.Duration, fit.Warnings)
		}
	}
}

// cutAsWarned fits the part of a log that its warning advises.
func cutAsWarned(t *testing.T, file, warning string) *Fit {
	t.Helper()
	warnings := mustFit(t, file).Warnings
	i := slices.IndexFunc(warnings, func(w string) bool { return strings.Contains(w, warning) })
	if i < 0 {
		t.Fatalf("no warning %q among %q", warning, warnings)
	}
	var opts ReadOptions
	_, advice, _ := strings.Cut(warnings[i], " with ")
	for _, option := range regexp.MustCompile(`(from|to) ([\d.]+s)`).FindAllStringSubmatch(advice, -1) {
		*map[string]*float64{"from": &opts.From, "to": &opts.To}[option[1]], _ = reader.From.Parse(option[2])
	}
	fit, err := mustRead(t, strings.NewReader(file), opts).Fit(t.Context(), sim.DefaultPlant(), nil)
	if err != nil || warns(fit.Warnings, warning) {
		t.Fatalf("after %q: %v, %q", warnings[i], err, fit.Warnings)
	}
	return fit
}

func TestAClockThatJumpsIsCutOff(t *testing.T) {
	const week, decades = 7 * 864e5, 50 * 365 * 864e5
	for _, c := range []struct {
		warning        string
		from, to, step float64 // the packets in [from, to) are moved by step
		left           float64
	}{
		{"nothing arrives", 1004, 1e9, week, 9000},
		{"nothing arrives", 8004, 1e9, week, 8000},
		{"jumps back by 3600s", 1004, 1e9, -3600e3, 9000},
		{"jumps back", 7004, 1e9, -7000, 7000},
		{"jumps forward", 1004, 1e9, decades, 9000},
		{"(2 jumps in all)", 1004, 2004, -week, 8000},
	} {
		packets := generate(1, 10_000, 0, twoSenders...)
		for i, p := range packets {
			if p.time >= c.from && p.time < c.to {
				packets[i].time += c.step
			}
		}
		checkTwoSenders(t, c.warning+", uncut", mustFit(t, asCSV(packets)))
		fit := cutAsWarned(t, asCSV(packets), c.warning)
		if checkTwoSenders(t, c.warning, fit); !near(fit.Log.Duration, c.left, 0.003) {
			t.Errorf("%s: %g ms are left, want %g", c.warning, fit.Log.Duration, c.left)
		}
	}
}

func TestAStartUpIsCutOff(t *testing.T) {
	late := slices.Clone(twoSenders)
	late[0].start = 12_000
	for name, senders := range map[string][]sender{"busy": append(slices.Clone(twoSenders), sender{id: "boot", rate: 2, pause: 1000, resume: 1e9}), "quiet": late} {
		checkTwoSenders(t, name, cutAsWarned(t, asCSV(generate(1, 20_000, 0, senders...)), "start-up"))
	}
	for seed := range uint64(20) {
		if fit := mustFit(t, asCSV(generate(seed, 20_000, 0, twoSenders[1], sender{id: "e", rate: 0.002, burst: 10, spacing: 1}))); warns(fit.Warnings, "start-up") {
			t.Errorf("steady bursts gave %q", fit.Warnings)
		}
	}
}

func TestAPeriodIsNoTick(t *testing.T) {
	for _, s := range []sender{{period: 1000.0 / 4800, jitter: 0.003}, {period: 10, jitter: 0.1}, {period: 10}, {period: 20, jitter: 0.1, loss: 0.4}} {
		s.id = "a"
		if fit := mustFit(t, asCSV(generate(1, 1000*s.period, 0, s))); fit.Log.Tick != 0 || !near(fit.Streams[0].Period, s.period, 1e-4) {
			t.Errorf("%+v: tick %g, period %g", s, fit.Log.Tick, fit.Streams[0].Period)
		}
	}
}
