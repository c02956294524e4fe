package queue

import (
	"time"

	"github.com/ltune/ltune/lut/sched"
)

// Ticket is a packet in flight, or a fragment of one. It holds a place on the link until Done.
type Ticket[T any] struct {
	Item T
	// Offset and Bits say which of the packet's bits to send: all of them, unless the table has a fragment.
	Offset, Bits int
	Deferred     bool // it is an event that was set aside

	queue  *Queue[T]
	entry  *entry[T] // nil once it is done
	popped time.Duration
}

// hand puts the packet that the scheduler has chosen in flight, or its next fragment.
func (q *Queue[T]) hand(now time.Duration, d sched.Decision[*entry[T]]) *Ticket[T] {
	q.noteIdle(now)
	e := d.Item
	t := &Ticket[T]{
		Item: e.item, Offset: e.popped, Bits: q.nextBits(e), Deferred: d.Deferred,
		queue: q, entry: e, popped: now,
	}
	e.tickets++
	if e.popped += t.Bits; e.popped < e.bits {
		q.scheduler.HandPiece()
	} else {
		q.scheduler.Hand()
		delete(q.waiting, e)
	}
	return t
}

// Done says that the packet has just left the link, or has failed to. It reports whether the item is the caller's
// again, which is so unless more fragments of it are to be sent, or were dropped. A second call does nothing.
func (t *Ticket[T]) Done() bool { return t.DoneAt(time.Now()) }

// DoneAt is Done for a packet that left at an earlier time, as one that a driver reports. That time decides whether the
// packet was late. A time before the Pop, or in the future, counts as the nearest possible one.
func (t *Ticket[T]) DoneAt(end time.Time) bool {
	q := t.queue
	now := q.lock()
	defer q.mutex.Unlock()
	e := t.entry
	if e == nil {
		return false
	}
	t.entry = nil
	at := min(max(end.Sub(q.start), t.popped), now)
	q.idleSince = max(q.idleSince, at)
	whole := sched.Complete(q.scheduler, e, at)
	if e.tickets--; e.reason != nil {
		q.giveBack(e)
	}
	q.settle(now)
	return whole
}
