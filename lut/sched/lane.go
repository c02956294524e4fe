package sched

import (
	"math/bits"
	"time"
)

// slot holds a packet that waits or is in service.
type slot[T any] struct {
	arrival time.Duration
	item    T
}

// lane is a FIFO ring. Packets are numbered as they enter it.
type lane[T any] struct {
	slots      []slot[T] // a power of two of them, so that a mask finds a number's slot
	head, tail uint64    // the numbers of the first packet, and of the next to come
	mask       uint64
	room       int
	group      int // whose deadline its updates have; noGroup in a lane of events
}

const noGroup = -1

func newLane[T any](room, group int) lane[T] {
	size := uint64(1) << bits.Len(uint(max(room, 1)-1))
	return lane[T]{slots: make([]slot[T], size), mask: size - 1, room: room, group: group}
}

func (l *lane[T]) count() int { return int(l.tail - l.head) }

func (l *lane[T]) empty() bool { return l.tail == l.head }

func (l *lane[T]) full() bool { return int(l.tail-l.head) == l.room }

func (l *lane[T]) at(number uint64) *slot[T] { return &l.slots[number&l.mask] }

func (l *lane[T]) push(arrival time.Duration, item T) {
	l.slots[l.tail&l.mask] = slot[T]{arrival, item}
	l.tail++
}

func (l *lane[T]) pop() {
	l.slots[l.head&l.mask] = slot[T]{} // lets the garbage collector have the item
	l.head++
}

// remove takes out any packet. Those before it move up, and so get new numbers.
func (l *lane[T]) remove(number uint64) T {
	item := l.at(number).item
	for ; number != l.head; number-- {
		*l.at(number) = *l.at(number - 1)
	}
	l.pop()
	return item
}

func (l *lane[T]) shift(step time.Duration) {
	for number := l.head; number != l.tail; number++ {
		l.at(number).arrival += step
	}
}
