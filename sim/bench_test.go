package sim_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// perPacket reports the time for each packet, those of the warm-up included, on one core.
func perPacket(b *testing.B, p sim.Plant, s sim.Setting, o sim.Options) (ns float64) {
	o.Workers = 1
	packets := 0.0
	for b.Loop() {
		o.Seed++
		result := simulate(b, p, s, o)
		packets += float64(result.Packets) * (1 + result.Window.Warmup/result.Window.Horizon)
	}
	ns = float64(b.Elapsed().Nanoseconds()) / packets
	b.ReportMetric(ns, "ns/packet")
	return ns
}

func BenchmarkPacket(b *testing.B) {
	threshold := sim.Setting{Policy: sim.Threshold, LT: 6}
	b.Run("plain", func(b *testing.B) { perPacket(b, sim.DefaultPlant(), threshold, sim.Options{Latency: true}) })
	for _, path := range kernel.Offered() {
		for _, c := range []struct {
			name    string
			plant   sim.Plant
			setting sim.Setting
		}{
			{"defaults", sim.DefaultPlant(), threshold},
			{"random", plant(b, "phase=random"), threshold},
			{"overload", plant(b, "sensors=80"), threshold},
			{"whole", plant(b, "preempt=false"), threshold},
			{"fragment", plant(b, "fragment=64"), threshold},
			{"bursts", plant(b, "ed_burst=5", "ed_burst_gap=0.2"), threshold},
			{"fragment-bursts", plant(b, "fragment=64", "ed_burst=5", "ed_burst_gap=0.2"), threshold},
			{"defer", sim.DefaultPlant(), sim.Setting{Policy: sim.Defer, LT: 3, LE: 19}},
			{"defer-overload", plant(b, "sensors=80"), sim.Setting{Policy: sim.Defer, LT: 1, LE: 17}},
		} {
			b.Run(string(path)+"/"+c.name, func(b *testing.B) {
				b.Setenv(kernel.PathVariable, string(path))
				perPacket(b, c.plant, c.setting, sim.Options{})
			})
		}
	}
}

// mixedPlant has five groups with their own periods, phases, jitter and sizes, and a load of about 0.75.
func mixedPlant(sensors int) sim.Plant {
	p := sim.DefaultPlant()
	for i, period := range []float64{20, 32, 50, 100, 250} {
		p.Groups = append(p.Groups, sim.Group{
			Name: fmt.Sprint("g", i), Sensors: sensors / 5, Period: period, Offset: float64(i), Jitter: float64(i % 3),
			Phase: sim.Phase(i % 3), EDRate: 0.0068, PUSize: float64(8 + i), EDSize: float64(140 + 20*i),
		})
	}
	p.ServiceRate = 2 * float64(sensors)
	return p
}

func BenchmarkMixedPlant(b *testing.B) {
	var candidates []sim.Setting
	for lt := range 8 {
		candidates = append(candidates, sim.Setting{Policy: sim.Threshold, LT: float64(lt)})
	}
	for _, sensors := range []int{50, 1000} {
		// As in a search's first round, where the candidates share each replication's traffic.
		b.Run(fmt.Sprint(sensors, "-sensors/8-settings"), func(b *testing.B) {
			packets := 0.0
			for seed := uint64(0); b.Loop(); seed++ {
				estimates, err := sim.Sweep(b.Context(), mixedPlant(sensors), candidates, sim.Options{Seed: seed, Reps: 4, Workers: 1})
				if err != nil {
					b.Fatal(err)
				}
				packets += float64(estimates[0].Packets) * 1.05 * float64(len(candidates)) // with the warm-up's
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/packets, "ns/packet")
		})
		for _, service := range []string{"exponential", "lognormal"} {
			b.Run(fmt.Sprint(sensors, "-sensors/", service), func(b *testing.B) {
				perPacket(b, with(b, mixedPlant(sensors), "service="+service), sim.Setting{Policy: sim.Threshold, LT: 3}, sim.Options{})
			})
		}
	}
}

// busPlant is a J1939 gateway: five deadlines, bursts of diagnostics, and a load of about 0.8 with the other senders.
func busPlant(b *testing.B, foreign ...string) sim.Plant {
	const frames = "deadline=period phase=random "
	groups := []string{
		frames + "sensors=2 period=10", frames + "sensors=6 period=20", frames + "sensors=10 period=50",
		frames + "sensors=20 period=100", frames + "sensors=40 period=1s",
		"sensors=4 period=none ed_rate=30/s ed_burst=32 ed_burst_gap=0.6",
	}
	p := plant(b, "service_rate=250", "service=fixed", "preempt=false", "pu_size=150", "ed_size=150", "ed_inflection=50", "ed_rolloff=0.2")
	return withGroups(b, p, append(groups, foreign...)...)
}

// BenchmarkDevice reports each case's time for a packet as a multiple of the first case's on the same plant.
func BenchmarkDevice(b *testing.B) {
	whole := plant(b, "preempt=false")
	cell := plant(b, "preempt=false", "service=fixed", "service_rate=250", "sensors=60", "deadline=40", "pu_size=130", "ed_size=130",
		"ed_rate=3/s", "ed_inflection=3", "ed_rolloff=2")
	shared := busPlant(b, "sensors=2 period=10 phase=random foreign=first", "sensors=4 period=50 phase=random foreign=last")
	uplink := withGroups(b, plant(b, "service_rate=115200baud", "service=fixed", "preempt=false", "packet_cost=1"),
		"sensors=20 period=500 deadline=250 pu_size=40B phase=staggered", "sensors=4 period=100 deadline=100 pu_size=24B",
		"sensors=8 period=none ed_rate=6/min ed_size=16B ed_burst=4 deadline=50", "sensors=2 period=none ed_rate=2/s ed_size=256B ed_burst=32 deadline=5s")
	policies, devices := []string{"threshold", "paced", "fcfs", "edd"}, []string{"tx_queue=4", "scan=0.1", "scan=1 tx_queue=4"}
	for _, c := range []struct {
		name    string
		plant   sim.Plant
		options sim.Options
		cases   []string
	}{
		{"paper", sim.DefaultPlant(), sim.Options{}, policies},
		{"whole", whole, sim.Options{}, slices.Concat(policies, devices)},
		{"fragment", plant(b, "fragment=64"), sim.Options{}, slices.Concat(policies[:2], devices)},
		{"cell", cell, sim.Options{}, slices.Concat(policies, devices)},
		{"mixed", mixedPlant(50), sim.Options{}, policies},
		{"bus", busPlant(b), sim.Options{Horizon: 40_000}, slices.Concat(policies, devices)},
		{"shared-bus", shared, sim.Options{Horizon: 40_000}, policies},
		{"shared-bus-short", shared, sim.Options{Horizon: 500, Reps: 512}, policies[:1]},
		{"uplink", uplink, sim.Options{Horizon: 400_000}, policies},
	} {
		var first float64
		for _, name := range c.cases {
			b.Run(c.name+"/"+name, func(b *testing.B) {
				p, setting := c.plant, sim.Setting{Policy: sim.Policy(name), LT: 0.3 * c.plant.ShortestDeadline()}
				if strings.Contains(name, "=") {
					p, setting.Policy = with(b, p, strings.Fields(name)...), sim.Threshold
				}
				ns := perPacket(b, p, setting, c.options)
				first = cmp.Or(first, ns)
				b.ReportMetric(ns/first, "ratio")
			})
		}
	}
}
