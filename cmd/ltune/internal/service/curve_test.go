package service

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/recording"
)

func TestEffortsOfACurve(t *testing.T) {
	r := newRig(t, Config{})
	r.build("name: cell\nreps: 8\nprecision: 0.01\naxes: {sensors: [50]}\n")
	at := func(effort string) curveJSON {
		return decode[curveJSON](r.get("/v1/tables/cell/curve?sensors=50&effort=" + effort).want(200))
	}
	rough, fine := at("rough"), at("fine")
	if packets := float64(rough.Run.Reps) * rough.Run.Horizon * 50 * (1.0/50 + 0.0068); !rough.Run.Capped || packets > roughEffort.budget()+1 || fine.Run.Capped {
		t.Errorf("rough is %+v, and fine %+v", rough.Run, fine.Run)
	}
	if fine.AtAnswer.V < rough.AtAnswer.VLow || fine.AtAnswer.V > rough.AtAnswer.VHigh {
		t.Errorf("the rough interval of %+v misses %+v", rough.AtAnswer, fine.AtAnswer)
	}
	if len(fine.Policies) != 4 || slices.ContainsFunc(fine.Policies, func(e estimateJSON) bool { return e.Policy.Tuned() }) {
		t.Errorf("the policies are %+v", fine.Policies)
	}
	// Even at l_t = 0, a server that cannot interrupt misses 2.2%.
	if own, whole := fine.AtAnswer.missJSON, fine.Uninterrupted.missJSON; own.Value > 0.01 || whole.Value < 0.02 || whole.Low >= whole.Value || whole.High <= whole.Value {
		t.Errorf("misses are %+v, and without interruption %+v", own, whole)
	}
	r.get("/v1/tables/cell/curve?sensors=50&effort=more").want(400, "rough")
}

func TestALowerEffortTakesALongDeadline(t *testing.T) {
	r := newRig(t, Config{})
	r.build("name: cell\nreps: 2\nhorizon: 2s\naxes: {sensors: [50], deadline: [10]}\n")
	r.get("/v1/tables/cell/curve?sensors=50&deadline=1d&effort=fine").want(200, `"lt":{"name":"h","size":3600000}`)
	const overloaded = "/v1/tables/cell/curve?sensors=80&deadline=2min&effort="
	r.get(overloaded+"fine").want(422, "ltune compare")
	if c := decode[curveJSON](r.get(overloaded + "rough").want(200)); len(c.Curve) > 5 || *c.Curve[len(c.Curve)-1].LT != 120_000 {
		t.Errorf("the curve is %+v", c.Curve)
	}
}

// Ten updates of 1 ms come at once, so the five with the short deadline go first, and two of them end after it.
func TestCurveOfGroupsWithTheirOwnDeadlines(t *testing.T) {
	r := newRig(t, Config{})
	r.build(`{name: cell, reps: 2, horizon: 1s, plant: {service: fixed, preempt: false, pu_size: 100, ed_rate: 0,
		groups: {fast: {sensors: 5, deadline: 3.5}, slow: {sensors: 5, deadline: period}}}}`)
	c := decode[curveJSON](r.get("/v1/tables/cell/curve?effort=rough").want(200))
	// The fourth has started by then, and the fifth is dropped.
	if got := c.AtAnswer.Groups; !near(got["fast"].Value, 0.4) || got["slow"].Value != 0 || !near(c.AtAnswer.missJSON.Value, 0.4) {
		t.Errorf("the groups miss %+v", got)
	}
	if c.Deadline != 3.5 || *c.Curve[len(c.Curve)-1].LT != 3.5 || c.Uninterrupted != nil {
		t.Errorf("l_t runs to %g, and without interruption is %v", c.Deadline, c.Uninterrupted)
	}
}

// Under a bound of 0.1%, the best threshold at 60 sensors is near 2 ms, where without one it misses 13%.
func TestTheBestPoliciesKeepTheTablesBound(t *testing.T) {
	r := newRig(t, Config{})
	r.build("name: cell\nmax_miss: 0.1%\nhorizon: 10s\nprecision: 0.01\naxes: {sensors: [20]}\n")
	policies := decode[curveJSON](r.get("/v1/tables/cell/curve?sensors=60").want(200)).Policies
	of := func(policy sim.Policy) estimateJSON { return policies[slices.Index(sim.Policies(), policy)] }
	if best, fcfs := of(sim.Threshold), of(sim.FCFS); best.Unmet || best.missJSON.Value > 0.001 || !fcfs.Unmet || fcfs.Unconfirmed {
		t.Errorf("threshold is %+v, and fcfs %+v", best, fcfs)
	}
}

