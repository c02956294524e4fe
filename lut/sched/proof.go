package sched

import (
	"math"
	"time"

	"github.com/ltune/ltune/sim/load"
)

// A proof is about the worst case, so under a proved table the estimator does not look up its best guess of the
// plant. It looks up a cover: a point whose plant is at least as hard as all that was seen of late. Each packet
// is held against the cover's limits, and one that passes them sets l_t to 0 until the next estimate.

// peakMemory is the number of estimates for which an extreme is remembered.
const peakMemory = 128

// peak is the largest value of late; 0 if there was none.
type peak struct {
	value, fresh int64 // up to the last estimate, and since
	age          int
}

func (p *peak) close() {
	if p.age++; p.fresh >= p.value || p.age > peakMemory {
		p.value, p.age = p.fresh, 0
	}
	p.fresh = 0
}

func (p *peak) most() int64 { return max(p.value, p.fresh) }

// limits is the hardest traffic of a group for which the setting is proved. Its fields go with the meter's peaks.
type limits struct {
	sensors  int
	largest  [2]int64
	quickest int64
}

// closePeaks ends an interval. A count that has risen is believed at once.
func (m *meter) closePeaks() {
	m.largest[PU].close()
	m.largest[ED].close()
	m.quickest.close()
	if m.sensors < m.active {
		m.sensors, m.doubted = m.active, 0
	}
}

func (m *meter) withinLimits() bool {
	l := &m.limits
	return m.census.current+m.census.previous <= l.sensors && m.quickest.most() <= l.quickest &&
		m.largest[PU].most() <= l.largest[PU] && m.largest[ED].most() <= l.largest[ED]
}

func (e *Estimator) checkLimits(m *meter, packet Packet, gap time.Duration) {
	size := &m.largest[packet.Class]
	size.fresh, m.quickest.fresh = max(size.fresh, int64(packet.Bits)), max(m.quickest.fresh, int64(Never-gap))
	if e.crowded || !m.withinLimits() {
		e.doubt()
	}
}

// doubt puts updates first until an estimate finds that the proof holds.
func (e *Estimator) doubt() {
	if e.status.Proved {
		s := e.rules.Setting
		s.LT, e.status.Proved = 0, false
		e.use(s)
		e.post()
	}
}

// cover returns the point to look up, and sets the groups' limits; a group beyond them is a Mismatch. It reports
// whether the plant is known to be within the table's plant at that point.
func (e *Estimator) cover() (point, bool) {
	m, p, s := e.model, e.point, &e.status
	if scale := &m.sensorScale; scale.free() {
		p[scale.axis] = e.coveringScale()
	}
	within := !s.Crowded && !e.crowded && !s.Missing && !s.Slow && (!m.fitted || !e.tooManyUpdates)
	for i := range m.groups {
		if g := &m.groups[i]; !g.foreign {
			meter, state := &e.meters[i], &e.groups[i]
			state.unproved = !meter.cover(&p, m, g)
			s.Mismatch = s.Mismatch || state.unproved
			within = within && !state.unproved && (meter.counted || g.window == 0 || m.fitted)
		}
	}
	return p, within
}

// coveringScale is a sensor_scale at which no group has more sensors than the table's plant.
func (e *Estimator) coveringScale() float64 {
	const half = 0.499 // a scaled count is rounded
	m := e.model
	scale := e.point[m.sensorScale.axis]
	if !m.fitted { // the ratio of two rounded counts may pass the table's edge
		scale = min(scale, m.sensorScale.max)
	}
	for i := range m.groups {
		if g := &m.groups[i]; g.window > 0 && g.terms[sensors].max > 0 {
			scale = max(scale, (float64(e.meters[i].sensors-g.surplus())-half)/g.terms[sensors].max)
		}
	}
	return scale
}

// surplus is the number of sensors that the streams name beyond the table's count, as where a fit allowed for lost frames.
func (g *groupModel) surplus() int { return max(g.mapped-int(g.terms[sensors].max), 0) }

// cover moves p to the group's extremes, and reports whether the group is within the limits there.
func (m *meter) cover(p *point, table *model, g *groupModel) bool {
	const none = math.MaxInt64
	m.limits = limits{sensors: math.MaxInt, largest: [2]int64{none, none}, quickest: none}
	for class, sized := range table.service.sized {
		t := &g.terms[puSize+class]
		if most := m.largest[class].most(); t.free() && most > 0 {
			p[t.axis] = float64(most)
		} else if t.free() {
			p[t.axis] = t.max
		}
		if sized {
			m.limits.largest[class] = int64(math.Ceil(t.clamp(p.at(t))))
		}
	}
	count, scale := &g.terms[sensors], table.sensorScale.clamp(p.at(&table.sensorScale))
	if g.window == 0 {
		if count.free() { // the proof holds for any number of events
			p[count.axis] = count.clamp(p[count.axis])
		}
		return m.withinLimits()
	}
	if count.free() && scale > 0 {
		p[count.axis] = float64(m.sensors) / scale
	}
	m.limits.sensors = int(load.Scaled(count.clamp(p.at(count)), scale)) + g.surplus()
	t := &g.terms[period]
	if t.free() {
		p[t.axis] = t.min
		if quickest := m.quickest.most(); quickest > 0 && milliseconds(Never-time.Duration(quickest)) > t.min {
			p[t.axis], m.limits.quickest = float64(Never-time.Duration(quickest))/1e6, quickest
		}
	}
	if table.fitted { // it is judged by its load
		return m.withinLimits()
	}
	// One short gap may be jitter, so only the mean can show a period below the table's.
	gap := m.gap.average()
	tooFast := gap.known && gap.value+gap.noise < (1-tolerance)*t.min
	return !tooFast && m.withinLimits()
}
