package traffic

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic/dbc"
	"github.com/ltune/ltune/sim/traffic/reader"
)

// eachMatch visits the sources that a pattern selects, and fails if there are none.
func (f *Fit) eachMatch(text string, visit func(source int)) error {
	text = strings.TrimSpace(text)
	pattern, err := regexp.Compile("(?is)^" + strings.ReplaceAll(regexp.QuoteMeta(text), `\*`, ".*") + "$")
	if err != nil {
		return param.Invalidf("stream %q: %w", text, err)
	}
	number, notHex := strconv.ParseUint(strings.TrimPrefix(strings.ToLower(text), "0x"), 16, 32)
	// The first of these that selects anything holds. So an id without its bus selects it on all buses, unless it can mean a bus.
	for _, matches := range []func(n *reader.Name, m *dbc.Message) bool{
		func(n *reader.Name, m *dbc.Message) bool {
			return pattern.MatchString(n.Shown) || slices.ContainsFunc(n.Broad, pattern.MatchString) || m != nil && pattern.MatchString(m.Name)
		},
		func(n *reader.Name, _ *dbc.Message) bool { return pattern.MatchString(n.OnAnyBus) },
		func(n *reader.Name, _ *dbc.Message) bool {
			return notHex == nil && n.CAN != nil && uint64(n.CAN.ID) == number
		},
	} {
		matched := false
		for i, s := range f.Log.sources {
			if matches(s.name, f.messages[i]) {
				matched = true
				visit(i)
			}
		}
		if matched {
			return nil
		}
	}
	return param.Invalidf("%s has no stream %q; %s", f.Log.Name, text, f.suggest(text))
}

func (f *Fit) suggest(pattern string) string {
	var ids, holders []string
	add := func(name string) {
		if ids = append(ids, Printable(name)); strings.Contains(strings.ToLower(name), strings.ToLower(pattern)) {
			holders = append(holders, name)
		}
	}
	for i, s := range f.Log.sources {
		if add(s.name.Shown); f.messages[i] != nil {
			add(f.messages[i].Name)
		}
	}
	if len(holders) > 0 {
		return fmt.Sprintf("did you mean %q, which matches %s?", "*"+pattern+"*", some(holders))
	}
	if hint := param.Suggest(pattern, ids); len(hint) < 2*MaxID {
		return hint
	}
	return "use an id from the full list of streams, such as " + some(ids)
}
