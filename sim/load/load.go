// Package load computes a plant's offered load, its deadlines and its classes of events. The simulator
// and a table's lookup share it, so it uses the standard library only and
// does not allocate.
package load

import (
	"math"

	"github.com/ltune/ltune/sim/param"
)

// Input is a number that is fixed, or is read from a point in a table.
type Input struct {
	value float64
	axis  int // counted from 1; 0 if the value is fixed
}

// Fixed is an input with one value.
func Fixed(v float64) Input { return Input{value: v} }

// Axis is the input that a point holds at index a.
func Axis(a int) Input { return Input{axis: a + 1} }

func (in Input) at(point []float64) float64 {
	if in.axis == 0 {
		return in.value
	}
	return point[in.axis-1]
}

// Group is a set of equal sensors, in ms and bits. A Period of 0 means no updates.
type Group struct {
	Sensors, Period, EDRate, PUSize, EDSize, Deadline Input
	EDInflection, EDRolloff                           Input // 0 for the plant's
	Foreign                                           bool  // it loads the server, but is never scaled and has no deadline
}

// Plant holds the parameters that the load and the deadlines depend on. Package param documents them.
type Plant struct {
	Groups                                                      []Group
	SensorScale, EDRateScale, ServiceRate, PacketCost, Deadline Input
	// The means of measured service times, which outrank sizes; 0 without any.
	PUSample, EDSample              float64
	FixedService, Drop              bool
	Margin, EDInflection, EDRolloff Input
	Scan, TxQueue                   Input // 0 for none, and for 1
}

// Scaled is the number of sensors that a group has under a sensor_scale.
func Scaled(sensors, scale float64) float64 { return math.Round(sensors * scale) }

func (p *Plant) sensors(point []float64, g *Group) float64 {
	if g.Foreign {
		return g.Sensors.at(point)
	}
	return Scaled(g.Sensors.at(point), p.SensorScale.at(point))
}

func (p *Plant) updateRate(point []float64, g *Group) float64 {
	if period := g.Period.at(point); period > 0 {
		return p.sensors(point, g) / period
	}
	return 0
}

func (p *Plant) eventRate(point []float64, g *Group) float64 {
	if g.Foreign {
		return float64(p.sensors(point, g) * g.EDRate.at(point))
	}
	return float64(p.sensors(point, g) * (g.EDRate.at(point) * p.EDRateScale.at(point)))
}

// offered sums the updates first, in the order of the groups, since the last bit is stored.
func (p *Plant) offered(point []float64) (load float64, updates, events bool) {
	speed, cost := p.ServiceRate.at(point), p.PacketCost.at(point)
	service := func(sample float64, size Input) float64 {
		if sample > 0 {
			return sample + cost
		}
		return size.at(point)/speed + cost
	}
	for i := range p.Groups {
		g := &p.Groups[i]
		if rate := p.updateRate(point, g); rate > 0 {
			load += float64(rate * service(p.PUSample, g.PUSize))
			updates = updates || !g.Foreign
		}
	}
	for i := range p.Groups {
		g := &p.Groups[i]
		rate := p.eventRate(point, g)
		load += float64(rate * service(p.EDSample, g.EDSize))
		events = events || rate > 0
	}
	return float64(load * (1 + p.Margin.at(point))), updates, events
}

// Offered is the work that arrives in a unit of time, with the margin and with foreign traffic.
// point may be nil if every input is fixed.
func (p *Plant) Offered(point []float64) float64 {
	load, _, _ := p.offered(point)
	return load
}

// ScanLoad is the packets that the scheduler gets in a scan, over the most that it can hand over in one.
// It is 0 without a scan.
func (p *Plant) ScanLoad(point []float64) float64 {
	scan, packets := p.Scan.at(point), 0.0
	for i := 0; scan > 0 && i < len(p.Groups); i++ {
		if g := &p.Groups[i]; !g.Foreign {
			packets += p.updateRate(point, g) + p.eventRate(point, g)
		}
	}
	return packets * scan / max(p.TxQueue.at(point), 1)
}

// Overloaded reports whether the offered load or ScanLoad is above 1, or the load is exactly 1 while
// chance, with no drops to shed work, lets a queue grow without bound.
func (p *Plant) Overloaded(point []float64) bool {
	const roundingError = 1e-12
	if p.ScanLoad(point) > 1+roundingError {
		return true
	}
	load, updates, events := p.offered(point)
	if math.Abs(load-1) > roundingError {
		return load > 1
	}
	clockwork := p.FixedService && p.PUSample == 0 && !events
	return !clockwork && (!p.Drop || !updates)
}

// Deadline resolves a group's own deadline, as param.GroupDeadline declares it.
func Deadline(own, period, plant float64) float64 {
	switch {
	case own > 0:
		return own
	case own == param.OwnPeriod && period > 0:
		return period
	}
	return plant
}

// GroupDeadline is the age at which the updates of a group are worthless.
func (p *Plant) GroupDeadline(point []float64, group int) float64 {
	g := &p.Groups[group]
	return Deadline(g.Deadline.at(point), g.Period.at(point), p.Deadline.at(point))
}

// ShortestDeadline is l_d: the shortest deadline among the groups that send updates to the
// scheduler, or the plant's if none does.
func (p *Plant) ShortestDeadline(point []float64) float64 {
	shortest := math.Inf(1)
	for i := range p.Groups {
		if g := &p.Groups[i]; !g.Foreign && p.updateRate(point, g) > 0 {
			shortest = min(shortest, p.GroupDeadline(point, i))
		}
	}
	if math.IsInf(shortest, 1) {
		return p.Deadline.at(point)
	}
	return shortest
}

// Mean is the mean of measured service times, or 0 if there are none.
func Mean(samples []float64) float64 {
	sum := 0.0
	for _, sample := range samples {
		sum += sample
	}
	return sum / float64(max(len(samples), 1))
}
