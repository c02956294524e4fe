package arrivals

// Packet is a packet in ticks. Its work shrinks as it is served.
type Packet struct{ Arrival, Work int64 }

// batch is packets in order of arrival.
type batch struct {
	Packets []Packet
	Groups  []uint16 // of each packet
	sorter  sorter   // room for a source that sorts, which many sources can then share
}

// extend lengthens the batch by n packets, and returns the new part.
func (b *batch) extend(n int) (packets []Packet, groups []uint16) {
	b.Packets, packets = extend(b.Packets, n)
	b.Groups, groups = extend(b.Groups, n)
	return packets, groups
}

func (b *batch) add(p Packet, group uint16) {
	b.Packets, b.Groups = append(b.Packets, p), append(b.Groups, group)
}

// Discard removes the first n packets.
func (b *batch) Discard(n int) {
	b.Packets, b.Groups = b.Packets[:copy(b.Packets, b.Packets[n:])], b.Groups[:copy(b.Groups, b.Groups[n:])]
}

// source generates the packets of one queue.
type source interface {
	// fill appends at least one packet. After the last, it appends ones that never arrive.
	fill(b *batch)
}

// Queue is a FIFO queue. With a source it holds a class's whole future, a batch
// at a time: the packets that wait are those whose arrival has passed, so a
// backlog takes no memory.
type Queue struct {
	batch
	Next   int
	source source // nil if packets are pushed
	none   [1]Packet
}

// Head returns the first packet, or one that never arrives.
func (q *Queue) Head() *Packet {
	if q.Next < len(q.Packets) {
		return &q.Packets[q.Next]
	}
	return q.refill()
}

func (q *Queue) refill() *Packet {
	if q.source == nil {
		q.none[0] = Packet{Arrival: Never, Work: 1}
		return &q.none[0]
	}
	q.Discard(len(q.Packets))
	q.source.fill(&q.batch)
	q.Next = 0
	return &q.Packets[0]
}

// Ready returns the head and the packets that are drawn behind it.
func (q *Queue) Ready() []Packet {
	if q.Head(); q.Len() <= 0 {
		return q.none[:]
	}
	return q.Packets[q.Next:]
}

// HeadGroup is for a head that has arrived.
func (q *Queue) HeadGroup() uint16 { return q.Groups[q.Next] }

func (q *Queue) Pop() { q.Next++ }

func (q *Queue) Len() int { return len(q.Packets) - q.Next }

func (q *Queue) Push(p Packet, group uint16) {
	if q.Next > len(q.Packets)/2 {
		q.Discard(q.Next)
		q.Next = 0
	}
	q.add(p, group)
}

// Skip pops the packets that arrive before end, and counts those from start on.
func (q *Queue) Skip(start, end int64) (count int64) {
	for ; q.Head().Arrival < end; q.Pop() {
		if q.Head().Arrival >= start {
			count++
		}
	}
	return count
}
