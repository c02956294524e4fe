// Package report writes a table as one self-contained HTML file, for a commissioning record.
package report

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"html/template"
	"strconv"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim/param"
)

var (
	//go:embed report.html
	source string
	//go:embed report.css
	style string

	layout = template.Must(template.New("report").Funcs(template.FuncMap{"regret": regretText}).Parse(source))
)

// Limits on what is printed of a large table.
const (
	maxListedBreakpoints = 40
	maxSpecBytes         = 20_000
)

// Options adds what the table does not know.
type Options struct {
	// Regret, if set, is a fresh measurement to show in place of the table's own.
	Regret *lut.Regret
}

// document is what the template shows.
type document struct {
	lut.Meta
	Style         template.CSS
	Digest        string
	Nodes         int
	FreshRegret   bool
	Summary       summary
	Warnings      []string
	Varied, Held  []parameter
	Method        []parameter
	CanonicalSpec string // empty if it is too long to print
	Sections      []section
}

type parameter struct{ Name, Value, Help string }

// HTML returns the report. It holds no date or path, so the same table always gives the same bytes.
func HTML(table *lut.Table, options Options) ([]byte, error) {
	d := document{Meta: table.Meta(), Style: template.CSS(style), Digest: table.Digest(), Nodes: table.Len(), Summary: summarize(table)}
	if options.Regret != nil {
		d.Regret, d.FreshRegret = options.Regret, true
	}
	d.Warnings = warnings(table, d.Meta, d.Summary)
	d.Varied, d.Held, d.Method = varied(d.Axes), held(d.Fixed), method(table)
	if len(d.Spec) <= maxSpecBytes {
		d.CanonicalSpec = readable(d.Spec)
	}
	var err error
	if d.Sections, err = sections(table, d.Summary); err != nil {
		return nil, err
	}
	var page bytes.Buffer
	err = layout.Execute(&page, d)
	return page.Bytes(), err
}

func varied(axes []lut.Axis) (rows []parameter) {
	for _, axis := range axes {
		text := strconv.Itoa(len(axis.Values)) + " breakpoints, " + axis.Range()
		if len(axis.Values) <= maxListedBreakpoints {
			text = strings.Join(labels(axis.Values), ", ") + " " + axis.Def().Unit.String()
			text = strings.TrimSpace(strings.Replace(text, " 1/", " per ", 1))
		}
		rows = append(rows, parameter{axis.Name, text, axis.Def().Help})
	}
	return rows
}

func held(values []param.Value) (rows []parameter) {
	for _, v := range values {
		def := lut.Axis{Name: v.Name}.Def()
		rows = append(rows, parameter{v.Name, def.Format(v.Value), def.Help})
	}
	return rows
}

// method lists how the nodes were tuned, if the table's spec says so.
func method(table *lut.Table) (rows []parameter) {
	spec, err := optimize.SpecOf(table)
	if err != nil {
		return nil
	}
	add := func(def param.Def, value float64) {
		text := "chosen for each node"
		if value != 0 {
			text = def.Format(value)
		}
		rows = append(rows, parameter{def.Name, text, def.Help})
	}
	add(param.Reps, float64(spec.Options.Reps))
	add(param.Precision, spec.Options.Precision)
	add(param.Horizon, spec.Options.Horizon)
	add(param.Warmup, spec.Options.Warmup)
	if n := len(spec.Plant.PUSamples); n > 0 {
		rows = append(rows, parameter{"pu_samples", strconv.Itoa(n), "measured service times, used in place of the updates' size"})
	}
	if n := len(spec.Plant.EDSamples); n > 0 {
		rows = append(rows, parameter{"ed_samples", strconv.Itoa(n), "measured service times, used in place of the events' size"})
	}
	return rows
}

// readable gives a spec in JSON the spaces at which its lines can break.
func readable(spec string) string {
	var spaced bytes.Buffer
	if json.Indent(&spaced, []byte(spec), "", "") != nil {
		return spec
	}
	return strings.NewReplacer(",\n", ", ", "\n", "").Replace(spaced.String())
}

func labels(values []float64) []string {
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = strconv.FormatFloat(v, 'g', 6, 64)
	}
	return texts
}

func regretText(regret float64) string { return strconv.FormatFloat(regret, 'f', 4, 64) }
