// Package build computes a table from a spec. A build resumes after any stop, and
// can be split into shards that are merged later.
package build

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/store"
	"github.com/ltune/ltune/optimize/regret"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/optimize/spec"
)

// Stage is what a build is doing.
type Stage string

// The stages. If the spec refines, the last two take turns after the first.
const (
	StageTuning    Stage = "tuning"    // the nodes of the spec's own grid
	StageMeasuring Stage = "measuring" // regret, at fresh points
	StageRefining  Stage = "refining"  // the nodes of a finer grid
)

// Progress counts the nodes, or while measuring the points, of the current stage.
type Progress struct {
	Stage       Stage
	Done, Total int // Done runs from Reused up to Total
	Reused      int // the part of Done that was there when the stage began
}

// Options are the choices that never change a table.
type Options struct {
	Workers int // 0 uses all cores
	// Progress, if set, is called at the start of a stage and after each step, one call at a time.
	Progress func(Progress)
}

// Result says what a build did. After an error, Computed counts the nodes
// that the side file has gained.
type Result struct {
	Table            *lut.Table // as published; nil for a shard
	Computed, Reused int        // nodes that were tuned now, and nodes taken from an earlier build
	UpToDate         bool       // the output was already finished, and is untouched
}

// Table computes the table of spec and publishes it at path.
//
// Each finished node goes to a side file at once, and the table replaces the one at
// path in a single step at the end. However a build ends, the next one takes every
// node that is still valid from the side file and from the table at path. The result
// depends on the spec alone.
//
// If the node budget runs out before the spec's bounds are met, the table is published
// and returned with an error that matches regret.ErrBound. If another build has the
// path, the error matches store.ErrBusy.
func Table(ctx context.Context, s spec.Spec, path string, options Options) (Result, error) {
	b, err := newBuilder(s, path, options)
	if err != nil {
		return Result{}, err
	}
	defer b.close()
	published, err := b.out.Table()
	if err != nil {
		return Result{}, err
	}
	if b.journal, err = b.out.Journal(); err != nil {
		return Result{}, err
	}
	if published != nil {
		if b.finished(published) {
			return b.keep(published)
		}
		b.earlier = tableSource(published)
	}
	table, verdict := b.compute(ctx)
	if table == nil {
		return Result{Computed: b.computed}, verdict
	}
	if err := b.out.Publish(table); err != nil {
		return Result{Computed: b.computed}, err
	}
	result := Result{Table: table, Computed: b.computed, Reused: max(0, table.Len()-b.computed)}
	return result, cmp.Or(verdict, b.journal.Discard())
}

// builder is a build in progress.
type builder struct {
	spec     spec.Spec
	workers  int
	progress func(Progress)
	out      *store.Output
	journal  *store.Journal
	earlier  nodeSource // what was published at the output before; may be nil
	computed int
}

func newBuilder(s spec.Spec, path string, options Options) (*builder, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	s.Name = cmp.Or(s.Name, spec.NameOfFile(path))
	b := &builder{spec: s.WithDefaults(), workers: options.Workers, progress: options.Progress}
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
	if meta.Model != search.ModelVersion || meta.Spec != b.spec.Canonical() {
		return false
	}
	if b.spec.Refines() {
		return regret.Refined(b.spec, meta)
	}
	return slices.EqualFunc(meta.Axes, b.spec.Axes, func(a, b lut.Axis) bool { return slices.Equal(a.Values, b.Values) })
}

// keep ends a build whose table is finished, and at most needs its new name, or to note what the spec now states.
func (b *builder) keep(table *lut.Table) (Result, error) {
	result, meta := Result{Table: table, Reused: table.Len()}, table.Meta()
	if result.UpToDate = meta.Name == b.spec.Name && slices.Equal(meta.Stated, b.spec.Stated); !result.UpToDate {
		meta.Name, meta.Stated = b.spec.Name, b.spec.Stated
		var err error
		if result.Table, err = lut.New(meta, table.Nodes()); err != nil {
			return Result{}, err
		}
		if err := b.out.Publish(result.Table); err != nil {
			return Result{}, err
		}
	}
	var verdict error
	if b.spec.Refines() {
		verdict = regret.Shortfall(b.spec, table)
	}
	return result, cmp.Or(verdict, b.journal.Discard())
}

// compute returns a table if there is one to publish, even beside an error.
func (b *builder) compute(ctx context.Context) (*lut.Table, error) {
	table, err := b.table(ctx, StageTuning, b.spec.Axes)
	if err == nil && b.spec.Refines() {
		extend := func(ctx context.Context, axes []lut.Axis) (*lut.Table, error) {
			return b.table(ctx, StageRefining, axes)
		}
		measuring := func(done, total int) { b.progress(Progress{Stage: StageMeasuring, Done: done, Total: total}) }
		table, err = regret.Refine(ctx, b.spec, table, extend, b.workers, measuring)
	}
	if err != nil && !errors.Is(err, regret.ErrBound) {
		return nil, err
	}
	table, failure := regret.Prove(ctx, table, b.workers)
	return table, cmp.Or(failure, err)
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
	return lut.New(b.spec.Meta(axes), nodes)
}

func allPositions(count int) []uint32 {
	positions := make([]uint32, count)
	for i := range positions {
		positions[i] = uint32(i)
	}
	return positions
}
