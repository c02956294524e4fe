package build

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/store"
	"github.com/ltune/ltune/optimize/regret"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

const (
	quickRun = "horizon: 500ms\nreps: 4\nprecision: 0.02\n"
	// 2,000 sensors make the last two nodes infeasible.
	sixNodes = quickRun + "plant: {ed_size: 200}\naxes: {sensors: [20, 50, 2000], ed_rate: [4/s, 8/s]}\n"
)

func tempTable(t testing.TB) string { return filepath.Join(t.TempDir(), "t.ltdb") }

func built(t testing.TB, text, path string) Result {
	t.Helper()
	result, err := Table(t.Context(), parsedSpec(t, text), path, Options{})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func freshDigest(t testing.TB, text string) string {
	return built(t, text, tempTable(t)).Table.Digest()
}

func storedDigest(t testing.TB, path string) string {
	t.Helper()
	table, err := store.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return table.Digest()
}

// interrupt cancels a build at the first report that stop accepts, and returns how many nodes it saved.
func interrupt(t *testing.T, text, path string, stop func(Progress) bool) int {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	result, err := Table(ctx, parsedSpec(t, text), path, Options{Workers: 1, Progress: func(p Progress) {
		if stop(p) {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v, want a cancelled build", err)
	}
	return result.Computed
}

func TestBuildStoresWhatTuneFinds(t *testing.T) {
	for _, policy := range []sim.Policy{sim.Threshold, sim.Defer} {
		path := tempTable(t)
		s := parsedSpec(t, quickRun+"seed: 7\naxes: {sensors: [50, 20], pu_size: [5, 12]}\npolicy: "+string(policy))
		var last Progress
		result, err := Table(t.Context(), s, path, Options{Workers: 3, Progress: func(p Progress) { last = p }})
		if err != nil || last != (Progress{Stage: StageTuning, Done: 4, Total: 4}) || storedDigest(t, path) != result.Table.Digest() {
			t.Fatalf("%s: %v after %+v", policy, err, last)
		}
		for _, point := range [][]float64{{20, 5}, {20, 12}, {50, 5}, {50, 12}} {
			plant := sim.DefaultPlant()
			plant.Sensors, plant.PUSize = int(point[0]), point[1]
			tuned, err := search.Tune(t.Context(), plant, search.Options{Policy: policy, Seed: 7, Horizon: 500, Reps: 4, Precision: 0.02})
			want, got := tuned.Node(), result.Table.Lookup(point)
			if err != nil || got.LT != want.LT || got.LE != want.LE || got.V != want.V {
				t.Errorf("%s at %v: got %+v, want %+v (%v)", policy, point, got, want, err)
			}
		}
		for _, workers := range []int{1, 16} {
			other, err := Table(t.Context(), s, tempTable(t), Options{Workers: workers})
			if err != nil || other.Table.Digest() != result.Table.Digest() {
				t.Errorf("%s: %d workers give another table (%v)", policy, workers, err)
			}
		}
	}
}

func TestRebuildComputesOnlyWhatChanged(t *testing.T) {
	edit := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(sixNodes) }
	for name, c := range map[string]struct {
		text             string
		computed, reused int
	}{
		"same":                {sixNodes, 0, 6},
		"renamed":             {sixNodes + "name: other", 0, 6},
		"wider":               {edit("50,", "50, 55,"), 2, 6},
		"narrower":            {edit("50,", ""), 0, 4},
		"reordered":           {quickRun + "axes: {ed_rate: [4/s, 8/s], sensors: [20, 50, 2000]}", 0, 6},
		"fixed value to axis": {edit("]}", "], deadline: [8, 10]}"), 6, 6},
		"plant":               {edit("200}", "201}"), 6, 0},
		"samples":             {edit("200}", "200, pu_samples: [0.1]}"), 6, 0},
		"seed":                {sixNodes + "seed: 2", 6, 0},
		"policy":              {sixNodes + "policy: defer", 6, 0},
		"horizon":             {edit("500ms", "400ms"), 6, 0},
		"warmup":              {sixNodes + "warmup: 10ms", 6, 0},
		"reps":                {edit("reps: 4", "reps: 5"), 6, 0},
		"precision":           {edit("0.02", "0.03"), 6, 0},
	} {
		path := tempTable(t)
		built(t, sixNodes, path)
		got := built(t, c.text, path)
		if got.Computed != c.computed || got.Reused != c.reused || got.UpToDate != (name == "same") {
			t.Errorf("%s: got %+v, want %d computed and %d reused", name, got, c.computed, c.reused)
		}
		if storedDigest(t, path) != freshDigest(t, c.text) {
			t.Errorf("%s: the table differs from a fresh build", name)
		}
	}
}

func TestNodesOfAnotherModelAreNotReused(t *testing.T) {
	path := tempTable(t)
	table := built(t, sixNodes, path).Table
	meta := table.Meta()
	meta.Model++
	other, _ := lut.New(meta, table.Nodes())
	if err := store.Save(path, other); err != nil {
		t.Fatal(err)
	}
	if got := built(t, sixNodes, path); got.Computed != 6 {
		t.Errorf("got %+v", got)
	}
}

func TestInterruptedBuildResumes(t *testing.T) {
	const text = "horizon: 3s\naxes: {sensors: 20..59:1, ed_rate: 1/s..8/s:1/s}\n"
	path := tempTable(t)
	old := built(t, sixNodes+"seed: 3", path).Table.Digest()
	someDone := func(p Progress) bool { return p.Done >= p.Reused+3 }
	saved := interrupt(t, text, path, someDone)
	interrupt(t, text+"seed: 2", path, someDone) // leaves stale nodes in the side file
	saved += interrupt(t, text, path, someDone)
	if storedDigest(t, path) != old {
		t.Error("the published table changed")
	}
	if got := built(t, text, path); saved < 6 || got.Reused != saved || got.Table.Digest() != freshDigest(t, text) {
		t.Errorf("after %d saved nodes: %+v", saved, got)
	}
	if files, _ := os.ReadDir(filepath.Dir(path)); len(files) != 1 {
		t.Errorf("left behind: %v", files)
	}
}

func TestDuringABuild(t *testing.T) {
	path := tempTable(t)
	old := built(t, quickRun, path).Table.Digest()
	s := parsedSpec(t, sixNodes)
	_, err := Table(t.Context(), s, path, Options{Progress: func(p Progress) {
		if p.Done != 3 {
			return
		}
		if _, err := Table(t.Context(), s, path, Options{}); !errors.Is(err, store.ErrBusy) {
			t.Errorf("second build: %v", err)
		}
		if storedDigest(t, path) != old {
			t.Error("a reader saw something other than the published table")
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
}

func TestBuildKeepsAForeignFile(t *testing.T) {
	path := tempTable(t)
	if err := os.WriteFile(path, []byte(sixNodes), 0o666); err != nil {
		t.Fatal(err)
	}
	_, err := Table(t.Context(), parsedSpec(t, sixNodes), path, Options{})
	data, _ := os.ReadFile(path)
	files, _ := os.ReadDir(filepath.Dir(path))
	if !errors.Is(err, store.ErrNotTable) || !errors.Is(err, param.ErrInvalid) || string(data) != sixNodes || len(files) != 1 {
		t.Errorf("got %v, with %v", err, files)
	}
}

func TestFailedSaveStopsTheWorkers(t *testing.T) {
	work := batch{parsedSpec(t, sixNodes), allPositions(6), make([]lut.Node, 6)}
	full, saves := errors.New("disk full"), 0
	err := work.tuneAll(t.Context(), []int{0, 1, 2, 3, 4, 5}, 2, func(int) error { saves++; return full })
	if !errors.Is(err, full) || saves != 1 {
		t.Errorf("got %v after %d saves", err, saves)
	}
}

// The best l_t is the deadline less an update's service time, which is far from linear in service_rate.
const needsRefining = `
horizon: 300ms
reps: 4
max_regret: 0.03
plant: {sensors: 1, period: 10, deadline: 8, service: fixed, pu_size: 100, ed_size: 100, ed_rate: 100/s, ed_inflection: 3}
axes: {service_rate: [15, 400]}
`

func TestRefinedTableIsTheSameByEveryRoute(t *testing.T) {
	path := tempTable(t)
	want := built(t, needsRefining, path)
	if regret := want.Table.Meta().Regret; want.Table.Len() <= 2 || want.Computed != want.Table.Len() || regret == nil || regret.P99 > 0.03 {
		t.Fatalf("got %+v with regret %+v", want, regret)
	}
	idle := Options{Progress: func(p Progress) { t.Errorf("a finished table caused %+v", p) }}
	if again, err := Table(t.Context(), parsedSpec(t, needsRefining), path, idle); err != nil || !again.UpToDate {
		t.Errorf("again: %+v, %v", again, err)
	}

	path = tempTable(t)
	shards := builtShards(t, needsRefining, 2)
	if _, err := Merge(t.Context(), path, shards); err != nil {
		t.Fatal(err)
	}
	saved := interrupt(t, needsRefining, path, func(p Progress) bool { return p.Stage == StageRefining && p.Done > p.Reused })
	if got := built(t, needsRefining, path); got.Reused != 2+saved || got.Table.Digest() != want.Table.Digest() {
		t.Errorf("merged, interrupted after %d nodes and resumed: %+v", saved, got)
	}
	if _, err := Merge(t.Context(), path, shards); err != nil || storedDigest(t, path) != want.Table.Digest() {
		t.Errorf("merging again undid the refinement, or %v", err)
	}
}

func TestTableIsKeptWhenTheBudgetRunsOut(t *testing.T) {
	s, path := parsedSpec(t, needsRefining+"max_nodes: 2"), tempTable(t)
	for _, upToDate := range []bool{false, true} {
		got, err := Table(t.Context(), s, path, Options{})
		if !errors.Is(err, regret.ErrBound) || errors.Is(err, param.ErrInvalid) || got.UpToDate != upToDate || storedDigest(t, path) != got.Table.Digest() {
			t.Errorf("got %+v, %v", got, err)
		}
	}
}

func parsedSpec(t testing.TB, text string) spec.Spec {
	t.Helper()
	s, err := spec.Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// Builds on different machines merge and resume only if equal input gives equal bits.
// If this fails after a deliberate change, raise ModelVersion with the digest.
func TestModelVersionPinsTheResults(t *testing.T) {
	for text, want := range map[string]string{
		"axes: {sensors: [20, 70]}": "2fd6dad6983c4ff8",
		"policy: defer\nplant: {phase: random, drop: false, ed_weight: 0.7}\naxes: {sensors: [60]}":        "f464a793f187bd2c",
		"plant: {service: lognormal, groups: {a: {sensors: 9, jitter: 3}, b: {period: 70, ed_size: 150}}}": "0aa7d0a480782292",
		"plant: {fragment: 64, resume_cost: 0.1, ed_burst: 3, ed_burst_gap: 0.3, sensors: 30}":             "eafa39570b451cb2",
		"plant: {ed_rate: 1/h}": "2ef71a921f352bfb",
		"plant: {groups: {a: {sensors: 40, period: 10, jitter: 1, deadline: 7, ed_rate: 0}, b: {sensors: 9, period: 5, deadline: 4}}}": "fd33d4e271886912",
		"max_miss: 1%\naxes: {sensors: [58]}": "95fdab5a8db26d4d",
		"policy: paced\nmax_miss: 0\nmax_regret: 0.02\nplant: {service: fixed, preempt: false, margin: 10%, ed_inflection: 3}\naxes: {sensor_scale: [0.5, 1.3]}": "c496fda71b620bf1",
		"plant: {preempt: false, tx_queue: 2, scan: 0.3, groups: {a: {sensors: 20, ed_inflection: 5}, b: {sensors: 9}, c: {sensors: 3, foreign: last}}}":         "4145cc426561a5d4",
		"max_miss: 1%\nmax_regret: 0.01\nplant: {ed_inflection: 5}\naxes: {ed_rate: [1/s, 5/s]}":                                                                 "be16ebb2c1f3c5e4",
	} {
		if got := freshDigest(t, "horizon: 2s\n"+text)[:16]; search.ModelVersion != 3 || got != want {
			t.Errorf("model %d gives %s for %q", search.ModelVersion, got, text)
		}
	}
}

// Shards are dealt by these costs. A CPU that fuses a product with a sum must get the same bits, or its shards would not merge.
func TestModelVersionPinsTheCosts(t *testing.T) {
	var bits uint64
	for i := range 2000 {
		p := sim.DefaultPlant()
		p.Sensors, p.EDRate, p.PUSize, p.EDBurst = 5+i%97, float64(1+i%19)/1900, float64(2+i%17), float64(1+i%3)
		bits = 31*bits + math.Float64bits(search.Cost(p, search.Options{Horizon: float64(i % 2 * 1000), MaxMiss: float64(i%5) / 1000}))
	}
	if bits != 0xce8bfa0fdb053707 {
		t.Errorf("the costs hash to %#x", bits)
	}
}
