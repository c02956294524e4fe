// Package queue orders the packets of a Go program by a tuned table, in real time.
//
// Any number of goroutines push packets and pop them. [Queue.Pop] answers with a [Ticket] when the link has room,
// and [Ticket.Done] says that the packet has left the link. The queue reads the clock, measures the traffic, follows
// the table and drops what has expired.
//
// Each pushed item comes back exactly once, in one of three ways: the push fails, Done reports true, or
// Config.OnDrop gets it.
//
// A packet is chosen only when a Pop can take it, so a choice is never stale. A proved table therefore keeps its
// promise as long as the next Pop follows each packet's end within the table's scan. Report.LongestIdle shows that delay.
package queue

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim/param"
)

// The reasons for which an item comes back unsent.
var (
	ErrFull          = sched.ErrFull
	ErrExpired       = errors.New("the update has reached its deadline")
	ErrUnknownStream = errors.New("the table names no stream with this key")
	ErrClosed        = errors.New("the queue is closed")
)

const defaultCapacity = 4096

// Config configures a Queue. The zero value suits a table whose axes are all [sched.Measurable].
type Config[T any] struct {
	// Capacity limits the packets that wait. A field that is 0 means 4,096.
	Capacity sched.Capacity
	// Estimator gives, above all, the values of axes that traffic does not reveal.
	Estimator sched.Config
	// OnDrop, if set, gets each item that was accepted but will not be sent, with ErrExpired, ErrFull or ErrClosed.
	// Its calls come one at a time, in a goroutine of the queue's, so they delay no packet. It must keep up with the
	// drops. It may call any method but Close and Drain, which wait for it.
	OnDrop func(item T, reason error)
}

// Queue holds items of type T, which stand for packets. It is safe for concurrent use, and must be closed.
type Queue[T any] struct {
	start  time.Time
	onDrop func(T, error)
	ready  chan struct{} // holds a token if a Pop may succeed; whoever takes it calls settle, which passes it on
	closed chan struct{}

	mutex     sync.Mutex
	scheduler *sched.Adaptive[*entry[T]]
	costBits  int                    // see costInBits
	waiting   map[*entry[T]]struct{} // the scheduler's packets, which Close must give back
	accepted  uint64
	unknown   uint64
	phase     phase
	timer     *time.Timer
	wake      time.Duration // for which the timer is set

	idleSince, longestIdle time.Duration

	dropped   []*entry[T]   // on their way to onDrop
	returning chan struct{} // closed once they have all got there; nil if none is on its way
}

type phase uint8

const (
	open phase = iota
	draining
	shut
)

// entry is a packet that was accepted.
type entry[T any] struct {
	item         T
	number       uint64
	class        sched.Class
	bits, popped int
	tickets      int   // in flight
	reason       error // why it was dropped; nil if it was not
}

// New returns a queue that follows table. The table must be for a server that does not interrupt a packet:
// its spec has "preempt: false" or a "fragment". Errors match param.ErrInvalid.
func New[T any](table *lut.Table, config Config[T]) (*Queue[T], error) {
	costBits, err := checkTable(table)
	if err != nil {
		return nil, err
	}
	c := config.Capacity
	scheduler, err := sched.NewAdaptive[*entry[T]](table, sched.Capacity{
		Updates: cmp.Or(c.Updates, defaultCapacity), Events: cmp.Or(c.Events, defaultCapacity),
		Deferred: cmp.Or(c.Deferred, defaultCapacity),
	}, config.Estimator)
	if err != nil {
		return nil, err
	}
	q := &Queue[T]{
		start: time.Now(), onDrop: config.OnDrop, ready: make(chan struct{}, 1), closed: make(chan struct{}),
		scheduler: scheduler, costBits: costBits, waiting: map[*entry[T]]struct{}{}, wake: sched.Never,
	}
	q.timer = time.AfterFunc(sched.Never, q.ring)
	return q, nil
}

// lock returns the time. It is read under the lock, so the scheduler gets its times in order.
func (q *Queue[T]) lock() time.Duration {
	q.mutex.Lock()
	return time.Since(q.start)
}

// Push adds a packet that has just arrived. It never waits for room. After an error, such as ErrFull or
// ErrClosed, the item stays the caller's.
func (q *Queue[T]) Push(packet sched.Packet, item T) error {
	now := q.lock()
	defer q.mutex.Unlock()
	if q.phase != open {
		return ErrClosed
	}
	return q.push(now, packet, item)
}

// PushStream is Push for a packet that the table's map of streams describes, as in [sched.Estimator.Classify].
// It refuses a key that is not in the map with ErrUnknownStream, since the table has no time set aside for it.
func (q *Queue[T]) PushStream(key uint32, bits int, item T) error {
	now := q.lock()
	defer q.mutex.Unlock()
	if q.phase != open {
		return ErrClosed
	}
	packet, known := q.scheduler.Estimator().Classify(now, key, bits)
	if !known {
		q.unknown++
		return ErrUnknownStream
	}
	return q.push(now, packet, item)
}

