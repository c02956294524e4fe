package sim

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/ltune/ltune/sim/internal/engine"
)

func (s *Simulator) newJob(run Run) engine.Job {
	return s.model.NewJob(run.Setting.rules(s.model.Clock), run.Rep, s.groups)
}

// runStretches returns, for each run, a tally for each stretch.
func (s *Simulator) runStretches(ctx context.Context, runs []Run) ([][]Tally, error) {
	jobs := make([]engine.Job, len(runs))
	for i, run := range runs {
		if err := run.Setting.validate(s.deadline); err != nil {
			return nil, err
		}
		jobs[i] = s.newJob(run)
	}
	quiet, quietOf := s.quietJobs(runs)
	w := s.newMonitor(ctx, len(jobs)+len(quiet))
	tasks := s.model.Tasks(w, s.path, s.workers, jobs)
	if quiet != nil {
		tasks = append(tasks, s.quiet.Tasks(w, s.path, s.workers, quiet)...)
	}
	if err := s.parallel(ctx, len(tasks), func(i int) { tasks[i]() }); err != nil {
		return nil, err
	}
	tallies := make([][]Tally, len(runs))
	for i, j := range jobs {
		if tallies[i] = talliesOf(j); quiet != nil {
			tallies[i][0] = s.withSkipped(tallies[i][0], quiet[quietOf[i]])
		}
	}
	return tallies, nil
}

func talliesOf(j engine.Job) []Tally {
	tallies := make([]Tally, len(j.Score.Stretches()))
	for i := range tallies {
		tallies[i] = tallyOf(j.Score.Stretch(i))
	}
	return tallies
}

// withSkipped adds to a run's tally the time that it skipped, for which a quiet run stands.
func (s *Simulator) withSkipped(t Tally, quiet engine.Job) Tally {
	return t.addWeighted(talliesOf(quiet)[0], s.model.Arrivals.Rare.Skipped)
}

// quietJobs returns the runs without rare events that the given ones need, and for each of those the index of its own.
func (s *Simulator) quietJobs(runs []Run) (jobs []engine.Job, indices []int) {
	if s.quiet == nil {
		return nil, nil
	}
	known := map[Run]int{}
	for _, run := range runs {
		if len(s.model.Arrivals.Events) == 0 && run.Setting.Policy.row().Order != engine.ByArrival {
			run.Setting = Setting{Policy: PUPriority} // with no events at all, only the order of updates can differ
		}
		if _, ok := known[run]; !ok {
			known[run], jobs = len(jobs), append(jobs, s.newJob(run))
		}
		indices = append(indices, known[run])
	}
	return jobs, indices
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
