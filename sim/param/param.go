// Package param declares each parameter's name, unit, range and help text.
// Flags, specs, HTTP queries and exports all derive from these declarations.
// It uses the standard library only, so a gateway can link it.
//
// Every value is a float64 in its unit's base (ms, 1/ms, bits, bits/ms). A
// parameter with named choices holds the index of its choice.
package param

import (
	"regexp"
	"slices"
	"strings"
)

// Def declares one parameter.
type Def struct {
	Name     string  // as a key of a spec or of JSON
	Unit     Unit    // of Min, Max, Default and every bare number
	Min, Max float64 // inclusive
	Default  float64 // below Min if ltune chooses the value
	// Choices, if set, are the only values. Tables store the index, so the
	// list may only grow at its end.
	Choices []string
	// ZeroWord, if set, is a word that stands for 0, which is then allowed
	// although it is below Min.
	ZeroWord string
	// Words stand for values outside the range. Unlike with ZeroWord, Parse refuses such a value as a number.
	Words []Word
	// ZeroIsMin lets a user write 0 for Min, where 0 itself means that ltune chooses.
	ZeroIsMin bool
	// AllowsZero admits 0 as a number, although it is below Min.
	AllowsZero bool
	Help       string // one line, for a flag
	// Optional marks a parameter that came after the first release. A table stores it only
	// away from its default, so that older readers open the tables that do not use it.
	Optional bool
}

// Word is a name for one value of a quantity.
type Word struct {
	Text  string
	Value float64
}

// Value is a parameter's value under its canonical name.
type Value struct {
	Name  string
	Value float64
}

// Implied reports whether v is an optional parameter at its default, which tables leave out.
func (v Value) Implied() bool {
	def, err := Find(v.Name)
	return err == nil && def.Optional && v.Value == def.Default
}

const (
	shortestTime = 1e-6  // 1 ns
	longestTime  = 864e5 // a day
)

// The parameters of an operating point.
var (
	Sensors      = Def{Name: "sensors", Unit: Count, Min: 1, Max: 100_000, Default: 50, Help: "number of sensors"}
	Period       = Def{Name: "period", Unit: Time, Min: 1e-3, Max: longestTime, Default: 50, Help: "time between a sensor's updates"}
	EDRate       = Def{Name: "ed_rate", Unit: Rate, Max: 1e3, Default: 0.0068, Help: "events per sensor"}
	PUSize       = Def{Name: "pu_size", Unit: Size, Min: 1e-3, Max: 1e10, Default: 10, Help: "size of an update"}
	EDSize       = Def{Name: "ed_size", Unit: Size, Min: 1e-3, Max: 1e10, Default: 200, Help: "size of an event"}
	ServiceRate  = Def{Name: "service_rate", Unit: BitRate, Min: 1e-6, Max: 1e9, Default: 100, Help: "server speed; mean service time is size / rate"}
	Deadline     = Def{Name: "deadline", Unit: Time, Min: 1e-3, Max: longestTime, Default: 10, Help: "age l_d at which an update is worthless"}
	EDRolloff    = Def{Name: "ed_rolloff", Unit: Rate, Min: 1e-7, Max: 1e6, Default: 1, Help: "steepness a of an event's loss of worth"}
	EDInflection = Def{Name: "ed_inflection", Unit: Time, Min: shortestTime, Max: longestTime, Default: 20, Help: "age b at which an event has lost half its worth"}
	PUWeight     = Def{Name: "pu_weight", Unit: Number, Max: 100, Default: 1, Help: "exponent of the updates' utility in V"}
	EDWeight     = Def{Name: "ed_weight", Unit: Number, Max: 100, Default: 1, Help: "exponent of the events' utility in V"}
	Phase        = Def{Name: "phase", Choices: []string{"sync", "staggered", "random"}, Help: "when in the period the sensors send"}
	Service      = Def{Name: "service", Choices: []string{"exponential", "fixed", "lognormal"}, Help: "distribution of service times"}
	Drop         = Def{Name: "drop", Choices: []string{"false", "true"}, Default: 1, Help: "drop an update at its deadline"}
	ServiceCV    = Def{Name: "service_cv", Unit: Number, Min: 1e-3, Max: 10, Default: 1, Help: "coefficient of variation of lognormal service times"}
	PacketCost   = Def{Name: "packet_cost", Unit: Time, Max: longestTime, Help: "fixed time added to every packet's service"}
	SensorScale  = Def{Name: "sensor_scale", Unit: Number, Min: 1e-3, Max: 1e3, Default: 1, Help: "factor on every sensor count, which is then rounded"}
	EDRateScale  = Def{Name: "ed_rate_scale", Unit: Number, Max: 1e6, Default: 1, Help: "factor on every event rate"}
)

