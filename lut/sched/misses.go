package sched

// The test of real misses against the table's.
const (
	missMemory = 128   // estimates
	missFactor = 2     // times the table's share that is allowed,
	missFloor  = 0.001 // and this much more, since a table's runs do not show rarer misses
	missQuiet  = 32    // estimates in a row within the allowance that end an alarm
)

// The quick test, under a bound. At ten times the bound, streakMisses take 3 / bound updates on average.
// A plant that keeps its bound takes at least 30 / bound. Misses come in clusters, so both vary widely.
const (
	streakMisses = 30
	streakSpan   = 7 // over the bound: the updates within which those misses raise the alarm
)

// streak notices soon when far more is missed than a bound allows.
type streak struct {
	marks        [streakMisses - 1]uint64 // the number of the update at each of the last misses; 0 if there was none
	oldest       int
	ended, until uint64 // the alarm lasts until that many updates have ended
}

// miss takes in that the last update to end was missed. hold is one over the bound.
func (s *streak) miss(hold uint64) {
	if mark := s.marks[s.oldest]; mark != 0 && s.ended-mark < streakSpan*hold {
		s.until = s.ended + hold
	}
	s.marks[s.oldest], s.oldest = s.ended, (s.oldest+1)%len(s.marks)
}

func (s *streak) alarm() bool { return s.ended < s.until }

// allowedMiss is the share of misses that raises no alarm, however long it lasts.
func (m *model) allowedMiss(expected float64) float64 {
	if m.bound > 0 {
		return missFactor*expected + min(missFloor, missFactor*m.bound)
	}
	return missFactor*expected + missFloor
}

// countUpdate takes in an update that has left. The quick alarms do not wait for the next estimate.
func (e *Estimator) countUpdate(m *meter, missed bool) {
	m.counts.outcomes.add(missed)
	m.streak.ended++
	if e.streak.ended++; !missed {
		return
	}
	if e.model.proved {
		e.broken = missMemory
		e.doubt()
	} else if bound := e.model.bound; bound > 0 && e.status.Ready {
		if e.status.Unmet {
			bound = max(bound, e.status.Answer.Miss)
		}
		hold := uint64(1/bound + tie)
		m.streak.miss(hold)
		e.streak.miss(hold)
	}
	if !e.status.Missing && (e.broken > 0 || m.streak.alarm() || e.streak.alarm()) {
		e.status.Missing = true
		e.post()
	}
}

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

func (w *missWatch) update(o outcomes, allowed float64) {
	if o.ended == 0 {
		return
	}
	const kept = 1 - 1.0/missMemory
	share := float64(o.missed) / float64(o.ended)
	if w.quiet++; share > allowed || !w.alarm {
		w.quiet = 0
	} else if w.quiet == missQuiet {
		*w = missWatch{}
	}
	w.shares, w.squares = kept*w.shares+share, kept*w.squares+share*share
	w.allowed, w.samples = kept*w.allowed+allowed, kept*w.samples+1
	w.alarm = standsOut(w.shares-w.allowed, w.squares, w.alarm)
}

func (w *missWatch) share() float64 { return w.shares / max(w.samples, 1) }
