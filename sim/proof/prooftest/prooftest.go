// Package prooftest draws plants, and the worst traffic that each allows, to test that a scheduler keeps a proof.
//
// Every time in a case is a whole number of microseconds, so a scheduler with such a clock can follow it exactly.
package prooftest

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/proof"
)

// Case is a plant, its largest proved setting, and packets in order of arrival. No update among them may miss.
type Case struct {
	Plant   sim.Plant
	Setting sim.Setting
	Packets []sim.Packet
}

const (
	usPerMs = 1000
	// Sizes are multiples of this many bits, which take 1 µs each. So they stay whole under a margin of 10% or 25%.
	sizeStep = 20
)

// Draw returns the case of a seed. Its plant can be proved.
func Draw(seed uint64) Case {
	r := rand.New(rand.NewPCG(seed, 0))
	for {
		p := drawPlant(r)
		test, err := proof.New(p)
		if err != nil {
			continue
		}
		if lt, err := test.Largest(); err == nil {
			policy := pick(r, sim.Threshold, sim.Paced, sim.Paced, sim.Defer)
			setting := sim.Setting{Policy: policy, LT: math.Floor(lt*usPerMs) / usPerMs}
			if policy.Defers() {
				setting.LE = pick(r, 1.0, 5, 20)
			}
			return Case{p, setting, Packets(p, setting.LT, seed)}
		}
	}
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func drawSize(r *rand.Rand, most int) float64 { return float64(sizeStep * (1 + r.IntN(most/sizeStep))) }

func drawPlant(r *rand.Rand) sim.Plant {
	p := sim.DefaultPlant()
	p.Service, p.ServiceRate, p.Drop = sim.Fixed, usPerMs, r.IntN(2) == 0
	p.PacketCost, p.Margin = pick(r, 0, 0, 0.02, 0.1), pick(r, 0, 0, 0.1, 0.25)
	if r.IntN(5) == 0 {
		p.PUSamples = []float64{drawSize(r, 400) / usPerMs, drawSize(r, 1000) / usPerMs}
		p.EDSamples = []float64{drawSize(r, 400) / usPerMs, drawSize(r, 2000) / usPerMs}
	}
	for i := range 1 + r.IntN(4) {
		g := drawPeriodic(r, fmt.Sprint("g", i), 8)
		g.Deadline = g.Period * pick(r, 0.25, 0.5, 1, 1, 1.5)
		p.Groups = append(p.Groups, g)
	}
	for i := range 1 + r.IntN(2) {
		g := sim.Group{Name: fmt.Sprint("e", i), Sensors: 1, EDRate: 0.1, PUSize: 1, EDSize: drawSize(r, 2000)}
		g.EDInflection = pick(r, 5.0, 50)
		p.Groups = append(p.Groups, g)
	}
	switch r.IntN(6) {
	case 0:
		p.ResumeCost = pick(r, 0, 0.1)
	case 1:
		p.Fragment, p.ResumeCost = drawSize(r, 600), pick(r, 0, 0.1)
	case 2:
		p.NoPreempt = true
	default:
		addDevice(r, &p)
	}
	return p
}

func drawPeriodic(r *rand.Rand, name string, mostSensors int) sim.Group {
	g := sim.Group{Name: name, Sensors: 1 + r.IntN(mostSensors), PUSize: drawSize(r, pick(r, 400, 1600)), EDSize: 1}
	g.Phase, g.Period = pick(r, sim.Sync, sim.Staggered, sim.Random), pick(r, 8.0, 12, 20, 40)
	if g.Phase == sim.Staggered {
		g.Sensors = min(pick(r, 2, 4, 5, 8), mostSensors) // these divide every period
	}
	g.Jitter, g.Offset = g.Period*pick(r, 0, 0, 0.1, 0.5, 1), pick(r, 0, 0, 3.0)
	return g
}

func addDevice(r *rand.Rand, p *sim.Plant) {
	if p.NoPreempt = true; r.IntN(3) == 0 {
		p.Fragment = drawSize(r, 600)
	}
	p.TxQueue, p.Scan = pick(r, 1, 1, 2, 3, 4), pick(r, 0, 0, 0.25, 0.7, 2)
	for _, foreign := range []sim.Foreign{sim.ForeignFirst, sim.ForeignLast} {
		if r.IntN(3) > 0 {
			continue
		}
		g := drawPeriodic(r, fmt.Sprint("f", len(p.Groups)), 4)
		if g.Foreign = foreign; foreign == sim.ForeignLast && r.IntN(2) == 0 {
			g = sim.Group{Name: g.Name, Foreign: foreign, Sensors: 1, EDRate: 0.1, PUSize: 1, EDSize: g.PUSize}
		}
		p.Groups = append(p.Groups, g)
	}
}

// Packets returns traffic, in order of arrival, that comes near to the worst that a plant with groups and bounded
// service times allows at an l_t. It floods the server with events, and lines up or shifts the groups' phases.
func Packets(p sim.Plant, lt float64, seed uint64) []sim.Packet {
	t := traffic{plant: p, r: rand.New(rand.NewPCG(seed, 1))}
	// The updates of all groups are promoted, or fall due, or arrive at this moment, or the phases are random.
	const climax, end = 64.0, 150.0
	lead := pick(t.r, lt/p.ShortestDeadline(), lt/p.ShortestDeadline(), 1, 0, math.NaN())
	moment := climax + pick(t.r, 0.001, 0.001, 2*t.r.Float64())
	for i, g := range p.ScaledGroups() {
		first := moment - lead*p.DeadlineOf(g)
		if g.Foreign != sim.NotForeign {
			first = moment - pick(t.r, 0, t.r.Float64())
		}
		if g.Period > 0 {
			t.addPeriodic(i, g, first, end)
		}
		if g.EDRate > 0 {
			// Either the flood starts just before the moment, so that its packets block for their whole length, or earlier.
			t.addFlood(i, g, pick(t.r, moment-0.001, moment-0.001, climax*t.r.Float64()), end)
		}
	}
	slices.SortStableFunc(t.packets, func(a, b sim.Packet) int { return cmp.Compare(a.Arrival, b.Arrival) })
	return t.packets
}

type traffic struct {
	plant   sim.Plant
	r       *rand.Rand
	packets []sim.Packet
}

func wholeUs(ms float64) float64 { return math.Round(ms*usPerMs) / usPerMs }

func (t *traffic) add(class sim.Class, group int, arrival, bits float64, samples []float64) (work float64) {
	p := &t.plant
	if work = bits / p.ServiceRate; len(samples) > 0 {
		work = pick(t.r, slices.Max(samples), slices.Max(samples), slices.Max(samples), slices.Min(samples))
	}
	work = wholeUs((work + p.PacketCost) * (1 + p.Margin))
	t.packets = append(t.packets, sim.Packet{Class: class, Group: group, Arrival: wholeUs(arrival), Work: work})
	return work
}

// addPeriodic has the first packets come late by all their jitter, and the later ones on time. A first that is NaN
// stands for random phases.
func (t *traffic) addPeriodic(index int, g sim.Group, first, end float64) {
	shifted := math.IsNaN(first)
	for sensor := range g.Sensors {
		if shifted && (sensor == 0 || g.Phase == sim.Random) {
			first = g.Period * (1 + t.r.Float64())
		}
		due := wholeUs(first) - g.Jitter
		if g.Phase == sim.Staggered {
			due += g.Period * float64(sensor) / float64(g.Sensors)
		}
		for ; due < end; due += g.Period {
			arrival := max(due, wholeUs(first))
			if shifted {
				arrival = due + g.Jitter*pick(t.r, 0, 1, t.r.Float64())
			}
			t.add(sim.PU, index, arrival, g.PUSize, t.plant.PUSamples)
		}
	}
}

// addFlood sends a burst that fills any transmit queue, and then as much as the server can take, up to a limit.
func (t *traffic) addFlood(index int, g sim.Group, from, end float64) {
	const burst, mostEvents = 5, 150
	for i := 0; i < mostEvents && from < end; i++ {
		if work := t.add(sim.ED, index, from, g.EDSize, t.plant.EDSamples); i >= burst {
			from += work
		}
	}
}
