package main

import "math"

// serve lets one head packet leave. For the paper's server it is the loop of scalarRun.stepDeferring, without branches.
func (p part) serve() {
	events := p.events()
	now, event := p.get("Now"), events.get("Arrival")
	turn := p.turnOfUpdates(now, event)
	begun := p.max(now, event)
	end := p.add(begun, events.field("Work"))
	p.set("Latency", p.sub(end, event))
	if p.General && !p.Defers {
		turn = p.endOfPiece(begun, turn)
	}
	start := p.max(now, turn)

	leaves := end
	if p.Defers {
		leaves = p.max(begun, p.min(end, p.add(event, events.field("Wait"))))
		p.record("Left", p.sub(end, leaves))
	}
	isPU := p.greater(leaves, turn)
	if p.setLastWasPU(isPU); p.masked() {
		isPU = p.lastWasPU() // there are only seven mask registers
	}
	left := p.min(p.sub(end, turn), events.field("Work"))
	if !p.Taped {
		left = p.pick(isPU, left, p.get("NextEDWork"))
	}
	if p.General && !p.Defers {
		p.set("Owed", p.pick(p.greater(turn, begun), p.constant("Resume"), p.get("Owed")))
	}
	events.set("Work", left)
	if p.Defers {
		deferred := p.butNot(p.greater(end, leaves), isPU)
		p.recordBits("Deferred", deferred)
		p.set("Latency", p.pick(deferred, p.bits(math.MaxInt32), p.get("Latency")))
	}
	p.set("Now", p.pick(isPU, p.serveUpdate(isPU, start), leaves))
}

// turnOfUpdates is when an update takes the server: at the first promotion, or
// at once if no event is there before it could start.
func (p part) turnOfUpdates(now, event value) value {
	updates := p.updates()
	var first, promotion value
	if p.Tiered || p.Paced {
		first, promotion = p.firstUpdate()
	} else {
		first = updates.get("Arrival")
	}
	if p.Defers {
		earliest := p.min(event, first)
		p.record("Now", now)
		p.record("FirstArrival", earliest)
		p.record("EDArrival", event)
		p.recordBits("Idle", p.greater(earliest, now))
	}
	noEvent := p.greater(event, p.max(now, first))
	if promotion != nil {
		return p.pick(noEvent, first, promotion)
	}
	return p.addUnless(noEvent, first, updates.field("Wait"))
}

// firstUpdate returns the earliest arrival and the earliest promotion among the heads of the tiers.
func (p part) firstUpdate() (first, promotion value) {
	promotionOf := func(q queue, arrival value) value {
		if p.Paced {
			arrival = q.turn(arrival)
		}
		return p.add(arrival, q.field("Wait"))
	}
	first = p.updates().get("Arrival")
	promotion = promotionOf(p.updates(), first)
	p.tiers(1, func(q queue) {
		arrival := q.get("Arrival")
		p.store(first, p.min(first, arrival))
		p.store(promotion, p.min(promotion, promotionOf(q, arrival)))
	})
	return first, promotion
}

// turn is the time from which the head waits for its promotion.
func (q queue) turn(arrival value) value {
	p := q.part
	return p.min(p.max(arrival, q.field("EarliestTurn")), p.add(arrival, q.field("Deadline")))
}

// passTurn gives the earliest turn to the update behind the one that left.
func (p part) passTurn(listed bool) {
	var listedWork value
	if listed {
		listedWork = p.gather(p.list, p.get("Index"), p.greater(p.get("Index"), p.zero()))
	}
	p.tiers(0, func(q queue) {
		work := q.field("MeanWork")
		if listed {
			work = listedWork
		}
		var left mask
		if p.Tiered {
			left = p.equal(p.get("Index"), q.field("Next"))
		} else {
			left = p.lastWasPU()
		}
		q.set("EarliestTurn", p.pick(left, p.add(q.turn(q.get("Arrival")), work), q.get("EarliestTurn")))
	})
}

