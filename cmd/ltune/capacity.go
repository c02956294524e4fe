package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/plot"
	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

func capacityCommand() *cli.Command {
	maxMiss := valueFlag(param.MaxMiss, "")
	maxMiss.DefaultText = "the spec's, or " + percent(search.UsualMaxMiss) + " if nothing else is demanded"
	return &cli.Command{
		Name:  "capacity",
		Usage: "find how far a parameter can go while the plant still meets its requirements",
		Description: "ltune capacity --along sensors --max-miss 0.1% --max-late 5%\n" +
			"ltune capacity --spec gateway.yaml --along service_rate --min-v 0.95",
		Flags: slices.Concat([]cli.Flag{
			&cli.StringFlag{Name: "along", Usage: "the parameter's `NAME`, such as sensors, ed_rate, sensor_scale or service_rate (required)"},
			maxMiss, valueFlag(param.MaxLate, ""), valueFlag(param.MinV, ""),
			policyFlag("the `POLICY` to set beside fcfs and pu-priority"), plotFlag("V up to each policy's limit"), valueFlag(param.Precision, ""), jsonFlag(),
		}, plantFlags(), runFlags()),
		Action: findCapacity,
	}
}

// capacityQuestion is a checked command line.
type capacityQuestion struct {
	plant   sim.Plant
	def     param.Def
	demands search.Demands
	options search.Options
}

// capacityAnswer is one policy's.
type capacityAnswer struct {
	policy sim.Policy
	search.Capacity
	tooShort bool // to confirm the bound at any value
}

func readCapacityQuestion(c *cli.Context) (q capacityQuestion, err error) {
	if !c.IsSet("along") {
		return q, param.Invalidf("--along is missing; name a parameter, as in ltune capacity --along sensors")
	}
	if q.def, err = param.Find(c.String("along")); err != nil {
		return q, fmt.Errorf("--along: %w", err)
	}
	spec, err := readPoint(c, q.def.Name)
	if err != nil {
		return q, err
	}
	q.plant, q.options = spec.Plant, spec.Options
	if q.demands.MaxLate, err = flagValue(c, param.MaxLate, 0); err != nil {
		return q, err
	}
	q.demands.MinV, err = flagValue(c, param.MinV, 0)
	q.options = q.demands.OrUsual(q.options)
	return q, err
}

func findCapacity(c *cli.Context) error {
	figure, err := readPlotFile(c)
	if err != nil {
		return err
	}
	q, err := readCapacityQuestion(c)
	if err != nil {
		return err
	}
	warn(c, search.RecordingWarnings(q.plant)...)
	const tuningsInACapacity = 4 // it takes about eight trials, and most are rough
	policies := search.Rivals(q.options.Policy)
	answers := make([]capacityAnswer, len(policies))
	plants := slices.Repeat([]sim.Plant{q.plant}, len(policies))
	err = searchEach(c, "searching", plants, q.options, tuningsInACapacity, func(i int) (err error) {
		options := q.options
		options.Policy, answers[i].policy = policies[i], policies[i]
		answers[i].Capacity, err = search.FindCapacity(c.Context, q.plant, q.def.Name, q.demands, options)
		// A yardstick that cannot be judged is no reason to withhold the answer.
		if answers[i].tooShort = i > 0 && errors.Is(err, search.ErrTooShort); answers[i].tooShort {
			answers[i].LimitedBy = search.LimitMiss
			return nil
		}
		return err
	})
	if err != nil {
		return err
	}
	warn(c, answers[0].Warnings(q.demands, q.options, asFlags(c))...)
	if err := printCapacity(c, q, answers); err != nil || figure.path == "" {
		return err
	}
	return figure.write(capacityChart(q, answers))
}

// capacityJSON has null for all but limited_by if no value meets the requirements.
type capacityJSON struct {
	settingJSON
	Value     *float64     `json:"value"`
	V         *float64     `json:"v"`
	Miss      *float64     `json:"miss"`
	Late      *float64     `json:"late"`
	Load      *float64     `json:"load"`
	LimitedBy search.Limit `json:"limited_by"`
	Proved    bool         `json:"proved"`
	// Unconfirmed says that the run or the recording is too short to confirm the bound at any value.
	Unconfirmed bool `json:"unconfirmed,omitempty"`
}

type capacityReportJSON struct {
	Along string `json:"along"`
	capacityJSON
	MaxMiss *float64       `json:"max_miss,omitempty"`
	MaxLate float64        `json:"max_late,omitempty"`
	MinV    float64        `json:"min_v,omitempty"`
	Others  []capacityJSON `json:"others"`
	Point   view.Point     `json:"point"`
}

func (a capacityAnswer) json() capacityJSON {
	last := a.Last
	if last == nil {
		return capacityJSON{settingJSON: settingJSON{Policy: a.policy}, LimitedBy: a.LimitedBy, Unconfirmed: a.tooShort}
	}
	return capacityJSON{newSettingJSON(last.Setting), &last.Value, &last.V, &last.Miss.Value, &last.Late.Value, &last.Load, a.LimitedBy, last.Proved, false}
}

