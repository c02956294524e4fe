package search

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/proof"
)

// StressName names a way in which a real device or its traffic can be harder than the plant says.
type StressName string

// The stresses.
const (
	StressSlower        StressName = "slower"
	StressAligned       StressName = "aligned"
	StressFlood         StressName = "flood"
	StressTxQueue       StressName = "tx_queue"
	StressUninterrupted StressName = "uninterrupted"
)

// Stressed is what a setting delivers under one stress. It rests on a short simulation.
type Stressed struct {
	Name        StressName
	Description string // such as "service 5% slower"
	V           float64
	Miss        sim.Share
	Proved      bool // the setting still provably misses nothing
	// Breaks says that the bound no longer holds: more than Options.MaxMiss is missed, or the proof that was asked for is lost.
	Breaks bool
	Mend   string // the key of a spec that has the search allow for this stress, such as "margin: 5%"
}

// Stresses says how far a setting stands from a cliff.
type Stresses struct {
	// Headroom is a share by which service may slow, the plant's margin included, with the bound still kept.
	// Without a bound it is the proof's, and NaN if the setting is not proved.
	Headroom float64
	// HeadroomProved says that it comes from the proof. Otherwise it is the last of some steps that simulation confirms.
	HeadroomProved bool
	Cases          []Stressed // those that the plant does not rule out

	margin  float64
	unmet   bool
	options Options
}

const (
	stressMargin  = 0.05
	stressTxQueue = 3
	floodLoad     = 1.2 // of the events alone
)

// stress is a plant made harder in one way.
type stress struct {
	name              StressName
	description, mend string
	plant             sim.Plant
}

// stressesOf returns the stresses that neither the plant nor its stated parameters rule out.
func stressesOf(p sim.Plant, provable bool, stated []string) (all []stress) {
	add := func(name StressName, description, mend string, harder sim.Plant) {
		if harder.Validate() == nil {
			all = append(all, stress{name, description, mend, harder})
		}
	}
	mendOrProve := func(mend string) string {
		if provable {
			return param.MaxMiss.Name + ": 0"
		}
		return mend
	}
	if p.Margin < stressMargin {
		slower := p
		slower.Margin = stressMargin
		add(StressSlower, "service "+lut.Percent(stressMargin)+" slower", "margin: "+lut.Percent(stressMargin), slower)
	}
	if harder, applies := aligned(p); applies {
		add(StressAligned, "random phases aligned", mendOrProve("phase: sync"), harder)
	}
	if harder, applies := flooded(p); applies {
		add(StressFlood, "a flood of events", mendOrProve("ed_rate at its peak"), harder)
	}
	if !p.Interrupts() && p.TxQueue <= 1 && !slices.Contains(stated, param.TxQueue.Name) {
		queued := p
		queued.TxQueue = stressTxQueue
		add(StressTxQueue, "a transmit queue of three", "tx_queue: 3", queued)
	}
	if p.Interrupts() && !slices.Contains(stated, param.Preempt.Name) {
		add(StressUninterrupted, "no interruption", "preempt: false", p.Uninterrupted())
	}
	return all
}

// aligned starts all sensors with random phases together, as after a power-up.
func aligned(p sim.Plant) (harder sim.Plant, applies bool) {
	groups := p.ScaledGroups()
	p.Groups = slices.Clone(p.Groups)
	for i, g := range groups {
		if g.Phase != sim.Random || g.Period == 0 || g.Sensors == 0 || p.Recording != nil {
			continue
		}
		if applies = true; len(p.Groups) == 0 {
			p.Phase = sim.Sync
		} else {
			p.Groups[i].Phase, p.Groups[i].Offset = sim.Sync, 0
		}
	}
	return p, applies
}

