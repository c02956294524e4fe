package search

import (
	"context"
	"iter"

	gonum "gonum.org/v1/gonum/optimize"

	"github.com/ltune/ltune/sim"
)

// round is one step of a search: candidates to evaluate, and the best so far.
type round struct {
	objective *objective // that the candidates belong to
	batch     []*candidate
	best      *candidate // nil before the first results
}

// driver hands rounds to the optimizer.
type driver struct {
	yield   func(round) bool
	stopped bool // by the optimizer; the search then only unwinds
}

// run has the batch brought up to its wanted replications, and reports whether the search may go on.
func (d *driver) run(o *objective, batch []*candidate, best *candidate) bool {
	d.stopped = d.stopped || !d.yield(round{o, batch, best})
	return !d.stopped
}

// batchMethod is a gonum Method that evaluates a batch of locations, (l_t, l_e), in each major iteration.
//
// It keeps one task in flight: the parallelism is inside the objective, where it
// cannot change the order of results. A round without a batch ends the search.
type batchMethod struct {
	objective *objective // of the current round
	rounds    iter.Seq[round]
}

func (*batchMethod) Init(_, _ int) int { return 1 }

func (*batchMethod) Uses(gonum.Available) (gonum.Available, error) { return gonum.Available{}, nil }

func (*batchMethod) Status() (gonum.Status, error) { return gonum.MethodConverge, nil }

func (m *batchMethod) Run(operations chan<- gonum.Task, results <-chan gonum.Task, tasks []gonum.Task) {
	task := tasks[0]
	// do reports false once Minimize wants to stop.
	do := func(op gonum.Operation, c *candidate) bool {
		task.Op, task.F, task.X[0], task.X[1] = op, -c.v, c.setting.LT, c.setting.LE
		operations <- task
		result := <-results
		c.v = -task.F
		return result.Op != gonum.PostIteration
	}
	m.drive(do)
	for range results { // Minimize requires draining before the close
	}
	close(operations)
}

func (m *batchMethod) drive(do func(gonum.Operation, *candidate) bool) {
	for r := range m.rounds {
		if r.best != nil && !do(gonum.MajorIteration, r.best) {
			return
		}
		if len(r.batch) == 0 {
			do(gonum.MethodDone, r.best)
			return
		}
		m.objective, r.objective.announced = r.objective, r.batch
		for _, c := range r.batch {
			if !do(gonum.FuncEvaluation, c) {
				return
			}
			if m.objective.err != nil {
				do(gonum.MethodDone, c)
				return
			}
		}
	}
}

// minimize runs the rounds through gonum and returns the best setting of the last.
func minimize(ctx context.Context, o *objective, policy sim.Policy, rounds iter.Seq[round]) (sim.Setting, error) {
	at := func(x []float64) sim.Setting { return sim.Setting{Policy: policy, LT: x[0], LE: x[1]} }
	method := &batchMethod{o, rounds}
	problem := gonum.Problem{
		Func:   func(x []float64) float64 { return method.objective.evaluate(ctx, at(x)) },
		Status: func() (gonum.Status, error) { return gonum.NotTerminated, ctx.Err() },
	}
	result, err := gonum.Minimize(problem, make([]float64, 2), &gonum.Settings{Converger: gonum.NeverTerminate{}}, method)
	if failed := method.objective.err; failed != nil {
		return sim.Setting{}, failed
	}
	if err != nil {
		return sim.Setting{}, err
	}
	return at(result.X), nil
}
