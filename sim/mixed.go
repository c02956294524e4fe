package sim

import (
	"math/bits"
	"slices"

	"github.com/ltune/ltune/sim/internal/draw"
)

// A key sorts an update by its arrival within a window, and then by its group.
const (
	groupBits = 10
	groupMask = 1<<groupBits - 1
	maxWindow = 1 << (63 - groupBits)

	windowPackets = 1024
	radixBits     = 8
)

// mixedSource merges the groups' updates. It sorts a window of time at once,
// which unlike a heap costs the same for each packet however many groups there are.
type mixedSource struct {
	trains      []train
	jitters     []draw.Stream
	work        variates
	start, span int64
	late        []lateUpdate
	keys, spare []uint64
}

// lateUpdate is an update that jitter has pushed into a later window.
type lateUpdate struct {
	arrival int64
	group   uint64
}

func newMixedSource(m *model, rep int64, work variates) *mixedSource {
	s := &mixedSource{work: work}
	rate, sensors := 0.0, 0
	for group, c := range m.cycles {
		s.trains = append(s.trains, m.train(rep, group))
		s.jitters = append(s.jitters, draw.NewStream(draw.Key(m.seed, uint64(rep), jitterStream, uint64(group))))
		rate += float64(c.sensors) / float64(c.period)
		sensors += c.sensors
	}
	s.span = int64(min(float64(max(windowPackets, sensors))/rate+1, maxWindow))
	return s
}

func (s *mixedSource) fill(buf []packet) []packet {
	for s.collect(); len(s.keys) == 0; s.collect() {
		s.start += s.span
	}
	s.sort()
	buf = slices.Grow(buf, len(s.keys))
	for keys := s.keys; len(keys) > 0; {
		variates := s.work.take(len(keys))
		for i, variate := range variates {
			buf = append(buf, packet{s.start + int64(keys[i]>>groupBits), s.trains[keys[i]&groupMask].work.apply(variate)})
		}
		keys = keys[len(variates):]
	}
	s.start += s.span
	return buf
}

// collect gathers the keys of the updates that arrive in the window.
func (s *mixedSource) collect() {
	start, end := s.start, s.start+s.span
	keys, late := s.keys[:0], s.late[:0]
	place := func(arrival int64, group uint64) {
		if arrival < end {
			keys = append(keys, uint64(arrival-start)<<groupBits|group)
		} else {
			late = append(late, lateUpdate{arrival, group})
		}
	}
	for _, update := range s.late {
		place(update.arrival, update.group)
	}
	for group := range s.trains {
		t, jitter := &s.trains[group], s.jitters[group]
		for ; t.due() < end; t.advance() {
			place(t.due()+share(uint64(jitter.Next())<<32, t.jitter), uint64(group))
		}
		s.jitters[group] = jitter
	}
	s.keys, s.late = keys, late
}

// sort orders the keys by their leading bits, in two radix passes, and then mends the few ties.
func (s *mixedSource) sort() {
	const radix = 1 << radixBits
	shift := uint(max(bits.Len64(uint64(s.span))+groupBits-2*radixBits, 0)) % 64
	keys := s.keys
	s.spare = slices.Grow(s.spare[:0], len(keys))[:len(keys)]
	spare := s.spare

	var low, high [radix]uint32
	for _, key := range keys {
		low[key>>shift%radix]++
		high[key>>shift/radix%radix]++
	}
	var lowSum, highSum uint32
	for digit := range radix {
		low[digit], lowSum = lowSum, lowSum+low[digit]
		high[digit], highSum = highSum, highSum+high[digit]
	}
	for _, key := range keys {
		digit := key >> shift % radix
		spare[low[digit]] = key
		low[digit]++
	}
	for _, key := range spare {
		digit := key >> shift / radix % radix
		keys[high[digit]] = key
		high[digit]++
	}

	for i := 1; i < len(keys); i++ {
		if keys[i-1] <= keys[i] {
			continue
		}
		first, tie := i-1, keys[i]>>shift
		for first > 0 && keys[first-1]>>shift == tie {
			first--
		}
		for i+1 < len(keys) && keys[i+1]>>shift == tie {
			i++
		}
		slices.Sort(keys[first : i+1])
	}
}
