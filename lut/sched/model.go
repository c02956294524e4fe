package sched

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/load"
	"github.com/ltune/ltune/sim/param"
)

// What traffic reveals of a group.
const (
	sensors = iota
	period
	edRate
	puSize
	edSize
	quantities
)

var quantityDefs = [quantities]param.Def{param.Sensors, param.Period, param.EDRate, param.PUSize, param.EDSize}

// term is a parameter of the table's plant.
type term struct {
	name     string
	axis     int     // to be estimated on this axis; -1 if the value is known
	value    float64 // if estimated, the guess until there is traffic
	min, max float64
}

func (t *term) free() bool { return t.axis >= 0 }

func (t *term) clamp(x float64) float64 { return min(max(x, t.min), t.max) }

func (t *term) input() load.Input {
	if t.free() {
		return load.Axis(t.axis)
	}
	return load.Fixed(t.value)
}

type groupModel struct {
	name   string
	terms  [quantities]term
	window time.Duration // for counting sensors; 0 if the group sends events only
	burst  float64       // the mean number of events that come together
	// foreign says that others send the group's packets. Its terms are all known, and it is not measured.
	foreign bool
	mapped  int // sensors that the table's streams name
}

func (g *groupModel) title() string {
	if g.name == "" {
		return "the plant"
	}
	return "group " + g.name
}

// model ties a table's parameters to what the meters measure. Only its streams change, in Classify.
type model struct {
	table                  *lut.Table
	axes                   []lut.Axis
	start                  point                // given values, and guesses for the rest
	slack                  [lut.MaxAxes]float64 // share by which each axis may pass its range unreported
	groups                 []groupModel
	sensorScale, rateScale term
	plant                  load.Plant // as far as the deadlines and the classes of events depend on it
	service                serviceModel
	streams                []stream // by ascending key
	server                 Setting  // the fields that no estimate changes
	bound                  float64  // on the share of updates missed; 0 if there is none, or if the table is proved
	proved, paced, fitted  bool
	interval               time.Duration
}

type point [lut.MaxAxes]float64

// Groups lists the sensor groups of a table's plant; a flat plant has one, named "".
func Groups(table *lut.Table) []string {
	if groups := table.Groups(); len(groups) > 0 {
		return groups
	}
	return []string{""}
}

// Measurable reports whether traffic reveals a parameter, such as "sensors" or
// "fast.ed_rate". An axis that it does not reveal needs a value in Config.Given.
func Measurable(name string) bool {
	field := name[strings.IndexByte(name, '.')+1:]
	return field == param.SensorScale.Name || field == param.EDRateScale.Name ||
		slices.Contains(param.Names(quantityDefs[:]), field)
}

// Unrevealed lists the axes that need a value in Config.Given: those that are not Measurable,
// and those of foreign groups, whose packets the scheduler does not see.
func Unrevealed(table *lut.Table) (names []string) {
	for _, axis := range table.Meta().Axes {
		group, _ := param.Split(axis.Name)
		if foreign, _ := table.Fixed(group + "." + param.Foreign.Name); foreign != 0 || !Measurable(axis.Name) {
			names = append(names, axis.Name)
		}
	}
	return names
}

