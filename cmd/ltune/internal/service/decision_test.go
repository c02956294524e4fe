package service

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/cmd/ltune/internal/fitting"
	"github.com/ltune/ltune/cmd/ltune/internal/report"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// provedSpec sends a batch of frames of 1 ms that is due in 20 ms. An alarm that has started blocks it for 1 ms more.
// So for N sensors, l_t = 19 - N is proved, and 19 is the most sensors.
const provedSpec = `name: cell
policy: paced
max_miss: 0
reps: 4
horizon: 2s
precision: 0.01
plant: {service: fixed, preempt: false, pu_size: 100, ed_size: 100, deadline: 20, ed_rate: 20/s, ed_inflection: 3}
axes: {sensors: [5, 10, 15]}
`

func policyOf(c curveJSON, policy sim.Policy) estimateJSON {
	return c.Policies[slices.IndexFunc(c.Policies, func(e estimateJSON) bool { return e.Policy == policy })]
}

func TestAProvedTable(t *testing.T) {
	r := newRig(t, Config{})
	table := r.build(provedSpec)
	r.get("/v1/tables/cell").want(200, `"policy":"paced"`, `"proved":true`)
	r.get("/v1/tables/cell/lookup?sensors=12").want(200, `"proved":true`, `"late":0.`)
	r.get("/v1/tables/cell/lookup?sensors=18").want(200, `"proved":false`, "not proved")

	c := decode[curveJSON](r.get("/v1/tables/cell/curve?sensors=10").want(200))
	if *c.MaxMiss != 0 || *c.ProvedLT > 9 || *c.ProvedLT < 8.9 || !c.AtAnswer.Proved || c.AtAnswer.Unmet || c.Headroom == nil {
		t.Errorf("l_t is proved up to %g, and the answer is %+v", *c.ProvedLT, c.AtAnswer)
	}
	if first, edd := policyOf(c, sim.PUPriority), policyOf(c, sim.EDD); !first.Proved || first.Unmet || edd.Proved || !edd.Unmet {
		t.Errorf("pu-priority is %+v, and edd %+v", first, edd)
	}
	r.get("/v1/tables/cell/curve?sensors=20&effort=rough").want(200, `"proved_lt":null`, `"why_unproved":"`)

	limits := decode[capacityJSON](r.get("/v1/tables/cell/capacity?sensors=10&along=sensors").want(200))
	own, fcfs := limits.Policies[0], limits.Policies[1]
	if own.Policy != sim.Paced || *own.Value < 18 || *own.Value > 19 || limits.Now != "10" || fcfs.Value != nil {
		t.Errorf("the capacity is %+v, with %g for its own policy", limits, *own.Value)
	}
	r.get("/v1/tables/cell/capacity?sensors=10").want(400, "along is missing")
	r.get("/v1/tables/cell/capacity?sensors=10&along=sensors&max_late=much").want(400, "max_late")

	r.get("/v1/tables/cell/advice").want(200, `"sentences":["Deploy `, `"proved":true`)
	r.get("/v1/tables/line/advice").want(422, "holds no spec")
	want, err := report.For(t.Context(), table, report.Options{})
	must(t, err)
	w := r.get("/v1/tables/cell/report").want(200)
	if !bytes.Equal(w.Body.Bytes(), want) || !strings.HasPrefix(w.Header().Get("Content-Disposition"), "attachment") {
		t.Errorf("the report differs from that of ltune report, or has the header %v", w.Header())
	}
}

