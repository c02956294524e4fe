package sched

import "time"

const (
	// laggardGaps is the number of gaps in a row, each longer than a window, that make
	// a sensor a laggard. One such gap may be an outage.
	laggardGaps = 2
	// quickProbes is the number of slots that a search tries in growing steps, before it
	// tries them all. In a half-empty table it needs more once in a million sensors.
	quickProbes = 18
)

// census counts a group's sensors. One is active if it sent an update in the current
// window or the one before. A window is two of the table's periods, unless so many
// sensors are slower that it has to stretch to two of theirs.
type census struct {
	window               time.Duration // the table's; 0 if the group sends events only
	start, previousStart time.Duration // of the two windows
	current, previous    int           // sensors last heard in each
	laggards             int
	lagSum               time.Duration // of the laggards' gaps in this window
	lagCount             int
	stretch              time.Duration // the window that the laggards need; 0 if they are few
}

// close ends an interval. It returns the active sensors, and whether a window has ended too.
func (c *census) close(now, length time.Duration) (heard int, whole bool) {
	heard = c.current + c.previous
	switch {
	case float64(c.laggards) <= tolerance*float64(heard):
		c.stretch = 0
	case c.lagCount > 0:
		c.stretch = 2 * (c.lagSum / time.Duration(c.lagCount))
	}
	window := max(c.window, c.stretch)
	if now-c.start < window {
		return heard, false
	}
	if c.lagCount == 0 {
		c.stretch = 0
	}
	if length > 2*window { // nobody called, so nothing arrived, for two windows
		heard, c.current, c.start = 0, 0, now
	}
	c.previous, c.previousStart = c.current, c.start
	c.current, c.start, c.lagSum, c.lagCount = 0, now, 0, 0
	return heard, true
}

// hearAgain records the update of a known sensor, and reports whether the time since its last is a period.
func (c *census) hearAgain(s *sighting) bool {
	gone := s.last < c.previousStart
	if s.last < c.start {
		if c.current++; !gone {
			c.previous--
		}
	}
	return !gone
}

// noteGap keeps track of the laggards. Only a long gap, and the one after it, need the call.
func (c *census) noteGap(s *sighting, gap time.Duration) {
	if gap <= c.window || c.window == 0 {
		c.forgetLag(s)
	} else if s.longGaps < laggardGaps {
		if s.longGaps++; s.longGaps == laggardGaps {
			c.laggards++
		}
	}
	if s.longGaps == laggardGaps {
		c.lagSum += gap
		c.lagCount++
	}
}

func (c *census) forgetLag(s *sighting) {
	if s.longGaps == laggardGaps {
		c.laggards--
	}
	s.longGaps = 0
}

// sighting is a slot of the hash table of sensors.
type sighting struct {
	last     time.Duration
	id       uint32
	group    uint16 // plus 1; 0 marks a slot that was never used
	longGaps uint8  // in a row, up to laggardGaps
}

func (s *sighting) is(group int, id uint32) bool { return s.id == id && s.group == uint16(group+1) }

// sight records a sensor's update. It returns the time since its last, or Never if that is no period.
func (e *Estimator) sight(m *meter, packet Packet) time.Duration {
	s := &e.sightings[e.home(packet.Group, packet.Sensor)]
	if !s.is(packet.Group, packet.Sensor) {
		if s = e.search(packet.Group, packet.Sensor); s == nil {
			return Never
		}
	}
	gap, isPeriod := e.clock.now-s.last, m.census.hearAgain(s)
	if s.last = e.clock.now; gap > m.census.window || s.longGaps != 0 {
		m.census.noteGap(s, gap)
	}
	if !isPeriod {
		return Never
	}
	m.counts.gap.add(milliseconds(gap))
	return gap
}

// home returns the slot at which the search for a sensor starts, and nearly always ends.
func (e *Estimator) home(group int, id uint32) int {
	const golden = 0x9e3779b1
	return int(uint64((id+uint32(group)<<20)*golden) * uint64(len(e.sightings)) >> 32)
}

// search returns the slot of a known sensor. It counts a new one, if a slot is free, and returns nil.
func (e *Estimator) search(group int, id uint32) *sighting {
	i, slots := e.home(group, id), len(e.sightings)
	quick := min(quickProbes, slots)
	var free *sighting
	for try := 1; try <= quick+slots; try++ {
		s := &e.sightings[i]
		if s.is(group, id) {
			return s
		}
		if free == nil && (s.group == 0 || s.last < e.meters[s.group-1].census.previousStart) {
			free = s
		}
		if s.group == 0 {
			break
		}
		if i++; try < quick {
			i += try - 1
		}
		if i >= slots {
			i -= slots
		}
	}
	if free == nil {
		e.crowded = true
		return nil
	}
	if free.group != 0 {
		e.meters[free.group-1].census.forgetLag(free)
	}
	*free = sighting{last: e.clock.now, id: id, group: uint16(group + 1)}
	e.meters[group].census.current++
	return nil
}
