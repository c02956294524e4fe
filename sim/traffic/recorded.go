package traffic

import (
	"cmp"
	"math"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/recording"
)

// Record returns the file of a recording of the packets that are not ignored, in the fitted plant's groups.
// Errors from a log beyond a recording's limits match param.ErrInvalid.
func (f *Fit) Record() ([]byte, error) {
	// A schedule's places may be in several groups, and then count as a stream in each.
	type sender struct{ stream, group int }
	numbers := map[sender]int{}
	var streams []recording.Stream
	err := f.arrivals(func(a Arrival) bool {
		if _, known := numbers[sender{a.Stream, a.Group}]; !known {
			numbers[sender{a.Stream, a.Group}] = len(streams)
			streams = append(streams, recording.Stream{Group: f.Plant.Groups[a.Group].Name, Events: a.Class == sim.ED})
		}
		return true
	})
	builder, invalid := recording.NewBuilder(streams)
	if err := cmp.Or(err, invalid); err != nil {
		return nil, err
	}
	err = f.arrivals(func(a Arrival) bool {
		invalid = builder.Add(int64(math.Round(a.Time*nsPerMs)), numbers[sender{a.Stream, a.Group}], uint32(a.Bits))
		return invalid == nil
	})
	if err := cmp.Or(err, invalid); err != nil {
		return nil, err
	}
	return builder.File(), nil
}

// Model is the plant that is held against the log: the base of the fit if its traffic is a recording, else the fitted one.
func (f *Fit) Model() sim.Plant {
	if f.recorded.Recording != nil {
		return f.recorded
	}
	return f.Plant
}
