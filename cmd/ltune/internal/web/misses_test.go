package web_test

import (
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/ltune/ltune/cmd/ltune/internal/service"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/store"
	"github.com/ltune/ltune/sim/param"
)

func TestMissesAndTheEdgeOfTheirBound(t *testing.T) {
	s := newSite(t, service.Config{})
	table, err := lut.New(lut.Meta{
		Name: "bounded", Policy: lut.Threshold, Audit: &lut.Audit{SingleLT: 2.5, SingleP99: 0.031, Keepable: 7, MissP99: 1.2},
		Axes: []lut.Axis{{Name: "sensor_scale", Values: []float64{0.5, 1, 1.5, 2}}, {Name: "ed_rate_scale", Values: []float64{1, 2}}},
		Spec: `{"reps":4,"horizon":2000,"precision":0.01,"max_miss":0.01,"axes":{"sensor_scale":[0.5,2],"ed_rate_scale":[1,2]},
			"plant":{"groups":{"fast":{"sensors":10,"deadline":4},"slow":{"sensors":20}}}}`,
	}, []lut.Node{
		{Status: param.Unmeasured}, {V: 0.9}, {V: 0.9, Miss: 1e-4}, {V: 0.9, Miss: 1e-3},
		{V: 0.8, Miss: 0.005}, {V: 0.8, Miss: 0.008}, {V: 0.5, Miss: 0.2, Status: param.Unmet}, {V: 0.5, Miss: 0.4, Status: param.Unmet},
	})
	s.must(err)
	s.must(store.Save(filepath.Join(s.folder, "bounded.ltdb"), table))
	s.open("#table=bounded&show=miss&sensor_scale=2&ed_rate_scale=1")
	s.see("#summary", "max_miss 1%", "interruption is assumed", "2 unmet", "1 unmeasured")
	s.see("#answer", "updates missed 20%", "no setting is known to keep max_miss 1%")
	s.see("#map .color-bar", "≤0.0001%", "100%")
	s.see("#unmet-key")
	s.click("#about summary")
	s.see("#details", "l_t 2.5 ms, has a regret p99 of 0.031", "1.2 times max_miss")

	// The bound holds up to the third breakpoint.
	third, _ := s.node(4)
	s.waitFor(fmt.Sprintf(`(r => Math.abs(r.x - %g) < 5 && r.width < 5 && r.height > 300)(document.querySelector("#map > .edge").getBoundingClientRect())`, third))
	s.see("#policies", "best threshold", "fcfs unmet", "worst group", "events late")
	s.see("#stresses", "no interruption")
	s.click("#groups-title")
	s.see("#groups", "fast", "slow")
	s.see("#curve-legend", "max_miss 1%")
	s.photograph("bounded")

	s.do(chromedp.MouseClickXY(s.node(0)))
	s.see("#answer", "V no estimate", "unmeasured")

	s.do(chromedp.EmulateViewport(320, 700))
	s.waitFor(`document.documentElement.scrollWidth <= 320 && document.querySelector("#map .color-bar rect").width.baseVal.value > 150`)
	s.waitFor(`[...document.querySelectorAll("#map .axis")].every(axis => axis.querySelectorAll("text:not(.title)").length >= 3)`)
	s.photograph("bounded-narrow")
}

func TestValuesAreInUnitsThatPeopleUse(t *testing.T) {
	s := newSite(t, service.Config{}, "name: rare\nplant: {sensors: 2, period: 1s}\naxes: {ed_rate: [1/d, 1/h]}")
	s.open("")
	s.see("#map", "ed_rate (1/day)")
	s.waitFor(`document.querySelector("#axis-ed_rate").value === "1"`)
	for typed, shown := range map[string]string{"6": "6/day", "0.5/h": "12/day"} {
		s.enter("#axis-ed_rate", typed+kb.Enter)
		s.see("#where", "ed_rate "+shown)
	}
}

func TestARoughCurveStaysIfTheServiceCanDoNoMore(t *testing.T) {
	s := newSite(t, service.Config{}, line)
	release := make(chan bool)
	slow := func(w http.ResponseWriter, r *http.Request) bool {
		if !strings.HasSuffix(r.URL.Path, "/curve") || r.FormValue("effort") == "rough" {
			return false
		}
		select {
		case <-release:
		case <-r.Context().Done():
		}
		http.Error(w, `{"detail": "stopped by its limit"}`, http.StatusServiceUnavailable)
		return true
	}
	s.intercept.Store(&slow)
	s.expect("status of 503")
	s.open("")
	s.see("#simulation-state", "rough", "…")
	s.see("#curve .line")
	close(release)
	s.see("#stalled", "stopped by its limit")
	s.see("#policies", "this table", "fcfs")
}
