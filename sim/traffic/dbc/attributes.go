package dbc

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"go.einride.tech/can/pkg/dbc"

	"github.com/ltune/ltune/sim/param"
)

// attribute is the name of one that matters. The format fixes none: these are Vector's, which other tools follow.
type attribute string

const (
	cycleTime      attribute = "GenMsgCycleTime"
	fastCycleTime  attribute = "GenMsgCycleTimeFast"
	delayTime      attribute = "GenMsgDelayTime"
	sendType       attribute = "GenMsgSendType"
	signalSendType attribute = "GenSigSendType"
	frameFormat    attribute = "VFrameFormat"
	rateSwitch     attribute = "CANFD_BRS"
	longName       attribute = "SystemMessageLongSymbol"
	protocol       attribute = "ProtocolType"
	baudrate       attribute = "Baudrate"
)

var known = []attribute{
	cycleTime, fastCycleTime, delayTime, sendType, signalSendType, frameFormat, rateSwitch, longName, protocol, baudrate,
}

// attributeIn finds the first quoted text of a statement among the known attributes, in any letter case.
func attributeIn(statement string) (attribute, bool) {
	_, rest, _ := strings.Cut(statement, `"`)
	name, _, _ := strings.Cut(rest, `"`)
	i := slices.IndexFunc(known, func(a attribute) bool { return strings.EqualFold(name, string(a)) })
	if i < 0 {
		return "", false
	}
	return known[i], true
}

// value is a number or a text. One that can be read as the other, or is a choice of an enumeration, is both.
type value struct {
	number float64
	text   string
}

type attributes map[attribute]value

func (f *file) takeAttribute(keyword dbc.Keyword, name attribute, statement string) error {
	if keyword == dbc.KeywordAttribute {
		if !strings.Contains(statement, string(dbc.AttributeValueTypeEnum)) {
			return nil
		}
		def, err := parse[*dbc.AttributeDef]("", strings.Replace(statement, ", ;", ";", 1))
		if err == nil {
			f.choices[name] = def.EnumValues
		}
		return err
	}
	// A value is read as what it looks like, since many files define their attributes wrongly or not at all.
	quoted, kind := strings.Split(statement, `"`), dbc.AttributeValueTypeFloat
	if len(quoted) > 3 {
		kind = dbc.AttributeValueTypeString
	}
	preamble := fmt.Sprintf("%s %q %s;\n", dbc.KeywordAttribute, quoted[1], kind)
	if keyword == dbc.KeywordAttributeDefault {
		def, err := parse[*dbc.AttributeDefaultValueDef](preamble, statement)
		if err == nil {
			f.defaults[name] = value{def.DefaultFloatValue, def.DefaultStringValue}
		}
		return err
	}
	def, err := parse[*dbc.AttributeValueForObjectDef](preamble, statement)
	if err != nil {
		return err
	}
	v := value{def.FloatValue, def.StringValue}
	switch {
	case def.ObjectType == dbc.ObjectTypeUnspecified:
		f.network[name] = v
	case def.ObjectType == dbc.ObjectTypeMessage:
		f.message(def.MessageID).attributes[name] = v
	case def.ObjectType == dbc.ObjectTypeSignal && name == signalSendType:
		m := f.message(def.MessageID)
		m.signalTypes = append(m.signalTypes, v)
	}
	return nil
}

// lookUp returns an attribute's value, or else its default. Its text is empty if it has neither.
func (f *file) lookUp(own attributes, name attribute) value {
	v, stated := own[name]
	if !stated {
		if v, stated = f.defaults[name]; !stated {
			return value{}
		}
	}
	choices := f.choices[name]
	switch {
	case v.text != "":
		v.number, _ = strconv.ParseFloat(strings.TrimSpace(v.text), 64) // 0 for a word
	case v.number >= 0 && v.number < float64(len(choices)):
		v.text = choices[int(v.number)]
	case name != longName:
		v.text = strconv.FormatFloat(v.number, 'g', -1, 64)
	}
	return v
}

func (v value) has(words ...string) bool {
	text := strings.ToLower(v.text)
	return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(text, word) })
}

// Each maker names the send types in its own way, such as FixedPeriodic, cyclicAndSpontanWithDelay or OnWrite.
func (v value) isCyclic() bool { return v.has("cycl", "period", "mixed") }
func (v value) isSporadic() bool {
	return v.has("event", "spontan", "trigger", "change", "write", "mixed")
}
func (v value) isIfActive() bool { return v.has("active", "enabled") }

// Vector's numbers of the frame formats, for a file that does not list them.
const j1939Format, standardFDFormat, extendedFDFormat = 3, 14, 15

// resolve applies a message's attributes.
func (f *file) resolve(d *declared) (Message, error) {
	m := d.Message
	get := func(name attribute) value { return f.lookUp(d.attributes, name) }
	for _, name := range []attribute{cycleTime, fastCycleTime, delayTime} {
		v := get(name)
		if _, err := strconv.ParseFloat(strings.TrimSpace(v.text), 64); err != nil && v.text != "" {
			return m, fmt.Errorf("its %s is %q; give a number of ms", name, v.text)
		}
		if err := param.Period.Check(v.number); v.number != 0 && err != nil {
			return m, fmt.Errorf("its %s is no usable time: %w", name, err)
		}
	}
	m.Name = cmp.Or(get(longName).text, m.Name)

	format := get(frameFormat)
	numbered := func(n int) bool { return format.text == strconv.Itoa(n) }
	m.FD = format.has("fd") || numbered(standardFDFormat) || numbered(extendedFDFormat)
	m.J1939 = m.ID.Extended && (format.has("j1939") || numbered(j1939Format) || f.lookUp(f.network, protocol).has("j1939", "nmea", "iso11783"))
	m.FD = m.FD || !m.J1939 && m.Bytes > classicBytes && m.Bytes <= fdBytes
	if brs := get(rateSwitch); m.FD && brs.text != "" {
		if m.Switch = SwitchOn; brs.text == "0" {
			m.Switch = SwitchOff
		}
	}

	kind := get(sendType)
	if m.MinGap = get(delayTime).number; kind.isCyclic() || !kind.isSporadic() {
		m.Cycle = get(cycleTime).number
	}
	fast := get(fastCycleTime).number
	speedsUp := fast > 0 && fast < m.Cycle
	m.IfActive = m.Cycle > 0 && kind.isIfActive()
	m.OnChange = m.Cycle > 0 && (kind.isSporadic() || speedsUp && kind.has("fast") ||
		f.anySignal(d, value.isSporadic) || speedsUp && f.anySignal(d, value.isIfActive))
	return m, nil
}

// anySignal reports whether the send type of one of a message's signals passes a test.
func (f *file) anySignal(d *declared, test func(value) bool) bool {
	return len(d.signalTypes) < d.signals && test(f.lookUp(nil, signalSendType)) ||
		slices.ContainsFunc(d.signalTypes, func(v value) bool { return test(f.lookUp(attributes{signalSendType: v}, signalSendType)) })
}
