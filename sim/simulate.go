package sim

import (
	"context"
	"math"
	"sync"

	"github.com/ltune/ltune/sim/internal/engine"
	"github.com/ltune/ltune/sim/param"
)

// Result is the outcome of Simulate.
type Result struct {
	Estimate
	Window    Window       // of each replication
	Load      float64      // offered: the work that arrives in a unit of time
	Status    param.Status // OK, Overloaded or Unmeasured
	Latencies *Latencies   // nil without Options.Latency
}

// Simulate estimates the utility of one setting. Errors from bad input match param.ErrInvalid.
func Simulate(ctx context.Context, p Plant, setting Setting, o Options) (Result, error) {
	s, err := New(p, o)
	if err != nil {
		return Result{}, err
	}
	result := Result{Window: s.window, Load: p.Load(), Status: p.Status()}
	if o.Latency {
		result.Estimate, result.Latencies, err = s.withLatencies(ctx, setting, o.reps())
	} else if estimates, failed := s.sweep(ctx, []Setting{setting}, o.reps()); failed != nil {
		err = failed
	} else {
		result.Estimate = estimates[0]
	}
	if result.Unmeasured {
		result.Status = param.Unmeasured
	}
	return result, err
}

// Sweep estimates the utility of several settings on the same traffic. It ignores Options.Latency.
func Sweep(ctx context.Context, p Plant, settings []Setting, o Options) ([]Estimate, error) {
	s, err := New(p, o)
	if err != nil {
		return nil, err
	}
	return s.sweep(ctx, settings, o.reps())
}

func (s *Simulator) sweep(ctx context.Context, settings []Setting, reps int) ([]Estimate, error) {
	tallies, err := s.Replicate(ctx, settings, 0, reps)
	if err != nil {
		return nil, err
	}
	estimates := make([]Estimate, len(settings))
	for i := range estimates {
		estimates[i] = s.Estimate(tallies[i])
	}
	return estimates, nil
}

func (s *Simulator) withLatencies(ctx context.Context, setting Setting, reps int) (Estimate, *Latencies, error) {
	// Beyond this weight no percentile moves, and the counts could overflow.
	const mostSkipped = 1e6
	if err := setting.Validate(s.plant); err != nil {
		return Estimate{}, nil, err
	}
	reps = UsefulReps(s.plant, s.window, reps)
	var (
		byRep   = make([][]Tally, reps)
		total   engine.Latencies
		merging sync.Mutex
	)
	m, workers, w := s.model, min(s.workers, reps), s.newMonitor(ctx, reps)
	err := s.parallel(ctx, workers, func(worker int) {
		own, skipped := new(engine.Latencies), new(engine.Latencies)
		for rep := worker; rep < reps && ctx.Err() == nil; rep += workers {
			run := Run{setting, int64(rep)}
			j := s.newJob(run)
			m.RunPlain(w, s.path, j, m.Arrivals.Traffic(run.Rep, s.path), own)
			if byRep[rep] = talliesOf(j); s.quiet != nil {
				quiet := s.newJob(run)
				s.quiet.RunPlain(s.newMonitor(ctx, 1), s.path, quiet, s.quiet.Arrivals.Traffic(run.Rep, s.path), skipped)
				byRep[rep][0] = s.withSkipped(byRep[rep][0], quiet)
			}
		}
		merging.Lock()
		defer merging.Unlock()
		if total.Merge(own, 1); s.quiet != nil {
			total.Merge(skipped, int64(math.Round(min(m.Arrivals.Rare.Skipped, mostSkipped))))
		}
	})
	if err != nil {
		return Estimate{}, nil, err
	}
	var tallies []Tally
	for _, stretches := range byRep {
		tallies = s.gather(tallies, stretches, reps)
	}
	return s.Estimate(tallies), summarize(&total), nil
}
