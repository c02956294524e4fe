package main

import (
	"math"

	"github.com/ltune/ltune/sim/internal/draw"
)

// advanceStream takes the next hash of the class that was served last.
func (p part) advanceStream() {
	wasPU := p.lastWasPU()
	p.set("Hash", p.hash(p.pick(wasPU, p.field("PUCounter"), p.get("EDCounter"))))
	p.set("PUCounter", p.addIf(wasPU, p.field("PUCounter"), p.field("PUStep")))
	p.set("EDCounter", p.addUnless(wasPU, p.field("EDCounter"), p.field("EDStep")))
}

// scaleWork turns a variate into the work of that class's next packet.
func (p part) scaleWork(variate value) {
	wasPU := p.lastWasPU()
	ticks := p.truncate(p.times(variate, p.pick(wasPU, p.constant("PUFactor"), p.constant("EDFactor"))))
	work := p.add(ticks, p.constant("PUBase"))
	p.set("NextEDWork", p.pick(wasPU, p.field("NextEDWork"), work))
	p.set("NextPUWork", p.pick(wasPU, work, p.get("NextPUWork")))
}

func (p part) fixedWork() {
	p.set("NextPUWork", p.broadcast(p.scalar("PUBase"), p.registers))
	p.set("NextEDWork", p.broadcast(p.scalar("EDBase"), p.registers))
}

func (p part) drawLognormal() value {
	return p.lognormal(p.field("Hash"), p.tape, p.scalar("Index").Offset(4*p.first))
}

// drawGap turns it into the gap before the next event too.
func (p part) drawGap(bursts bool) {
	variate, factor := p.exp(p.mul(p.bits(draw.SecondFactor), p.field("Hash"))), p.constant("GapFactor")
	if bursts {
		random := p.xor(p.mul(p.bits(draw.ThirdFactor), p.field("Hash")), p.bits(-math.MinInt32))
		factor = p.pick(p.greater(p.broadcast(p.scalar("Inner"), p.registers), random), p.constant("InnerFactor"), factor)
	}
	p.set("NextEDGap", p.pick(p.lastWasPU(), p.field("NextEDGap"), p.truncate(p.times(variate, factor))))
}

// advanceHead replaces the packet that left with the one that was drawn, and checks the limits.
func (p part) advanceHead(listed bool) {
	wasPU, updates, events := p.lastWasPU(), p.updates(), p.events()
	updates.set("Work", p.pick(wasPU, p.field("NextPUWork"), updates.get("Work")))
	event := p.addUnless(p.eventStays(), events.get("Arrival"), p.field("NextEDGap"))
	events.set("Arrival", event)
	room := p.or(events.room(event), p.room())

	position := p.get("Position")
	var update value
	if listed {
		update = p.add(p.gather(p.list, position, wasPU), updates.field("Arrival"))
	}
	position = p.addIf(wasPU, position, p.constant("Advance"))
	wraps := p.greater(position, p.field("LastPosition"))
	p.set("Position", p.subIf(wraps, position, p.constant("Sensors")))
	if !listed {
		update = p.addIf(wraps, p.addIf(wasPU, updates.get("Arrival"), p.constant("EvenGap")), p.constant("WrapGap"))
	}
	updates.set("Arrival", update)
	p.noteNegative(p.passedLimit, p.or(room, updates.room(update)))
}

// readTape replaces the packet that left with the entry at Index, and checks the limits.
func (p part) readTape() {
	gap, work := p.loadEntries()
	replace := func(q queue, left mask) (room value) {
		arrival := p.addIf(left, q.get("Arrival"), gap)
		q.set("Arrival", arrival)
		q.set("Work", p.pick(left, work, q.get("Work")))
		q.set("Next", p.addIf(left, q.get("Next"), p.field("Stride")))
		return q.room(arrival)
	}
	room := replace(p.events(), p.not(p.eventStays()))
	if p.Tiered {
		p.tiers(0, func(q queue) {
			left := p.equal(p.get("Tier"), q.field("Deadline"))
			q.set("Count", p.subIf(left, q.get("Count"), p.field("OnTime")))
			p.store(room, p.or(room, replace(q, left)))
		})
	} else {
		room = p.or(room, replace(p.updates(), p.lastWasPU()))
	}
	p.noteNegative(p.passedLimit, p.or(room, p.room()))
}

// loadEntries loads each lane's entry of the tape, at Index.
func (p part) loadEntries() (gap, work value) {
	return p.loadPairs(p.tape, p.scalar("Index").Offset(4*p.first), p.registers)
}
