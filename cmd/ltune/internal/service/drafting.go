package service

import (
	"net/http"
	"slices"

	"github.com/ltune/ltune/examples"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

type templateJSON struct {
	Name  string `json:"name"`
	About string `json:"about"`
	Text  string `json:"text"`
}

func listTemplates(w http.ResponseWriter, _ *http.Request) error {
	var templates []templateJSON
	for _, t := range examples.Templates() {
		templates = append(templates, templateJSON{t.Name, t.About, string(t.Text())})
	}
	return writeJSON(w, http.StatusOK, map[string][]templateJSON{"templates": templates})
}

// checkJSON is what a build of a spec would do.
type checkJSON struct {
	Name     string     `json:"name"`
	Policy   sim.Policy `json:"policy"`
	Nodes    int        `json:"nodes"`
	Load     [2]float64 `json:"load_range"`
	Replaces bool       `json:"replaces"`
	Idle     []string   `json:"idle"`
	Warnings []string   `json:"warnings"`
}

// checkSpec refuses what a build would refuse, and simulates nothing.
func (s *Service) checkSpec(w http.ResponseWriter, _ *http.Request, spec optimize.Spec) error {
	plan, err := s.builds.planFor(spec)
	if err != nil {
		return err
	}
	lightest, heaviest, err := spec.LoadExtremes()
	if err != nil {
		return err
	}
	forecast, note, err := spec.Forecast(nil)
	if err != nil {
		return err
	}
	warnings := slices.Concat([]string{spec.Warning}, spec.Ignored, spec.Notes, forecast, []string{note})
	return writeJSON(w, http.StatusOK, checkJSON{
		Name: spec.Name, Policy: spec.Options.Policy, Nodes: plan.nodes, Load: [2]float64{lightest.Load(), heaviest.Load()},
		Replaces: s.library.current().byName[spec.Name] != nil, Idle: idleKeys(lightest, heaviest),
		Warnings: slices.DeleteFunc(warnings, func(w string) bool { return w == "" }),
	})
}

// idleKeys names the keys under plant that change nothing in the whole range. It leaves out those
// that still could: the rate of events that are not sent, and the defaults of groups.
func idleKeys(lightest, heaviest sim.Plant) []string {
	return slices.DeleteFunc(param.Names(param.Plant()), func(name string) bool {
		isDefault := len(heaviest.Groups) > 0 && slices.Contains(param.Names(param.Group()), name) && !param.Shared(name)
		return isDefault || name == param.EDRate.Name || !isIdle(name, lightest, heaviest)
	})
}

func isIdle(name string, lightest, heaviest sim.Plant) bool {
	return lightest.WhyIdle(name) != "" && heaviest.WhyIdle(name) != ""
}
