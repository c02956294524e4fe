package sched_test

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

const (
	ms = time.Millisecond
	us = time.Microsecond
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func axis(name string, values ...float64) lut.Axis { return lut.Axis{Name: name, Values: values} }

// tableOf makes a table whose l_t falls from 8 ms to 2 ms along the mean of its axes,
// so that every estimate shows in the setting. Under defer, l_e is 10 ms more.
func tableOf(policy string, plant sim.Plant, axes ...lut.Axis) *lut.Table {
	nodes := make([]lut.Node, must(lut.CountNodes(axes)))
	for i := range nodes {
		nodes[i] = lut.Node{LT: 8, V: 0.9}
		for a, x := range lut.Coordinates(axes, i) {
			values := axes[a].Values
			nodes[i].LT -= 6 * (x - values[0]) / (values[len(values)-1] - values[0]) / float64(len(axes))
		}
		if policy == lut.Defer {
			nodes[i].LE = nodes[i].LT + 10
		}
	}
	return must(lut.New(lut.Meta{Name: "test", Policy: policy, Axes: axes, Fixed: fixedOf(plant, axes...)}, nodes))
}

func fixedOf(plant sim.Plant, axes ...lut.Axis) []param.Value {
	return slices.DeleteFunc(plant.Values(), func(v param.Value) bool {
		return v.Implied() || slices.ContainsFunc(axes, func(a lut.Axis) bool { return a.Name == v.Name })
	})
}

func flatTable(policy string) *lut.Table {
	return tableOf(policy, sim.DefaultPlant(), axis("sensors", 10, 80), axis("ed_rate", 0.002, 0.008), axis("pu_size", 5, 15))
}

func mixedPlant() sim.Plant {
	p := sim.DefaultPlant()
	p.Groups = []sim.Group{
		{Name: "fast", Sensors: 12, Period: 10, EDRate: 0.004, PUSize: 64, EDSize: 100},
		{Name: "slow", Sensors: 20, Period: 250, EDRate: 0.002, PUSize: 128, EDSize: 100},
		{Name: "alarms", Sensors: 4, EDRate: 0.02, PUSize: 10, EDSize: 200},
	}
	return p
}

// flat is the default plant's only group, with three parameters changed.
func flat(sensors int, rate, puSize float64) []sim.Group {
	return []sim.Group{{Sensors: sensors, Period: 50, EDRate: rate, PUSize: puSize, EDSize: 200}}
}

type arrival struct {
	at time.Duration
	sched.Packet
}

func byTime(a, b arrival) int { return cmp.Compare(a.at, b.at) }

const idStep = 0x09f112cc

// traffic draws the groups' packets in [from, to), at whole microseconds. Sensors
// have scattered ids, which repeat from group to group.
func traffic(seed uint64, from, to time.Duration, groups []sim.Group) []arrival {
	random := rand.New(rand.NewPCG(seed, uint64(from)))
	var packets []arrival
	for g, group := range groups {
		add := func(at time.Duration, class sched.Class, sensor int, bits float64) {
			packet := sched.Packet{Class: class, Group: g, Sensor: uint32(sensor) * idStep, Bits: int(bits)}
			packets = append(packets, arrival{at.Truncate(us), packet})
		}
		period := time.Duration(group.Period * 1e6)
		for sensor := range group.Sensors {
			offset := period * time.Duration(sensor%7) / 7
			for at := from + offset; period > 0 && at < to; at += period {
				add(at+time.Duration(random.Float64()*group.Jitter*1e6), sched.PU, sensor, group.PUSize)
			}
			for at := from; group.EDRate > 0; {
				if at += time.Duration(random.ExpFloat64() / group.EDRate * 1e6); at >= to {
					break
				}
				add(at, sched.ED, sensor, group.EDSize)
			}
		}
	}
	slices.SortStableFunc(packets, byTime)
	return packets
}

// inBursts repeats each event, so that they come so many at a time.
func inBursts(packets []arrival, size int) []arrival {
	var out []arrival
	for _, p := range packets {
		out = append(out, p)
		for i := 1; i < size && p.Class == sched.ED; i++ {
			out = append(out, p)
		}
	}
	return out
}

func feed(t *testing.T, e *sched.Estimator, packets []arrival) {
	t.Helper()
	for _, p := range packets {
		if err := e.Observe(p.at, p.Packet); err != nil {
			t.Fatal(err)
		}
	}
}
