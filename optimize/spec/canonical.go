package spec

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim/param"
)

// Meta describes the table of s, which has its defaults, on the grid of axes.
func (s Spec) Meta(axes []lut.Axis) lut.Meta {
	meta := lut.Meta{
		Name: s.Name, Policy: string(s.Options.Policy), Axes: axes, Fixed: s.fixed(),
		Seed: s.Options.Seed, Model: search.ModelVersion, Spec: s.Canonical(), Stated: s.Stated,
	}
	if s.Plant.Recording != nil {
		meta.Recording = s.Plant.Recording.File()
	}
	return meta
}

// fixed leaves out each optional parameter that is at its default, so that a release
// which does not know it still opens the table.
func (s Spec) fixed() []param.Value {
	return slices.DeleteFunc(s.Plant.Values(), func(v param.Value) bool {
		_, varies := s.Axis(v.Name)
		return varies || v.Implied()
	})
}

// Canonical writes everything that decides a table's content, and nothing else,
// as a spec in JSON. It enters the digest, so a change to it changes every digest.
func (s Spec) Canonical() string {
	var top, axes jsonObject
	top.add(keyPolicy, strconv.Quote(string(s.Options.Policy)))
	top.add(keySeed, strconv.FormatUint(s.Options.Seed, 10))
	for _, setting := range s.settings() {
		if setting.value != 0 && (setting.def.Name != maxNodesDef.Name || s.Refines()) {
			top.add(setting.def.Name, jsonNumber(setting.value))
		}
	}
	if s.Options.Proved {
		top.add(param.MaxMiss.Name, "0")
	}
	top.add(keyPlant, s.canonicalPlant())
	for _, axis := range s.Axes {
		axes.add(axis.Name, jsonNumbers(axis.Values))
	}
	top.add(keyAxes, axes.String())
	if len(s.Streams) > 0 {
		top.add(keyStreams, canonicalStreams(s.Streams))
	}
	return top.String()
}

// setting is a number at the top of a spec; 0 if it is left out.
type setting struct {
	def   param.Def
	value float64
}

func (s Spec) settings() []setting {
	o := s.Options
	return []setting{
		{param.Precision, o.Precision}, {param.Reps, float64(o.Reps)}, {param.Horizon, o.Horizon}, {param.Warmup, o.Warmup},
		{param.MaxRegret, s.MaxRegret}, {maxNodesDef, float64(s.MaxNodes)}, {param.MaxMiss, o.MaxMiss},
	}
}

func (s Spec) canonicalPlant() string {
	var plant, groups jsonObject
	fields := map[string]jsonObject{} // by group
	for _, v := range s.fixed() {
		text := jsonNumber(v.Value)
		if def, _ := param.Find(v.Name); def.IsWord(v.Value) {
			text = strconv.Quote(def.Format(v.Value))
		}
		if group, field, dotted := strings.Cut(v.Name, "."); dotted {
			object := fields[group]
			object.add(field, text)
			fields[group] = object
		} else {
			plant.add(v.Name, text)
		}
	}
	for _, g := range s.Plant.Groups {
		groups.add(g.Name, fields[g.Name].String())
	}
	if groups != nil {
		plant.add(keyGroups, groups.String())
	}
	if len(s.Plant.PUSamples) > 0 {
		plant.add(keyPUSamples, jsonNumbers(s.Plant.PUSamples))
	}
	if len(s.Plant.EDSamples) > 0 {
		plant.add(keyEDSamples, jsonNumbers(s.Plant.EDSamples))
	}
	if r := s.Plant.Recording; r != nil {
		var recorded jsonObject
		recorded.add(keyDigest, strconv.Quote(r.Digest()))
		plant.add(keyRecording, recorded.String())
	}
	return plant.String()
}

// jsonObject keeps its members in order, which encoding/json does not. Keys are plain ASCII.
type jsonObject []string

func (o *jsonObject) add(key, value string) { *o = append(*o, strconv.Quote(key)+":"+value) }

func (o jsonObject) String() string { return "{" + strings.Join(o, ",") + "}" }

func jsonNumber(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }

func jsonNumbers(values []float64) string {
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = jsonNumber(v)
	}
	return "[" + strings.Join(texts, ",") + "]"
}

// Data writes what the plant has beside its parameters: measured service times, and a recording's digest.
func (s Spec) Data() string {
	data := jsonNumbers(s.Plant.PUSamples) + " " + jsonNumbers(s.Plant.EDSamples)
	if s.Plant.Recording != nil {
		data += " " + s.Plant.Recording.Digest()
	}
	return data
}

// Text returns, as JSON, a spec that builds a table again without any other file.
func Text(meta lut.Meta) (json.RawMessage, error) {
	members, ok := strings.CutPrefix(meta.Spec, "{")
	if !ok {
		return nil, errNoSpec(meta)
	}
	if meta.Recording != "" {
		opening := strconv.Quote(keyRecording) + ":{"
		data := strconv.Quote(keyData) + `:"` + base64.StdEncoding.EncodeToString([]byte(meta.Recording)) + `",`
		members = strings.Replace(members, opening+strconv.Quote(keyDigest), opening+data+strconv.Quote(keyDigest), 1)
	}
	name, err := json.Marshal(meta.Name)
	return fmt.Appendf(nil, `{%q:%s,%s`, keyName, name, members), err
}

func errNoSpec(meta lut.Meta) error {
	return param.Invalidf("table %q holds no spec; use one that ltune build wrote", meta.Name)
}
