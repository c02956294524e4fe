package arrivals

import (
	"slices"
	"sync"

	"github.com/ltune/ltune/sim/internal/kernel"
)

// chunkPackets is about how many packets are drawn at a time.
const chunkPackets = 2 * SegmentPackets

// Chunk is a piece of a Tape.
type Chunk struct {
	Arrival   int64 // of the first entry, whose own Gap is not used
	Entries   []kernel.Entry
	Groups    []uint16
	Oversized bool     // some work is too long for the kernel
	counts    *[]int32 // what CountByGroup found; the chunks of one segment share it
	next      *Chunk
	Tape      *Tape
	buffer    *chunkBuffer // set in the last of the chunks that lie on it
	passed    int          // by this many readers
}

// chunkBuffer is the memory of some chunks.
type chunkBuffer struct {
	entries []kernel.Entry
	groups  []uint16
}

// Tape is the packets of one queue in one replication, in the vector kernel's form.
// It is drawn as it is read, and the part that every reader has passed is used again.
type Tape struct {
	source source
	end    int64 // packets after this time are drawn a few at a time
	// readers is the number of lanes that read the tape. They are all in one block, so nothing is locked.
	readers int
}

var (
	spareBatches = sync.Pool{New: func() any { return new(batch) }}
	spareBuffers = sync.Pool{New: func() any { return new(chunkBuffer) }}
)

func startTape(s source, end int64, readers int) *Chunk {
	if s == nil {
		return nil
	}
	return (&Tape{source: s, end: end, readers: readers}).draw()
}

// Release gives up the tape's memory, once none of its chunks is read any more.
func (t *Tape) Release() {
	if loop, ok := t.source.(*loopSource); ok {
		loop.release()
	}
}

// CountByGroup returns how many of the chunk's packets each of that many groups has. It counts once for all readers.
func (c *Chunk) CountByGroup(groups int) []int32 {
	if c.counts == nil {
		c.counts = new([]int32)
	}
	if *c.counts == nil {
		counts := make([]int32, groups)
		for _, group := range c.Groups {
			counts[group]++
		}
		*c.counts = counts
	}
	return *c.counts
}

// Leave takes a reader off the chunk, whose packets it may not touch again.
func (c *Chunk) Leave() {
	if c.passed++; c.passed == c.Tape.readers && c.buffer != nil {
		spareBuffers.Put(c.buffer)
	}
}

// Following takes a reader to the next chunk.
func (c *Chunk) Following() *Chunk {
	c.Leave()
	if c.next == nil {
		c.next = c.Tape.draw()
	}
	return c.next
}

// draw generates further packets. A gap that is too long for the kernel starts another chunk,
// so the result is the first of a chain.
func (t *Tape) draw() *Chunk {
	buffer := spareBuffers.Get().(*chunkBuffer)
	if loop, ok := t.source.(*loopSource); ok {
		c := loop.draw(buffer)
		c.Tape, c.buffer = t, buffer
		return c
	}
	b := spareBatches.Get().(*batch)
	defer spareBatches.Put(b)
	b.Discard(len(b.Packets))
	for t.source.fill(b); len(b.Packets) < chunkPackets && b.Packets[len(b.Packets)-1].Arrival < t.end; {
		t.source.fill(b)
	}
	buffer.entries, buffer.groups = slices.Grow(buffer.entries[:0], len(b.Packets)), append(buffer.groups[:0], b.Groups...)
	packets, entries, groups := b.Packets, buffer.entries[:len(b.Packets)], buffer.groups
	first := new(Chunk)
	for c := first; ; c = c.next {
		n, oversized := convert(entries, packets)
		c.Arrival, c.Entries, c.Groups, c.Oversized, c.Tape = packets[0].Arrival, entries[:n], groups[:n], oversized, t
		if packets, entries, groups = packets[n:], entries[n:], groups[n:]; len(packets) == 0 {
			c.buffer = buffer
			return first
		}
		c.next = new(Chunk)
	}
}

// convert writes entries up to the first gap that is too long, and returns how many.
func convert(entries []kernel.Entry, packets []Packet) (n int, oversized bool) {
	last, allWork := packets[0].Arrival, int64(0)
	entries = entries[:len(packets)]
	for i, p := range packets {
		if p.Arrival-last >= kernel.MaxSpan {
			return i, allWork >= kernel.MaxSpan
		}
		entries[i] = kernel.Entry{Gap: int32(p.Arrival - last), Work: int32(p.Work)}
		last, allWork = p.Arrival, allWork|p.Work
	}
	return len(packets), allWork >= kernel.MaxSpan
}

// Tapes draws a replication for some readers. It returns the first chunk of each queue, or nil if it has no packets.
func (m *Model) Tapes(rep int64, path kernel.Path, readers int) (first []*Chunk) {
	for _, q := range m.Traffic(rep, path) {
		first = append(first, startTape(q.source, m.End, readers))
	}
	return first
}
