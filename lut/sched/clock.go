package sched

import (
	"math"
	"time"
)

// staleNow is how far the present time may lie behind the latest one seen, as when an
// interrupt came after it was read. Any more is a step of the clock.
const staleNow = 10 * time.Millisecond

// clock turns the caller's times into times that do not step back.
type clock struct {
	now    time.Duration // the latest
	offset time.Duration // added to the caller's times
	undo   time.Duration // the last step back, until a step forward takes it back
	steps  int
}

func newClock() clock { return clock{now: math.MinInt64} }

// odd reports whether a time, with the offset added, may be a step or the end of one.
// Any other can be stored in now as it is, which spares most packets a call of read.
func (c *clock) odd(t time.Duration) bool { return t < c.now || c.undo != 0 }

// read converts a time that may be up to slack old. No time passes in a step back.
func (c *clock) read(reading, slack time.Duration) time.Duration {
	t := reading + c.offset
	switch behind := c.now - t; {
	case !c.odd(t):
	case behind > slack:
		c.offset, c.undo = c.offset+behind, behind
		c.steps++
		return c.now
	case -behind >= c.undo: // it was one bad reading, and no silence follows it
		t, c.offset, c.undo = t-c.undo, c.offset-c.undo, 0
	}
	c.now = max(c.now, t)
	return t
}
