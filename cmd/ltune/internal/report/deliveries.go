package report

import (
	"fmt"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/advice"
	"github.com/ltune/ltune/sim"
)

// delivered is a sampled node in words.
type delivered struct {
	Where, Setting, Load string
	Outcomes             []outcome // under the table, and under first come, first served
}

type outcome struct{ V, Miss, Late figure }

// figure is an estimate and its 95% interval.
type figure struct {
	Value, Interval string
	Above           bool // the table's bound on misses
}

// groupShares is the share of one group's updates that is missed, or of its events that is late, at each sampled node.
type groupShares struct {
	Name   string
	Shares []figure
}

func describeSamples(table *lut.Table, r advice.Recommendation) (rows []delivered) {
	axes := table.Meta().Axes
	for _, at := range r.Samples {
		node := table.Node(at.Node)
		row := delivered{
			Where: describe(axes, table.Coordinates(at.Node)), Setting: settingText(node.LT, node.LE),
			Load: fmt.Sprintf("%.3g", node.Load),
		}
		if at.Nominal && table.Recorded() {
			row.Where = strings.TrimSpace(row.Where + " (as recorded)")
		}
		for _, choice := range []advice.Choice{r.Choices[0], r.Choice(sim.FCFS)} {
			row.Outcomes = append(row.Outcomes, newOutcome(r.Estimate(at, choice), table.MaxMiss()))
		}
		rows = append(rows, row)
	}
	return rows
}

func newOutcome(e sim.Estimate, bound float64) outcome {
	if e.Unmeasured {
		none := figure{Value: "no estimate"}
		return outcome{V: none, Miss: none, Late: none}
	}
	low, high := e.Interval()
	return outcome{
		V:    figure{Value: fmt.Sprintf("%.3f", e.V), Interval: fmt.Sprintf("± %.3f", max(high-e.V, e.V-low))},
		Miss: shareFigure(e.Miss, bound), Late: shareFigure(e.Late, 0),
	}
}

func shareFigure(s sim.Share, bound float64) figure {
	write := shortPercent
	if s.High < 1.5*s.Low { // a narrow interval needs a third digit
		write = lut.Percent
	}
	f := figure{Value: write(s.Value), Interval: "up to " + write(s.High), Above: bound > 0 && s.Value > bound}
	if s.Low >= s.High/100 && s.Low > 0 { // a lower end than that says nothing
		f.Interval = strings.TrimSuffix(write(s.Low), "%") + "–" + write(s.High)
	}
	return f
}

// byGroup is nil unless several groups have such a share. A group that sends nothing at a node has no figure there.
func byGroup(table *lut.Table, r advice.Recommendation, bound float64, of func(sim.Estimate) sim.GroupMisses) (rows []groupShares) {
	shares := map[string][]figure{}
	for i, at := range r.Samples {
		for name, share := range of(r.Estimate(at, r.Choices[0])).All() {
			if shares[name] == nil {
				shares[name] = make([]figure, len(r.Samples))
			}
			shares[name][i] = shareFigure(share, bound)
		}
	}
	for _, name := range table.Groups() {
		if len(shares) > 1 && shares[name] != nil {
			rows = append(rows, groupShares{name, shares[name]})
		}
	}
	return rows
}
