package sim

import (
	"slices"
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
	schedules   []schedule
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

func newMixedSource(schedules []schedule, work variates) *mixedSource {
	s := &mixedSource{schedules: schedules, work: work}
	rate, sensors := 0.0, 0
	for _, c := range schedules {
		rate += float64(c.sensors) / float64(c.period)
		sensors += c.sensors
	}
	s.span = int64(min(float64(max(windowPackets, sensors))/rate+1, maxWindow))
	return s
}

func (s *mixedSource) fill(b *batch) {
	for s.collect(); len(s.keys) == 0; s.collect() {
		s.start += s.span
	}
	s.sorter.sort(s.keys, uint64(s.span)<<groupBits)
	fresh, groups := b.extend(len(s.keys))
	for keys, start := s.keys, s.start; len(keys) > 0; {
		variates := s.work.take(len(keys))
		for i, key := range keys[:len(variates)] {
			sender := &s.schedules[key&groupMask]
			fresh[i], groups[i] = packet{start + int64(key>>groupBits), sender.work.apply(variates[i])}, uint16(sender.group)
		}
		keys, fresh, groups = keys[len(variates):], fresh[len(variates):], groups[len(variates):]
	}
	s.start += s.span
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
	for group := range s.schedules {
		first := len(s.keys)
		s.keys = s.schedules[group].appendKeys(s.keys, s.start, s.span, uint64(group))
		if s.schedules[group].jitter > 0 {
			s.keys = s.keys[:first+s.delay(s.keys[first:], group)]
		}
	}
}

// appendKeys adds the updates that are due within span of start.
func (t *schedule) appendKeys(keys []uint64, start, span int64, group uint64) []uint64 {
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
	stream, jitter, span := s.schedules[group].jitters, s.schedules[group].jitter, s.span
	for _, key := range keys {
		arrival := int64(key>>groupBits) + share(uint64(stream.Next())<<32, jitter)
		if arrival >= span {
			s.late = append(s.late, lateUpdate{s.start + arrival, uint64(group)})
			continue
		}
		keys[kept] = uint64(arrival)<<groupBits | uint64(group)
		kept++
	}
	s.schedules[group].jitters = stream
	return kept
}

// extend lengthens a slice by n, and returns the new part too.
func extend[T packet | uint16 | uint64](all []T, n int) (longer, fresh []T) {
	longer = slices.Grow(all, n)[:len(all)+n]
	return longer, longer[len(all):]
}
