package export_test

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/sim/param"
)

// checkAnswers holds every form of the proved fixtures below the table's l_t, and to its proof mark.

const provedSpec = `{"max_miss":0}`

// withProof makes one node in twenty unmet. One in twelve has l_t = 0, where lowering has no room.
func withProof(t testing.TB, meta lut.Meta) *lut.Table {
	meta.Spec = provedSpec
	random, nodes := rand.New(rand.NewPCG(7, 8)), noisyTable(t, meta).Nodes()
	for i := range nodes {
		if nodes[i].Miss = 0; random.IntN(20) == 0 {
			nodes[i].Status = param.Unmet
		}
	}
	table, err := lut.New(meta, nodes)
	must(t, err)
	return table
}

// provedFixtures have breakpoints that neither a float32 nor an integer holds.
func provedFixtures(t testing.TB) []*lut.Table {
	return []*lut.Table{
		withProof(t, metaFor("proved", lut.Paced, logAxis("sensor_scale", 0.5, 3, 9), logAxis("ed_rate", 1e-4, 0.01, 6))),
		withProof(t, metaFor("proved deadlines", lut.Defer, logAxis("deadline", 0.3, 700, 7), logAxis("pu_size", 5, 50, 4))),
		withProof(t, metaFor("proved steep", lut.Threshold, logAxis("ed_rate_scale", 1, 2, 40))),
		withProof(t, metaFor("proved constant", lut.Paced)),
	}
}

// besideBreakpoints lists points a few roundings away from the inner breakpoints of axis a.
func besideBreakpoints(axis lut.Axis, a int, inside func() []float64) (points [][]float64) {
	for i := 1; i < len(axis.Values)-1; i++ {
		for _, offset := range []float64{0, 4e-8, 7e-8, 2e-7, 6e-7} {
			below, above := inside(), inside()
			below[a], above[a] = axis.Values[i]*(1-offset), axis.Values[i]*(1+offset)
			points = append(points, below, above)
		}
	}
	return points
}

// thirdVersionTable is the one in testdata/v3.bin and v3.json.
func thirdVersionTable(t testing.TB) *lut.Table {
	meta := metaFor("cell", lut.Paced, axis("fast.sensors", 10, 20, 50))
	meta.Spec = `{"max_miss":0,"plant":{"pu_samples":[0.1,0.4]},"streams":{` +
		`"1A0":{"key":416,"group":"fast","sensor":3,"frames":2},"alarm":{"key":2147483776,"group":"alarms","events":true}}}`
	meta.Model = 3
	meta.Fixed = append(meta.Fixed, []param.Value{
		{Name: "preempt"}, {Name: "margin", Value: 0.1}, {Name: "tx_queue", Value: 3}, {Name: "scan", Value: 1},
		{Name: "fast.deadline", Value: 5}, {Name: "fast.ed_rate"}, {Name: "slow.deadline", Value: 20},
		{Name: "alarms.period"}, {Name: "alarms.deadline", Value: 50}, {Name: "bus.deadline", Value: 1}, {Name: "bus.foreign", Value: 1},
	}...)
	table, err := lut.New(meta, []lut.Node{{LT: 4, V: 0.9}, {LT: 2, V: 0.8, Late: 0.1}, {V: 0.5, Miss: 0.25, Late: 0.4, Status: param.Unmet}})
	must(t, err)
	return table
}

