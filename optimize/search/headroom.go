package search

import (
	"context"
	"math"
	"slices"
	"sort"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// headroomSteps are the shares by which service is slowed to find the headroom.
var headroomSteps = []float64{0.01, 0.02, 0.03, stressMargin, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 1}

const (
	// A first look at a harder plant takes this share of the packets that score a setting.
	glimpseShare = 1.0 / 16
	// Where a share is near the bound, the look goes on until this many misses would be due at the bound.
	glimpseMisses = 30
	// A proved setting took no confirming, so it gets at most this many first looks for each harder plant.
	provedGlimpses = 8
)

// stressTest runs one setting on harder plants, with little work for each.
type stressTest struct {
	prover
	plant   sim.Plant
	window  sim.Window
	setting sim.Setting
	options Options
	slowed  map[float64]*glimpse // by margin
}

func newStressTest(plant sim.Plant, setting sim.Setting, o Options) (*stressTest, error) {
	o.Policy = sim.Threshold // the setting has its own
	o, err := o.WithDefaults()
	if err != nil {
		return nil, err
	}
	t := &stressTest{plant: plant, setting: setting, options: o, slowed: map[float64]*glimpse{}}
	if t.window, err = plant.Window(o.Sim()); err != nil {
		return nil, err
	}
	if t.prover, err = newProver(plant, o); err != nil {
		return nil, err
	}
	return t, setting.Validate(plant)
}

// glimpse is a short series on a harder plant.
type glimpse struct {
	series
	proved bool
	most   int // replications
}

func (g *glimpse) asDrawn() sim.Share { return g.simulator.MissAsDrawn(g.tallies) }

// look takes a first look at a harder plant.
func (t *stressTest) look(ctx context.Context, p sim.Plant) (*glimpse, error) {
	simulator, err := sim.New(p, t.runFor(p))
	if err != nil {
		return nil, err
	}
	known := proverOf(p)
	simulator = known.sparing(simulator, t.setting).Shortened(glimpseShare * t.window.Horizon)
	g := &glimpse{series: series{simulator: simulator, setting: t.setting, firstRep: ScoringReps}, proved: known.holds(t.setting)}

	packets := glimpseShare * float64(t.options.Reps) * t.window.RunPackets()
	reps := int(min(max(packets/max(simulator.Window().RunPackets(), 1), firstReps), float64(t.options.Reps)))
	if g.most = provedGlimpses * reps; !t.holds(t.setting) && t.options.MaxMiss > 0 {
		g.most = MostRepsForBound(simulator, t.options.MaxMiss, t.options.Precision)
	}
	return g, g.raise(ctx, reps)
}

// runFor keeps the plant's window. An overload shows at once, so it gets a shorter one, of whole periods.
func (t *stressTest) runFor(p sim.Plant) sim.Options {
	o := t.options.Sim()
	if p.Recording != nil {
		return o
	}
	o.Horizon, o.Warmup = t.window.Horizon, max(t.window.Warmup, param.Warmup.Min)
	if p.Load() > max(t.plant.Load(), 1) {
		share := glimpseShare * min(t.window.Packets/t.window.Horizon/(p.Rate(sim.PU)+p.Rate(sim.ED)), 1)
		period := max(p.SlowestPeriod(), param.Horizon.Min)
		o.Horizon = min(period*math.Ceil(share*o.Horizon/period), o.Horizon)
		o.Warmup = min(max(share*o.Warmup, p.Lifetime()), o.Warmup)
	}
	return o
}

// lookAtMargin is look for slower service, which several questions share.
func (t *stressTest) lookAtMargin(ctx context.Context, margin float64) (g *glimpse, err error) {
	if g = t.slowed[margin]; g == nil {
		slower := t.plant
		slower.Margin = margin
		g, err = t.look(ctx, slower)
		t.slowed[margin] = g
	}
	return g, err
}

// repsFor returns the replications in which so many misses would be due at the bound.
func (t *stressTest) repsFor(misses float64, g *glimpse) int {
	return int(min(misses/(t.options.MaxMiss*max(g.simulator.Exposure().Updates, 1e-9)), float64(g.most)))
}

func (t *stressTest) under(ctx context.Context, s stress) (Stressed, error) {
	var g *glimpse
	var err error
	if s.name == StressSlower {
		g, err = t.lookAtMargin(ctx, s.plant.Margin)
	} else {
		g, err = t.look(ctx, s.plant)
	}
	bound := t.options.MaxMiss
	if err == nil && bound > 0 {
		err = g.until(ctx, 0, t.repsFor(glimpseMisses, g), func() bool { return decided(g.asDrawn(), bound) })
	}
	if err != nil {
		return Stressed{}, err
	}
	miss := g.asDrawn()
	return Stressed{
		Name: s.name, Description: s.description, Mend: s.mend, V: g.simulator.V(g.tallies), Miss: miss, Proved: g.proved,
		Breaks: bound > 0 && miss.Value > bound || t.options.Proved && !g.proved,
	}, nil
}

// headroom takes the larger of what the proof gives, and what simulation confirms.
func (t *stressTest) headroom(ctx context.Context) (share float64, proved bool, err error) {
	withMargin := func(slower float64) float64 { return param.Tidy(float64((1+t.plant.Margin)*(1+slower)) - 1) }
	if proved = t.holds(t.setting); proved {
		share = t.test.Headroom(t.setting)
	}
	if t.options.MaxMiss == 0 && !proved {
		return math.NaN(), false, nil
	}
	var margins []float64
	for _, step := range headroomSteps {
		if margin := withMargin(step); t.options.MaxMiss > 0 && step > share && margin <= param.Margin.Max {
			margins = append(margins, margin)
		}
	}
	// A first look finds where the bound breaks, and the steps below are then confirmed from the top.
	breaking := sort.Search(len(margins), func(i int) bool {
		if err != nil {
			return true
		}
		var g *glimpse
		g, err = t.lookAtMargin(ctx, margins[i])
		return err != nil || g.asDrawn().Value > t.options.MaxMiss
	})
	if err != nil {
		return 0, false, err
	}
	for _, margin := range slices.Backward(margins[:breaking]) {
		if kept, err := t.keepsAt(ctx, margin); kept || err != nil {
			return margin, false, err
		}
	}
	return withMargin(share), proved, nil
}

// keepsAt confirms the bound at a margin. It gives up early, since to doubt a step only understates the headroom.
func (t *stressTest) keepsAt(ctx context.Context, margin float64) (bool, error) {
	g, err := t.lookAtMargin(ctx, margin)
	if err != nil {
		return false, err
	}
	bound := t.options.MaxMiss
	flawless := int(min(g.simulator.Exposure().Flawless/bound, float64(g.most))) + 1
	if flawless <= g.most {
		most := min(max(2*flawless, t.repsFor(glimpseMisses, g)), g.most)
		err = g.until(ctx, flawless, most, func() bool { miss := g.asDrawn(); return miss.High <= bound || miss.Value > bound })
	}
	return err == nil && g.asDrawn().High <= bound, err
}
