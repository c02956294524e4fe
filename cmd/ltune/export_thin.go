package main

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim/param"
)

// readMaxBytes returns 0 without --max-bytes. A parameter's size would not do
// here: its bare number is bits, and so is its "kb".
func readMaxBytes(c *cli.Context) (int, error) {
	if !c.IsSet("max-bytes") {
		return 0, nil
	}
	const mostBytes = 2e9
	text := strings.ToLower(strings.TrimSpace(c.String("max-bytes")))
	digits := strings.TrimRight(text, "bikm")
	factor := map[string]float64{"": 1, "b": 1, "k": 1e3, "kb": 1e3, "kib": 1 << 10, "m": 1e6, "mb": 1e6, "mib": 1 << 20}[text[len(digits):]]
	count, err := param.Def{Max: mostBytes}.Parse(digits)
	if size := param.Tidy(count * factor); err == nil && size >= 1 && size <= mostBytes {
		return int(size), nil
	}
	return 0, param.Invalidf("--max-bytes: cannot use %q; write a size from 1 to 2000MB, such as 2048, 2kB or 2KiB", c.String("max-bytes"))
}

func readExportVerifyOptions(c *cli.Context) (optimize.VerifyOptions, error) {
	options, err := readOptions(c, defaultOptions())
	if err != nil {
		return optimize.VerifyOptions{}, err
	}
	points, err := flagValue(c, param.Points, param.Points.Default)
	return optimize.VerifyOptions{Points: int(points), Seed: options.Seed, Workers: options.Workers}, err
}

// thinning is what --max-bytes did. Both regrets are measured at the same points.
type thinning struct {
	MaxBytes   int           `json:"max_bytes"`
	FullNodes  int           `json:"full_nodes"`
	FullRegret *view.Regret  `json:"full_regret"`
	CostMean   float64       `json:"cost_mean"`
	CostP99    float64       `json:"cost_p99"`
	Axes       []thinnedAxis `json:"axes"`
}

type thinnedAxis struct {
	Name      string    `json:"name"`
	Values    []float64 `json:"values"`
	FullCount int       `json:"full_count"`
}

// fit applies --verify and --max-bytes to the job's table. The result is nil unless breakpoints went.
func (j *exportJob) fit(c *cli.Context) (_ *thinning, err error) {
	measured := c.Bool("verify")
	if measured {
		if j.table, err = j.withMeasuredRegret(c, j.table); err != nil {
			return nil, err
		}
	}
	if j.maxBytes == 0 {
		return nil, nil
	}
	full := j.table
	thinned, err := export.Thin(full, j.format, j.options, j.maxBytes)
	if err != nil || thinned == full {
		return nil, err
	}
	before := full
	if !measured {
		if before, err = j.withMeasuredRegret(c, full); err != nil {
			return nil, err
		}
	}
	if j.table, err = j.withMeasuredRegret(c, thinned); err != nil {
		return nil, err
	}
	was, now := before.Meta(), j.table.Meta()
	result := &thinning{
		MaxBytes: j.maxBytes, FullNodes: full.Len(), FullRegret: view.NewRegret(was.Regret),
		CostMean: now.Regret.Mean - was.Regret.Mean, CostP99: now.Regret.P99 - was.Regret.P99,
	}
	for a, axis := range now.Axes {
		result.Axes = append(result.Axes, thinnedAxis{axis.Name, axis.Values, len(was.Axes[a].Values)})
	}
	return result, nil
}

func (j *exportJob) withMeasuredRegret(c *cli.Context, table *lut.Table) (*lut.Table, error) {
	progress, options := newBuildProgress(c.App.ErrWriter), j.verify
	defer progress.end()
	options.Progress = func(done, total int) {
		progress.show(optimize.Progress{Stage: optimize.StageMeasuring, Done: done, Total: total})
	}
	report, err := optimize.Verify(c.Context, table, options)
	if err != nil {
		return nil, err
	}
	meta := table.Meta()
	meta.Regret = &report.Regret
	return lut.New(meta, table.Nodes())
}

func (t *thinning) print(w columns) {
	var kept []string
	for _, axis := range t.Axes {
		kept = append(kept, fmt.Sprintf("%s %d of %d", axis.Name, len(axis.Values), axis.FullCount))
	}
	w.row("thinned\tfrom %d nodes to fit %d bytes; breakpoints kept: %s", t.FullNodes, t.MaxBytes, strings.Join(kept, ", "))
	w.row("before\t%s", describeRegret(lut.Regret(*t.FullRegret)))
	w.row("cost\t%+.4f in mean regret, %+.4f in its 99th percentile", t.CostMean, t.CostP99)
}
