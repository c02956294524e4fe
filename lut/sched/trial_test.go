package sched_test

import (
	"time"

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

	services      []int64 // the mean service time of each group's updates; nil unless they are paced
	inflections   []int64 // of each group's events; nil for one class
	txQueue, scan int64
	foreign       bool // groups 3 and 4 are foreign, first and last
	timed         bool // completions come with their time
}

// basic reports whether the trial needs none of the C runtime's optional parts.
func (tr trial) basic() bool {
	return tr.services == nil && tr.inflections == nil && !deviceOf(tr.plant()).queued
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
	switch rapid.IntRange(0, 5).Draw(t, "server") {
	case 1:
		tr.noPreempt = true
	case 2:
		tr.noPreempt, tr.fragment, tr.resume = true, ticks(1, 3, "fragment"), ticks(0, 1, "resume")
	case 3:
		tr.resume = ticks(0, 1, "resume")
	case 4, 5:
		tr.noPreempt, tr.fragment, tr.scan = true, ticks(0, 3, "fragment"), ticks(0, 3, "scan")
		tr.txQueue, tr.foreign = rapid.Int64Range(1, 4).Draw(t, "tx_queue"), grouped && rapid.Bool().Draw(t, "foreign")
		tr.scan = min(tr.scan, tr.deadline-unit)
	}
	if tr.timed = rapid.Bool().Draw(t, "timed"); tr.le == 0 && rapid.Bool().Draw(t, "paced") {
		tr.services = []int64{ticks(1, 4, "service"), ticks(1, 4, "service"), ticks(1, 4, "service")}
	}
	if grouped && rapid.Bool().Draw(t, "classes") {
		urgent := ticks(1, 5, "inflection")
		for range 3 {
			tr.inflections = append(tr.inflections, urgent*rapid.Int64Range(1, 3).Draw(t, "times the most urgent"))
		}
		tr.inflections[rapid.IntRange(0, 2).Draw(t, "most urgent")], tr.le = urgent, min(tr.le, 5*unit)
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
			tr.groups = append(tr.groups, rapid.IntRange(0, 2+2*bit(tr.foreign)).Draw(t, "group"))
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
	plant.TxQueue, plant.Scan = int(tr.txQueue), inMs(tr.scan)
	if tr.services != nil && tr.deadlines == nil {
		plant.PUSize = float64(tr.services[0])
	}
	for g := range plant.Groups {
		if tr.services != nil {
			plant.Groups[g].PUSize = float64(tr.services[g])
		}
		if tr.inflections != nil {
			plant.Groups[g].EDInflection = inMs(tr.inflections[g])
		}
	}
	if tr.foreign {
		plant.Groups = append(plant.Groups, foreignGroups()...)
	}
	return plant
}

func foreignGroups() []sim.Group {
	return []sim.Group{
		{Name: "above", Sensors: 1, Period: 1, EDRate: 0.001, PUSize: 10, EDSize: 100, Foreign: sim.ForeignFirst},
		{Name: "below", Sensors: 2, Period: 100, EDRate: 0.001, PUSize: 10, EDSize: 100, Foreign: sim.ForeignLast},
	}
}

func (tr trial) policy() string {
	switch {
	case tr.le > 0:
		return lut.Defer
	case tr.services != nil:
		return lut.Paced
	}
	return lut.Threshold
}

// table has no axes, and the trial's setting.
func (tr trial) table() *lut.Table {
	meta := lut.Meta{Name: "trial", Policy: tr.policy(), Fixed: fixedOf(tr.plant())}
	return must(lut.New(meta, []lut.Node{{LT: inMs(tr.lt), LE: inMs(tr.le), V: 0.9}}))
}

// simulated is what the simulator makes of the trial.
func (tr trial) simulated() []sim.Outcome {
	setting := sim.Setting{Policy: sim.Policy(tr.policy()), LT: inMs(tr.lt), LE: inMs(tr.le)}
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
	r.setDevice(tr.txQueue, tr.inflections, tr.services)
	return tr.serve(r), r.script
}

// servedByTable runs it on an adaptive one, which starts with another table and
// learns the trial's policy, device, groups and setting from a bin file.
func (tr trial) servedByTable() ([]sim.Outcome, *rig) {
	r := newRig(tr.capacity(), tr.origin)
	r.adaptive = must(sched.NewAdaptive[int](tr.firstTable(), tr.capacity(), sched.Config{}))
	file := binOf(tr.table())
	must(0, r.adaptive.SetTable(must(export.ReadBin(file)).Table))
	r.load("0", file)
	r.next()
	if s := r.adaptive.Estimator().Setting(); int64(s.Fragment) != tr.fragment || int64(s.Scan/us) != tr.scan {
		panic(s)
	}
	return tr.serve(r), r
}

func (tr trial) firstTable() *lut.Table {
	plant := mixedPlant()
	if tr.foreign {
		plant.NoPreempt, plant.Groups = true, append(plant.Groups, foreignGroups()...)
	}
	return tableOf(lut.Threshold, plant, axis("sensor_scale", 0.5, 2))
}

func (tr trial) serve(r *rig) []sim.Outcome {
	plant, tasks := tr.plant(), make([]task, len(tr.jobs))
	for i, j := range tr.jobs {
		tasks[i] = task{arrival: arrival{time.Duration(j.arrival) * us, sched.Packet{Class: j.class, Group: tr.group(i)}}, work: time.Duration(j.work) * us}
		if tr.foreign {
			tasks[i].foreign = plant.Groups[tr.group(i)].Foreign
		}
	}
	r.timed = tr.timed
	outcomes := deviceOf(plant).serve(r, tasks)
	// The simulator dates a drop by the deadline, and a device notices it at the next scan.
	for i := range outcomes {
		if o := &outcomes[i]; o.Dropped && tr.scan > 0 {
			due := tr.jobs[i].arrival + tr.deadline
			if tr.deadlines != nil {
				due = tr.jobs[i].arrival + tr.deadlines[tr.group(i)]
			}
			if o.End == inMs((due+tr.scan-1)/tr.scan*tr.scan) {
				o.End = inMs(due)
			}
		}
	}
	return outcomes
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
