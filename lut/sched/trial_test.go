package sched_test

import (
	"cmp"
	"slices"

	"pgregory.net/rapid"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

type job struct {
	class         sched.Class
	arrival, work int64
}

// trial is a list of packets in order of arrival, with all times in ticks.
type trial struct {
	jobs             []job
	groups           []int // of each job; nil for all in the first
	lt, le, deadline int64
	deadlines        []int64 // of mixedPlant's groups; nil for a flat plant
	drop, noPreempt  bool
	fragment, resume int64
	origin           uint32 // the clock's reading at time 0
}

// trials draws small whole numbers, for many ties, and stretches them by a unit.
// The largest unit makes a trial last several turns of the clock.
var trials = rapid.Custom(func(t *rapid.T) trial {
	unit := rapid.SampledFrom([]int64{1, 1000, longestWait / 16}).Draw(t, "unit")
	deadline := rapid.Int64Range(1, 16).Draw(t, "deadline")
	return drawTrial(t, unit, deadline, deadline <= 5 && rapid.Bool().Draw(t, "groups"))
})

// tableTrials have deadlines of which a bin file holds every l_t exactly.
var tableTrials = rapid.Custom(func(t *rapid.T) trial {
	return drawTrial(t, 1000, rapid.SampledFrom([]int64{4, 5, 8, 10}).Draw(t, "deadline"), true)
})

func drawTrial(t *rapid.T, unit, deadline int64, grouped bool) trial {
	ticks := func(low, high int64, label string) int64 { return unit * rapid.Int64Range(low, high).Draw(t, label) }
	tr := trial{deadline: unit * deadline, lt: ticks(0, deadline, "lt"), drop: rapid.Bool().Draw(t, "drop")}
	if rapid.Bool().Draw(t, "defer") {
		tr.le = ticks(1, 16, "le")
	}
	switch rapid.IntRange(0, 3).Draw(t, "server") {
	case 1:
		tr.noPreempt = true
	case 2:
		tr.noPreempt, tr.fragment, tr.resume = true, ticks(1, 3, "fragment"), ticks(0, 1, "resume")
	case 3:
		tr.resume = ticks(0, 1, "resume")
	}
	if grouped {
		for range 3 {
			tr.deadlines = append(tr.deadlines, tr.deadline*rapid.Int64Range(1, 3).Draw(t, "times l_d"))
		}
		tr.deadlines[rapid.IntRange(0, 2).Draw(t, "shortest")] = tr.deadline
	}
	tr.origin = uint32(-ticks(0, 60, "time to the wrap"))
	var now int64
	for range rapid.IntRange(1, 60).Draw(t, "packets") {
		now += ticks(0, 4, "gap")
		if rapid.IntRange(0, 30).Draw(t, "pause") == 30 {
			now += ticks(30, 130, "silence")
		}
		tr.jobs = append(tr.jobs, job{sched.Class(rapid.IntRange(0, 1).Draw(t, "class")), now, ticks(1, 7, "work")})
		if grouped {
			tr.groups = append(tr.groups, rapid.IntRange(0, 2).Draw(t, "group"))
		}
	}
	return tr
}

func (tr trial) group(job int) int {
	if tr.groups == nil {
		return 0
	}
	return tr.groups[job]
}

func inMs(ticks int64) float64 { return float64(ticks) / 1000 }

// plant sends a bit in a tick. Where groups have deadlines, one is the plant's and one a period.
func (tr trial) plant() sim.Plant {
	plant := sim.DefaultPlant()
	plant.Deadline, plant.Drop, plant.ServiceRate = inMs(tr.deadline), tr.drop, 1000
	plant.NoPreempt, plant.Fragment, plant.ResumeCost = tr.noPreempt && tr.fragment == 0, float64(tr.fragment), inMs(tr.resume)
	if tr.deadlines != nil {
		plant.Groups = mixedPlant().Groups
		plant.Groups[2].Period = 50
		plant = must(plant.With(value("fast.deadline", inMs(tr.deadlines[0])), value("deadline", inMs(tr.deadlines[2])),
			value("slow.period", inMs(tr.deadlines[1])), value("slow.deadline", param.OwnPeriod)))
	}
	return plant
}

// table has no axes, and the trial's setting.
func (tr trial) table() *lut.Table {
	meta := lut.Meta{Name: "trial", Policy: lut.Threshold, Fixed: fixedOf(tr.plant())}
	if tr.le > 0 {
		meta.Policy = lut.Defer
	}
	return must(lut.New(meta, []lut.Node{{LT: inMs(tr.lt), LE: inMs(tr.le), V: 0.9}}))
}

// simulated is what the simulator makes of the trial.
func (tr trial) simulated() []sim.Outcome {
	setting := sim.Setting{Policy: sim.Threshold, LT: inMs(tr.lt)}
	if tr.le > 0 {
		setting.Policy, setting.LE = sim.Defer, inMs(tr.le)
	}
	var packets []sim.Packet
	for i, j := range tr.jobs {
		class := map[sched.Class]sim.Class{sched.PU: sim.PU, sched.ED: sim.ED}[j.class]
		packets = append(packets, sim.Packet{Class: class, Group: tr.group(i), Arrival: inMs(j.arrival), Work: inMs(j.work)})
	}
	return must(sim.Trace(tr.plant(), setting, packets))
}

func (tr trial) capacity() sched.Capacity {
	n := len(tr.jobs)
	return sched.Capacity{Updates: n, Events: n, Deferred: n}
}

// served runs the trial on a plain scheduler.
func (tr trial) served() ([]sim.Outcome, script) {
	r := newRig(tr.capacity(), tr.origin)
	r.set(tr.lt, tr.le, tr.deadline, tr.drop, tr.noPreempt)
	r.setDeadlines(tr.deadlines)
	return tr.serve(r, tr.fragment), r.script
}

// servedByTable runs it on an adaptive one, which starts with mixedPlant's table and
// learns the trial's server, deadlines and setting from a bin file.
func (tr trial) servedByTable() ([]sim.Outcome, *rig) {
	r := newRig(tr.capacity(), tr.origin)
	r.adaptive = must(sched.NewAdaptive[int](mixedTable(), tr.capacity(), sched.Config{}))
	file := binOf(tr.table())
	must(0, r.adaptive.SetTable(must(export.ReadBin(file)).Table))
	r.load("0", file)
	r.next()
	return tr.serve(r, int64(r.adaptive.Estimator().Setting().Fragment)), r
}

func mixedTable() *lut.Table {
	return tableOf(lut.Threshold, mixedPlant(), axis("sensor_scale", 0.5, 2))
}

// serve plays the server: it calls the scheduler only when a packet or a fragment ends,
// a packet arrives, or it was asked to.
func (tr trial) serve(r *rig, fragment int64) []sim.Outcome {
	jobs, outcomes := slices.Clone(tr.jobs), make([]sim.Outcome, len(tr.jobs))
	last, piece := -1, int64(0) // the job that was last served, and what is left of its fragment
	for arrived := 0; ; {
		for ; arrived < len(jobs) && jobs[arrived].arrival == r.now; arrived++ {
			r.enqueue(jobs[arrived].class, tr.group(arrived), arrived)
		}
		d, until := r.next()
		if arrived < len(jobs) {
			until = min(until, jobs[arrived].arrival)
		}
		switch {
		case d.Action == sched.Expired:
			outcomes[d.Item] = sim.Outcome{End: inMs(r.now), Dropped: true}
		case d.Action == sched.Run:
			j := &jobs[d.Item]
			if last >= 0 && last != d.Item {
				jobs[last].work += tr.resume
			}
			if last = d.Item; piece == 0 {
				piece = cmp.Or(fragment*int64(bit(j.class == sched.ED)), never)
			}
			spent := min(j.work, piece, until-r.now)
			r.moveTo(r.now + spent)
			if j.work, piece = j.work-spent, piece-spent; j.work == 0 {
				outcomes[d.Item], piece = sim.Outcome{End: inMs(r.now), Deferred: d.Deferred}, 0
				r.finish(d.Item)
			} else if piece == 0 {
				r.yield()
			}
		case arrived == len(jobs):
			return outcomes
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
