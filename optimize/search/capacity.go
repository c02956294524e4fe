package search

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/internal/decimal"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// Demands are what a plant must meet beside Options.MaxMiss, each with 95% confidence. 0 demands nothing.
type Demands struct {
	MaxLate float64 // share of events not served by the inflection
	MinV    float64
}

// UsualMaxMiss is demanded of a capacity where nothing else is.
const UsualMaxMiss = 0.001

// OrUsual returns the options, with UsualMaxMiss if neither they nor the demands ask for anything.
func (d Demands) OrUsual(o Options) Options {
	if d == (Demands{}) && !o.Bounded() {
		o.MaxMiss = UsualMaxMiss
	}
	return o
}

// Rivals returns a policy, and then the simple ones that its capacity is set beside.
func Rivals(own sim.Policy) []sim.Policy {
	simple := slices.DeleteFunc([]sim.Policy{sim.FCFS, sim.PUPriority}, func(p sim.Policy) bool { return p == own })
	return append([]sim.Policy{own}, simple...)
}

// Limit names what ends a plant's capacity.
type Limit string

// The limits. Whatever is demanded, an overloaded plant is beyond its capacity.
const (
	LimitMiss  Limit = "max_miss"
	LimitLate  Limit = "max_late"
	LimitV     Limit = "min_v"
	LimitLoad  Limit = "load"
	LimitRange Limit = "range" // of the parameter, or of what can be simulated
)

// ErrTooShort matches the error of a run or a recording that is too short to confirm the bound at any value.
var ErrTooShort = errors.New("too short to confirm")

// Trial is a policy at one value of the parameter.
type Trial struct {
	Value float64
	Result
	// Fails is the first of the limits, in the order above, that it does not meet. It is empty if it meets all.
	Fails Limit

	rough bool // a trial in earnest could still fail
}

// Capacity is how far a parameter can go under one policy.
type Capacity struct {
	// Last is the most demanding value that meets everything: exact for a count, else within 1%. It is nil if none does.
	Last      *Trial
	LimitedBy Limit
	Trials    []Trial // those that were simulated, by ascending value; if only misses are bounded, all but Last may have l_t = 0
	// Full says, along sensor_scale, that the limit is the plant as it is: no further sensor fits.
	Full bool
	// doubt is the trial just beyond Last, if that missed nothing and failed only for want of confirmation.
	doubt *Trial
}

// The parameters along which a plant's capacity can be sought. More of the first makes it harder to serve, and more of the second easier.
var (
	burdens = []param.Def{
		param.Sensors, param.SensorScale, param.EDRate, param.EDRateScale, param.PUSize, param.EDSize,
		param.PacketCost, param.EDBurst, param.Fragment, param.ResumeCost, param.Margin, param.TxQueue, param.Scan,
	}
	reliefs = []param.Def{param.ServiceRate, param.Period, param.Deadline, param.EDInflection}
)

// Eases reports whether a larger value of a parameter makes a plant easier to serve, so that its capacity is a lowest value.
func Eases(def param.Def) bool {
	_, field := param.Split(def.Name)
	return slices.Contains(param.Names(reliefs), field)
}

const (
	// The search for a value that meets the demands, or fails them, goes this many doublings from the plant's own.
	mostDoublings = 12
	// Values are tried to three digits, until they are this close.
	capacityResolution = 0.01
)

// FindCapacity finds the most demanding value of a parameter at which a policy, tuned at each value if it
// can be, still meets the demands. It takes the plant to get no better as the parameter gets more demanding.
// Errors from bad input match param.ErrInvalid. So does ErrTooShort.
func FindCapacity(ctx context.Context, plant sim.Plant, along string, demands Demands, o Options) (Capacity, error) {
	s, err := newCapacitySearch(plant, along, demands, o)
	if err != nil {
		return Capacity{}, err
	}
	met, failed, err := s.bisect(ctx)
	if err != nil {
		return Capacity{}, err
	}
	slices.SortFunc(s.trials, func(a, b Trial) int { return cmp.Compare(a.Value, b.Value) })
	if met != nil && s.lacksAClass(met.Value) {
		met = nil
	}
	capacity := Capacity{Last: met, LimitedBy: LimitRange, Trials: s.trials}
	if failed != nil {
		capacity.LimitedBy = failed.Fails
	}
	doubtful := slices.DeleteFunc(slices.Clone(s.trials), func(t Trial) bool { return !s.unconfirmable(t) })
	if met == nil && len(doubtful) > 0 {
		return Capacity{}, s.refuse(slices.MinFunc(doubtful, func(a, b Trial) int { return cmp.Compare(a.Miss.High, b.Miss.High) }))
	}
	if met != nil && failed != nil && s.unconfirmable(*failed) {
		capacity.doubt = failed
	}
	capacity.Full = met != nil && failed != nil && s.def.Name == param.SensorScale.Name && s.samePlant(met.Value, plant.SensorScale)
	return capacity, nil
}

