package spec

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// The keys of a spec that are not declared in package param.
const (
	keyName, keyPolicy, keySeed  = "name", "policy", "seed"
	keyPlant, keyAxes, keyGroups = "plant", "axes", "groups"
	keyPUSamples, keyEDSamples   = "pu_samples", "ed_samples"
	keyRecording                 = "recording"
	keyBothSamples               = "service_samples"
)

var maxNodesDef = param.Def{Name: "max_nodes", Unit: param.Count, Min: 1, Max: lut.MaxNodes, Default: 2000}

func topKeys() []string {
	return []string{keyName, keyPolicy, keySeed, param.Precision.Name, param.Reps.Name, param.Horizon.Name,
		param.Warmup.Name, param.MaxMiss.Name, param.MaxRegret.Name, maxNodesDef.Name, keyPlant, keyAxes, keyStreams}
}

func plantKeys() []string {
	return append(param.Names(param.Plant()), keyGroups, keyPUSamples, keyEDSamples, keyBothSamples, keyRecording)
}

// decoder gives meaning to a tree of tree nodes.
type decoder struct {
	source   sourceName
	open     opener // nil if the spec may name no file
	attached string // the file of the recording, if the spec is a table's
	spec     Spec
	lines    map[string]int // of each key read so far; an axis' line wins
}

// entry is a key of a map, in canonical form, with its value.
type entry struct {
	key   string
	line  int
	value *treeNode
}

func (d *decoder) decode(text []byte) error {
	root, err := d.source.parse(text)
	if err != nil {
		return err
	}
	if root.kind == nullNode {
		return param.Invalidf("%s: the spec is empty; write at least one axis, as in \"axes: {sensors: [10, 20]}\"", d.source)
	}
	entries, err := d.entries(entry{"a spec", root.line, root}, "axes: {sensors: [10, 20]}")
	if err != nil {
		return err
	}
	d.spec, d.lines = Spec{Plant: sim.DefaultPlant(), Options: search.Options{Seed: 1}}, map[string]int{}
	var axes, streams entry
	for _, e := range entries {
		if d.lines[e.key] = e.line; e.key == keyAxes {
			axes = e // last, because they refer to the plant's groups
		} else if e.key == keyStreams {
			streams = e
		} else if err := d.decodeTop(e); err != nil {
			return err
		}
	}
	if axes.value != nil {
		if err := d.decodeAxes(axes); err != nil {
			return err
		}
	}
	if streams.value != nil {
		if err := d.decodeStreams(streams); err != nil {
			return err
		}
	}
	for _, v := range d.spec.Plant.Values() {
		if _, given := d.lines[v.Name]; given && v.Implied() && !strings.Contains(v.Name, ".") {
			d.spec.Stated = append(d.spec.Stated, v.Name)
		}
	}
	_, stated := d.lines[param.Preempt.Name]
	d.spec = d.spec.WithDefaults()
	d.spec.AssumesInterruption = !stated && d.spec.Plant.Interrupts()
	return nil
}

func (d *decoder) decodeTop(e entry) (err error) {
	options := &d.spec.Options
	var count float64
	switch e.key {
	case keyName:
		d.spec.Name, err = d.text(e.key, e.value)
	case keyPolicy:
		err = d.decodePolicy(e)
	case keySeed:
		err = d.decodeSeed(e)
	case param.Precision.Name:
		options.Precision, err = d.number(param.Precision, e.value)
	case param.Horizon.Name:
		options.Horizon, err = d.number(param.Horizon, e.value)
	case param.Warmup.Name:
		options.Warmup, err = d.number(param.Warmup, e.value)
	case param.MaxMiss.Name:
		count, err = d.number(param.MaxMiss, e.value)
		*options = options.WithMaxMiss(count)
	case param.MaxRegret.Name:
		d.spec.MaxRegret, err = d.number(param.MaxRegret, e.value)
	case param.Reps.Name:
		count, err = d.number(param.Reps, e.value)
		options.Reps = int(count)
	case maxNodesDef.Name:
		count, err = d.number(maxNodesDef, e.value)
		d.spec.MaxNodes = int(count)
	case keyPlant:
		err = d.decodePlant(e)
	default:
		if slices.Contains(plantKeys(), e.key) {
			return d.source.errorf(e.line, "%s does not belong at the top; indent it under plant to fix it, or under axes to vary it", e.key)
		}
		return d.unknownKey(e, topKeys())
	}
	return err
}

func (d *decoder) decodePolicy(e entry) error {
	text, err := d.text(e.key, e.value)
	if err != nil {
		return err
	}
	d.spec.Options.Policy, err = sim.ParsePolicy(text)
	return d.at(e.line, err)
}

func (d *decoder) decodeSeed(e entry) error {
	text, err := d.text(e.key, e.value)
	if err != nil {
		return err
	}
	if d.spec.Options.Seed, err = strconv.ParseUint(text, 10, 64); err != nil {
		return d.source.errorf(e.line, "seed: cannot read %.40q; write a whole number from 0 to %d", text, uint64(math.MaxUint64))
	}
	return nil
}

