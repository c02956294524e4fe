package arrivals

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
	schedules   []Schedule
	senders     []sender // one for each schedule
	work        Variates
	start, span int64
	late        []lateUpdate
}

// lateUpdate is an update that jitter has pushed into a later window.
type lateUpdate struct {
	arrival int64
	group   uint64
}

func newMixedSource(schedules []Schedule, work Variates) *mixedSource {
	s := &mixedSource{schedules: schedules, work: work}
	rate, sensors := 0.0, 0
	for _, c := range schedules {
		rate += float64(c.Sensors) / float64(c.Period)
		sensors += c.Sensors
		s.senders = append(s.senders, sender{c.Work, uint16(c.Group)})
	}
	s.span = int64(min(float64(max(windowPackets, sensors))/rate+1, maxWindow))
	return s
}

func (s *mixedSource) fill(b *batch) {
	keys := s.collect(b.sorter.keys[:0])
	for ; len(keys) == 0; keys = s.collect(keys) {
		s.start += s.span
	}
	b.sorter.keys = keys
	b.sorter.sort(uint64(s.span) << groupBits)
	fresh, groups := b.extend(len(keys))
	for len(keys) > 0 {
		variates := s.work.take(len(keys))
		unpackKeys(fresh, groups, keys, variates, s.start, s.senders)
		keys, fresh, groups = keys[len(variates):], fresh[len(variates):], groups[len(variates):]
	}
	s.start += s.span
}

// sender is what a key's group stands for.
type sender struct {
	work  scaling
	group uint16
}

// unpackKeys makes a packet for each variate. It is a function of its own to keep its variables in registers.
func unpackKeys(packets []Packet, groups []uint16, keys []uint64, variates []float32, start int64, senders []sender) {
	packets, groups, keys = packets[:len(variates)], groups[:len(variates)], keys[:len(variates)]
	for i, variate := range variates {
		from := &senders[keys[i]&groupMask]
		packets[i], groups[i] = Packet{start + int64(keys[i]>>groupBits), from.work.Apply(variate)}, from.group
	}
}

// collect gathers the keys of the updates that arrive in the window.
func (s *mixedSource) collect(keys []uint64) []uint64 {
	s.late = slices.DeleteFunc(s.late, func(update lateUpdate) bool {
		arrives := update.arrival-s.start < s.span
		if arrives {
			keys = append(keys, uint64(update.arrival-s.start)<<groupBits|update.group)
		}
		return arrives
	})
	for group := range s.schedules {
		first := len(keys)
		keys = s.schedules[group].appendKeys(keys, s.start, s.span, uint64(group))
		if s.schedules[group].Jitter > 0 {
			keys = keys[:first+s.delay(keys[first:], group)]
		}
	}
	return keys
}

// appendKeys adds the updates that are due within span of start.
func (t *Schedule) appendKeys(keys []uint64, start, span int64, group uint64) []uint64 {
	for {
		due, base := t.Offsets[t.next:], t.base-start
		if base+due[len(due)-1] >= span {
			count, _ := slices.BinarySearch(due, span-base)
			due = due[:count]
		}
		var fresh []uint64
		keys, fresh = extend(keys, len(due))
		for i, offset := range due {
			fresh[i] = uint64(base+offset)<<groupBits | group
		}
		if t.next += len(due); t.next < len(t.Offsets) {
			return keys
		}
		t.next, t.base = 0, t.base+t.Period
	}
}

// delay adds a group's jitter to its keys, and returns how many of them stay in the window.
func (s *mixedSource) delay(keys []uint64, group int) (kept int) {
	stream, jitter, span := s.schedules[group].jitters, s.schedules[group].Jitter, s.span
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
func extend[T Packet | uint16 | uint64](all []T, n int) (longer, fresh []T) {
	longer = slices.Grow(all, n)[:len(all)+n]
	return longer, longer[len(all):]
}
