package sim

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/load"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/recording"
)

// Limits of a plant, beside the range of each parameter.
const (
	MaxGroups  = 1000
	MaxSamples = 1_000_000 // measured service times of one class
)

// Phase says when in its period each sensor sends.
type Phase uint8

// The phases, in the order of param.Phase.Choices.
const (
	Sync      = Phase(arrivals.Sync)      // all at once
	Staggered = Phase(arrivals.Staggered) // evenly spread
	Random    = Phase(arrivals.Random)    // a uniform offset for each sensor, drawn for each replication
)

// Service is the distribution of service times.
type Service uint8

// The distributions, in the order of param.Service.Choices.
const (
	Exponential = Service(arrivals.Exponential)
	Fixed       = Service(arrivals.Fixed)
	Lognormal   = Service(arrivals.Lognormal)
)

// Group is a set of equal sensors. Times are in ms, sizes in bits.
type Group struct {
	Name    string  // lower-case letters, digits and underscores
	Sensors int     // may be 0
	Period  float64 // between a sensor's updates; 0 if the group sends events only
	Offset  float64 // shift of the group's updates within the period
	Jitter  float64 // each update is late by a uniform time up to this; at most Period
	Phase   Phase   // when in the period the sensors send
	EDRate  float64 // events per ms and sensor; 0 for none
	PUSize  float64 // of an update; above 0
	EDSize  float64 // of an event; above 0
	// Deadline is the age at which the group's updates are worthless: 0 for the plant's, or param.OwnPeriod.
	// On a group without a Period it stands for EDInflection.
	Deadline float64
	// EDBurst is the mean number of events in a burst; 0 and 1 both mean that events come singly.
	// EDBurstGap is the mean time between the events of a burst.
	EDBurst, EDBurstGap float64
	// The curve of the group's events: 0 for the plant's. Plant.CurveOf resolves them.
	EDInflection, EDRolloff float64
	Foreign                 Foreign // whether the group's packets bypass the scheduler
}

// Plant is an operating point. Times are in ms, sizes in bits, and package param has
// each field's range. The zero value is not valid: start from DefaultPlant.
type Plant struct {
	// The flat form's sensors, as in Group. If Groups is set, these eight fields are only what NewGroup
	// starts from: to change such a plant, change a group or SensorScale. With refuses to set them there.
	Sensors                        int
	Period, EDRate, PUSize, EDSize float64
	Phase                          Phase
	EDBurst, EDBurstGap            float64

	Groups []Group // sensors of several kinds; nil for the flat form
	// Recording, if set, is the traffic. Groups then only names its groups, gives their
	// deadlines and describes them; each of its streams must belong to one.
	Recording   *recording.Recording
	SensorScale float64 // factor on every sensor count, which is then rounded; 1 changes nothing
	EDRateScale float64 // factor on every event rate; 1 changes nothing

	ServiceRate float64 // bits per ms: a packet's mean service time is its size over this
	ServiceCV   float64 // coefficient of variation of Lognormal service times
	PacketCost  float64 // time added to every packet's service; 0 for none
	Service     Service // distribution of service times
	// Measured service times. A class that has them draws from them, and its
	// size, ServiceRate and Service do not apply. PacketCost is still added.
	PUSamples, EDSamples []float64

	// NoPreempt says that a packet which has started runs to its end.
	NoPreempt bool
	// Fragment, if not 0, implies NoPreempt, but lets the server choose again after each piece of an event of this size.
	Fragment   float64
	ResumeCost float64 // work added to a packet each time the server turns from it unfinished

	Margin float64 // share by which every service time, with its PacketCost, and every piece is longer
	// TxQueue is how many packets or pieces the scheduler may have handed over, with the one in service; 0 means 1.
	TxQueue int
	Scan    float64 // the scheduler acts only at the multiples of this time; 0 if it acts at once

	Deadline     float64 // age at which an update is worthless, unless its group has its own
	Drop         bool    // whether an update is dropped at its deadline
	EDRolloff    float64 // steepness of an event's loss of worth, per ms
	EDInflection float64 // age at which an event has lost half its worth
	// The exponents of the classes' mean utilities in V. 0 leaves a class out.
	PUWeight, EDWeight float64
}

// DefaultPlant has every parameter at its default.
func DefaultPlant() Plant {
	var p Plant
	fields := p.fields()
	for _, def := range param.Plant() {
		fields[def.Name].set(def.Default)
	}
	return p
}