func (d *decoder) decodePlant(plant entry) error {
	entries, err := d.entries(plant, "period: 50ms")
	if err != nil {
		return err
	}
	var groups, recorded entry
	for _, e := range entries {
		switch {
		case e.key == keyGroups:
			groups = e // last, because they start from the flat values
		case e.key == keyRecording:
			recorded = e // after the groups, which it fixes
		case e.key == keyPUSamples || e.key == keyEDSamples || e.key == keyBothSamples:
			err = d.decodeSamples(e)
		case slices.Contains(plantKeys(), e.key):
			err = d.setParameter(e.key, e)
		case slices.Contains(param.Names(param.Group()), e.key) || strings.Contains(e.key, "."):
			err = d.source.errorf(e.line, "%s belongs to a sensor group; put it in one, as in \"groups: {fast: {jitter: 1ms}}\"", e.key)
		default:
			err = d.unknownKey(e, plantKeys())
		}
		if err != nil {
			return err
		}
		d.lines[e.key] = e.line
	}
	if groups.value != nil {
		err = d.decodeGroups(groups)
	}
	if err == nil && recorded.value != nil {
		err = d.decodeRecording(recorded)
	}
	return err
}

func (d *decoder) decodeGroups(groups entry) error {
	entries, err := d.entries(groups, "fast: {sensors: 12, period: 10ms}")
	if err != nil {
		return err
	}
	if len(entries) > sim.MaxGroups {
		return d.source.errorf(groups.line, "%d groups are more than the limit of %d; merge those that are alike", len(entries), sim.MaxGroups)
	}
	var decoded []sim.Group
	for _, group := range entries {
		if err := param.CheckGroupName(group.key); err != nil {
			return d.at(group.line, err)
		}
		fields, err := d.entries(group, "sensors: 12")
		if err != nil {
			return err
		}
		// One group at a time, because setting a parameter copies them all.
		d.spec.Plant.Groups = []sim.Group{d.spec.Plant.NewGroup(group.key)}
		for _, e := range fields {
			if known := param.Names(param.Group()); !slices.Contains(known, e.key) {
				return d.unknownKey(e, known)
			}
			if err := d.setParameter(group.key+"."+e.key, e); err != nil {
				return err
			}
		}
		decoded = append(decoded, d.spec.Plant.Groups[0])
	}
	d.spec.Plant.Groups = decoded
	return nil
}

func (d *decoder) setParameter(name string, e entry) error {
	def, err := param.Find(name)
	if err != nil {
		return d.at(e.line, err)
	}
	if e.value.kind > scalarNode && def.Numeric() {
		return d.source.errorf(e.line, "%s takes one value here; to vary it, put it under axes", name)
	}
	v, err := d.number(def, e.value)
	if err != nil {
		return err
	}
	d.lines[name] = e.line
	d.spec.Plant, err = d.spec.Plant.With(param.Value{Name: name, Value: v})
	return d.at(e.line, err)
}

// entries lists a map's keys and values. A key with nothing under it is an empty map.
func (d *decoder) entries(of entry, example string) ([]entry, error) {
	if of.value.kind != mapNode && of.value.kind != nullNode {
		return nil, d.source.errorf(of.line, "%s takes keys with values, as in %q, with a space after each colon", of.key, example)
	}
	var entries []entry
	seen := map[string]int{}
	for pair := range slices.Chunk(of.value.items, 2) {
		e := entry{param.Canonical(pair[0].text), pair[0].line, pair[1]}
		if first, twice := seen[e.key]; twice {
			return nil, d.source.errorf(e.line, "%s is given twice, first on line %d; remove one", e.key, first)
		}
		seen[e.key] = e.line
		entries = append(entries, e)
	}
	return entries, nil
}

func (d *decoder) unknownKey(e entry, known []string) error {
	switch {
	case decimals.MatchString(e.key) && e.value.kind == nullNode:
		return d.source.errorf(e.line, "stray %.40q after a comma; inside {…}, write decimals with a point", e.key)
	case slices.Contains(topKeys(), e.key):
		return d.source.errorf(e.line, "%s does not belong here; put it at the top of the spec, without indentation", e.key)
	}
	return d.source.errorf(e.line, "unknown key %.60q; %s", e.key, param.Suggest(e.key, known))
}

func (d *decoder) text(key string, node *treeNode) (string, error) {
	switch node.kind {
	case scalarNode:
		return strings.TrimSpace(node.text), nil
	case nullNode:
		return "", d.source.errorf(node.line, "%s has no value; give one, or remove it", key)
	}
	return "", d.source.errorf(node.line, "%s: found a list or a set of keys; give a single value", key)
}

// shortText is text for a number or a choice.
func (d *decoder) shortText(key string, node *treeNode) (string, error) {
	const longestValue = 100
	text, err := d.text(key, node)
	if len(text) > longestValue {
		return "", d.source.errorf(node.line, "%s: %.40q… is longer than the limit of %d characters; give a single value", key, text, longestValue)
	}
	return text, err
}

func (d *decoder) number(def param.Def, node *treeNode) (float64, error) {
	text, err := d.shortText(def.Name, node)
	if err != nil {
		return 0, err
	}
	v, err := def.Parse(text)
	if note := def.Note(text); note != "" && !slices.Contains(d.spec.Notes, note) {
		d.spec.Notes = append(d.spec.Notes, note)
	}
	return v, d.at(node.line, err)
}

func (d *decoder) at(line int, err error) error {
	if err == nil {
		return nil
	}
	return d.source.errorf(line, "%w", err)
}

// locate adds a line to an error of Spec.Validate: that of the key it blames, or else of the section.
func (d *decoder) locate(err error) error {
	for _, key := range []string{string(param.FieldOf(err)), keyAxes, keyPlant} {
		if line, ok := d.lines[key]; ok {
			return d.at(line, err)
		}
	}
	return param.Invalidf("%s: %w", d.source, err)
}
