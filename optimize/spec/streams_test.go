package spec

import (
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut"
)

const streamGroups = "plant: {preempt: false, groups: {fast: {}, slow: {}, alarms: {period: none}, bus: {foreign: last}}}\nstreams:\n"

func TestStreamsReachTheTable(t *testing.T) {
	s := parsedSpec(t, streamGroups+`
  "Z <&> \"ü\"": {key: 0x80000310, group: Slow, sensor: 3, frames: 2}
  310 on change: {key: 2147484432, group: alarms, events: true}
  a: {group: fast}
  Engine-Speed: {key: 010, group: fast, sensor: 1}`)
	want := []lut.Stream{
		{Name: "Engine-Speed", Key: 10, Group: "fast", Sensor: 1},
		{Name: `Z <&> "ü"`, Key: 1<<31 | 0x310, Group: "slow", Sensor: 3, Frames: 2},
		{Name: "310 on change", Key: 1<<31 | 0x310, Group: "alarms", Events: true},
		{Name: "a", Key: 0xe40c292c, Group: "fast"}, // the published FNV-1a hash of "a"
	}
	table, err := lut.New(s.Meta(nil), make([]lut.Node, 1))
	if err != nil || !slices.Equal(table.Streams(), want) || table.Version() != 3 {
		t.Fatalf("got %+v, %v", table.Streams(), err)
	}
	if again, err := Of(table); err != nil || !slices.Equal(again.Streams, want) || again.Canonical() != s.Canonical() {
		t.Errorf("the table's spec has %+v, %v", again.Streams, err)
	}
}

func TestBadStreams(t *testing.T) {
	for streams, want := range map[string]string{
		"  a: {group: fats}":                        `spec:3: stream "a": unknown group "fats"; did you mean "fast"`,
		"  a: {group: fast}\n  a: {group: slow}":    `spec:4: stream "a": it is given twice`,
		"  a: {group: alarms}":                      "sends no updates",
		"  a: {group: bus}":                         "is foreign",
		"  a: {group: fast, key: 1A0}":              "as 416 or 0x1A0",
		"  a: {group: fast, key: 0x100000000}":      "up to 0xffffffff",
		"  liquid: {group: fast}\n  costarring: {}": "the same key",
		"  - a": "takes names with keys",
	} {
		if _, err := Parse([]byte(streamGroups + streams)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", streams, err, want)
		}
	}
}

func TestVersionThatASpecNeeds(t *testing.T) {
	for text, want := range map[string]int{
		"plant: {margin: 0, tx_queue: 1, scan: none}":                  1,
		"plant: {preempt: false}\nmax_miss: 1%":                        2,
		"plant: {groups: {a: {deadline: 5}}}":                          2,
		"plant: {groups: {a: {}, b: {period: none, deadline: 5}}}":     3,
		"plant: {groups: {a: {ed_rolloff: 2}}}":                        3,
		"plant: {preempt: false, groups: {a: {}, b: {foreign: last}}}": 3,
		"axes: {margin: [0]}":                                          3,
		"policy: paced":                                                3,
		"plant: {service: fixed}\nmax_miss: 0":                         3,
	} {
		if s := parsedSpec(t, text); lut.Version(s.Meta(s.Axes), nil) != want {
			t.Errorf("%s needs version %d, want %d", text, lut.Version(s.Meta(s.Axes), nil), want)
		}
	}
}

// The first two models took a deadline on a group of events, and tuned without it.
func TestOlderTablesKeepIgnoringAnEventDeadline(t *testing.T) {
	meta := parsedSpec(t, "plant: {groups: {a: {}, b: {period: none, deadline: 5}}}").Meta(nil)
	for model, want := range map[int]float64{2: 20, 3: 5} {
		meta.Model = model
		table, err := lut.New(meta, make([]lut.Node, 1))
		if err != nil {
			t.Fatal(err)
		}
		s, err := Of(table)
		if err != nil || s.Plant.MostUrgent() != want || table.MostUrgent(nil) != want || table.Version() != model {
			t.Errorf("model %d: inflections %v and %v, version %d, %v", model, s.Plant.MostUrgent(), table.MostUrgent(nil), table.Version(), err)
		}
	}
}