// These files stand for files in the field: they are never rewritten.
func TestVersion3StaysReadable(t *testing.T) {
	want := thirdVersionTable(t)
	data, err := os.ReadFile("testdata/v3.bin")
	must(t, err)
	file, err := export.ReadBin(data)
	must(t, err)
	inside, beyond := file.Table.Lookup([]float64{15}), file.Table.Lookup([]float64{35})
	if inside.LT > 3 || inside.LT < 2.99999 || !inside.Proved || beyond.Proved || beyond.Status != param.Unmet ||
		file.Table.Policy() != lut.Paced || file.Digest != want.Digest() {
		t.Errorf("got %+v and %+v from %+v", inside, beyond, file)
	}
	text, err := os.ReadFile("testdata/v3.json")
	must(t, err)
	got, err := export.ReadJSON(strings.NewReader(string(text)))
	must(t, err)
	if got.Digest() != want.Digest() || !slices.Equal(got.Nodes(), want.Nodes()) || len(got.Streams()) != 2 {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestJSONListsTheStreams(t *testing.T) {
	type stream struct {
		Name           string
		Key            uint32
		Group          string
		Sensor, Frames int
		Events         bool
	}
	var file struct {
		MaxMiss *float64 `json:"max_miss"`
		Streams []stream
	}
	must(t, json.Unmarshal(written(t, thirdVersionTable(t), export.JSON, export.Options{}), &file))
	want := []stream{{"1A0", 416, "fast", 3, 2, false}, {"alarm", 1<<31 | 128, "alarms", 0, 1, true}}
	if !slices.Equal(file.Streams, want) || !reflect.DeepEqual(file.MaxMiss, new(0.0)) {
		t.Errorf("got %+v, want max_miss 0 and %+v", file, want)
	}
}

func TestBothBinReadersGiveTheTraits(t *testing.T) {
	data := written(t, thirdVersionTable(t), export.Bin, export.Options{})
	file, err := export.ReadBin(data)
	must(t, err)
	want := []lut.Stream{
		{Name: "00000", Key: 416, Group: "fast", Sensor: 3, Frames: 2}, {Name: "00001", Key: 1<<31 | 128, Group: "alarms", Events: true, Frames: 1},
	}
	if got := file.Table.Streams(); !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	program := compileC(t, sanitized, map[string][]byte{"ltune_bin.h": written(t, nil, export.BinReader, export.Options{})}, "traits.c")
	for want, data := range map[string][]byte{
		"flags 59 paced 1 proved 1 recorded 0 bound 0 samples 250000 0 inflection 50 ms\n1a0 fast 0 3 2\n80000080 alarms 1 0 1\n": data,
		"flags 0 paced 0 proved 0 recorded 0 bound 1000 samples 0 0 inflection -\n":                                               written(t, secondVersionTable(t), export.Bin, export.Options{}),
		"flags 0 paced 0 proved 0 recorded 0 bound 0 samples 0 0 inflection -\n":                                                  written(t, smallTable(t), export.Bin, export.Options{}),
	} {
		if got := string(runProgram(t, program, data)); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestHeadersExplainTheGroupsAndTheDevice(t *testing.T) {
	table := thirdVersionTable(t)
	for _, format := range []export.Format{export.C, export.ST, export.PLCopen, export.CSV} {
		text := string(written(t, table, format, export.Options{}))
		for _, line := range []string{
			"policy: paced", "l_d: 5 ms\n", "at most tx_queue packets", "fixed: tx_queue = 3", "once in each scan", "the share margin",
			"group fast: updates are due in 5 ms and promoted at l_t x 1\n",
			"group slow: updates are due in 20 ms and promoted at l_t x 4 / events are due in 20 ms\n",
			"group alarms: events are due in 50 ms\n", "fixed: alarms.ed_inflection = 50 ms", "group bus: other senders",
		} {
			if !strings.Contains(text, line) || strings.Contains(text, "alarms.deadline") {
				t.Fatalf("%s lacks %q, or gives events a deadline:\n%.4000s", format, line, text)
			}
		}
	}

	// The second model ignored that deadline, so its tables must not state it.
	meta := metaFor("old", lut.Threshold, axis("fast.period", 4, 9))
	meta.Model = 2
	meta.Fixed = append(meta.Fixed, []param.Value{
		{Name: "fast.deadline", Value: param.OwnPeriod}, {Name: "slow.deadline", Value: 20}, {Name: "alarms.period"}, {Name: "alarms.deadline", Value: 50},
	}...)
	text := string(written(t, noisyTable(t, meta), export.ST, export.Options{}))
	for _, line := range []string{"l_d: 4 ms to 9 ms", "due in 20 ms and promoted at l_t x D / l_d", "alarms: events are due in 20 ms"} {
		if !strings.Contains(text, line) || strings.Contains(text, "alarms.deadline") || strings.Contains(text, "alarms.ed_inflection") {
			t.Errorf("want %q and no deadline of alarms in:\n%.3000s", line, text)
		}
	}
}

func TestEveryTextStatesWhatTheProofAssumes(t *testing.T) {
	withoutCommas := strings.NewReplacer(",", "")
	for spec, recorded := range map[string]bool{provedSpec: false, `{"max_miss":0,"plant":{"recording":"digest"}}`: true} {
		meta := metaFor("t", lut.Threshold, axis("sensor_scale", 1, 2))
		meta.Spec = spec
		table := noisyTable(t, meta)
		for _, info := range export.Formats() {
			text := withoutCommas.Replace(string(written(t, table, info.Format, export.Options{})))
			for _, assumption := range lut.ProofAssumptions(recorded) {
				if info.Format != export.Bin && !strings.Contains(text, withoutCommas.Replace(assumption)) {
					t.Errorf("%s lacks %q", info.Format, assumption)
				}
			}
		}
		file, err := export.ReadBin(written(t, table, export.Bin, export.Options{}))
		must(t, err)
		if file.Table.Recorded() != recorded {
			t.Errorf("%s: bin reads back as recorded: %v", spec, !recorded)
		}
	}
}

func TestThinningKeepsNoProofUnchecked(t *testing.T) {
	meta := metaFor("t", lut.Threshold, axis("sensors", 1, 2, 3))
	provedNodes := func([]float64) lut.Node { return lut.Node{LT: 5, V: 0.9, Proved: true} }
	if thin(t, tableOf(t, meta, provedNodes), export.C, export.Options{}, 20).Lookup([]float64{2}).Proved {
		t.Error("a wider cell is still called proved")
	}

	meta.Spec = provedSpec
	table := tableOf(t, meta, provedNodes)
	_, err := export.Thin(table, export.C, export.Options{}, 20)
	wantInvalid(t, err, "needs a new proof")
	thinned, err := export.ThinProved(table, export.C, export.Options{}, 20, func(thin *lut.Table) (*lut.Table, error) {
		return lut.New(thin.Meta(), slices.Repeat([]lut.Node{{LT: 4, V: 0.9}}, thin.Len()))
	})
	must(t, err)
	if got := thinned.Lookup([]float64{2}); thinned.Len() != 2 || got.LT != 4 || !got.Proved {
		t.Errorf("%d nodes give %+v, want the 2 that were proved again", thinned.Len(), got)
	}
}
