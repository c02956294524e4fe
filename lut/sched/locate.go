package sched

import "math"

// groupState is a group's part in placing the plant in the table.
type groupState struct {
	readings [quantities]reading
	count    float64 // sensors, in the plant at the point that was found
	lagging  bool    // many sensors are far slower than any period of the table
	mismatch [quantities]bool
	unproved bool    // under a proved table: it is harder than the plant that was looked up
	excess   float64 // under a fitted table: the load that it surely has beyond the plant's
}

// locate sets the point, and judges whether the table covers it.
func (e *Estimator) locate() {
	m := e.model
	lifted := m.locate(e.groups, 1)
	e.point = m.locate(e.groups, 0)

	was := e.status.Outside
	e.status.Outside, e.status.Mismatch = 0, false
	for a, axis := range m.axes {
		r := reading{value: e.point[a], noise: math.Abs(lifted[a] - e.point[a])}
		if r.outside(was.Has(a), axis.Values[0], axis.Values[len(axis.Values)-1], m.slack[a]) {
			e.status.Outside |= 1 << a
		}
	}
	for g := range e.groups {
		if m.judge(&e.point, &m.groups[g], &e.groups[g]) {
			e.status.Mismatch = true
		}
	}
}

// locate finds the point whose plant is most like the measured one, with every
// reading raised by lift times its noise.
func (m *model) locate(groups []groupState, lift float64) point {
	p := m.start
	m.locateSensors(&p, groups, lift)
	m.locateRates(&p, groups, lift)
	for g := range groups {
		for _, q := range [...]int{period, puSize, edSize} {
			if t, r := &m.groups[g].terms[q], groups[g].readings[q]; t.free() && r.known {
				p[t.axis] = r.lifted(lift)
			}
		}
	}
	return p
}

func (r reading) lifted(lift float64) float64 { return r.value + lift*r.noise }

func (p *point) at(t *term) float64 {
	if t.free() {
		return p[t.axis]
	}
	return t.value
}

// scaleFit finds the factor in "measured = factor × weight × term", over several groups.
type scaleFit struct {
	measured, expected float64 // sums over the groups whose term is known
	atLeast, atMost    float64 // the factors that keep the other groups' terms in range
}

func (f *scaleFit) add(t *term, measured, weight float64) {
	switch {
	case !t.free():
		f.measured += measured
		f.expected += weight * t.value
	case t.max > 0:
		f.atLeast = max(f.atLeast, measured/weight/t.max)
		if t.min > 0 {
			f.atMost = min(f.atMost, measured/weight/t.min)
		}
	}
}

// solve sets the scale's axis, if it has one, and returns the scale. Where no known
// term pins it, all values describe the same plant, and the one nearest to 1 is taken.
func (f *scaleFit) solve(p *point, scale *term) float64 {
	switch {
	case !scale.free():
	case f.expected > 0:
		p[scale.axis] = f.measured / f.expected
	default:
		p[scale.axis] = scale.clamp(max(min(1, f.atMost), f.atLeast))
	}
	return p.at(scale)
}

func (m *model) locateSensors(p *point, groups []groupState, lift float64) {
	fit := scaleFit{atMost: math.Inf(1)}
	for g := range groups {
		if r := groups[g].readings[sensors]; m.groups[g].window > 0 && r.known {
			fit.add(&m.groups[g].terms[sensors], r.value, 1)
		}
	}
	// Without a group to count, and without an axis for the rate, only the events tell the scale.
	if fit.expected == 0 && !m.rateScale.free() {
		for g := range groups {
			terms, r := &m.groups[g].terms, groups[g].readings[edRate]
			if m.groups[g].window == 0 && r.known && !terms[sensors].free() && !terms[edRate].free() {
				fit.add(&terms[sensors], r.lifted(lift), terms[edRate].value*m.rateScale.value)
			}
		}
	}
	scale := fit.solve(p, &m.sensorScale)
	for g := range groups {
		t, state := &m.groups[g].terms[sensors], &groups[g]
		switch {
		case !t.free() || scale == 0:
		case m.groups[g].window == 0:
			p[t.axis] = m.eventSensors(&m.groups[g], state.readings[edRate], scale, lift)
		case state.readings[sensors].known:
			p[t.axis] = state.readings[sensors].value / scale
		}
		if state.count = p.at(t) * scale; !t.free() {
			state.count = math.Round(state.count)
		}
	}
}

// eventSensors is the size of a group that sends events only. A quiet sensor cannot
// be counted, but only the group's whole rate matters: this is the count that gives it.
func (m *model) eventSensors(g *groupModel, rate reading, scale, lift float64) float64 {
	count := &g.terms[sensors]
	each := g.terms[edRate].value * m.rateScale.clamp(1) * scale
	if !rate.known || each == 0 {
		return count.value
	}
	if g.terms[edRate].free() || m.rateScale.free() { // that axis takes up the rest
		return count.clamp(rate.value / each)
	}
	return rate.lifted(lift) / each
}

func (m *model) locateRates(p *point, groups []groupState, lift float64) {
	fit := scaleFit{atMost: math.Inf(1)}
	for g := range groups {
		if r := groups[g].readings[edRate]; r.known && groups[g].count > 0 {
			fit.add(&m.groups[g].terms[edRate], r.lifted(lift), groups[g].count)
		}
	}
	scale := fit.solve(p, &m.rateScale)
	for g := range groups {
		t, r := &m.groups[g].terms[edRate], groups[g].readings[edRate]
		if t.free() && r.known && groups[g].count*scale > 0 {
			p[t.axis] = r.lifted(lift) / (groups[g].count * scale)
		}
	}
}

// outside judges a reading against a range. To leave the range it must pass the
// slack by more than its noise, and to return it must come within half the slack,
// so the verdict does not flicker.
func (r reading) outside(was bool, low, high, slack float64) bool {
	const rounding = 1e-6
	if was {
		r.noise, slack = 0, slack/2
	}
	slack += rounding
	return r.value+r.noise < low*(1-slack) || r.value-r.noise > high*(1+slack)
}

// judge notes where a group's traffic is unlike the plant at p, and reports whether it is anywhere.
func (m *model) judge(p *point, g *groupModel, state *groupState) bool {
	const slack = 0.2
	found := false
	for q, r := range state.readings {
		expected := p.at(&g.terms[q])
		switch q {
		case sensors:
			expected, r.known = state.count, r.known && g.window > 0
		case edRate:
			expected *= state.count * p.at(&m.rateScale)
		}
		state.mismatch[q] = r.known && r.outside(state.mismatch[q], expected, expected, slack) || q == period && state.lagging
		found = found || state.mismatch[q]
	}
	return found
}
