package replay

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic"
)

// Follower replays a log as a device would serve it: the deployed estimator
// sees each packet, and takes the setting from a table.
type Follower struct {
	table  *lut.Table
	plant  sim.Plant // the table's
	config sched.Config
}

// NewFollower takes the values of the table's axes that a log cannot tell. It fails if they do not suit the table.
func NewFollower(table *lut.Table, given []param.Value) (*Follower, error) {
	s, err := spec.Of(table)
	if err != nil {
		return nil, err
	}
	f := &Follower{table: table, plant: s.Plant, config: sched.Config{Given: slices.Clone(given)}}
	for _, axis := range s.Axes {
		if sched.Measurable(axis.Name) || slices.ContainsFunc(given, func(v param.Value) bool { return v.Name == axis.Name }) {
			continue
		}
		if slices.Contains(param.Names(traffic.Assumed()), axis.Name) {
			return nil, param.Invalidf("table %q varies %s (%s), which a log cannot tell; give it with %s", table.Name(), axis.Name, axis.ReadableRange(), param.Field(axis.Name))
		}
		// A group's offset or jitter: the middle of its axis stands in.
		f.config.Given = append(f.config.Given, param.Value{Name: axis.Name, Value: axis.Values[len(axis.Values)/2]})
	}
	_, err = sched.NewEstimator(table, f.config)
	return f, err
}

// Adaptive is the adaptive scheduler on the log. Its model is the fitted plant
// under the setting that was in force when the log ended.
type Adaptive struct {
	Row
	Changes   int    // of the setting, in one pass over the log
	Departure string // when and how the traffic left the table; empty if it never did

	packets, uncovered int
	estimator          *sched.Estimator
}

// Table returns the table that is followed.
func (f *Follower) Table() *lut.Table { return f.table }

// Plant returns the table's plant.
func (f *Follower) Plant() sim.Plant { return f.plant }

// Replay runs a log under the adaptive scheduler.
func (f *Follower) Replay(ctx context.Context, fit *traffic.Fit, run traffic.ReplayOptions) (*Adaptive, error) {
	row := new(Adaptive)
	run.Steer = func() (traffic.Steering, error) { return f.steering(fit, row) }
	var err error
	if row.Log, err = fit.Replay(ctx, sim.Setting{Policy: sim.Threshold}, run); err != nil {
		return nil, err
	}
	if lasting := row.estimator.CheckRange(); lasting != nil {
		row.Departure = "at the end, " + lasting.Error()
	}
	row.Model, err = fit.Predict(ctx, row.Setting, run)
	return row, err
}

// steering starts a fresh estimator, which records in row what it does.
func (f *Follower) steering(fit *traffic.Fit, row *Adaptive) (traffic.Steering, error) {
	config := f.config
	for _, g := range fit.Plant.Groups {
		config.MaxSensors += g.Sensors
	}
	estimator, err := sched.NewEstimator(f.table, config)
	if err != nil {
		return nil, err
	}
	groupOf, err := f.groupNumbers(fit, estimator)
	if err != nil {
		return nil, err
	}
	*row = Adaptive{estimator: estimator}
	policy, deadline := sim.Policy(f.table.Policy()), min(fit.Plant.ShortestDeadline(), fit.Model().ShortestDeadline())
	return func(a traffic.Arrival) (sim.Setting, error) {
		packet := sched.Packet{Class: sched.PU, Group: groupOf(a), Sensor: a.Sensor, Bits: int(a.Bits)}
		if a.Class == sim.ED {
			packet.Class = sched.ED
		}
		err := estimator.Observe(time.Duration(math.Round(a.Time*float64(time.Millisecond))), packet)
		status, setting := estimator.Status(), estimator.Setting()
		if !status.Covered() {
			if row.uncovered++; row.uncovered == 1 {
				row.Departure = fmt.Sprintf("first at %s, %v", traffic.FormatTime(a.Time), estimator.CheckRange())
			}
		}
		row.packets, row.Changes = row.packets+1, status.Changes
		ms := func(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
		row.Setting = sim.Setting{Policy: policy, LT: min(ms(setting.LT), deadline), LE: ms(setting.LE)}
		return row.Setting, err
	}, nil
}

// groupNumbers gives each packet the estimator's number for the table's group that its stream is most like.
func (f *Follower) groupNumbers(fit *traffic.Fit, estimator *sched.Estimator) (func(traffic.Arrival) int, error) {
	if len(f.plant.Groups) == 0 {
		return func(traffic.Arrival) int { return 0 }, nil
	}
	numbers, route := make([]int, len(f.plant.Groups)), fit.Route(f.plant.Groups)
	for i, g := range f.plant.Groups {
		var err error
		if numbers[i], err = estimator.Group(g.Name); err != nil {
			return nil, err
		}
	}
	return func(a traffic.Arrival) int { return numbers[route(a)] }, nil
}

// Uncovered is the share of packets that arrived while the table did not cover the traffic.
func (r *Adaptive) Uncovered() float64 { return float64(r.uncovered) / float64(r.packets) }
