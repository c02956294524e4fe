package main

import (
	"math"

	"github.com/ltune/ltune/sim/internal/kernel"
)

// sharedStep is a round of Plain.handOverUntil with all that a device can have. The scheduler makes its next
// choice, which counts only if no foreign packet starts first; otherwise it makes the same one in the next step.
// A queue is named by its Next, which no other has.
func (f function) sharedStep() {
	registers := 1
	if f.masked() {
		registers = 2
	}
	ifDefers := func(title string, emit func(part)) {
		f.either("Defers", func(defers bool) {
			if defers {
				f.stage(title, registers, emit)
			}
		})
	}
	f.stage("find the time", registers, part.findTime)
	f.stage("choose", registers, part.chooseAmongAll)
	ifDefers("defer instead", part.chooseDeferral)
	f.stage("start", registers, part.startNext)
	ifDefers("follow the third queue", part.followThird)
	f.stage("score", registers, part.scoreClasses)
	f.either("Listed", func(listed bool) { f.stage("pass the turn", registers, func(p part) { p.passTurn(listed) }) })
	f.stage("read the tapes", registers, part.readTapes)
}

// filled is a value of its own in each register, so that a loop may change it.
func (p part) filled(bits uint32) value { return p.broadcast(literal(bits), p.registers) }

// findTime sets Clock to when the scheduler next acts.
func (p part) findTime() {
	// Heads that are further off may be shown too early. A step in which nothing waits only moves the clock.
	first, promotion := p.filled(2*kernel.MaxSpan), p.filled(math.MaxInt32)
	p.tiers(0, func(q queue) {
		arrival := q.get("Arrival")
		p.store(first, p.min(first, arrival))
		p.store(promotion, p.min(promotion, p.add(q.turn(arrival), q.field("Wait"))))
	})
	p.classes(func(q queue) { p.store(first, p.min(first, q.field("Arrival"))) })
	p.set("Promotion", p.max(promotion, p.constant("NoPromotion")))
	now := p.get("Now")
	p.set("Clock", p.roundUp(p.pick(p.greater(p.get("Backlog"), p.zero()), now, p.max(now, first)), "Scan"))
}

// candidate is the best of the heads that have been seen.
type candidate struct{ rank, work, index value }

// consider takes a head that waits and ranks no later. It returns the lanes in which it did not.
func (c candidate) consider(q queue, arrival, now value) (worse mask) {
	p := q.part
	rank := p.add(arrival, q.field("Lead"))
	worse = p.eitherOf(p.greater(arrival, now), p.greater(rank, c.rank))
	p.store(c.rank, p.pick(worse, c.rank, rank))
	p.store(c.work, p.pick(worse, c.work, q.get("Work")))
	p.store(c.index, p.pick(worse, c.index, q.get("Next")))
	return worse
}

// chooseAmongAll is scheduler.choose. It sets Index, Due, and the Work and Rest of the packet.
func (p part) chooseAmongAll() {
	now, due := p.get("Clock"), p.filled(math.MaxInt32)
	update := candidate{p.load(due), p.load(due), p.load(due)}
	p.tiers(0, func(q queue) {
		arrival := q.get("Arrival")
		p.store(due, p.pick(update.consider(q, arrival, now), due, p.add(arrival, q.field("Deadline"))))
	})
	// The third queue ranks after every event, and after every update that waits.
	third := p.queue("Third")
	event := candidate{p.filled(kernel.LastRank), third.get("Work"), third.get("Next")}
	p.classes(func(q queue) { event.consider(q, q.get("Arrival"), now) })

	eventGoes := p.both(p.greater(p.get("Promotion"), now), p.greater(p.max(update.rank, p.constant("NoRank")), event.rank))
	alive := p.greater(p.max(due, p.constant("WaitUntil")), now)
	piece := p.min(event.work, p.constant("Piece"))
	p.set("Work", p.pick(eventGoes, piece, p.pick(alive, update.work, p.zero())))
	p.set("Rest", p.pick(eventGoes, p.sub(event.work, piece), p.zero()))
	p.set("Due", p.pick(eventGoes, p.bits(math.MaxInt32), due))
	index := p.pick(p.greater(event.work, p.zero()), event.index, p.constant("Nowhere"))
	p.set("Index", p.pick(eventGoes, index, update.index))
}

// chooseDeferral replaces the choice if an event is to be deferred first.
func (p part) chooseDeferral() {
	time, index := p.get("Clock"), p.filled(math.MaxUint32)
	arrival, work := p.load(index), p.load(index)
	p.classes(func(q queue) {
		own := p.add(q.get("Arrival"), q.field("Wait"))
		later := p.greater(own, time)
		p.store(time, p.min(time, own))
		p.store(index, p.pick(later, index, q.get("Next")))
		p.store(arrival, p.pick(later, arrival, q.get("Arrival")))
		p.store(work, p.pick(later, work, q.get("Work")))
	})
	p.record("EDArrival", arrival)
	p.record("Left", work)
	p.set("Deferring", index)
	none := p.signs(index)
	p.set("Work", p.pick(none, p.field("Work"), p.zero()))
	p.set("Rest", p.pick(none, p.field("Rest"), p.zero()))
	p.set("Due", p.pick(none, p.field("Due"), p.bits(math.MaxInt32)))
	p.set("Index", p.pick(none, p.field("Index"), index))
}

