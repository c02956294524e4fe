package spec

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// otherValues has two values for every key. Neither is a default, nor stands in the plants below.
var otherValues = map[string][2]string{
	"sensors": {"7", "9"}, "period": {"7", "9"}, "ed_rate": {"0.03", "0.04"}, "pu_size": {"33", "44"}, "ed_size": {"77", "88"},
	"service_rate": {"70", "80"}, "deadline": {"2.5", "3.5"}, "ed_rolloff": {"0.3", "0.4"}, "ed_inflection": {"2", "3"},
	"pu_weight": {"2", "3"}, "ed_weight": {"2", "3"}, "phase": {"random"}, "service": {"fixed"}, "drop": {"false"},
	"service_cv": {"0.3", "0.4"}, "packet_cost": {"0.1", "0.2"}, "sensor_scale": {"1.5", "2"}, "ed_rate_scale": {"1.5", "2"},
	"preempt": {"false"}, "fragment": {"20", "30"}, "resume_cost": {"0.1", "0.2"}, "ed_burst": {"3", "4"},
	"ed_burst_gap": {"0.3", "0.4"}, "margin": {"10%", "20%"}, "tx_queue": {"3", "4"}, "scan": {"0.7", "0.9"},
	"offset": {"1", "2"}, "jitter": {"1", "2"}, "foreign": {"first"},
	keyPUSamples: {"[0.7]"}, keyEDSamples: {"[0.7]"}, keyBothSamples: {"[0.7]"},
}

// betweenClasses are simulated in every plant, but may have nothing to act on where only one class is sent.
var betweenClasses = []string{"preempt", "drop", "fragment", "resume_cost", "offset"}

// keyed is a plant's keys by where they stand: "" for the plant itself, or a group's name.
type keyed map[string]map[string]string

func (k keyed) text(axes string) string {
	object := func(members map[string]string) string {
		var pairs []string
		for _, key := range slices.Sorted(maps.Keys(members)) {
			pairs = append(pairs, key+": "+members[key])
		}
		return "{" + strings.Join(pairs, ", ") + "}"
	}
	plant, groups := maps.Clone(k[""]), map[string]string{}
	for name, members := range k {
		if name != "" {
			groups[name] = object(members)
			plant[keyGroups] = object(groups)
		}
	}
	return "plant: " + object(plant) + "\naxes: {" + axes + "}"
}

func (k keyed) with(place, key, value string) keyed {
	changed := maps.Clone(k)
	changed[place] = maps.Clone(k[place])
	changed[place][key] = value
	return changed
}

// Every plant is busy enough that any change to its traffic or its server shows in a short run.
func plantsForKeys() []keyed {
	flat := keyed{"": {"sensors": "8", "period": "8", "deadline": "4", "pu_size": "40", "ed_rate": "0.02", "ed_inflection": "5"}}
	grouped := keyed{
		"":        {"sensors": "4", "period": "8", "deadline": "4", "pu_size": "40", "ed_rate": "0.02", "ed_inflection": "5"},
		"both":    {"sensors": "5"},
		"updates": {"ed_rate": "0", "period": "6"},
		"events":  {"period": "none"},
	}
	device := grouped.with("", "preempt", "false")
	device["others"] = map[string]string{"foreign": "last", "sensors": "2"}
	return []keyed{
		flat, flat.with("", "ed_rate", "0"), flat.with("", keyBothSamples, "[0.3, 0.9]"), flat.with("", "preempt", "false"), grouped, device,
		{"": {}, "a": {"sensors": "9", "period": "8", "deadline": "3", "pu_size": "40", "phase": "sync", "ed_rate": "0"}},
		{"": {}, "a": {"sensors": "9", "period": "none", "ed_rate": "0.04", "ed_size": "200", "ed_inflection": "5", "ed_rolloff": "1"}},
	}
}

// outcome sums up a short run at each end of the spec's axis.
func outcome(t *testing.T, s Spec) (ends []string) {
	points := [][]float64{nil}
	if len(s.Axes) > 0 {
		points = [][]float64{s.Axes[0].Values[:1], s.Axes[0].Values[1:]}
	}
	for _, point := range points {
		plant, err := s.PlantAt(point)
		if err != nil {
			t.Fatal(err)
		}
		r, err := sim.Simulate(t.Context(), plant, sim.Setting{Policy: sim.Threshold, LT: 1}, sim.Options{Horizon: 200, Reps: 2, Workers: 1})
		if err != nil {
			t.Fatal(err)
		}
		ends = append(ends, fmt.Sprint(r.V, r.UPU, r.UED, r.Late.Value, r.Packets, r.Load))
	}
	return ends
}

