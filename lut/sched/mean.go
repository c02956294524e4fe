package sched

import "math"

// lut/export/cruntime has the same constants; a test holds the two estimators together.
const (
	shortMemory   = 256  // samples; a Poisson rate is then known to 4.4%
	longMemory    = 4096 // and here to 1.1%
	burstMemory   = 2048
	restartMemory = 32
	jump          = 1.2  // ratio of the two means that marks a change of the plant
	tolerance     = 0.05 // drift that is ignored
	sigmas        = 3
	rootUnit      = 512  // C has square roots in steps of one over this
	tie           = 1e-5 // added to a ratio; small counts can meet it exactly, and rounding must not decide then
)

// tally is a sum over a number of samples.
type tally struct{ sum, count float64 }

// absorb adds fresh samples and lets the old ones fade, so that memory of them remain.
func (t *tally) absorb(fresh tally, memory float64) {
	t.sum, t.count = t.sum+fresh.sum, t.count+fresh.count
	if t.count > memory {
		t.sum, t.count = t.sum*memory/t.count, memory
	}
}

func (t *tally) add(sample float64) { t.sum, t.count = t.sum+sample, t.count+1 }

// differs reports whether either mean is more than ratio times the other.
func (t tally) differs(other tally, ratio float64) bool {
	a, b := t.sum*other.count, other.sum*t.count
	return a > b*(ratio+tie) || b > a*(ratio+tie)
}

// mean follows an average so that a jump shows soon and noise does not show. The
// short tally finds jumps, and restarts the long one. The long one is precise. What
// is reported is held, a copy of it that is renewed only for a reason.
type mean struct{ short, long, held tally }

func (m *mean) update(fresh tally) {
	m.short.absorb(fresh, shortMemory)
	m.long.absorb(fresh, longMemory)
	if m.short.differs(m.long, jump) {
		// Much of the short tally is still from before the jump, so little of it is kept.
		m.held = m.short
		m.short.absorb(tally{}, restartMemory)
		m.long = m.short
		return
	}
	better := m.long.count >= 2*m.held.count || m.long.count == longMemory && m.held.count < longMemory
	if better || m.long.differs(m.held, 1+max(tolerance, sigmas/root(m.long.count))) {
		m.held = m.long
	}
}

func root(count float64) float64 { return math.Floor(rootUnit*math.Sqrt(count)) / rootUnit }

// restart forgets all but the given samples.
func (m *mean) restart(t tally) {
	m.short, m.long, m.held = t, t, t
	m.short.absorb(tally{}, shortMemory)
}

// reading is a measured value and the error that sampling may have given it.
type reading struct {
	value, noise float64
	known        bool
}

// average reads the mean of the samples, taking them to vary no more than exponential ones.
func (m *mean) average() reading {
	if m.held.count == 0 {
		return reading{}
	}
	value := m.held.sum / m.held.count
	return reading{value, value * sigmas / math.Sqrt(m.held.count), true}
}

// rate reads the samples for each unit of the sum, as a Poisson rate.
func (m *mean) rate() reading {
	if m.held.sum == 0 {
		return reading{}
	}
	// The 4 keeps the bound honest for a count near zero.
	return reading{m.held.count / m.held.sum, sigmas * root(m.held.count+4) / m.held.sum, true}
}
