package param

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Forever is the value of l_e that never defers. It is written "inf".
var Forever = math.Inf(1)

var (
	quantity = regexp.MustCompile(`^([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)(.*)$`)
	// "1,500" is 1.5 in Berlin and 1500 in Boston.
	ambiguousComma = regexp.MustCompile(`^[+-]?[1-9]\d{0,2},\d{3}$`)

	choiceSynonyms = map[string]string{"yes": "true", "on": "true", "1": "true", "no": "false", "off": "false", "0": "false"}
)

// Parse reads a value with an optional unit ("50ms", "6.8/s", "25B") and checks
// its range. A decimal comma is accepted unless it could separate thousands.
// Errors start with the parameter's name and match ErrInvalid.
func (d Def) Parse(text string) (float64, error) {
	text = strings.TrimSpace(text)
	lower := strings.ToLower(text)
	switch {
	case !d.Numeric():
		return d.parseChoice(text)
	case d.ZeroWord != "" && lower == d.ZeroWord:
		return 0, nil
	case d.Max == Forever && lower == "inf":
		return Forever, nil
	}
	if i := slices.IndexFunc(d.Words, func(w Word) bool { return w.Text == lower }); i >= 0 {
		return d.Words[i].Value, nil
	}
	parts := quantity.FindStringSubmatch(text)
	if parts == nil {
		return 0, Invalidf("%s: %q is not a number; write %s%s", d.Field(), text, d.Unit.examples(), d.otherWords())
	}
	digits, suffix := parts[1], strings.Join(strings.Fields(parts[2]), "")
	if ambiguousComma.MatchString(digits) {
		return 0, Invalidf("%s: the comma in %q is ambiguous; write %s or %s", d.Field(), text,
			strings.Replace(digits, ",", ".", 1), strings.Replace(digits, ",", "", 1))
	}
	factor, ok := d.Unit.factor(suffix)
	if !ok {
		return 0, Invalidf("%s: cannot read %q in %q; write %s", d.Field(), suffix, text, d.Unit.examples())
	}
	// The pattern leaves overflow as the only failure, and the range check refuses its ±Inf.
	v, _ := strconv.ParseFloat(strings.Replace(digits, ",", ".", 1), 64)
	v = Tidy(v * factor.times / factor.over)
	if v == 0 && d.ZeroIsMin {
		return d.Min, nil
	}
	return v, d.check(v, text)
}

// otherWords ends a message about what a quantity may be.
func (d Def) otherWords() (text string) {
	for _, word := range d.Words {
		text += ", or " + word.Text
	}
	return text
}

// wordFor returns the word that stands for v, or "".
func (d Def) wordFor(v float64) string {
	for _, word := range d.Words {
		if word.Value == v {
			return word.Text
		}
	}
	if v == 0 {
		return d.ZeroWord
	}
	return ""
}

// IsWord reports whether v is written as a word: a choice, or one such as "none".
func (d Def) IsWord(v float64) bool { return !d.Numeric() || d.wordFor(v) != "" }

// CheckSameUnits refuses the parts of a range or a list if one is a bare number and another
// has a unit that bare numbers do not: in 2/s..8/s:2, the step would be 2000/s.
// It passes over what Parse cannot read.
func (d Def) CheckSameUnits(texts ...string) error {
	var bare, unit string
	for _, text := range texts {
		parts := quantity.FindStringSubmatch(strings.TrimSpace(text))
		if parts == nil {
			continue
		}
		suffix := strings.Join(strings.Fields(parts[2]), "")
		if factor, known := d.Unit.factor(suffix); known && factor.times != factor.over {
			unit = suffix
		} else if suffix == "" && strings.Trim(parts[1], "0.,") != "" {
			bare = parts[1]
		}
	}
	if bare == "" || unit == "" {
		return nil
	}
	return Invalidf("%s: %s has no unit, but the values beside it have; write %s%s, or %s%s if that is meant",
		d.Field(), bare, bare, unit, bare, strings.TrimPrefix(d.Unit.String(), "1"))
}

func (d Def) parseChoice(text string) (float64, error) {
	word := strings.ToLower(text)
	meaning := func(word string) string { return cmp.Or(choiceSynonyms[word], word) }
	i := slices.IndexFunc(d.Choices, func(choice string) bool { return meaning(choice) == meaning(word) })
	if i < 0 {
		return 0, Invalidf("%s: unknown value %q; %s", d.Field(), text, Suggest(word, d.Choices))
	}
	return float64(i), nil
}

// Tidy rounds to 12 significant digits, so that one quantity reached in two
// ways (6.8/s and 0.0068, or 3 × 0.1 and 0.3) is one float64.
func Tidy(v float64) float64 {
	if v == 0 {
		return 0 // not -0
	}
	tidy, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'e', 11, 64), 64) // reads back whatever was formatted
	return tidy
}

// Check reports whether v is a value that the parameter can have.
func (d Def) Check(v float64) error {
	if d.allows(v) || d.wordFor(v) != "" {
		return nil
	}
	return d.check(v, formatNumber(v))
}

func (d Def) allows(v float64) bool {
	if !d.Numeric() {
		return v >= 0 && v < float64(len(d.Choices)) && v == math.Trunc(v)
	}
	return v == 0 && (d.ZeroWord != "" || d.AllowsZero) || v >= d.Min && v <= d.Max && (!d.Integer() || v == math.Trunc(v))
}

func (d Def) check(v float64, written string) error {
	switch {
	case d.allows(v):
		return nil
	case !d.Numeric():
		return Invalidf("%s: %s is none of %s", d.Field(), written, strings.Join(d.Choices, ", "))
	case v >= d.Min && v <= d.Max:
		return Invalidf("%s: %s is not a whole number; use %s or %s", d.Field(), written,
			formatNumber(math.Floor(v)), formatNumber(math.Ceil(v)))
	}
	if d.Unit == Share {
		orZero := ""
		if d.AllowsZero {
			orZero = ", or 0"
		}
		return Invalidf("%s: %s is out of range; use a share from %s to %s, written as 0.001 or as 0.1%%%s",
			d.Field(), written, d.Readable(d.Min), d.Readable(d.Max), orZero)
	}
	return Invalidf("%s: %s is out of range; use a value from %s to %s%s", d.Field(), written, d.Format(d.Min), d.Format(d.Max), d.otherWords())
}

// Format writes v with its unit, in a form that Parse reads back.
func (d Def) Format(v float64) string {
	switch {
	case !d.Numeric() && d.allows(v):
		return d.Choices[int(v)]
	case d.wordFor(v) != "":
		return d.wordFor(v)
	case v == Forever:
		return "inf"
	case d.Unit == Rate:
		return formatNumber(v) + "/ms"
	case d.Unit.String() != "":
		return formatNumber(v) + " " + d.Unit.String()
	}
	return formatNumber(v)
}

func formatNumber(v float64) string { return strconv.FormatFloat(v, 'g', 12, 64) }