// bisect returns the neighbouring trials that meet the demands and fail them. It scouts for them with rough trials,
// and tries in earnest only the one that is to be the answer. If that fails, it goes on in earnest.
func (s *capacitySearch) bisect(ctx context.Context) (met, failed *Trial, err error) {
	var meeting []Trial // from the least demanding up
	value, doublings, rough := s.start, 0, true
	for confirming := false; ; {
		trial, err := s.try(ctx, value, rough && !confirming)
		if err != nil {
			return nil, nil, err
		}
		if confirming {
			meeting, rough = meeting[:len(meeting)-1], false
		}
		if trial.Fails == "" {
			meeting = append(meeting, trial)
		} else {
			failed = &trial
		}
		if met = nil; len(meeting) > 0 {
			met = &meeting[len(meeting)-1]
		}
		if met != nil && failed != nil {
			value = s.between(met.Value, failed.Value)
		} else {
			value, doublings = s.double(value, met != nil), doublings+1
		}
		found := doublings > mostDoublings || met != nil && value == met.Value || failed != nil && value == failed.Value
		if confirming = found && met != nil && met.rough; confirming {
			value = met.Value
		} else if found {
			return s.simplest(met), failed, nil
		}
	}
}

// samePlant reports whether two values give the same plant, as scales do that round to the same numbers of sensors.
func (s *capacitySearch) samePlant(a, b float64) bool {
	if s.def.Name != param.SensorScale.Name {
		return a == b
	}
	atA, atB := s.plant, s.plant
	atA.SensorScale, atB.SensorScale = a, b
	return slices.Equal(atA.ScaledGroups(), atB.ScaledGroups())
}

// simplest gives a trial the value with the fewest digits that stands for its plant.
// A scale of 1.49 would promise room that one sensor, which it rounds to one, does not have.
func (s *capacitySearch) simplest(t *Trial) *Trial {
	if t == nil {
		return nil
	}
	for _, quantum := range []float64{1, 0.1, 0.01} {
		if value := decimal.Round(math.Floor(t.Value/quantum)*quantum, quantum); value > 0 && s.samePlant(value, t.Value) {
			t.Value = value
			break
		}
	}
	return t
}

type capacitySearch struct {
	Demands
	plant   sim.Plant
	def     param.Def
	start   float64
	options Options
	trials  []Trial
}

func newCapacitySearch(plant sim.Plant, along string, demands Demands, o Options) (*capacitySearch, error) {
	def, err := param.Find(along)
	if err != nil {
		return nil, err
	}
	if _, field := param.Split(def.Name); !slices.Contains(param.Names(slices.Concat(burdens, reliefs)), field) {
		return nil, param.Invalidf("%s: a plant has no capacity in %s; use one of %s", param.Field("along"), def.Name, strings.Join(param.Names(slices.Concat(burdens, reliefs)), ", "))
	}
	policy := cmp.Or(o.Policy, sim.Threshold)
	o.Policy = sim.Threshold
	if o, err = o.WithDefaults(); err != nil {
		return nil, err
	}
	o.Policy, def.Min = policy, max(def.Min, math.SmallestNonzeroFloat64)
	s := &capacitySearch{Demands: demands, plant: plant, def: def, options: o, start: startOf(plant, def)}
	for _, demand := range []struct {
		def   param.Def
		value float64
	}{{param.MaxLate, demands.MaxLate}, {param.MinV, demands.MinV}} {
		if err := demand.def.Check(demand.value); err != nil && demand.value != 0 {
			return nil, err
		}
	}
	first, err := plant.With(param.Value{Name: def.Name, Value: s.start})
	if err != nil {
		return nil, err
	}
	if why := first.WhyIdle(def.Name); why != "" {
		return nil, param.Invalidf("%s: %s has no effect, because %s; choose another", param.Field("along"), def.Name, why)
	}
	_, _, err = prepare(first, o)
	return s, err
}

// unconfirmable reports whether the length of the run has failed a trial, and not the plant.
func (s *capacitySearch) unconfirmable(t Trial) bool {
	return !s.options.Proved && t.Verdict == Unconfirmed && t.Miss.Value == 0
}

func (s *capacitySearch) refuse(t Trial) error {
	what, longer := "run", "raise the horizon"
	if s.plant.Recording != nil {
		what, longer = "recording", "record for longer"
	} else if s.plant.PhaseRisk() > 0 {
		longer = "change the horizon (a short one leaves room for more draws of the random phases)"
	}
	return param.Invalidf("the %s is %w %s %s: "+
		"at %s %s no update is missed, yet a group's share could be %s; "+
		"%s, loosen the bound, or go by %s or %s alone",
		what, ErrTooShort, param.MaxMiss.Field(), lut.Percent(s.options.MaxMiss), s.def.Name, s.def.Readable(t.Value),
		lut.Percent(t.Miss.High), longer, param.MinV.Field(), param.MaxLate.Field())
}

