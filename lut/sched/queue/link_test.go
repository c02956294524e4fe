package queue_test

import (
	"context"
	"math"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/lut/sched/queue"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

const ms = time.Millisecond

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func inNs(milliseconds float64) time.Duration { return time.Duration(milliseconds*1e6 + 0.5) }

// tableOf makes a table of one node. The spec, in JSON, may be empty.
func tableOf(p sim.Plant, s sim.Setting, spec string) *lut.Table {
	const model = 3 // the first in which a group of events has its own inflection
	meta := lut.Meta{
		Name: "test", Policy: string(s.Policy), Spec: spec, Model: model,
		Fixed: slices.DeleteFunc(p.Values(), param.Value.Implied),
	}
	return must(lut.New(meta, []lut.Node{{LT: s.LT, LE: s.LE, V: 0.9}}))
}

// frame is what a link sends in one go.
type frame struct {
	packet int
	work   time.Duration
	ticket *queue.Ticket[int] // nil if the packet is foreign
}

// link is a program around a queue: one goroutine pushes, one pops, and one sends. It shares no code with the
// simulator, and puts no limit on the packets in flight.
type link struct {
	plant    sim.Plant
	packets  []sim.Packet
	queue    *queue.Queue[int]
	start    time.Time
	lanes    [3]chan frame // by sim.Foreign
	outcomes []sim.Outcome
	left     chan struct{} // gets a token for each packet that has left
	stirred  chan struct{}
}

// serve runs packets, which are in order of arrival, through a queue in virtual time.
// The report is from before the first packet.
func serve(t *testing.T, table *lut.Table, p sim.Plant, packets []sim.Packet) ([]sim.Outcome, queue.Report) {
	t.Helper()
	l := &link{plant: p, packets: packets, outcomes: make([]sim.Outcome, len(packets))}
	var report queue.Report
	synctest.Test(t, func(t *testing.T) {
		l.left, l.stirred = make(chan struct{}, len(packets)), make(chan struct{}, 1)
		for i := range l.lanes {
			l.lanes[i] = make(chan frame, len(packets)+sched.MaxTxQueue)
		}
		l.queue = must(queue.New(table, queue.Config[int]{
			OnDrop: func(packet int, _ error) { l.leave(packet, sim.Outcome{Dropped: true}) },
		}))
		l.warmUp(t.Context())
		l.start, report = time.Now(), l.queue.Report()
		ctx, stop := context.WithCancel(t.Context())
		var running sync.WaitGroup
		running.Go(l.push)
		running.Go(func() { l.pop(ctx) })
		running.Go(func() { l.send(ctx) })
		for range packets {
			<-l.left
		}
		stop()
		running.Wait()
		l.queue.Close()
	})
	return l.outcomes, report
}

// warmUp lets the estimator count the sensors, since l_t is 0 until it has.
func (l *link) warmUp(ctx context.Context) {
	const length = 360 // ms; every period here divides it
	groups := l.plant.ScaledGroups()
	for now := range length {
		for i, g := range groups {
			if g.Foreign != sim.NotForeign || g.Period == 0 || now%int(g.Period) != 0 {
				continue
			}
			for sensor := range g.Sensors {
				must(0, l.queue.Push(sched.Packet{Group: i, Sensor: uint32(sensor), Bits: int(g.PUSize)}, 0))
				must(l.queue.Pop(ctx)).Done()
			}
		}
		time.Sleep(ms)
	}
}

func (l *link) leave(packet int, outcome sim.Outcome) {
	outcome.End = float64(time.Since(l.start)) / 1e6
	l.outcomes[packet] = outcome
	l.left <- struct{}{}
}

func (l *link) add(lane sim.Foreign, f frame) {
	l.lanes[lane] <- f
	select {
	case l.stirred <- struct{}{}:
	default:
	}
}

func (l *link) push() {
	groups := l.plant.ScaledGroups()
	updates := make([]int, len(groups))
	for i, p := range l.packets {
		time.Sleep(time.Until(l.start.Add(inNs(p.Arrival))))
		switch g := groups[p.Group]; {
		case g.Foreign != sim.NotForeign:
			l.add(g.Foreign, frame{packet: i, work: inNs(p.Work)})
		case p.Class == sim.PU:
			updates[p.Group]++
			sensor := uint32(updates[p.Group] % g.Sensors)
			must(0, l.queue.Push(sched.Packet{Group: p.Group, Sensor: sensor, Bits: int(g.PUSize)}, i))
		default:
			bits := g.EDSize
			if l.plant.Fragment > 0 { // the size must fit the work, even where that is a sample
				bits = math.Round((p.Work/(1+l.plant.Margin) - l.plant.PacketCost) * l.plant.ServiceRate)
			}
			must(0, l.queue.Push(sched.Packet{Class: sched.ED, Group: p.Group, Bits: int(bits)}, i))
		}
	}
}

// pop takes packets at once or, if the plant has a scan, only at its multiples.
func (l *link) pop(ctx context.Context) {
	if l.plant.Scan == 0 {
		l.popUntilDone(ctx)
	}
	for next := l.start; ctx.Err() == nil; next = next.Add(inNs(l.plant.Scan)) {
		time.Sleep(time.Until(next))
		instant, cancel := context.WithTimeout(ctx, time.Nanosecond)
		l.popUntilDone(instant)
		cancel()
	}
}

func (l *link) popUntilDone(ctx context.Context) {
	for ticket, err := l.queue.Pop(ctx); err == nil; ticket, err = l.queue.Pop(ctx) {
		p := l.packets[ticket.Item]
		if p.Class == sim.ED && l.plant.Fragment > 0 {
			p.Work = float64(ticket.Bits) / l.plant.ServiceRate
			if ticket.Offset == 0 {
				p.Work += l.plant.PacketCost
			}
			p.Work *= 1 + l.plant.Margin
		}
		l.add(sim.NotForeign, frame{ticket.Item, inNs(p.Work), ticket})
	}
}

func (l *link) send(ctx context.Context) {
	for ctx.Err() == nil {
		synctest.Wait() // at one instant, the scheduler comes before the server's next start
		f, found := l.first()
		if !found {
			select {
			case <-l.stirred:
			case <-ctx.Done():
			}
			continue
		}
		time.Sleep(f.work)
		if f.ticket == nil || f.ticket.Done() {
			l.leave(f.packet, sim.Outcome{Deferred: f.ticket != nil && f.ticket.Deferred})
		}
	}
}

func (l *link) first() (frame, bool) {
	for _, lane := range []sim.Foreign{sim.ForeignFirst, sim.NotForeign, sim.ForeignLast} {
		if len(l.lanes[lane]) > 0 {
			return <-l.lanes[lane], true
		}
	}
	return frame{}, false
}
