package spec

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// ignoredKeys says, in a sentence each, which keys of a valid spec change nothing anywhere on its grid. They are not
// refused, since a user may have switched some traffic off for a moment.
func (d *decoder) ignoredKeys() []string {
	plant, err := d.spec.PlantAt(d.spec.top())
	if err != nil || d.statesEverything() {
		return nil
	}
	keys := make([]string, 0, len(d.lines))
	for key := range d.lines {
		keys = append(keys, key)
	}
	slices.SortFunc(keys, func(a, b string) int { return cmp.Or(d.lines[a]-d.lines[b], cmp.Compare(a, b)) })
	var ignored []string
	for _, key := range keys {
		if why := d.whyIgnored(plant, key); why != "" {
			ignored = append(ignored, fmt.Sprintf("%s:%d: %s has no effect, because %s; remove it", d.source, d.lines[key], key, why))
		}
	}
	return ignored
}

// statesEverything recognises the spec of a stored table, which lists every parameter whether it matters or not.
func (d *decoder) statesEverything() bool {
	return !slices.ContainsFunc(d.spec.fixed(), func(v param.Value) bool { return d.lines[v.Name] == 0 })
}

func (d *decoder) whyIgnored(plant sim.Plant, key string) string {
	s := d.spec
	sends := func(def param.Def) bool { // measured times replace a size, so they matter wherever that would
		bare := plant
		bare.PUSamples, bare.EDSamples = nil, nil
		if len(plant.Groups) == 0 {
			return bare.WhyIdle(def.Name) == ""
		}
		return slices.ContainsFunc(plant.Groups, func(g sim.Group) bool { return bare.WhyIdle(g.Name+"."+def.Name) == "" })
	}
	group, field := param.Split(key)
	_, varies := s.Axis(key)
	switch _, notParameter := param.Find(key); {
	case (key == param.MaxRegret.Name || key == maxNodesDef.Name) && !s.Refines():
		return "no axis varies, so nothing lies between the nodes"
	case key == keyPUSamples && !sends(param.PUSize), key == param.Deadline.Name && plant.Rate(sim.PU) == 0:
		return "the plant sends no updates"
	case key == keyEDSamples && !sends(param.EDSize):
		return "the plant sends no events"
	case notParameter != nil || varies: // any other axis without effect is refused
		return ""
	case plant.Recording != nil && !param.Shared(field) && slices.Contains(param.Names(param.Group()), field):
		return "" // the groups describe the recording to a device
	case group == "" && len(plant.Groups) > 0 && !param.Shared(field) && slices.Contains(param.Names(param.Group()), field):
		return d.whyNotInherited(plant, field)
	}
	return whyIdle(plant, key)
}

// whyNotInherited covers a value under plant that only the groups without one of their own would use.
func (d *decoder) whyNotInherited(plant sim.Plant, field string) string {
	for _, g := range plant.Groups {
		if name := g.Name + "." + field; d.lines[name] == 0 && whyIdle(plant, name) == "" {
			return ""
		}
	}
	return "every group that could use it has its own"
}

// whyIdle is Plant.WhyIdle, except that a value which switches traffic off has had its effect.
func whyIdle(plant sim.Plant, name string) string {
	_, field := param.Split(name)
	switches := param.Names([]param.Def{param.Sensors, param.Period, param.EDRate, param.EDRateScale})
	if slices.Contains(switches, field) && slices.Contains(plant.Values(), param.Value{Name: name}) {
		return ""
	}
	return plant.WhyIdle(name)
}
