package sim

import (
	"context"
	"sync"

	"github.com/ltune/ltune/sim/param"
)

// Result is the outcome of Simulate.
type Result struct {
	Estimate
	Window    Window
	Load      float64
	Status    param.Status
	Latencies *Latencies // nil without Options.Latency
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
		return result, err
	}
	estimates, err := s.sweep(ctx, []Setting{setting}, o.reps())
	if err != nil {
		return Result{}, err
	}
	result.Estimate = estimates[0]
	return result, nil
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
	if err := setting.Validate(s.plant); err != nil {
		return Estimate{}, nil, err
	}
	var (
		tallies = make([]Tally, reps)
		total   latencies
		merging sync.Mutex
	)
	workers := min(s.workers, reps)
	err := s.parallel(ctx, workers, func(worker int) {
		own := new(latencies)
		for rep := worker; rep < reps && ctx.Err() == nil; rep += workers {
			pu, ed := s.model.queues(int64(rep), s.path)
			tallies[rep] = s.model.runPlain(ctx, s.model.rules(setting), pu, ed, own)
		}
		merging.Lock()
		defer merging.Unlock()
		total.merge(own)
	})
	if err != nil {
		return Estimate{}, nil, err
	}
	return s.Estimate(tallies), total.summary(s.plant.pool(tallies).Tally), nil
}
