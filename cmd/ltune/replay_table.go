package main

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic"
)

// tableFollower replays a log as a device would serve it: the deployed estimator
// sees each packet, and takes the setting from a table.
type tableFollower struct {
	table  *lut.Table
	plant  sim.Plant // the table's
	config sched.Config
}

// newTableFollower fails before the log is read if the flags do not suit the table.
func newTableFollower(path string, given []param.Value) (*tableFollower, error) {
	table, err := loadTable(path)
	if err != nil {
		return nil, err
	}
	spec, err := optimize.SpecOf(table)
	if err != nil {
		return nil, err
	}
	f := &tableFollower{table: table, plant: spec.Plant, config: sched.Config{Given: slices.Clone(given)}}
	for _, axis := range spec.Axes {
		def := axis.Def()
		if sched.Measurable(axis.Name) || slices.ContainsFunc(given, func(v param.Value) bool { return v.Name == axis.Name }) {
			continue
		}
		if slices.Contains(param.Names(traffic.Assumed()), axis.Name) {
			return nil, param.Invalidf("table %q varies %s (%s), which a log cannot tell; give it with --%s", table.Name(), axis.Name, axis.Range(), def.Flag())
		}
		// A group's offset or jitter: the middle of its axis stands in.
		f.config.Given = append(f.config.Given, param.Value{Name: axis.Name, Value: axis.Values[len(axis.Values)/2]})
	}
	_, err = sched.NewEstimator(table, f.config)
	return f, err
}

// adaptiveRow is the adaptive scheduler on the log. Its model is the fitted plant
// under the setting that was in force when the log ended.
type adaptiveRow struct {
	replayRow
	changes            int
	packets, uncovered int
	departure          string // when and how the plant first left the table
	estimator          *sched.Estimator
}

type adaptiveJSON struct {
	replayRowJSON
	Changes   int     `json:"changes"`
	Uncovered float64 `json:"uncovered_share"`
}

func (f *tableFollower) replay(c *cli.Context, fit *traffic.Fit, run traffic.ReplayOptions) (*adaptiveRow, error) {
	row := new(adaptiveRow)
	run.Steer = func() (traffic.Steering, error) { return f.steering(fit, row) }
	var err error
	if row.log, err = fit.Replay(c.Context, sim.Setting{Policy: sim.Threshold}, run); err != nil {
		return nil, err
	}
	if lasting := row.estimator.CheckRange(); lasting != nil {
		row.departure = "at the end, " + lasting.Error()
	}
	if row.uncovered > 0 {
		warnf(c, "table %q did not cover the traffic for %s of the packets; %s", f.table.Name(), percent(row.uncoveredShare()), row.departure)
	}
	row.model, err = fit.Predict(c.Context, row.setting, run)
	return row, err
}

// steering starts a fresh estimator, which records in row what it does.
func (f *tableFollower) steering(fit *traffic.Fit, row *adaptiveRow) (traffic.Steering, error) {
	config := f.config
	for _, g := range fit.Plant.Groups {
		config.MaxSensors += g.Sensors
	}
	estimator, err := sched.NewEstimator(f.table, config)
	if err != nil {
		return nil, err
	}
	groups, err := f.groupNumbers(fit, estimator)
	if err != nil {
		return nil, err
	}
	*row = adaptiveRow{estimator: estimator}
	policy := sim.Policy(f.table.Policy())
	return func(a traffic.Arrival) (sim.Setting, error) {
		packet := sched.Packet{Class: sched.PU, Group: groups[a.Stream], Sensor: a.Sensor, Bits: int(a.Bits)}
		if a.Class == sim.ED {
			packet.Class = sched.ED
		}
		err := estimator.Observe(time.Duration(math.Round(a.Time*float64(time.Millisecond))), packet)
		status, setting := estimator.Status(), estimator.Setting()
		if !status.Covered() {
			if row.uncovered++; row.uncovered == 1 {
				row.departure = fmt.Sprintf("first at %s, %v", traffic.FormatTime(a.Time), estimator.CheckRange())
			}
		}
		row.packets, row.changes = row.packets+1, status.Changes
		ms := func(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
		row.setting = sim.Setting{Policy: policy, LT: min(ms(setting.LT), fit.Plant.Deadline), LE: ms(setting.LE)}
		return row.setting, err
	}, nil
}

// groupNumbers gives each of the log's streams the estimator's number for the table's group that it is most like.
func (f *tableFollower) groupNumbers(fit *traffic.Fit, estimator *sched.Estimator) ([]int, error) {
	if len(f.plant.Groups) == 0 {
		return make([]int, len(fit.Streams)), nil
	}
	numbers := fit.Assign(f.plant.Groups)
	for i, g := range numbers {
		var err error
		if numbers[i], err = estimator.Group(f.plant.Groups[g].Name); err != nil {
			return nil, err
		}
	}
	return numbers, nil
}

func (r *adaptiveRow) uncoveredShare() float64 { return float64(r.uncovered) / float64(r.packets) }

func (r *adaptiveRow) describe(w columns) {
	setting := r.setting
	setting.LT, setting.LE = math.Round(setting.LT*1e3)/1e3, math.Round(setting.LE*1e3)/1e3
	w.row("\nChanges of the adaptive setting: %d. It ended at %s, which its model row uses.", r.changes, describeSetting(setting))
}
