package export

import (
	"cmp"
	"container/heap"
)

// removalQueue hands out the inner breakpoints of one axis, each time the one
// whose removal adds the least loss.
type removalQueue struct {
	gapLoss func(low, high int) float64
	points  []candidate
	heap    []*candidate
}

type candidate struct {
	index, below, above int     // itself, and its neighbours that remain
	lossAbove           float64 // of the gap from here to above
	merged, added       float64 // the loss of the gap that removal leaves, and the increase
	slot                int     // in the heap
}

func newRemovalQueue(count int, gapLoss func(low, high int) float64) *removalQueue {
	q := &removalQueue{gapLoss: gapLoss, points: make([]candidate, count)}
	for i := range q.points {
		q.points[i] = candidate{index: i, below: i - 1, above: i + 1}
	}
	for i := 1; i < count-1; i++ {
		q.price(&q.points[i])
		heap.Push(q, &q.points[i])
	}
	return q
}

func (q *removalQueue) price(c *candidate) {
	c.merged = q.gapLoss(c.below, c.above)
	c.added = c.merged - c.lossAbove - q.points[c.below].lossAbove
}

func (q *removalQueue) cheapest() float64 { return q.heap[0].added }

func (q *removalQueue) remove() (index int) {
	c := heap.Pop(q).(*candidate)
	below, above := &q.points[c.below], &q.points[c.above]
	below.above, below.lossAbove, above.below = c.above, c.merged, c.below
	for _, neighbour := range []*candidate{below, above} {
		if neighbour.index > 0 && neighbour.index < len(q.points)-1 {
			q.price(neighbour)
			heap.Fix(q, neighbour.slot)
		}
	}
	return c.index
}

func (q *removalQueue) Len() int { return len(q.heap) }

// Less breaks ties by the narrower gap, so that a flat stretch is thinned evenly.
func (q *removalQueue) Less(i, j int) bool {
	a, b := q.heap[i], q.heap[j]
	return cmp.Or(cmp.Compare(a.added, b.added), cmp.Compare(a.above-a.below, b.above-b.below), cmp.Compare(a.index, b.index)) < 0
}

func (q *removalQueue) Swap(i, j int) {
	q.heap[i], q.heap[j] = q.heap[j], q.heap[i]
	q.heap[i].slot, q.heap[j].slot = i, j
}

func (q *removalQueue) Push(x any) {
	c := x.(*candidate)
	c.slot, q.heap = len(q.heap), append(q.heap, c)
}

func (q *removalQueue) Pop() any {
	last := q.heap[len(q.heap)-1]
	q.heap = q.heap[:len(q.heap)-1]
	return last
}
