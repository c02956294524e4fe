package sim_test

import (
	"fmt"
	"testing"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// perPacket reports the time for each packet, those of the warm-up included, on one core.
func perPacket(b *testing.B, p sim.Plant, s sim.Setting, o sim.Options) {
	o.Workers = 1
	packets := 0.0
	for b.Loop() {
		o.Seed++
		result := simulate(b, p, s, o)
		packets += float64(result.Packets) * (1 + result.Window.Warmup/result.Window.Horizon)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/packets, "ns/packet")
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
