package sched

import (
	"math/bits"
	"time"
)

// record is what is known of a packet beside its item.
type record struct {
	arrival time.Duration
	delay   time.Duration // from its arrival to its turn; 0 unless updates are paced
	spent   time.Duration // for how long it has been served; only an Adaptive keeps this and the next two
	bits    int32
	group   int32
}

// slot holds a packet that waits or is in service.
type slot[T any] struct {
	record
	item T
}

// lane is a FIFO ring. Packets are numbered as they enter it.
type lane[T any] struct {
	slots      []slot[T] // a power of two of them, so that a mask finds a number's slot
	head, tail uint64    // the numbers of the first packet, and of the next to come
	mask       uint64
	room       int
	class      Class
	group      int           // whose deadline or inflection its packets have
	begun      uint64        // of events: the number that follows the last one to be served
	nextTurn   time.Duration // of paced updates: the earliest turn that the next one can get
}

func newLane[T any](room int, class Class, group int) lane[T] {
	size := uint64(1) << bits.Len(uint(max(room, 1)-1))
	return lane[T]{slots: make([]slot[T], size), mask: size - 1, room: room, class: class, group: group, nextTurn: longAgo}
}

// longAgo is before every time, with room for a step of the clock.
const longAgo = -Never / 2

func (l *lane[T]) count() int { return int(l.tail - l.head) }

func (l *lane[T]) empty() bool { return l.tail == l.head }

func (l *lane[T]) full() bool { return int(l.tail-l.head) == l.room }

func (l *lane[T]) at(number uint64) *slot[T] { return &l.slots[number&l.mask] }

// push adds a slot, which the caller must fill. Writing it in place is twice as fast as passing a copy.
func (l *lane[T]) push() *slot[T] {
	l.tail++
	return l.at(l.tail - 1)
}

func (l *lane[T]) pop() {
	var none T
	l.slots[l.head&l.mask].item = none // lets the garbage collector have the item
	l.head++
}

// remove takes out any packet. Those before it move up, and so get new numbers.
func (l *lane[T]) remove(number uint64) {
	for ; number != l.head; number-- {
		*l.at(number) = *l.at(number - 1)
	}
	l.pop()
}

// takeTurn returns the time from an update's arrival to its turn, and books its service time after that.
func (l *lane[T]) takeTurn(arrival, deadline, service time.Duration) time.Duration {
	turn := min(max(arrival, l.nextTurn), arrival+deadline)
	l.nextTurn = turn + service
	return turn - arrival
}

func (l *lane[T]) shift(step time.Duration) {
	l.nextTurn = max(l.nextTurn+step, longAgo)
	for number := l.head; number != l.tail; number++ {
		l.at(number).arrival += step
	}
}
