package traffic

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/proof"
	"github.com/ltune/ltune/sim/traffic/dbc"
)

const exampleDBC = "../../examples/capture/bus.dbc"

func candumpOf(packets []sent) string {
	var b strings.Builder
	for _, p := range packets {
		fmt.Fprintf(&b, "(%.6f) can0 %s#%s\n", 1.7e9+p.time/1000, p.id, strings.Repeat("5A", p.bytes))
	}
	return b.String()
}

// fitBus fits a log or a DBC file of a bus at 500 kbit/s.
func fitBus(t *testing.T, file string, o FitOptions) (*Fit, error) {
	t.Helper()
	source, err := Open(t.Context(), strings.NewReader(file), "bus", ReadOptions{Bitrate: 500})
	if err != nil {
		return nil, err
	}
	t.Cleanup(func() { _ = source.Close() })
	base, err := sim.DefaultPlant().With(OfBus(500)...)
	if err != nil {
		t.Fatal(err)
	}
	o.PeriodIsDeadline = true
	return source.FitWith(t.Context(), base, o)
}

func mustFitBus(t *testing.T, file string, o FitOptions) *Fit {
	t.Helper()
	fit, err := fitBus(t, file, o)
	if err != nil {
		t.Fatal(err)
	}
	return fit
}

func readExample(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile(exampleDBC)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func (f *Fit) groupNamed(name string) sim.Group {
	return f.Plant.Groups[slices.IndexFunc(f.Plant.Groups, func(g sim.Group) bool { return g.Name == name })]
}

func TestChangesAreEventsAndPairsAreOnePeriod(t *testing.T) {
	packets := generate(1, 20_000, 0, sender{id: "310", period: 200, phase: 1, jitter: 1}, sender{id: "2B0", period: 20, second: 6.5, jitter: 2, loss: 0.15})
	for _, cycle := range []float64{14, 36, 37, 39, 40, 56, 57} {
		packets = append(packets, sent{200*cycle + 117, "310", 8})
	}
	slices.SortStableFunc(packets, func(a, b sent) int { return int(1000 * (a.time - b.time)) })
	fit := mustFitBus(t, candumpOf(packets), FitOptions{})
	if s := fit.stream(t, "310"); !near(s.Period, 200, 0.001) || s.Lost != 0 || s.Events != 7 || fit.Events() != 7 || !near(fit.Plant.Rate(sim.ED), 7/20e3, 0.01) {
		t.Errorf("got %+v", s)
	}
	if s := fit.stream(t, "2B0"); !near(s.Period, 20, 0.001) || s.Burst != 2 || !near(s.Lost, 0.15, 0.15) || s.OnChange {
		t.Errorf("got %+v", s)
	}
	if !near(fit.Plant.Load(), fit.LogLoad(), 0.02) {
		t.Errorf("the model's load is %g, and the log's %g", fit.Plant.Load(), fit.LogLoad())
	}
	want := []Mapping{{"310", 0x310, "every_200ms", false, 0, 1}, {"310 on change", 0x310, "events", true, 0, 0}}
	if got := fit.Mappings(); len(got) != 4 || !slices.Equal(got[2:], want) || got[0].Key != 0x2B0 || got[1].Key != 0x2B0 || got[0].Group == got[1].Group {
		t.Errorf("got %+v, want two of 2B0 and %+v", got, want)
	}
}

func TestForeignStreamsGoFirstIfTheyCanWinArbitration(t *testing.T) {
	// 08000000 has the 11 bits of 200, which beats it only because that is a standard frame.
	want := map[string]Foreign{"100": Ours, "200": Ours, "0FF": ForeignFirst, "1FF": ForeignFirst, "07FFFFFF": ForeignFirst, "08000000": ForeignLast, "201": ForeignLast}
	var all []sender
	for id := range want {
		all = append(all, sender{id: id, period: 20})
	}
	file := candumpOf(generate(1, 1000, 0, all...))
	fit := mustFitBus(t, file, FitOptions{Ours: []string{"10*", "0x200"}})
	for id, foreign := range want {
		if s := fit.stream(t, id); s.Foreign != foreign || fit.groupNamed(s.Group).Foreign != foreign.ofGroup() {
			t.Errorf("%s is %s in group %+v, want %s", id, s.Foreign, fit.groupNamed(s.Group), foreign)
		}
	}
	if alone := mustFitBus(t, file, FitOptions{}); len(fit.Mappings()) != 2 || fit.Notes() != nil || !warns(alone.Notes(), "one sender") || !near(fit.Plant.Load(), alone.Plant.Load(), 0.01) {
		t.Errorf("got %+v, notes %q and %q", fit.Mappings(), fit.Notes(), alone.Notes())
	}
	// The fitted plant and its streams give a later fit the same senders.
	again, err := fit.Log.FitWith(t.Context(), fit.Plant, FitOptions{Known: fit.Mappings()})
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(again.Plant.Groups, fit.Plant.Groups) {
		t.Errorf("got %+v, want %+v", again.Plant.Groups, fit.Plant.Groups)
	}
}

func TestReplayWaitsForForeignFrames(t *testing.T) {
	// In each cycle five frames of 0.22 ms come just before ours, which is due in 0.7 ms.
	all := append(several(5, sender{id: "20", period: 10}, nil), sender{id: "300", period: 10, phase: 0.01}, sender{id: "100", period: 10, phase: 0.01})
	file := candumpOf(generate(1, 1000, 0, all...))
	for ours, want := range map[string]float64{"300": 1, "100": 0} {
		fit := mustFitBus(t, file, FitOptions{Ours: []string{ours}, Dues: []Due{{ours, 0.7}}})
		steered := 0
		steer := Steering(func(Arrival) (sim.Setting, error) { steered++; return sim.Setting{Policy: sim.PUPriority}, nil })
		got, err := fit.Replay(t.Context(), sim.Setting{Policy: sim.PUPriority}, ReplayOptions{Steer: func() (Steering, error) { return steer, nil }})
		if err != nil || got.Miss.Value != want || steered != 100 {
			t.Errorf("%s: %g missed and %d steered (%v), want %g and 100", ours, got.Miss.Value, steered, err, want)
		}
	}
}

func TestAPlantFromADatabase(t *testing.T) {
	// A frame takes at most 55 + 10 bits a byte, or 80 + 10 with an extended id.
	fit := mustFitBus(t, readExample(t), FitOptions{Nodes: []string{"gateway"}, Dues: []Due{{"Stop", 5}}, EventRate: 0.002})
	type summary struct {
		foreign            Foreign
		period, size, rate float64
	}
	for id, want := range map[string]summary{
		"080": {ForeignFirst, 0, 75, 0.002}, "0A0": {ForeignFirst, 10, 135, 0}, "100": {Ours, 10, 135, 0}, "120": {Ours, 100, 75, 0.002},
		"130": {Ours, 0, 65, 0.002}, "400": {ForeignLast, 0, 95, 0.002}, "18FEF100": {ForeignLast, 1000, 160, 0},
	} {
		if s := fit.stream(t, id); (summary{s.Foreign, s.Period, s.Size, s.EventRate}) != want {
			t.Errorf("got %+v, want %+v", s, want)
		}
	}
	bits := 135*(0.1+0.05+0.1+0.01) + 75*0.01 + 160*0.001 + 0.002*(75+95+75+65+95)
	if stop := fit.groupNamed(fit.stream(t, "130").Group); !near(fit.Plant.Load(), bits/500, 1e-9) || stop.EDInflection != 5 || stop.Sensors != 1 {
		t.Errorf("the load is %g, want %g; Stop is in %+v", fit.Plant.Load(), bits/500, stop)
	}
}

func TestAProofBoundsSporadicFramesThatGoFirst(t *testing.T) {
	o := FitOptions{Nodes: []string{"Gateway"}, Proved: true}
	if _, err := fitBus(t, readExample(t), o); !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), "(0C0 PackAlarm)") {
		t.Errorf("got %v", err)
	}
	o.MinGap = 50
	fit := mustFitBus(t, readExample(t), o)
	if declared, given, last := fit.stream(t, "080"), fit.stream(t, "0C0"), fit.stream(t, "400"); declared.Period != 20 || given.Period != 50 || last.Class != Sporadic {
		t.Errorf("got %+v, %+v and %+v", declared, given, last)
	}
	if onChange := fit.groupNamed(fit.stream(t, "120").Group); onChange.Jitter != 25 {
		t.Errorf("a device may take a change for an update 25 ms early, but the group is %+v", onChange)
	}
	o.MinGap = 0.1
	if _, err := fitBus(t, readExample(t), o); !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), "not even l_t = 0") {
		t.Errorf("got %v", err)
	}
}

