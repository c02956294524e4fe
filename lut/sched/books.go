package sched

import "time"

// books tells an Adaptive's estimator what becomes of each packet. An end is given on
// the caller's clock, or is Never if the caller does not know it.
type books struct {
	estimator   *Estimator
	decided     time.Duration // the time of the last decision
	lastLanding time.Duration // when the transmit queue last got on to its next packet

	// A packet that ended at an unknown time is judged at the next decision, which knows the time.
	unjudged     bool
	pending      record
	pendingClass Class
}

func (b *books) handedBack(action Action, group int) {
	if action == Expired {
		b.estimator.count(PU, group, dropped)
	} else {
		b.estimator.count(ED, group, refused)
	}
}

// ended takes a packet that was in service at the last decision, or just before it.
func (b *books) ended(class Class, r *record, at time.Duration) {
	e := b.estimator
	if at == Never {
		b.unjudged, b.pending.arrival, b.pending.group, b.pendingClass = true, r.arrival, r.group, class
		return
	}
	at += e.clock.offset
	b.judge(class, r, at)
	e.measure(class, r, r.spent+at-b.decided)
}

// landed takes a packet or a fragment that has been in the transmit queue since a time.
func (b *books) landed(class Class, r *record, piece bool, since, at time.Duration) {
	e := b.estimator
	if at == Never { // the next decision may be a scan away, so only what is surely late counts as late
		at = e.clock.now
	} else {
		// An event in fragments is not measured, since its pieces cannot be told apart.
		if at += e.clock.offset; class == PU || e.rules.Fragment == 0 {
			e.measure(class, r, at-max(since, b.lastLanding))
		}
		b.lastLanding = at
	}
	if !piece {
		b.judge(class, r, at)
	}
}

// catchUp judges a packet that has ended at an unknown time by the latest time that is known.
func (b *books) catchUp() {
	if b != nil && b.unjudged {
		b.unjudged = false
		b.judge(b.pendingClass, &b.pending, b.estimator.clock.now)
	}
}

// judge follows the model: an update must end before its deadline, and an event by its inflection.
func (b *books) judge(class Class, r *record, end time.Duration) {
	e, group, f := b.estimator, int(r.group), inTime
	age := end - r.arrival
	if class == PU && age >= e.rules.deadline(group) || class == ED && age > e.rules.inflection(group) {
		f = late
	}
	e.count(class, group, f)
}
