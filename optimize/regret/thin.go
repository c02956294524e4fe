package regret

import (
	"context"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
)

// Measured returns a copy of a table that records its regret and its misses, as Verify measures it now.
func Measured(ctx context.Context, table *lut.Table, o Options) (*lut.Table, error) {
	report, err := Verify(ctx, table, o)
	if err != nil {
		return nil, err
	}
	meta := table.Meta()
	meta.Regret, meta.Audit = &report.Regret, &report.Audit
	return lut.New(meta, table.Nodes())
}

// Budget is the room that a device has for a table.
type Budget struct {
	Format  export.Format
	Options export.Options
	Bytes   int // of data, as export.Measure counts them
}

// Thinned is a table before and after Thin. Both record their regret, measured at the same points.
type Thinned struct{ Full, Thin *lut.Table }

// Cost returns how much thinning added to the mean of regret, and to its 99th percentile.
func (t Thinned) Cost() (mean, p99 float64) {
	was, now := t.Full.Meta().Regret, t.Thin.Meta().Regret
	return now.Mean - was.Mean, now.P99 - was.P99
}

// BreaksBound reports whether the thin table misses more updates between its nodes than its bound allows.
func (t Thinned) BreaksBound() bool { return t.Thin.Meta().Audit.MissP99 > MissSlack }

// Thin removes breakpoints until a table fits a budget, and measures what that
// costs. It returns nil if the table fits as it is. A proved table stays so: its nodes are lowered as far as that takes.
func Thin(ctx context.Context, table *lut.Table, budget Budget, o Options) (*Thinned, error) {
	prove := func(thin *lut.Table) (*lut.Table, error) { return Prove(ctx, thin, o.Workers) }
	thin, err := export.ThinProved(table, budget.Format, budget.Options, budget.Bytes, prove)
	if err != nil || thin == table {
		return nil, err
	}
	var result Thinned
	if result.Full, err = Measured(ctx, table, o); err != nil {
		return nil, err
	}
	if result.Thin, err = Measured(ctx, thin, o); err != nil {
		return nil, err
	}
	return &result, nil
}
