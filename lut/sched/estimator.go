package sched

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// Config configures an Estimator. The zero value suits a table whose axes are all Measurable.
type Config struct {
	// Given holds the values of axes that traffic does not reveal, such as the
	// deadline, in ms and bits. A value for another axis replaces its estimate.
	Given []param.Value
	// MaxSensors is the number of active sensors to keep room for; 0 means 1,024.
	MaxSensors int
	// Interval is the time between estimates; 0 means two periods of the fastest
	// group, within 50 ms to 1 s.
	Interval time.Duration
}

// Packet is what the estimator needs to know of an arrival.
type Packet struct {
	Class  Class
	Group  int    // from Estimator.Group; 0 in a flat plant
	Sensor uint32 // any number that is unique in the group; only updates need it
	Bits   int    // 0 if unknown
}

// Status says how well the table covers the plant.
type Status struct {
	Ready    bool        // false until the first estimate; the setting is then the table's safe answer
	Answer   lut.Answer  // the table's, at the estimated point
	Outside  lut.AxisSet // axes whose range the plant has left, by more than noise explains
	Mismatch bool        // the traffic is more than 20% off something that the table holds fixed
	Crowded  bool        // more sensors are active than there is room to count
	Changes  int         // times that the setting has changed
}

// Covered reports whether the table still describes the plant.
func (s Status) Covered() bool { return s.Outside == 0 && !s.Mismatch && !s.Crowded }

// Estimator measures a plant from its packets and keeps the table's setting for it.
type Estimator struct {
	groupNames []string

	mutex  sync.Mutex // orders SetTable and Give
	config Config
	latest atomic.Pointer[model]

	model      *model // in use; catches up with latest at the next call
	meters     []meter
	sightings  []sighting
	groups     []groupState
	started    bool
	crowded    bool
	now, since time.Duration // the latest time seen, and the start of the interval
	due        time.Duration
	point      point
	setting    *Setting // in an Adaptive, the scheduler's own
	status     Status
}

// NewEstimator allocates all the memory that the estimator will use. Errors match param.ErrInvalid.
func NewEstimator(table *lut.Table, config Config) (*Estimator, error) {
	switch {
	case table == nil:
		return nil, errNoTable
	case config.MaxSensors < 0 || float64(config.MaxSensors) > param.Sensors.Max:
		return nil, param.Invalidf("MaxSensors is %d; use a value from 1 to %.0f", config.MaxSensors, param.Sensors.Max)
	case config.Interval != 0 && (config.Interval < time.Millisecond || config.Interval > 24*time.Hour):
		return nil, param.Invalidf("Interval is %v; use a value from 1ms to 24h", config.Interval)
	}
	given, err := canonical(config.Given)
	if err != nil {
		return nil, err
	}
	config.Given = given
	e := &Estimator{groupNames: Groups(table), setting: new(Setting), due: math.MinInt64, now: math.MinInt64}
	if err := e.publish(table, config); err != nil {
		return nil, err
	}
	e.meters, e.groups = make([]meter, len(e.groupNames)), make([]groupState, len(e.groupNames))
	e.sightings = make([]sighting, 2*cmp.Or(config.MaxSensors, 1024)) // half empty, for short searches
	e.adopt()
	e.status.Changes = 0
	return e, nil
}

var errNoTable = param.Invalidf("the table is nil; load one first")

func canonical(values []param.Value) ([]param.Value, error) {
	values = slices.Clone(values)
	for i, v := range values {
		def, err := param.Find(v.Name)
		if err != nil {
			return nil, err
		}
		if err := def.Check(v.Value); err != nil {
			return nil, err
		}
		values[i].Name = def.Name
	}
	return values, nil
}

// SetTable replaces the table, from the next Observe or Advance on, and keeps the
// measurements. Any goroutine may call it. The new table may have other axes and
// another policy, but not other groups. After an error the old one stays.
func (e *Estimator) SetTable(table *lut.Table) error {
	if table == nil {
		return errNoTable
	}
	groups := Groups(table)
	if !slices.Equal(slices.Sorted(slices.Values(groups)), slices.Sorted(slices.Values(e.groupNames))) {
		return param.Invalidf("table %q has the sensor groups %q, not %q; make a new estimator for it", table.Name(), groups, e.groupNames)
	}
	e.mutex.Lock()
	defer e.mutex.Unlock()
	return e.publish(table, e.config)
}

// Give adds to or changes Config.Given, from the next Observe or Advance on. Any goroutine may call it.
func (e *Estimator) Give(values ...param.Value) error {
	given, err := canonical(values)
	if err != nil {
		return err
	}
	e.mutex.Lock()
	defer e.mutex.Unlock()
	config := e.config
	for _, old := range config.Given {
		if indexOf(given, old.Name) < 0 {
			given = append(given, old)
		}
	}
	config.Given = given
	return e.publish(e.latest.Load().table, config)
}

func (e *Estimator) publish(table *lut.Table, config Config) error {
	m, err := newModel(table, e.groupNames, config)
	if err != nil {
		return err
	}
	e.config = config
	e.latest.Store(m)
	return nil
}

// Group returns the number that stands for a sensor group in a Packet.
func (e *Estimator) Group(name string) (int, error) {
	if g := slices.Index(e.groupNames, param.Canonical(name)); g >= 0 {
		return g, nil
	}
	if e.groupNames[0] == "" {
		return 0, param.Invalidf("unknown group %q; the table has no sensor groups, so leave Packet.Group at 0", name)
	}
	return 0, param.Invalidf("unknown group %q; %s", name, param.Suggest(name, e.groupNames))
}

