package sim

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"slices"

	"github.com/ltune/ltune/sim/internal/engine"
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
	*prepared
	groups [2]int // that its tallies tell apart, by Class
}

// prepared is what a Simulator shares with its pooled form.
type prepared struct {
	scorer
	window   Window
	deadline float64 // the largest l_t
	model    *engine.Model
	quiet    *engine.Model // the model without its rare events; nil if it has none
	path     kernel.Path
	workers  int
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
	s := &Simulator{prepared: &prepared{
		scorer: newScorer(p), window: window, deadline: p.ShortestDeadline(),
		path: kernel.Path(path), workers: cmp.Or(o.Workers, runtime.GOMAXPROCS(0)),
	}}
	s.model, s.quiet = newModels(p, window, o)
	senders := slices.DeleteFunc(slices.Clone(s.clusters), func(size float64) bool { return size == 0 })
	if len(senders) > 1 {
		s.groups[PU] = len(p.Groups)
	}
	if s.countsLateByGroup() {
		s.groups[ED] = len(p.Groups)
	}
	if s.quiet != nil {
		s.weighSkipped(p.WithoutMargin().planEvents(o))
	}
	return s, nil
}

// Pooled returns a faster form of the simulator, whose tallies do not tell the groups apart.
// They give the same V, but each group's share of misses is then that of all updates,
// and its share of late events that of its class.
func (s *Simulator) Pooled() *Simulator { return &Simulator{prepared: s.prepared} }

// Plant returns the plant that is simulated.
func (s *Simulator) Plant() Plant { return s.plant }

// Window returns the span of each replication.
func (s *Simulator) Window() Window { return s.window }

// FewestUpdates is the expected number of updates in a replication, in the group that sends fewest. It is 0 without any.
func (s *Simulator) FewestUpdates() float64 {
	fewest := 0.0
	for _, g := range s.plant.ScaledGroups() {
		if updates := g.rate(PU) * s.window.Horizon; updates > 0 && (fewest == 0 || updates < fewest) {
			fewest = updates
		}
	}
	return fewest
}

// Vectorised reports whether the plant is one that the vector kernel can run, on a CPU that has one.
//
// Deprecated: This is a detail of the engines, and no result depends on it.
func (s *Simulator) Vectorised() bool { return s.model.FitsKernel }

// FillsLanes reports whether it pays to fill a batch's idle lanes with further replications.
//
// Deprecated: This is a detail of the engines. Use [Simulator.FreeRuns].
func (s *Simulator) FillsLanes() bool { return s.FreeRuns(1) > 0 }

// FreeRuns returns how many further runs can join a batch of that many at no cost. The answer is the same on every CPU.
func (s *Simulator) FreeRuns(runs int) int {
	// Where each further replication needs a tape or a lognormal table, drawing it costs more than it tells.
	if !s.model.Arrivals.InKernel || s.plant.Service == Lognormal {
		return 0
	}
	return (Lanes - runs%Lanes) % Lanes
}

// Estimate pools the tallies of one setting.
func (s *Simulator) Estimate(tallies []Tally) Estimate { return s.estimate(tallies) }

// V is Estimate's V alone.
func (s *Simulator) V(tallies []Tally) float64 { return s.pool(tallies).v }

// Utilities is Estimate's UPU and UED alone.
func (s *Simulator) Utilities(tallies []Tally) (pu, ed float64) {
	sum := s.pool(tallies)
	return sum.uPU, sum.uED
}

// Miss is Estimate's Miss alone.
func (s *Simulator) Miss(tallies []Tally) Share {
	worst, _ := s.misses(tallies)
	return worst
}

// Difference returns V(a) - V(b) and its standard error, over the replications that
// both have; a[i] and b[i] must be of the same Rep. Shared traffic makes this far
// more precise than either V.
func (s *Simulator) Difference(a, b []Tally) (difference, stderr float64) {
	n := min(len(a), len(b))
	return s.difference(a[:n], b[:n])
}

// Run returns a tally for each run, working in parallel. It is fastest when runs of one Rep are neighbours.
func (s *Simulator) Run(ctx context.Context, runs []Run) ([]Tally, error) {
	byStretch, err := s.runStretches(ctx, runs)
	tallies := make([]Tally, len(byStretch))
	for i, stretches := range byStretch {
		tallies[i] = stretches[0]
		for _, t := range stretches[1:] {
			tallies[i] = tallies[i].add(t)
		}
	}
	return tallies, err
}

// Replicate runs each setting on the replications [first, first+count), and returns each setting's
// tallies: one for each replication.
//
// Replications of a recording are not independent, so there a setting gets one tally for each
// stretch, summed over the replications. Fewer than count are run if more would add nothing.
func (s *Simulator) Replicate(ctx context.Context, settings []Setting, first int64, count int) ([][]Tally, error) {
	count = UsefulReps(s.plant, s.window, count)
	runs := make([]Run, 0, len(settings)*count)
	for rep := range int64(count) {
		for _, setting := range settings {
			runs = append(runs, Run{setting, first + rep})
		}
	}
	byStretch, err := s.runStretches(ctx, runs)
	if err != nil {
		return nil, err
	}
	bySetting := make([][]Tally, len(settings))
	for i, stretches := range byStretch {
		bySetting[i%len(settings)] = s.gather(bySetting[i%len(settings)], stretches, count)
	}
	return bySetting, nil
}

// gather adds one of count replications to the tallies of a setting.
func (s *Simulator) gather(tallies, stretches []Tally, count int) []Tally {
	if s.plant.Recording == nil {
		return append(tallies, stretches...)
	}
	if tallies == nil {
		tallies = make([]Tally, len(stretches))
	}
	// The mean, so that a recorded packet counts once however often it is run.
	for i, t := range stretches {
		tallies[i] = tallies[i].addWeighted(t, 1/float64(count))
		tallies[i].packets += t.packets
	}
	return tallies
}

// UsefulReps cuts the replications of a recording to those that leave less noise than its own scatter.
func UsefulReps(p Plant, w Window, count int) int {
	const enoughPackets = 1e6
	switch {
	case p.Recording == nil:
		return count
	case p.Service == Fixed && len(p.PUSamples)+len(p.EDSamples) == 0 && p.SensorScale == 1 && p.EDRateScale == 1:
		return 1
	}
	return int(min(float64(count), math.Ceil(enoughPackets/max(w.Packets, 1))))
}
