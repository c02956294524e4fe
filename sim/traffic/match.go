package traffic

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic/reader"
)

// match returns each source's override, or nil.
func (l *Log) match(overrides []Override) ([]*Override, error) {
	forced := make([]*Override, len(l.sources))
	for o, override := range overrides {
		pattern, err := regexp.Compile("(?is)^" + strings.ReplaceAll(regexp.QuoteMeta(strings.TrimSpace(override.Pattern)), `\*`, ".*") + "$")
		if err != nil {
			return nil, param.Invalidf("stream %q: %w", override.Pattern, err)
		}
		// An id without its bus selects the streams on all buses, unless the pattern can mean a bus.
		matched := false
		for _, matches := range []func(reader.Name) bool{
			func(n reader.Name) bool {
				return pattern.MatchString(n.Shown) || slices.ContainsFunc(n.Broad, pattern.MatchString)
			},
			func(n reader.Name) bool { return pattern.MatchString(n.OnAnyBus) },
		} {
			for i, s := range l.sources {
				if matches(*s.name) {
					forced[i], matched = &overrides[o], true
				}
			}
			if matched {
				break
			}
		}
		if !matched {
			return nil, param.Invalidf("%s has no stream %q; %s", l.Name, override.Pattern, l.suggest(override.Pattern))
		}
	}
	return forced, nil
}

func (l *Log) suggest(pattern string) string {
	var ids, holders []string
	for _, s := range l.sources {
		ids = append(ids, Printable(s.name.Shown))
		if strings.Contains(strings.ToLower(s.name.Shown), strings.ToLower(pattern)) {
			holders = append(holders, s.name.Shown)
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
