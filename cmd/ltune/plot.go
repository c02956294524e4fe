package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/plot"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

func plotFlag(what string) cli.Flag {
	return &cli.StringFlag{Name: "plot", TakesFile: true, Usage: "draw " + what + " into `FILE`.svg or FILE.png"}
}

// plotFile is where --plot draws. Without the flag its path is empty.
type plotFile struct {
	path   string
	format plot.Format
	to     destination
}

// readPlotFile checks --plot, so that a mistake in it does not cost a simulation.
func readPlotFile(c *cli.Context) (f plotFile, err error) {
	if !c.IsSet("plot") {
		return f, nil
	}
	f.path = c.String("plot")
	if f.format, err = plot.FormatOf(f.path); err != nil {
		return f, fmt.Errorf("--plot: %w", err)
	}
	f.to, err = destinationOf(c, "--plot", f.path, c.String("spec"))
	return f, err
}

func (f plotFile) write(chart plot.Chart) error {
	image, err := chart.Render(f.format)
	if err != nil {
		return err
	}
	return writeBytes(f.to, image)
}

func writeBytes(to destination, content []byte) error {
	return to.write(func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}

func estimateAt(x float64, e sim.Estimate) plot.Point {
	low, high := e.Interval()
	return plot.Point{X: x, Y: e.V, Low: low, High: high}
}

// comparisonChart draws V for each policy, along the varied parameter if there is one.
func comparisonChart(varied variation, points []comparison, seed uint64) plot.Chart {
	chart := plot.Chart{Title: "V by policy", YLabel: "utility V", Dots: len(points) <= search.CurveSteps}
	method := "Each policy with an l_t is tuned at each point. " + describeMethod(points[0].results[0].Reps, seed)
	chart.Caption = method + " " + describePlant(points[0].plant, varied)
	// The tuned policies come first, and so get the solid lines.
	policies := slices.Concat(sim.TunedPolicies(), slices.DeleteFunc(sim.Policies(), sim.Policy.Tuned))
	if varied.values == nil {
		for i, policy := range policies {
			chart.Categories = append(chart.Categories, string(policy))
			chart.Series = append(chart.Series, plot.Series{Points: []plot.Point{estimateAt(float64(i), points[0].of(policy).Estimate)}})
		}
		chart.Title += ", at " + describeLoad(points[0].plant)
		return chart
	}
	for _, policy := range policies {
		series := plot.Series{Label: string(policy)}
		for _, point := range points {
			series.Points = append(series.Points, estimateAt(point.value, point.of(policy).Estimate))
		}
		chart.Series = append(chart.Series, series)
	}
	var loads []plot.Point
	for _, point := range points {
		loads = append(loads, plot.Point{X: point.value, Y: point.plant.Load()})
	}
	chart.Title += " against " + varied.def.Name
	chart.Overloaded = plot.OverloadedSpans(loads)
	return chart.Along(varied.def)
}

// curveChart simulates and draws V against l_t at each optimum's point.
func curveChart(c *cli.Context, varied variation, optima []optimum, options optimize.Options) (plot.Chart, error) {
	first := optima[0]
	chart := plot.Chart{Title: "V against l_t under " + string(first.setting.Policy), YLabel: "utility V"}
	chart.Caption = "A ring marks the chosen l_t. " + describeMethod(first.Reps, options.Seed) + " " + describePlant(first.plant, varied)
	if !slices.ContainsFunc(optima, func(o optimum) bool { return o.plant.Load() != first.plant.Load() }) {
		chart.Title += ", at " + describeLoad(first.plant)
	}
	err := eachWithProgress(c, "drawing", len(optima), 1, func(i int) error {
		o := optima[i]
		series, err := sweepLT(c.Context, o, options.Sim())
		if err != nil {
			return err
		}
		series.Label = fmt.Sprintf("l_t %.3g ms", o.setting.LT)
		if o.setting.Policy.Defers() {
			series.Label += fmt.Sprintf(", l_e %.3g ms", o.setting.LE)
		}
		if o.Status == param.Infeasible {
			series.Label = o.Status.String()
		}
		if varied.values != nil {
			series.Label = varied.describe(varied.at(i)) + "\n" + series.Label
		}
		chart.Series = append(chart.Series, series)
		return nil
	})
	return chart.Along(param.Def{Name: "l_t", Unit: param.Time}), err
}

func sweepLT(ctx context.Context, o optimum, options sim.Options) (series plot.Series, err error) {
	curve, err := search.CurveThrough(ctx, o.plant, o.setting, options)
	if err != nil {
		return series, err
	}
	for i, e := range curve.Estimates {
		series.Points = append(series.Points, estimateAt(curve.Settings[i].LT, e))
	}
	if o.Status != param.Infeasible {
		series.Chosen = &series.Points[curve.Own]
	}
	return series, nil
}

func describeMethod(reps int, seed uint64) string {
	return fmt.Sprintf("95%% intervals from %d replications, seed %d.", reps, seed)
}

func describeLoad(p sim.Plant) string {
	text := fmt.Sprintf("load %.3g", p.Load())
	if p.Status() == param.Overloaded {
		text += " (overloaded)"
	}
	return text
}

// describePlant lists what a figure holds fixed, so that it can be read apart from its command.
func describePlant(p sim.Plant, varied variation) string {
	const most = 50
	var values []string
	for _, v := range p.Values() {
		if v.Name != varied.def.Name && !isIdle(p, v) {
			values = append(values, describeValue(v))
		}
	}
	if len(p.PUSamples)+len(p.EDSamples) > 0 {
		values = slices.Insert(values, 0, "measured service times")
	}
	if len(values) > most {
		values = append(values[:most], fmt.Sprintf("and %d more", len(values)-most))
	}
	return "Plant: " + strings.Join(values, ", ") + "."
}
