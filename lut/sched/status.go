package sched

import (
	"fmt"
	"math"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// Status says how well the table covers the plant.
type Status struct {
	Ready  bool       // false until the first estimate; the setting is then the table's safe answer
	Answer lut.Answer // the table's, at the estimated point
	Unmet  bool       // no setting is known to keep the table's max_miss at that point
	// Proved says that the table is proved, and that its proof holds for the plant as measured.
	// Under a proved table l_t is 0 whenever this is false.
	Proved bool
	Miss   float64 // share of updates that were really missed of late, in the worst group

	// Any of these makes Covered false.
	Outside   lut.AxisSet // axes whose range the plant has left, by more than noise explains
	Mismatch  bool        // the traffic is more than 20% off something that the table holds fixed, or beyond its proof
	Crowded   bool        // more sensors are active than there is room to count
	Flood     bool        // events have surged, and l_t is kept from rising
	ClockStep bool        // the clock stepped back within the last 10 estimates
	Missing   bool        // clearly more is missed than the table promises; under a proved table, anything
	Slow      bool        // service is slower than the table assumes; see Report.Cost

	Changes    int // times that the setting has changed
	Floods     int // surges that have ended, and were left out of the estimate
	ClockSteps int
}

// Covered reports whether the table still describes the plant.
func (s Status) Covered() bool {
	return s.Outside == 0 && !s.Mismatch && !s.Crowded && !s.Flood && !s.ClockStep && !s.Missing && !s.Slow
}

// CheckRange returns nil if Status().Covered(), else an error that matches
// lut.ErrOutOfRange and says in words what has left the table.
func (e *Estimator) CheckRange() error {
	now := e.snapshot()
	return now.trouble()
}

func (s *snapshot) trouble() error {
	status := s.status
	if status.Covered() {
		return nil
	}
	reasons := s.departures()
	note := func(applies bool, reason string) {
		if applies {
			reasons = append(reasons, reason)
		}
	}
	note(status.Crowded, "there are too many sensors to count; raise MaxSensors")
	note(status.Flood, "events are flooding in, so l_t is kept from rising")
	note(status.ClockStep, "the clock has stepped back; if it wraps, give its width to NewNarrowCounter")
	note(status.Missing && s.model.proved,
		"an update was missed under a proved table, so one of the proof's assumptions does not hold")
	note(status.Missing && !s.model.proved, fmt.Sprintf(
		"%.3g%% of the updates are missed, the table expects %.3g%%; check the service times",
		100*status.Miss, 100*status.Answer.Miss))
	note(status.Slow, s.model.service.cost(s.effort).advice())
	return fmt.Errorf("%w: %s", lut.ErrOutOfRange, strings.Join(reasons, "; "))
}

// departures says how the traffic is unlike the table's.
func (s *snapshot) departures() (reasons []string) {
	add := func(format string, values ...any) { reasons = append(reasons, fmt.Sprintf(format, values...)) }
	for a, axis := range s.model.axes {
		if s.status.Outside.Has(a) {
			add("%s is %s, the table covers %s", axis.Name, rough(axis.Def(), s.point[a]), axis.ReadableRange())
		}
	}
	heaviest := 0
	for i, state := range s.groups {
		g := &s.model.groups[i]
		if state.unproved {
			add("%s has more sensors, larger packets or a shorter period than the proof allows", g.title())
		}
		if state.excess > s.groups[heaviest].excess {
			heaviest = i
		}
		for q, r := range state.readings {
			if q == edRate {
				r.value /= max(state.count, 1)
			}
			if q == period && state.lagging && r.value < 2*g.terms[q].max {
				add("some sensors report far more slowly than the table's %s", g.terms[q].name)
			} else if state.mismatch[q] {
				add("%s is %s, which the table was not built for", g.terms[q].name, rough(quantityDefs[q], r.value))
			}
		}
	}
	if s.model.fitted && s.status.Mismatch && s.groups[heaviest].excess > 0 {
		add("%s sends more than the table was built for; fit a new log", s.model.groups[heaviest].title())
	}
	return reasons
}

// rough writes an estimate to three digits, or to a whole number if that is finer.
func rough(def param.Def, v float64) string {
	if unit := def.Unit.DisplayUnit(v).Size; v > 0 {
		scale := max(1, math.Pow(10, 2-math.Floor(math.Log10(v/unit)))) / unit
		v = math.Round(v*scale) / scale
	}
	return def.Readable(v)
}
