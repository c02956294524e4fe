package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"

	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// variant is one function of the kernel.
type variant struct {
	isa
	defers, listed   bool
	block, gaps, log reg.Register
	wasPU            mask
	passedLimit      reg.Register
}

// part emits a step's stages for some neighbouring registers' worth of lanes.
// Stages hand over through the block, since AVX2 has too few registers to do otherwise.
type part struct {
	variant
	first, registers int
}

func (p part) field(name string) value {
	return p.consecutive(fieldOf[kernel.Block](p.block, name).Offset(4*p.first), p.registers)
}

func (p part) get(name string) value    { return p.load(p.field(name)) }
func (p part) set(name string, v value) { p.store(p.field(name), v) }
func (p part) constant(name string) value {
	return p.broadcast(fieldOf[kernel.Block](p.block, name), 1)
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

// advanceStream takes the next hash of the class that was served last.
func (p part) advanceStream() {
	wasPU, pu, ed := p.lastWasPU(), p.get("PUCounter"), p.get("EDCounter")
	counter := p.pick(wasPU, pu, ed)
	p.set("PUCounter", p.addIf(wasPU, pu, p.field("PUStep")))
	p.set("EDCounter", p.addUnless(wasPU, ed, p.field("EDStep")))
	p.set("Hash", p.hash(counter))
}

// drawWork turns the hash into the work of that class's next packet.
func (p part) drawWork() {
	variate := p.exp(p.field("Hash"))
	wasPU := p.lastWasPU()
	ticks := p.truncate(p.times(variate, p.pick(wasPU, p.constant("PUFactor"), p.constant("EDFactor"))))
	work := p.add(ticks, p.pick(wasPU, p.constant("PUBase"), p.constant("EDBase")))
	p.set("NextEDWork", p.pick(wasPU, p.field("NextEDWork"), work))
	p.set("NextPUWork", p.pick(wasPU, work, p.get("NextPUWork")))
}

// drawGap turns it into the gap before the next event too.
func (p part) drawGap() {
	gap := p.truncate(p.times(p.exp(p.mul(p.bits(draw.SecondFactor), p.field("Hash"))), p.constant("GapFactor")))
	p.set("NextEDGap", p.pick(p.lastWasPU(), p.field("NextEDGap"), gap))
}

// serve lets one head packet leave. It is the loop of scalarRun.stepDeferring, without branches.
func (p part) serve() {
	now, event := p.get("Now"), p.get("EDArrival")
	if p.defers {
		firstArrival := p.min(event, p.field("PUArrival"))
		p.record("Now", now)
		p.record("FirstArrival", firstArrival)
		p.record("EDArrival", event)
		p.recordBits("Idle", p.greater(firstArrival, now))
	}
	// The update takes the server at its promotion, or at once if no event is there before it could start.
	noEvent := p.greater(event, p.max(now, p.field("PUArrival")))
	turn := p.addUnless(noEvent, p.get("PUArrival"), p.field("LT"))
	begun := p.max(now, event)
	start := p.max(now, turn)
	end := p.add(begun, p.field("EDWork"))

	p.set("Latency", p.sub(end, event))
	leaves := end
	if p.defers {
		leaves = p.max(begun, p.min(end, p.add(event, p.field("LE"))))
		p.record("Left", p.sub(end, leaves))
	}
	isPU := p.greater(leaves, turn)
	p.setLastWasPU(isPU)
	p.set("EDWork", p.pick(isPU, p.min(p.sub(end, turn), p.field("EDWork")), p.get("NextEDWork")))
	if p.defers {
		deferred := p.butNot(p.greater(end, leaves), isPU)
		p.recordBits("Deferred", deferred)
		p.set("Latency", p.pick(deferred, p.bits(math.MaxInt32), p.get("Latency")))
	}

	finish := p.add(start, p.field("PUWork"))
	deadline := p.add(p.constant("Deadline"), p.field("PUArrival"))
	p.set("Now", p.pick(isPU, p.min(finish, p.max(deadline, p.constant("KeepUntil"))), leaves))
	p.set("OnTime", p.countGreater(p.get("OnTime"), isPU, deadline, finish))
}

// advanceHead replaces the packet that left, and checks the limits.
func (p part) advanceHead() {
	wasPU := p.lastWasPU()
	p.set("PUWork", p.pick(wasPU, p.field("NextPUWork"), p.get("PUWork")))
	event := p.addUnless(wasPU, p.get("EDArrival"), p.field("NextEDGap"))
	p.set("EDArrival", event)
	room := p.or(p.sub(p.get("EDLimit"), event), p.sub(p.get("NowLimit"), p.field("Now")))

	position := p.get("Position")
	var update value
	if p.listed {
		update = p.add(p.gather(p.gaps, position, wasPU), p.field("PUArrival"))
	}
	position = p.addIf(wasPU, position, p.constant("Advance"))
	wraps := p.greater(position, p.field("LastPosition"))
	p.set("Position", p.subIf(wraps, position, p.constant("Sensors")))
	if !p.listed {
		update = p.addIf(wraps, p.addIf(wasPU, p.get("PUArrival"), p.constant("EvenGap")), p.constant("WrapGap"))
	}
	p.set("PUArrival", update)
	p.noteNegative(p.passedLimit, p.or(room, p.sub(p.get("PULimit"), update)))
}

// score adds the utility of an event that ended. It is draw.Sigmoid.At.
func (p part) score() {
	distance := p.min(p.max(p.sub(p.get("Latency"), p.constant("Middle")), p.constant("NegativeReach")), p.constant("Reach"))
	utility := p.utility(p.float(distance), p.constant("Slope"), func() value { return p.constant("Top") })
	p.set("Utility", p.addUnless(p.lastWasPU(), p.get("Utility"), utility))
}
