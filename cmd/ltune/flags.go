package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// Numbers are string flags, read by package param: urfave/cli's own would take NaN, and 010 for 8.

const (
	pointCategory = "Operating point (values may carry units: 50ms, 6.8/s, 25B, 100kbit/s)"
	runCategory   = "Simulation"
)

// valueFlag declares the flag of a parameter.
func valueFlag(def param.Def, category string) *cli.StringFlag {
	flag := &cli.StringFlag{Name: def.Flag(), Usage: def.Help, Category: category}
	if !def.Numeric() {
		flag.Usage += ": " + strings.Join(def.Choices, ", ")
	} else if unit := def.Unit.String(); unit != "" {
		flag.Usage += " [" + unit + "]"
	}
	if def.Default != 0 || def.IsWord(0) {
		flag.DefaultText = def.Readable(def.Default)
	}
	return flag
}

// flagValue reads a valueFlag, and returns otherwise if it is not given.
func flagValue(c *cli.Context, def param.Def, otherwise float64) (float64, error) {
	if !c.IsSet(def.Flag()) {
		return otherwise, nil
	}
	v, err := parseValue(c, def, c.String(def.Flag()))
	return v, asFlags(c).Error(err)
}

// parseValue reads a parameter's value, and tells what that assumed.
func parseValue(c *cli.Context, def param.Def, text string) (float64, error) {
	if note := def.Note(text); note != "" {
		fmt.Fprintln(c.App.ErrWriter, "note:", note)
	}
	return def.Parse(text)
}

// asFlags spells each field of a message as the command's flag for it, if it has one.
func asFlags(c *cli.Context) param.Spelling {
	return func(field param.Field) string {
		name := param.Def{Name: string(field)}.Flag()
		if slices.ContainsFunc(c.Command.Flags, func(flag cli.Flag) bool { return flag.Names()[0] == name }) {
			return "--" + name
		}
		return string(field)
	}
}

// pointFlags declares a flag for each parameter of a plant, and --set for a group's.
func pointFlags() []cli.Flag {
	var flags []cli.Flag
	for _, def := range param.Plant() {
		flags = append(flags, valueFlag(def, pointCategory))
	}
	return append(flags, &cli.StringSliceFlag{
		Name: "set", Category: pointCategory, Usage: "any parameter as `NAME=VALUE`, such as a group's fast.sensors=12",
	})
}

// givenValues returns the parameters that pointFlags were given.
func givenValues(c *cli.Context) ([]param.Value, error) {
	var values []param.Value
	for _, def := range param.Plant() {
		if c.IsSet(def.Flag()) {
			v, err := flagValue(c, def, 0)
			if err != nil {
				return nil, err
			}
			values = append(values, param.Value{Name: def.Name, Value: v})
		}
	}
	for _, assignment := range c.StringSlice("set") {
		def, text, err := splitAssignment("--set", assignment, "fast.sensors=12")
		if err != nil {
			return nil, err
		}
		v, err := parseValue(c, def, text)
		if err != nil {
			return nil, fmt.Errorf("--set %w", err)
		}
		if isGiven(values, def.Name) {
			return nil, param.Invalidf("--set: %s is given twice; remove one", def.Name)
		}
		values = append(values, param.Value{Name: def.Name, Value: v})
	}
	return values, nil
}

func givenNames(values []param.Value) []string {
	names := make([]string, len(values))
	for i, v := range values {
		names[i] = v.Name
	}
	return names
}

func isGiven(values []param.Value, name string) bool {
	return slices.ContainsFunc(values, func(v param.Value) bool { return v.Name == name })
}

func splitAssignment(flag, assignment, example string) (def param.Def, text string, err error) {
	name, text, found := strings.Cut(assignment, "=")
	if !found {
		return def, "", param.Invalidf("%s: %q has no \"=\"; write it like %s", flag, assignment, example)
	}
	if def, err = param.Find(name); err != nil {
		return def, "", fmt.Errorf("%s: %w", flag, err)
	}
	return def, text, nil
}

// seedAndWorkerFlags are the flags of every command that simulates.
func seedAndWorkerFlags() []cli.Flag {
	workers := valueFlag(param.Workers, runCategory)
	workers.DefaultText = "all"
	return []cli.Flag{&cli.StringFlag{Name: "seed", Category: runCategory, Usage: "seed of all random numbers", DefaultText: "1"}, workers}
}

// runFlags adds to them the length and number of replications.
func runFlags() []cli.Flag {
	horizon, warmup := valueFlag(param.Horizon, runCategory), valueFlag(param.Warmup, runCategory)
	horizon.DefaultText, warmup.DefaultText = "40 s, more for a slow plant", "a twentieth of that"
	return append(seedAndWorkerFlags(), valueFlag(param.Reps, runCategory), horizon, warmup)
}

func policyFlag(usage string) cli.Flag {
	return &cli.StringFlag{Name: "policy", Usage: usage, DefaultText: string(sim.Threshold)}
}

// listPolicies writes "a, b or c".
func listPolicies(policies []sim.Policy) string {
	words := strings.Fields(strings.Trim(fmt.Sprint(policies), "[]"))
	return strings.Join(words[:len(words)-1], ", ") + " or " + words[len(words)-1]
}

func jsonFlag() cli.Flag {
	return &cli.BoolFlag{Name: "json", Usage: "print JSON", DisableDefaultText: true}
}

// defaultOptions is what readOptions starts from when there is no spec.
func defaultOptions() optimize.Options { return optimize.Options{Policy: sim.Threshold, Seed: 1} }

// readOptions overrides o with those of --policy, --seed, --workers, --reps,
// --horizon, --warmup, --precision and --max-miss that the command has and the user gave.
func readOptions(c *cli.Context, o optimize.Options) (optimize.Options, error) {
	var err error
	if c.IsSet("policy") {
		if o.Policy, err = sim.ParsePolicy(c.String("policy")); err != nil {
			return o, asFlags(c).Error(err)
		}
	}
	if c.IsSet("seed") {
		if o.Seed, err = strconv.ParseUint(c.String("seed"), 10, 64); err != nil {
			return o, param.Invalidf("--seed: %q is no seed; use a whole number from 0 to %d", c.String("seed"), ^uint64(0))
		}
	}
	read := func(def param.Def, otherwise float64) float64 {
		if err != nil {
			return otherwise
		}
		otherwise, err = flagValue(c, def, otherwise)
		return otherwise
	}
	o.Workers, o.Reps = int(read(param.Workers, float64(o.Workers))), int(read(param.Reps, float64(o.Reps)))
	o.Horizon, o.Warmup, o.Precision = read(param.Horizon, o.Horizon), read(param.Warmup, o.Warmup), read(param.Precision, o.Precision)
	if c.IsSet(param.MaxMiss.Flag()) {
		o = o.WithMaxMiss(read(param.MaxMiss, 0))
	}
	return o, err
}
