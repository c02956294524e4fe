package spec

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

func parsedSpec(t testing.TB, text string) Spec {
	t.Helper()
	spec, err := Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

func TestSpecAxes(t *testing.T) {
	for axis, want := range map[string][]float64{
		"sensors: [30, 010, 20]":                              {10, 20, 30},
		"sensors: [30,10,20]":                                 {10, 20, 30},
		"sensors: 7":                                          {7},
		"sensors: 10..30:10":                                  {10, 20, 30},
		"sensors: {from: 10, to: 35, step: 10}":               {10, 20, 30, 35},
		"sensors: {from: 5, to: 5, step: 1}":                  {5},
		"sensors: {from: 1, to: 8, count: 4}":                 {1, 3, 6, 8},
		"sensors: {from: 1, to: 4, count: 8, spacing: log}":   {1, 2, 3, 4},
		"ed_rate: [8/s, 0, 120/min]":                          {0, 0.002, 0.008},
		"pu_weight: {from: 0.1, to: 0.4, step: 0.1}":          {0.1, 0.2, 0.3, 0.4},
		"period: {from: 1ms, to: 1s, count: 4, spacing: log}": {1, 10, 100, 1000},
	} {
		if got := parsedSpec(t, "axes:\n  "+axis).Axes[0].Values; !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", axis, got, want)
		}
	}
}

const groupsSpec = `
name: cell-7
policy: defer
seed: 18446744073709551615
max_regret: 0.01
axes:
  sensor_scale: [1, 1.5]
  fast.sensors: {from: 8, to: 16, step: 4}
plant:
  groups:
    fast: &fast {sensors: 16, period: 10ms, jitter: 200us, phase: random, ed_rate: 0}
    slow: {period: 1s, <<: *fast}
    alarms: {sensors: 3, period: none, ed_rate: 2/s}
  pu_size: 8B
  ed_samples: [1.5, 300us]
`

func TestSpecGroups(t *testing.T) {
	spec := parsedSpec(t, groupsSpec)
	plant, err := spec.PlantAt([]float64{1.5, 8})
	want := []sim.Group{
		{Name: "fast", Sensors: 8, Period: 10, Jitter: 0.2, Phase: sim.Random, PUSize: 64, EDSize: 200, EDBurst: 1},
		{Name: "slow", Sensors: 16, Period: 1000, Jitter: 0.2, Phase: sim.Random, PUSize: 64, EDSize: 200, EDBurst: 1},
		{Name: "alarms", Sensors: 3, EDRate: 0.002, PUSize: 64, EDSize: 200, EDBurst: 1},
	}
	if err != nil || !slices.Equal(plant.Groups, want) || plant.SensorScale != 1.5 || !slices.Equal(plant.EDSamples, []float64{1.5, 0.3}) {
		t.Errorf("got %+v, %v", plant, err)
	}
	if spec.Plant.Groups[0].Sensors != 16 || spec.MaxNodes != 2000 || spec.Options.Seed != 1<<64-1 {
		t.Errorf("got %+v", spec)
	}
}

func TestSpecOfRecoversEveryNode(t *testing.T) {
	for _, text := range []string{groupsSpec, "{}", "plant: {drop: no, service: lognormal}\nhorizon: 1s\nreps: 5\naxes: {service_cv: [2, 1]}"} {
		spec := parsedSpec(t, text)
		count, _ := lut.CountNodes(spec.Axes)
		table, err := lut.New(spec.Meta(spec.Axes), make([]lut.Node, count))
		if err != nil {
			t.Fatal(err)
		}
		got, err := Of(table)
		if err != nil || got.Name != spec.Name || got.Options != spec.Options || got.MaxRegret != spec.MaxRegret || !reflect.DeepEqual(got.Axes, spec.Axes) {
			t.Fatalf("got %+v, %v; want %+v", got, err, spec)
		}
		for i := range count {
			a, _ := got.PlantAt(table.Coordinates(i))
			b, _ := spec.PlantAt(table.Coordinates(i))
			if !slices.Equal(a.Values(), b.Values()) || !slices.Equal(a.EDSamples, b.EDSamples) {
				t.Errorf("node %d: got %+v, want %+v", i, a, b)
			}
		}
		if again := parsedSpec(t, table.Meta().Spec).Canonical(); again != table.Meta().Spec {
			t.Errorf("the stored spec is no fixed point: %s", again)
		}
	}
}

