package proof

// device bounds what stands between a promoted update and the server. Times are in ms.
type device struct {
	// The longest time for which each kind of packet holds the server. That is one piece if events come in pieces,
	// and 0 for events that can be interrupted.
	longestUpdate, longestEvent, longestLast float64
	shortestUpdate, shortestEvent            float64

	// queued says that packets are handed over before their turn: to a transmit queue, once a scan, or to a shared bus.
	queued                bool
	leastQueue, mostQueue float64 // the same, except in a test across several plants
	scan                  float64
}

func (d *device) cover(other device) {
	*d = device{
		longestUpdate:  max(d.longestUpdate, other.longestUpdate),
		longestEvent:   max(d.longestEvent, other.longestEvent),
		longestLast:    max(d.longestLast, other.longestLast),
		shortestUpdate: min(d.shortestUpdate, other.shortestUpdate),
		shortestEvent:  min(d.shortestEvent, other.shortestEvent),
		queued:         d.queued || other.queued,
		leastQueue:     min(d.leastQueue, other.leastQueue),
		mostQueue:      max(d.mostQueue, other.mostQueue),
		scan:           max(d.scan, other.scan),
	}
}

// overhead is the time that a device loses to the updates.
type overhead struct {
	blocking float64 // once in a span
	idle     float64 // for each update
	// foreignWait is how long foreign packets that go first can have piled up, behind one other packet.
	foreignWait float64
}

// overhead takes a factor on the longest service times.
func (d *device) overhead(stretch float64) overhead {
	if !d.queued {
		return overhead{blocking: float64(d.longestEvent * stretch)}
	}
	longest, last := float64(max(d.longestUpdate, d.longestEvent)*stretch), float64(d.longestLast*stretch)
	// The queue is full, a scan has just been missed, and a foreign packet that goes last has just begun.
	o := overhead{blocking: float64(d.mostQueue*longest) + d.scan + last, foreignWait: max(longest, last)}

	// Between two scans the queue can run empty, once for each fill. A foreign packet then slips into the gap.
	gapAfter := func(shortest float64) float64 { return d.scan - float64((d.leastQueue-1)*shortest) }
	if gap := gapAfter(d.shortestUpdate); gap > hair {
		o.idle = (gap + last) / d.leastQueue
		o.blocking += gap + last
	} else if gapAfter(min(d.shortestUpdate, d.shortestEvent)) > hair {
		// Only the first fill, which may hold short events, can leave a gap. They make up for the gap itself.
		o.blocking += last
	}
	return o
}
