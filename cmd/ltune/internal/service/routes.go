package service

import (
	_ "embed"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/goccy/go-yaml"

	"github.com/ltune/ltune/cmd/ltune/internal/web"
)

//go:embed openapi.yaml
var openAPI []byte

// handler returns an error only before it has written anything.
type handler func(http.ResponseWriter, *http.Request) error

type route struct {
	method, path string
	access       access
	handle       handler
}

const (
	tablesPath = "/v1/tables/"
	lookupPath = tablesPath + "{name}/lookup"
	exportPath = tablesPath + "{name}/export/{format}"
	pagePath   = "/{$}"
	assetsPath = "/assets/"

	unknownRoute = "unknown" // in the metrics
)

// hasETag reports whether the route's handler checks a request's conditions itself.
func (r route) hasETag() bool {
	return r.path == exportPath || r.path == pagePath || r.path == assetsPath
}

func (s *Service) routes() []route {
	const get, post = http.MethodGet, http.MethodPost
	return []route{
		{get, "/healthz", probe, health},
		{get, "/metrics", reader, withProblems(s.metrics.handler)},
		{get, "/openapi.yaml", public, openAPIAsYAML},
		{get, "/openapi.json", public, openAPIAsJSON},
		{get, "/v1/service", public, s.describe},
		{get, "/v1/tables", reader, s.listTables},
		{get, "/v1/tables/{name}", reader, s.withTable(showTable)},
		{get, lookupPath, reader, s.withTable(lookUp)},
		{post, lookupPath, reader, s.withTable(lookUpBatch)},
		{get, exportPath, reader, s.withTable(s.download)},
		{get, "/v1/tables/{name}/slice", reader, s.withTable(showSlice)},
		{get, "/v1/tables/{name}/curve", reader, s.withTable(s.showCurve)},
		{get, "/v1/tables/{name}/capacity", reader, s.withTable(s.showCapacity)},
		{get, "/v1/tables/{name}/advice", reader, s.withTable(s.showAdvice)},
		{get, "/v1/tables/{name}/report", reader, s.withTable(s.downloadReport)},
		{get, "/v1/tables/{name}/modbus", reader, s.showRegisters},
		{get, "/v1/templates", reader, listTemplates},
		{get, "/v1/parameters", reader, listParameters},
		{post, "/v1/fits", builder, s.fit},
		{post, "/v1/specs/check", builder, s.withSubmission(s.checkSpec)},
		{post, "/v1/specs/curve", builder, s.withSubmission(s.showSpecCurve)},
		{post, "/v1/specs/capacity", builder, s.withSubmission(s.showSpecCapacity)},
		{get, "/v1/builds", reader, s.listBuilds},
		{post, "/v1/builds", builder, s.startBuild},
		{get, "/v1/builds/{id}", reader, s.showBuild},
		{http.MethodDelete, "/v1/builds/{id}", builder, s.cancelBuild},
	}
}

func (s *Service) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch {
	case headerBytes(r) > maxHeaderBytes:
		s.instrument(unknownRoute, refuseHeaders)(w, r)
	case r.RequestURI == "*" || r.Method == http.MethodConnect: // they have no path, and the mux would refuse them in plain text
		s.instrument(unknownRoute, refusePath)(w, r)
	case !s.quickLookup(w, r):
		s.mux.ServeHTTP(w, r)
	}
}

// headerBytes is the size of the request line and the headers, as HTTP/1.1 writes them.
func headerBytes(r *http.Request) int {
	size := len(r.Method) + len(r.RequestURI) + len(r.Host) + len("  HTTP/1.1\r\nHost: \r\n\r\n")
	for name, values := range r.Header {
		for _, value := range values {
			size += len(name) + len(value) + len(": \r\n")
		}
	}
	return size
}

func refuseHeaders(_ http.ResponseWriter, r *http.Request) error {
	return refuse(http.StatusRequestHeaderFieldsTooLarge, "the address and the headers have %d bytes; send at most %d", headerBytes(r), maxHeaderBytes)
}

func refusePath(_ http.ResponseWriter, r *http.Request) error {
	return refuse(http.StatusNotFound, "there is nothing at %.200q; /openapi.json lists the routes", r.URL.Path)
}

// newMux matches paths only, so that a wrong method too is answered with a problem.
func (s *Service) newMux() *http.ServeMux {
	servePage := withProblems(web.Handler())
	byPath := map[string][]route{}
	for _, r := range append(s.routes(), route{http.MethodGet, pagePath, public, servePage}, route{http.MethodGet, assetsPath, public, servePage}) {
		byPath[r.path] = append(byPath[r.path], r)
	}
	mux := http.NewServeMux()
	for path, routes := range byPath {
		mux.Handle(path, s.instrument(strings.TrimSuffix(path, "{$}"), s.dispatch(routes)))
	}
	mux.Handle("/", s.instrument(unknownRoute, refusePath))
	return mux
}

func (s *Service) dispatch(routes []route) handler {
	var methods []string
	for _, r := range routes {
		methods = append(methods, r.method)
	}
	return func(w http.ResponseWriter, r *http.Request) error {
		method := r.Method
		if method == http.MethodHead {
			method = http.MethodGet
		}
		i := slices.Index(methods, method)
		if i < 0 {
			w.Header().Set("Allow", strings.Join(methods, ", ")+", HEAD")
			return refuse(http.StatusMethodNotAllowed, "this route does not take %.20s; use %s", r.Method, strings.Join(methods, " or "))
		}
		if routes[i].access == builder && s.builds == nil {
			return refuse(http.StatusForbidden, "builds are off: %s", s.whyNoBuilds())
		}
		if err := s.guard.admit(r, routes[i].access); err != nil {
			return err
		}
		restoreTags(r.Header)
		if !routes[i].hasETag() {
			if err := s.checkUntagged(r); err != nil {
				return err
			}
		}
		return routes[i].handle(w, r)
	}
}

// instrument counts a route's requests, and answers its errors.
func (s *Service) instrument(path string, handle handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		start, recorder := time.Now(), &statusRecorder{w, http.StatusOK}
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'") // the page sets its own
		if err := handle(recorder, r); errors.Is(err, errNotModified) {
			recorder.WriteHeader(http.StatusNotModified)
		} else if err != nil {
			s.writeProblem(recorder, r, err)
		}
		s.metrics.record(path, recorder.status, time.Since(start))
	}
}

type statusRecorder struct {
	http.ResponseWriter
	status int
}

func (r *statusRecorder) WriteHeader(status int) {
	r.status = status
	r.ResponseWriter.WriteHeader(status)
}

func (r *statusRecorder) Unwrap() http.ResponseWriter { return r.ResponseWriter }

func (s *Service) withTable(handle func(http.ResponseWriter, *http.Request, *entry) error) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		e, err := s.library.current().find(r.PathValue("name"))
		if err != nil {
			return err
		}
		return handle(w, r, e)
	}
}

func health(w http.ResponseWriter, _ *http.Request) error {
	return writeJSON(w, http.StatusOK, map[string]string{"status": "ok"})
}

func openAPIAsYAML(w http.ResponseWriter, _ *http.Request) error {
	write(w, http.StatusOK, "application/yaml", openAPI)
	return nil
}

func openAPIAsJSON(w http.ResponseWriter, _ *http.Request) error {
	document, err := yaml.YAMLToJSON(openAPI)
	if err == nil {
		write(w, http.StatusOK, jsonType, document)
	}
	return err
}
