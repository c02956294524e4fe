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

// vector returns the part's lanes of a vector in the block, or the registers that it is pinned to.
func (p part) vector(at operand.Mem) value {
	if pinned := p.pinned[at]; pinned != nil {
		return pinned
	}
	return p.consecutive(at.Offset(4*p.first), p.registers)
}

// inRegisters loads a vector unless it is pinned. The caller must not change the result.
func (p part) inRegisters(v value) value {
	if operand.IsMem(v[0]) {
		return p.load(v)
	}
	return v
}

func (p part) field(name string) value  { return p.vector(p.scalar(name)) }
func (p part) get(name string) value    { return p.inRegisters(p.field(name)) }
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

// queue is one of the block's, or the first of an array.
func (p part) queue(name string) queue { return queue{p, p.scalar(name)} }
func (p part) events() queue           { return p.queue("Events") }
func (p part) updates() queue          { return p.queue("Updates") }

func (q queue) field(name string) value {
	return q.part.vector(q.address(name))
}

func (q queue) address(name string) operand.Mem {
	return fieldOf[kernel.Queue](q.at.Base, name).Offset(q.at.Disp)
}

func (q queue) get(name string) value    { return q.part.inRegisters(q.field(name)) }
func (q queue) set(name string, v value) { q.part.store(q.field(name), v) }

// pin keeps the busiest vectors in registers throughout the loop, which only AVX-512 has enough of. It returns the way back.
func (p part) pin() (unpin func()) {
	vectors := []operand.Mem{p.scalar("Now"), p.scalar("Latency"), p.events().address("Arrival"), p.events().address("Work")}
	if !p.Tiered {
		vectors = append(vectors, p.updates().address("Arrival"), p.updates().address("Work"))
	}
	if !p.Taped {
		vectors = append(vectors, p.scalar("Hash"), p.scalar("NextPUWork"), p.scalar("NextEDWork"), p.scalar("NextEDGap"))
	}
	for _, at := range vectors {
		p.pinned[at] = p.load(p.vector(at))
	}
	return func() {
		for _, at := range vectors {
			registers := p.pinned[at]
			delete(p.pinned, at)
			p.store(p.vector(at), registers)
		}
	}
}

// room is negative in the lanes in which an arrival is above the queue's limit.
func (q queue) room(arrival value) value { return q.part.sub(q.get("Limit"), arrival) }

// room is negative in the lanes that are above a limit of the clock, of the event's work, or of when the server is free.
func (p part) room() value {
	room := p.sub(p.get("NowLimit"), p.field("Now"))
	if p.Shared {
		room = p.or(room, p.sub(p.bits(kernel.MaxSpan), p.field("Free")))
	} else if p.General {
		room = p.or(room, p.sub(p.bits(kernel.MaxSpan), p.events().field("Work")))
	}
	return room
}

func (p part) reportLimits() {
	room := p.room()
	include := func(q queue) { p.store(room, p.or(room, q.room(q.field("Arrival")))) }
	p.tiers(0, include)
	p.othersThanTiers(include)
	p.storeBits(p.scalar("Passed"), p.first, p.signs(room))
}