func TestCanonicalSpecIgnoresForm(t *testing.T) {
	const want = `{"policy":"threshold","seed":1,"precision":0.0005,"reps":32,"plant":{"period":20,"pu_size":10,"ed_size":200,` +
		`"service_rate":100,"deadline":10,"ed_rolloff":1,"ed_inflection":20,"pu_weight":1,"ed_weight":1,"phase":"sync",` +
		`"service":"exponential","drop":"true","service_cv":1,"packet_cost":0,"sensor_scale":1,"ed_rate_scale":1},` +
		`"axes":{"sensors":[10,20],"ed_rate":[0.0068]}}`
	for _, text := range []string{
		"plant: {period: 20}\naxes: {sensors: [10, 20], ed_rate: [0.0068]}",
		"```json\n// pasted\n{\"plant\": {\"period\":\u00a020}, \"axes\": {\"sensors\": [10, 20,], \"ed_rate\": 0.0068}}\n```\n",
		"\ufeff---\r\n# a comment\r\nName: other\r\nAxes:\r\n  Sensors:\r\n  - 20\r\n  - '10'\r\n  ED-rate: 6,8/s\r\nplant:\r\n  period: 0.02 s\r\n  drop: yes\r\nseed: 1\r\n",
		"{\n\t\"plant\": {\"period\": 2e1, \"drop\": true},\n\t\"axes\": {\"sensors\": {\"from\": 10, \"to\": 20, \"count\": 2}, \"ed_rate\": [\"6.8\\/s\"]}\n}",
	} {
		if got := parsedSpec(t, text).Canonical(); got != want {
			t.Errorf("%q gives\n%s", text, got)
		}
	}
}

func TestBadSpecs(t *testing.T) {
	bomb := "plant:\n  pu_samples:\n  - &a0 [1, 1]\n"
	for i := range 60 {
		bomb += fmt.Sprintf("  - &a%d [*a%d, *a%[2]d]\n", i+1, i)
	}
	for _, c := range []struct{ text, want string }{
		{"# nothing", "the spec is empty"},
		{"hello", "spec:1: a spec takes keys"},
		{"name: a\naxis: {}", `spec:2: unknown key "axis"; did you mean "axes"?`},
		{"plant:\n  dedline: 5", `spec:2: unknown key "dedline"; did you mean "deadline"?`},
		{"{\n\"axes\": {\n\"sensor\": [1]}}", `spec:3: unknown parameter "sensor"; did you mean "sensors"?`},
		{"period: 5", "spec:1: period does not belong at the top"},
		{"axes:\n  max_regret: 0.01", "spec:2: max_regret does not belong here"},
		{"plant:\n  period: .nan", `spec:2: period: ".nan" is not a number`},
		{"plant:\n  period: 0", "spec:2: period: 0 is out of range"},
		{"plant:\n  period:\n  deadline: 1", "spec:2: period has no value"},
		{"plant:\n  period: [1, 2]", "spec:2: period takes one value here"},
		{"plant:\n  period: 1\n  Period: 2", "spec:3: period is given twice, first on line 2"},
		{"plant: {period: 2,5}", `spec:1: stray "5" after a comma`},
		{"plant:\n  period:5", "spec:1: plant takes keys"},
		{"plant:\n\tperiod: 5", "spec:2: the line is indented with a tab"},
		{"name: a\naxes: {sensors: [1, 2}", "spec:2: not valid YAML"},
		{"name: a\n---\nname: b", "spec:3: a second YAML document"},
		{"name: \"a\\nb\"", "spec:1: name: cannot use"},
		{"\npolicy: fcfs", "spec:2: policy: fcfs has nothing to tune"},
		{"seed: -1", `spec:1: seed: cannot read "-1"`},
		{"max_nodes: 5", "spec:1: max_nodes limits the refinement"},
		{"max_regret: 0.01\nmax_nodes: 1\naxes: {sensors: [1, 2]}", "spec:2: max_nodes: 1 is below the 2 nodes"},
		{"name: a\nhorizon: 300d", "spec:2: horizon:"},
		{"axes:\n  ed_rate:\n  - 2/s\n  - 0.002", "spec:4: ed_rate: duplicate breakpoint 0.002 (the same as 2/s"},
		{"axes:\n  ed_rate: [2,5/s, 4/s]", "spec:2: the comma in 2,5/s is ambiguous"},
		{"axes:\n  sensors: [10, -5]", "spec:2: sensors: -5 is out of range"},
		{"axes:\n  sensors: []", "spec:2: axis sensors has 0 breakpoints"},
		{"axes:\n  phase: [sync]", "spec:2: phase is not a number"},
		{"axes:\n  sensors: {from: 1, to: 9, step: 2.5}", "spec:2: sensors step: 2.5 is not a whole number"},
		{"axes:\n  period: {from: 1, to: 9, step: 0}", "spec:2: period step: 0 is out of range"},
		{"axes:\n  period: {from: 1, to: 9}", "either step or count"},
		{"axes:\n  period: {to: 9, step: 1}", "both from and to"},
		{"axes:\n  period: {from: 1s, to: 9, step: 1}", "from (1000 ms) is above to (9 ms)"},
		{"axes:\n  period: {from: 1, to: 9, step: 1ns}", "8000001 breakpoints, more than the limit"},
		{"axes:\n  ed_rate: {from: 0, to: 1, count: 3, spacing: log}", "cannot start at 0"},
		{"axes:\n  sensors: 1..9000:1\n  period: 1..9000:1", "spec:3: the axes span 81000000 nodes"},
		{"plant: {sensors: 5}\naxes:\n  sensors: [1, 2]", "spec:3: sensors is an axis, but is also fixed under plant on line 1"},
		{"plant: {groups: {fast: {}}}\naxes:\n  fats.period: [1, 2]", `spec:3: fats.period: unknown group "fats"; did you mean "fast"?`},
		{"plant: {groups: {fast: {}}}\naxes:\n  sensors: [1, 2]", "spec:3: sensors: this plant has sensor groups"},
		{"plant:\n  groups:\n    a: {jitter: 5}\naxes:\n  a.period: [2, 9]", "spec:3: at a.period 2 ms: a.jitter: 5 ms is above"},
		{"axes:\n  sensors: [1, 90000]\n  sensor_scale: [1, 2]", "spec:1: at sensors 90000, sensor_scale 2: the plant has 180000 sensors"},
		{"plant: {pu_samples: [1]}\naxes:\n  pu_size: [1, 2]", "spec:3: axis pu_size would have no effect"},
		{"plant: {service_samples: [1]}\naxes:\n  service_rate: [1, 2]", "spec:3: axis service_rate would have no effect"},
		{"plant: {ed_rate: 0}\naxes:\n  ed_size: [1, 2]", "the plant sends no events"},
		{"plant: {groups: {a: {period: none}}}\naxes:\n  a.offset: [1, 2]", "group a sends no updates"},
		{"axes:\n  service_cv: [1, 2]", "service is not lognormal"},
		{"plant:\n  service_cv: 2", "spec:2: service_cv applies to lognormal"},
		{"plant:\n  pu_samples: [1]\n  service_samples: [1]", "spec:3: service_samples covers both"},
		{"plant:\n  pu_samples: spec.go", "spec:2: pu_samples: this spec cannot name a file"},
		{bomb, "spec:3: pu_samples: found a list"},
		{"name: &a [*a]", "alias *a has no anchor"},
		{"name: " + strings.Repeat("[", 10_000), "nested deeper"},
		{strings.Repeat("- ", 10_000) + "1", "nested deeper"},
		{strings.Repeat("[", 100) + strings.Repeat("]", 100), "nested deeper"},
		{strings.Repeat("a: 1\n", 20_000), "spec:10001: more than the limit of 10000 keys"},
		{strings.Repeat("# filler\n", 60_000), "larger than the limit"},
	} {
		_, err := Parse([]byte(c.text))
		if !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.80q:\n got %v\nwant %s", c.text, err, c.want)
		}
	}
}

