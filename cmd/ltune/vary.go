package main

import (
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

const maxVariedValues = 1000

// variation is what --vary asks for. Without the flag it has no values.
type variation struct {
	def    param.Def
	values []float64
}

func varyFlag() cli.Flag {
	return &cli.StringFlag{Name: "vary", Usage: "a parameter and its values, as `NAME=FROM..TO:STEP` or NAME=A,B,C"}
}

// at returns the value at the i-th of v.plants.
func (v variation) at(i int) float64 {
	if v.values == nil {
		return 0
	}
	return v.values[i]
}

// searchEach takes a step for each plant, which costs about so many tunings, and shows the progress.
func searchEach(c *cli.Context, label string, plants []sim.Plant, o optimize.Options, tunings float64, step func(i int) error) error {
	costs, total := make([]float64, len(plants)), 0.0
	for i, plant := range plants {
		costs[i] = search.Cost(plant, o)
		total += costs[i]
	}
	most := slices.Max(costs)
	costliest := plants[slices.Index(costs, most)]
	p := startProgress(c, tunings*total/float64(len(plants)))
	defer p.end()
	p.warnIfLong(search.Shortcut(costliest, o, asFlags(c)), search.MayBeLong(costliest, o, tunings*total/most))
	for i := range plants {
		p.count(label, float64(i), float64(len(plants)))
		if err := step(i); err != nil {
			return asFlags(c).Error(err)
		}
	}
	return nil
}

// here names the point at a value, within a sentence.
func (v variation) here(value float64) string {
	if v.values == nil {
		return "here"
	}
	return "at " + v.describe(value)
}

// where starts a warning about the i-th plant.
func (v variation) where(i int) string {
	if v.values == nil {
		return ""
	}
	return v.here(v.values[i]) + ": "
}

func (v variation) describe(value float64) string {
	return describeValue(param.Value{Name: v.def.Name, Value: value})
}

func readVariation(c *cli.Context) (v variation, err error) {
	if !c.IsSet("vary") {
		return v, nil
	}
	var text string
	if v.def, text, err = splitAssignment("--vary", c.String("vary"), "sensors=10..70:10"); err != nil {
		return v, err
	}
	switch {
	case !v.def.Numeric():
		return v, param.Invalidf("--vary: %s is not a number; run %s once for each of its values", v.def.Name, c.Command.Name)
	case c.IsSet(v.def.Flag()):
		return v, param.Invalidf("--%s is both given and varied; remove one", v.def.Flag())
	}
	if v.values, err = spec.ParseValues(v.def, text, maxVariedValues); err != nil {
		return v, fmt.Errorf("--vary %w", err)
	}
	return v, nil
}

// plants returns the plant at each value, all checked before any is simulated.
func (v variation) plants(plant sim.Plant, options optimize.Options) ([]sim.Plant, error) {
	if v.values == nil {
		return []sim.Plant{plant}, nil
	}
	plants, err := spec.Along(plant, lut.Axis{Name: v.def.Name, Values: v.values}, options)
	if err != nil {
		return nil, fmt.Errorf("--vary: %w", err)
	}
	return plants, nil
}

// readPlants returns the plant that the flags describe at each varied value, and warns about them.
func (v variation) readPlants(c *cli.Context) ([]sim.Plant, optimize.Spec, error) {
	spec, err := readPoint(c, v.def.Name)
	if err != nil {
		return nil, spec, err
	}
	plants, err := v.plants(spec.Plant, spec.Options)
	if err != nil {
		return nil, spec, err
	}
	return plants, spec, warnAboutPlants(c, spec.Options, plants...)
}
