package main

import (
	"unsafe"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"

	"github.com/ltune/ltune/sim/internal/kernel"
)

// handOver takes the place of serve behind a transmit queue. It drops an update, or hands over a packet or
// a piece, as a round of Plain.handOverUntil does. Now is when the queue next has room.
func (p part) handOver() {
	events := p.events()
	first, promotion := p.firstUpdate()
	now := p.roundUp(p.max(p.get("Now"), p.min(first, events.field("Arrival"))), "Scan")
	// If no event waits, an update does.
	isPU := p.not(p.butNot(p.greater(promotion, now), p.greater(events.get("Arrival"), now)))
	if p.setLastWasPU(isPU); p.masked() {
		isPU = p.lastWasPU()
	}
	due, updateWork := p.chooseUpdate(isPU, now)
	eventWork := p.takeEvent(isPU)
	finish := p.add(p.max(now, p.end(0)), p.pick(isPU, updateWork, eventWork))
	p.countUpdate(isPU, due, finish)
	// An event that is older than MaxSpan is worth nothing, and its true latency might overflow.
	p.set("Latency", p.sub(finish, p.max(p.sub(finish, p.bits(kernel.MaxSpan)), events.field("Arrival"))))

	dropped := p.butNot(isPU, p.greater(p.max(due, p.constant("WaitUntil")), now))
	p.set("Now", p.max(now, p.fillSlot(dropped, finish)))
}

// fillSlot notes the end of what was handed over, except in some lanes. It returns when the queue next has room.
func (p part) fillSlot(except mask, finish value) (room value) {
	for slot := kernel.MaxSlots - 1; slot > 0; slot-- {
		p.store(p.end(slot), p.pick(except, p.end(slot), p.load(p.end(slot-1))))
	}
	p.store(p.end(0), p.pick(except, p.end(0), finish))
	last := build.GP64()
	build.MOVL(p.scalar("LastSlot"), last.As32())
	return p.vector(operand.Mem{Base: p.block, Index: last, Scale: 1, Disp: p.scalar("Ends").Disp})
}

// takeEvent returns the work that is handed over where no update goes, and takes that from the event.
func (p part) takeEvent(isPU mask) value {
	events := p.events()
	work := events.get("Work")
	piece := p.min(work, p.constant("Piece"))
	cut := p.butNot(p.greater(work, piece), isPU)
	stays, left := p.eitherOf(isPU, cut), p.pick(isPU, work, p.sub(work, piece))
	p.set("EventStays", p.minusOne(stays))
	if !p.Taped {
		// The stream is about to advance, so it steps back where the event stays. The same successor is then drawn again.
		p.set("EDCounter", p.subIf(cut, p.get("EDCounter"), p.field("EDStep")))
		left = p.pick(stays, left, p.get("NextEDWork"))
	}
	events.set("Work", left)
	return piece
}

// eventStays has the lanes in which the step let no event leave.
func (p part) eventStays() mask {
	if p.Queued {
		return p.signs(p.get("EventStays"))
	}
	return p.lastWasPU()
}

// end is one of kernel.Block.Ends.
func (p part) end(slot int) value {
	return p.vector(p.scalar("Ends").Offset(slot * int(unsafe.Sizeof(kernel.Vector{}))))
}