func (q *Queue[T]) push(now time.Duration, packet sched.Packet, item T) error {
	if packet.Bits < 0 {
		return param.Invalidf("the packet has %d bits; give its size, or 0 if that is unknown", packet.Bits)
	}
	if packet.Bits == 0 && packet.Class == sched.ED && q.fragment() > 0 {
		return param.Invalidf("the table sends events in fragments, so give each event its Bits")
	}
	if q.wake <= now { // the timer is late, and what has expired must not hold this packet's room
		q.settle(now)
	}
	e := &entry[T]{item: item, number: q.accepted, class: packet.Class, bits: packet.Bits}
	err := q.scheduler.Enqueue(now, packet, e)
	if err == nil {
		if len(q.waiting) == 0 {
			q.idleSince = now
		}
		q.waiting[e] = struct{}{}
		q.accepted++
	}
	q.settle(now)
	return err
}

// Pop waits until a packet waits and fewer than the table's tx_queue are in flight. Send the ticket's item at once,
// and call Done when it has left the link. The error is ErrClosed or that of ctx, and no packet is lost with it.
func (q *Queue[T]) Pop(ctx context.Context) (*Ticket[T], error) {
	for {
		if ticket, err := q.tryPop(ctx); ticket != nil || err != nil {
			return ticket, err
		}
		select {
		case <-q.ready:
		case <-q.closed:
		case <-ctx.Done():
		}
	}
}

func (q *Queue[T]) tryPop(ctx context.Context) (*Ticket[T], error) {
	now := q.lock()
	defer q.mutex.Unlock()
	if q.phase == shut {
		return nil, ErrClosed
	}
	defer q.settle(now)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if d := q.decide(now); d.Action == sched.Run {
		return q.hand(now, d), nil
	}
	return nil, nil
}

// decide returns Run or Idle.
func (q *Queue[T]) decide(now time.Duration) sched.Decision[*entry[T]] {
	for {
		switch d := q.scheduler.Next(now); d.Action {
		case sched.Expired:
			q.drop(d.Item, ErrExpired)
		case sched.Overflow:
			q.drop(d.Item, ErrFull)
		default:
			return d
		}
	}
}

// settle follows every change. It lets the scheduler catch up, wakes a Pop if one can succeed, and sets the timer.
func (q *Queue[T]) settle(now time.Duration) {
	if q.phase == shut {
		return
	}
	d := q.decide(now)
	if d.Action == sched.Run {
		q.scheduler.Decline() // by the time of the Pop, another packet may be more urgent
		select {
		case q.ready <- struct{}{}:
		default:
		}
	}
	if q.phase == draining && len(q.waiting)+q.scheduler.InFlight() == 0 {
		q.shut()
	} else if d.Wake < q.wake { // a timer that rings early does no harm, so it is never put back
		q.wake = d.Wake
		q.timer.Reset(d.Wake - now)
	}
}

func (q *Queue[T]) ring() {
	now := q.lock()
	defer q.mutex.Unlock()
	q.wake = sched.Never
	q.settle(now)
}

// SetTable replaces the table at once, for waiting packets too. The counters and the measurements stay. The new
// table must suit New, and have the same groups. After an error the old one stays.
func (q *Queue[T]) SetTable(table *lut.Table) error {
	costBits, err := checkTable(table)
	if err != nil {
		return err
	}
	now := q.lock()
	defer q.mutex.Unlock()
	if err := q.scheduler.SetTable(table); err != nil {
		return err
	}
	q.costBits = costBits
	q.settle(now)
	return nil
}

// Give adds to or changes the Given values of Config.Estimator, at once.
func (q *Queue[T]) Give(values ...param.Value) error {
	now := q.lock()
	defer q.mutex.Unlock()
	defer q.settle(now)
	return q.scheduler.Estimator().Give(values...)
}

// Group returns the number that stands for one of the table's groups in a packet. It holds across tables.
func (q *Queue[T]) Group(name string) (int, error) { return q.scheduler.Estimator().Group(name) }

// Report is what a queue has delivered since its start, beside what its table promises.
type Report struct {
	sched.Report
	Waiting, InFlight int
	Unknown           uint64 // packets that were refused with ErrUnknownStream
	// LongestIdle is the longest time for which a packet waited while none was in flight. It is the
	// program's worst delay in calling Pop, which the table's scan must cover.
	LongestIdle time.Duration
}

// Report returns the counters, the status and the setting. It also works after Close.
func (q *Queue[T]) Report() Report {
	r := Report{Report: q.scheduler.Estimator().Report()}
	now := q.lock()
	defer q.mutex.Unlock()
	q.noteIdle(now)
	r.Waiting, r.InFlight, r.Unknown, r.LongestIdle = len(q.waiting), q.scheduler.InFlight(), q.unknown, q.longestIdle
	return r
}

// noteIdle comes before each change that can end a time in which packets wait for an idle link.
func (q *Queue[T]) noteIdle(now time.Duration) {
	if len(q.waiting) > 0 && q.scheduler.InFlight() == 0 {
		q.longestIdle = max(q.longestIdle, now-q.idleSince)
	}
}
