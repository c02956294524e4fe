// Package regret measures how much V a table's answers lose between its nodes,
// refines a table until that is small, and thins one at a measured cost.
package regret

import (
	"cmp"
	"context"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// worstCells is the number of cells that a Report names.
const worstCells = 5

// Options says how a table's regret is measured.
type Options struct {
	Points int // 0 means 400; a range of fewer whole numbers has each measured once
	// Seed picks the points and their traffic. No seed repeats traffic that a build has used.
	Seed    uint64
	Workers int // 0 means all cores; never changes a result
	// Precision is that of the search for each point's best setting, and twice the
	// standard error that each regret aims for. 0 means 0.0005, or the table's own if finer.
	Precision float64
	// MaxMiss holds the table to a bound on misses other than its own; 0 takes its own, if it has one.
	MaxMiss float64
	// Proved holds the table to a proof, as max_miss 0 does. It excludes MaxMiss.
	Proved bool
	// Progress, if set, is called one call at a time.
	Progress func(done, total int)
}

// Report is the outcome of Verify.
type Report struct {
	lut.Regret
	Worst []Miss // the worst point of each of the worst cells, worst first
	// Audit has the regret of the best single setting, and how well the bound on misses, MaxMiss, holds.
	Audit   lut.Audit
	MaxMiss float64
	// MostMissed is the point at which the table is furthest above that bound. It is nil if it is nowhere above it.
	MostMissed []float64
	// Proof is nil unless the table is proved, or Options.Proved asks.
	Proof *Proof
	// Complete says that the points are all that the range has.
	Complete bool
}

// Miss is a point at which the table's answer loses V.
type Miss struct {
	Point          []float64    // a value for each axis
	Cell           [][2]float64 // for each axis, the breakpoints around that value
	Answer, Best   sim.Setting  // the table's setting, and the one that a search found
	V              float64      // of Best
	Regret, Stderr float64      // V less the answer's, and the standard error of that
}

// Verify draws points across a table's range, uniformly (or evenly in the logarithm,
// on a log-spaced axis), and compares the table's answer with the best setting at each.
// It proves a proved table anew, for every point.
func Verify(ctx context.Context, table *lut.Table, o Options) (Report, error) {
	points := cmp.Or(o.Points, int(param.Points.Default))
	if err := param.Points.Check(float64(points)); err != nil {
		return Report{}, err
	}
	s, err := spec.Of(table)
	if err != nil {
		return Report{}, err
	}
	p := prober{spec: s, options: s.Options, reps: search.VerificationReps, workers: o.Workers, progress: o.Progress}
	p.points = newSampler(s, table.Meta().Axes, o.Seed, p.reps)
	p.options.Seed, p.options.Workers = o.Seed, 1
	p.options.Precision = cmp.Or(o.Precision, probePrecision(s))
	if o.Proved || o.MaxMiss != 0 {
		p.options.MaxMiss, p.options.Proved = o.MaxMiss, o.Proved
	}
	if p.options, err = p.options.WithDefaults(); err != nil {
		return Report{}, err
	}
	probes, err := p.draw(ctx, table, points)
	if err != nil {
		return Report{}, err
	}
	probes = p.promised(probes)
	report := Report{Regret: summarize(probes), Worst: worstMisses(table.Meta().Axes, probes), Complete: p.points.exhausted()}
	report.Bound, report.MaxMiss = s.MaxRegret, p.options.MaxMiss
	most := 1.0
	for _, pr := range probes {
		if pr.miss > most {
			report.MostMissed, most = pr.point, pr.miss
		}
	}
	if table.Proved() || o.Proved {
		if report.Proof, err = reprove(ctx, s, table); err != nil {
			return Report{}, err
		}
	}
	audit, err := p.audit(ctx, table, probes)
	if err != nil {
		return Report{}, err
	}
	report.Audit = *audit
	return report, nil
}

// probePrecision keeps the yardstick at least as fine as the table, and well below its bound.
func probePrecision(s spec.Spec) float64 {
	return min(cmp.Or(s.Options.Precision, param.Precision.Default), cmp.Or(s.MaxRegret/4, param.Precision.Default))
}

func worstMisses(axes []lut.Axis, probes []*probe) []Miss {
	var misses []Miss
	for _, pr := range slices.SortedStableFunc(slices.Values(probes), func(a, b *probe) int { return cmp.Compare(b.regret, a.regret) }) {
		if len(misses) == worstCells || pr.regret == 0 {
			break
		}
		cell := make([][2]float64, len(axes))
		for a, axis := range axes {
			i := intervalOf(axis.Values, pr.point[a])
			cell[a] = [2]float64{axis.Values[i], axis.Values[min(i+1, len(axis.Values)-1)]}
		}
		if !slices.ContainsFunc(misses, func(m Miss) bool { return slices.Equal(m.Cell, cell) }) {
			misses = append(misses, Miss{pr.point, cell, pr.answer, pr.best.Setting, pr.v, pr.regret, pr.stderr})
		}
	}
	return misses
}

// intervalOf returns i such that x lies between breakpoints i and i+1, or 0 if there is only one.
func intervalOf(breakpoints []float64, x float64) int {
	i, exact := slices.BinarySearch(breakpoints, x)
	if !exact {
		i--
	}
	return max(min(i, len(breakpoints)-2), 0)
}
