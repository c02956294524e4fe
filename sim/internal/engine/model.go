// Package engine serves the packets of package arrivals under a policy's rules, and counts what becomes of them.
//
// Three engines give the same counts, bit for bit. The plain one (scheduler.go, driven by plain.go or
// txqueue.go) defines the behaviour of every policy.
// The scalar one (scalar.go) serves one packet in each step. The vector one (lanes.go) takes that step in many runs at
// once. They can agree because time is a whole number of ticks, and utilities are summed as integers.
package engine

import (
	"slices"

	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// Model is a plant and its measured window in ticks, ready to run.
type Model struct {
	Server
	Window
	Arrivals     arrivals.Model
	FitsKernel   bool // its times fit the vector kernel's integers, and its queues the kernel's
	SharesTapes  bool // the lanes of one replication may read one tape
	KeepsTraffic bool // a replication is small enough for arrivals.Keep
}

// Stop is the time at which every measured packet has ended or is worth nothing.
func (m *Model) Stop() int64 { return m.End + m.lifetime() }

// Job is one run and the place for its counts.
type Job struct {
	Rules
	rep   int64
	Score Score
}

// NewJob counts missed updates, and late events, for that many groups. With 0 it pools them, which is faster.
func (m *Model) NewJob(r Rules, rep int64, groups [2]int) Job {
	return Job{r, rep, NewScore(&m.Window, m.Classes, groups)}
}

// Tasks gives each job to the fastest engine that can take it. The tasks may run in parallel, on that many workers.
func (m *Model) Tasks(monitor *Monitor, path kernel.Path, workers int, jobs []Job) (tasks []func()) {
	var single []Job
	var kinds []blockKind
	alike := map[blockKind][]Job{}
	for _, j := range jobs {
		variant, fits := m.variant(j.Rules)
		if path == kernel.Portable || !fits {
			single = append(single, j)
			continue
		}
		kind := blockKind{variant, j.Discipline, j.defers()}
		if alike[kind] == nil {
			kinds = append(kinds, kind)
		}
		alike[kind] = append(alike[kind], j)
	}
	for _, kind := range kinds {
		for block := range slices.Chunk(alike[kind], kernel.Lanes) {
			tasks = append(tasks, func() { m.runLanes(monitor, path, kind.Variant, block) })
		}
	}
	most := 1
	if m.KeepsTraffic {
		most = max(len(single)/workers, 1) // a larger task would leave workers idle
	}
	for len(single) > 0 {
		n := 1
		for n < min(len(single), most) && single[n].rep == single[0].rep {
			n++
		}
		sharing := single[:n]
		tasks, single = append(tasks, func() { m.runInTurn(monitor, path, sharing) }), single[n:]
	}
	return tasks
}

// blockKind is what the runs in one block of the vector kernel have in common.
type blockKind struct {
	kernel.Variant
	Discipline
	defers bool
}

// variant returns the kernel's fastest function for some rules, and whether it has any.
func (m *Model) variant(r Rules) (v kernel.Variant, fits bool) {
	if !m.stepwise(r) {
		v = kernel.Variant{Taped: true, General: true, Tiered: true, Paced: true, Queued: true, Shared: true}
		return v, m.FitsKernel && m.sharedFits(r)
	}
	v = kernel.Variant{Taped: !m.Arrivals.InKernel, Defers: r.defers(), Tiered: len(m.Deadlines) > 1, Queued: m.Queued()}
	v.Paced = v.Queued || r.paces()
	v.General = v.Tiered || v.Paced || !m.interruptsFreely()
	return v, m.FitsKernel
}

// stepwise reports whether the engines that are specialised for promotion can follow the rules.
// Deferred events rule that out where they can hold up other packets.
func (m *Model) stepwise(r Rules) bool {
	return r.Engines == AllEngines && m.Classes == 1 && !m.Foreign && (!r.defers() || r.LE <= m.lifetime() && m.interruptsFreely())
}

// runInTurn takes runs of one replication through the scalar engine, or through the plain one where that cannot follow.
func (m *Model) runInTurn(monitor *Monitor, path kernel.Path, jobs []Job) {
	t := m.Arrivals.Traffic(jobs[0].rep, path)
	kept := arrivals.Keep(t)
	defer kept.Release()
	for _, j := range jobs {
		if len(jobs) > 1 {
			t = kept.Traffic()
		}
		if m.stepwise(j.Rules) && len(m.Deadlines) == 1 && !m.Queued() {
			m.runScalar(monitor, path, j, t)
		} else {
			m.runByPacket(monitor, path, j, t)
		}
	}
}