// roundUp returns the first multiple of a constant from a time on, or the time itself if the constant is 0.
func (p part) roundUp(time value, constant string) value {
	// The quotient is within a half of the truth, so the nearest whole number is right or one short.
	whole := p.mul(p.round(p.times(p.float(time), p.constant("Per"+constant))), p.constant(constant))
	return p.max(p.addIf(p.greater(time, whole), whole, p.constant(constant)), time)
}

// endOfPiece puts off the updates' turn until an event that has begun by then has finished a piece.
func (p part) endOfPiece(begun, turn value) value {
	pieces := p.roundUp(p.min(p.sub(turn, begun), p.events().field("Work")), "Piece")
	return p.pick(p.greater(turn, begun), p.add(begun, pieces), turn)
}

// serveUpdate returns when the server is free again, if it turns to the updates at start.
func (p part) serveUpdate(isPU mask, start value) value {
	due, work := p.chooseUpdate(isPU, start)
	finish := p.add(start, work)
	p.countUpdate(isPU, due, finish)
	free := p.min(finish, p.max(due, p.constant("KeepUntil")))
	if !p.General {
		return free
	}
	// An update that was dropped while it waited takes no time, and interrupts nothing.
	alive := p.greater(p.max(due, p.constant("WaitUntil")), start)
	if !p.Defers {
		p.events().set("Work", p.addIf(p.both(isPU, alive), p.events().get("Work"), p.field("Owed")))
		p.set("Owed", p.pick(p.butNot(isPU, alive), p.field("Owed"), p.zero()))
	}
	return p.pick(alive, free, start)
}

// countUpdate notes whether an update that leaves is on time.
func (p part) countUpdate(isPU mask, due, finish value) {
	if p.Taped {
		onTime := p.greater(due, finish)
		p.recordBits("Missed", p.butNot(isPU, onTime))
		if p.Tiered {
			p.set("OnTime", p.minusOne(onTime))
		}
	}
	if !p.Tiered {
		p.updates().set("Count", p.countGreater(p.updates().get("Count"), isPU, due, finish))
	}
}

// chooseUpdate finds, among the updates that are there at start, the one that is due first.
// Among equals that is the one with the longer deadline. It leaves in Tier that
// deadline, which names the queue, and in Index the entry that the step will need.
func (p part) chooseUpdate(isPU mask, start value) (due, work value) {
	updates := p.updates()
	next := updates.field("Next")
	if p.Tiered {
		due = p.broadcast(literal(math.MaxInt32), p.registers)
		work, next = p.load(due), p.load(due)
		tier := p.load(due)
		p.tiers(0, func(q queue) {
			arrival := q.get("Arrival")
			own := p.add(arrival, q.field("Deadline"))
			worse := p.eitherOf(p.greater(arrival, start), p.greater(own, due))
			p.store(due, p.pick(worse, due, own))
			p.store(work, p.pick(worse, work, q.get("Work")))
			p.store(next, p.pick(worse, next, q.get("Next")))
			p.store(tier, p.pick(worse, tier, q.get("Deadline")))
		})
		p.set("Tier", p.pick(isPU, tier, p.zero()))
	} else {
		due, work = p.add(updates.get("Arrival"), updates.field("Deadline")), updates.field("Work")
	}
	if p.Taped {
		index := p.pick(isPU, next, p.events().get("Next"))
		p.set("Index", index)
		p.record("Index", index)
	}
	return due, work
}

// score adds the utility of an event that ended, which is draw.Sigmoid.At, and counts it if it was late.
func (p part) score() {
	distance := p.min(p.max(p.sub(p.get("Latency"), p.constant("Middle")), p.constant("NegativeReach")), p.constant("Reach"))
	late := p.butNot(p.greater(distance, p.zero()), p.eventStays())
	if p.Taped {
		p.recordBits("Late", late)
	}
	p.events().set("Count", p.count(p.events().get("Count"), late))
	utility := p.utility(p.float(distance), p.constant("Slope"), func() value { return p.constant("Top") })
	p.events().set("Utility", p.addUnless(p.eventStays(), p.events().get("Utility"), utility))
}
