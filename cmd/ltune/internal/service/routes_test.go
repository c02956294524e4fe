package service

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/sim/param"
)

func TestTheDocumentDescribesExactlyTheRoutes(t *testing.T) {
	r := newRig(t, Config{})
	r.get("/openapi.yaml").want(200)
	doc, err := openapi3.NewLoader().LoadFromData(r.get("/openapi.json").want(200).Body.Bytes())
	must(t, err)
	must(t, doc.Validate(t.Context()))

	var documented, handled []string
	for path, item := range doc.Paths.Map() {
		for method, operation := range item.Operations() {
			documented = append(documented, fmt.Sprint(method, " ", path, " ", operation.Responses.Status(401) != nil))
		}
	}
	for _, route := range r.routes() {
		handled = append(handled, fmt.Sprint(route.method, " ", route.path, " ", route.access >= reader))
	}
	slices.Sort(documented)
	if slices.Sort(handled); !slices.Equal(documented, handled) {
		t.Errorf("documented:\n%q\nhandled:\n%q", documented, handled)
	}

	var formats []any
	for _, info := range export.Formats() {
		formats = append(formats, string(info.Format))
	}
	listed := doc.Paths.Value("/v1/tables/{name}/export/{format}").Get.Parameters.GetByInAndName("path", "format").Schema.Value.Enum
	if !slices.Equal(listed, formats) {
		t.Errorf("the document has the formats %v, want %v", listed, formats)
	}
}

func TestPlainRoutes(t *testing.T) {
	r := newRig(t, Config{Version: "v9"})
	r.get("/healthz").want(200, "ok")
	r.get("/v1/service").want(200, `"version":"v9"`, `"builds":false`, "has no token")
	r.get("/v1/tables").want(200, `"id":"line"`, `"axes":["sensors","ed_rate"]`)
	r.get("/v1/tables/line").want(200, `"nodes":6`)
	r.get("/v1/builds").want(200, `"builds":[]`)
	r.get("/v1/builds/x").want(404)
	r.get("/v2/tables").want(404, "/openapi.json")
	r.do("HEAD", onLine, "").want(200)
	if allowed := r.do("PUT", onLine, "").want(405).Header().Get("Allow"); allowed != "GET, POST, HEAD" {
		t.Errorf("Allow: %s", allowed)
	}
	if policy := r.get("/").want(200, "<html").Header().Get("Content-Security-Policy"); !strings.Contains(policy, "script-src 'self';") {
		t.Errorf("the page's policy is %q", policy)
	}
}

func TestTokens(t *testing.T) {
	open := newRig(t, Config{})
	open.do("POST", "/v1/builds", "name: a", "Authorization: Bearer ").want(403, "--token-file")
	open.do("DELETE", "/v1/builds/x", "").want(403)
	open.get("/v1/service", "Authorization: Bearer ").want(200, `"authorized":false`)
	newRig(t, Config{Token: testToken, NoBuilds: true}).do("POST", "/v1/builds", "name: a", bearer).want(403, "--no-builds")

	for _, private := range []bool{false, true} {
		r := newRig(t, Config{Token: testToken, Private: private})
		r.get("/v1/service", "Authorization: bearer "+testToken).want(200, `"authorized":true`, `"builds":true`)
		r.get(onLine, bearer).want(200)
		for _, route := range r.routes() {
			target := strings.NewReplacer("{name}", "line", "{format}", "c", "{id}", "x").Replace(route.path) + "?sensors=45&ed_rate=0.005"
			open := slices.Contains([]string{"/healthz", "/openapi.json", "/openapi.yaml", "/v1/service"}, route.path)
			changes := route.method != "GET" && !strings.HasSuffix(route.path, "/lookup")
			for _, wrong := range []string{"Accept: */*", bearer + "0", "Authorization: Basic " + testToken} {
				w := r.do(route.method, target, "", wrong)
				if refused := w.Code == 401 && w.Header().Get("WWW-Authenticate") != ""; refused != (changes || private && !open) {
					t.Errorf("private %v: %s with %q answers %d", private, w.request, wrong, w.Code)
				}
			}
		}
	}
}

func TestOtherSitesAndNamesAreRefused(t *testing.T) {
	r := newRig(t, Config{Hosts: []string{"Tuner.example:8080"}})
	for header, status := range map[string]int{
		"Host: localhost:8080": 200, "Host: LOCALHOST.": 200, "Host: [::1]:8080": 200, "Host: [::1]": 200, "Host: tuner.example": 200,
		"Host: other.example:8080": 403, "Host: localhost.other.example": 403, "Host: 127.0.0.1.other.example": 403,
		"Sec-Fetch-Site: same-origin": 200, "Sec-Fetch-Site: none": 200, "Sec-Fetch-Site: same-site": 403, "Sec-Fetch-Site: cross-site": 403,
		"Origin: http://127.0.0.1:8080": 200, "Origin: http://127.0.0.1:9090": 403, "Origin: null": 403,
	} {
		r.get(onLine, header).want(status)
		r.get("/v1/tables", header).want(status)
		r.get("/healthz", header).want(200)
	}
	r.get("/", "Sec-Fetch-Site: cross-site").want(200)
	r.get("/", "Host: other.example").want(403, "--allow-host")
	newRig(t, Config{Token: testToken, Private: true}).get(onLine, bearer, "Host: other.example").want(200)
}

func TestUnsafeConfigsAreRefused(t *testing.T) {
	for _, config := range []Config{{Private: true}, {Token: "short"}, {Token: testToken + "\nmore"}, {Hosts: []string{"http://a"}}} {
		if _, err := New(config); !errors.Is(err, param.ErrInvalid) {
			t.Errorf("%+v: error %v", config, err)
		}
	}
}

// listen serves on a free loopback port until stop, which returns the error of Serve.
func (r *rig) listen() (address string, stop func() error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(r.t, err)
	ctx, cancel := context.WithCancel(r.t.Context())
	ended := make(chan error, 1)
	go func() { ended <- r.Serve(ctx, listener, nil) }()
	return listener.Addr().String(), func() error {
		cancel()
		return <-ended
	}
}

func TestShutdownFinishesTheRequestUnderWay(t *testing.T) {
	r := newRig(t, Config{})
	address, stop := r.listen()
	body, send := io.Pipe()
	request, err := http.NewRequest("POST", "http://"+address+"/v1/tables/line/lookup", body)
	must(t, err)
	request.Header.Set("Expect", "100-continue") // so the body is read only once the handler runs
	stopped := make(chan error, 1)
	go func() {
		fmt.Fprint(send, `{"points": [`)
		fmt.Fprint(send, `{"sensors": 40, `)
		go func() { stopped <- stop() }()
		<-r.stopping.Done()
		fmt.Fprint(send, `"ed_rate": 0.002}]}`)
		send.Close()
	}()
	response, err := (&http.Transport{ExpectContinueTimeout: readTimeout}).RoundTrip(request)
	must(t, err)
	defer response.Body.Close()
	if answer, _ := io.ReadAll(response.Body); !strings.Contains(string(answer), `"lt":4.2,`) {
		t.Errorf("the answer is %s", answer)
	}
	must(t, <-stopped)
}
