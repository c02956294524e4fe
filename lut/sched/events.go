package sched

import "math"

// An interval is a surge if it has more than surgeFactor times the usual events, and
// surgeBursts bursts on top. Chance gives that in fewer than one interval in 10⁹, or
// in 10⁵ where bursts have geometric lengths.
const (
	surgeFactor = 3
	surgeBursts = 12
	surgeDoubt  = 3   // estimates for which any surge may be a flood
	surgeMemory = 100 // estimates after which a surge is the plant's new rate
	stepSigmas  = 8   // the most that one step between two intervals says about bursts
)

// eventRate follows a group's events. It reads a surge at once, as a new rate, but
// keeps the rate from before: if the surge ends soon it was a flood, and leaves no trace.
type eventRate struct {
	mean   // sensor-ms for each event
	bursts bursts
	calm   tally
	surge  int // estimates since the surge began; 0 if there is none
}

// update takes an interval's events, which the table expects in bursts of the given
// mean length. It reports whether a flood has ended.
func (r *eventRate) update(events tally, tableBurst float64) (flood bool) {
	least := math.Floor(2*tableBurst - 1) // the variance of a count over its mean, for geometric bursts
	size := r.bursts.size(least)
	usual := func(t tally) float64 { return t.count * events.sum / t.sum }
	switch {
	case r.surge == 0:
		if r.long.sum > 0 && events.count > surgeFactor*usual(r.long)+surgeBursts*size {
			r.calm, r.surge = r.long, 1
			r.restart(tally{})
		}
	case events.count <= (surgeFactor*usual(r.calm))/2+size:
		r.restart(r.calm)
		r.surge, flood = 0, true
	default:
		r.surge = (r.surge + 1) % (surgeMemory + 1)
	}
	r.bursts.learn(events.count, size)
	r.mean.update(r.bursts.thin(events, size))
	return flood
}

// doubtful reports whether a surge is too young to be believed.
func (r *eventRate) doubtful() bool { return r.surge > 0 && r.surge <= surgeDoubt }

// bursts measures how many events come together, from the differences between the
// counts of successive intervals, which a lasting change of the rate hardly affects.
type bursts struct {
	squares     tally
	last, carry float64
}

func (b *bursts) size(least float64) float64 {
	return max(least, math.Floor(b.squares.sum/(2*b.squares.count+1)))
}

// learn clips a step, or one flood would pass for huge bursts, and the events
// after it would weigh nothing. Floods that keep coming are learned as bursts.
func (b *bursts) learn(count, size float64) {
	if b.squares.count == 0 { // the start of traffic is no burst
		b.last = count
	}
	step, lower := count-b.last, min(count, b.last)
	sample := tally{step * step, count}
	if most := stepSigmas * stepSigmas * size * (lower + size); sample.sum > most {
		sample = tally{most, min(count, lower+stepSigmas*size)}
	}
	b.squares.absorb(sample, burstMemory)
	b.last = count
}

// thin scales an interval's events down so that a burst weighs as one sample. The
// rate stays the same, and its noise becomes that of Poisson events.
func (b *bursts) thin(events tally, size float64) tally {
	total := b.carry + math.Round(events.count*1e6/size) // in millionths, as in C
	b.carry = math.Mod(total, 1e6)
	return tally{events.sum / size, (total - b.carry) / 1e6}
}
