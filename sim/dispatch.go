package sim

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ltune/ltune/sim/internal/kernel"
)

// job is a run and the place for its score.
type job struct {
	rules
	rep   int64
	sheet sheet
}

func (s *Simulator) newJob(run Run) job {
	return job{s.model.rules(run.Setting), run.Rep, newSheet(&s.model.measured, s.groups)}
}

// runStretches returns, for each run, a tally for each stretch.
func (s *Simulator) runStretches(ctx context.Context, runs []Run) ([][]Tally, error) {
	jobs := make([]job, len(runs))
	for i, run := range runs {
		if err := run.Setting.validate(s.deadline); err != nil {
			return nil, err
		}
		jobs[i] = s.newJob(run)
	}
	quiet, quietOf := s.quietJobs(runs)
	w := s.newWatch(ctx, len(jobs)+len(quiet))
	tasks := append(s.tasks(w, s.model, s.tapes, jobs), s.tasks(w, s.model.quiet, &tapeShelf{shared: s.tapes.shared}, quiet)...)
	if err := s.parallel(ctx, len(tasks), func(i int) { tasks[i]() }); err != nil {
		return nil, err
	}
	tallies := make([][]Tally, len(runs))
	for i, j := range jobs {
		if tallies[i] = j.tallies(); quiet != nil {
			tallies[i][0] = s.model.withSkipped(tallies[i][0], quiet[quietOf[i]])
		}
	}
	return tallies, nil
}

func (j job) tallies() []Tally {
	tallies := make([]Tally, len(j.sheet.stretches()))
	for i := range tallies {
		tallies[i] = j.sheet.stretch(i).tally()
	}
	return tallies
}

// withSkipped adds to a run's tally the time that it skipped, for which a quiet run stands.
func (m *model) withSkipped(t Tally, quiet job) Tally {
	return t.addWeighted(quiet.tallies()[0], m.rare.skipped)
}

// quietJobs returns the runs without rare events that the given ones need, and for each of those the index of its own.
func (s *Simulator) quietJobs(runs []Run) (jobs []job, indices []int) {
	if s.model.quiet == nil {
		return nil, nil
	}
	known := map[Run]int{}
	for _, run := range runs {
		if len(s.model.events) == 0 && run.Setting.Policy != FCFS {
			run.Setting = Setting{Policy: PUPriority} // with no events at all, only the order of updates can differ
		}
		if _, ok := known[run]; !ok {
			known[run], jobs = len(jobs), append(jobs, s.newJob(run))
		}
		indices = append(indices, known[run])
	}
	return jobs, indices
}

// tasks gives each job to the fastest engine that can take it.
func (s *Simulator) tasks(w *watch, m *model, shelf *tapeShelf, jobs []job) (tasks []func()) {
	var keeping, deferring, single []job
	for _, j := range jobs {
		switch {
		case s.path == kernel.Portable || !m.stepwise(j.rules) || !m.fitsTape:
			single = append(single, j)
		case j.defers():
			deferring = append(deferring, j)
		default:
			keeping = append(keeping, j)
		}
	}
	for _, block := range slices.AppendSeq(slices.Collect(slices.Chunk(deferring, Lanes)), slices.Chunk(keeping, Lanes)) {
		tasks = append(tasks, func() { m.runLanes(w, s.path, shelf, block) })
	}
	for _, sharing := range s.shareTraffic(single) {
		tasks = append(tasks, func() { m.runOneByOne(w, s.path, sharing) })
	}
	return tasks
}

// stepwise reports whether the rules can be followed a packet at a step. PUPriority is Threshold at l_t = 0.
// Deferred events rule that out where they can hold up other packets.
func (m *model) stepwise(r rules) bool {
	return (r.policy.Tuned() || r.policy == PUPriority) && (!r.defers() || r.le <= m.follow() && m.interruptsFreely())
}

// shareTraffic groups neighbouring runs of one replication, if it is small enough to keep.
func (s *Simulator) shareTraffic(jobs []job) (groups [][]job) {
	keepable := s.window.Packets/s.window.Horizon*s.model.ms(s.model.stop()) <= mostTaped
	// No group is so large that it leaves workers idle.
	most := max(len(jobs)/s.workers, 1)
	for len(jobs) > 0 {
		n := 1
		for keepable && n < min(len(jobs), most) && jobs[n].rep == jobs[0].rep {
			n++
		}
		groups, jobs = append(groups, jobs[:n]), jobs[n:]
	}
	return groups
}

// runOneByOne takes runs of one replication through the scalar engines.
func (m *model) runOneByOne(w *watch, path kernel.Path, jobs []job) {
	t := m.traffic(jobs[0].rep, path)
	kept := keepTraffic(t)
	defer spareTraffic.Put(kept)
	for _, j := range jobs {
		if len(jobs) > 1 {
			t = kept.replay()
		}
		if m.stepwise(j.rules) && len(m.deadlines) == 1 {
			m.runScalar(w, path, j, t)
		} else {
			m.runPlain(w, path, j, t, nil)
		}
	}
}

func (s *Simulator) parallel(ctx context.Context, tasks int, do func(task int)) error {
	var taken atomic.Int64
	work := func() {
		for task := int(taken.Add(1)) - 1; task < tasks && ctx.Err() == nil; task = int(taken.Add(1)) - 1 {
			do(task)
		}
	}
	var helpers sync.WaitGroup
	for range min(s.workers, tasks) - 1 {
		helpers.Go(work)
	}
	work()
	helpers.Wait()
	return ctx.Err()
}