// startOf is the plant's own value. Where that is 0 or a word, a typical one stands in.
func startOf(plant sim.Plant, def param.Def) float64 {
	for _, v := range plant.Values() {
		if v.Name == def.Name && v.Value > 0 {
			return v.Value
		}
	}
	switch def.Unit {
	case param.Time:
		return plant.ShortestDeadline() / 100
	case param.Share:
		return stressMargin
	case param.Size:
		return param.EDSize.Default
	}
	return max(def.Default, def.Min)
}

// lacksAClass reports whether a value scales away all of the plant's updates or events, and so meets the demands only for want of them.
func (s *capacitySearch) lacksAClass(value float64) bool {
	scaled, err := s.plant.With(param.Value{Name: s.def.Name, Value: value})
	return err == nil && slices.ContainsFunc([]sim.Class{sim.PU, sim.ED}, func(c sim.Class) bool { return s.plant.Rate(c) > 0 && scaled.Rate(c) == 0 })
}

func (s *capacitySearch) round(v float64) float64 {
	if v = min(max(v, s.def.Min), s.def.Max); s.def.Integer() {
		return max(math.Round(v), 1)
	}
	return min(max(decimal.Round(v, 100*decimal.Quantum(v)), s.def.Min), s.def.Max)
}

func (s *capacitySearch) double(v float64, harder bool) float64 {
	if harder == Eases(s.def) {
		return s.round(v / 2)
	}
	return s.round(v * 2)
}

// between returns one of the two values once they are close enough.
func (s *capacitySearch) between(met, failed float64) float64 {
	if !s.def.Integer() && math.Abs(met-failed) <= capacityResolution*met {
		return met
	}
	return s.round((met + failed) / 2)
}

// try judges one value, and keeps the trial if anything was simulated.
func (s *capacitySearch) try(ctx context.Context, value float64, rough bool) (Trial, error) {
	trial, same := Trial{Value: value}, func(t Trial) bool { return s.samePlant(t.Value, value) }
	if i := slices.IndexFunc(s.trials, same); i >= 0 && (rough || !s.trials[i].rough) {
		trial = s.trials[i]
		trial.Value = value
		return trial, nil
	}
	plant, err := s.plant.With(param.Value{Name: s.def.Name, Value: value})
	if err == nil {
		_, err = plant.Window(s.options.Sim())
	}
	switch {
	case err != nil:
		trial.Fails = LimitRange
	case plant.Status() == param.Overloaded:
		trial.Fails = LimitLoad
	case s.options.Proved && !proverOf(plant).holds(sim.Setting{Policy: s.options.Policy}):
		trial.Fails = LimitMiss
	}
	if trial.Fails != "" {
		return trial, nil
	}
	if trial.Result, trial.rough, err = s.result(ctx, plant, rough); err != nil {
		return trial, err
	}
	trial.Fails, err = s.judge(ctx, plant, &trial.Result)
	s.trials = append(slices.DeleteFunc(s.trials, same), trial)
	return trial, err
}

// result finds the policy's setting at one value. It reports whether a rough search has indeed left anything out.
func (s *capacitySearch) result(ctx context.Context, plant sim.Plant, rough bool) (r Result, isRough bool, err error) {
	o := s.options
	o.scouting, o.incidentalV = rough, s.Demands == (Demands{})
	// Where only misses are bounded, any setting that keeps the bound will do. Unless interruptions have a cost, l_t = 0 misses least.
	if rough && o.incidentalV && o.Policy.Tuned() && plant.ResumeCost == 0 {
		r, err = Evaluate(ctx, plant, preferredSetting(plant, o.Policy), o)
		return r, true, err
	}
	r, err = bestOf(ctx, plant, o)
	return r, rough && o.MaxMiss > 0 && !r.Proved && plant.Recording == nil, err
}

// judge measures a setting further while its lateness or its V could be on either side of a demand.
func (s *capacitySearch) judge(ctx context.Context, plant sim.Plant, r *Result) (Limit, error) {
	if r.Verdict != Kept {
		return LimitMiss, nil
	}
	maxLate := cmp.Or(s.MaxLate, 1)
	sure := func(e sim.Estimate) bool {
		low, high := e.Interval()
		return decided(e.Late, maxLate) && (low >= s.MinV || high < s.MinV)
	}
	if !sure(r.Estimate) && plant.Recording == nil {
		simulator, err := sim.New(plant, s.options.Sim())
		if err != nil {
			return "", err
		}
		further := &series{simulator: simulator, setting: r.Setting, firstRep: ScoringReps}
		if err := further.raise(ctx, s.options.Reps); err != nil {
			return "", err
		}
		most := MostRepsForBound(simulator, maxLate, s.options.Precision)
		if err := further.until(ctx, 0, most, func() bool { return sure(simulator.Estimate(further.tallies)) }); err != nil {
			return "", err
		}
		miss, groups := r.Miss, r.Groups
		r.Estimate = simulator.Estimate(further.tallies)
		r.Miss, r.Groups = miss, groups
	}
	if low, _ := r.Interval(); r.Late.High > maxLate {
		return LimitLate, nil
	} else if low < s.MinV {
		return LimitV, nil
	}
	return "", nil
}
