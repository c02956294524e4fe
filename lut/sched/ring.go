package sched

import "time"

type entry[T any] struct {
	arrival time.Duration
	item    T
}

// ring is a FIFO queue of fixed capacity.
type ring[T any] struct {
	slots       []entry[T]
	head, count int
}

func (r *ring[T]) full() bool { return r.count == len(r.slots) }

func (r *ring[T]) front() *entry[T] { return &r.slots[r.head] }

func (r *ring[T]) push(e entry[T]) {
	i := r.head + r.count
	if i >= len(r.slots) {
		i -= len(r.slots)
	}
	r.slots[i] = e
	r.count++
}

func (r *ring[T]) pop() entry[T] {
	e := r.slots[r.head]
	r.slots[r.head] = entry[T]{} // lets the garbage collector have the item
	r.count--
	if r.head++; r.head == len(r.slots) {
		r.head = 0
	}
	return e
}
