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

// read converts a time that may be up to slack old. No time passes in a step back.
func (c *clock) read(reading, slack time.Duration) time.Duration {
	if t := reading + c.offset; t >= c.now && c.undo == 0 {
		c.now = t
		return t
	}
	return c.readOdd(reading+c.offset, slack)
}

func (c *clock) readOdd(t, slack time.Duration) time.Duration {
	switch behind := c.now - t; {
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

// reading converts one of the clock's times back to the caller's.
func (c *clock) reading(t time.Duration) time.Duration {
	if t == Never {
		return Never
	}
	return t - c.offset
}
