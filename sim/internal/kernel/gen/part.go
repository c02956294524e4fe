package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"

	"github.com/ltune/ltune/sim/internal/kernel"
)

// part emits a step's stages for some neighbouring registers' worth of lanes.
// Stages hand over through the block, since AVX2 has too few registers to do otherwise.
type part struct {
	function
	first, registers int
}

func (p part) field(name string) value {
	return p.consecutive(p.scalar(name).Offset(4*p.first), p.registers)
}

func (p part) get(name string) value    { return p.load(p.field(name)) }
func (p part) set(name string, v value) { p.store(p.field(name), v) }
func (p part) constant(name string) value {
	return p.broadcast(p.scalar(name), 1)
}

// lastWasPU stays in mask registers throughout the loop, where there are any.
func (p part) lastWasPU() mask {
	if p.masked() {
		return p.wasPU
	}
	return mask(p.get("LastWasPU"))
}

func (p part) setLastWasPU(m mask) {
	if !p.masked() {
		p.set("LastWasPU", value(m))
		return
	}
	for i := range m {
		build.KMOVW(m[i], p.wasPU[i])
	}
}

func (p part) record(name string, v value) {
	p.store(p.consecutive(fieldOf[kernel.Step](p.log, name).Offset(4*p.first), p.registers), v)
}

func (p part) recordBits(name string, m mask) {
	p.storeBits(fieldOf[kernel.Step](p.log, name), p.first, m)
}

// queue addresses a part's lanes in a kernel.Queue.
type queue struct {
	part part
	at   operand.Mem
}

func (p part) events() queue  { return queue{p, p.scalar("Events")} }
func (p part) updates() queue { return queue{p, p.scalar("Updates")} }

func (q queue) field(name string) value {
	return q.part.consecutive(fieldOf[kernel.Queue](q.at.Base, name).Offset(q.at.Disp+4*q.part.first), q.part.registers)
}

func (q queue) get(name string) value    { return q.part.load(q.field(name)) }
func (q queue) set(name string, v value) { q.part.store(q.field(name), v) }

// room is negative in the lanes in which an arrival is above the queue's limit.
func (q queue) room(arrival value) value { return q.part.sub(q.get("Limit"), arrival) }

// room is negative in the lanes that are above a limit of the clock, or of the event's work.
func (p part) room() value {
	room := p.sub(p.get("NowLimit"), p.field("Now"))
	if p.General {
		room = p.or(room, p.sub(p.bits(kernel.MaxSpan), p.events().field("Work")))
	}
	return room
}

func (p part) reportLimits() {
	room := p.or(p.room(), p.events().room(p.events().field("Arrival")))
	p.tiers(0, func(q queue) { p.store(room, p.or(room, q.room(q.field("Arrival")))) })
	p.storeBits(p.scalar("Passed"), p.first, p.signs(room))
}
