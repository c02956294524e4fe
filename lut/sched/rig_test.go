package sched_test

import (
	"fmt"
	"math"
	"slices"
	"time"

	"pgregory.net/rapid"

	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim"
)

// A tick is a microsecond. longestWait is LTUNE_MAX_TICKS.
const (
	longestWait = 1 << 30
	never       = math.MaxInt64
)

type job struct {
	class         sched.Class
	arrival, work int64
}

// trial is a list of packets in order of arrival, with all times in ticks.
type trial struct {
	jobs             []job
	lt, le, deadline int64
	drop             bool
	origin           uint32 // the clock's reading at time 0
}

// trials draws small whole numbers, for many ties, and stretches them by a unit.
// The largest unit makes a trial last several turns of the clock.
var trials = rapid.Custom(func(t *rapid.T) trial {
	unit := rapid.SampledFrom([]int64{1, 1000, longestWait / 16}).Draw(t, "unit")
	ticks := func(low, high int64, label string) int64 { return unit * rapid.Int64Range(low, high).Draw(t, label) }
	tr := trial{deadline: max(ticks(1, 16, "deadline"), 1), drop: rapid.Bool().Draw(t, "drop")}
	tr.lt = ticks(0, tr.deadline/unit, "lt")
	if rapid.Bool().Draw(t, "defer") {
		tr.le = ticks(1, 16, "le")
	}
	tr.origin = uint32(-ticks(0, 60, "time to the wrap"))
	var now int64
	for range rapid.IntRange(1, 60).Draw(t, "packets") {
		now += ticks(0, 4, "gap")
		if rapid.IntRange(0, 30).Draw(t, "pause") == 30 {
			now += ticks(30, 130, "silence")
		}
		tr.jobs = append(tr.jobs, job{sched.Class(rapid.IntRange(0, 1).Draw(t, "class")), now, ticks(1, 7, "work")})
	}
	return tr
})

func inMs(ticks int64) float64 { return float64(ticks) / 1000 }

// simulated is what the simulator makes of the trial.
func (tr trial) simulated() []sim.Outcome {
	plant := sim.DefaultPlant()
	plant.Deadline, plant.Drop = inMs(tr.deadline), tr.drop
	setting := sim.Setting{Policy: sim.Threshold, LT: inMs(tr.lt)}
	if tr.le > 0 {
		setting.Policy, setting.LE = sim.Defer, inMs(tr.le)
	}
	var packets []sim.Packet
	for _, j := range tr.jobs {
		packets = append(packets, sim.Packet{Class: map[sched.Class]sim.Class{sched.PU: sim.PU, sched.ED: sim.ED}[j.class], Arrival: inMs(j.arrival), Work: inMs(j.work)})
	}
	return must(sim.Trace(plant, setting, packets))
}

// rig runs the Go scheduler from a 32-bit clock. It writes down each call, as a
// command of testdata/player.c, with the answer that the C scheduler must give too.
type rig struct {
	scheduler *sched.Scheduler[int]
	counter   *sched.Counter
	origin    uint32
	now       int64
	script
}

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

func (r *rig) set(lt, le, deadline int64, drop bool) {
	err := r.scheduler.Set(sched.Setting{LT: time.Duration(lt) * us, LE: time.Duration(le) * us, Deadline: time.Duration(deadline) * us, Drop: drop})
	r.note(fmt.Sprint(2*bit(err != nil)), "S %d %d %d %d", lt, le, deadline, bit(drop))
}

func (r *rig) enqueue(class sched.Class, item int) {
	err := r.scheduler.Enqueue(r.time(), class, item)
	r.note(fmt.Sprint(bit(err != nil)), "E %d %d %d", r.reading(), class, item)
}

func (r *rig) done() { r.note(fmt.Sprint(bit(r.scheduler.Done())), "D") }

// next returns the decision, and the tick at which to ask again.
func (r *rig) next() (sched.Decision[int], int64) {
	d := r.scheduler.Next(r.time())
	wait := min(int64((d.Wake-r.time())/us), longestWait)
	wake := r.now + wait
	if d.Action == sched.Idle || d.Deferred {
		wait, wake = math.MaxUint32, never
	}
	r.note(fmt.Sprint(int(d.Action), d.Item, wait, bit(d.Deferred)), "N %d", r.reading())
	return d, wake
}

// served plays the server: it calls the scheduler only when a packet ends, one arrives, or it was asked to.
func (tr trial) served() ([]sim.Outcome, script) {
	n := len(tr.jobs)
	r := newRig(sched.Capacity{Updates: n, Events: n, Deferred: n}, tr.origin)
	r.set(tr.lt, tr.le, tr.deadline, tr.drop)
	jobs, outcomes := slices.Clone(tr.jobs), make([]sim.Outcome, n)
	for arrived := 0; ; {
		for ; arrived < n && jobs[arrived].arrival == r.now; arrived++ {
			r.enqueue(jobs[arrived].class, arrived)
		}
		d, until := r.next()
		if arrived < n {
			until = min(until, jobs[arrived].arrival)
		}
		switch {
		case d.Action == sched.Expired:
			outcomes[d.Item] = sim.Outcome{End: inMs(r.now), Dropped: true}
		case d.Action == sched.Run:
			spent := min(jobs[d.Item].work, until-r.now)
			r.moveTo(r.now + spent)
			if jobs[d.Item].work -= spent; jobs[d.Item].work == 0 {
				outcomes[d.Item] = sim.Outcome{End: inMs(r.now), Deferred: d.Deferred}
				r.done()
			}
		case until == never:
			return outcomes, r.script
		default:
			r.moveTo(until)
		}
	}
}

// longWaits are trials in which a packet waits for one whole turn of the clock and
// a little more, so that a 32-bit age would look young again.
func longWaits() []trial {
	const turn = 1 << 32
	return []trial{
		{lt: 50, le: 100, deadline: 100, origin: turn - 5, jobs: []job{
			{sched.ED, 0, 500}, {sched.PU, 10, 3*turn - 40}, {sched.ED, 3 * turn, 20}, {sched.PU, 3*turn + 30, 5},
		}},
		{lt: 50, le: 100, deadline: 100, drop: true, jobs: []job{{sched.ED, 0, 2*turn + 1<<31}, {sched.PU, 1<<31 + 200, 5}, {sched.ED, 2*turn + 10, 20}}},
		{lt: 50, deadline: 100, jobs: []job{{sched.PU, 0, turn + 10}, {sched.PU, 1, 5}, {sched.PU, 2, 5}, {sched.ED, 3, 5}}},
	}
}