func TestASpecIsSimulatedBeforeItIsBuilt(t *testing.T) {
	r := newRig(t, Config{Token: testToken})
	c := decode[curveJSON](r.do("POST", "/v1/specs/curve", provedSpec, bearer).want(200))
	best := policyOf(c, sim.Paced)
	if c.Where != "sensors 10" || c.Answer != nil || *c.AtAnswer.LT != *best.LT || c.AtAnswer.V != best.V {
		t.Errorf("at %s the own setting is %+v, and the best %+v", c.Where, c.AtAnswer, best)
	}
	hasQueue := func(c curveJSON) bool {
		return slices.ContainsFunc(c.Stress, func(s stressJSON) bool { return s.Name == "tx_queue" })
	}
	device := strings.Replace(provedSpec, "{service", "{tx_queue: 3, margin: 25%, service", 1)
	stated := decode[curveJSON](r.do("POST", "/v1/specs/curve", device, bearer).want(200))
	// Three frames block, and each of the 13 takes 1.25 ms.
	if !hasQueue(c) || hasQueue(stated) || *stated.ProvedLT > 3.75 || *stated.ProvedLT < 3.65 {
		t.Errorf("the stresses are %+v, and with the device stated %+v at l_t %g", c.Stress, stated.Stress, *stated.ProvedLT)
	}
	r.do("POST", "/v1/specs/capacity?along=sensors", provedSpec, bearer).want(200, `"limited_by":"max_miss"`, `"max_miss":0,`)
	r.do("POST", "/v1/specs/capacity?along=sensors&sensors=3", provedSpec, bearer).want(400, "no option")
}

// The task takes up to 7.4 ms of its 10, so misses jump at an l_t of 2.6 ms, where V has hardly moved.
func TestTheCliffStartsWhereMissesJump(t *testing.T) {
	r := newRig(t, Config{})
	r.build(`{name: plc, max_miss: 0.01%, reps: 4, horizon: 5s, precision: 0.01, plant: {sensors: 1, period: 10ms, deadline: 10ms,
		ed_rate: 80/s, pu_samples: [5.8, 6.0, 6.1, 6.3, 7.4], ed_samples: [0.5, 1, 1.5, 4]}}`)
	cliff := decode[curveJSON](r.get("/v1/tables/plc/curve?effort=fine").want(200)).Cliff
	if cliff.Cause != search.BoundBreaks || cliff.LT < 2.5 || cliff.LT > 2.6 {
		t.Errorf("the cliff is %+v", cliff)
	}
	shown := decode[struct{ Display displayJSON }](r.get("/v1/tables/plc?display")).Display
	if !slices.Contains(shown.Idle, "service_rate") || slices.Contains(shown.Idle, "period") ||
		shown.Samples["pu_samples"] != "5 measured, from 5.8 ms to 7.4 ms" {
		t.Errorf("the table is shown as %+v", shown)
	}
}

func TestEachClassOfEventsHasItsLateShare(t *testing.T) {
	r := newRig(t, Config{})
	// An alarm takes 1 ms, so none makes an inflection of 0.5 ms, and every upload makes its second.
	r.build(`{name: link, reps: 2, horizon: 2s, precision: 0.01,
		plant: {service: fixed, preempt: false, scan: 0.2, ed_size: 100, sensors: 1, ed_rate: 50/s, groups: {
		meters: {ed_rate: 0}, others: {ed_rate: 0, foreign: last},
		alarms: {period: none, deadline: 0.5}, uploads: {period: none, deadline: 1s}}}}`)
	own := decode[curveJSON](r.get("/v1/tables/link/curve?effort=rough").want(200)).AtAnswer
	if late := own.LateGroups; len(late) != 2 || late["alarms"].Value != 1 || late["uploads"].Value != 0 || len(own.Groups) != 1 {
		t.Errorf("late are %+v, and missed %+v", late, own.Groups)
	}
}

func TestTheFormOffersWhatTheLibrariesTake(t *testing.T) {
	r := newRig(t, Config{Token: testToken})
	for _, template := range decode[map[string][]templateJSON](r.get("/v1/templates").want(200))["templates"] {
		r.post("/v1/specs/check", "spec@"+template.Name+".yaml="+template.Text).want(200)
	}
	described := decode[parametersJSON](r.get("/v1/parameters").want(200))
	offered := append(described.Given, "pu", "ed", "ignore")
	for _, option := range described.Fit {
		offered = append(offered, option.Name)
	}
	if slices.Sort(offered); !slices.Equal(offered, fitting.Names()) {
		t.Errorf("the form offers\n%q\nand a fit takes\n%q", offered, fitting.Names())
	}
	for unit, menu := range unitMenus {
		def := param.Def{Unit: unit, Max: 1e12}
		if v, err := def.Parse("1" + menu.bare); v != 1 || err != nil {
			t.Errorf("1%s is %g (%v)", menu.bare, v, err)
		}
		for _, name := range menu.offered {
			_, err := def.Parse("1" + name)
			must(t, err)
		}
	}
}
