// Package report writes a table as one self-contained HTML file, for a commissioning record.
package report

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"html/template"
	"strconv"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/advice"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

var (
	//go:embed report.html
	source string
	//go:embed report.css
	style string

	layout = template.Must(template.New("report").Funcs(template.FuncMap{
		"regret": regretText, "percent": lut.Percent, "time": timeText, "setting": settingText,
	}).Parse(source))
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
	// Audit is what the fresh measurement found beside it, if anything. It is not used without Regret.
	Audit   *lut.Audit
	Workers int // 0 means all cores; never changes the report

	// advice is what For has worked out, and unsimulated is why it could not.
	advice      *advice.Recommendation
	unsimulated error
}

// document is what the template shows.
type document struct {
	lut.Meta
	Style                template.CSS
	Digest               string
	Nodes                int
	FreshRegret          bool
	MaxMiss              float64
	Interrupts           bool
	Recorded             bool
	Server               string
	Delivered            []delivered
	ByGroup, LateByGroup []groupShares
	Advice               *advice.Recommendation
	Proved               bool
	Assumptions          []string // of a proof, if anything is proved
	Unsimulated          error
	Summary              summary
	Warnings             []string
	Varied, Held         []parameter
	Method               []parameter
	CanonicalSpec        string // empty if it is too long to print
	Sections             []section
}

// PolicySummary says what the table's policy does.
func (d document) PolicySummary() string { return sim.Policy(d.Policy).Summary() }

type parameter struct{ Name, Value, Help string }

// For returns a table's report, which takes a second or two of simulation.
// It holds no date or path, so the same table always gives the same bytes.
func For(ctx context.Context, table *lut.Table, options Options) ([]byte, error) {
	r, err := advice.For(ctx, table, advice.Options{Workers: options.Workers})
	switch {
	case err == nil:
		options.advice = &r
	case errors.Is(err, param.ErrInvalid):
		options.unsimulated = err // a table without its spec or its recording still gets the rest of its report
	default:
		return nil, err
	}
	return render(table, options)
}

func render(table *lut.Table, options Options) ([]byte, error) {
	d := document{Meta: table.Meta(), Style: template.CSS(style), Digest: table.Digest(), Nodes: table.Len(), Summary: summarize(table)}
	d.MaxMiss, d.Interrupts, d.Recorded, d.Server = table.MaxMiss(), table.Interrupts(), table.Recorded(), server(table)
	d.Advice, d.Unsimulated, d.Proved = options.advice, options.unsimulated, table.Proved()
	if r := d.Advice; r != nil {
		d.Delivered = describeSamples(table, *r)
		d.ByGroup = byGroup(table, *r, d.MaxMiss, func(e sim.Estimate) sim.GroupMisses { return e.Groups })
		d.LateByGroup = byGroup(table, *r, 0, func(e sim.Estimate) sim.GroupMisses { return e.LateGroups })
	}
	if d.Proved || d.Advice != nil && d.Advice.Proved {
		d.Assumptions = lut.ProofAssumptions(d.Recorded)
	}
	if options.Regret != nil {
		d.Regret, d.Audit, d.FreshRegret = options.Regret, options.Audit, true
	}
	d.Warnings = warnings(table, d.Meta, d.Summary, d.Advice)
	d.Varied, d.Held, d.Method = varied(d.Axes), held(table), method(table)
	if len(d.Spec) <= maxSpecBytes && !d.Recorded {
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

func server(table *lut.Table) string {
	fragment, fixed := table.Fixed(param.Fragment.Name)
	switch {
	case table.Interrupts():
		return "interruption is assumed: it can turn from a packet at any instant"
	case fixed && fragment == 0:
		return "finishes every packet that it starts"
	}
	return "can turn from an event only between its fragments"
}

func varied(axes []lut.Axis) (rows []parameter) {
	for _, axis := range axes {
		def, last := axis.Def(), len(axis.Values)-1
		text := fmt.Sprintf("%d breakpoints, %s to %s", last+1, def.Readable(axis.Values[0]), def.Readable(axis.Values[last]))
		if len(axis.Values) <= maxListedBreakpoints {
			text = strings.TrimSpace(strings.Replace(strings.Join(labels(axis), ", ")+" "+unitOf(axis).Name, " /", " per ", 1))
		}
		rows = append(rows, parameter{axis.Name, text, def.Help})
	}
	return rows
}

// held leaves out the values that have no effect, such as a service rate beside measured times.
func held(table *lut.Table) (rows []parameter) {
	spec, err := optimize.SpecOf(table)
	for _, v := range table.Meta().Fixed {
		if def := (lut.Axis{Name: v.Name}).Def(); err != nil || spec.Plant.WhyIdle(v.Name) == "" {
			rows = append(rows, parameter{v.Name, def.Readable(v.Value), def.Help})
		}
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
			text = def.Readable(value)
		}
		rows = append(rows, parameter{def.Name, text, def.Help})
	}
	add(param.Reps, float64(spec.Options.Reps))
	add(param.Precision, spec.Options.Precision)
	if bound := table.MaxMiss(); bound > 0 {
		add(param.MaxMiss, bound)
	} else if table.Proved() {
		rows = append(rows, parameter{param.MaxMiss.Name, "0", "only settings that provably miss nothing"})
	}
	if r := spec.Plant.Recording; r != nil {
		rows = append(rows, parameter{"recording", fmt.Sprintf("%d packets in %s", r.Len(), timeText(r.Duration())),
			fmt.Sprintf("the traffic, run whole; its digest starts with %.12s", r.Digest())})
	} else {
		add(param.Horizon, spec.Options.Horizon)
		add(param.Warmup, spec.Options.Warmup)
	}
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
