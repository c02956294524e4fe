package sched

import (
	"math"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/load"
)

// A fitted table names its streams, and varies only the two scales. Its dozens of groups are real ones: they lose
// frames, pause, and send in bursts, so some small one is always off. The estimator therefore does not count
// their sensors. It weighs each group by the load that it brings, and minds only load that the table lacks.
const (
	scaleSlack  = 0.05 // share of the whole load by which the traffic may differ before a scale moves
	excessSlack = 0.08 // share of the whole load that the groups may have beyond the table's plant,
	groupSlack  = 0.1  // on top of this share of their own. A group with a fifth of the load that doubles has 0.13.
)

func (m *model) isFitted() bool {
	for _, g := range m.groups {
		for _, t := range g.terms {
			if t.free() {
				return false
			}
		}
	}
	return len(m.streams) > 0
}

// plantLoad is the load of a class of a group in the table's plant at two scales.
// Sensors that rounding adds make no room for updates.
func (m *model) plantLoad(g *groupModel, class Class, sensorScale, rateScale float64) float64 {
	exact := g.terms[sensors].value * sensorScale
	count, each := load.Scaled(g.terms[sensors].value, sensorScale), g.terms[edRate].value*rateScale
	switch {
	case g.foreign || class == PU && g.window == 0:
		return 0
	case class == PU:
		count, each = min(count, exact), 1/g.terms[period].value
	}
	return float64(count * each * m.service.mean(class, 1, g.terms[puSize+int(class)].value))
}

// updateRate reads the updates in a ms, over the time in which the group has been active.
func (m *meter) updateRate(g *groupModel) reading {
	held := m.updates.held
	if m.active == 0 || held.sum == 0 {
		return reading{}
	}
	// Where a measurement starts and ends in the cycle makes a difference of up to one batch.
	return reading{value: held.count / held.sum, noise: max(g.terms[sensors].value, float64(g.mapped)) / held.sum}
}

// measuredLoad is the load of a class of a group.
func (e *Estimator) measuredLoad(group int, class Class) reading {
	g, state := &e.model.groups[group], &e.groups[group]
	rate, size := state.readings[edRate], state.readings[puSize+int(class)]
	if class == PU {
		rate = e.meters[group].updateRate(g)
	}
	if !size.known {
		size.value = g.terms[puSize+int(class)].value
	}
	service := e.model.service.mean(class, 1, size.value)
	return reading{value: float64(rate.value * service), noise: float64(rate.noise * service)}
}

// classLoad adds up plantLoad.
func (m *model) classLoad(class Class, sensorScale, rateScale float64) (sum float64) {
	for g := range m.groups {
		sum += m.plantLoad(&m.groups[g], class, sensorScale, rateScale)
	}
	return sum
}

// believed returns the load to look up. A difference from the usual one counts
// from the size of its noise and a slack, and in full from twice that.
func (r reading) believed(usual, slack float64) float64 {
	size := math.Abs(r.value - usual)
	return usual + math.Copysign(min(max(2*(size-r.noise-slack), 0), size), r.value-usual)
}

// locateFitted sets the point and judges it. The scales stay at 1 until the traffic is clearly another.
func (e *Estimator) locateFitted() {
	m := e.model
	sensorScale, rateScale := m.sensorScale.clamp(1), m.rateScale.clamp(1)
	var usual [2]float64
	var measured [2]reading
	for class := PU; class <= ED; class++ {
		usual[class] = m.classLoad(class, sensorScale, rateScale)
		for g := range m.groups {
			r, sum := e.measuredLoad(g, class), &measured[class]
			sum.value, sum.noise = sum.value+r.value, sum.noise+r.noise
		}
	}
	whole, was := usual[PU]+usual[ED], e.status.Outside
	e.point, e.status.Outside = m.start, 0
	if usual[PU] > 0 { // it never falls, since a stream that has paused may be back at any time
		sensorScale *= max(measured[PU].believed(usual[PU], scaleSlack*whole)/usual[PU], 1)
	}
	sensorScale = e.placeScale(&m.sensorScale, sensorScale, was)
	if each := m.classLoad(ED, sensorScale, 1); each > 0 {
		rateScale = e.placeScale(&m.rateScale, measured[ED].believed(usual[ED], scaleSlack*whole)/each, was)
		rateScale = m.rateScale.clamp(max(rateScale, measured[ED].value/each)) // the axis has room for what is not yet believed
	} else {
		e.placeScale(&m.rateScale, rateScale, was)
	}
	e.judgeFitted(sensorScale, rateScale, excessSlack*whole)
}

// placeScale sets a scale's axis, if it has one, and returns the nearest value in the table.
func (e *Estimator) placeScale(t *term, scale float64, wasOutside lut.AxisSet) float64 {
	if t.free() {
		if e.point[t.axis] = scale; (reading{value: scale}).outside(wasOutside.Has(t.axis), 0, t.max, tolerance) {
			e.status.Outside |= 1 << t.axis
		}
	}
	return t.clamp(scale)
}

// judgeFitted adds up the load beyond the table's plant: of each group's updates, and of each class of events.
func (e *Estimator) judgeFitted(sensorScale, rateScale, slack float64) {
	m, total := e.model, [2]float64{}
	beyond := func(g int, class Class) float64 {
		r := e.measuredLoad(g, class)
		return max(r.value-r.noise, 0) - float64((1+groupSlack)*m.plantLoad(&m.groups[g], class, sensorScale, rateScale))
	}
	for g := range m.groups {
		state, updates, events := &e.groups[g], max(beyond(g, PU), 0), 0.0
		for member := g; member < len(m.groups) && e.rules.leader(ED, g) == g; member++ {
			if e.rules.own[ED][member] == e.rules.own[ED][g] {
				events += beyond(member, ED)
			}
		}
		state.excess, state.mismatch, state.lagging = updates+max(beyond(g, ED), 0), [quantities]bool{}, false
		total[PU], total[ED] = total[PU]+updates, total[ED]+max(events, 0)
	}
	if e.status.Mismatch { // so that it does not flicker
		slack /= 2
	}
	e.status.Mismatch, e.tooManyUpdates = total[PU]+total[ED] > slack, total[PU] > slack
}
