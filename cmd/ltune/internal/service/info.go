package service

import (
	"encoding/json"
	"math"
	"net/http"
	"path/filepath"
	"strconv"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/sim/param"
)

type serviceJSON struct {
	Version    string         `json:"version"`
	Private    bool           `json:"private"`
	Authorized bool           `json:"authorized"`
	Builds     bool           `json:"builds"`
	BuildsOff  string         `json:"builds_off,omitempty"`
	Formats    []formatJSON   `json:"formats"`
	Limits     map[string]int `json:"limits"`
}

type formatJSON struct {
	Format      export.Format `json:"format"`
	Extension   string        `json:"extension"`
	ContentType string        `json:"content_type"`
	Help        string        `json:"help"`
}

func (s *Service) describe(w http.ResponseWriter, r *http.Request) error {
	j := serviceJSON{
		Version: s.config.Version, Private: s.config.Private, Authorized: s.guard.authorized(r),
		Builds: s.builds != nil, BuildsOff: s.whyNoBuilds(),
		Limits: map[string]int{
			"body_bytes": maxBodyBytes, "batch_points": maxBatchPoints, "slice_steps": maxSliceSteps,
			"build_nodes": s.config.MaxBuildNodes, "pending_builds": maxPendingBuilds,
		},
	}
	for _, format := range export.Formats() {
		j.Formats = append(j.Formats, formatJSON(format))
	}
	return writeJSON(w, http.StatusOK, j)
}

type tablesJSON struct {
	Tables   []listedJSON `json:"tables"`
	Problems []string     `json:"problems"`
}

type listedJSON struct {
	ID     string    `json:"id"`
	Name   string    `json:"name"`
	File   string    `json:"file"`
	Policy string    `json:"policy"`
	Nodes  int       `json:"nodes"`
	Axes   []string  `json:"axes"`
	Digest string    `json:"digest"`
	Loaded time.Time `json:"loaded"`
}

func (s *Service) listTables(w http.ResponseWriter, _ *http.Request) error {
	c := s.library.current()
	j := tablesJSON{Tables: []listedJSON{}, Problems: c.problems}
	for _, e := range c.entries {
		j.Tables = append(j.Tables, listedJSON{
			e.id, e.meta.Name, filepath.Base(e.path), e.meta.Policy, e.table.Len(), param.Names(e.defs), e.table.Digest(), e.loadedAt.UTC(),
		})
	}
	return writeJSON(w, http.StatusOK, j)
}

func showTable(w http.ResponseWriter, _ *http.Request, e *entry) error {
	return writeJSON(w, http.StatusOK, e.info)
}

// infoJSON is what "ltune info --json" prints; a test of the command holds the two equal.
type infoJSON struct {
	Name        string                     `json:"name"`
	Policy      string                     `json:"policy"`
	Nodes       int                        `json:"nodes"`
	Axes        []axisJSON                 `json:"axes"`
	Fixed       map[string]json.RawMessage `json:"fixed"`
	Regret      *regretJSON                `json:"regret"`
	Seed        uint64                     `json:"seed"`
	Model       int                        `json:"model"`
	Digest      string                     `json:"digest"`
	Overloaded  int                        `json:"overloaded"`
	Infeasible  int                        `json:"infeasible"`
	LT          [2]float64                 `json:"lt_range"`
	LE          [2]float64                 `json:"le_range,omitzero"`
	V           [2]float64                 `json:"v_range"`
	Load        [2]float64                 `json:"load_range"`
	MaxStderr   float64                    `json:"v_stderr_max"`
	MaxDeferred float64                    `json:"deferred_max,omitempty"`
}

type axisJSON struct {
	Name   string    `json:"name"`
	Unit   string    `json:"unit"`
	Values []float64 `json:"values"`
}

type regretJSON struct {
	Points     int     `json:"points"`
	Mean       float64 `json:"mean"`
	P99        float64 `json:"p99"`
	Max        float64 `json:"max"`
	NoiseFloor float64 `json:"noise_floor"`
	Bound      float64 `json:"bound,omitempty"`
}

func newInfoJSON(table *lut.Table) infoJSON {
	meta, empty := table.Meta(), [2]float64{math.Inf(1), math.Inf(-1)}
	j := infoJSON{
		Name: meta.Name, Policy: meta.Policy, Nodes: table.Len(), Axes: []axisJSON{}, Fixed: map[string]json.RawMessage{},
		Regret: (*regretJSON)(meta.Regret), Seed: meta.Seed, Model: meta.Model, Digest: table.Digest(),
		LT: empty, LE: empty, V: empty, Load: empty,
	}
	for _, axis := range meta.Axes {
		j.Axes = append(j.Axes, axisJSON{axis.Name, axis.Def().Unit.String(), axis.Values})
	}
	for _, fixed := range meta.Fixed {
		j.Fixed[fixed.Name] = valueJSON(fixed)
	}
	widen := func(extent *[2]float64, v float64) { extent[0], extent[1] = min(extent[0], v), max(extent[1], v) }
	var counts [param.Infeasible + 1]int
	for i := range table.Len() {
		n := table.Node(i)
		widen(&j.LT, n.LT)
		widen(&j.LE, n.LE)
		widen(&j.V, n.V)
		widen(&j.Load, n.Load)
		j.MaxStderr, j.MaxDeferred = max(j.MaxStderr, n.VStderr), max(j.MaxDeferred, n.Deferred)
		counts[n.Status]++
	}
	j.Overloaded, j.Infeasible = counts[param.Overloaded], counts[param.Infeasible]
	return j
}

func valueJSON(v param.Value) json.RawMessage {
	def, _ := param.Find(v.Name) // a table holds only known names
	switch {
	case def.Numeric():
		return appendNumber(nil, v.Value)
	case def.Name == param.Drop.Name:
		return []byte(def.Format(v.Value))
	}
	return strconv.AppendQuote(nil, def.Format(v.Value))
}
