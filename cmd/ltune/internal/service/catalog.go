package service

import (
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/ltune/ltune/cmd/ltune/internal/modbus"
	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// version is a table as it was read once, with what is derived from it.
type version struct {
	table    *lut.Table
	meta     lut.Meta
	defs     []param.Def // of the axes
	info     view.Info
	loadedAt time.Time
	exports  exportCache
	// The recommendation and the report take a simulation, so each is kept once it has been asked for.
	advice, report atomic.Pointer[[]byte]
}

func newVersion(table *lut.Table, now time.Time) *version {
	v := &version{table: table, meta: table.Meta(), info: view.NewInfo(table), loadedAt: now}
	for _, axis := range v.meta.Axes {
		v.defs = append(v.defs, axis.Def())
	}
	return v
}

func (v *version) axisIndex(name string) int {
	for a := range v.defs {
		if v.defs[a].Name == name {
			return a
		}
	}
	return -1
}

// entry is a table in service.
type entry struct {
	*version
	id, path string // id is its {name} in a route
	counts   tableMetrics
	unit     uint8 // its Modbus unit id; 0 if it has none
}

// catalog is the tables in service at one moment. It never changes.
type catalog struct {
	entries  []*entry                // sorted by id
	byName   map[string]*entry       // by id, and by each file's name that is unambiguous
	byUnit   map[uint8]*modbus.Table // nil if Modbus is off
	problems []string
}

func newCatalog(files []*tableFile, old *catalog, m *metrics) *catalog {
	c := &catalog{byName: map[string]*entry{}, problems: []string{}}
	var readable []*tableFile
	for _, f := range files {
		if f.isFault() {
			c.problems = append(c.problems, f.problem())
		}
		if f.good != nil {
			readable = append(readable, f)
		}
	}
	slices.SortStableFunc(readable, func(a, b *tableFile) int { return claim(b, old) - claim(a, old) })

	add := func(id string, f *tableFile) bool {
		if !addressable(id) || c.byName[id] != nil {
			return false
		}
		e := &entry{version: f.good, id: id, path: f.path, counts: m.table(id, f.good.meta.Axes)}
		c.entries, c.byName[id] = append(c.entries, e), e
		return true
	}
	nameless := slices.DeleteFunc(readable, func(f *tableFile) bool { return add(f.good.meta.Name, f) })
	for _, f := range nameless {
		name, file := f.good.meta.Name, filepath.Base(f.path)
		switch holder := c.byName[name]; {
		case !add(stem(f.path), f):
			c.problems = append(c.problems, fmt.Sprintf("%s is not served, because neither its table's name %q nor the file's is free; rename it", file, name))
		case holder != nil:
			c.problems = append(c.problems, fmt.Sprintf("%s and %s both hold a table %q; that name stands for the first, and %q for the second",
				filepath.Base(holder.path), file, name, stem(f.path)))
		}
	}
	slices.SortFunc(c.entries, func(a, b *entry) int { return strings.Compare(a.id, b.id) })
	c.addFileNames()
	return c
}

// claim ranks the files that carry one name, so that a copy dropped into the folder does not take over a fleet.
func claim(f *tableFile, old *catalog) int {
	name := f.good.meta.Name
	if stem(f.path) == name {
		return 2
	}
	if holder := old.byName[name]; holder != nil && holder.path == f.path {
		return 1
	}
	return 0
}

// addressable is false for what cannot be a segment of a URL's path or a metric's label.
func addressable(name string) bool {
	return !slices.Contains([]string{"", ".", "..", "/"}, name) && strings.ToValidUTF8(name, "") == name
}

func stem(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

func (c *catalog) addFileNames() {
	bearers := map[string][]*entry{}
	for _, e := range c.entries {
		for _, name := range slices.Compact([]string{stem(e.path), filepath.Base(e.path)}) {
			bearers[name] = append(bearers[name], e)
		}
	}
	for name, entries := range bearers {
		if len(entries) == 1 && c.byName[name] == nil && addressable(name) {
			c.byName[name] = entries[0]
		}
	}
}

// find never touches a file, so no name reaches outside the catalog.
func (c *catalog) find(name string) (*entry, error) {
	if e := c.byName[name]; e != nil {
		return e, nil
	}
	var ids []string
	for _, e := range c.entries {
		ids = append(ids, e.id)
	}
	const mostListed = 10
	hint := param.Suggest(name, ids)
	if !strings.HasPrefix(hint, "did you mean") && (len(ids) == 0 || len(ids) > mostListed) {
		hint = "/v1/tables lists those in service"
	}
	return nil, refuse(http.StatusNotFound, "there is no table %.200q; %s", name, hint)
}
