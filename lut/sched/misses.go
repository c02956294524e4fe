package sched

// The test of real misses against the table's.
const (
	missMemory = 128   // estimates
	missFactor = 2     // times the table's share that is allowed,
	missFloor  = 0.001 // and this much more, since a table's runs do not show rarer misses
	missQuiet  = 32    // estimates in a row within the allowance that end an alarm
)

// outcomes counts the updates that left in an interval.
type outcomes struct{ ended, missed int }

func (o *outcomes) add(missed bool) {
	if o.ended++; missed {
		o.missed++
	}
}

// missWatch compares the share of updates that is missed with the table's. Misses
// come in clusters, so a whole interval is one sample.
type missWatch struct {
	shares, squares, allowed, samples float64 // sums that fade
	quiet                             int
	alarm                             bool
}

func (w *missWatch) update(o outcomes, expected float64) {
	if o.ended == 0 {
		return
	}
	const kept = 1 - 1.0/missMemory
	share, allowed := float64(o.missed)/float64(o.ended), missFactor*expected+missFloor
	if w.quiet++; share > allowed || !w.alarm {
		w.quiet = 0
	} else if w.quiet == missQuiet {
		*w = missWatch{}
	}
	w.shares, w.squares = kept*w.shares+share, kept*w.squares+share*share
	w.allowed, w.samples = kept*w.allowed+allowed, kept*w.samples+1
	// Squares bounds the variance of shares, so it takes more than 9 bad intervals to
	// raise the alarm. It falls at a lower level, and so does not flicker.
	level := float64(sigmas)
	if w.alarm {
		level--
	}
	excess := w.shares - w.allowed
	w.alarm = excess > 0 && excess*excess > level*level*w.squares
}

func (w *missWatch) share() float64 { return w.shares / max(w.samples, 1) }
