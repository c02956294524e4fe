package sched

import "time"

// patience is the number of estimates for which a small change of a sensor count must last.
const patience = 16

// meter measures one group's traffic. It does not depend on the table, so it outlives it.
//
// A sensor is active if it sent an update in the current window or the one before.
type meter struct {
	start, previousStart time.Duration // of the two windows
	current, previous    int           // sensors last heard in each
	active               int
	counted              bool // a whole window has passed
	sensors, doubted     int  // the reported count, and for how long active has differed from it

	gap      mean // ms between a sensor's updates
	size     [2]mean
	exposure mean // sensor-ms for each event
	bursts   bursts
}

// update closes an interval of the given length at now. window is 0 for a group without updates.
func (m *meter) update(now, length, window time.Duration) {
	if window > 0 {
		m.countSensors(now, length, window)
	} else {
		m.active = 0
	}
	m.exposure.fresh.sum = float64(max(m.active, 1)) * milliseconds(length)
	m.exposure.fresh = m.bursts.thin(m.exposure.fresh)
	m.exposure.update()
	m.gap.update()
	m.size[PU].update()
	m.size[ED].update()
}

func (m *meter) countSensors(now, length, window time.Duration) {
	m.active = max(m.active, m.current+m.previous)
	if now-m.start >= window {
		if length > 2*window { // nobody called, so nothing arrived, for two windows
			m.current, m.previous, m.start = 0, 0, now
		}
		m.active, m.counted = m.current+m.previous, true
		m.previous, m.previousStart = m.current, m.start
		m.current, m.start = 0, now
	}
	change := max(m.active-m.sensors, m.sensors-m.active)
	m.doubted++
	if change == 0 || float64(change) > tolerance*float64(m.sensors) || m.doubted >= patience {
		m.sensors, m.doubted = m.active, 0
	}
}

// readings returns the group's quantities. The event rate is that of the whole group.
func (m *meter) readings() (r [quantities]reading) {
	r[sensors] = reading{value: float64(m.sensors), known: m.counted}
	r[period] = m.gap.average()
	r[puSize], r[edSize] = m.size[PU].average(), m.size[ED].average()
	r[edRate] = m.exposure.rate()
	if m.active > 0 {
		r[edRate].value *= float64(max(m.sensors, 1))
		r[edRate].noise *= float64(max(m.sensors, 1))
	}
	return r
}

// sighting is a slot of the hash table of sensors.
type sighting struct {
	last  time.Duration
	id    uint32
	group int32 // plus 1; 0 marks a slot that was never used
}

// sight records a sensor's update. It reports false if no slot is free for the sensor.
func (e *Estimator) sight(group int, id uint32) bool {
	const golden = 0x9e3779b1
	m, key := &e.meters[group], int32(group+1)
	i := int(uint64((id+uint32(group)<<20)*golden) * uint64(len(e.sightings)) >> 32)
	var free *sighting
	for range e.sightings {
		s := &e.sightings[i]
		if s.group == key && s.id == id {
			m.hearAgain(s.last, e.now)
			s.last = e.now
			return true
		}
		if free == nil && (s.group == 0 || s.last < e.meters[s.group-1].previousStart) {
			free = s
		}
		if s.group == 0 {
			break
		}
		if i++; i == len(e.sightings) {
			i = 0
		}
	}
	if free == nil {
		return false
	}
	*free = sighting{e.now, id, key}
	m.current++
	return true
}

func (m *meter) hearAgain(last, now time.Duration) {
	if last < m.start {
		m.current++
		if last < m.previousStart {
			return // it had gone; the silence was not a period
		}
		m.previous--
	}
	m.gap.fresh.add(milliseconds(now - last))
}

func milliseconds(d time.Duration) float64 { return float64(d) * 1e-6 }
