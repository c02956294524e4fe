package sched_test

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim"
)

const frameBits = 128

// busTable is like a fitted one. Its spec starts with the given keys.
func busTable(keys string) *lut.Table {
	plant := sim.DefaultPlant()
	plant.ServiceRate, plant.NoPreempt, plant.Service = 250, true, sim.Fixed
	plant.Groups = []sim.Group{
		{Name: "others", Sensors: 9, Period: 10, Foreign: sim.ForeignFirst},
		{Name: "fast", Sensors: 1, Period: 20}, {Name: "pairs", Sensors: 3, Period: 50}, {Name: "late", Sensors: 1, Period: 50},
		{Name: "cycle", Sensors: 1, Period: 200}, {Name: "events", Sensors: 2, EDRate: 0.02},
	}
	for g := range plant.Groups {
		plant.Groups[g].PUSize, plant.Groups[g].EDSize = frameBits, frameBits
	}
	return withSpec(tableOf(lut.Threshold, plant, axis("sensor_scale", 0.5, 1.5), axis("ed_rate_scale", 0.25, 4)), `{`+keys+`"streams":{
		"100": {"key":256, "group":"fast"},
		"200": {"key":512, "group":"pairs", "sensor":1, "frames":2}, "200 later": {"key":512, "group":"late"},
		"201": {"key":513, "group":"pairs"},
		"310": {"key":784, "group":"cycle"}, "310 on change": {"key":784, "group":"events", "events":true},
		"500": {"key":1280, "group":"events", "events":true}}}`)
}

type canFrame struct {
	at  time.Duration
	key uint32
}

// busFrames returns busTable's traffic, with some keys sent another number of times. 0x777 is not the table's.
func busFrames(from, to time.Duration, copies map[uint32]int) (frames []canFrame) {
	for _, s := range []struct {
		key    uint32
		period time.Duration
		count  int
	}{{0x100, 20 * ms, 1}, {0x200, 50 * ms, 3}, {0x201, 50 * ms, 1}, {0x310, 200 * ms, 1}, {0x500, 25 * ms, 1}, {0x777, 10 * ms, 0}} {
		if times, changed := copies[s.key]; changed {
			s.count = max(s.count, 1) * times
		}
		for at := from; at < to; at += s.period {
			for i := range time.Duration(s.count) {
				frames = append(frames, canFrame{at + i*500*us, s.key})
			}
		}
	}
	slices.SortStableFunc(frames, func(a, b canFrame) int { return cmp.Compare(a.at, b.at) })
	return frames
}

func TestClassify(t *testing.T) {
	e := must(sched.NewEstimator(busTable(""), sched.Config{}))
	for i, c := range []struct {
		at     time.Duration
		key    uint32
		class  sched.Class
		group  string
		sensor uint32
	}{
		{0, 0x100, sched.PU, "fast", 0}, {0, 0x500, sched.ED, "events", 0}, {0, 0x777, sched.ED, "fast", 0},
		{0, 0x200, sched.PU, "pairs", 1}, {0, 0x200, sched.PU, "pairs", 2}, {0, 0x200, sched.PU, "late", 0}, {0, 0x200, sched.PU, "pairs", 1},
		// Updates are due at 210, 410 and, after the late one, 650.
		{10, 0x310, sched.PU, "cycle", 0}, {159, 0x310, sched.ED, "events", 0}, {160, 0x310, sched.PU, "cycle", 0},
		{359, 0x310, sched.ED, "events", 0}, {450, 0x310, sched.PU, "cycle", 0}, {599, 0x310, sched.ED, "events", 0},
	} {
		want := sched.Packet{Class: c.class, Group: must(e.Group(c.group)), Sensor: c.sensor, Bits: 64}
		if got, known := e.Classify(c.at*ms, c.key, 64); got != want || known != (c.key != 0x777) {
			t.Errorf("frame %d: got %+v, %v; want %+v", i, got, known, want)
		}
	}
}

func TestFittedTableMindsOnlyLoadThatItLacks(t *testing.T) {
	for name, c := range map[string]struct {
		copies  map[uint32]int
		point   []float64
		trouble string
	}{
		"as fitted":              {nil, []float64{1, 1}, ""},
		"a stream pauses":        {map[uint32]int{0x100: 0}, []float64{1, 1}, ""},
		"three times the events": {map[uint32]int{0x500: 3}, []float64{1, 3}, ""},
		"a fifth doubles":        {map[uint32]int{0x100: 2}, nil, "group fast sends more"},
		"a stranger":             {map[uint32]int{0x777: 2}, nil, "ed_rate_scale is"},
	} {
		e := must(sched.NewEstimator(busTable(""), sched.Config{}))
		for _, f := range append(busFrames(0, 20*sec, nil), busFrames(20*sec, 60*sec, c.copies)...) {
			packet, _ := e.Classify(f.at, f.key, frameBits)
			must(0, e.Observe(f.at, packet))
		}
		err := e.CheckRange()
		if (err == nil) != (c.trouble == "") || err != nil && !strings.Contains(err.Error(), c.trouble) ||
			c.point != nil && (math.Abs(e.Point()[0]-c.point[0]) > 0.01 || !near(e.Point(), c.point)) {
			t.Errorf("%s: at %v: %v", name, e.Point(), err)
		}
	}
}

func TestForeignGroupsAreNeitherQueuedNorMeasured(t *testing.T) {
	plant := mixedPlant()
	plant.NoPreempt, plant.Groups = true, append(plant.Groups, foreignGroups()...)
	plant.Groups[3].Deadline = 1
	table := tableOf(lut.Threshold, plant, axis("sensor_scale", 0.5, 2), axis("above.sensors", 1, 4))
	if _, err := sched.NewEstimator(table, sched.Config{}); err == nil || !strings.Contains(err.Error(), "above.sensors") {
		t.Errorf("no value for a foreign group's axis: %v", err)
	}
	a := must(sched.NewAdaptive[int](table, roomy, sched.Config{Given: given("above.sensors", 2)}))
	e := a.Estimator()
	feed(t, e, traffic(1, 0, 20*sec, plant.Groups))
	if !near(e.Point(), []float64{1, 2}) || e.CheckRange() != nil || e.Setting().Deadline != 10*ms || e.Report().Groups[3].Updates.Arrived != 0 {
		t.Errorf("at %v with %+v: %v", e.Point(), e.Setting(), e.CheckRange())
	}
	if err := a.Enqueue(20*sec, sched.Packet{Group: 3}, 0); err == nil || !strings.Contains(err.Error(), `"above" is foreign`) {
		t.Errorf("queuing a foreign packet: %v", err)
	}
}
