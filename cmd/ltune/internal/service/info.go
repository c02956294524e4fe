package service

import (
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"time"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/optimize"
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
			"build_nodes": s.config.MaxBuildNodes, "pending_builds": maxPendingBuilds, "upload_bytes": int(s.config.MaxUploadBytes),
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
	Unit   uint8     `json:"modbus_unit,omitempty"`
}

func (s *Service) listTables(w http.ResponseWriter, _ *http.Request) error {
	c := s.library.current()
	j := tablesJSON{Tables: []listedJSON{}, Problems: c.problems}
	for _, e := range c.entries {
		j.Tables = append(j.Tables, listedJSON{
			e.id, e.meta.Name, filepath.Base(e.path), e.meta.Policy, e.table.Len(), param.Names(e.defs), e.table.Digest(), e.loadedAt.UTC(), e.unit,
		})
	}
	return writeJSON(w, http.StatusOK, j)
}

// displayJSON spares a client the rule by which ltune chooses units for people.
type displayJSON struct {
	Units   map[string]view.DisplayUnit `json:"units"`
	Fixed   map[string]string           `json:"fixed"`
	Idle    []string                    `json:"idle"` // those of Fixed that have no effect
	Samples map[string]string           `json:"samples"`
}

func showTable(w http.ResponseWriter, r *http.Request, e *entry) error {
	q, err := parseQuery(r)
	if err != nil {
		return err
	}
	display, err := q.takeSwitch("display")
	if err != nil {
		return err
	}
	j := struct {
		view.Info
		Display displayJSON `json:"display,omitzero"`
	}{Info: e.info}
	if display {
		j.Display = e.display()
	}
	return writeJSON(w, http.StatusOK, j)
}

func (e *entry) display() displayJSON {
	j := displayJSON{Fixed: map[string]string{}, Idle: []string{}, Samples: map[string]string{}, Units: map[string]view.DisplayUnit{
		"lt": view.CommonUnit(param.Time, e.info.LT[1]), "le": view.CommonUnit(param.Time, e.info.LE[1]),
	}}
	for a, axis := range e.meta.Axes {
		j.Units[axis.Name] = view.CommonUnit(e.defs[a].Unit, axis.Values...)
	}
	for _, v := range e.meta.Fixed {
		j.Fixed[v.Name] = lut.Axis{Name: v.Name}.Def().Readable(v.Value)
	}
	spec, err := optimize.SpecOf(e.table)
	if err != nil {
		return j // a table without its spec shows every value
	}
	j.addSamples("pu_samples", spec.Plant.PUSamples)
	j.addSamples("ed_samples", spec.Plant.EDSamples)
	lightest, heaviest, err := spec.LoadExtremes()
	for _, v := range e.meta.Fixed {
		if err == nil && isIdle(v.Name, lightest, heaviest) {
			j.Idle = append(j.Idle, v.Name)
		}
	}
	return j
}

func (j displayJSON) addSamples(key string, times []float64) {
	if len(times) > 0 {
		readable := param.PacketCost.Readable
		j.Samples[key] = fmt.Sprintf("%d measured, from %s to %s", len(times), readable(slices.Min(times)), readable(slices.Max(times)))
	}
}
