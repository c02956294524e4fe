package export

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

var (
	cIdentifier  = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)
	alphanumeric = regexp.MustCompile(`[A-Za-z0-9]+`)
)

// Identifier returns the start of every name in the source code that Write
// gives: opts.Name, else the table's name. One that the language does not allow
// keeps its ASCII letters and digits, joined by underscores ("line-3" becomes
// line_3), after "table_" if it would start with a digit.
func Identifier(t *lut.Table, format Format, opts Options) string {
	name := opts.Name
	if name == "" {
		name = t.Name()
	}
	// Structured Text forbids doubled underscores, and a suffix follows.
	validInST := !strings.Contains(name+"_", "__")
	if cIdentifier.MatchString(name) && (format != ST && format != PLCopen || validInST) {
		return name
	}
	words := alphanumeric.FindAllString(name, -1)
	if len(words) == 0 || words[0][0] <= '9' {
		words = append([]string{"table"}, words...)
	}
	return strings.Join(words, "_")
}

// describe gives the lines that head every text export. They are ASCII, and
// safe inside a comment of C or Structured Text.
func describe(t *lut.Table) []string {
	meta := t.Meta()
	lines := []string{
		"table: " + inert(meta.Name),
		"digest: " + t.Digest(),
		"policy: " + meta.Policy,
		"server: " + describeServer(t),
	}
	lines = append(lines, describeDevice(t)...)
	lines = append(lines, "nodes: "+strconv.Itoa(t.Len()), "regret: "+describeRegret(meta.Regret))
	if t.Proved() {
		lines = append(lines, describeProof(t)...)
	} else if bound := t.MaxMiss(); bound > 0 {
		lines = append(lines, "max_miss: "+number(bound)+" of the updates in every group (except where unmet)")
	}
	lines = append(lines, describeSettings(t)...)
	for a, axis := range meta.Axes {
		line := fmt.Sprintf("axis %d: %s = %s (breakpoints: %d)", a, axis.Name, axis.Range(), len(axis.Values))
		if isEventDeadline(t, axis.Name) && meta.DeadlineIsInflection() {
			line += " which is the inflection of that group's events"
		}
		lines = append(lines, line)
	}
	for _, fixed := range fixedInForce(t) {
		lines = append(lines, fmt.Sprintf("fixed: %s = %s", fixed.Name, defOf(fixed).Format(fixed.Value)))
	}
	return lines
}

func describeServer(t *lut.Table) string {
	if t.Interrupts() {
		return "interruption is assumed: an event in service gives way to an update at any instant"
	}
	if fragment, fixed := t.Fixed(param.Fragment.Name); fixed && fragment == 0 {
		return "interruption is not assumed: a packet that has started runs to its end"
	}
	return "interruption is assumed only between the fragments of an event"
}

// describeDevice explains the parameters of the device that the table states.
func describeDevice(t *lut.Table) (lines []string) {
	for _, d := range []struct {
		def     param.Def
		at      func(point []float64) float64
		meaning string
	}{
		{param.TxQueue, func(point []float64) float64 { return float64(t.TxQueue(point)) },
			"the scheduler hands over at most tx_queue packets, with the one in service"},
		{param.Scan, t.Scan, "the scheduler acts once in each scan"},
		{param.Margin, t.Margin, "a packet may take longer than its stated time by the share margin"},
	} {
		if d.at(t.Coordinates(t.Len()-1)) != d.def.Default { // each axis is at its highest there
			lines = append(lines, "server: "+d.meaning)
		}
	}
	return lines
}

func describeRegret(r *lut.Regret) string {
	if r == nil {
		return "not measured"
	}
	return fmt.Sprintf("mean %.3g / p99 %.3g / max %.3g of V at %d points (noise floor %.3g)", r.Mean, r.P99, r.Max, r.Points, r.NoiseFloor)
}

func defOf(v param.Value) param.Def { return lut.Axis{Name: v.Name}.Def() }

// inert escapes whatever could end a comment, join two lines, start a pragma
// or a trigraph, or open a new cell in a spreadsheet.
func inert(text string) string {
	var b strings.Builder
	for _, r := range text {
		switch {
		case r > 0xFFFF:
			fmt.Fprintf(&b, `\U%08X`, r)
		case r < ' ' || r > '~' || strings.ContainsRune(`*?\{},;"`, r):
			fmt.Fprintf(&b, `\u%04X`, r)
		default:
			b.WriteRune(r)
		}
	}
	return b.String()
}

// number is the shortest text that reads back as v.
func number(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
