package sim

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ltune/ltune/sim/internal/kernel"
	"github.com/ltune/ltune/sim/param"
)

// Lanes is the number of runs that the vector kernel takes at once. Fewer cost
// the same, so callers of Simulator.Run do best to ask for a multiple.
const Lanes = kernel.Lanes

// Kernel names the instruction set in use: "avx512", "avx2" or "portable". The
// environment variable LTUNE_KERNEL forces one; the error says that it names
// none that this CPU offers. No result depends on it.
func Kernel() (string, error) {
	path, err := kernel.Chosen()
	if err != nil {
		return "", param.Invalidf("%w", err)
	}
	return string(path), nil
}

// Simulator runs one plant under many settings. It is safe for concurrent use.
type Simulator struct {
	plant   Plant
	window  Window
	model   *model
	path    kernel.Path
	workers int
}

// Run is one replication under one setting. Runs with the same Rep see the same
// traffic. Simulate and Sweep use the replications from 0 up.
type Run struct {
	Setting Setting
	Rep     int64
}

// New checks a plant and prepares it. The error matches param.ErrInvalid.
func New(p Plant, o Options) (*Simulator, error) {
	window, err := p.Window(o)
	if err != nil {
		return nil, err
	}
	path, err := Kernel()
	if err != nil {
		return nil, err
	}
	return &Simulator{p, window, newModel(p, window, o.Seed), kernel.Path(path), cmp.Or(o.Workers, runtime.GOMAXPROCS(0))}, nil
}

// Plant returns the plant that is simulated.
func (s *Simulator) Plant() Plant { return s.plant }

// Window returns the span of each replication.
func (s *Simulator) Window() Window { return s.window }

// Vectorised reports whether the plant is one that the vector kernel can run, on a CPU that has one.
func (s *Simulator) Vectorised() bool { return s.model.fitsLanes }

// Estimate pools the tallies of one setting.
func (s *Simulator) Estimate(tallies []Tally) Estimate { return s.plant.estimate(tallies) }

// V is Estimate's V alone.
func (s *Simulator) V(tallies []Tally) float64 { return s.plant.pool(tallies).v }

// Difference returns V(a) - V(b) and its standard error, over the replications that
// both have; a[i] and b[i] must be of the same Rep. Shared traffic makes this far
// more precise than either V.
func (s *Simulator) Difference(a, b []Tally) (difference, stderr float64) {
	n := min(len(a), len(b))
	return s.plant.difference(a[:n], b[:n])
}

// Run returns a tally for each run, working in parallel. It is fastest when runs of one Rep are neighbours.
func (s *Simulator) Run(ctx context.Context, runs []Run) ([]Tally, error) {
	tallies := make([]Tally, len(runs))
	var keeping, deferring, single []laneRun
	for i, run := range runs {
		if err := run.Setting.Validate(s.plant); err != nil {
			return nil, err
		}
		r := laneRun{s.model.rules(run.Setting), run.Rep, &tallies[i]}
		switch {
		case !s.model.stepwise(r.rules) || !s.model.fitsLanes || s.path == kernel.Portable:
			single = append(single, r)
		case r.rules.defers():
			deferring = append(deferring, r)
		default:
			keeping = append(keeping, r)
		}
	}
	blocks := slices.AppendSeq(slices.Collect(slices.Chunk(deferring, Lanes)), slices.Chunk(keeping, Lanes))
	sharing := s.shareTraffic(single)
	err := s.parallel(ctx, len(blocks)+len(sharing), func(job int) {
		if job < len(blocks) {
			s.model.runLanes(ctx, s.path, blocks[job])
		} else {
			s.runOneByOne(ctx, sharing[job-len(blocks)])
		}
	})
	return tallies, err
}

// shareTraffic groups neighbouring runs of one replication, if it is small enough to keep.
func (s *Simulator) shareTraffic(runs []laneRun) (groups [][]laneRun) {
	keepable := s.window.Packets/s.window.Horizon*s.model.ms(s.model.stop()) <= mostTaped
	// No group is so large that it leaves workers idle.
	most := max(len(runs)/s.workers, 1)
	for len(runs) > 0 {
		n := 1
		for keepable && n < min(len(runs), most) && runs[n].rep == runs[0].rep {
			n++
		}
		groups, runs = append(groups, runs[:n]), runs[n:]
	}
	return groups
}

// runOneByOne takes runs of one replication through the scalar engines.
func (s *Simulator) runOneByOne(ctx context.Context, runs []laneRun) {
	pu, ed := s.model.queues(runs[0].rep, s.path)
	tapes := spareTapes.Get().(*[2]tape)
	defer spareTapes.Put(tapes)
	tapes[PU], tapes[ED] = tape{pu.source, tapes[PU].packets[:0]}, tape{ed.source, tapes[ED].packets[:0]}
	for _, r := range runs {
		if len(runs) > 1 {
			pu, ed = tapes[PU].queue(), tapes[ED].queue()
		}
		if s.model.stepwise(r.rules) {
			*r.tally = s.model.runScalar(ctx, s.path, r.rules, pu, ed)
		} else {
			*r.tally = s.model.runPlain(ctx, r.rules, pu, ed, nil)
		}
	}
}

// stepwise reports whether the fast engines can follow the rules. PUPriority is Threshold at l_t = 0.
func (m *model) stepwise(r rules) bool {
	return (r.policy.Tuned() || r.policy == PUPriority) && (!r.defers() || r.le <= m.follow())
}

func (s *Simulator) parallel(ctx context.Context, jobs int, do func(job int)) error {
	var taken atomic.Int64
	work := func() {
		for job := int(taken.Add(1)) - 1; job < jobs && ctx.Err() == nil; job = int(taken.Add(1)) - 1 {
			do(job)
		}
	}
	var helpers sync.WaitGroup
	for range min(s.workers, jobs) - 1 {
		helpers.Go(work)
	}
	work()
	helpers.Wait()
	return ctx.Err()
}

// Replicate runs each setting on the replications [first, first+count) and returns each setting's tallies.
func (s *Simulator) Replicate(ctx context.Context, settings []Setting, first int64, count int) ([][]Tally, error) {
	runs := make([]Run, 0, len(settings)*count)
	for rep := range int64(count) {
		for _, setting := range settings {
			runs = append(runs, Run{setting, first + rep})
		}
	}
	tallies, err := s.Run(ctx, runs)
	if err != nil {
		return nil, err
	}
	bySetting := make([][]Tally, len(settings))
	for i, tally := range tallies {
		bySetting[i%len(settings)] = append(bySetting[i%len(settings)], tally)
	}
	return bySetting, nil
}