// NewGroup returns a group whose parameters start as the plant's flat ones.
func (p Plant) NewGroup(name string) Group {
	return Group{Name: name, Sensors: p.Sensors, Period: p.Period, Phase: p.Phase, EDRate: p.EDRate, PUSize: p.PUSize, EDSize: p.EDSize,
		EDBurst: p.EDBurst, EDBurstGap: p.EDBurstGap}
}

// accessor reads and writes a field as package param represents it.
type accessor struct {
	get func() float64
	set func(float64)
}

func number[T ~int | ~uint8 | ~float64](field *T) accessor {
	return accessor{func() float64 { return float64(*field) }, func(v float64) { *field = T(v) }}
}

func boolean(get func() bool, set func(bool)) accessor {
	number := func() float64 {
		if get() {
			return 1
		}
		return 0
	}
	return accessor{number, func(v float64) { set(v != 0) }}
}

// oneIfZero reads the zero value as 1, so that a struct written without the field stays valid.
func oneIfZero[T int | float64](field *T) accessor {
	return accessor{func() float64 { return float64(cmp.Or(*field, 1)) }, func(v float64) { *field = T(v) }}
}

func (p *Plant) fields() map[string]accessor {
	return map[string]accessor{
		param.Sensors.Name: number(&p.Sensors), param.Period.Name: number(&p.Period),
		param.EDRate.Name: number(&p.EDRate), param.Phase.Name: number(&p.Phase),
		param.PUSize.Name: number(&p.PUSize), param.EDSize.Name: number(&p.EDSize),
		param.SensorScale.Name: number(&p.SensorScale), param.EDRateScale.Name: number(&p.EDRateScale),
		param.ServiceRate.Name: number(&p.ServiceRate), param.ServiceCV.Name: number(&p.ServiceCV),
		param.PacketCost.Name: number(&p.PacketCost), param.Service.Name: number(&p.Service),
		param.Deadline.Name: number(&p.Deadline), param.Drop.Name: boolean(func() bool { return p.Drop }, func(on bool) { p.Drop = on }),
		param.EDRolloff.Name: number(&p.EDRolloff), param.EDInflection.Name: number(&p.EDInflection),
		param.PUWeight.Name: number(&p.PUWeight), param.EDWeight.Name: number(&p.EDWeight),
		param.Preempt.Name:  boolean(func() bool { return p.Interrupts() }, func(on bool) { p.NoPreempt = !on }),
		param.Fragment.Name: number(&p.Fragment), param.ResumeCost.Name: number(&p.ResumeCost),
		param.EDBurst.Name: oneIfZero(&p.EDBurst), param.EDBurstGap.Name: number(&p.EDBurstGap),
		param.Margin.Name: number(&p.Margin), param.TxQueue.Name: oneIfZero(&p.TxQueue), param.Scan.Name: number(&p.Scan),
	}
}

func (g *Group) fields() map[string]accessor {
	return map[string]accessor{
		param.Sensors.Name: number(&g.Sensors), param.Period.Name: number(&g.Period),
		param.Offset.Name: number(&g.Offset), param.Jitter.Name: number(&g.Jitter),
		param.EDRate.Name: number(&g.EDRate), param.Phase.Name: number(&g.Phase),
		param.PUSize.Name: number(&g.PUSize), param.EDSize.Name: number(&g.EDSize),
		param.GroupDeadline.Name: number(&g.Deadline), param.EDBurst.Name: oneIfZero(&g.EDBurst), param.EDBurstGap.Name: number(&g.EDBurstGap),
		param.Foreign.Name:           number(&g.Foreign),
		param.GroupEDInflection.Name: number(&g.EDInflection), param.GroupEDRolloff.Name: number(&g.EDRolloff),
	}
}

// groupsOwn reports whether a flat parameter has been replaced by the groups' own.
func (p Plant) groupsOwn(name string) bool {
	return len(p.Groups) > 0 && !param.Shared(name) && slices.Contains(param.Names(param.Group()), name)
}

