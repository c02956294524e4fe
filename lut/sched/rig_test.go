package sched_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ltune/ltune/lut/sched"
)

// A tick is a microsecond. longestWait is LTUNE_MAX_TICKS.
const (
	longestWait = 1 << 30
	never       = math.MaxInt64
)

type script struct{ commands, answers []string }

func (s *script) note(answer, format string, args ...any) {
	s.commands, s.answers = append(s.commands, fmt.Sprintf(format, args...)), append(s.answers, answer)
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

// rig runs a Go scheduler, plain or adaptive, from a 32-bit clock. It writes down each call, as
// a command of testdata/player.c, with the answer that the C scheduler must give too.
type rig struct {
	scheduler *sched.Scheduler[int]
	adaptive  *sched.Adaptive[int] // used in its place if set
	counter   *sched.Counter
	origin    uint32
	now       int64
	timed     bool // completions come with their time

	deadlines, inflections, services []int64
	script
}

func newRig(capacity sched.Capacity, origin uint32) *rig {
	r := &rig{scheduler: must(sched.NewScheduler[int](capacity, sched.Setting{})), counter: must(sched.NewCounter(1e6)), origin: origin}
	r.time()
	r.note("0", "I %d %d %d", capacity.Updates, capacity.Events, capacity.Deferred)
	return r
}

func (r *rig) reading() uint32     { return r.origin + uint32(r.now) }
func (r *rig) time() time.Duration { return r.counter.Time(r.reading()) }

// moveTo reads the clock on the way, as a Counter needs; the C scheduler is not called.
func (r *rig) moveTo(now int64) {
	for r.now < now {
		r.now = min(now, r.now+longestWait)
		r.time()
	}
}

func (r *rig) set(lt, le, deadline int64, drop, noPreempt bool) {
	err := r.scheduler.Set(sched.Setting{
		LT: time.Duration(lt) * us, LE: time.Duration(le) * us, Deadline: time.Duration(deadline) * us, Drop: drop, NoPreempt: noPreempt,
	})
	r.note(fmt.Sprint(2*bit(err != nil)), "S %d %d %d %d %d", lt, le, deadline, bit(drop), bit(noPreempt))
}

func (r *rig) setDeadlines(ticks []int64) {
	var deadlines []time.Duration
	for group, deadline := range ticks {
		deadlines = append(deadlines, time.Duration(deadline)*us)
		r.note("", "L %d %d", group, deadline)
	}
	r.deadlines = ticks
	must(0, r.scheduler.SetDeadlines(deadlines))
}

// setDevice follows set. Only a basic C runtime lacks the commands that it may give.
func (r *rig) setDevice(txQueue int64, inflections, services []int64) {
	setting := r.scheduler.Setting()
	if setting.TxQueue = int(txQueue); txQueue > 1 {
		r.note("", "Q %d", txQueue)
	}
	var times []time.Duration
	for group, inflection := range inflections {
		times = append(times, time.Duration(inflection)*us)
		r.note("", "V %d %d %d", group, inflection, int64(setting.LE/us)*(inflection/slices.Min(inflections)))
	}
	r.inflections, r.services = inflections, services
	must(0, errors.Join(r.scheduler.Set(setting), r.scheduler.SetInflections(times)))
}

func (r *rig) enqueue(class sched.Class, group, item int) {
	full := func(err error) string {
		if err != nil && !errors.Is(err, sched.ErrFull) {
			panic(err)
		}
		return fmt.Sprint(bit(err != nil))
	}
	switch {
	case r.adaptive != nil:
		r.note(full(r.adaptive.Enqueue(r.time(), sched.Packet{Class: class, Group: group}, item)), "e %d %d %d 0 0 %d", r.reading(), class, group, item)
	case class == sched.PU && r.services != nil:
		lane := 3 // none
		if r.deadlines != nil {
			lane = slices.Index(r.deadlines, r.deadlines[group])
		}
		err := r.scheduler.EnqueuePaced(r.time(), group, time.Duration(r.services[group])*us, item)
		r.note(full(err), "P %d %d %d %d", r.reading(), lane, r.services[group], item)
	case class == sched.ED && r.inflections != nil:
		r.note(full(r.scheduler.EnqueueEvent(r.time(), group, item)), "v %d %d %d", r.reading(), slices.Index(r.inflections, r.inflections[group]), item)
	case class == sched.PU && r.deadlines != nil:
		r.note(full(r.scheduler.EnqueueUpdate(r.time(), group, item)), "U %d %d %d", r.reading(), slices.Index(r.deadlines, r.deadlines[group]), item)
	default:
		r.note(full(r.scheduler.Enqueue(r.time(), class, item)), "E %d %d %d", r.reading(), class, item)
	}
}

// server is what a Scheduler and an Adaptive have in common.
type server interface {
	sched.Server[int]
	Next(now time.Duration) sched.Decision[int]
	Done() bool
	Yield()
	Hand() bool
	HandPiece() bool
	Waiting() sched.Capacity
}

func (r *rig) server() server {
	if r.adaptive != nil {
		return r.adaptive
	}
	return r.scheduler
}

func (r *rig) done() { r.note(fmt.Sprint(bit(r.server().Done())), "D") }

func (r *rig) finish(item int) bool {
	found := sched.Finish(r.server(), item)
	r.note(fmt.Sprint(bit(found)), "F %d", item)
	return found
}

func (r *rig) yield() {
	r.server().Yield()
	r.note("", "Y")
}

// next returns the decision, and the tick at which to ask again.
func (r *rig) next() (sched.Decision[int], int64) {
	d, command := r.server().Next(r.time()), "N"
	wait := int64(longestWait)
	if d.Wake != sched.Never {
		wait = min(int64((d.Wake-r.time())/us), wait)
	}
	wake, waiting := r.now+wait, r.server().Waiting()
	if r.adaptive != nil {
		command = "n"
	} else if d.Action <= sched.Run && waiting.Updates+waiting.Events == 0 {
		if wait = math.MaxUint32; r.services == nil { // else a turn may lie ahead
			wake = never
		}
	}
	r.note(fmt.Sprint(int(d.Action), d.Item, wait, bit(d.Deferred)), "%s %d", command, r.reading())
	return d, wake
}

func (r *rig) arrive(now time.Duration, p sched.Packet, item int) {
	r.moveTo(int64(now / us))
	r.enqueue(p.Class, p.Group, item)
}

func (r *rig) decide(now time.Duration) sched.Decision[int] {
	r.moveTo(int64(now / us))
	d, wake := r.next()
	if d.Wake = sched.Never; wake != never {
		d.Wake = time.Duration(wake) * us
	}
	return d
}

func (r *rig) end(now time.Duration, item int) {
	if r.moveTo(int64(now / us)); r.timed && r.adaptive != nil {
		r.note(fmt.Sprint(bit(sched.Complete(r.adaptive, item, r.time()))), "f %d %d", r.reading(), item)
	} else {
		r.finish(item)
	}
}

func (r *rig) hand(piece bool) {
	if piece {
		r.note(fmt.Sprint(bit(r.server().HandPiece())), "h")
	} else {
		r.note(fmt.Sprint(bit(r.server().Hand())), "H")
	}
}