// A model of means would promise more than the log keeps: its frames are lost, differ in size, and are late by more than their variance shows.
func TestAProvedFitHoldsForItsLog(t *testing.T) {
	for seed := range uint64(4) {
		packets := generate(seed, 4000, 0, slices.Concat(
			several(8, sender{id: "20", period: 10, jitter: 0.1, loss: 0.3}, func(i int, s *sender) { s.bytes = 5 + i%4 }),
			several(3, sender{id: "10", period: 20, jitter: 2}, nil), []sender{{id: "210", rate: 4}})...)
		fit := mustFitBus(t, candumpOf(packets), FitOptions{Ours: []string{"2*"}, Proved: true})
		test, err := proof.New(fit.Plant)
		if err != nil {
			t.Fatal(err)
		}
		lt, _ := test.Largest()
		at := func(lt float64) float64 {
			got, err := fit.Replay(t.Context(), sim.Setting{Policy: sim.Threshold, LT: lt}, ReplayOptions{})
			if err != nil {
				t.Fatal(err)
			}
			return got.Miss.Value
		}
		if at(lt) > 0 || at(lt+2) == 0 {
			t.Errorf("seed %d: at the proved l_t of %g, %g missed, and %g at 2 ms more", seed, lt, at(lt), at(lt+2))
		}
	}
	early := candumpOf(generate(1, 2000, 0, sender{id: "200", period: 10}, sender{id: "100", rate: 0.05}))
	if _, err := fitBus(t, early, FitOptions{Ours: []string{"200"}, Proved: true, MinGap: 10}); err == nil || !strings.Contains(err.Error(), "would not hold for bus itself") {
		t.Errorf("a gap that the log contradicts gave %v", err)
	}
}

