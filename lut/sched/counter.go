package sched

import (
	"time"

	"github.com/ltune/ltune/sim/param"
)

// Counter turns the readings of a 32-bit clock that wraps into times that do not.
type Counter struct {
	hz      uint64
	ticks   uint64 // since the first reading
	last    uint32
	started bool
}

// NewCounter returns a counter for a clock that ticks hz times a second.
func NewCounter(hz uint32) (*Counter, error) {
	if hz == 0 {
		return nil, param.Invalidf("a clock of 0 Hz does not tick; give its frequency")
	}
	return &Counter{hz: uint64(hz)}, nil
}

// Time returns the time since the first reading. Read the clock at least once in
// 2³¹ ticks: a longer step is taken for a stale reading, and no time passes.
func (c *Counter) Time(reading uint32) time.Duration {
	if !c.started {
		c.last, c.started = reading, true
	}
	if step := reading - c.last; step < 1<<31 {
		c.ticks += uint64(step)
		c.last = reading
	}
	const second = uint64(time.Second)
	return time.Duration(c.ticks/c.hz*second + c.ticks%c.hz*second/c.hz)
}
