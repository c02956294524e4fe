package proof_test

import (
	"encoding/csv"
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/proof"
	"github.com/ltune/ltune/sim/recording"
)

// bus has a server that finishes what it starts, on which a size is also a time in ms.
func bus(groups ...sim.Group) sim.Plant {
	p := sim.DefaultPlant()
	p.Service, p.ServiceRate, p.NoPreempt, p.Groups = sim.Fixed, 1, true, groups
	for i := range groups {
		groups[i].Name = string(rune('a'+i%26)) + strings.Repeat("x", i/26)
	}
	return p
}

func updates(sensors int, period, service, deadline float64) sim.Group {
	return sim.Group{Sensors: sensors, Period: period, PUSize: service, EDSize: 1, Deadline: deadline}
}

func events(service float64) sim.Group {
	return sim.Group{Sensors: 1, EDRate: 0.01, PUSize: 1, EDSize: service}
}

func foreign(place sim.Foreign, g sim.Group) sim.Group {
	g.Foreign = place
	return g
}

func changed(p sim.Plant, change func(*sim.Plant)) sim.Plant {
	p.Groups = slices.Clone(p.Groups)
	change(&p)
	return p
}

func mustProve(t testing.TB, p sim.Plant) (*proof.Test, float64) {
	t.Helper()
	test, err := proof.New(p)
	if err != nil {
		t.Fatal(err)
	}
	lt, err := test.Largest()
	if err != nil {
		t.Fatal(err)
	}
	return test, lt
}

// batch has four updates of 1 ms that are due after 20 ms, and events of 3 ms.
var batch = bus(updates(4, 50, 1, 20), events(3))

func TestLimitsWorkedByHand(t *testing.T) {
	with := func(g sim.Group) func(*sim.Plant) {
		return func(p *sim.Plant) {
			g.Name = "other"
			p.Groups = append(p.Groups, g)
		}
	}
	for name, c := range map[string]struct {
		change func(*sim.Plant)
		want   float64
	}{
		"one event and the batch":    {func(*sim.Plant) {}, 20 - 3 - 4},
		"events are interrupted":     {func(p *sim.Plant) { p.NoPreempt, p.ResumeCost = false, 5 }, 20 - 4},
		"events come in pieces":      {func(p *sim.Plant) { p.Fragment, p.ResumeCost = 0.5, 5 }, 20 - 0.5 - 4},
		"a cost and a margin":        {func(p *sim.Plant) { p.PacketCost, p.Margin = 1, 0.25 }, 20 - 5 - 10},
		"the longest samples":        {func(p *sim.Plant) { p.PUSamples, p.EDSamples = []float64{1, 2}, []float64{5, 1} }, 20 - 5 - 8},
		"staggered, 12.5 ms apart":   {func(p *sim.Plant) { p.Groups[0].Phase = sim.Staggered }, 20 - 3 - 1},
		"random phases can coincide": {func(p *sim.Plant) { p.Groups[0].Phase = sim.Random }, 20 - 3 - 4},
		"jitter brings a batch near": {func(p *sim.Plant) { p.Groups[0].Jitter = 49 }, 20 - 3 - 8 + 1},
		"three events are queued":    {func(p *sim.Plant) { p.TxQueue = 3 }, 20 - 9 - 4},
		"a scan idles before each":   {func(p *sim.Plant) { p.Scan = 0.5 }, 20 - 3.5 - 0.5 - 4*1.5},
		"a queue bridges the scan":   {func(p *sim.Plant) { p.Scan, p.TxQueue = 0.5, 2 }, 20 - 6 - 0.5 - 4},
		"a foreign packet has begun": {with(foreign(sim.ForeignLast, events(2))), 20 - 3 - 2 - 4},
		"foreign packets go first":   {with(foreign(sim.ForeignFirst, updates(2, 100, 1, 0))), 20 - 3 - 2 - 4},
		// It ends 15.9 ms after the batch arrives, which leaves the batch its 4 ms.
		"a slow update has just begun": {with(updates(1, 1000, 15.9, 1000)), 20 - 3 - 4},
	} {
		_, got := mustProve(t, changed(batch, c.change))
		if got >= c.want || got < c.want-0.02 {
			t.Errorf("%s: l_t %v, want just below %v", name, got, c.want)
		}
	}
}

