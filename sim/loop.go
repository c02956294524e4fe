package sim

import (
	"slices"
	"sync"

	"github.com/ltune/ltune/sim/internal/kernel"
)

const (
	// A loop is made at least this long, in packets, so that its end comes seldom and it holds many draws of jitter.
	shortestLoop         = windowEntries
	shortestJitteredLoop = 4 * windowEntries
	// Sixteen longer loops would not fit the processor's caches.
	longestLoop = 16 << 10
	// A loop with jitter lasts this many times the jitter and the longest deadline, so that no packet meets its own echo.
	echoDistance = 8
	// Service times with a smaller coefficient of variation could leave it to a rare draw of jitter
	// to decide a miss. A loop holds too few draws to find that.
	leastVariation = 0.5
)

// loopLength returns the time after which a tier's arrivals are repeated, or 0 if they are drawn afresh throughout.
// It is a multiple of every period, so only jitter is repeated that would otherwise be new.
func (m *model) loopLength(schedules []schedule) int64 {
	length, jitter := int64(1), int64(0)
	for _, s := range schedules {
		if length /= gcd(length, s.period); length > m.stop()/s.period {
			return 0
		}
		length, jitter = length*s.period, max(jitter, s.jitter)
		if s.period+s.jitter >= kernel.MaxSpan || s.work.base >= kernel.MaxSpan || s.work.factor >= kernel.MaxSpan {
			return 0
		}
	}
	packets := 0.0
	for _, s := range schedules {
		packets += float64(float64(s.sensors) * float64(length/s.period))
	}
	laps := shortestLoop / packets
	if jitter > 0 {
		laps = max(shortestJitteredLoop/packets, echoDistance*float64(jitter+m.deadlines[len(m.deadlines)-1])/float64(length))
	}
	laps = float64(int64(laps) + 1)
	if laps*packets > longestLoop || 2*laps*float64(length) > float64(min(m.stop(), maxWindow)) || jitter > 0 && !m.shapes[PU].varies {
		return 0
	}
	return length * int64(laps)
}

// loopSource repeats one lap of arrivals with fresh service times. Merging the groups is
// most of what their updates cost to draw, and here that is done once for the replication.
type loopSource struct {
	legs          []*leg
	next          int
	start, length int64 // of the current lap
	work          variates
}

// loops reports whether all updates come from loops.
func (t traffic) loops() bool {
	return !slices.ContainsFunc(t.updates, func(q queue) bool {
		_, loops := q.source.(*loopSource)
		return !loops
	})
}

// leg is a window's worth of a lap.
type leg struct {
	offset  int64          // of the first arrival, within the lap
	entries []kernel.Entry // Work is the part that is not drawn
	factors []float32      // of the part that is; empty with fixed service times
	groups  []uint16
	census  *census
}

var spareLegs = sync.Pool{New: func() any {
	return &leg{entries: make([]kernel.Entry, windowEntries), factors: make([]float32, windowEntries), groups: make([]uint16, windowEntries)}
}}

func newLoopSource(schedules []schedule, length int64, work variates) *loopSource {
	b := spareBatches.Get().(*batch)
	defer spareBatches.Put(b)
	mixed := newMixedSource(schedules, work)
	mixed.span = length
	keys := mixed.collect(b.sorter.keys[:0])
	for _, update := range mixed.late {
		keys = append(keys, uint64(update.arrival%length)<<groupBits|update.group)
	}
	if b.sorter.keys = keys; len(schedules) > 1 || schedules[0].jitter > 0 {
		b.sorter.sort(uint64(length) << groupBits)
	}
	s := &loopSource{length: length, work: work}
	for keys := range slices.Chunk(keys, windowEntries) {
		s.legs = append(s.legs, newLeg(keys, mixed.senders))
	}
	return s
}

func newLeg(keys []uint64, senders []sender) *leg {
	l := spareLegs.Get().(*leg)
	entries, factors, groups := l.entries[:len(keys)], l.factors[:len(keys)], l.groups[:len(keys)]
	offset := int64(keys[0] >> groupBits)
	last := offset
	for i, key := range keys {
		from, arrival := &senders[key&groupMask], int64(key>>groupBits)
		entries[i], factors[i], groups[i] = kernel.Entry{Gap: int32(arrival - last), Work: int32(from.work.base)}, from.work.factor, from.group
		last = arrival
	}
	if !slices.ContainsFunc(factors, func(factor float32) bool { return factor != 0 }) {
		factors = factors[:0]
	}
	*l = leg{offset, entries, factors, groups, new(census)}
	return l
}

// release gives up the source's memory, once none of its reels is read any more.
func (s *loopSource) release() {
	for _, l := range s.legs {
		spareLegs.Put(l)
	}
	s.legs = nil
}

// nextLeg returns the next leg and the time of its first arrival.
func (s *loopSource) nextLeg() (*leg, int64) {
	if s.next == len(s.legs) {
		s.next, s.start = 0, min(s.start+s.length, longest)
	}
	l := s.legs[s.next]
	s.next++
	return l, s.start + l.offset
}

func (s *loopSource) fill(b *batch) {
	l, arrival := s.nextLeg()
	fresh, groups := b.extend(len(l.entries))
	copy(groups, l.groups)
	for i, entry := range l.entries {
		arrival += int64(entry.Gap)
		fresh[i] = packet{arrival, int64(entry.Work)}
	}
	for done := 0; done < len(l.factors); {
		for _, variate := range s.work.take(len(l.factors) - done) {
			fresh[done].work = scaling{l.factors[done], fresh[done].work}.apply(variate)
			done++
		}
	}
}

// wind is fill in the kernel's form. With fixed service times there is nothing to write.
func (s *loopSource) wind(room *spool) *reel {
	l, arrival := s.nextLeg()
	r := &reel{arrival: arrival, entries: l.entries, groups: l.groups, census: l.census}
	if len(l.factors) > 0 {
		room.entries = slices.Grow(room.entries[:0], len(l.entries))
		r.entries = room.entries[:len(l.entries)]
	}
	for done := 0; done < len(l.factors); {
		variates := s.work.take(len(l.factors) - done)
		r.oversized = s.work.path.AddWork(r.entries[done:], l.entries[done:], l.factors[done:], variates) || r.oversized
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