// The parameters of servers and events that go beyond the paper. Each default is the paper's case.
var (
	Preempt    = Def{Name: "preempt", Choices: []string{"false", "true"}, Default: 1, Optional: true, Help: "the server can interrupt a packet"}
	Fragment   = Def{Name: "fragment", Unit: Size, Min: 1e-3, Max: 1e10, Words: []Word{{"none", 0}}, Optional: true, Help: "the server can turn from an event only after each piece of this size, and never from an update"}
	ResumeCost = Def{Name: "resume_cost", Unit: Time, Max: longestTime, Optional: true, Help: "work added to a packet each time it is interrupted"}
	EDBurst    = Def{Name: "ed_burst", Unit: Number, Min: 1, Max: 1e6, Default: 1, Optional: true, Help: "mean number of events in a burst"}
	EDBurstGap = Def{Name: "ed_burst_gap", Unit: Time, Max: longestTime, Optional: true, Help: "mean time between the events of a burst"}
)

// The parameters of a real device. Each default changes nothing.
var (
	Margin  = Def{Name: "margin", Unit: Share, Max: 10, Optional: true, Help: "share by which every service time is taken to be longer"}
	TxQueue = Def{Name: "tx_queue", Unit: Count, Min: 1, Max: 64, Default: 1, Optional: true, Help: "packets that the transmit queue below the scheduler holds, with the one in service"}
	Scan    = Def{Name: "scan", Unit: Time, Min: 1e-3, Max: longestTime, Words: []Word{{"none", 0}}, Optional: true, Help: "the scheduler acts only at the multiples of this time"}
)

// OwnPeriod is the value of a group's deadline that stands for the group's period. It is written "period".
const OwnPeriod = -1

// Parameters that only a sensor group has.
var (
	Offset        = Def{Name: "offset", Unit: Time, Max: longestTime, Help: "shift of the group's updates within the period"}
	Jitter        = Def{Name: "jitter", Unit: Time, Max: longestTime, Help: "each update is late by a uniform time up to this"}
	GroupDeadline = Def{
		Name: "deadline", Unit: Time, Min: Deadline.Min, Max: Deadline.Max, Words: []Word{{"plant", 0}, {"period", OwnPeriod}}, Optional: true,
		Help: "age at which the group's updates are worthless; without a period, the inflection of its events",
	}
	Foreign = Def{
		Name: "foreign", Choices: []string{"no", "first", "last"}, Optional: true,
		Help: "the group shares the server but not the scheduler, and is served first or last",
	}
	GroupEDInflection = Def{
		Name: "ed_inflection", Unit: Time, Min: EDInflection.Min, Max: EDInflection.Max, Words: []Word{{"plant", 0}}, Optional: true,
		Help: "age at which the group's events have lost half their worth",
	}
	GroupEDRolloff = Def{
		Name: "ed_rolloff", Unit: Rate, Min: EDRolloff.Min, Max: EDRolloff.Max, Words: []Word{{"plant", 0}}, Optional: true,
		Help: "steepness of the loss of worth of the group's events",
	}
)

