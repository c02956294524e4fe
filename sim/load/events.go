package load

import (
	"math"

	"github.com/ltune/ltune/sim/param"
)

// Curve is how an event loses its worth. Groups with equal curves form a class of events.
type Curve struct{ Inflection, Rolloff float64 }

// EventCurve resolves a group's own curve, in which 0 stands for the plant's value. On a group without a period, a
// deadline is the inflection. A group that has only an inflection of its own keeps the plant's product of the two.
func EventCurve(own Curve, deadline, period float64, plant Curve) Curve {
	switch {
	case own.Inflection > 0:
	case period == 0 && deadline > 0:
		own.Inflection = deadline
	default:
		own.Inflection = plant.Inflection
	}
	switch {
	case own.Rolloff > 0:
	case own.Inflection == plant.Inflection:
		own.Rolloff = plant.Rolloff
	default:
		// Rounding makes this equal to the same value where another group states it.
		own.Rolloff = roundDigits(plant.Rolloff * plant.Inflection / own.Inflection)
		own.Rolloff = min(max(own.Rolloff, param.EDRolloff.Min), param.EDRolloff.Max)
	}
	return own
}

// roundDigits rounds a roll-off to about 12 significant digits, as param.Tidy does, but without allocating.
func roundDigits(v float64) float64 {
	const digits, largestExactPower = 1e11, 1e22
	scale := 1.0
	for v*scale < digits && scale < largestExactPower {
		scale *= 10
	}
	return math.Round(v*scale) / scale
}

func (p *Plant) curve(point []float64) Curve {
	return Curve{p.EDInflection.at(point), p.EDRolloff.at(point)}
}

// GroupCurve is the curve of a group's events, which are due at its inflection.
func (p *Plant) GroupCurve(point []float64, group int) Curve {
	g := &p.Groups[group]
	own := Curve{g.EDInflection.at(point), g.EDRolloff.at(point)}
	return EventCurve(own, g.Deadline.at(point), g.Period.at(point), p.curve(point))
}

// MostUrgent is the inflection to which l_e applies: the shortest among the groups that send events to
// the scheduler, or the plant's if none does.
func (p *Plant) MostUrgent(point []float64) float64 {
	shortest := math.Inf(1)
	for i := range p.Groups {
		if g := &p.Groups[i]; !g.Foreign && p.eventRate(point, g) > 0 {
			shortest = min(shortest, p.GroupCurve(point, i).Inflection)
		}
	}
	if math.IsInf(shortest, 1) {
		return p.EDInflection.at(point)
	}
	return shortest
}
