package released

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// A bus whose timers start at random, so that a bound on misses needs many draws of the phases.
const randomTimers = `
plant:
  {service_rate: 250kbit/s, service: fixed, preempt: false, pu_size: 150, ed_size: 150, ed_rate: 0, phase: random,
   ed_inflection: 50ms, ed_rolloff: 0.2, groups: {
    a: {sensors: 2, period: 10ms, deadline: period}, b: {sensors: 6, period: 20ms, deadline: period},
    c: {sensors: 10, period: 50ms, deadline: period}, d: {sensors: 20, period: 100ms, deadline: period},
    e: {sensors: 40, period: 1s, deadline: period},
    bursts: {sensors: 4, period: none, ed_rate: 60/s, ed_burst: 32, ed_burst_gap: 600us}}}
horizon: 3s
reps: 128
precision: 0.001
max_miss: 0.1%
max_regret: 0.005
`

// A batch that nearly fills its deadline, so that V is steep where the bound on misses ends.
const steepEdge = `
plant: {service_rate: 250kbit/s, service: fixed, preempt: false, period: 50ms, deadline: 40ms, pu_size: 130, ed_size: 130,
  ed_inflection: 3ms, ed_rolloff: 2}
axes: {sensors: 10..70:10, ed_rate: [1/s, 3/s, 5/s]}
max_miss: 0.1%
max_regret: 0.005
`

// BenchmarkBuildBesideRelease builds each spec with this tree and with the second release, and compares their CPU
// times. The release takes minutes for some, so pick those that you need, and give -timeout 0.
func BenchmarkBuildBesideRelease(b *testing.B) {
	if err := buildAll(); err != nil {
		b.Fatal(err)
	}
	old := releases[1]
	template := func(file string) string {
		text, err := os.ReadFile(filepath.Join(old.tree, "examples", file))
		if err != nil {
			b.Fatal(err)
		}
		return string(text)
	}
	const scales = "axes: {ed_rate_scale: [0.5, 1, 1.5]}"
	for _, c := range []struct{ name, spec string }{
		{"paper", template("paper-plant.yaml")}, {"can", template("can-gateway.yaml")}, {"mqtt", template("mqtt-gateway.yaml")},
		{"steep-edge", steepEdge}, {"one-node", randomTimers}, {"random-timers", randomTimers + scales},
		{"tighter-bound", strings.Replace(randomTimers, "0.1%", "0.01%", 1) + scales},
	} {
		b.Run(c.name, func(b *testing.B) {
			var was, now float64
			for b.Loop() {
				was, now = was+old.secondsToBuild(b, c.spec), now+current.secondsToBuild(b, c.spec)
			}
			b.ReportMetric(now/float64(b.N), "CPU-s")
			b.ReportMetric(was/float64(b.N), "CPU-s/release")
			b.ReportMetric(was/now, "speedup")
		})
	}
}

func (v version) secondsToBuild(b *testing.B, spec string) float64 {
	build := exec.Command(filepath.Join(v.bin, "ltune"), "build", "t.yaml")
	build.Dir = b.TempDir()
	if err := os.WriteFile(filepath.Join(build.Dir, "t.yaml"), []byte(spec), 0o666); err != nil {
		b.Fatal(err)
	}
	if output, err := build.CombinedOutput(); err != nil {
		b.Fatalf("%s: %v\n%s", v.name, err, output)
	}
	return (build.ProcessState.UserTime() + build.ProcessState.SystemTime()).Seconds()
}
