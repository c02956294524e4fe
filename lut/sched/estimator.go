package sched

import (
	"cmp"
	"math"
	"slices"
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
	clock      clock
	since, due time.Duration // the start and the end of the interval
	unsettled  int           // estimates left in which to report a step of the clock
	point      point
	rules      *rules // in an Adaptive, the scheduler's own
	status     Status

	cost   costWatch
	streak streak // of all groups together
	// tooManyUpdates says that updates alone bring more load than a fitted table has.
	tooManyUpdates bool
	broken         int // estimates left in which to report a miss under a proved table
	ledgers        []ledger
	board          board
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
	e := &Estimator{groupNames: Groups(table), clock: newClock(), due: math.MinInt64}
	e.rules, e.ledgers = new(newRules(len(e.groupNames))), make([]ledger, len(e.groupNames))
	if err := e.publish(table, config); err != nil {
		return nil, err
	}
	e.meters, e.groups = make([]meter, len(e.groupNames)), make([]groupState, len(e.groupNames))
	e.sightings = make([]sighting, 2*cmp.Or(config.MaxSensors, 1024)) // half empty, for short searches
	e.adopt()
	e.status.Changes = 0
	e.post()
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
// measurements and the counters. Any goroutine may call it. The new table may have other axes and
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

// Observe counts a packet that arrived at the given time, which may lie up to an
// Interval in the past. It passes over those of foreign groups. It fails only for an unknown class or group.
func (e *Estimator) Observe(arrival time.Duration, packet Packet) error {
	_, err := e.observe(arrival, packet)
	return err
}

// observe returns the arrival on the estimator's own clock.
func (e *Estimator) observe(arrival time.Duration, packet Packet) (time.Duration, error) {
	if packet.Class > ED {
		return 0, unknownClass(packet.Class)
	}
	if packet.Group < 0 || packet.Group >= len(e.meters) {
		return 0, unknownGroup(packet.Group, len(e.meters))
	}
	if e.passes(arrival) {
		arrival += e.clock.offset
		e.clock.now = arrival
	} else {
		arrival = e.advance(arrival, e.arrivalSlack())
	}
	if e.model.groups[packet.Group].foreign {
		return arrival, nil
	}
	e.ledgers[packet.Group][packet.Class].arrived.Add(1)
	m, gap := &e.meters[packet.Group], Never
	if packet.Bits > 0 {
		m.counts.size[packet.Class].add(float64(packet.Bits))
	}
	if packet.Class == ED {
		m.counts.events++
	} else {
		m.counts.updates++
		gap = e.sight(m, packet)
	}
	if e.model.proved {
		e.checkLimits(m, packet, gap)
	}
	return arrival, nil
}

// arrivalSlack is how far in the past an arrival may lie.
func (e *Estimator) arrivalSlack() time.Duration { return max(e.model.interval, staleNow) }

// ObserveEnd counts an update that has left, and whether it was dropped, refused or
// late. It is the source of Status.Miss; an Adaptive does it by itself.
func (e *Estimator) ObserveEnd(group int, missed bool) error {
	if group < 0 || group >= len(e.meters) {
		return unknownGroup(group, len(e.meters))
	}
	if missed {
		e.count(PU, group, dropped)
	} else {
		e.count(PU, group, inTime)
	}
	return nil
}

// Advance lets time pass, and returns when the next estimate is due. Observe does this
// too; call it so that silence is noticed. A time up to 10 ms in the past does no harm.
func (e *Estimator) Advance(now time.Duration) time.Duration {
	e.advance(now, staleNow)
	return e.due - e.clock.offset
}

// passes reports whether advance would only store the time. That is so for most packets, and this is small enough to be inlined.
func (e *Estimator) passes(reading time.Duration) bool {
	t := reading + e.clock.offset
	return !e.clock.odd(t) && t < e.due && e.latest.Load() == e.model
}

func (e *Estimator) advance(now, slack time.Duration) time.Duration {
	if now = e.clock.read(now, slack); now >= e.due || e.latest.Load() != e.model {
		e.catchUp()
	}
	return now
}

func (e *Estimator) catchUp() {
	if e.latest.Load() != e.model {
		e.adopt()
	}
	now := e.clock.now
	if !e.started {
		e.started, e.since = true, now
		for g := range e.meters {
			e.meters[g].census.start, e.meters[g].census.previousStart = now, now
		}
	}
	// Whole intervals only, so that a late call does not shift the later ones.
	if length := (now - e.since) / e.model.interval * e.model.interval; length > 0 {
		e.since += length
		first := !e.status.Ready
		if e.closeInterval(length) || first || e.model.proved || e.model.fitted {
			e.estimate(first)
		}
	}
	e.due = e.since + e.model.interval
	e.post()
}

// settling is the number of estimates for which a step of the clock is reported, and no period measured.
const settling = 10

// closeInterval reports whether an estimate may come out differently, which is seldom in a steady plant.
func (e *Estimator) closeInterval(length time.Duration) bool {
	s, changed := &e.status, e.status.Flood
	if e.unsettled = max(e.unsettled-1, 0); e.clock.steps != s.ClockSteps {
		e.unsettled, s.ClockSteps = settling, e.clock.steps
	}
	e.broken = max(e.broken-1, 0)
	s.ClockStep, s.Miss, s.Missing = e.unsettled > 0, 0, e.broken > 0 || e.streak.alarm()
	e.cost.update(length, &e.model.service)
	s.Slow = e.cost.alarm
	for g := range e.meters {
		m := &e.meters[g]
		if e.model.groups[g].foreign {
			e.groups[g] = groupState{}
			continue
		}
		if s.ClockStep {
			m.counts.gap = tally{}
		}
		if !s.Ready {
			m.counts.outcomes = outcomes{} // the table has promised nothing yet
		}
		if e.model.fitted && m.census.current+m.census.previous > 0 {
			m.updates.update(tally{milliseconds(length), float64(m.counts.updates)})
		}
		if m.update(e.since, length, &e.model.groups[g], e.model.allowedMiss(s.Answer.Miss)) {
			s.Floods++
		}
		if e.model.proved {
			m.closePeaks()
		}
		state, readings, lagging := &e.groups[g], m.readings(), m.census.stretch > 0
		changed = changed || readings != state.readings || lagging != state.lagging || m.events.surge > 0
		state.readings, state.lagging = readings, lagging
		s.Miss, s.Missing = max(s.Miss, m.misses.share()), s.Missing || m.misses.alarm || m.streak.alarm()
	}
	s.Ready, s.Crowded, e.crowded = true, e.crowded, false
	return changed
}

func (e *Estimator) adopt() {
	e.model = e.latest.Load()
	e.cost.judge(&e.model.service)
	e.status.Outside, e.status.Slow = 0, e.cost.alarm
	for g := range e.groups {
		e.groups[g].mismatch, e.groups[g].unproved = [quantities]bool{}, false
		e.meters[g].census.window = e.model.groups[g].window
	}
	if e.status.Ready {
		e.estimate(true)
		return
	}
	e.point = e.model.start
	e.status.Answer = e.model.table.Lookup(nil)
	e.use(e.model.setting(e.point, e.status.Answer, e.rules))
}

// estimate places the plant in the table. Unless forced, it keeps a setting that is nearly the table's.
func (e *Estimator) estimate(force bool) {
	m := e.model
	if m.fitted {
		e.locateFitted()
	} else {
		e.locate()
	}
	e.status.Flood = e.flooded()

	at, within := e.point, false
	if m.proved {
		at, within = e.cover()
	}
	e.status.Answer = m.table.Lookup(at[:len(m.axes)])
	e.status.Unmet = e.status.Answer.Status == param.Unmet
	e.status.Proved = within && e.status.Answer.Proved
	s, old := m.setting(e.point, e.status.Answer, e.rules), e.rules.Setting
	if m.proved && !e.status.Proved {
		s.LT = 0
	} else if e.status.Flood {
		s.LT = min(s.LT, old.LT)
	}
	// Under a bound on misses, even a little too long an l_t may break it.
	if force || (s.LT-old.LT).Abs() > s.Deadline/100 || (m.bound > 0 || m.proved) && s.LT < old.LT ||
		(s.LE-old.LE).Abs() > old.LE/50 || s.Deadline != old.Deadline {
		e.use(s)
	}
}

// flooded reports whether a surge of events is too young to be believed, or has taken the
// plant out of the table. The best l_t for such a rate gives up the updates, if it lasts.
func (e *Estimator) flooded() bool {
	for g := range e.meters {
		if r := &e.meters[g].events; r.doubtful() || r.surge > 0 && (e.status.Outside != 0 || e.status.Mismatch) {
			return true
		}
	}
	return false
}

func (e *Estimator) use(s Setting) {
	if s != e.rules.Setting {
		e.rules.Setting = s
		e.status.Changes++
	}
}

// Setting returns the setting for the plant as last estimated.
func (e *Estimator) Setting() Setting { return e.rules.Setting }

// Deadlines returns the groups' deadlines that go with the Setting, for [Scheduler.SetDeadlines].
func (e *Estimator) Deadlines() []time.Duration { return slices.Clone(e.rules.own[PU]) }

// Inflections returns the ages at which the groups' events are due, for [Scheduler.SetInflections].
func (e *Estimator) Inflections() []time.Duration {
	inflections := make([]time.Duration, len(e.groupNames))
	for g := range inflections {
		// A class that sends nothing here must not become the one to which LE applies.
		inflections[g] = max(e.rules.inflection(g), e.rules.mostUrgent)
	}
	return inflections
}

// Status returns the state of the last estimate. Other goroutines find it in [Estimator.Report].
func (e *Estimator) Status() Status { return e.status }

// Table returns the table in use, to which Status and Point refer.
func (e *Estimator) Table() *lut.Table { return e.model.table }

// Point returns the estimated or given value of each axis, in the table's order and not clamped.
func (e *Estimator) Point() []float64 { return slices.Clone(e.point[:len(e.model.axes)]) }
