package sim

// packet is a packet in ticks. Its work shrinks as it is served.
type packet struct{ arrival, work int64 }

// batch is packets in order of arrival.
type batch struct {
	packets []packet
	groups  []uint16 // of each packet; meaningless for events
	sorter  sorter   // room for a source that sorts, which many sources can then share
}

// extend lengthens the batch by n packets, and returns the new part.
func (b *batch) extend(n int) (packets []packet, groups []uint16) {
	b.packets, packets = extend(b.packets, n)
	b.groups, groups = extend(b.groups, n)
	return packets, groups
}

func (b *batch) add(p packet, group uint16) {
	b.packets, b.groups = append(b.packets, p), append(b.groups, group)
}

// discard removes the first n packets.
func (b *batch) discard(n int) {
	b.packets, b.groups = b.packets[:copy(b.packets, b.packets[n:])], b.groups[:copy(b.groups, b.groups[n:])]
}

// source generates the packets of one queue.
type source interface {
	// fill appends at least one packet. After the last, it appends ones that never arrive.
	fill(b *batch)
}

// traffic is a replication's queues.
type traffic struct {
	updates []queue // by tier
	events  queue
}

// queue is a FIFO queue. With a source it holds a class's whole future, a batch
// at a time: the packets that wait are those whose arrival has passed, so a
// backlog takes no memory.
type queue struct {
	batch
	next   int
	source source // nil if packets are pushed
	none   [1]packet
}

// head returns the first packet, or one that never arrives.
func (q *queue) head() *packet {
	if q.next < len(q.packets) {
		return &q.packets[q.next]
	}
	return q.refill()
}

func (q *queue) refill() *packet {
	if q.source == nil {
		q.none[0] = packet{arrival: never, work: 1}
		return &q.none[0]
	}
	q.discard(len(q.packets))
	q.source.fill(&q.batch)
	q.next = 0
	return &q.packets[0]
}

// ready returns the head and the packets that are drawn behind it.
func (q *queue) ready() []packet {
	if q.head(); q.len() <= 0 {
		return q.none[:]
	}
	return q.packets[q.next:]
}

// headGroup is for a head that has arrived.
func (q *queue) headGroup() uint16 { return q.groups[q.next] }

func (q *queue) pop() { q.next++ }

func (q *queue) len() int { return len(q.packets) - q.next }

func (q *queue) push(p packet, group uint16) {
	if q.next > len(q.packets)/2 {
		q.discard(q.next)
		q.next = 0
	}
	q.add(p, group)
}

// skip pops the packets that arrive before end, and counts those from start on.
func (q *queue) skip(start, end int64) (count int64) {
	for ; q.head().arrival < end; q.pop() {
		if q.head().arrival >= start {
			count++
		}
	}
	return count
}

// backlog is Defer's third queue. In lasting overload it would grow without end,
// so events that are worth nothing any more can be merged into one lump of work.
type backlog struct {
	lump   int64 // served first
	events queue
}

func (b *backlog) empty() bool { return b.lump == 0 && b.events.len() == 0 }

// forget merges the oldest event into the lump if it arrived by the given time.
func (b *backlog) forget(arrivedBy int64) (arrival int64, forgotten bool) {
	oldest := b.events.head()
	if oldest.arrival > arrivedBy {
		return 0, false
	}
	b.lump = min(b.lump+oldest.work, longest)
	b.events.pop()
	return oldest.arrival, true
}

// serve spends the idle time [from, until) on the backlog, until an event ends.
// If none does, ended is false and the time is used up.
func (b *backlog) serve(from, until int64) (arrival, end int64, ended bool) {
	spent := min(b.lump, until-from)
	b.lump -= spent
	from += spent
	if b.events.len() == 0 {
		return 0, until, false
	}
	event := b.events.head()
	if event.work > until-from {
		event.work -= until - from
		return 0, until, false
	}
	b.events.pop()
	return event.arrival, from + event.work, true
}
