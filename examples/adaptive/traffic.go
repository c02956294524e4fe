package main

import (
	"math/rand/v2"
	"time"

	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim"
)

type packet struct {
	sched.Packet
	arrival, work time.Duration
	left, end     time.Duration
}

func duration(ms float64) time.Duration { return time.Duration(ms * float64(time.Millisecond)) }

// drawTraffic returns the packets of one pass through the stages, in order of arrival.
func drawTraffic(plants []sim.Plant, seed, run uint64) []packet {
	random := rand.New(rand.NewPCG(seed, run))
	var packets []packet
	for stage, p := range plants {
		add := func(at time.Duration, class sched.Class, sensor int, bits float64) {
			work := max(duration(random.ExpFloat64()*bits/p.ServiceRate), 1)
			packets = append(packets, packet{Packet: sched.Packet{Class: class, Sensor: uint32(sensor), Bits: int(bits)}, arrival: at, work: work})
		}
		gap := func() time.Duration { return duration(random.ExpFloat64() / (p.EDRate * float64(p.Sensors))) }
		start, period := time.Duration(stage)*stageLength, duration(p.Period)
		for at, event := start, start+gap(); at < start+stageLength; at += period {
			for sensor := range p.Sensors {
				add(at, sched.PU, sensor, p.PUSize)
			}
			for ; event < at+period; event += gap() {
				add(event, sched.ED, random.IntN(p.Sensors), p.EDSize)
			}
		}
	}
	return packets
}

// score returns V for the packets that arrived in each stage, and then for all packets.
func score(plants []sim.Plant, packets []packet) []float64 {
	type tally struct{ utility, count [2]float64 }
	tallies, p := make([]tally, len(plants)+1), plants[0] // the stages value packets alike
	for _, packet := range packets {
		utility, latency := 0.0, packet.end-packet.arrival
		if packet.Class == sched.ED {
			utility = p.EDUtility(latency.Seconds() * 1000)
		} else if latency < duration(p.Deadline) {
			utility = 1
		}
		for _, i := range [...]int{int(packet.arrival / stageLength), len(plants)} {
			tallies[i].utility[packet.Class] += utility
			tallies[i].count[packet.Class]++
		}
	}
	var v []float64
	for _, t := range tallies {
		v = append(v, p.Score(t.utility[sched.PU]/t.count[sched.PU], t.utility[sched.ED]/t.count[sched.ED]))
	}
	return v
}
