package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// plantFlags are pointFlags and --spec.
func plantFlags() []cli.Flag {
	return append(pointFlags(), &cli.StringFlag{
		Name: "spec", Category: pointCategory, TakesFile: true,
		Usage: "take the plant and the settings from a spec or table `FILE`; flags override it",
	})
}

// readPoint returns the spec, if any, with the flags applied to its plant and its options.
// varied names a parameter that the command itself sets.
func readPoint(c *cli.Context, varied string) (optimize.Spec, error) {
	spec := optimize.Spec{Plant: sim.DefaultPlant(), Options: defaultOptions()}
	if _, err := arguments(c); err != nil {
		return spec, err
	}
	values, err := givenValues(c)
	if isGiven(values, varied) {
		err = param.Invalidf("%s is both given and varied; remove one", varied)
	}
	if err == nil && c.IsSet("spec") {
		spec, err = loadSpec(c, c.String("spec"))
	}
	if err != nil {
		return spec, err
	}
	if spec.Options, err = readOptions(c, spec.Options); err != nil {
		return spec, err
	}
	plant, err := spec.Plant.With(values...)
	if err != nil {
		return spec, asFlags(c).Error(err)
	}
	noteOpenAxes(c, spec, append(values, param.Value{Name: varied}))
	spec.Plant, spec.Stated = plant, slices.Concat(spec.Stated, givenNames(values), []string{varied})
	return spec, asFlags(c).Error(plant.CheckInForce(givenNames(values)...))
}

// noteOpenAxes tells the values taken for the spec's axes that no flag sets.
func noteOpenAxes(c *cli.Context, spec optimize.Spec, given []param.Value) {
	open := map[string]bool{}
	for _, axis := range spec.Axes {
		open[axis.Name] = true
	}
	for _, v := range given {
		open[v.Name] = false
	}
	var taken []string
	for _, v := range spec.Plant.Values() {
		if open[v.Name] {
			taken = append(taken, describeValue(v))
		}
	}
	if taken != nil {
		fmt.Fprintf(c.App.ErrWriter, "note: the spec has axes; using %s\n", strings.Join(taken, ", "))
	}
}

func describeValue(v param.Value) string {
	def, _ := param.Find(v.Name) // a plant lists known names only
	return v.Name + " " + def.Readable(v.Value)
}

// printPlant echoes the whole point, leaving out only what has no effect, and a parameter that the command varies.
func printPlant(w columns, p sim.Plant, varied string) {
	label, texts := "plant", []string{}
	for _, v := range p.Values() {
		if isIdle(p, v) || v.Name == varied || p.Recording != nil && describesRecording(v) {
			continue
		}
		text, under := describeValue(v), "plant"
		if group, _ := param.Split(v.Name); group != "" && p.Recording == nil {
			text, under = strings.TrimPrefix(text, group+"."), "group "+group
		}
		if under != label {
			w.list(label, texts)
			label, texts = under, nil
		}
		texts = append(texts, text)
	}
	w.list(label, texts)
	if r := p.Recording; r != nil {
		w.row("recording\t%d packets of %s in %s, digest %.12s", r.Len(), countOf(len(p.Groups), "group"), param.Horizon.Readable(r.Duration()), r.Digest())
	}
	if pu, ed := len(p.PUSamples), len(p.EDSamples); pu+ed > 0 {
		w.row("samples\t%d measured service times for updates, %d for events", pu, ed)
	}
}

// describesRecording reports whether a value would only describe a recording, and so not change a result on it.
func describesRecording(v param.Value) bool {
	group, field := param.Split(v.Name)
	return group != "" && !param.Shared(field) && field != param.Foreign.Name
}

func isIdle(p sim.Plant, v param.Value) bool {
	switch v.Name {
	case param.ServiceCV.Name, param.Deadline.Name:
		return p.WhyIdle(v.Name) != ""
	case param.ServiceRate.Name, param.Service.Name, param.PUSize.Name, param.EDSize.Name:
		return len(p.PUSamples)+len(p.EDSamples) > 0 && p.WhyIdle(v.Name) != ""
	case param.Preempt.Name:
		return false // nobody should get the wrong server by silence
	case param.PacketCost.Name:
		return v.Value == 0
	case param.SensorScale.Name, param.EDRateScale.Name:
		return v.Value == 1
	}
	group, _ := param.Split(v.Name)
	return v.Implied() || group != "" && p.WhyIdle(v.Name) != "" && !strings.HasSuffix(v.Name, "."+param.Period.Name)
}