// With returns a copy of the plant with parameters ("period", "fast.period")
// changed. It checks each value's range; Validate checks them against each other.
func (p Plant) With(values ...param.Value) (Plant, error) {
	p.Groups = slices.Clone(p.Groups)
	for _, v := range values {
		def, err := param.Find(v.Name)
		if err != nil {
			return p, err
		}
		if err := def.Check(v.Value); err != nil {
			return p, err
		}
		field, err := p.locate(def.Name)
		if err != nil {
			return p, err
		}
		field.set(v.Value)
	}
	return p, nil
}

func (p *Plant) locate(name string) (accessor, error) {
	group, field, dotted := strings.Cut(name, ".")
	switch {
	case dotted && p.Recording != nil && !param.Shared(field) && field != param.Foreign.Name:
		return accessor{}, param.Invalidf("%s: this plant's traffic is a recording; change it with %s or %s",
			param.Field(name), param.SensorScale.Name, param.EDRateScale.Name)
	case !dotted && p.groupsOwn(name):
		return accessor{}, param.Invalidf("%s: this plant has sensor groups; set it for one, as in %s.%s, or use %s or %s",
			name, p.Groups[0].Name, name, param.SensorScale.Name, param.EDRateScale.Name)
	case !dotted:
		return p.fields()[name], nil
	case len(p.Groups) == 0:
		return accessor{}, param.Invalidf("%s: this plant has no sensor groups; declare group %q in the spec", name, group)
	}
	names := make([]string, len(p.Groups))
	for i := range p.Groups {
		if names[i] = p.Groups[i].Name; names[i] == group {
			return p.Groups[i].fields()[field], nil
		}
	}
	return accessor{}, param.Invalidf("%s: unknown group %q; %s", name, group, param.Suggest(group, names))
}

// Values lists every parameter of the plant, the groups' last.
func (p Plant) Values() []param.Value {
	var values []param.Value
	p.eachValue(func(prefix string, def param.Def, v float64) {
		values = append(values, param.Value{Name: prefix + def.Name, Value: v})
	})
	return values
}

func (p Plant) eachValue(visit func(prefix string, def param.Def, v float64)) {
	fields := p.fields()
	for _, def := range param.Plant() {
		if !p.groupsOwn(def.Name) {
			visit("", def, fields[def.Name].get())
		}
	}
	for _, g := range p.Groups {
		fields := g.fields()
		for _, def := range param.Group() {
			visit(g.Name+".", def, fields[def.Name].get())
		}
	}
}

// groups returns a copy of the plant's sensors in one form: a flat plant is one group without a name.
func (p Plant) groups() []Group {
	if len(p.Groups) == 0 {
		return []Group{p.NewGroup("")}
	}
	groups := slices.Clone(p.Groups)
	if p.Recording != nil {
		for i := range groups {
			groups[i] = p.asRecorded(groups[i])
		}
	}
	return groups
}

// ScaledGroups returns the plant's sensors as they are simulated. A flat plant is one group without a name. The scales
// are applied, except to foreign groups, and a recording's groups have its mean rates and sizes.
func (p Plant) ScaledGroups() []Group {
	groups := p.groups()
	for i := range groups {
		if g := &groups[i]; g.Foreign == NotForeign {
			g.Sensors = int(load.Scaled(float64(g.Sensors), p.SensorScale))
			g.EDRate *= p.EDRateScale
		}
	}
	return groups
}

// Interrupts reports whether the server can turn from a packet at any instant, as the paper's does.
func (p Plant) Interrupts() bool { return !p.NoPreempt && p.Fragment == 0 }

// Uninterrupted returns the plant with a server that finishes every packet that it starts.
func (p Plant) Uninterrupted() Plant {
	p.NoPreempt, p.Fragment, p.ResumeCost = true, 0, 0
	return p
}

// DeadlineOf returns the age at which a group's updates are worthless.
func (p Plant) DeadlineOf(g Group) float64 { return load.Deadline(g.Deadline, g.Period, p.Deadline) }

// ShortestDeadline is l_d, the largest l_t: the shortest deadline among the groups that send updates.
func (p Plant) ShortestDeadline() float64 { return p.loadInputs().ShortestDeadline(nil) }

// Lifetime is the age from which no packet is worth anything.
func (p Plant) Lifetime() float64 {
	lifetime := max(p.ShortestDeadline(), p.NilAge())
	for _, g := range p.ScaledGroups() {
		if g.rate(PU) > 0 {
			lifetime = max(lifetime, p.DeadlineOf(g))
		}
	}
	return lifetime
}