func printCapacity(c *cli.Context, q capacityQuestion, answers []capacityAnswer) error {
	if c.Bool("json") {
		j := capacityReportJSON{
			Along: q.def.Name, capacityJSON: answers[0].json(), MaxLate: q.demands.MaxLate, MinV: q.demands.MinV,
			Point: slices.DeleteFunc(q.plant.Values(), func(v param.Value) bool { return v.Name == q.def.Name }),
		}
		if q.options.Bounded() {
			j.MaxMiss = &q.options.MaxMiss
		}
		for _, a := range answers[1:] {
			j.Others = append(j.Others, a.json())
		}
		return printJSON(c, j)
	}
	w := newColumns(c)
	printPlant(w, q.plant, q.def.Name)
	w.row("required\t%s", q.describeDemands())
	w.row("\npolicy\t%s\tlimited by\tload\tV\tupdates missed\tevents late", q.def.Name)
	for _, a := range answers {
		if last := a.Last; a.tooShort {
			w.row("%s\tunknown\t%s\t-\t-\t-\t-", a.policy, a.LimitedBy)
		} else if last == nil {
			w.row("%s\tnone\t%s\t-\t-\t-\t-", a.policy, a.LimitedBy)
		} else {
			w.row("%s\t%s\t%s\t%.3g\t%.4f\t%s\t%s", describeSetting(last.Setting), q.def.Readable(last.Value), a.LimitedBy,
				last.Load, last.V, missedCell(last.Result), percent(last.Late.Value))
		}
	}
	w.row("\n%s", q.conclude(answers))
	return w.Flush()
}

func (q capacityQuestion) describeDemands() string {
	var demands []string
	if q.options.Proved {
		demands = append(demands, "a proof that no update is missed")
	}
	if q.options.MaxMiss > 0 {
		demands = append(demands, "at most "+percent(q.options.MaxMiss)+" of updates missed")
	}
	if q.demands.MaxLate > 0 {
		demands = append(demands, "at most "+percent(q.demands.MaxLate)+" of events late")
	}
	if q.demands.MinV > 0 {
		demands = append(demands, fmt.Sprintf("V at least %g", q.demands.MinV))
	}
	if q.options.Proved && len(demands) == 1 {
		return demands[0] + ", and no overload"
	}
	return strings.Join(demands, ", ") + ", with 95% confidence, and no overload"
}

// conclude puts the gain in the parameter's own terms.
func (q capacityQuestion) conclude(answers []capacityAnswer) string {
	own := answers[0]
	if own.Last == nil {
		return fmt.Sprintf("No value of %s that was tried meets the requirements under %s.", q.def.Name, own.policy)
	}
	var gains []string
	var remarks string
	if own.Full {
		remarks = "\nThere is no room for another sensor."
	}
	for _, other := range answers[1:] {
		switch {
		case other.tooShort:
			remarks += fmt.Sprintf("\nUnder %s, there is too little traffic to confirm the bound at any value.", other.policy)
		case other.Last == nil:
			remarks += fmt.Sprintf("\nUnder %s, no value meets the requirements.", other.policy)
		case other.Last.Value == own.Last.Value:
			gains = append(gains, fmt.Sprintf("the same as under %s", other.policy))
		default:
			gains = append(gains, fmt.Sprintf("%s under %s", q.describeGain(own.Last.Value, other.Last.Value), other.policy))
		}
	}
	extreme := "can be at most"
	if search.Eases(q.def) {
		extreme = "must be at least"
	}
	text := fmt.Sprintf("Under %s, %s %s %s", own.policy, q.def.Name, extreme, q.def.Readable(own.Last.Value))
	if gains != nil {
		text += ": " + strings.Join(gains, ", and ")
	}
	return text + "." + remarks
}

func (q capacityQuestion) describeGain(own, other float64) string {
	const sameCapacity = 0.015 // each limit is found to within 1%
	counted := "sensor"
	if q.def.Name == param.TxQueue.Name {
		counted = "packet"
	}
	switch {
	case q.def.Integer() && own > other:
		return countOf(int(own-other), "more "+counted) + " than"
	case q.def.Integer():
		return countOf(int(other-own), "fewer "+counted) + " than"
	case math.Abs(own/other-1) < sameCapacity:
		return "about the same as"
	case own >= 2*other:
		return fmt.Sprintf("%.1f times as much as", own/other)
	case own > other:
		return fmt.Sprintf("%.0f%% more than", 100*(own/other-1))
	}
	return fmt.Sprintf("%.0f%% less than", 100*(1-own/other))
}

func capacityChart(q capacityQuestion, answers []capacityAnswer) plot.Chart {
	chart := plot.Chart{Title: "Capacity in " + q.def.Name, YLabel: "utility V", Dots: true}
	chart.Caption = "A ring marks each policy's limit for " + q.describeDemands() + ". "
	if q.demands == (search.Demands{}) {
		chart.Caption += "Only there is l_t tuned; elsewhere it may be 0. "
	}
	chart.Caption += describePlant(q.plant, variation{def: q.def})
	for _, a := range answers {
		series := plot.Series{Label: fmt.Sprintf("%s\nnone, by %s", a.policy, a.LimitedBy)}
		for _, trial := range a.Trials {
			series.Points = append(series.Points, estimateAt(trial.Value, trial.Estimate))
		}
		if a.Last != nil {
			series.Label = fmt.Sprintf("%s\n%s, by %s", a.policy, q.def.Readable(a.Last.Value), a.LimitedBy)
			series.Chosen = new(estimateAt(a.Last.Value, a.Last.Estimate))
		}
		if series.Points != nil {
			chart.Series = append(chart.Series, series)
		}
	}
	return chart.Along(q.def)
}
