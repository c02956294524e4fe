package sched

import (
	"fmt"
	"math"
	"time"

	"github.com/ltune/ltune/sim/load"
	"github.com/ltune/ltune/sim/param"
)

// The test of measured service times against the table's.
const (
	costMemory = 128  // estimates
	costSlack  = 0.01 // share by which service may be slower unreported
)

// Cost holds the time that a packet has taken of late against the table's. It needs [Complete], and is zero without.
type Cost struct {
	// Measured and Expected are means over the same packets. Expected includes the table's margin.
	// Measured includes any wait for foreign packets.
	Measured, Expected time.Duration
	// A table covers the measured service if it is built with this packet_cost, or else with this
	// margin. Both are the table's own unless service is slower than expected.
	PacketCost time.Duration
	Margin     float64
}

func (c Cost) advice() string {
	inWords := func(d time.Duration) string { return rough(param.PacketCost, milliseconds(d)) }
	return fmt.Sprintf("a packet takes %s, the table assumes %s; build it with a packet_cost of at least %s, "+
		"or a margin of at least %.0f%%", inWords(c.Measured), inWords(c.Expected), inWords(c.PacketCost), math.Ceil(100*c.Margin))
}

// serviceModel is what a table assumes of service times, in ms.
type serviceModel struct {
	packetCost, margin, resumeCost float64
	fixed, perBit                  [2]float64 // by class, the two parts of a mean service time, with the margin
	sized                          [2]bool    // the time follows from the group's size, and not from samples or a recording
	foreignLoad                    float64
}

func (m *model) newService(known func(param.Def) float64) serviceModel {
	s := serviceModel{packetCost: known(param.PacketCost), margin: known(param.Margin), resumeCost: known(param.ResumeCost)}
	var samples [2]float64
	samples[PU], samples[ED] = m.table.MeanSamples()
	for class, sample := range samples {
		s.fixed[class], s.sized[class] = (s.packetCost+sample)*(1+s.margin), sample == 0 && !m.table.Recorded()
		if sample == 0 {
			s.perBit[class] = (1 + s.margin) / known(param.ServiceRate)
		}
	}
	foreign := load.Plant{
		ServiceRate: load.Fixed(known(param.ServiceRate)), PacketCost: load.Fixed(s.packetCost), Margin: load.Fixed(s.margin),
		PUSample: samples[PU], EDSample: samples[ED],
	}
	for i, g := range m.groups {
		if g.foreign {
			group := m.plant.Groups[i]
			group.PUSize, group.EDSize = g.terms[puSize].input(), g.terms[edSize].input()
			foreign.Groups = append(foreign.Groups, group)
		}
	}
	s.foreignLoad = foreign.Offered(nil)
	return s
}

// mean returns the mean service time of so many packets with so many bits in all.
func (s *serviceModel) mean(class Class, packets, bits float64) float64 {
	return float64(packets*s.fixed[class]) + float64(bits*s.perBit[class])
}

// turnLength is an update's mean service time. An unknown size is taken to be the smallest, since an early turn is safe.
func (m *model) turnLength(p Packet) time.Duration {
	bits := float64(p.Bits)
	if bits <= 0 {
		bits = m.groups[p.Group].terms[puSize].min
	}
	return duration(m.service.mean(PU, 1, bits))
}

// effort is the service that some packets took, in terms that hold for any table. Times are in ms.
type effort struct {
	spent, elapsed, resumes float64
	bits                    [2]tally // by class
}

func (f *effort) packets() float64 { return f.bits[PU].count + f.bits[ED].count }

func (s *serviceModel) expected(f effort) float64 {
	return s.mean(PU, f.bits[PU].count, f.bits[PU].sum) + s.mean(ED, f.bits[ED].count, f.bits[ED].sum) +
		float64(f.resumes*s.resumeCost)
}

// surely is the least time that the packets' own service took: they may have waited for every foreign packet.
func (s *serviceModel) surely(f effort) float64 { return f.spent - float64(s.foreignLoad*f.elapsed) }

func (s *serviceModel) excess(f effort) float64 {
	return s.surely(f) - float64((1+costSlack)*s.expected(f))
}

func (s *serviceModel) cost(f effort) Cost {
	packets, expected := f.packets(), s.expected(f)
	if packets == 0 {
		return Cost{}
	}
	more := max(s.surely(f)-expected, 0)
	return Cost{
		Measured: duration(f.spent / packets), Expected: duration(expected / packets),
		PacketCost: duration(s.packetCost + more/packets/(1+s.margin)), Margin: s.margin + (1+s.margin)*more/expected,
	}
}

// measure takes in the time that a packet was served for.
// An unknown size is taken to be the largest, which raises no false alarm.
func (e *Estimator) measure(class Class, r *record, spent time.Duration) {
	bits := float64(r.bits)
	if bits == 0 {
		bits = e.model.groups[r.group].terms[puSize+int(class)].max
	}
	e.cost.fresh.spent += milliseconds(max(spent, 0))
	e.cost.fresh.bits[class].add(bits)
}

// costWatch compares service times with the table's. An interval is one sample, so one long stall raises no alarm.
type costWatch struct {
	fresh, recent effort  // of this interval, and sums that fade
	squares       float64 // of the intervals' excesses; it fades too
	alarm         bool
}

func (w *costWatch) update(length time.Duration, s *serviceModel) {
	const kept = 1 - 1.0/costMemory
	fade := func(sum *float64, fresh float64) { *sum = float64(kept**sum) + fresh }
	f, r := &w.fresh, &w.recent
	if f.packets() > 0 {
		f.elapsed = milliseconds(length)
		excess := s.excess(*f)
		fade(&w.squares, float64(excess*excess))
		fade(&r.spent, f.spent)
		fade(&r.elapsed, f.elapsed)
		fade(&r.resumes, f.resumes)
		for class := range r.bits {
			fade(&r.bits[class].sum, f.bits[class].sum)
			fade(&r.bits[class].count, f.bits[class].count)
		}
		w.judge(s)
	}
	*f = effort{}
}

func (w *costWatch) judge(s *serviceModel) {
	w.alarm = standsOut(s.excess(w.recent), w.squares, w.alarm)
}

// standsOut reports whether a sum is above 0 by more than noise. The squares of its terms bound its variance, so
// that takes more than 9 terms. An alarm falls at a lower level, and so does not flicker.
func standsOut(sum, squares float64, alarm bool) bool {
	level := float64(sigmas)
	if alarm {
		level--
	}
	return sum > 0 && sum*sum > level*level*squares
}