// A key is refused, or it is warned of, or it changes what is simulated.
func TestNoKeyIsAcceptedAndIgnored(t *testing.T) {
	keys := slices.Concat(plantKeys(), param.Names(param.Group()))
	slices.Sort(keys)
	effective := map[string]bool{}
	for _, base := range plantsForKeys() {
		plain := parsedSpec(t, base.text(""))
		before, oneClass := outcome(t, plain)[0], plain.Plant.Rate(sim.PU)*plain.Plant.Rate(sim.ED) == 0
		for _, key := range slices.Compact(slices.Clone(keys)) {
			values, known := otherValues[key]
			if key == keyGroups || key == keyRecording || oneClass && slices.Contains(betweenClasses, key) {
				continue
			} else if !known {
				t.Fatalf("give %s a value in otherValues", key)
			}
			for place := range base {
				name := strings.TrimPrefix(place+"."+key, ".")
				asAxis := fmt.Sprintf("%s: [%s, %s]", name, values[0], values[1])
				for _, text := range []string{base.with(place, key, values[0]).text(""), base.text(asAxis)} {
					s, err := Parse([]byte(text))
					if err != nil || base[place][key] == values[0] {
						continue
					}
					ends := append(outcome(t, s), before)
					warned := slices.ContainsFunc(s.Ignored, func(w string) bool { return strings.Contains(w, " "+name+" has no effect") })
					if changed := ends[0] != ends[1]; changed == warned {
						t.Errorf("%s changes the run: %t; is warned of: %t; in\n%s", name, changed, warned, text)
					} else if changed {
						effective[key] = true
					}
				}
			}
		}
	}
	// These two need a second key, without which they are refused.
	if want := len(otherValues) - len([]param.Def{param.ServiceCV, param.EDBurstGap}); len(effective) != want {
		t.Errorf("only these keys ever had an effect: %v", slices.Sorted(maps.Keys(effective)))
	}
}

// A key that belongs elsewhere is refused, and one of the top level enters the table.
func TestEveryKeyHasOnePlace(t *testing.T) {
	top := map[string]string{
		keyPolicy: "paced", keySeed: "2", "precision": "0.01", "reps": "4", "horizon": "1s", "warmup": "1s", "max_miss": "1%",
		"max_regret": "0.02", "max_nodes": "9", keyStreams: "{a: {sensor: 1}}", keyName: "other", keyPlant: "{period: 9}",
	}
	const base = "axes: {sensors: [1, 2]}\n"
	before := parsedSpec(t, base+"max_regret: 0.01")
	for _, key := range slices.DeleteFunc(topKeys(), func(key string) bool { return key == keyAxes }) {
		pair, rest := key+": "+top[key], base+"max_regret: 0.01\n"
		if key == param.MaxRegret.Name {
			rest = base
		}
		if s := parsedSpec(t, rest+pair); s.Canonical() == before.Canonical() && s.Name == before.Name {
			t.Errorf("%s changes nothing", pair)
		}
		for _, place := range []string{
			"plant: {%s}", "plant: {groups: {a: {%s}}}", "axes: {%s}", "axes: {sensors: {from: 1, to: 2, step: 1, %s}}",
			"streams: {a: {%s}}",
		} {
			if _, err := Parse(fmt.Appendf(nil, place, pair)); err == nil {
				t.Errorf("%s is accepted in %s", pair, place)
			}
		}
	}
	for key, values := range otherValues {
		if _, err := Parse([]byte(key + ": " + values[0])); err == nil {
			t.Errorf("%s is accepted at the top", key)
		}
	}
	for _, text := range []string{
		"axes: {period: {from: 1, to: 9, step: 2, count: 3}}", "axes: {period: {from: 1, to: 9, step: 2, spacing: log}}",
		"streams: {a: {events: true, sensor: 1}}", "streams: {a: {events: true, frames: 2}}", "streams: {a: {group: b}}",
	} {
		if _, err := Parse([]byte(text)); err == nil {
			t.Errorf("one of the keys is ignored in %s", text)
		}
	}
	if s := parsedSpec(t, "max_regret: 0.01\nmax_nodes: 9"); len(s.Ignored) != 2 {
		t.Errorf("bounds between the nodes of a single node give %q", s.Ignored)
	}
}
