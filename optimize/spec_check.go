package optimize

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

const longestName = 200

// keyError is an error with the key of the spec that caused it.
type keyError struct {
	error
	key string
}

func (e keyError) Unwrap() error { return e.error }

// Validate reports, without simulating, what would keep the table from being
// built. Parsed specs have passed it. The error matches param.ErrInvalid.
func (s Spec) Validate() error {
	s = s.withDefaults()
	count, err := lut.CountNodes(s.Axes)
	if err != nil {
		return err
	}
	if err := s.checkSettings(count); err != nil {
		return err
	}
	for corner := range s.corners() {
		if err := s.checkPoint(corner); err != nil {
			return err
		}
	}
	for _, axis := range s.Axes {
		if why := s.idle(axis.Name); why != "" {
			return keyError{param.Invalidf("axis %s would have no effect, because %s; remove it", axis.Name, why), axis.Name}
		}
	}
	return nil
}

func (s Spec) checkSettings(nodes int) error {
	for _, setting := range s.settings() {
		if err := setting.def.Check(setting.value); err != nil && setting.value != 0 {
			return keyError{err, setting.def.Name}
		}
	}
	if _, err := s.Options.withDefaults(); err != nil {
		return keyError{err, keyPolicy}
	}
	switch {
	case utf8.RuneCountInString(s.Name) > longestName || strings.ContainsFunc(s.Name, unicode.IsControl):
		return keyError{param.Invalidf("name: cannot use %.60q; write one line of up to %d printable characters", s.Name, longestName), keyName}
	case s.MaxRegret != 0 && s.MaxNodes < nodes:
		return keyError{param.Invalidf("max_nodes: %d is below the %d nodes of the starting grid; raise it, or use fewer breakpoints", s.MaxNodes, nodes), maxNodesDef.Name}
	}
	return nil
}

// corners yields the extremes of the grid, where the simulator's limits bind
// first. If they are very many, it yields those that differ from the lowest or the
// highest corner on one axis; a node that is beyond a limit still fails the build.
func (s Spec) corners() iter.Seq[[]float64] {
	const mostWork = 4096 // corners times groups
	all := 1<<len(s.Axes) - 1
	highs := []int{0, all}
	if (all+1)*max(1, len(s.Plant.Groups)) <= mostWork {
		for high := 1; high < all; high++ {
			highs = append(highs, high)
		}
	} else {
		for a := range s.Axes {
			highs = append(highs, 1<<a, all^1<<a)
		}
	}
	return func(yield func([]float64) bool) {
		for _, high := range highs {
			point := make([]float64, len(s.Axes))
			for a, axis := range s.Axes {
				point[a] = axis.Values[high>>a&1*(len(axis.Values)-1)]
			}
			if !yield(point) {
				return
			}
		}
	}
}

func (s Spec) checkPoint(point []float64) error {
	plant, err := s.PlantAt(point)
	if err != nil {
		return err
	}
	// Window validates the plant too.
	if _, err = plant.Window(s.Options.Sim()); err == nil {
		return nil
	}
	key, _, _ := strings.Cut(err.Error(), ":") // a message about one parameter starts with its name
	return keyError{s.errorAt(point, err), key}
}

// errorAt adds to an error the point at which it arose.
func (s Spec) errorAt(point []float64, err error) error {
	if err == nil || len(point) == 0 {
		return err
	}
	values := make([]string, len(point))
	for a, axis := range s.Axes {
		values[a] = axis.Name + " " + axis.Def().Format(point[a])
	}
	return fmt.Errorf("at %s: %w", strings.Join(values, ", "), err)
}

// idle says why a parameter changes nothing anywhere on the grid, or returns "".
func (s Spec) idle(name string) string {
	// Whatever is ever present is present where every axis is highest.
	top := make([]float64, len(s.Axes))
	for a, axis := range s.Axes {
		top[a] = axis.Values[len(axis.Values)-1]
	}
	plant, err := s.PlantAt(top)
	if err != nil {
		return ""
	}
	if axis, ok := s.axis(name); ok && slices.Max(axis.Values) == 0 {
		return "" // a one-value axis, and itself the reason why its traffic is absent
	}
	groups, who, field := plant.Groups, "the plant", name
	if groupName, groupField, dotted := strings.Cut(name, "."); dotted {
		groups = slices.DeleteFunc(slices.Clone(groups), func(g sim.Group) bool { return g.Name != groupName })
		who, field = "group "+groupName, groupField
	} else if len(groups) == 0 {
		groups = []sim.Group{plant.NewGroup("")}
	}
	return idleField(plant, groups, who, field)
}

func idleField(plant sim.Plant, groups []sim.Group, who, field string) string {
	is := func(defs ...param.Def) bool { return slices.Contains(param.Names(defs), field) }
	updates := slices.ContainsFunc(groups, func(g sim.Group) bool { return g.Sensors > 0 && g.Period > 0 })
	events := plant.EDRateScale > 0 && slices.ContainsFunc(groups, func(g sim.Group) bool { return g.Sensors > 0 && g.EDRate > 0 })
	puMeasured, edMeasured := len(plant.PUSamples) > 0, len(plant.EDSamples) > 0
	switch {
	case is(param.PUSize) && puMeasured:
		return "the updates' service times are measured samples"
	case is(param.EDSize) && edMeasured:
		return "the events' service times are measured samples"
	case is(param.ServiceRate, param.ServiceCV) && (puMeasured || edMeasured) && (puMeasured || !updates) && (edMeasured || !events):
		return "all service times are measured samples"
	case is(param.ServiceCV) && plant.Service != sim.Lognormal:
		return "service is not lognormal"
	case is(param.Period, param.Offset, param.Jitter, param.PUSize, param.PUWeight) && !updates:
		return who + " sends no updates"
	case is(param.EDRate, param.EDRateScale, param.EDSize, param.EDRolloff, param.EDInflection, param.EDWeight) && !events:
		return who + " sends no events"
	}
	return ""
}

// checkFixedEffects catches the settings that a user would believe to be in force when they are not.
func (d *specDecoder) checkFixedEffects() error {
	s := d.spec
	if line, given := d.lines[maxNodesDef.Name]; given && s.MaxRegret == 0 {
		return d.source.errorf(line, "max_nodes limits the refinement that max_regret asks for; set that too, or remove it")
	}
	if _, varies := s.axis(param.ServiceCV.Name); !varies && s.Plant.Service != sim.Lognormal && s.Plant.ServiceCV != param.ServiceCV.Default {
		return d.source.errorf(d.lines[param.ServiceCV.Name], "service_cv applies to lognormal service times only; add \"service: lognormal\", or remove it")
	}
	return nil
}
