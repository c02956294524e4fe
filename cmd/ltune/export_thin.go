package main

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/regret"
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
	if j.table == nil {
		return nil, nil // a reader's source needs none
	}
	progress, options := startMeasuring(c, j.table), j.verify
	defer progress.end()
	options.Progress = progress.measuring
	if j.maxBytes > 0 {
		thinned, err := regret.Thin(c.Context, j.table, regret.Budget{Format: j.format, Options: j.options, Bytes: j.maxBytes}, options)
		if err != nil {
			return nil, err
		}
		if thinned != nil {
			j.table = thinned.Thin
			if progress.end(); thinned.BreaksBound() {
				warnf(c, "thinning breaks the bound on missed updates: %s; allow more bytes", describeMisses(*j.table.Meta().Audit, j.table.MaxMiss()))
			}
			return newThinning(*thinned, j.maxBytes), nil
		}
	}
	if c.Bool("verify") {
		j.table, err = regret.Measured(c.Context, j.table, options)
	}
	return nil, err
}

func newThinning(t regret.Thinned, maxBytes int) *thinning {
	full := t.Full.Meta()
	result := &thinning{MaxBytes: maxBytes, FullNodes: t.Full.Len(), FullRegret: view.NewRegret(full.Regret)}
	result.CostMean, result.CostP99 = t.Cost()
	for a, axis := range t.Thin.Meta().Axes {
		result.Axes = append(result.Axes, thinnedAxis{axis.Name, axis.Values, len(full.Axes[a].Values)})
	}
	return result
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