func TestSampleFiles(t *testing.T) {
	load := func(samples string) (Spec, error) {
		dir := t.TempDir()
		path := filepath.Join(dir, "cell.yaml")
		if err := errors.Join(os.WriteFile(path, []byte("plant: {service_samples: times.txt}"), 0o666),
			os.WriteFile(filepath.Join(dir, "times.txt"), []byte(samples), 0o666)); err != nil {
			t.Fatal(err)
		}
		return Load(path)
	}
	for _, text := range []string{
		"0.25\n2\n", "250us\n\n# slow one\n2 ms", "\ufeffMeasured times, line 3\r\n\r\ntime\r\n0,25;\r\n\"2\";\r\n",
		"service_us\n250\n2000\n", "Time (s)\n0.00025\n2ms\n", "# in microseconds\n250\n2000\n",
	} {
		spec, err := load(text)
		if want := []float64{0.25, 2}; err != nil || spec.Name != "cell" || !slices.Equal(spec.Plant.PUSamples, want) || !slices.Equal(spec.Plant.EDSamples, want) {
			t.Errorf("%q: got %v, %v", text, spec.Plant.PUSamples, err)
		}
	}
	for text, want := range map[string]string{
		"":              "holds no samples",
		"1\n0\n":        "times.txt:2: service_samples: 0 is out of range",
		"NaN\n1\n":      `times.txt:1: service_samples: "NaN" is not a number`,
		"t\nn/a\n1\n":   `times.txt:2: service_samples: "n/a" is not a number`,
		"1\n#DIV/0!\n":  `times.txt:2: service_samples: "#DIV/0!" is not a number`,
		"1\nslow\n":     `times.txt:2: service_samples: "slow" is not a number`,
		"id,time\n1,25": "times.txt:2: \"1,25\" has several columns",
	} {
		if _, err := load(text); !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzParseSpec(f *testing.F) {
	f.Add(groupsSpec)
	f.Add(`{"axes": {"sensors": {"from": 1, "to": 9, "count": 3, "spacing": "log"}, "period": "1..5:2"}}`)
	f.Fuzz(func(t *testing.T, text string) {
		spec, err := Parse([]byte(text))
		if err != nil {
			if !errors.Is(err, param.ErrInvalid) {
				t.Fatalf("not marked as bad input: %v", err)
			}
			return
		}
		if again := parsedSpec(t, spec.Canonical()); again.Canonical() != spec.Canonical() {
			t.Fatalf("%s became %s", spec.Canonical(), again.Canonical())
		}
	})
}
