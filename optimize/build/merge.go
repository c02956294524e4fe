package build

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/store"
	"github.com/ltune/ltune/optimize/regret"
	"github.com/ltune/ltune/sim/param"
)

// Merge joins the shards in the given files, in any order, and publishes their
// table at path. It has the digest of a single build of the starting grid. If
// shards are missing, duplicate, damaged or from different builds, the error names
// them, and nothing is written.
//
// A table at path that Table has already refined from the same spec is returned,
// and stays: a cluster job that runs again must not put a coarser one in its place.
func Merge(ctx context.Context, path string, shards []string) (*lut.Table, error) {
	if len(shards) == 0 {
		return nil, param.Invalidf("no shards to merge; name the files that the shards' builds wrote")
	}
	var m merger
	for _, file := range shards {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := m.add(file); err != nil {
			m.problems = append(m.problems, err.Error())
		}
	}
	if err := m.check(); err != nil {
		return nil, err
	}
	table, err := lut.New(m.meta, m.nodes)
	if err != nil {
		return nil, err
	}
	if table, err = regret.Prove(ctx, table, 0); err != nil {
		return nil, err
	}
	return publishMerged(path, table)
}

func publishMerged(path string, table *lut.Table) (*lut.Table, error) {
	out, err := store.Claim(path)
	if err != nil {
		return nil, err
	}
	defer out.Close()
	published, err := out.Table()
	if err != nil {
		return nil, err
	}
	if published != nil {
		if old, merged := published.Meta(), table.Meta(); (old.Regret != nil || old.Audit != nil) && old.Spec == merged.Spec && old.Model == merged.Model {
			return published, nil
		}
	}
	if err := out.Publish(table); err != nil {
		return nil, err
	}
	return table, nil
}

// merger holds the table and one shard at a time. The first shard sets what the others must match.
type merger struct {
	firstFile string
	meta      lut.Meta
	files     []string // by shard; empty while it is missing
	nodes     []lut.Node
	covered   []bool
	given     int // nodes in all shards
	problems  []string
}

func (m *merger) add(file string) error {
	shard, err := store.LoadShard(file)
	if err != nil {
		return err
	}
	id := Shard{shard.Index, shard.Count}
	if err := id.check(); err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	if m.files == nil {
		count, _ := lut.CountNodes(shard.Meta.Axes) // LoadShard has checked them
		m.firstFile, m.meta, m.files = file, shard.Meta, make([]string, shard.Count)
		m.nodes, m.covered = make([]lut.Node, count), make([]bool, count)
	}
	if how := m.mismatch(shard); how != "" {
		return fmt.Errorf("%s (shard %s) does not match %s: %s; build both from one spec, with one ltune", file, id, m.firstFile, how)
	}
	if other := m.files[shard.Index]; other != "" {
		return fmt.Errorf("duplicate shard %s, in %s and in %s; give it once", id, other, file)
	}
	m.files[shard.Index] = file
	m.given += len(shard.Nodes)
	for i, position := range shard.Positions {
		m.nodes[position], m.covered[position] = shard.Nodes[i], true
	}
	return nil
}

// mismatch says how a shard differs from the first, or returns "".
func (m *merger) mismatch(shard store.Shard) string {
	got, want := shard.Meta, m.meta
	sameAxis := func(a, b lut.Axis) bool { return a.Name == b.Name && slices.Equal(a.Values, b.Values) }
	switch {
	case shard.Count != len(m.files):
		return fmt.Sprintf("it is one of %d shards, not of %d", shard.Count, len(m.files))
	case got.Model != want.Model:
		return fmt.Sprintf("its model version is %d, not %d", got.Model, want.Model)
	case got.Seed != want.Seed:
		return fmt.Sprintf("its seed is %d, not %d", got.Seed, want.Seed)
	case got.Policy != want.Policy:
		return fmt.Sprintf("its policy is %s, not %s", got.Policy, want.Policy)
	case !slices.EqualFunc(got.Axes, want.Axes, sameAxis):
		return "its axes differ"
	case got.Spec == want.Spec:
		return ""
	}
	for i, v := range got.Fixed[:min(len(got.Fixed), len(want.Fixed))] {
		if other := want.Fixed[i]; v.Name == other.Name && v.Value != other.Value {
			def, _ := param.Find(v.Name)
			return fmt.Sprintf("its %s is %s, not %s", v.Name, def.Format(v.Value), def.Format(other.Value))
		}
	}
	return "its spec has other groups, samples or run settings"
}

func (m *merger) check() error {
	const mostListed = 20
	if extra := len(m.problems) - mostListed; extra > 0 {
		m.problems = append(m.problems[:mostListed], fmt.Sprintf("and %d more files", extra))
	}
	if missing := m.missing(); missing != "" {
		m.problems = append(m.problems, fmt.Sprintf("missing shards: %s (of %d, counted from 0); build each as shard I/%[2]d", missing, len(m.files)))
	}
	if m.problems == nil && (m.given != len(m.nodes) || slices.Contains(m.covered, false)) {
		m.problems = []string{"the shards split the grid in different ways; build them all with one version of ltune"}
	}
	if m.problems == nil {
		return nil
	}
	return param.Invalidf("cannot merge:\n  %s", strings.Join(m.problems, "\n  "))
}

// missing lists the absent shards as Slurm and Kubernetes write indices: 1,4-6.
func (m *merger) missing() string {
	var runs []string
	for i := 0; i < len(m.files); i++ {
		if m.files[i] != "" {
			continue
		}
		first := i
		for i+1 < len(m.files) && m.files[i+1] == "" {
			i++
		}
		if first == i {
			runs = append(runs, fmt.Sprint(i))
		} else {
			runs = append(runs, fmt.Sprintf("%d-%d", first, i))
		}
	}
	return strings.Join(runs, ",")
}
