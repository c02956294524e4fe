package build

import (
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/ltune/ltune/lut/store"
	"github.com/ltune/ltune/sim/param"
)

func builtShards(t *testing.T, text string, count int) []string {
	t.Helper()
	var paths []string
	for i := range count {
		paths = append(paths, tempTable(t))
		if _, err := Part(t.Context(), parsedSpec(t, text), Shard{i, count}, paths[i], Options{}); err != nil {
			t.Fatal(err)
		}
	}
	return paths
}

func TestDealIsABalancedPartition(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		costs := rapid.SliceOfN(rapid.Float32Range(0, 1000), 1, 200).Draw(t, "costs")
		loads := make([]float64, rapid.IntRange(1, 12).Draw(t, "shards"))
		var dealt []uint32
		for i := range loads {
			for _, position := range dealByCost(costs, Shard{i, len(loads)}) {
				dealt = append(dealt, position)
				loads[i] += float64(costs[position])
			}
		}
		if slices.Sort(dealt); !slices.Equal(dealt, allPositions(len(costs))) {
			t.Fatalf("dealt %v", dealt)
		}
		if slices.Max(loads)-slices.Min(loads) > float64(slices.Max(costs))+1e-6 {
			t.Fatalf("loads %v", loads)
		}
	})
}

func TestShardsAreBalancedByTrueCost(t *testing.T) {
	s := parsedSpec(t, "axes: {sensors: 5..100:5, ed_rate: 1/s..9/s:1/s, pu_size: 5..15:1}")
	for _, estimates := range []int{2000, 100} { // one for each node, and shared ones
		costs, err := nodeCosts(t.Context(), s, estimates)
		if err != nil {
			t.Fatal(err)
		}
		loads := make([]float64, 5)
		for i := range loads {
			for _, position := range dealByCost(costs, Shard{i, len(loads)}) {
				loads[i] += nodeCost(s, position)
			}
		}
		if distinct := len(slices.Compact(slices.Sorted(slices.Values(costs)))); distinct > estimates || slices.Max(loads) > 1.03*slices.Min(loads) {
			t.Errorf("%d estimates: %d costs give the loads %v", estimates, distinct, loads)
		}
	}
}

func TestMergedShardsEqualOneBuild(t *testing.T) {
	for _, text := range []string{sixNodes, sixNodes + "policy: defer"} {
		want := freshDigest(t, text)
		for _, count := range []int{1, 4, 7} { // 7 leaves one shard empty
			shards, path := builtShards(t, text, count), tempTable(t)
			slices.Reverse(shards)
			if _, err := Merge(t.Context(), path, shards); err != nil || storedDigest(t, path) != want {
				t.Errorf("%d shards: another digest, or %v", count, err)
			}
			if again := built(t, text, path); again.Computed != 0 {
				t.Errorf("%d shards: build on the merged table computed %d nodes", count, again.Computed)
			}
		}
	}
}

func TestShardReruns(t *testing.T) {
	s, shards := parsedSpec(t, sixNodes), builtShards(t, sixNodes, 2)
	if got, err := Part(t.Context(), s, Shard{1, 2}, shards[1], Options{}); err != nil || !got.UpToDate || got.Computed != 0 {
		t.Errorf("rerun: %+v, %v", got, err)
	}
	if _, err := Part(t.Context(), s, Shard{0, 2}, shards[1], Options{}); !errors.Is(err, param.ErrInvalid) {
		t.Errorf("onto its sibling: %v", err)
	}
	whole := tempTable(t)
	built(t, sixNodes, whole)
	if _, err := Part(t.Context(), s, Shard{0, 2}, whole, Options{}); !errors.Is(err, store.ErrNotShard) {
		t.Errorf("onto a table: %v", err)
	}
	s.Options.Seed++
	if got, err := Part(t.Context(), s, Shard{1, 2}, shards[1], Options{}); err != nil || got.UpToDate || got.Reused != 0 {
		t.Errorf("another seed: %+v, %v", got, err)
	}
}

func TestMergeNamesEveryProblem(t *testing.T) {
	good := builtShards(t, sixNodes, 5)
	other := func(text string) string { return builtShards(t, text, 5)[1] }
	cut := builtShards(t, sixNodes, 5)[1]
	if err := os.Truncate(cut, 20_000); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ shards, want []string }{
		{[]string{good[1], good[1]}, []string{"duplicate shard 1/5", "missing shards: 0,2-4 (of 5"}},
		{[]string{good[0], other(sixNodes + "seed: 2")}, []string{"(shard 1/5) does not match " + good[0], "its seed is 2, not 1"}},
		{[]string{good[0], other(strings.Replace(sixNodes, "200}", "100}", 1))}, []string{"its ed_size is 100 bits, not 200 bits"}},
		{[]string{good[0], other(sixNodes + "warmup: 5")}, []string{"run settings"}},
		{[]string{good[0], other(strings.Replace(sixNodes, "50,", "51,", 1))}, []string{"its axes differ"}},
		{append(builtShards(t, sixNodes, 1), good[0]), []string{"one of 5 shards, not of 1"}},
		{[]string{cut, good[0], good[2], good[3], good[4]}, []string{cut + " is damaged", "missing shards: 1 (of 5"}},
	} {
		path := tempTable(t)
		_, err := Merge(t.Context(), path, c.shards)
		for _, want := range c.want {
			if !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
		if _, err := os.Stat(path); err == nil {
			t.Errorf("%v: a table was written", c.want)
		}
	}
}
