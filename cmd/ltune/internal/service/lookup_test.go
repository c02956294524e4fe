package service

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

const lookupLine = "/v1/tables/line/lookup"

func TestLookups(t *testing.T) {
	r := newRig(t, Config{})
	for _, query := range []string{
		"sensors=45&ed_rate=0.005", "ed_rate=5/s&sensors=45", "ED-Rate=5%2Fs&Sensors=+45", "sensors=45&ed_rate=0,005&strict", "sensors=45&ed_rate=5e-3&strict=true",
	} {
		r.wantLT(lookupLine+"?"+query, 5)
	}
	r.get(lookupLine+"?sensors=99&ed_rate=0").want(200, `{"lt":8.2,"v":0.5,"status":"ok","clamped":true,"clamped_axes":["sensors","ed_rate"],"miss":0,"late":0,"proved":false}`)
	r.get(lookupLine+"?sensors=99&ed_rate=0.005&strict=true").want(422, "sensors is 99, the table covers 10 to 80")
	r.get("/v1/tables/lime/lookup").want(404, `did you mean "line"`)
	for query, want := range map[string]string{
		"sensors=45":                            "no value for ed_rate",
		"sensors=45&ed_rate=":                   "is not a number",
		"sensors=45&ed_rate=NaN":                "is not a number",
		"sensors=4.5&ed_rate=0.005":             "not a whole number",
		"sensors=45&ed_rate=5ms":                "a rate such as",
		"sensor=45&ed_rate=0.005":               `did you mean "sensors"`,
		"sensors=45&ed_rate=0.005&strcit=true":  `did you mean "strict"`,
		"sensors=45&ed_rate=0.005&strict=maybe": "strict: unknown value",
		"sensors=45&sensors=46&ed_rate=0.005":   "given twice",
		"sensors=45&ed_rate=0.005&period=5":     "has no parameter period",
		"sensors=45;ed_rate=0.005":              "cannot read the query",
	} {
		r.get(lookupLine+"?"+query).want(400, want)
	}
}

func TestADeferTableWithoutAxes(t *testing.T) {
	r := newRig(t, Config{})
	table, err := lut.New(lut.Meta{Name: "dot", Policy: lut.Defer}, []lut.Node{{LT: 3, LE: 19, V: 1e-7, Status: param.Overloaded}})
	must(t, err)
	r.save("dot.ltdb", table)
	r.get("/v1/tables/dot/lookup").want(200, `{"lt":3,"le":19,"v":1e-07,"status":"overloaded","clamped":false,"clamped_axes":[],"miss":0,"late":0,"proved":false}`)
	r.get("/v1/tables/dot/slice").want(200, `"x":null,"y":null,"point":{},"lt":[[3]],"le":[[19]]`)
	r.get("/v1/tables/dot/slice?x=sensors").want(400, "has no axes")
}

func TestEveryPathGivesTheMissedShareAndItsWarning(t *testing.T) {
	r := newRig(t, Config{})
	meta := lut.Meta{Name: "line", Policy: lut.Threshold, Axes: []lut.Axis{{Name: "sensors", Values: []float64{10, 20, 30, 40}}}}
	table, err := lut.New(meta, []lut.Node{{V: 1}, {V: 1, Miss: 0.25}, {V: 1, Miss: 0.5, Status: param.Unmet}, {Status: param.Unmeasured}})
	must(t, err)
	r.save("line.ltdb", table)
	for sensors, want := range map[string][]string{
		"10": {`"miss":0,"late":0,"proved":false}`},
		"15": {`"status":"ok"`, `"miss":0.125,"late":0,"proved":false,"warnings":["`, "12.5%"},
		"30": {`"status":"unmet"`, `"miss":0.5,"late":0,"proved":false,"warnings":["unmet`},
		"40": {`"status":"unmeasured"`, `"warnings":["unmeasured`},
	} {
		r.get(lookupLine+"?sensors="+sensors).want(200, want...)
		r.get(lookupLine+"?strict=false&sensors="+sensors).want(200, want...) // not on the quick path
		r.do("POST", lookupLine, `{"points": [{"sensors": `+sensors+`}]}`).want(200, want...)
	}
	r.get("/metrics").want(200, `{status="unmet",table="line"} 3`, `{status="unmeasured",table="line"} 3`)
}

func TestTheQuickPathAnswersAsTheGeneralOne(t *testing.T) {
	r := newRig(t, Config{})
	pair := rapid.StringMatching(`sensors=[0-9.]{0,3}|ed_rate=(0?\.0{0,3}[0-9]{0,14}|[0-9.,+]{1,3}(/s|%2Fs|%|;)?)|strict=true|strict=0|`)
	rapid.Check(t, func(t *rapid.T) {
		pairs := append(rapid.SliceOfN(pair, 0, 1).Draw(t, "extra"),
			rapid.StringMatching(`sensors=[0-9]{1,2}\.?0?`).Draw(t, "sensors"), rapid.StringMatching(`ed_rate=0?\.00[0-9]{1,14}`).Draw(t, "rate"))
		pairs = rapid.Permutation(pairs[:rapid.IntRange(2, len(pairs)).Draw(t, "count")]).Draw(t, "pairs")
		request := httptest.NewRequest("GET", "http://localhost"+lookupLine+"?"+strings.Join(pairs, "&"), nil)
		quick, general := httptest.NewRecorder(), httptest.NewRecorder()
		r.ServeHTTP(quick, request)
		r.mux.ServeHTTP(general, request)
		if quick.Code != general.Code || quick.Body.String() != general.Body.String() {
			t.Fatalf("%s, but in general %s", quick.Body, general.Body)
		}
	})
}

