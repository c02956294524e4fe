package sim

import (
	"math"
	"slices"
	"testing"

	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/recording"
)

// lockedPlant has recorded, for 10 s, four streams that send together every 10 ms, two
// that send 4 and 7 ms after them, and every 170 ms a burst of three events 2 ms after them.
func lockedPlant(t *testing.T) (Plant, []Packet) {
	p := DefaultPlant()
	p.Service, p.Deadline, p.EDInflection = Fixed, 5, 4
	p.Groups = []Group{
		{Name: "together", Sensors: 4, Period: 10, PUSize: 100, EDSize: 1},
		{Name: "apart", Sensors: 2, Period: 10, Phase: Random, PUSize: 50, EDSize: 1},
		{Name: "alarms", Sensors: 1, EDRate: 0.018, PUSize: 1, EDSize: 80},
	}
	streams := slices.Concat(slices.Repeat([]recording.Stream{{Group: "together"}}, 4), []recording.Stream{{Group: "apart"}, {Group: "apart"}, {Group: "alarms", Events: true}})
	builder, _ := recording.NewBuilder(streams)
	var packets []Packet
	add := func(ms float64, stream, group int, class Class, bits uint32) {
		packets = append(packets, Packet{class, ms, float64(bits) / p.ServiceRate, group})
		if err := builder.Add(int64(ms*1e6), stream, bits); err != nil {
			t.Fatal(err)
		}
	}
	for start := 0.0; start < 10_000; start += 10 {
		for stream := range 4 {
			add(start, stream, 0, PU, 100)
		}
		for i := 0; i < 3 && int(start)%170 == 0; i++ {
			add(start+2+float64(i)/4, 6, 0, ED, 80)
		}
		add(start+4, 4, 1, PU, 50)
		add(start+7, 5, 1, PU, 50)
	}
	var err error
	if p.Recording, err = recording.Decode(string(builder.File())); err != nil {
		t.Fatal(err)
	}
	return p, packets
}

func TestAtScale1TheTrafficIsTheRecording(t *testing.T) {
	p, packets := lockedPlant(t)
	for _, setting := range []Setting{{Policy: FCFS}, {Policy: Threshold, LT: 3.5}, {Policy: Defer, LT: 1, LE: 3}} {
		replay, _ := NewReplay(p, setting)
		for _, packet := range packets {
			if err := replay.Add(packet); err != nil {
				t.Fatal(err)
			}
		}
		want := replay.Finish()
		got, err := Simulate(t.Context(), p, setting, Options{})
		if err != nil || got.Packets != int64(len(packets)) || math.Abs(got.V-want.V) > 1e-4 || got.Miss.Value != want.Miss.Value || math.Abs(got.Load-want.Load) > 1e-9 || got.Reps != mostStretches {
			t.Errorf("%v: got %+v, %v; want %+v", setting, got, err, want)
		}
	}
}

func TestScalesKeepWholeStreamsWholeBurstsAndPhases(t *testing.T) {
	p, _ := lockedPlant(t)
	for _, scales := range [][2]float64{{0.5, 0.5}, {1.5, 1}, {1, 2.5}} {
		p.SensorScale, p.EDRateScale = scales[0], scales[1]
		s, err := New(p, Options{Seed: 1})
		if err != nil {
			t.Fatal(err)
		}
		m, events := s.model, 0.0
		const reps = 20
		for rep := range int64(reps) {
			sent, phases := m.Arrivals.Traffic(rep, s.path), map[[2]float64]int{}
			for q := &sent[0]; q.Head().Arrival < arrivals.Never; q.Pop() {
				phases[[2]float64{float64(q.HeadGroup()), m.Milliseconds(q.Head().Arrival % m.Ticks(10))}]++
			}
			if together := phases[[2]float64{}]; together != int(4000*p.SensorScale) || len(phases) > 2+int(2*p.SensorScale) {
				t.Fatalf("%v: the updates of each group and phase are %v", scales, phases)
			}
			inBurst := map[float64]int{}
			for q := &sent[1]; q.Head().Arrival < arrivals.Never; q.Pop() {
				inBurst[m.Milliseconds(q.Head().Arrival%m.Ticks(10))]++
				events++
			}
			if len(inBurst) != 3 || inBurst[2] != inBurst[2.25] || inBurst[2] != inBurst[2.5] {
				t.Fatalf("%v: the events at each phase are %v", scales, inBurst)
			}
		}
		if want := s.window.Events; math.Abs(events/reps/want-1) > 0.1 {
			t.Errorf("%v: %v events, want %v", scales, events/reps, want)
		}
	}
}
