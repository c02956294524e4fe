package service

import (
	"context"
	"math"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/ltune/ltune/sim"
)

func TestSlices(t *testing.T) {
	r := newRig(t, Config{})
	s := decode[sliceJSON](r.get("/v1/tables/line/slice?y=sensors&steps=5").want(200))
	if !slices.Equal(s.X.Values, []float64{0.002, 0.0035, 0.005, 0.0065, 0.008}) || !slices.Equal(s.Y.Values, []float64{10, 25, 40, 60, 80}) {
		t.Fatalf("the grid is %v by %v", s.X, s.Y)
	}
	for row, sensors := range s.Y.Values {
		for column, rate := range s.X.Values {
			if got := float64(s.LT[row][column]); !near(got, sensors/10+100*rate) {
				t.Errorf("l_t is %g at %g, %g", got, sensors, rate)
			}
		}
	}
	r.get("/v1/tables/line/slice?x=sensors&y=&steps=2&ed_rate=5/s").want(200, `"y":null,"point":{"ed_rate":0.005},"lt":[[1.5,8.5]]`, `"miss":[[0,0]]`)
	r.get("/v1/tables/line/slice?x=sensor").want(400, `did you mean "sensors"`)
	r.get("/v1/tables/line/slice?x=sensors&y=sensors").want(400, "both sensors")
	r.get("/v1/tables/line/slice?steps=257").want(400, "from 2 to 256")
}

func TestSamplesAscendWithinTheLimitAndSpanTheAxis(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		breakpoints := []float64{1}
		for _, gap := range rapid.SliceOfN(rapid.IntRange(1, 1000), 0, 40).Draw(t, "gaps") {
			breakpoints = append(breakpoints, slices.Max(breakpoints)+float64(gap))
		}
		limit, whole := rapid.IntRange(2, 60).Draw(t, "limit"), rapid.Bool().Draw(t, "whole")
		got := sample(breakpoints, limit, whole)
		if len(got) > limit || !slices.IsSorted(got) || len(slices.Compact(slices.Clone(got))) != len(got) || got[0] != 1 || slices.Max(got) != slices.Max(breakpoints) ||
			whole && slices.ContainsFunc(got, func(v float64) bool { return v != math.Trunc(v) }) ||
			len(breakpoints) <= limit && slices.ContainsFunc(breakpoints, func(v float64) bool { return !slices.Contains(got, v) }) {
			t.Fatalf("%v from %v", got, breakpoints)
		}
	})
}

// Under ed-priority an event's latency is exponential, which gives U_ed = 0.95747 at the defaults.
func TestCurveAgreesWithTheTableAndAClosedForm(t *testing.T) {
	r := newRig(t, Config{})
	table := r.build("name: cell\npolicy: defer\nreps: 8\naxes: {sensors: [50]}\n")
	c := decode[curveJSON](r.get("/v1/tables/cell/curve?sensors=50").want(200))
	node, first, last := table.Node(0), c.Curve[0], c.Curve[len(c.Curve)-1]
	if *c.AtAnswer.LT != node.LT || !near(c.AtAnswer.V, node.V) || c.Run.Capped || !near(c.Load, 0.78) {
		t.Errorf("%+v in %+v does not reproduce the node %+v", c.AtAnswer, c.Run, node)
	}
	if *first.LT != 0 || *last.LT != 10 || last.LE != node.LE || last.VHigh > c.AtAnswer.VLow-0.2 {
		t.Errorf("the curve runs from %+v to %+v, want a cliff before the deadline", first, last)
	}
	if p := c.Policies[slices.Index(sim.Policies(), sim.EDPriority)]; len(c.Policies) != len(sim.Policies()) || math.Abs(p.UED-0.95747) > 0.006 {
		t.Errorf("ed-priority is %+v", p)
	}
	r.get("/v1/tables/cell/curve").want(400, "no value for sensors")
	r.get("/v1/tables/line/curve?sensors=45&ed_rate=0.005").want(422, "holds no spec")
}

func TestCurvesAreBoundedInWork(t *testing.T) {
	r := newRig(t, Config{})
	r.build("name: cell\nreps: 2\nhorizon: 2s\naxes: {sensors: [50], deadline: [10]}\n")
	c := decode[curveJSON](r.get("/v1/tables/cell/curve?sensors=5000&deadline=0.5").want(200))
	if packets := c.Run.Horizon * 5000 * (1.0/50 + 0.0068); !c.Run.Capped || packets > maxCurvePackets+1 || *c.AtAnswer.LT > 0.5 {
		t.Errorf("%+v has %g packets, and l_t %g", c.Run, packets, *c.AtAnswer.LT)
	}
	r.get("/v1/tables/cell/curve?sensors=50&deadline=1h").want(422, "ltune compare")
}

func TestCurvesWaitRefuseAndStop(t *testing.T) {
	r := newRig(t, Config{})
	r.build(smallSpec("cell"))
	const target = "/v1/tables/cell/curve?sensors=50"
	ctx, leave := context.WithCancel(t.Context())
	abandon := func() {
		w := httptest.NewRecorder()
		if r.ServeHTTP(w, httptest.NewRequestWithContext(ctx, "GET", "http://localhost"+target, nil)); w.Code != statusClientGone {
			t.Errorf("an abandoned request ends with %d", w.Code)
		}
	}
	r.curves.slots <- struct{}{}
	var waiting sync.WaitGroup
	for range r.curves.capacity {
		waiting.Go(abandon)
	}
	eventually(t, "a full queue", func() bool { return r.curves.present.Load() == r.curves.capacity })
	r.get(target).want(429, "busy")
	r.wantLT(onLine, 5)
	leave()
	waiting.Wait()

	<-r.curves.slots
	for range 10 { // some get the free slot, and must stop in the simulator
		abandon()
	}
	r.get(target).want(200)
}

func TestCurveIgnoresThePeriodOfAnEmptyGroup(t *testing.T) {
	r := newRig(t, Config{})
	r.build("name: cell\nhorizon: 1s\nplant: {groups: {fast: {}, spare: {sensors: 0, period: 1h}}}\n")
	r.get("/v1/tables/cell/curve").want(200, `"load":0.78`)
}
