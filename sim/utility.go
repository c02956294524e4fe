package sim

import (
	"math"

	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/load"
	"github.com/ltune/ltune/sim/param"
)

// Class tells updates from events.
type Class uint8

// The classes.
const (
	PU = Class(arrivals.Update)
	ED = Class(arrivals.Event)
)

func (c Class) String() string {
	if c == PU {
		return "pu"
	}
	return "ed"
}

// EDUtility is the worth of an event that is served with a latency in ms, unless its group has its own curve.
func (p Plant) EDUtility(latency float64) float64 {
	a, b := p.EDRolloff, p.EDInflection
	return (1 + math.Exp(-a*b)) / (1 + math.Exp(a*(latency-b)))
}

// Score combines the classes' mean utilities into V.
func (p Plant) Score(uPU, uED float64) float64 {
	return math.Pow(uPU, p.PUWeight) * math.Pow(uED, p.EDWeight)
}

// Load is the offered load: the work that arrives in a unit of time.
func (p Plant) Load() float64 { return param.Tidy(p.loadInputs().Offered(nil)) }

func (p Plant) loadInputs() *load.Plant {
	in := &load.Plant{
		SensorScale: load.Fixed(p.SensorScale), EDRateScale: load.Fixed(p.EDRateScale), ServiceRate: load.Fixed(p.ServiceRate), PacketCost: load.Fixed(p.PacketCost),
		PUSample: load.Mean(p.PUSamples), EDSample: load.Mean(p.EDSamples), FixedService: p.Service == Fixed, Drop: p.Drop, Deadline: load.Fixed(p.Deadline),
		Margin: load.Fixed(p.Margin), Scan: load.Fixed(p.Scan), TxQueue: load.Fixed(float64(p.TxQueue)),
		EDInflection: load.Fixed(p.EDInflection), EDRolloff: load.Fixed(p.EDRolloff),
	}
	for _, g := range p.groups() {
		in.Groups = append(in.Groups, load.Group{
			Sensors: load.Fixed(float64(g.Sensors)), Period: load.Fixed(g.Period), EDRate: load.Fixed(g.EDRate), PUSize: load.Fixed(g.PUSize), EDSize: load.Fixed(g.EDSize),
			Deadline: load.Fixed(g.Deadline), Foreign: g.Foreign != NotForeign,
			EDInflection: load.Fixed(g.EDInflection), EDRolloff: load.Fixed(g.EDRolloff),
		})
	}
	return in
}

// SlowestPeriod is the longest period among the groups that send updates, or 0 if none does.
// It leaves out foreign groups with random phases, of which any horizon takes a fair sample.
func (p Plant) SlowestPeriod() float64 {
	slowest := 0.0
	for _, g := range p.ScaledGroups() {
		if g.offered(PU) > 0 && (g.Foreign == NotForeign || g.Phase != Random) {
			slowest = max(slowest, g.Period)
		}
	}
	return slowest
}

// Status is Overloaded if the offered load is above 1, or if it is exactly 1 and
// chance, with no drops to shed work, lets a queue grow without bound.
func (p Plant) Status() param.Status {
	if p.loadInputs().Overloaded(nil) {
		return param.Overloaded
	}
	return param.OK
}

// Rate is the number of packets of a class that all sensors together send to the scheduler in a ms.
func (p Plant) Rate(class Class) float64 {
	rate := 0.0
	for _, g := range p.ScaledGroups() {
		rate += g.rate(class)
	}
	return rate
}

// foreignRate is the number of packets that bypass the scheduler in a ms.
func (p Plant) foreignRate() (rate float64) {
	for _, g := range p.ScaledGroups() {
		if g.Foreign != NotForeign {
			rate += g.offered(PU) + g.offered(ED)
		}
	}
	return rate
}

// rate is the number of packets of a class that the group sends to the scheduler in a ms.
func (g Group) rate(class Class) float64 {
	if g.Foreign != NotForeign {
		return 0
	}
	return g.offered(class)
}

// offered is rate, for foreign groups too.
func (g Group) offered(class Class) float64 {
	switch {
	case class == ED:
		return float64(float64(g.Sensors) * g.EDRate)
	case g.Period == 0:
		return 0
	}
	return float64(g.Sensors) / g.Period
}

func (g Group) size(class Class) float64 {
	if class == PU {
		return g.PUSize
	}
	return g.EDSize
}

func (p Plant) samples(class Class) []float64 {
	if class == PU {
		return p.PUSamples
	}
	return p.EDSamples
}

// meanService leaves out the cost per packet.
func (p Plant) meanService(class Class, bits float64) float64 {
	samples := p.samples(class)
	if len(samples) == 0 {
		return bits / p.ServiceRate
	}
	return load.Mean(samples)
}
