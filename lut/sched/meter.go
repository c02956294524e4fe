package sched

import "time"

// patience is the number of estimates for which a small change of a sensor count must last.
const patience = 16

// counts is what an interval's packets add up to.
type counts struct {
	gap             tally // ms between a sensor's updates
	size            [2]tally
	updates, events int
	outcomes        outcomes
}

// meter measures one group's traffic. Apart from the census's window it does not depend on the table, so it outlives it.
type meter struct {
	counts counts
	census census

	active           int
	counted          bool // a whole window has passed
	sensors, doubted int  // the reported count, and for how long active has differed from it

	updates mean // ms for each update; only under a fitted table
	gap     mean
	size    [2]mean
	events  eventRate
	misses  missWatch
	streak  streak

	// Under a proved table only.
	largest  [2]peak // bits, by class
	quickest peak    // Never less the time between a sensor's updates
	limits   limits
}

// update closes an interval of the given length at now, and reports whether a flood has ended.
func (m *meter) update(now, length time.Duration, g *groupModel, allowedMiss float64) (flood bool) {
	if g.window > 0 {
		m.countSensors(now, length)
	} else {
		m.active, m.census.stretch = 0, 0
	}
	flood = m.events.update(tally{float64(max(m.active, 1)) * milliseconds(length), float64(m.counts.events)}, g.burst)
	if m.events.doubtful() {
		m.counts.size[ED] = tally{} // a flood's events need not be like the others
	}
	m.gap.update(m.counts.gap)
	m.size[PU].update(m.counts.size[PU])
	m.size[ED].update(m.counts.size[ED])
	m.misses.update(m.counts.outcomes, allowedMiss)
	m.counts = counts{}
	return flood
}

func (m *meter) countSensors(now, length time.Duration) {
	heard, whole := m.census.close(now, length)
	if whole {
		m.active, m.counted = heard, true
	}
	m.active = max(m.active, heard)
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
	r[edRate] = m.events.rate()
	if m.active > 0 {
		r[edRate].value *= float64(max(m.sensors, 1))
		r[edRate].noise *= float64(max(m.sensors, 1))
	}
	return r
}

func milliseconds(d time.Duration) float64 { return float64(d) * 1e-6 }
