package build

import (
	"container/heap"
	"context"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/store"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim/param"
)

// MaxShards is the most parts that a build can be split into.
const MaxShards = 100_000

const shardField param.Field = "shard"

// Shard names part Index, from 0, of a build that is split into Count parts.
type Shard struct{ Index, Count int }

// ParseShard reads "I/N".
func ParseShard(text string) (Shard, error) {
	before, after, _ := strings.Cut(text, "/")
	index, indexErr := strconv.Atoi(strings.TrimSpace(before))
	count, countErr := strconv.Atoi(strings.TrimSpace(after))
	if indexErr != nil || countErr != nil {
		return Shard{}, param.Invalidf("%s: cannot read %q; write I/N, as in 0/8 for the first of eight", shardField, text)
	}
	shard := Shard{index, count}
	return shard, shard.check()
}

func (s Shard) String() string { return strconv.Itoa(s.Index) + "/" + strconv.Itoa(s.Count) }

func (s Shard) check() error {
	if s.Count < 1 || s.Count > MaxShards {
		return param.Invalidf("%s: %s is out of range; use from 1 to %d shards", shardField, s, MaxShards)
	}
	if s.Index < 0 || s.Index >= s.Count {
		return param.Invalidf("%s: %s is out of range; shards count from 0, so use 0/%d to %d/%[3]d", shardField, s, s.Count, s.Count-1)
	}
	return nil
}

// Part is Table for one shard of the spec's starting grid. It does not
// refine; Table does that on the table that Merge makes of all shards.
func Part(ctx context.Context, s spec.Spec, shard Shard, path string, options Options) (Result, error) {
	if err := shard.check(); err != nil {
		return Result{}, err
	}
	b, err := newBuilder(s, path, options)
	if err != nil {
		return Result{}, err
	}
	defer b.close()
	published, err := b.out.Shard()
	if err != nil {
		return Result{}, err
	}
	part := store.Shard{Meta: b.spec.Meta(b.spec.Axes), Index: shard.Index, Count: shard.Count}
	sameTable := published.Meta.Spec == part.Meta.Spec && published.Meta.Model == part.Meta.Model
	if sameTable && published.Count == shard.Count && published.Index != shard.Index {
		return Result{}, param.Invalidf("%s holds shard %d/%d of this table, which shard %s would replace; give each shard an output of its own",
			path, published.Index, published.Count, shard)
	}
	b.earlier = shardSource(published)
	if b.journal, err = b.out.Journal(); err != nil {
		return Result{}, err
	}
	if part.Positions, err = deal(ctx, b.spec, shard); err != nil {
		return Result{}, err
	}
	if part.Nodes, err = b.nodes(ctx, StageTuning, b.spec.Axes, part.Positions); err != nil {
		return Result{Computed: b.computed}, err
	}
	result := Result{Computed: b.computed, Reused: len(part.Nodes) - b.computed}
	result.UpToDate = sameTable && published.Count == shard.Count && published.Meta.Name == part.Meta.Name &&
		slices.Equal(published.Positions, part.Positions)
	if !result.UpToDate {
		if err := b.out.PublishShard(part); err != nil {
			return result, err
		}
	}
	return result, b.journal.Discard()
}

// deal returns the positions of a shard's nodes, ascending. Every shard works out
// the same deal for itself, so they need not talk to each other.
func deal(ctx context.Context, s spec.Spec, shard Shard) ([]uint32, error) {
	const mostEstimates = 10_000
	costs, err := nodeCosts(ctx, s, mostEstimates)
	if err != nil {
		return nil, err
	}
	return dealByCost(costs, shard), nil
}

// nodeCosts returns each node's cost, rounded so that processors which differ in the
// last bit deal alike. On a large grid, a block of neighbours shares the cost of its
// middle node; else estimating all would take each shard longer than tuning its own.
func nodeCosts(ctx context.Context, s spec.Spec, mostEstimates int) ([]float32, error) {
	count, err := lut.CountNodes(s.Axes)
	if err != nil {
		return nil, err
	}
	widths := blockWidths(s.Axes, mostEstimates)
	estimates := map[int]float32{}
	costs := make([]float32, count)
	for i := range costs {
		middle := middleOfBlock(s.Axes, widths, i)
		cost, known := estimates[middle]
		if !known {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			cost = float32(nodeCost(s, uint32(middle)))
			estimates[middle] = cost
		}
		costs[i] = cost
	}
	return costs, nil
}

// middleOfBlock returns the position of the node in the middle of a node's block.
func middleOfBlock(axes []lut.Axis, widths []int, position int) int {
	middle, stride := 0, 1
	for a, axis := range slices.Backward(axes) {
		size, width := len(axis.Values), widths[a]
		breakpoint := position / stride % size
		blockStart := breakpoint - breakpoint%width
		middle += stride * min(blockStart+width/2, size-1)
		stride *= size
	}
	return middle
}

// blockWidths returns the breakpoints that a block spans on each axis, such that the grid has at most mostBlocks.
func blockWidths(axes []lut.Axis, mostBlocks int) []int {
	widths := slices.Repeat([]int{1}, len(axes))
	for {
		blocks, finest, most := 1, 0, 0
		for a, axis := range axes {
			along := (len(axis.Values) + widths[a] - 1) / widths[a]
			if blocks *= along; along > most {
				finest, most = a, along
			}
		}
		if blocks <= mostBlocks {
			return widths
		}
		widths[finest] *= 2
	}
}

// dealByCost gives the costliest node left to the shard with the least work so far.
// No two shards then differ by more than one node's cost.
func dealByCost(costs []float32, shard Shard) []uint32 {
	// Falling cost, then rising position, as one integer: that sorts several times faster.
	order := make([]uint64, len(costs))
	for i, cost := range costs {
		order[i] = uint64(^math.Float32bits(cost))<<32 | uint64(i)
	}
	slices.Sort(order)
	loads := make(shardLoads, shard.Count)
	for i := range loads {
		loads[i].index = i
	}
	var positions []uint32
	for _, key := range order {
		position := uint32(key)
		if loads[0].index == shard.Index {
			positions = append(positions, position)
		}
		loads[0].cost += float64(costs[position])
		heap.Fix(loads, 0)
	}
	slices.Sort(positions)
	return positions
}

// shardLoads is a heap of fixed size, with the least loaded shard on top.
type shardLoads []struct {
	cost  float64
	index int
}

func (l shardLoads) Len() int      { return len(l) }
func (l shardLoads) Swap(i, j int) { l[i], l[j] = l[j], l[i] }
func (l shardLoads) Push(any)      {}
func (l shardLoads) Pop() any      { return nil }
func (l shardLoads) Less(i, j int) bool {
	return l[i].cost < l[j].cost || l[i].cost == l[j].cost && l[i].index < l[j].index
}
