// Package fitting turns what a user typed, as flags or into a form, into a fit and its spec.
package fitting

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic"
	"github.com/ltune/ltune/sim/traffic/reader"
)

// Texts holds what was typed for each option. Of several texts for an option that takes one, the last holds.
type Texts map[string][]string

// The options that are no param.Def.
const (
	oursField, nodeField, dueField        param.Field = "ours", "node", "due"
	recordedField, nameField, policyField param.Field = "recorded", "name", "policy"
	sourceColumnField, portsField         param.Field = "source_column", "ports"
)

// Names lists the options that Parse knows.
func Names() []string {
	p := parser{}
	p.request(nil)
	slices.Sort(p.asked)
	return slices.Compact(p.asked)
}

// Parse reads the options. spell names them in the fit's warnings. Errors match param.ErrInvalid, and name them as param.Fields.
func Parse(texts Texts, spell param.Spelling) (Request, error) {
	p := parser{texts: texts}
	r := p.request(spell)
	return r, p.err
}

// parser keeps the first error, and the names of the options that it was asked for.
type parser struct {
	texts Texts
	asked []string
	err   error
}

func (p *parser) fail(err error) { p.err = cmp.Or(p.err, err) }

func (p *parser) all(option param.Field) []string {
	p.asked = append(p.asked, string(option))
	return p.texts[string(option)]
}

func (p *parser) has(option param.Field) bool { return len(p.all(option)) > 0 }

func (p *parser) text(option param.Field) string {
	if texts := p.all(option); len(texts) > 0 {
		return texts[len(texts)-1]
	}
	return ""
}

func (p *parser) number(def param.Def) float64 {
	if !p.has(def.Field()) {
		return 0
	}
	v, err := def.Parse(p.text(def.Field()))
	p.fail(err)
	return v
}

func (p *parser) isOn(option param.Field) bool {
	on, err := strconv.ParseBool(cmp.Or(p.text(option), "false"))
	if err != nil {
		p.fail(param.Invalidf("%s: %q is neither true nor false", option, p.text(option)))
	}
	return on
}

func (p *parser) request(spell param.Spelling) Request {
	deadline, err := param.GroupDeadline.Parse(p.text(param.Deadline.Field()))
	r := Request{Read: p.readOptions(spell), ownPeriods: err == nil && deadline == param.OwnPeriod}
	r.Given = p.assumed(r.Read.Bitrate, r.ownPeriods)
	r.spec = traffic.SpecOptions{Name: p.text(nameField), Policy: p.policy(), MaxMiss: p.number(param.MaxMiss), Given: r.givenNames()}
	r.Options = traffic.FitOptions{
		Overrides: p.overrides(), Ours: p.all(oursField), Nodes: p.all(nodeField), Dues: p.dues(),
		Recorded: p.isOn(recordedField), EventRate: p.number(param.EDRate),
		Proved: p.has(param.MaxMiss.Field()) && r.spec.MaxMiss == 0, MinGap: p.number(traffic.MinGap),
	}
	if p.has(param.EDRate.Field()) && r.Options.EventRate == 0 {
		p.fail(param.Invalidf("%s is 0; give a rate above that, or leave such messages out with %s", param.EDRate.Field(), traffic.Ignored.Field()))
	}
	return r
}

func (p *parser) readOptions(spell param.Spelling) traffic.ReadOptions {
	return traffic.ReadOptions{
		TimeColumn: p.text("time_column"), SourceColumns: p.all(sourceColumnField), SizeColumn: p.text("size_column"),
		TimeUnit: p.text("time_unit"), SizeUnit: p.text("size_unit"), Times: p.text("times"), DateOrder: p.text("date_order"),
		Ports: p.isOn(portsField), Bus: p.text(reader.BusField), Spelling: spell,
		Size: p.number(reader.Size), From: p.number(reader.From), To: p.number(reader.To),
		Bitrate: p.number(reader.Bitrate), DataBitrate: p.number(reader.DataBitrate),
	}
}

func (p *parser) policy() sim.Policy {
	if !p.has(policyField) {
		return sim.Threshold
	}
	policy, err := sim.ParsePolicy(p.text(policyField))
	if err == nil {
		_, err = search.Options{Policy: policy}.WithDefaults() // refuses one that has nothing to tune
	}
	p.fail(err)
	return policy
}

// assumed returns what the options say, or a bit rate implies, of what a log cannot tell.
func (p *parser) assumed(bitrate float64, ownPeriods bool) []param.Value {
	var values []param.Value
	if bitrate > 0 {
		values = traffic.OfBus(bitrate)
	}
	for _, def := range traffic.Assumed() {
		if !p.has(def.Field()) || def.Name == param.Deadline.Name && ownPeriods {
			continue
		}
		switch value := (param.Value{Name: def.Name, Value: p.number(def)}); {
		case slices.Contains(values, value):
		case slices.ContainsFunc(values, func(v param.Value) bool { return v.Name == def.Name }),
			bitrate > 0 && def.Name == param.Fragment.Name:
			p.fail(param.Invalidf("%s contradicts %s, which means a bus that sends whole frames at that rate; leave one out",
				def.Field(), reader.Bitrate.Field()))
		default:
			values = append(values, value)
		}
	}
	return values
}

// timed splits PATTERN=TIME. The time is 0 if there is none.
func (p *parser) timed(option param.Field, text string, def param.Def) (pattern string, time float64) {
	equals := strings.LastIndexByte(text, '=')
	if equals < 0 {
		return text, 0
	}
	time, err := def.Parse(text[equals+1:])
	if err != nil {
		p.fail(param.Invalidf("%s %s: %s", option, text, err.Error()))
	}
	return text[:equals], time
}

// overrides puts the more specific patterns last, where they win.
func (p *parser) overrides() []traffic.Override {
	var overrides []traffic.Override
	for _, class := range []traffic.Class{traffic.Ignored, traffic.Sporadic, traffic.Periodic} {
		for _, text := range p.all(class.Field()) {
			o := traffic.Override{Pattern: text, Class: class}
			if class == traffic.Periodic {
				o.Pattern, o.Period = p.timed(class.Field(), text, param.Period)
			}
			if slices.ContainsFunc(overrides, func(other traffic.Override) bool { return other != o && strings.EqualFold(other.Pattern, o.Pattern) }) {
				p.fail(param.Invalidf("%s: stream %q is named twice; remove one", class.Field(), o.Pattern))
			}
			overrides = append(overrides, o)
		}
	}
	slices.SortStableFunc(overrides, func(a, b traffic.Override) int { return comparePatterns(a.Pattern, b.Pattern) })
	return overrides
}

func (p *parser) dues() []traffic.Due {
	var dues []traffic.Due
	for _, text := range p.all(dueField) {
		pattern, time := p.timed(dueField, text, param.Deadline)
		if time == 0 {
			p.fail(param.Invalidf("%s %s has no time; write it as in %q", dueField, text, text+"=50ms"))
		}
		dues = append(dues, traffic.Due{Pattern: pattern, Time: time})
	}
	slices.SortStableFunc(dues, func(a, b traffic.Due) int { return comparePatterns(a.Pattern, b.Pattern) })
	return dues
}

// comparePatterns puts the more specific of two patterns last: one without a *, or else the longer.
func comparePatterns(a, b string) int {
	return cmp.Or(min(strings.Count(b, "*"), 1)-min(strings.Count(a, "*"), 1), len(a)-len(b))
}