// flooded sends so many events that one is always waiting, or as many copies of a recording's as can be made.
func flooded(p sim.Plant) (harder sim.Plant, applies bool) {
	quiet := p
	quiet.EDRateScale = 0
	factor := floodLoad / (p.Load() - quiet.Load())
	if settingsAlike(p) || factor <= 1 || math.IsInf(factor, 0) {
		return p, false
	}
	if p.Recording != nil {
		p.EDRateScale = min(math.Ceil(factor*p.EDRateScale), math.Floor(sim.MaxRecordedCopies/math.Ceil(p.SensorScale)))
		return p, true
	}
	// Bursts this frequent leave no room for gaps within them.
	if p.Groups = slices.Clone(p.Groups); len(p.Groups) == 0 {
		p.EDRate, p.EDBurstGap = p.EDRate*factor, 0
	}
	for i := range p.Groups {
		if g := &p.Groups[i]; g.Foreign == sim.NotForeign {
			g.EDRate, g.EDBurstGap = g.EDRate*factor, 0
		}
	}
	return p, true
}

// Stress finds the headroom of a setting that keeps the options' bound, and what it misses on plants that are harder
// than the given one. stated names the parameters that the user gave, such as a spec's Stated: to state tx_queue or
// preempt rules out the stress on it. Errors from bad input match param.ErrInvalid.
func Stress(ctx context.Context, plant sim.Plant, setting sim.Setting, o Options, stated ...string) (Stresses, error) {
	return Result{Setting: setting}.Stress(ctx, plant, o, stated...)
}

// Stress is the function Stress for a result, with the plant and the options that gave it.
// A setting that does not keep its bound has no headroom, and no stress is blamed for that.
func (r Result) Stress(ctx context.Context, plant sim.Plant, o Options, stated ...string) (Stresses, error) {
	t, err := newStressTest(plant, r.Setting, o)
	if err != nil {
		return Stresses{}, err
	}
	s := Stresses{margin: plant.Margin, unmet: r.Verdict != Kept, options: o}
	if s.unmet {
		t.options.MaxMiss, t.options.Proved = 0, false
	} else if s.Headroom, s.HeadroomProved, err = t.headroom(ctx); err != nil {
		return Stresses{}, err
	}
	for _, harder := range stressesOf(plant, t.why == nil, stated) {
		stressed, err := t.under(ctx, harder)
		if err != nil {
			return Stresses{}, err
		}
		s.Cases = append(s.Cases, stressed)
	}
	return s, nil
}

// HeadroomText writes the headroom as a share. It rounds down, since this is a promise.
func (s Stresses) HeadroomText() string {
	if s.Headroom < headroomSteps[0] {
		return "under " + lut.Percent(headroomSteps[0])
	}
	return lut.Percent(math.Floor(float64(1000*s.Headroom)+1e-6) / 1000)
}

// DescribeHeadroom puts the headroom in words. It is "" without a bound or a proof.
func (s Stresses) DescribeHeadroom() string {
	switch {
	case math.IsNaN(s.Headroom):
		return ""
	case s.unmet:
		return "none, since the bound is not kept"
	case s.Headroom < headroomSteps[0]:
		return s.HeadroomText() + ": any slower service may break " + s.Promise()
	}
	text := s.HeadroomText()
	if !s.HeadroomProved || s.Headroom >= proof.MostHeadroom {
		text = "at least " + text
	}
	if s.margin > 0 {
		text += ", the margin included"
	}
	return text + ": service may be that much slower, and keep " + s.Promise()
}

// Promise names what the stresses are held against: the proof, or the bound.
func (s Stresses) Promise() string {
	if s.options.MaxMiss == 0 {
		return "the proof"
	}
	return param.MaxMiss.Name + " " + lut.Percent(s.options.MaxMiss)
}

// Warnings names the stresses under which the bound breaks, each with the key that mends it.
func (s Stresses) Warnings() []string {
	var broken []string
	for _, c := range s.Cases {
		if c.Breaks {
			broken = append(broken, c.Description+" ("+c.Mend+")")
		}
	}
	if broken == nil {
		return nil
	}
	return []string{s.Promise() + " breaks with " + strings.Join(broken, ", ") +
		"; if that can happen on your device, tune with the key in brackets"}
}