// silentWriter is a ResponseWriter that costs nothing.
type silentWriter http.Header

func (w silentWriter) Header() http.Header       { return http.Header(w) }
func (silentWriter) Write(p []byte) (int, error) { return len(p), nil }
func (silentWriter) WriteHeader(int)             {}

func TestALookupDoesNotAllocate(t *testing.T) {
	r, w, request := newRig(t, Config{}), silentWriter{}, httptest.NewRequest("GET", "http://127.0.0.1:8080"+onLine, nil)
	if allocations := testing.AllocsPerRun(1000, func() { r.ServeHTTP(w, request) }); allocations > 0 {
		t.Errorf("%g allocations a lookup", allocations)
	}
}

func BenchmarkLookupHandler(b *testing.B) {
	r := newRig(b, Config{})
	for name, target := range map[string]string{"bare": onLine, "units": lookupLine + "?sensors=45&ed_rate=5/s", "general": onLine + "&strict=false"} {
		b.Run(name, func(b *testing.B) {
			w, request := silentWriter{}, httptest.NewRequest("GET", "http://127.0.0.1:8080"+target, nil)
			b.ReportAllocs()
			for b.Loop() {
				request.Body = http.NoBody
				r.ServeHTTP(w, request)
			}
		})
	}
}

func TestBatches(t *testing.T) {
	r := newRig(t, Config{})
	type batch struct{ Answers []answerJSON }
	got := decode[batch](r.do("POST", lookupLine+"?ed_rate=5/s", "\uFEFF"+`{"points": [{"sensors": 45}, {"Sensors": "20"}, {"sensors": 1e3}]}`).want(200)).Answers
	if len(got) != 3 || !near(got[0].LT, 5) || !near(got[1].LT, 2.5) || !near(got[2].LT, 8.5) {
		t.Errorf("the answers are %v, want l_t 5, 2.5 and 8.5", got)
	}
	r.do("POST", lookupLine, `{"points": []}`).want(200, `"answers":[]`)
	r.do("POST", lookupLine+"?strict&ed_rate=5/s", `{"points": [{"sensors": 45}, {"sensors": 5}]}`).want(422, "points[1]: outside the table")
	for body, want := range map[string]string{
		"{\n\"points\": [}":                  "line 2",
		"":                                   "send JSON like",
		`[{"sensors": 45}]`:                  "a list of points",
		`{"points": [], "strict": true}`:     "nothing else",
		`{"points": [45]}`:                   "points[0]: 45 is not a point",
		`{"points": [{"sensors": null}]}`:    "no single value",
		`{"points": [{"sensors": [1, 2]}]}`:  "no single value",
		`{"points": [{"sensors": 1e999}]}`:   "out of range",
		`{"points": [{"sensors": 45}, {}]}`:  "points[1]: no value for sensors",
		`{"points": [{"ed_rate": 0.002}]}`:   "given twice",
		`{"points": [{"sensors": 45}]} more`: "invalid character",
	} {
		r.do("POST", lookupLine+"?ed_rate=5/s", body).want(400, want)
	}

	full := `{"points": [{}` + strings.Repeat(",{}", maxBatchPoints-1)
	r.do("POST", onLine, full+"]}").want(200)
	r.do("POST", onLine, full+",{}]}").want(413, "10000 points")
	r.do("POST", onLine, strings.Repeat(" ", maxBodyBytes+1)).want(413, "4 MiB")
}

func TestMetricsCountLookupsByAxisAndSide(t *testing.T) {
	r := newRig(t, Config{})
	r.get(onLine)
	r.get(lookupLine + "?sensors=99&ed_rate=0.005")
	r.get(lookupLine + "?sensors=99&ed_rate=0&strict=true")
	r.do("POST", lookupLine, `{"points": [{"sensors": 81, "ed_rate": 0.008}]}`)
	r.get("/v1/tables/line/slice")
	r.get("/v1/tables/made-up/lookup")
	old := r.library.current().entries[0].table.Digest()
	r.save("line.ltdb", linearTable(t, "line", 1))
	text := r.get("/metrics").want(200,
		`ltune_lookups_total{status="ok",table="line"} 3`,
		`ltune_lookups_out_of_range_total{axis="sensors",side="above",table="line"} 3`,
		`ltune_lookups_out_of_range_total{axis="sensors",side="below",table="line"} 0`,
		`ltune_lookups_out_of_range_total{axis="ed_rate",side="above",table="line"} 0`,
		`ltune_lookups_out_of_range_total{axis="ed_rate",side="below",table="line"} 1`,
		`ltune_http_requests_total{code="200",route="/v1/tables/{name}/lookup"} 3`,
		`ltune_http_request_duration_seconds_count{route="/v1/tables/{name}/lookup"} 3`,
		linearTable(t, "line", 1).Digest(),
	).Body.String()
	if strings.Contains(text, "made-up") || strings.Contains(text, old) {
		t.Error("a client's text or a replaced table's digest is a label")
	}
}