// Observe counts a packet that arrived at the given time. It fails only for an unknown class or group.
func (e *Estimator) Observe(arrival time.Duration, packet Packet) error {
	if packet.Class > ED {
		return unknownClass(packet.Class)
	}
	if packet.Group < 0 || packet.Group >= len(e.meters) {
		return param.Invalidf("unknown group %d; use a number from 0 to %d", packet.Group, len(e.meters)-1)
	}
	if e.behind(arrival) {
		e.catchUp(arrival)
	}
	e.now = max(e.now, arrival)
	m := &e.meters[packet.Group]
	if packet.Bits > 0 {
		m.size[packet.Class].fresh.add(float64(packet.Bits))
	}
	if packet.Class == ED {
		m.exposure.fresh.count++
	} else if !e.sight(packet.Group, packet.Sensor) {
		e.crowded = true
	}
	return nil
}

// Advance lets time pass, and returns when the next estimate is due. Observe does
// this too; call it so that silence is noticed. A time a little in the past does no harm.
func (e *Estimator) Advance(now time.Duration) time.Duration {
	if e.behind(now) {
		e.catchUp(now)
	}
	return e.due
}

// behind is the whole cost of Advance for most packets, and small enough to be inlined.
func (e *Estimator) behind(now time.Duration) bool {
	return now >= e.due || e.latest.Load() != e.model
}

func (e *Estimator) catchUp(now time.Duration) {
	e.now = max(e.now, now)
	if e.latest.Load() != e.model {
		e.adopt()
	}
	if !e.started {
		e.started, e.since = true, e.now
		for g := range e.meters {
			e.meters[g].start, e.meters[g].previousStart = e.now, e.now
		}
	}
	// Whole intervals only, so that a late call does not shift the later ones.
	if length := (e.now - e.since) / e.model.interval * e.model.interval; length > 0 {
		e.since += length
		for g := range e.meters {
			e.meters[g].update(e.since, length, e.model.groups[g].window)
			e.groups[g].readings = e.meters[g].readings()
		}
		first := !e.status.Ready
		e.status.Ready, e.status.Crowded, e.crowded = true, e.crowded, false
		e.estimate(first)
	}
	e.due = e.since + e.model.interval
}

func (e *Estimator) adopt() {
	e.model = e.latest.Load()
	e.status.Outside = 0
	for g := range e.groups {
		e.groups[g].mismatch = [quantities]bool{}
	}
	if e.status.Ready {
		e.estimate(true)
		return
	}
	e.point = e.model.start
	e.status.Answer = e.model.table.Lookup(nil)
	e.use(e.model.setting(e.status.Answer))
}

// estimate places the plant in the table. Unless forced, it keeps a setting that is nearly the table's.
func (e *Estimator) estimate(force bool) {
	m := e.model
	lifted := m.locate(e.groups, 1)
	e.point = m.locate(e.groups, 0)

	was := e.status.Outside
	e.status.Outside, e.status.Mismatch = 0, false
	for a, axis := range m.axes {
		r := reading{value: e.point[a], noise: math.Abs(lifted[a] - e.point[a])}
		if r.outside(was.Has(a), axis.Values[0], axis.Values[len(axis.Values)-1], m.slack[a]) {
			e.status.Outside |= 1 << a
		}
	}
	for g := range e.groups {
		if m.judge(&e.point, &m.groups[g], &e.groups[g]) {
			e.status.Mismatch = true
		}
	}

	e.status.Answer = m.table.Lookup(e.point[:len(m.axes)])
	s, old := m.setting(e.status.Answer), *e.setting
	if force || (s.LT-old.LT).Abs() > s.Deadline/100 || (s.LE-old.LE).Abs() > old.LE/50 {
		e.use(s)
	}
}

func (e *Estimator) use(s Setting) {
	if s != *e.setting {
		*e.setting = s
		e.status.Changes++
	}
}

// Setting returns the setting for the plant as last estimated.
func (e *Estimator) Setting() Setting { return *e.setting }

// Status returns the state of the last estimate.
func (e *Estimator) Status() Status { return e.status }

// Table returns the table in use, to which Status and Point refer.
func (e *Estimator) Table() *lut.Table { return e.model.table }

// Point returns the estimated or given value of each axis, in the table's order and not clamped.
func (e *Estimator) Point() []float64 { return slices.Clone(e.point[:len(e.model.axes)]) }

// CheckRange returns nil if Status().Covered(), else an error that matches
// lut.ErrOutOfRange and says in words what has left the table.
func (e *Estimator) CheckRange() error {
	if e.status.Covered() {
		return nil
	}
	var reasons []string
	for a, axis := range e.model.axes {
		if e.status.Outside.Has(a) {
			reasons = append(reasons, fmt.Sprintf("%s is %s, the table covers %s", axis.Name, rough(axis.Def(), e.point[a]), axis.Range()))
		}
	}
	for g, state := range e.groups {
		for q, r := range state.readings {
			if q == edRate {
				r.value /= max(state.count, 1)
			}
			if state.mismatch[q] {
				reasons = append(reasons, fmt.Sprintf("%s is %s, which the table was not built for", e.model.groups[g].terms[q].name, rough(quantityDefs[q], r.value)))
			}
		}
	}
	if e.status.Crowded {
		reasons = append(reasons, "there are too many sensors to count; raise MaxSensors")
	}
	return fmt.Errorf("%w: %s", lut.ErrOutOfRange, strings.Join(reasons, "; "))
}

// rough writes an estimate to three digits, or to a whole number if that is finer.
func rough(def param.Def, v float64) string {
	if v > 0 {
		scale := max(1, math.Pow(10, 2-math.Floor(math.Log10(v))))
		v = math.Round(v*scale) / scale
	}
	return def.Format(v)
}
