package service

import (
	"cmp"
	"context"
	"net/http"
	"slices"

	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

const alongOption = "along"

type capacityJSON struct {
	Along    string      `json:"along"`
	Now      string      `json:"now"`
	Eases    bool        `json:"eases"`
	MaxMiss  *float64    `json:"max_miss,omitempty"`
	MaxLate  float64     `json:"max_late,omitempty"`
	MinV     float64     `json:"min_v,omitempty"`
	Policies []limitJSON `json:"policies"`
	Warnings []string    `json:"warnings"`
}

// limitJSON is one policy's capacity. It has no value if none meets the demands.
type limitJSON struct {
	Policy    sim.Policy   `json:"policy"`
	LimitedBy search.Limit `json:"limited_by"`
	Value     *float64     `json:"value"`
	Text      string       `json:"text,omitempty"`
	V         *float64     `json:"v,omitempty"`
	Full      bool         `json:"full,omitempty"`
}

// capacityQuestion is the options of a request for a capacity.
type capacityQuestion struct {
	along   param.Def
	demands search.Demands
}

var capacityOptions = []string{alongOption, param.MaxLate.Name, param.MinV.Name}

func (q query) takeCapacityQuestion() (c capacityQuestion, err error) {
	name, given := q.take(alongOption)
	if !given {
		return c, param.Invalidf("%s is missing; name a parameter, as in ?along=sensors", param.Field(alongOption))
	}
	number := func(def param.Def) (v float64) {
		if text, given := q.take(def.Name); given && err == nil {
			v, err = def.Parse(text)
		}
		return v
	}
	c.along, err = param.Find(name)
	c.demands = search.Demands{MaxLate: number(param.MaxLate), MinV: number(param.MinV)}
	return c, err
}

func (s *Service) showCapacity(w http.ResponseWriter, r *http.Request, e *entry) error {
	q, err := parseQuery(r)
	if err != nil {
		return err
	}
	question, err := q.takeCapacityQuestion()
	if err != nil {
		return err
	}
	point, err := q.point(e, capacityOptions...)
	if err != nil {
		return err
	}
	spec, err := e.specAt(point)
	if err != nil {
		return err
	}
	return s.answerCapacity(w, r, spec, question)
}

func (s *Service) showSpecCapacity(w http.ResponseWriter, r *http.Request, spec optimize.Spec) error {
	q, err := parseQuery(r)
	if err != nil {
		return err
	}
	question, err := q.takeCapacityQuestion()
	if err = cmp.Or(err, q.refuseRest(capacityOptions...)); err != nil {
		return err
	}
	return s.answerCapacity(w, r, spec, question)
}

// answerCapacity does not shorten the spec's runs, so that it finds the values that ltune capacity does.
func (s *Service) answerCapacity(w http.ResponseWriter, r *http.Request, spec optimize.Spec, q capacityQuestion) error {
	if _, err := newCurveRun(spec.Plant, spec.Options, tunedEffort); err != nil {
		return err // the plant is too large for the service
	}
	options := q.demands.OrUsual(spec.Options)
	options.Workers = s.curveWorkers()
	j := capacityJSON{
		Along: q.along.Name, Eases: search.Eases(q.along), MaxMiss: boundOf(options), MaxLate: q.demands.MaxLate, MinV: q.demands.MinV,
		Warnings: []string{},
	}
	for _, v := range spec.Plant.Values() {
		if v.Name == q.along.Name {
			j.Now = q.along.Readable(v.Value)
		}
	}
	err := s.simulate(r, s.curves, curveTimeout, "ltune capacity", func(ctx context.Context) error {
		for _, options.Policy = range search.Rivals(spec.Options.Policy) {
			found, err := search.FindCapacity(ctx, spec.Plant, q.along.Name, q.demands, options)
			if err != nil {
				return err
			}
			limit := limitJSON{Policy: options.Policy, LimitedBy: found.LimitedBy, Full: found.Full}
			if last := found.Last; last != nil {
				limit.Value, limit.Text, limit.V = &last.Value, q.along.Readable(last.Value), &last.V
			}
			if j.Policies = append(j.Policies, limit); options.Policy == spec.Options.Policy {
				j.Warnings = append(j.Warnings, found.Warnings(q.demands, options, nil)...)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, j)
}

// capacityChoices lists the parameters that a menu offers: the usual ones that apply to the plant.
func capacityChoices(spec optimize.Spec) []string {
	usual := []param.Def{param.Sensors, param.EDRate, param.ServiceRate, param.Period, param.Deadline, param.PacketCost}
	if len(spec.Plant.Groups) > 0 {
		usual[0], usual[1] = param.SensorScale, param.EDRateScale
	}
	names := param.Names(usual)
	for _, axis := range spec.Axes {
		if group, field := param.Split(axis.Name); group != "" && (field == param.Sensors.Name || field == param.EDRate.Name) {
			names = append(names, axis.Name)
		}
	}
	return slices.DeleteFunc(names, func(name string) bool { return spec.Plant.WhyIdle(name) != "" })
}
