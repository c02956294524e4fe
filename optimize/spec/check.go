package spec

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/proof"
)

const longestName = 200

// Validate reports, without simulating, what would keep the table from being
// built. Parsed specs have passed it. The error matches param.ErrInvalid.
func (s Spec) Validate() error {
	s = s.WithDefaults()
	count, err := lut.CountNodes(s.Axes)
	if err != nil {
		return err
	}
	if err := s.checkSettings(count); err != nil {
		return err
	}
	if _, err := s.checkStreams(); err != nil {
		return err
	}
	for corner := range s.corners() {
		if err := s.checkPoint(corner); err != nil {
			return err
		}
	}
	return s.checkAxesMatter()
}

func (s Spec) checkSettings(nodes int) error {
	for _, setting := range s.settings() {
		if err := setting.def.Check(setting.value); err != nil && setting.value != 0 {
			return err
		}
	}
	if _, err := s.Options.WithDefaults(); err != nil {
		return err
	}
	switch {
	case !printableName(s.Name):
		return param.Invalidf("%s: cannot use %.60q; write one line of up to %d printable characters", param.Field(keyName), s.Name, longestName)
	case s.Refines() && s.MaxNodes < nodes:
		return param.Invalidf("%s: %d is below the %d nodes of the starting grid; raise it, or use fewer breakpoints", maxNodesDef.Field(), s.MaxNodes, nodes)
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
	_, err = plant.Window(s.Options.Sim()) // validates the plant too
	if err == nil && s.Options.Proved {
		_, err = proof.New(plant)
	}
	return s.ErrorAt(point, err)
}

// ErrorAt adds to an error the point at which it arose.
func (s Spec) ErrorAt(point []float64, err error) error {
	if err == nil || len(point) == 0 {
		return err
	}
	values := make([]string, len(point))
	for a, axis := range s.Axes {
		values[a] = axis.Name + " " + axis.Def().Readable(point[a])
	}
	return fmt.Errorf("at %s: %w", strings.Join(values, ", "), err)
}

// top is the point at which every axis is highest. Whatever traffic is ever present is present there.
func (s Spec) top() []float64 {
	point := make([]float64, len(s.Axes))
	for a, axis := range s.Axes {
		point[a] = slices.Max(axis.Values)
	}
	return point
}

// checkAxesMatter refuses an axis that changes nothing anywhere on the grid.
func (s Spec) checkAxesMatter() error {
	top := s.top()
	plant, err := s.PlantAt(top)
	if err != nil {
		return err
	}
	for a, axis := range s.Axes {
		// An axis that has only the value 0 is itself the reason why its traffic is absent.
		if why := plant.WhyIdle(axis.Name); why != "" && top[a] != 0 {
			return param.Invalidf("axis %s would have no effect, because %s; remove it", param.Field(axis.Name), why)
		}
	}
	return nil
}

// Along returns the plant at each value of one parameter, checked as a spec with that axis would be.
func Along(plant sim.Plant, axis lut.Axis, o search.Options) ([]sim.Plant, error) {
	s := Spec{Plant: plant, Axes: []lut.Axis{axis}, Options: o}
	plants := make([]sim.Plant, len(axis.Values))
	for i, v := range axis.Values {
		if err := s.checkPoint([]float64{v}); err != nil {
			return nil, err
		}
		plants[i], _ = s.PlantAt([]float64{v}) // checkPoint has reported any error
	}
	return plants, s.checkAxesMatter()
}

// checkFixedEffects catches the settings that a user would believe to be in force when they are not.
func (d *decoder) checkFixedEffects() error {
	s := d.spec
	if line, given := d.lines[maxNodesDef.Name]; given && s.MaxRegret == 0 && !s.Options.Bounded() {
		return d.source.errorf(line, "max_nodes limits the refinement that max_regret or max_miss asks for; set one of them too, or remove it")
	}
	if err := s.checkAxesMatter(); err != nil {
		return d.locate(err)
	}
	if err := s.Plant.CheckInForce(slices.Collect(maps.Keys(d.lines))...); err != nil {
		return d.locate(err)
	}
	return nil
}
