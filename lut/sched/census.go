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
	start, previousStart time.Duration // of the two windows
	current, previous    int           // sensors last heard in each
	laggards             int
	lagSum               time.Duration // of the laggards' gaps in this window
	lagCount             int
	stretch              time.Duration // the window that the laggards need; 0 if they are few
}

// close ends an interval. It returns the active sensors, and whether a window has ended too.
func (c *census) close(now, length, window time.Duration) (heard int, whole bool) {
	heard = c.current + c.previous
	switch {
	case float64(c.laggards) <= tolerance*float64(heard):
		c.stretch = 0
	case c.lagCount > 0:
		c.stretch = 2 * (c.lagSum / time.Duration(c.lagCount))
	}
	if window = max(window, c.stretch); now-c.start < window {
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
func (c *census) hearAgain(s *sighting, now, window time.Duration) bool {
	gone := s.last < c.previousStart
	if s.last < c.start {
		if c.current++; !gone {
			c.previous--
		}
	}
	if now-s.last <= window || window == 0 {
		c.forgetLag(s)
	} else if s.longGaps < laggardGaps {
		if s.longGaps++; s.longGaps == laggardGaps {
			c.laggards++
		}
	}
	if s.longGaps == laggardGaps {
		c.lagSum += now - s.last
		c.lagCount++
	}
	return !gone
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

// sight records a sensor's update. It reports false if no slot is free for the sensor.
func (e *Estimator) sight(group int, id uint32) bool {
	const golden = 0x9e3779b1
	m, key, now, slots := &e.meters[group], uint16(group+1), e.clock.now, len(e.sightings)
	i, quick := int(uint64((id+uint32(group)<<20)*golden)*uint64(slots)>>32), min(quickProbes, slots)
	var free *sighting
	for try := 1; try <= quick+slots; try++ {
		s := &e.sightings[i]
		if s.group == key && s.id == id {
			if m.census.hearAgain(s, now, e.model.groups[group].window) {
				m.counts.gap.add(milliseconds(now - s.last))
			}
			s.last = now
			return true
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
		return false
	}
	if free.group != 0 {
		e.meters[free.group-1].census.forgetLag(free)
	}
	*free = sighting{last: now, id: id, group: key}
	m.census.current++
	return true
}