func TestAClassThatWasNotMeasuredHasNoEstimate(t *testing.T) {
	r := newRig(t, Config{})
	table := r.build("name: cell\nreps: 2\nhorizon: 1ms\nwarmup: 10ms\n") // between two sends
	if got := warningOf(table, ""); !strings.HasPrefix(got, "unmeasured: 1 of 1 nodes") {
		t.Errorf("a build warns %q", got)
	}
	r.get("/v1/tables/cell").want(200, `"unmeasured":1`, `"v_range":[0,0]`)
	r.get("/v1/tables/cell/curve?effort=rough").want(200, `"status":"unmeasured"`, `"unmeasured":true`)
}

// recordedSpec has an update every 10 ms, and an event with each from some packet on. Either takes 1 ms.
func recordedSpec(t *testing.T, packets, firstEvent int) string {
	builder, err := recording.NewBuilder([]recording.Stream{{Group: "io"}, {Group: "io", Events: true}})
	must(t, err)
	for i := range packets {
		if i%2 == 0 || i >= firstEvent {
			must(t, builder.Add(int64(i/2)*10e6, i%2, 100))
		}
	}
	return fmt.Sprintf(`{"name": "log", "plant": {"service": "fixed", "groups": {"io": {"sensors": 1, "period": 10}}, "recording": {"data": %q}}}`,
		base64.StdEncoding.EncodeToString(builder.File()))
}

func TestARecordingIsBuiltAndSimulated(t *testing.T) {
	const packets = 100_000
	r := newRig(t, Config{Token: testToken})
	id := decode[buildJSON](r.do("POST", "/v1/builds", recordedSpec(t, packets, 0), bearer).want(202)).ID
	eventually(t, "the build", func() bool { return decode[buildJSON](r.get("/v1/builds/"+id)).State == done })
	r.get("/v1/tables/log").want(200, `"recorded":true`)

	whole, rough := decode[curveJSON](r.get("/v1/tables/log/curve").want(200)), decode[curveJSON](r.get("/v1/tables/log/curve?effort=rough").want(200))
	if whole.Run.Capped || whole.Run.Horizon != (packets/2-1)*10 || whole.Run.Stretches < 4 || len(whole.Policies) != len(sim.Policies()) {
		t.Errorf("the whole run is %+v", whole.Run)
	}
	if !rough.Run.Capped || math.Abs(rough.Run.Horizon-roughEffort.budget()/2*10) > 20 || !near(rough.AtAnswer.V, 1) {
		t.Errorf("the rough run is %+v, with V %g", rough.Run, rough.AtAnswer.V)
	}

	table := r.library.current().byName["log"].table
	meta := table.Meta()
	meta.Recording = ""
	exported, err := lut.New(meta, table.Nodes())
	must(t, err)
	if _, err := (&entry{version: &version{table: exported}}).curve(t.Context(), nil, roughEffort, 1); err == nil || !strings.Contains(err.Error(), "every export") {
		t.Errorf("a table without its recording gives %v", err)
	}
}

func TestARecordingIsNotCutBeforeItsFirstEvent(t *testing.T) {
	spec, err := optimize.ParseSpec([]byte(recordedSpec(t, 200_000, 199_000)))
	must(t, err)
	if run, err := newCurveRun(spec.Plant, spec.Options, roughEffort); err != nil || run.capped || run.window.Events == 0 {
		t.Errorf("the run is %+v, %v", run.window, err)
	}
}

func TestATableComesWithUnitsForPeopleOnRequest(t *testing.T) {
	r := newRig(t, Config{})
	r.build("name: cell\nreps: 2\nhorizon: 2s\nplant: {sensors: 2, period: 1s}\naxes: {ed_rate: [1/d, 1/h]}\n")
	r.get("/v1/tables/cell?display").want(200, `"ed_rate":{"name":"/day"`, `"period":"1 s"`, `"period":1000`)
	for _, end := range []string{"1/day", "24/day"} {
		r.get("/v1/tables/cell/lookup?ed_rate="+end).want(200, `"clamped":false`)
	}
	if _, has := decode[map[string]json.RawMessage](r.get("/v1/tables/cell"))["display"]; has {
		t.Error("the table is not as ltune info prints it")
	}
}