// startNext is Plain.serveForeign and Plain.start. A choice without work takes no slot.
func (p part) startNext() {
	first, last, now := p.queue("First"), p.queue("Last"), p.get("Clock")
	at := p.max(p.min(p.min(now, first.field("Arrival")), last.field("Arrival")), p.field("Free"))
	noFirst := p.greater(first.get("Arrival"), at)
	index, work := p.pick(noFirst, last.field("Next"), first.get("Next")), p.pick(noFirst, last.field("Work"), first.get("Work"))
	ours := p.butNot(noFirst, p.greater(now, at))
	index, work = p.pick(ours, p.field("Index"), index), p.pick(ours, p.field("Work"), work)
	rest, due := p.pick(ours, p.field("Rest"), p.zero()), p.pick(ours, p.field("Due"), p.bits(math.MaxInt32))
	ended := p.pick(p.greater(rest, p.zero()), p.constant("Nowhere"), index)
	p.set("Index", index)
	p.set("Rest", rest)
	p.set("Ended", ended)
	p.record("Index", ended)

	finish := p.min(p.add(at, work), p.max(due, p.constant("KeepUntil")))
	p.set("Finish", finish)
	onTime := p.greater(due, finish)
	p.set("OnTime", p.minusOne(onTime))
	p.recordBits("Missed", p.not(onTime))
	busy := p.greater(work, p.zero())
	p.set("Free", p.pick(busy, finish, p.get("Free")))
	room := p.fillSlot(p.not(p.both(ours, busy)), finish)
	p.set("Now", p.pick(ours, p.max(now, room), p.get("Now")))
}

// followThird logs what enters and leaves the third queue, whose events the caller keeps and scores.
func (p part) followThird() {
	deferred := p.equal(p.get("Index"), p.field("Deferring"))
	revived := p.equal(p.get("Ended"), p.queue("Third").field("Next"))
	p.recordBits("Deferred", deferred)
	p.recordBits("Revived", revived)
	p.set("Backlog", p.subIf(revived, p.count(p.get("Backlog"), deferred), p.bits(1)))
	p.record("Now", p.pick(deferred, p.field("Clock"), p.get("Finish")))
	const worthless = 5 * kernel.MaxSpan // later than any arrival by more than MaxSpan
	p.set("Finish", p.pick(deferred, p.bits(worthless), p.get("Finish")))
}

// scoreClasses is score, with the curve of the class whose event ended.
func (p part) scoreClasses() {
	anyLate := p.filled(0)
	p.classes(func(q queue) {
		ended, reach := p.equal(p.get("Ended"), q.field("Next")), q.get("Reach")
		distance := p.sub(p.sub(p.get("Finish"), q.field("Arrival")), q.field("Deadline"))
		distance = p.min(p.max(distance, p.sub(p.zero(), reach)), reach)
		late := p.both(p.greater(distance, p.zero()), ended)
		q.set("Count", p.count(q.get("Count"), late))
		p.store(anyLate, p.or(anyLate, p.minusOne(late)))
		utility := p.utility(p.float(distance), q.field("Slope"), func() value { return q.get("Top") })
		q.set("Utility", p.addIf(ended, q.get("Utility"), utility))
	})
	p.recordBits("Late", p.signs(anyLate))
}

// readTapes is readTape for every queue. An event of which a piece went keeps its place, with the rest of its work.
func (p part) readTapes() {
	gap, work := p.loadEntries()
	cut := p.greater(p.get("Rest"), p.zero())
	gap, work = p.pick(cut, p.zero(), gap), p.pick(cut, p.field("Rest"), work)
	stride, index := p.pick(cut, p.zero(), p.get("Stride")), p.get("Index")
	advance := func(q queue) (left mask) {
		left = p.equal(index, q.field("Next"))
		q.set("Work", p.pick(left, work, q.get("Work")))
		q.set("Next", p.addIf(left, q.get("Next"), stride))
		return left
	}
	advance(p.queue("Third"))
	room := p.room()
	replace := func(q queue) {
		arrival := p.addIf(advance(q), q.get("Arrival"), gap)
		q.set("Arrival", arrival)
		p.store(room, p.or(room, q.room(arrival)))
	}
	p.tiers(0, func(q queue) {
		q.set("Count", p.subIf(p.equal(index, q.field("Next")), q.get("Count"), p.field("OnTime")))
		replace(q)
	})
	p.othersThanTiers(replace)
	p.noteNegative(p.passedLimit, room)
}

// othersThanTiers emits its body for each class and each foreign queue.
func (p part) othersThanTiers(body func(queue)) {
	if !p.Shared {
		body(p.events())
		return
	}
	p.classes(body)
	body(p.queue("First"))
	body(p.queue("Last"))
}
