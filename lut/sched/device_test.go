package sched_test

import (
	"cmp"
	"time"

	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim"
)

// task is a packet for a device.
type task struct {
	arrival
	work    time.Duration
	foreign sim.Foreign
}

// driven is a scheduler whose items are the indices of tasks.
type driven interface {
	arrive(now time.Duration, p sched.Packet, item int)
	decide(now time.Duration) sched.Decision[int]
	end(now time.Duration, item int)
	yield()
	hand(piece bool)
}

// device models a server in virtual time. It shares no code with the simulator.
type device struct {
	queued              bool // it has a transmit queue, which the scheduler fills
	piece, resume, scan time.Duration
	start               time.Duration
}

func inNs(milliseconds float64) time.Duration { return time.Duration(milliseconds*1e6 + 0.5) }

func deviceOf(p sim.Plant) device {
	return device{
		queued: p.TxQueue > 1 || p.Scan > 0 || p.HasForeign(),
		piece:  inNs(p.Fragment / p.ServiceRate * (1 + p.Margin)), resume: inNs(p.ResumeCost), scan: inNs(p.Scan),
	}
}

// run is one pass of a device over tasks, which are in order of arrival.
type run struct {
	device
	s        driven
	tasks    []task
	left     []time.Duration
	outcomes []sim.Outcome
	arrived  int
	open     int // tasks that have not left
	now      time.Duration
}

func (d device) serve(s driven, tasks []task) []sim.Outcome {
	r := run{device: d, s: s, tasks: tasks, outcomes: make([]sim.Outcome, len(tasks)), open: len(tasks), now: d.start}
	for _, t := range tasks {
		r.left = append(r.left, t.work)
	}
	if d.queued {
		r.serveQueued()
	} else {
		r.serveDirectly()
	}
	return r.outcomes
}

// admit takes in the tasks that have arrived, and returns when the next one does.
func (r *run) admit(foreign func(item int)) time.Duration {
	for ; r.arrived < len(r.tasks); r.arrived++ {
		switch t := r.tasks[r.arrived]; {
		case t.at > r.now:
			return t.at
		case t.foreign != sim.NotForeign:
			foreign(r.arrived)
		default:
			r.s.arrive(r.now, t.Packet, r.arrived)
		}
	}
	return sched.Never
}

func (r *run) leave(item int, outcome sim.Outcome) {
	outcome.End = float64(r.now) / 1e6
	r.outcomes[item] = outcome
	r.open--
}

// pieceOf returns the most work that the server does on a task before it chooses again.
func (r *run) pieceOf(item int) time.Duration {
	return cmp.Or(r.piece*time.Duration(bit(r.tasks[item].Class == sched.ED)), sched.Never)
}

// serveDirectly calls the scheduler only when a packet or a fragment ends, a packet arrives, or it was asked to.
func (r *run) serveDirectly() {
	last, piece := -1, time.Duration(0) // the task that was last served, and what is left of its fragment
	for {
		until := r.admit(nil)
		d := r.s.decide(r.now)
		switch until = min(until, d.Wake); {
		case d.Action > sched.Run:
			r.leave(d.Item, sim.Outcome{Dropped: true})
		case d.Action == sched.Run:
			if last >= 0 && last != d.Item {
				r.left[last] += r.resume
			}
			if last = d.Item; piece == 0 {
				piece = r.pieceOf(last)
			}
			spent := min(r.left[last], piece, until-r.now)
			r.now, r.left[last], piece = r.now+spent, r.left[last]-spent, piece-spent
			if r.left[last] == 0 {
				piece = 0
				r.leave(last, sim.Outcome{Deferred: d.Deferred})
				r.s.end(r.now, last)
			} else if piece == 0 {
				r.s.yield()
			}
		case r.open == 0:
			return
		default:
			r.now = until
		}
	}
}

// frame is what the server sends in one go.
type frame struct {
	item           int
	work           time.Duration
	last, deferred bool
}

// serveQueued puts no limit on the transmit queue: the scheduler must keep to its own.
func (r *run) serveQueued() {
	var queues [3][]frame // by sim.Foreign
	var sending frame
	free, nextScan := sched.Never, r.start
	for {
		if free == r.now {
			if free = sched.Never; sending.last {
				r.leave(sending.item, sim.Outcome{Deferred: sending.deferred})
			}
			if r.tasks[sending.item].foreign == sim.NotForeign {
				r.s.end(r.now, sending.item)
			}
		}
		until := r.admit(func(item int) {
			t := r.tasks[item]
			queues[t.foreign] = append(queues[t.foreign], frame{item: item, work: t.work, last: true})
		})
		if r.scan == 0 {
			nextScan = r.fill(&queues[sim.NotForeign])
		} else if r.now == nextScan {
			r.fill(&queues[sim.NotForeign])
			nextScan += r.scan
		}
		if r.open == 0 {
			return
		}
		for _, q := range []sim.Foreign{sim.ForeignFirst, sim.NotForeign, sim.ForeignLast} {
			if free == sched.Never && len(queues[q]) > 0 {
				sending, queues[q] = queues[q][0], queues[q][1:]
				free = r.now + sending.work
			}
		}
		r.now = min(until, free, nextScan)
	}
}

// fill asks the scheduler until it is idle, and returns when to ask again.
func (r *run) fill(queue *[]frame) time.Duration {
	for {
		switch d := r.s.decide(r.now); d.Action {
		case sched.Idle:
			return d.Wake
		case sched.Run:
			work := min(r.left[d.Item], r.pieceOf(d.Item))
			r.left[d.Item] -= work
			*queue = append(*queue, frame{d.Item, work, r.left[d.Item] == 0, d.Deferred})
			r.s.hand(r.left[d.Item] > 0)
		case sched.Expired, sched.Overflow:
			r.leave(d.Item, sim.Outcome{Dropped: true})
		}
	}
}

// deployed is an Adaptive as a device drives it.
type deployed struct {
	*sched.Adaptive[int]
	look func(now time.Duration) // if set, it follows each decision
}

func (d deployed) arrive(now time.Duration, p sched.Packet, item int) {
	must(0, d.Enqueue(now, p, item))
}
func (d deployed) end(now time.Duration, item int) { sched.Complete(d, item, now) }
func (d deployed) yield()                          { d.Yield() }

func (d deployed) decide(now time.Duration) sched.Decision[int] {
	decision := d.Next(now)
	if d.look != nil {
		d.look(now)
	}
	return decision
}

func (d deployed) hand(piece bool) {
	if piece {
		d.HandPiece()
	} else {
		d.Hand()
	}
}
