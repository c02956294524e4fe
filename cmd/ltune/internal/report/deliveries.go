package report

import (
	"fmt"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/regret"
	"github.com/ltune/ltune/sim"
)

// delivered is a regret.Delivery in words.
type delivered struct {
	Where, Setting, Load string
	Outcomes             []outcome // as tuned, and then without interruption if the table assumes it
}

type outcome struct {
	V, Miss, Late figure
	Uninterrupted bool
}

// figure is an estimate and its 95% interval.
type figure struct {
	Value, Interval string
	Above           bool // the table's bound on misses
}

// groupMisses is the share of one group's updates that is missed at each node of a sample.
type groupMisses struct {
	Name   string
	Misses []figure
}

func describeDeliveries(table *lut.Table, deliveries []regret.Delivery) (rows []delivered) {
	axes := table.Meta().Axes
	for _, d := range deliveries {
		node := table.Node(d.Node)
		row := delivered{
			Where: describe(axes, table.Coordinates(d.Node)), Setting: settingText(node.LT, node.LE), Load: fmt.Sprintf("%.3g", node.Load),
			Outcomes: []outcome{newOutcome(d.AsTuned, table.MaxMiss())},
		}
		if d.Uninterrupted != nil {
			row.Outcomes = append(row.Outcomes, newOutcome(*d.Uninterrupted, table.MaxMiss()))
			row.Outcomes[1].Uninterrupted = true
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

// missesByGroup is nil unless several groups send updates. A group that sends none at a node has no figure there.
func missesByGroup(table *lut.Table, deliveries []regret.Delivery) (rows []groupMisses) {
	misses := map[string][]figure{}
	for i, d := range deliveries {
		for name, share := range d.AsTuned.Groups.All() {
			if misses[name] == nil {
				misses[name] = make([]figure, len(deliveries))
			}
			misses[name][i] = shareFigure(share, table.MaxMiss())
		}
	}
	for _, name := range table.Groups() {
		if len(misses) > 1 && misses[name] != nil {
			rows = append(rows, groupMisses{name, misses[name]})
		}
	}
	return rows
}
