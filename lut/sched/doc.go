// Package sched is the scheduler that a gateway runs: it decides which packet to
// serve, and follows a tuned table as the plant changes.
//
// A [Scheduler] orders packets under a [Setting]. An [Estimator] watches the
// traffic and looks the setting up. [Adaptive] joins the two. None of them reads a
// clock, starts a goroutine or allocates for each packet.
//
// Times are durations since any fixed origin, such as time.Since(start); a
// [Counter] makes them from a clock that wraps. Whenever a packet ends, a
// packet arrives or the last decision's Wake comes, the caller takes these steps:
//
//  1. [Complete] or [Finish] for a packet that has ended, or Yield after a fragment of one.
//  2. Enqueue, for each arrival.
//  3. Next, until it answers Run or Idle.
//
// A device with a transmit queue calls Hand after each Run, and goes on until Idle. One
// that acts once a scan takes the same steps at each scan, and needs no Wake.
//
// One goroutine drives a value. Only SetTable, Give and Report may be called from others.
package sched
