package service

import (
	"net/http"
	"path/filepath"
	"time"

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

func showTable(w http.ResponseWriter, _ *http.Request, e *entry) error {
	return writeJSON(w, http.StatusOK, e.info)
}
