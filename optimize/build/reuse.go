package build

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/store"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim/param"
)

// nodeKeys names each node of a grid by all that its result depends on: the model,
// the options and the whole plant there. The axes are no part of that, so a node is
// found again after they are widened or reordered, or a fixed parameter joins them.
type nodeKeys struct {
	axes    []lut.Axis
	message []byte // a hash of what no axis can change, then the value of each parameter
	offsets []int  // in message, of each axis' value
}

func newNodeKeys(s spec.Spec, model int, axes []lut.Axis) nodeKeys {
	values, o := s.Plant.Values(), s.Options
	common := sha256.New()
	fmt.Fprintln(common, model, o.Policy, o.Seed, o.Precision, o.Reps, o.Horizon, o.Warmup, o.MaxMiss, o.Proved)
	fmt.Fprintln(common, s.Data())
	for _, v := range values {
		fmt.Fprintln(common, v.Name)
	}
	k := nodeKeys{axes: axes, message: common.Sum(nil)}
	for _, v := range values {
		k.message = binary.LittleEndian.AppendUint64(k.message, math.Float64bits(v.Value))
	}
	for _, axis := range axes {
		i := slices.IndexFunc(values, func(v param.Value) bool { return v.Name == axis.Name })
		k.offsets = append(k.offsets, sha256.Size+8*i)
	}
	return k
}

// at is not safe for concurrent use.
func (k nodeKeys) at(position uint32) store.Key {
	for a, v := range lut.Coordinates(k.axes, int(position)) {
		binary.LittleEndian.PutUint64(k.message[k.offsets[a]:], math.Float64bits(v))
	}
	sum := sha256.Sum256(k.message)
	return store.Key(sum[:])
}

// nodeSource visits nodes that an earlier build computed.
type nodeSource func(visit func(store.Key, lut.Node))

// storedKeys fails for a table whose nodes cannot be told apart from stale ones.
func storedKeys(meta lut.Meta) (nodeKeys, bool) {
	s, err := spec.OfMeta(meta)
	if err != nil || !slices.EqualFunc(s.Axes, meta.Axes, func(a, b lut.Axis) bool { return a.Name == b.Name }) {
		return nodeKeys{}, false
	}
	return newNodeKeys(s, meta.Model, meta.Axes), true
}

// tableSource may offer an infeasible node with its neighbours' setting in place
// of its own. That changes nothing, because lut.New replaces it anyway.
// A proved table offers none, since its nodes may have been lowered to suit its own grid.
func tableSource(table *lut.Table) nodeSource {
	keys, ok := storedKeys(table.Meta())
	if !ok || table.Proved() {
		return nil
	}
	return func(visit func(store.Key, lut.Node)) {
		for i := range table.Len() {
			visit(keys.at(uint32(i)), table.Node(i))
		}
	}
}

func shardSource(shard store.Shard) nodeSource {
	keys, ok := storedKeys(shard.Meta)
	if !ok {
		return nil
	}
	return func(visit func(store.Key, lut.Node)) {
		for i, position := range shard.Positions {
			visit(keys.at(position), shard.Nodes[i])
		}
	}
}

// reuse fills in the nodes that are already known, and returns the indices of the
// rest. The side file also holds what this build computed for a coarser grid.
func (b *builder) reuse(keys nodeKeys, positions []uint32, nodes []lut.Node) ([]int, error) {
	wanted := make(map[store.Key]uint32, len(positions))
	for i, position := range positions {
		wanted[keys.at(position)] = uint32(i)
	}
	take := func(key store.Key, node lut.Node) {
		if i, ok := wanted[key]; ok {
			nodes[i] = node
			delete(wanted, key)
		}
	}
	if b.earlier != nil {
		b.earlier(take)
	}
	if err := b.journal.Replay(take); err != nil {
		return nil, err
	}
	missing := make([]int, 0, len(wanted))
	for _, i := range wanted {
		missing = append(missing, int(i))
	}
	slices.Sort(missing)
	return missing, nil
}