// The scheduler's setting, and the settings of a run. A zero Default below Min
// means that ltune chooses.
var (
	LT        = Def{Name: "lt", Unit: Time, Max: longestTime, Help: "age l_t at which an update goes ahead of events"}
	LE        = Def{Name: "le", Unit: Time, Min: shortestTime, Max: Forever, Help: "age l_e at which an unfinished event is set aside"}
	Horizon   = Def{Name: "horizon", Unit: Time, Min: 1e-3, Max: 365 * longestTime, Help: "measured time in each replication"}
	Warmup    = Def{Name: "warmup", Unit: Time, Min: shortestTime, Max: 365 * longestTime, ZeroIsMin: true, Help: "time simulated before measuring starts"}
	Reps      = Def{Name: "reps", Unit: Count, Min: 2, Max: 1_000_000, Default: 32, Help: "replications behind a reported V"}
	Workers   = Def{Name: "workers", Unit: Count, Min: 1, Max: 4096, Help: "cores to use; never changes a result"}
	Precision = Def{Name: "precision", Unit: Number, Min: 1e-5, Max: 0.1, Default: 0.0005, Help: "loss of V that the search may leave"}
	MaxRegret = Def{Name: "max_regret", Unit: Number, Min: 1e-4, Max: 1, Help: "bound on the 99th percentile of regret"}
	MaxMiss   = Def{Name: "max_miss", Unit: Share, Min: 1e-7, Max: 1, AllowsZero: true, Help: "bound on the share of updates missed, in every group; 0 asks for a proof"}
	MaxLate   = Def{Name: "max_late", Unit: Share, Min: 1e-7, Max: 1, Help: "bound on the share of events not served by the inflection"}
	MinV      = Def{Name: "min_v", Unit: Number, Min: 1e-6, Max: 1, Help: "least utility V"}
	Points    = Def{Name: "points", Unit: Count, Min: 1, Max: 1_000_000, Default: 400, Help: "fresh points at which regret is measured"}
)

// Plant lists the parameters of an operating point.
func Plant() []Def {
	return []Def{
		Sensors, Period, EDRate, PUSize, EDSize, ServiceRate, Deadline, EDRolloff, EDInflection,
		PUWeight, EDWeight, Phase, Service, Drop, ServiceCV, PacketCost, SensorScale, EDRateScale,
		Preempt, Fragment, ResumeCost, EDBurst, EDBurstGap, Margin, TxQueue, Scan,
	}
}

// Group lists the parameters of a sensor group. A group may be empty, and may
// send events only ("period: none").
func Group() []Def {
	sensors, period := Sensors, Period
	sensors.Min = 0
	period.ZeroWord = "none"
	return []Def{
		sensors, period, Offset, Jitter, Phase, EDRate, PUSize, EDSize, GroupDeadline, EDBurst, EDBurstGap,
		Foreign, GroupEDInflection, GroupEDRolloff,
	}
}

// Shared reports whether a parameter stays the plant's own where there are groups, although each group may override it.
func Shared(name string) bool {
	return name == Deadline.Name || name == EDInflection.Name || name == EDRolloff.Name
}

// Canonical folds letter case and turns a flag's dashes into a key's underscores.
func Canonical(name string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(name)), "-", "_")
}

// Split returns the two parts of a name such as "fast.period". The group of a plant's own parameter is empty.
func Split(name string) (group, field string) {
	if group, field, dotted := strings.Cut(name, "."); dotted {
		return group, field
	}
	return "", name
}

// Find returns a plant parameter ("period") or a group's ("fast.period"). The
// result's Name is the canonical form of name.
func Find(name string) (Def, error) {
	key, prefix, defs := Canonical(name), "", Plant()
	if group, field, dotted := strings.Cut(key, "."); dotted {
		if err := CheckGroupName(group); err != nil {
			return Def{}, err
		}
		key, prefix, defs = field, group+".", Group()
	}
	i := slices.IndexFunc(defs, func(d Def) bool { return d.Name == key })
	if i < 0 {
		return Def{}, Invalidf("unknown parameter %q; %s", name, Suggest(key, Names(defs)))
	}
	def := defs[i]
	def.Name = prefix + def.Name
	return def, nil
}

var groupName = regexp.MustCompile(`^[a-z][a-z0-9]*(_[a-z0-9]+)*$`)

// CheckGroupName accepts the names that are safe as identifiers in C and Structured Text.
func CheckGroupName(name string) error {
	if len(name) > 32 || !groupName.MatchString(name) {
		return Invalidf("group name %q: use up to 32 lower-case letters, digits and single underscores, starting with a letter", name)
	}
	return nil
}

// Names lists the names of defs.
func Names(defs []Def) []string {
	names := make([]string, len(defs))
	for i, d := range defs {
		names[i] = d.Name
	}
	return names
}

// Flag is the name of the parameter's command-line flag.
func (d Def) Flag() string { return strings.ReplaceAll(d.Name, "_", "-") }

// Numeric reports whether the parameter is a quantity, and so can be an axis.
func (d Def) Numeric() bool { return d.Choices == nil }

// Switch reports whether the parameter is true or false.
func (d Def) Switch() bool { return slices.Equal(d.Choices, Drop.Choices) }

// Integer reports whether the parameter takes whole numbers only.
func (d Def) Integer() bool { return d.Unit == Count }
