package arrivals

import (
	"slices"
	"sync"

	"github.com/ltune/ltune/sim/internal/kernel"
)

const (
	// SegmentPackets is the length of the pieces in which a loop is kept.
	SegmentPackets = 512
	// A loop is made at least this long, in packets, so that its end comes seldom and it holds many draws of jitter.
	shortestLoop         = SegmentPackets
	shortestJitteredLoop = 4 * SegmentPackets
	// Sixteen longer loops would not fit the processor's caches.
	longestLoop = 16 << 10
	// A loop with jitter lasts this many times the jitter and the longest deadline,
	// so that no packet can affect its own repetition.
	reachesInALoop = 8
)

// loopLength returns the time after which a tier's arrivals are repeated, or 0 if they are drawn afresh throughout.
// It is a multiple of every period, so only jitter is repeated that would otherwise be new.
func (m *Model) loopLength(schedules []Schedule) int64 {
	length, jitter := int64(1), int64(0)
	for _, s := range schedules {
		if length /= gcd(length, s.Period); length > m.Stop/s.Period {
			return 0
		}
		length, jitter = length*s.Period, max(jitter, s.Jitter)
		if s.Period+s.Jitter >= kernel.MaxSpan || s.Work.Base >= kernel.MaxSpan || s.Work.Factor >= kernel.MaxSpan {
			return 0
		}
	}
	packets := 0.0
	for _, s := range schedules {
		packets += float64(float64(s.Sensors) * float64(length/s.Period))
	}
	repeats := shortestLoop / packets
	if jitter > 0 {
		reach := jitter + m.Deadlines[len(m.Deadlines)-1]
		repeats = max(shortestJitteredLoop/packets, reachesInALoop*float64(reach)/float64(length))
	}
	repeats = float64(int64(repeats) + 1)
	tooLong := repeats*packets > longestLoop || 2*repeats*float64(length) > float64(min(m.Stop, maxWindow))
	if tooLong || jitter > 0 && !m.Shapes[Update].Varies {
		return 0
	}
	return length * int64(repeats)
}

// loopSource repeats one stretch of arrivals with fresh service times. Merging the groups is
// most of what their updates cost to draw, and here that is done once for the replication.
type loopSource struct {
	segments      []*segment
	next          int
	start, length int64 // of the current pass through the loop
	work          Variates
}

// segment is a piece of a loop.
type segment struct {
	offset  int64          // of the first arrival, within the loop
	entries []kernel.Entry // Work is the part that is not drawn
	factors []float32      // of the part that is; empty with fixed service times
	groups  []uint16
	counts  []int32 // for Chunk.CountByGroup
}

var spareSegments = sync.Pool{New: func() any {
	return &segment{
		entries: make([]kernel.Entry, SegmentPackets),
		factors: make([]float32, SegmentPackets),
		groups:  make([]uint16, SegmentPackets),
	}
}}

func newLoopSource(schedules []Schedule, length int64, work Variates) *loopSource {
	b := spareBatches.Get().(*batch)
	defer spareBatches.Put(b)
	mixed := newMixedSource(schedules, work)
	mixed.span = length
	keys := mixed.collect(b.sorter.keys[:0])
	for _, update := range mixed.late {
		keys = append(keys, uint64(update.arrival%length)<<groupBits|update.group)
	}
	if b.sorter.keys = keys; len(schedules) > 1 || schedules[0].Jitter > 0 {
		b.sorter.sort(uint64(length) << groupBits)
	}
	s := &loopSource{length: length, work: work}
	for keys := range slices.Chunk(keys, SegmentPackets) {
		s.segments = append(s.segments, newSegment(keys, mixed.senders))
	}
	return s
}

func newSegment(keys []uint64, senders []sender) *segment {
	l := spareSegments.Get().(*segment)
	entries, factors, groups := l.entries[:len(keys)], l.factors[:len(keys)], l.groups[:len(keys)]
	offset := int64(keys[0] >> groupBits)
	last := offset
	for i, key := range keys {
		from, arrival := &senders[key&groupMask], int64(key>>groupBits)
		entries[i] = kernel.Entry{Gap: int32(arrival - last), Work: int32(from.work.Base)}
		factors[i], groups[i] = from.work.Factor, from.group
		last = arrival
	}
	if !slices.ContainsFunc(factors, func(factor float32) bool { return factor != 0 }) {
		factors = factors[:0]
	}
	*l = segment{offset, entries, factors, groups, nil}
	return l
}

// release gives up the source's memory, once none of its chunks is read any more.
func (s *loopSource) release() {
	for _, l := range s.segments {
		spareSegments.Put(l)
	}
	s.segments = nil
}

// nextSegment returns the next segment and the time of its first arrival.
func (s *loopSource) nextSegment() (*segment, int64) {
	if s.next == len(s.segments) {
		s.next, s.start = 0, min(s.start+s.length, Longest)
	}
	l := s.segments[s.next]
	s.next++
	return l, s.start + l.offset
}

func (s *loopSource) fill(b *batch) {
	l, arrival := s.nextSegment()
	fresh, groups := b.extend(len(l.entries))
	copy(groups, l.groups)
	for i, entry := range l.entries {
		arrival += int64(entry.Gap)
		fresh[i] = Packet{arrival, int64(entry.Work)}
	}
	for done := 0; done < len(l.factors); {
		for _, variate := range s.work.take(len(l.factors) - done) {
			fresh[done].Work = scaling{l.factors[done], fresh[done].Work}.Apply(variate)
			done++
		}
	}
}

// draw is fill in the kernel's form. With fixed service times there is nothing to write.
func (s *loopSource) draw(buffer *chunkBuffer) *Chunk {
	l, arrival := s.nextSegment()
	r := &Chunk{Arrival: arrival, Entries: l.entries, Groups: l.groups, counts: &l.counts}
	if len(l.factors) > 0 {
		buffer.entries = slices.Grow(buffer.entries[:0], len(l.entries))
		r.Entries = buffer.entries[:len(l.entries)]
	}
	for done := 0; done < len(l.factors); {
		variates := s.work.take(len(l.factors) - done)
		r.Oversized = s.work.path.AddWork(r.Entries[done:], l.entries[done:], l.factors[done:], variates) || r.Oversized
		done += len(variates)
	}
	return r
}

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
