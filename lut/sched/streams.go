package sched

import (
	"cmp"
	"slices"
	"time"
)

// stream is an entry of a table's map of streams.
type stream struct {
	key, sensor, frames uint32
	group               int
	class               Class

	// The first entry of each key keeps these. They are all that changes in a model.
	turn uint32        // which of the key's sensors sends next
	due  time.Duration // of the next update, if the key sends events too
}

func (m *model) mapStreams(groups []string) {
	for _, s := range m.table.Streams() {
		entry := stream{key: s.Key, group: slices.Index(groups, s.Group), class: ED, due: longAgo}
		if entry.group < 0 {
			continue
		}
		if !s.Events {
			entry.class, entry.sensor, entry.frames = PU, uint32(s.Sensor), uint32(max(s.Frames, 1))
			m.groups[entry.group].mapped += int(entry.frames)
		}
		m.streams = append(m.streams, entry)
	}
}

// Classify describes an arrival by the table's map of streams. The key is a CAN id, with bit 31 set if it
// is extended, or [lut.StreamKey] of a name. Call it once for each packet, in the goroutine that drives the estimator.
//
// A key with several frames a cycle gives them to its sensors in turn. One that is sent both cyclically
// and on change is an update from a quarter of a period before that is due, and else an event.
// If the table does not name the key, Classify returns false and an event of the scheduler's first group.
func (e *Estimator) Classify(arrival time.Duration, key uint32, bits int) (Packet, bool) {
	now := e.advance(arrival, e.arrivalSlack())
	m := e.model
	first, known := slices.BinarySearchFunc(m.streams, key, func(s stream, key uint32) int { return cmp.Compare(s.key, key) })
	if !known {
		own := slices.IndexFunc(m.groups, func(g groupModel) bool { return !g.foreign })
		return Packet{Class: ED, Group: max(own, 0), Bits: bits}, false
	}
	var (
		state         = &m.streams[first]
		update, event *stream
		frames        uint32
		place         uint32
	)
	for i := first; i < len(m.streams) && m.streams[i].key == key; i++ {
		s := &m.streams[i]
		if s.class == ED {
			event = s
		} else if frames <= state.turn {
			update, place = s, state.turn-frames
		}
		frames += s.frames
	}
	if update == nil || event != nil && !state.takeUpdate(now, duration(m.groups[update.group].terms[period].min)) {
		return Packet{Class: ED, Group: event.group, Bits: bits}, true
	}
	state.turn = (state.turn + 1) % frames
	return Packet{Class: PU, Group: update.group, Sensor: update.sensor + place, Bits: bits}, true
}

// takeUpdate reports whether a frame is the cyclic one.
func (s *stream) takeUpdate(now, period time.Duration) bool {
	if now < s.due-period/4 {
		return false
	}
	s.due = max(s.due, now) + period
	return true
}