func TestALogTakesItsDatabase(t *testing.T) {
	database, err := dbc.Read(strings.NewReader(readExample(t)+`BA_ "ProtocolType" "J1939";`), "bus.dbc")
	if err != nil {
		t.Fatal(err)
	}
	file := candumpOf(generate(1, 3000, 0, sender{id: "100", period: 10.03, jitter: 1}, sender{id: "110", period: 50}, sender{id: "0A0", period: 20},
		sender{id: "1CFEF121", period: 1000, phase: 500}, sender{id: "555", period: 40}))
	fit := mustFitBus(t, file, FitOptions{Database: database, Nodes: []string{"Gateway"}, Overrides: []Override{{Pattern: "setpoint", Class: Periodic, Period: 10}}})
	for id, want := range map[string]Stream{
		"100": {Name: "Setpoint", Period: 10, Foreign: Ours}, "110": {Name: "Limits", Period: 100, Foreign: Ours, Strays: true, Events: 30},
		"0A0": {Name: "Torque", Period: 10, Foreign: ForeignFirst, Strays: true}, "1CFEF121": {Name: "Temperatures", Period: 1000, Foreign: ForeignLast},
	} {
		if s := fit.stream(t, id); (Stream{Name: s.Name, Period: s.Period, Foreign: s.Foreign, Strays: s.Strays, Events: s.Events}) != want {
			t.Errorf("got %+v, want %+v", s, want)
		}
	}
	for _, want := range []string{"110 Limits (50ms, not 100ms), 0A0 Torque (20ms, not 10ms)", "does not declare 1 id of the log: 555", "lacks 2 cyclic messages"} {
		if !warns(fit.Warnings, want) {
			t.Errorf("no warning %q among %q", want, fit.Warnings)
		}
	}
}

func TestAReplayOfYearsIsRefused(t *testing.T) {
	fit := mustFit(t, "time_s,source,size\n0,a,8\n1,a,8\n200000000,a,8\n")
	if _, err := fit.Replay(t.Context(), sim.Setting{Policy: sim.FCFS}, ReplayOptions{}); !errors.Is(err, param.ErrInvalid) ||
		!strings.Contains(err.Error(), "log lasts 2315 days, more than the limit of 1446 days for a replay; keep a part of it, as with to 34704h") {
		t.Errorf("got %v", err)
	}
}
