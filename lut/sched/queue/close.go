package queue

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"
)

// Close makes every push and Pop fail with ErrClosed, and returns once OnDrop has got the items that were waiting.
// A ticket in flight stays valid, and an event of which it is a fragment goes to OnDrop after its Done.
// Close may be called more than once.
func (q *Queue[T]) Close() {
	q.mutex.Lock()
	q.shut()
	returning := q.returning
	q.mutex.Unlock()
	if returning != nil {
		<-returning
	}
}

// Drain refuses new packets, waits until none is waiting or in flight, and then closes the queue.
// If ctx ends first, Drain closes the queue then, and returns the error of ctx.
func (q *Queue[T]) Drain(ctx context.Context) error {
	defer q.Close()
	now := q.lock()
	q.phase = max(q.phase, draining)
	q.settle(now)
	done := q.phase == shut
	q.mutex.Unlock()
	if done {
		return nil
	}
	select {
	case <-q.closed:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (q *Queue[T]) shut() {
	if q.phase == shut {
		return
	}
	q.phase = shut
	q.timer.Stop()
	close(q.closed)
	byArrival := func(a, b *entry[T]) int { return cmp.Compare(a.number, b.number) }
	for _, e := range slices.SortedFunc(maps.Keys(q.waiting), byArrival) {
		q.drop(e, ErrClosed)
	}
}

func (q *Queue[T]) drop(e *entry[T], reason error) {
	q.noteIdle(time.Since(q.start))
	delete(q.waiting, e)
	e.reason = reason
	q.giveBack(e)
}

// giveBack sends a dropped item on its way to onDrop, unless a fragment of it is still in use.
func (q *Queue[T]) giveBack(e *entry[T]) {
	if q.onDrop == nil || e.tickets > 0 {
		return
	}
	q.dropped = append(q.dropped, e)
	if q.returning == nil {
		q.returning = make(chan struct{})
		go q.returnDropped()
	}
}

func (q *Queue[T]) returnDropped() {
	for {
		q.mutex.Lock()
		batch := q.dropped
		if q.dropped = nil; len(batch) == 0 {
			close(q.returning)
			q.returning = nil
			q.mutex.Unlock()
			return
		}
		q.mutex.Unlock()
		for _, e := range batch {
			q.onDrop(e.item, e.reason)
		}
	}
}
