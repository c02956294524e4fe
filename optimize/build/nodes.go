package build

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/optimize/spec"
)

// batch is a set of nodes in a grid.
type batch struct {
	spec      spec.Spec // with the grid as its axes
	positions []uint32
	nodes     []lut.Node // one for each position
}

// nodes returns the nodes at positions in the grid of axes, and tunes only those that are nowhere to be found.
func (b *builder) nodes(ctx context.Context, stage Stage, axes []lut.Axis, positions []uint32) ([]lut.Node, error) {
	work := batch{b.spec, positions, make([]lut.Node, len(positions))}
	work.spec.Axes = axes
	keys := newNodeKeys(b.spec, search.ModelVersion, axes)
	missing, err := b.reuse(keys, positions, work.nodes)
	if err != nil {
		return nil, err
	}
	reused := len(positions) - len(missing)
	progress := Progress{Stage: stage, Done: reused, Total: len(positions), Reused: reused}
	b.progress(progress)
	err = work.tuneAll(ctx, missing, b.workers, func(i int) error {
		if err := b.journal.Append(keys.at(positions[i]), work.nodes[i]); err != nil {
			return fmt.Errorf("cannot save the build's progress: %w", err)
		}
		b.computed++
		progress.Done++
		b.progress(progress)
		return nil
	})
	return work.nodes, err
}

// tuneAll tunes the nodes of the given indices, and passes each index to save, on
// one goroutine. Nodes that are finished when ctx ends are still saved.
func (w batch) tuneAll(ctx context.Context, indices []int, workers int, save func(i int) error) error {
	const backlog = 1 << 14 // so that a slow disk or terminal does not hold up the workers
	w.costliestFirst(indices, workers)
	options := w.spec.Options
	options.Workers = max(1, workers/max(1, len(indices)))

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	group, ctx := errgroup.WithContext(ctx)
	finished := make(chan int, backlog)
	var taken atomic.Int64
	for range min(workers, len(indices)) {
		group.Go(func() error {
			for n := int(taken.Add(1)); n <= len(indices); n = int(taken.Add(1)) {
				if err := w.tune(ctx, indices[n-1], options); err != nil {
					return err
				}
				finished <- indices[n-1]
			}
			return nil
		})
	}
	var tuneErr, saveErr error
	go func() {
		tuneErr = group.Wait()
		close(finished)
	}()
	for i := range finished {
		if saveErr == nil {
			saveErr = save(i)
		}
		if saveErr != nil {
			cancel()
		}
	}
	return cmp.Or(saveErr, tuneErr)
}

func (w batch) tune(ctx context.Context, i int, options search.Options) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	point := lut.Coordinates(w.spec.Axes, int(w.positions[i]))
	plant, err := w.spec.PlantAt(point)
	if err != nil {
		return err
	}
	result, err := search.Tune(ctx, plant, options)
	if err != nil {
		return cmp.Or(ctx.Err(), w.spec.ErrorAt(point, err))
	}
	w.nodes[i] = result.Node()
	return nil
}

// costliestFirst keeps cores from idling behind one long node at the end. With
// many nodes for each core, that wait is too small to be worth the sort.
func (w batch) costliestFirst(indices []int, workers int) {
	const manyNodes = 100
	if workers == 1 || len(indices) > manyNodes*workers {
		return
	}
	costs := make(map[int]float64, len(indices))
	for _, i := range indices {
		costs[i] = nodeCost(w.spec, w.positions[i])
	}
	slices.SortStableFunc(indices, func(i, j int) int { return cmp.Compare(costs[j], costs[i]) })
}

// nodeCost is the relative time that a node takes to tune.
func nodeCost(s spec.Spec, position uint32) float64 {
	plant, err := s.PlantAt(lut.Coordinates(s.Axes, int(position)))
	if err != nil {
		return 0 // tuning it reports the error
	}
	return search.Cost(plant, s.Options)
}
