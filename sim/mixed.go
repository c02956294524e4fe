package sim

import (
	"slices"

	"github.com/ltune/ltune/sim/internal/draw"
)

// A key sorts an update by its arrival within a window, and then by its group.
const (
	groupBits = 10
	groupMask = 1<<groupBits - 1
	maxWindow = 1 << (62 - groupBits)

	windowPackets = 1024
)

// mixedSource merges the groups' updates. It sorts a window of time at once,
// which unlike a heap costs the same for each packet however many groups there are.
type mixedSource struct {
	trains      []train
	jitters     []draw.Stream
	scalings    []scaling
	work        variates
	start, span int64
	keys        []uint64
	late        []lateUpdate
	sorter      sorter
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
		s.trains, s.scalings = append(s.trains, m.train(rep, group)), append(s.scalings, c.work)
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
	s.sorter.sort(s.keys, uint64(s.span)<<groupBits)
	buf, fresh := extend(buf, len(s.keys))
	for keys, start, scalings := s.keys, s.start, s.scalings; len(keys) > 0; {
		variates := s.work.take(len(keys))
		for i, key := range keys[:len(variates)] {
			fresh[i] = packet{start + int64(key>>groupBits), scalings[key&groupMask].apply(variates[i])}
		}
		keys, fresh = keys[len(variates):], fresh[len(variates):]
	}
	s.start += s.span
	return buf
}

// collect gathers the keys of the updates that arrive in the window.
func (s *mixedSource) collect() {
	s.keys = s.keys[:0]
	s.late = slices.DeleteFunc(s.late, func(update lateUpdate) bool {
		arrives := update.arrival-s.start < s.span
		if arrives {
			s.keys = append(s.keys, uint64(update.arrival-s.start)<<groupBits|update.group)
		}
		return arrives
	})
	for group := range s.trains {
		first := len(s.keys)
		s.keys = s.trains[group].appendKeys(s.keys, s.start, s.span, uint64(group))
		if s.trains[group].jitter > 0 {
			s.keys = s.keys[:first+s.delay(s.keys[first:], group)]
		}
	}
}

// appendKeys adds the updates that are due within span of start.
func (t *train) appendKeys(keys []uint64, start, span int64, group uint64) []uint64 {
	for {
		due, base := t.offsets[t.next:], t.base-start
		if base+due[len(due)-1] >= span {
			count, _ := slices.BinarySearch(due, span-base)
			due = due[:count]
		}
		var fresh []uint64
		keys, fresh = extend(keys, len(due))
		for i, offset := range due {
			fresh[i] = uint64(base+offset)<<groupBits | group
		}
		if t.next += len(due); t.next < len(t.offsets) {
			return keys
		}
		t.next, t.base = 0, t.base+t.period
	}
}

// delay adds a group's jitter to its keys, and returns how many of them stay in the window.
func (s *mixedSource) delay(keys []uint64, group int) (kept int) {
	stream, jitter, span := s.jitters[group], s.trains[group].jitter, s.span
	for _, key := range keys {
		arrival := int64(key>>groupBits) + share(uint64(stream.Next())<<32, jitter)
		if arrival >= span {
			s.late = append(s.late, lateUpdate{s.start + arrival, uint64(group)})
			continue
		}
		keys[kept] = uint64(arrival)<<groupBits | uint64(group)
		kept++
	}
	s.jitters[group] = stream
	return kept
}

// extend lengthens a slice by n, and returns the new part too.
func extend[T packet | uint64](all []T, n int) (longer, fresh []T) {
	longer = slices.Grow(all, n)[:len(all)+n]
	return longer, longer[len(all):]
}
