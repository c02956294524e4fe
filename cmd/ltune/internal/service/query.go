package service

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/ltune/ltune/sim/param"
)

// query is a request's query string. A handler takes its options out; what is left are parameters of a point.
type query map[string]string

func parseQuery(r *http.Request) (query, error) {
	values, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, param.Invalidf("cannot read the query: %v; write it like ?sensors=50&ed_rate=6.8/s", err)
	}
	q := query{}
	for key, list := range values {
		name := param.Canonical(key)
		if _, seen := q[name]; seen || len(list) > 1 {
			return nil, param.Invalidf("%.60s is given twice; remove one", name)
		}
		q[name] = list[0]
	}
	return q, nil
}

func (q query) take(name string) (text string, given bool) {
	text, given = q[name]
	delete(q, name)
	return text, given
}

// takeSwitch reads an option that is off unless given; its name alone turns it on.
func (q query) takeSwitch(name string) (bool, error) {
	text, given := q.take(name)
	if !given || text == "" {
		return given, nil
	}
	v, err := param.Def{Name: name, Choices: []string{"false", "true"}}.Parse(text)
	return v == 1, err
}

// refuseRest fails if anything has not been taken.
func (q query) refuseRest(known ...string) error {
	if len(q) == 0 {
		return nil
	}
	name := slices.Min(slices.Collect(maps.Keys(q)))
	return param.Invalidf("this route has no option %.60q; %s", name, param.Suggest(name, known))
}

// values reads the rest as parameters. options are the route's other names, for a suggestion.
func (q query) values(options ...string) ([]param.Value, error) {
	var values []param.Value
	for _, name := range slices.Sorted(maps.Keys(q)) {
		def, err := param.Find(name)
		if err != nil {
			if hint := param.Suggest(name, options); len(name) > 2 && strings.HasPrefix(hint, "did you mean") {
				return nil, param.Invalidf("unknown parameter %q; %s", name, hint)
			}
			return nil, err
		}
		v, err := def.Parse(q[name])
		if err != nil {
			return nil, err
		}
		values = append(values, param.Value{Name: def.Name, Value: v})
	}
	return values, nil
}

func (q query) point(e *entry, options ...string) ([]float64, error) {
	values, err := q.values(options...)
	if err != nil {
		return nil, err
	}
	return e.table.Point(values)
}

func (e *entry) named(point []float64) map[string]float64 {
	values := map[string]float64{}
	for a, v := range point {
		values[e.defs[a].Name] = v
	}
	return values
}
