package optimize

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/store"
)

// Stage is what a build is doing.
type Stage string

// The stages. With Spec.MaxRegret, the last two take turns after the first.
const (
	StageTuning    Stage = "tuning"    // the nodes of the spec's own grid
	StageMeasuring Stage = "measuring" // regret, at fresh points
	StageRefining  Stage = "refining"  // the nodes of a finer grid
)

// Progress counts the nodes, or while measuring the points, of the current stage.
type Progress struct {
	Stage       Stage
	Done, Total int
	Reused      int // the part of Done that was there when the stage began
}

// BuildOptions are the choices that never change a table.
type BuildOptions struct {
	Workers int // 0 uses all cores
	// Progress, if set, is called at the start of a stage and after each step, one call at a time.
	Progress func(Progress)
}

// BuildResult says what a build did. After an error, Computed counts the nodes
// that the side file has gained.
type BuildResult struct {
	Table            *lut.Table // as published; nil for a shard
	Computed, Reused int        // nodes
	UpToDate         bool       // the output was already finished, and is untouched
}

// Build computes the table of spec and publishes it at path.
//
// Each finished node goes to a side file at once, and the table replaces the one at
// path in a single step at the end. However a build ends, the next one takes every
// node that is still valid from the side file and from the table at path. The result
// depends on the spec alone.
//
// If the node budget runs out before spec.MaxRegret is met, the table is published
// and returned with an error that matches ErrRegretBound. If another build has the
// path, the error matches store.ErrBusy.
func Build(ctx context.Context, spec Spec, path string, options BuildOptions) (BuildResult, error) {
	b, err := newBuilder(spec, path, options)
	if err != nil {
		return BuildResult{}, err
	}
	defer b.close()
	published, err := b.out.Table()
	if err != nil {
		return BuildResult{}, err
	}
	if b.journal, err = b.out.Journal(); err != nil {
		return BuildResult{}, err
	}
	if published != nil {
		if b.finished(published) {
			return b.keep(published)
		}
		b.earlier = tableSource(published)
	}
	table, verdict := b.compute(ctx)
	if table == nil {
		return BuildResult{Computed: b.computed}, verdict
	}
	if err := b.out.Publish(table); err != nil {
		return BuildResult{Computed: b.computed}, err
	}
	result := BuildResult{Table: table, Computed: b.computed, Reused: max(0, table.Len()-b.computed)}
	return result, cmp.Or(verdict, b.journal.Discard())
}

// builder is a build in progress.
type builder struct {
	spec     Spec
	workers  int
	progress func(Progress)
	out      *store.Output
	journal  *store.Journal
	earlier  nodeSource // what was published at the output before; may be nil
	computed int
}

func newBuilder(spec Spec, path string, options BuildOptions) (*builder, error) {
	if err := spec.Validate(); err != nil {
		return nil, err
	}
	spec.Name = cmp.Or(spec.Name, baseName(path))
	b := &builder{spec: spec.withDefaults(), workers: options.Workers, progress: options.Progress}
	if b.workers <= 0 {
		b.workers = runtime.GOMAXPROCS(0)
	}
	if b.progress == nil {
		b.progress = func(Progress) {}
	}
	var err error
	b.out, err = store.Claim(path)
	return b, err
}

// close has no error to return: a node that failed to reach the side file is computed again.
func (b *builder) close() {
	if b.journal != nil {
		b.journal.Close()
	}
	b.out.Close()
}

// finished reports whether table is, but for its name, what this build would end with.
func (b *builder) finished(table *lut.Table) bool {
	meta := table.Meta()
	if meta.Model != ModelVersion || meta.Spec != b.spec.canonical() {
		return false
	}
	if b.spec.MaxRegret != 0 {
		return meta.Regret != nil && meta.Regret.Bound == b.spec.MaxRegret
	}
	return slices.EqualFunc(meta.Axes, b.spec.Axes, func(a, b lut.Axis) bool { return slices.Equal(a.Values, b.Values) })
}

// keep ends a build whose table is finished, and at most needs its new name.
func (b *builder) keep(table *lut.Table) (BuildResult, error) {
	result := BuildResult{Table: table, Reused: table.Len(), UpToDate: table.Name() == b.spec.Name}
	if !result.UpToDate {
		meta := table.Meta()
		meta.Name = b.spec.Name
		var err error
		if result.Table, err = lut.New(meta, table.Nodes()); err != nil {
			return BuildResult{}, err
		}
		if err := b.out.Publish(result.Table); err != nil {
			return BuildResult{}, err
		}
	}
	var verdict error
	if b.spec.MaxRegret != 0 {
		verdict = shortfall(b.spec, table)
	}
	return result, cmp.Or(verdict, b.journal.Discard())
}

// compute returns a table if there is one to publish, even beside an error.
func (b *builder) compute(ctx context.Context) (*lut.Table, error) {
	table, err := b.table(ctx, StageTuning, b.spec.Axes)
	if err != nil || b.spec.MaxRegret == 0 {
		return table, err
	}
	extend := func(ctx context.Context, axes []lut.Axis) (*lut.Table, error) {
		return b.table(ctx, StageRefining, axes)
	}
	measuring := func(done, total int) { b.progress(Progress{Stage: StageMeasuring, Done: done, Total: total}) }
	table, err = refine(ctx, b.spec, table, extend, b.workers, measuring)
	if err != nil && !errors.Is(err, ErrRegretBound) {
		return nil, err
	}
	return table, err
}

// table returns the table on the grid of axes.
func (b *builder) table(ctx context.Context, stage Stage, axes []lut.Axis) (*lut.Table, error) {
	count, err := lut.CountNodes(axes)
	if err != nil {
		return nil, err
	}
	nodes, err := b.nodes(ctx, stage, axes, allPositions(count))
	if err != nil {
		return nil, err
	}
	return lut.New(b.spec.meta(axes), nodes)
}

func allPositions(count int) []uint32 {
	positions := make([]uint32, count)
	for i := range positions {
		positions[i] = uint32(i)
	}
	return positions
}