func TestWhatCannotBeProvedSaysWhy(t *testing.T) {
	for want, c := range map[string]struct {
		plant   sim.Plant
		invalid bool
	}{
		"an update can take any time":                {sim.DefaultPlant(), true},
		"give ed_samples or a fragment":              {changed(batch, func(p *sim.Plant) { p.Service, p.PUSamples = sim.Lognormal, []float64{1} }), true},
		"events of group b are foreign and go first": {bus(updates(1, 50, 1, 20), foreign(sim.ForeignFirst, events(1))), true},
		"load the server to 1.2":                     {bus(updates(6, 50, 10, 100)), false},
		"a span of 20 ms may have to hold 20.1 ms of work (4 ms for group a, 16.1 ms of waiting":  {bus(updates(4, 50, 1, 20), updates(1, 1000, 16.1, 1000)), false},
		"a span of 5 ms may have to hold 5 ms":                                                    {bus(updates(50, 50, 0.1, 5)), false},
		"service times 10% shorter; shorter events or a smaller fragment; a tx_queue of 1; fewer": {changed(batch, func(p *sim.Plant) { p.TxQueue = 6 }), false},
	} {
		test, err := proof.New(c.plant)
		if err == nil {
			_, err = test.Largest()
		}
		if err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, param.ErrInvalid) != c.invalid {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestSettingsGroupsAndHeadroom(t *testing.T) {
	test, _ := mustProve(t, bus(updates(4, 50, 1, 20), updates(10, 200, 1, 200), events(3)))
	for setting, want := range map[sim.Setting][]bool{
		{Policy: sim.PUPriority, LT: 20}:  {true, true, true},
		{Policy: sim.Paced, LT: 12.9}:     {true, true, true},
		{Policy: sim.Threshold, LT: 13}:   {false, true, true},
		{Policy: sim.Threshold, LT: 18.2}: {false, true, true}, // 18 ms hold the event and all 14 updates
		{Policy: sim.Threshold, LT: 18.4}: {false, false, true},
		{Policy: sim.EDD}:                 {false, false, true},
	} {
		if got := test.Safe(setting); !slices.Equal(got, want) || test.Holds(setting) != want[0] {
			t.Errorf("%v: got %v, want %v", setting, got, want)
		}
	}
	// At l_t = 6, 14 ms are left for 7 ms of work.
	if got := test.Headroom(sim.Setting{Policy: sim.Threshold, LT: 6}); math.Abs(got-1) > 0.001 || test.Headroom(sim.Setting{Policy: sim.FCFS}) != 0 {
		t.Errorf("the headroom is %v, want 1", got)
	}
}

// The limits come from an independent implementation, for servers that cannot interrupt.
func TestNeverBelowTheReferenceLimits(t *testing.T) {
	file, err := os.Open("testdata/limits.csv")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil || len(rows) < 100 {
		t.Fatalf("%d rows, %v", len(rows), err)
	}
	worst := 0.0
	for _, row := range rows[1:] {
		var cells [7][]float64
		for i, cell := range row {
			for _, word := range strings.Fields(cell) {
				number, _ := strconv.ParseFloat(word, 64)
				cells[i] = append(cells[i], number)
			}
		}
		groups := []sim.Group{events(cells[1][0])}
		for g := range slices.Chunk(cells[0], 4) {
			groups = append(groups, updates(int(g[0]), g[1], g[2], g[3]))
		}
		if g := cells[4]; g != nil {
			groups = append(groups, foreign(sim.ForeignFirst, updates(int(g[0]), g[1], g[2], 0)))
		}
		if last := cells[5][0]; last > 0 {
			groups = append(groups, foreign(sim.ForeignLast, events(last)))
		}
		p := bus(groups...)
		p.TxQueue, p.Scan = int(cells[2][0]), cells[3][0]
		_, got := mustProve(t, p)
		short := (cells[6][0] - got) / p.ShortestDeadline()
		if worst = max(worst, short); short > 0.005 {
			t.Errorf("%v: l_t %v", row, got)
		}
	}
	t.Logf("at most %.2f%% of the deadline below the reference, at %d plants", 100*worst, len(rows)-1)
}

func TestATestAcrossABoxHoldsInsideIt(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	base := bus(updates(4, 20, 0.3, param.OwnPeriod), updates(6, 50, 0.5, 30), events(1), foreign(sim.ForeignLast, events(0.2)))
	base.Groups[1].Phase = sim.Staggered
	ranges := map[string][2]float64{
		"a.sensors": {0, 9}, "a.period": {10, 40}, "a.jitter": {0, 9}, "b.sensors": {1, 30}, "b.deadline": {8, 60}, "b.pu_size": {0.1, 1},
		"c.ed_size": {0.1, 2}, "c.ed_rate": {0, 1}, "sensor_scale": {0.5, 1.5}, "service_rate": {1, 3}, "margin": {0, 0.3},
		"tx_queue": {1, 4}, "scan": {0, 0.5}, "fragment": {0.1, 2},
	}
	names, proved := slices.Sorted(maps.Keys(ranges)), 0
	for range 300 {
		r.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
		at := func(share func(axis int) float64) sim.Plant {
			var values []param.Value
			for axis, name := range names[:3] {
				value := ranges[name][0] + share(axis)*(ranges[name][1]-ranges[name][0])
				if def, _ := param.Find(name); def.Integer() {
					value = math.Round(value)
				}
				values = append(values, param.Value{Name: name, Value: value})
			}
			p, err := base.With(values...)
			if err != nil {
				t.Fatal(err)
			}
			return p
		}
		var corners []sim.Plant
		for corner := range 8 {
			corners = append(corners, at(func(axis int) float64 { return float64(corner >> axis & 1) }))
		}
		box, err := proof.Across(corners)
		if err != nil {
			t.Fatal(err)
		}
		lt, err := box.Largest()
		for i := 0; i < 10 && err == nil; i++ {
			p := at(func(int) float64 { return r.Float64() })
			if _, own := mustProve(t, p); own < lt {
				t.Fatalf("the box of %v allows l_t %v, but %v only %v", names[:3], lt, p.Values(), own)
			}
			proved++
		}
	}
	if proved < 2000 {
		t.Errorf("only %d points lay in a box that could be proved", proved)
	}
}

// Two streams send 1 ms every 100 ms, and one of them once sends five packets within 2 ms. An event takes 3 ms.
func TestARecordingIsProvedFromItsDensestStretch(t *testing.T) {
	builder, _ := recording.NewBuilder([]recording.Stream{{Group: "a"}, {Group: "a"}, {Group: "b", Events: true}})
	add := func(ms float64, stream int, bits uint32) {
		if err := builder.Add(int64(ms*1e6), stream, bits); err != nil {
			t.Fatal(err)
		}
	}
	for start := 0.0; start < 10_000; start += 100 {
		add(start, 0, 1)
		for i := 1.0; i < 5 && start == 5000; i++ {
			add(start+i/2, 0, 1)
		}
		add(start+50, 1, 1)
		add(start+60, 2, 1+uint32(start)/4000)
	}
	p := bus(updates(2, 100, 1, 20), events(1))
	p.Recording, _ = recording.Decode(string(builder.File()))
	// The burst's last packet comes 2 ms after its first. At 1.5 the further stream could be the one that bursts.
	for scale, want := range map[float64]float64{1: 20 - 3 - 6 + 2, 1.5: 20 - 3 - 11 + 2, 2: 20 - 3 - 12 + 2} {
		p.SensorScale = scale
		if _, got := mustProve(t, p); got >= want || got < want-0.02 {
			t.Errorf("scale %v: l_t %v, want just below %v", scale, got, want)
		}
	}
}

// BenchmarkThirtyGroups reports the time of a proof as a share of that of one replication on the fastest engine.
func BenchmarkThirtyGroups(b *testing.B) {
	groups := []sim.Group{events(0.6)}
	for i := range 30 {
		groups = append(groups, updates(1+i%3, float64(10+10*i), 0.6, param.OwnPeriod))
	}
	p := bus(groups...)
	simulator, err := sim.New(p, sim.Options{Workers: 1})
	if err != nil {
		b.Fatal(err)
	}
	var proving, simulating time.Duration
	for b.Loop() {
		start := time.Now()
		_, lt := mustProve(b, p)
		proving += time.Since(start)
		start = time.Now()
		if _, err := simulator.Replicate(b.Context(), []sim.Setting{{Policy: sim.Threshold, LT: lt}}, 0, sim.Lanes); err != nil {
			b.Fatal(err)
		}
		simulating += time.Since(start) / sim.Lanes
	}
	b.ReportMetric(float64(proving)/float64(simulating), "proof/replication")
	b.ReportMetric(float64(proving.Microseconds())/float64(b.N), "µs/proof")
}
