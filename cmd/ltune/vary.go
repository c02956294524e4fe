package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

const (
	maxVariedValues    = 1000
	defaultVariedSteps = 10
)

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
	case strings.Contains(text, ".."):
		v.values, err = parseRange(v.def, text)
	default:
		v.values, err = parseList(v.def, strings.Split(text, ","))
	}
	if err != nil {
		return v, fmt.Errorf("--vary %w", err)
	}
	return v, nil
}

func parseList(def param.Def, items []string) ([]float64, error) {
	if len(items) > maxVariedValues {
		return nil, param.Invalidf("%s: %d values are more than the limit of %d", def.Name, len(items), maxVariedValues)
	}
	values := make([]float64, len(items))
	for i, item := range items {
		var err error
		if values[i], err = def.Parse(item); err != nil {
			return nil, err
		}
	}
	return values, nil
}

func parseRange(def param.Def, text string) ([]float64, error) {
	span, stepText, hasStep := strings.Cut(text, ":")
	fromText, toText, _ := strings.Cut(span, "..")
	ends, err := parseList(def, []string{fromText, toText})
	if err != nil {
		return nil, err
	}
	if err := def.CheckSameUnits(fromText, toText, stepText); err != nil {
		return nil, err
	}
	from, to := ends[0], ends[1]
	if to <= from {
		return nil, param.Invalidf("%s: the range %s does not ascend; write the smaller value first", def.Name, span)
	}
	step := (to - from) / defaultVariedSteps
	if def.Integer() {
		step = math.Ceil(step)
	}
	if hasStep {
		stepDef := param.Def{Name: def.Name + " step", Unit: def.Unit, Max: def.Max}
		if step, err = stepDef.Parse(stepText); err != nil {
			return nil, err
		}
	}
	steps := math.Floor((to-from)/step + 1e-9)
	if steps >= maxVariedValues {
		return nil, param.Invalidf("%s: a step of %g gives more than the limit of %d values; use a larger one", def.Name, step, maxVariedValues)
	}
	var values []float64
	for i := range int(steps) + 1 {
		values = append(values, param.Tidy(from+float64(i)*step))
	}
	return values, nil
}

// plants returns the plant at each value, all checked before any is simulated.
func (v variation) plants(plant sim.Plant, options optimize.Options) ([]sim.Plant, error) {
	if v.values == nil {
		return []sim.Plant{plant}, nil
	}
	plants := make([]sim.Plant, len(v.values))
	for i, value := range v.values {
		varied, err := plant.With(param.Value{Name: v.def.Name, Value: value})
		if err == nil {
			_, err = varied.Window(options.Sim())
		}
		if err != nil {
			return nil, fmt.Errorf("--vary, at %s: %w", v.def.Format(value), err)
		}
		plants[i] = varied
	}
	return plants, nil
}

// readPlants returns the plant that the flags describe at each varied value, and warns about them.
func (v variation) readPlants(c *cli.Context) ([]sim.Plant, optimize.Options, error) {
	plant, options, err := readPlant(c, v.def.Name)
	if err != nil {
		return nil, options, err
	}
	plants, err := v.plants(plant, options)
	if err != nil {
		return nil, options, err
	}
	return plants, options, warnAboutPlants(c, options, plants...)
}
