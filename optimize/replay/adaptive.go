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
// sees each packet's time, key and size, and takes the setting from a table.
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
	unrevealed := sched.Unrevealed(table)
	for _, axis := range s.Axes {
		if !slices.Contains(unrevealed, axis.Name) || slices.ContainsFunc(given, func(v param.Value) bool { return v.Name == axis.Name }) {
			continue
		}
		if slices.Contains(param.Names(traffic.Assumed()), axis.Name) {
			return nil, param.Invalidf("table %q varies %s (%s), which a log cannot tell; give it with %s", table.Name(), axis.Name, axis.ReadableRange(), param.Field(axis.Name))
		}
		// A group's offset or jitter, or a foreign group's traffic: the middle of its axis stands in.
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
	Unknown   int    // packets whose key the table's streams do not name; the estimator took them for events

	packets, uncovered, located int
	estimator                   *sched.Estimator
	point                       *[]float64 // a pointer keeps Adaptive comparable
}

// Point is where the table was looked up: the mean of each axis, in the table's order, over the
// packets from the first estimate on. It is nil if the log ended before that estimate.
func (r *Adaptive) Point() []float64 {
	if r.point == nil {
		return nil
	}
	return *r.point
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
	for _, s := range f.table.Streams() {
		config.MaxSensors += max(s.Frames, 1)
	}
	config.MaxSensors = min(config.MaxSensors, int(param.Sensors.Max))
	estimator, err := sched.NewEstimator(f.table, config)
	if err != nil {
		return nil, err
	}
	*row = Adaptive{estimator: estimator}
	classify, err := f.classifier(fit, row)
	if err != nil {
		return nil, err
	}
	policy, deadline := sim.Policy(f.table.Policy()), min(fit.Plant.ShortestDeadline(), fit.Model().ShortestDeadline())
	return func(a traffic.Arrival) (sim.Setting, error) {
		at := time.Duration(math.Round(a.Time * float64(time.Millisecond)))
		err := estimator.Observe(at, classify(at, a))
		row.note(a.Time)
		setting := estimator.Setting()
		ms := func(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
		row.Setting = sim.Setting{Policy: policy, LT: min(ms(setting.LT), deadline), LE: ms(setting.LE)}
		return row.Setting, err
	}, nil
}

// note takes in the estimator's state after a packet.
func (r *Adaptive) note(at float64) {
	status := r.estimator.Status()
	if !status.Covered() {
		if r.uncovered++; r.uncovered == 1 {
			r.Departure = fmt.Sprintf("first at %s, %v", traffic.FormatTime(at), r.estimator.CheckRange())
		}
	}
	if r.packets, r.Changes = r.packets+1, status.Changes; status.Ready {
		point := r.estimator.Point()
		r.located++
		for a, mean := range r.Point() {
			point[a] = mean + (point[a]-mean)/float64(r.located)
		}
		r.point = &point
	}
}

// classifier describes each arrival from what a device sees of it. If the table has no map of streams, it stands in
// for the one that a user would write: each stream is one sensor, of the table's group that it is most like.
func (f *Follower) classifier(fit *traffic.Fit, row *Adaptive) (func(time.Duration, traffic.Arrival) sched.Packet, error) {
	if len(f.table.Streams()) > 0 {
		return func(at time.Duration, a traffic.Arrival) sched.Packet {
			packet, known := row.estimator.Classify(at, a.Key, int(a.Bits))
			if !known {
				row.Unknown++
			}
			return packet
		}, nil
	}
	groups := make([]int, len(fit.Streams))
	if len(f.plant.Groups) > 0 {
		for stream, like := range fit.Assign(f.plant.Groups) {
			var err error
			if groups[stream], err = row.estimator.Group(f.plant.Groups[like].Name); err != nil {
				return nil, err
			}
		}
	}
	return func(_ time.Duration, a traffic.Arrival) sched.Packet {
		packet := sched.Packet{Class: sched.ED, Group: groups[a.Stream], Sensor: uint32(a.Stream), Bits: int(a.Bits)}
		if fit.Streams[a.Stream].Class == traffic.Periodic {
			packet.Class = sched.PU
		}
		return packet
	}, nil
}

// Uncovered is the share of packets that arrived while the table did not cover the traffic.
func (r *Adaptive) Uncovered() float64 { return float64(r.uncovered) / float64(r.packets) }