func newModel(table *lut.Table, groups []string, config Config) (*model, error) {
	meta := table.Meta()
	m := &model{table: table, axes: meta.Axes, bound: table.MaxMiss()}
	m.proved, m.paced = table.Proved(), table.Policy() == lut.Paced
	if err := m.checkGiven(config.Given); err != nil {
		return nil, err
	}
	for a, axis := range m.axes {
		t := m.term("", axis.Def(), config.Given)
		m.start[a] = t.value
		if t.free() {
			m.slack[a] = tolerance
		}
	}
	m.sensorScale = m.term("", param.SensorScale, config.Given)
	m.rateScale = m.term("", param.EDRateScale, config.Given)
	known := func(group string, def param.Def) float64 { return m.term(group, def, config.Given).value }
	m.server = Setting{
		Drop: known("", param.Drop) != 0, Fragment: known("", param.Fragment), NoPreempt: !table.Interrupts(),
		Scan: duration(known("", param.Scan)),
	}
	if depth := int(known("", param.TxQueue)); depth > 1 {
		m.server.TxQueue = depth
	}
	m.plant = load.Plant{
		SensorScale: m.sensorScale.input(), EDRateScale: m.rateScale.input(),
		Deadline: load.Fixed(known("", param.Deadline)), EDInflection: load.Fixed(known("", param.EDInflection)),
	}
	for _, name := range groups {
		g := groupModel{name: name, burst: known(name, param.EDBurst), foreign: known(name, param.Foreign) != 0}
		for q, def := range quantityDefs {
			g.terms[q] = m.term(name, def, config.Given)
		}
		if !g.foreign {
			g.window = 2 * duration(g.terms[period].max)
		}
		if count := g.terms[sensors]; count.free() && g.window > 0 {
			m.slack[count.axis] = 0 // counted exactly
		}
		inflection := known(name, param.GroupEDInflection)
		if !meta.DeadlineIsInflection() {
			inflection = known("", param.EDInflection)
		}
		m.groups = append(m.groups, g)
		m.plant.Groups = append(m.plant.Groups, load.Group{
			Sensors: g.terms[sensors].input(), Period: g.terms[period].input(), EDRate: g.terms[edRate].input(),
			Deadline:     load.Fixed(known(name, param.GroupDeadline)),
			EDInflection: load.Fixed(inflection), Foreign: g.foreign,
		})
	}
	m.service = m.newService(func(def param.Def) float64 { return known("", def) })
	m.mapStreams(groups)
	m.fitted = m.isFitted()
	m.interval = cmp.Or(config.Interval, m.defaultInterval())
	for g := range m.groups {
		if window := &m.groups[g].window; *window > 0 {
			*window = max(*window, m.interval)
		}
	}
	return m, nil
}

func (m *model) checkGiven(given []param.Value) error {
	values, unrevealed := slices.Clone(given), Unrevealed(m.table)
	for _, axis := range m.axes {
		switch {
		case indexOf(given, axis.Name) >= 0:
		case !slices.Contains(unrevealed, axis.Name):
			values = append(values, param.Value{Name: axis.Name, Value: axis.Values[0]})
		default:
			return param.Invalidf("table %q varies %s (%s), which traffic does not reveal; give its value",
				m.table.Name(), axis.Name, axis.Range())
		}
	}
	_, err := m.table.Point(values)
	return err
}

func (m *model) term(group string, def param.Def, given []param.Value) term {
	name := def.Name
	if group != "" {
		name = group + "." + name
	}
	value, fixed := m.table.Fixed(name)
	if i := indexOf(given, name); i >= 0 {
		value = given[i].Value
	} else if a := slices.IndexFunc(m.axes, func(axis lut.Axis) bool { return axis.Name == name }); a >= 0 {
		values := m.axes[a].Values
		low, high := values[0], values[len(values)-1]
		return term{name, a, (low + high) / 2, low, high}
	} else if !fixed {
		value = def.Default
	}
	return term{name, -1, value, value, value}
}

func (m *model) defaultInterval() time.Duration {
	const shortest = 50 * time.Millisecond
	interval := time.Second
	for _, g := range m.groups {
		if g.window > 0 {
			interval = min(interval, max(g.window, shortest))
		}
	}
	return interval
}

// clamp returns the nearest point of the table.
func (m *model) clamp(p point) point {
	for a, axis := range m.axes {
		p[a] = min(max(p[a], axis.Values[0]), axis.Values[len(axis.Values)-1])
	}
	return p
}

// setting also puts the groups' deadlines and inflections into r. Deadlines that are periods stay within the table.
func (m *model) setting(p point, answer lut.Answer, r *rules) Setting {
	p = m.clamp(p)
	s := m.server
	s.Deadline, r.mostUrgent = duration(m.plant.ShortestDeadline(p[:])), duration(m.plant.MostUrgent(p[:]))
	s.LT = min(duration(answer.LT), s.Deadline)
	for g := range m.groups {
		r.own[PU][g] = unless(duration(m.plant.GroupDeadline(p[:], g)), s.Deadline)
		r.own[ED][g] = unless(duration(m.plant.GroupCurve(p[:], g).Inflection), r.mostUrgent)
	}
	r.noteGroups()
	if m.table.Policy() == lut.Defer {
		s.LE = max(duration(answer.LE), 1)
	}
	return s
}

func indexOf(values []param.Value, name string) int {
	return slices.IndexFunc(values, func(v param.Value) bool { return v.Name == name })
}

func duration(ms float64) time.Duration {
	const longest = 1e12 // 32 years; l_e has no upper limit of its own
	return time.Duration(math.Round(min(ms, longest) * 1e6))
}
