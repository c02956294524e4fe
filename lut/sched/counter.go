package sched

import (
	"time"

	"github.com/ltune/ltune/sim/param"
)

// Counter turns the readings of a clock that wraps into times that do not.
type Counter struct {
	hz      int64
	spare   int   // upper bits that the clock does not have
	ticks   int64 // since the first reading
	last    uint32
	started bool
}

// NewCounter returns a counter for a 32-bit clock that ticks hz times a second.
func NewCounter(hz uint32) (*Counter, error) { return NewNarrowCounter(hz, 32) }

// NewNarrowCounter is NewCounter for a clock that counts up in 8 to 32 bits.
func NewNarrowCounter(hz uint32, bits int) (*Counter, error) {
	if hz == 0 {
		return nil, param.Invalidf("a clock of 0 Hz does not tick; give its frequency")
	}
	if bits < 8 || bits > 32 {
		return nil, param.Invalidf("a counter of %d bits is not supported; give a width from 8 to 32", bits)
	}
	return &Counter{hz: int64(hz), spare: 32 - bits}, nil
}

// Time returns the time since the first reading. Read the clock at least once in half
// of its range, since a longer step forward looks like one back. A reading up to 10 ms
// old gets the latest time. After a longer step back the time steps back too, so that
// an Estimator reports it.
func (c *Counter) Time(reading uint32) time.Duration {
	if !c.started {
		c.last, c.started = reading, true
	}
	if step := int64(int32((reading-c.last)<<c.spare) >> c.spare); step > 0 || c.duration(-step) > staleNow {
		c.ticks += step
		c.last = reading
	}
	return c.duration(c.ticks)
}

func (c *Counter) duration(ticks int64) time.Duration {
	const second = int64(time.Second)
	return time.Duration(ticks/c.hz*second + ticks%c.hz*second/c.hz)
}
