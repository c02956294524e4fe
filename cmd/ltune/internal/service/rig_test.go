package service

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/store"
)

const (
	testToken = "0123456789abcdef"
	bearer    = "Authorization: Bearer " + testToken
	// onLine is a point of linearTable, where l_t = 45/10 + 100 × 0.005 = 5 plus the table's shift.
	onLine = "/v1/tables/line/lookup?sensors=45&ed_rate=0.005"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// linearTable has l_t = shift + sensors/10 + 100 ed_rate, which interpolation reproduces, and V = 1/(2+shift).
func linearTable(t testing.TB, name string, shift float64) *lut.Table {
	axes := []lut.Axis{{Name: "sensors", Values: []float64{10, 40, 80}}, {Name: "ed_rate", Values: []float64{0.002, 0.008}}}
	nodes := make([]lut.Node, 6)
	for i := range nodes {
		p := lut.Coordinates(axes, i)
		nodes[i] = lut.Node{LT: shift + p[0]/10 + 100*p[1], V: 1 / (2 + shift)}
	}
	table, err := lut.New(lut.Meta{Name: name, Policy: lut.Threshold, Axes: axes}, nodes)
	must(t, err)
	return table
}

var document = sync.OnceValues(func() (*openapi3.T, error) {
	openapi3filter.RegisterBodyDecoder("text/csv", openapi3filter.PlainBodyDecoder) // the export starts with comments
	openapi3filter.RegisterBodyDecoder("text/html", openapi3filter.PlainBodyDecoder)
	return openapi3.NewLoader().LoadFromData(openAPI)
})

// rig is a service on a folder with the table "line". It scans only when told to, and
// holds every answer in every test against the OpenAPI document.
type rig struct {
	*Service
	t      testing.TB
	folder string
}

func newRig(t testing.TB, config Config) *rig {
	r := &rig{t: t, folder: t.TempDir()}
	must(t, store.Save(r.path("line.ltdb"), linearTable(t, "line", 0)))
	config.Paths = append([]string{r.folder}, config.Paths...)
	if config.Poll == 0 {
		config.Poll = time.Hour
	}
	r.start(config)
	return r
}

func (r *rig) start(config Config) {
	var err error
	r.Service, err = New(config)
	must(r.t, err)
	r.t.Cleanup(r.Close)
}

func (r *rig) restart() {
	r.Close()
	r.start(r.config)
}

func (r *rig) path(file string) string { return filepath.Join(r.folder, file) }

func (r *rig) save(file string, table *lut.Table) {
	must(r.t, store.Save(r.path(file), table))
	r.library.scan(time.Now())
}

type reply struct {
	*httptest.ResponseRecorder
	t       testing.TB
	request string
}

func (r *rig) get(target string, headers ...string) reply {
	r.t.Helper()
	return r.do(http.MethodGet, target, "", headers...)
}

func (r *rig) do(method, target, body string, headers ...string) reply {
	r.t.Helper()
	request := httptest.NewRequest(method, "http://127.0.0.1:8080"+target, io.MultiReader(strings.NewReader(body)))
	for _, header := range headers {
		if name, value, _ := strings.Cut(header, ": "); name == "Host" {
			request.Host = value
		} else {
			request.Header.Add(name, value)
		}
	}
	w := httptest.NewRecorder()
	r.ServeHTTP(w, request)
	r.holdAgainstDocument(request, w)
	return reply{w, r.t, method + " " + target}
}

func (r *rig) holdAgainstDocument(request *http.Request, w *httptest.ResponseRecorder) {
	r.t.Helper()
	if w.Code >= 400 && w.Header().Get("Content-Type") != problemType {
		r.t.Errorf("%s: the error is no problem: %s", request.URL, w.Body)
	}
	doc, err := document()
	must(r.t, err)
	_, pattern := r.mux.Handler(request)
	item := doc.Paths.Value(pattern)
	if item == nil || item.GetOperation(request.Method) == nil {
		return
	}
	onAnyRoute := []int{http.StatusNotModified, http.StatusPreconditionFailed, http.StatusRequestHeaderFieldsTooLarge}
	if item.GetOperation(request.Method).Responses.Status(w.Code) == nil && !slices.Contains(onAnyRoute, w.Code) {
		r.t.Errorf("%s %s answers %d, which the document does not list", request.Method, request.URL, w.Code)
	}
	err = openapi3filter.ValidateResponse(r.t.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{
			Request: request, Route: &routers.Route{Spec: doc, Path: pattern, PathItem: item, Operation: item.GetOperation(request.Method)},
		},
		Status: w.Code, Header: w.Header(), Body: io.NopCloser(bytes.NewReader(w.Body.Bytes())),
		Options: &openapi3filter.Options{IncludeResponseStatus: true},
	})
	if err != nil {
		r.t.Errorf("%s %s answers %d against the document: %.600v", request.Method, request.URL, w.Code, err)
	}
}

// want demands a status, and texts in the body or in a problem's detail.
func (r reply) want(status int, texts ...string) reply {
	r.t.Helper()
	body := r.Body.String()
	if r.Code >= 400 {
		body = decode[problem](r).Detail
	}
	if r.Code != status {
		r.t.Fatalf("%.200s: status %d, want %d: %.300s", r.request, r.Code, status, body)
	}
	for _, text := range texts {
		if !strings.Contains(body, text) {
			r.t.Errorf("%.200s: no %q in %.600s", r.request, text, body)
		}
	}
	return r
}

func decode[T any](r reply) (value T) {
	r.t.Helper()
	must(r.t, json.Unmarshal(r.Body.Bytes(), &value))
	return value
}

type answerJSON struct{ LT, LE, V float64 }

func near(a, b float64) bool { return max(a-b, b-a) < 1e-6 }

func (r *rig) wantLT(target string, want float64) {
	r.t.Helper()
	if got := decode[answerJSON](r.get(target).want(200)).LT; !near(got, want) {
		r.t.Errorf("%s: l_t is %g, want %g", target, got, want)
	}
}

func eventually(t testing.TB, what string, ready func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !ready(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
