package service

import (
	"bufio"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

func TestConditionsOnWhatHasATag(t *testing.T) {
	r := newRig(t, Config{})
	for _, target := range []string{"/v1/tables/line/export/json", "/", "/assets/main.js"} {
		tag := r.get(target).want(200).Header().Get("ETag")
		for conditions, status := range map[string]int{
			`If-Match: "TAG"`: 200, `If-Match: "other", "TAG"`: 200, `If-Match: *`: 200, `If-Match: "TAG-gzip"`: 200,
			`If-Match: "other"`: 412, `If-Match: W/"TAG"`: 412, `If-Match: TAG`: 412,
			`If-None-Match: "TAG-gzip"`: 304, `If-None-Match: W/"TAG-br"`: 304, `If-None-Match: "other-gzip"`: 200,
			`If-Match: "TAG"; If-None-Match: "TAG"`: 304, `If-Match: "other"; If-None-Match: "TAG"`: 412,
		} {
			headers := strings.Split(strings.ReplaceAll(conditions, "TAG", strings.Trim(tag, `"`)), "; ")
			if w := r.get(target, headers...); w.Code != status || status == 412 && !strings.Contains(decode[problem](w).Detail, tag) {
				t.Errorf("%s with %s: status %d, want %d: %.200s", target, conditions, w.Code, status, w.Body)
			}
		}
	}
}

func TestConditionsOnWhatHasNoTag(t *testing.T) {
	r := newRig(t, Config{Token: testToken})
	const other = `If-Match: "other"`
	for _, target := range []string{onLine, "/v1/tables/line", "/v1/tables", "/metrics"} {
		r.get(target, other).want(412, "only downloads")
		r.get(target, "If-Match: *").want(200)
		r.get(target, `If-None-Match: "other", W/,`).want(200)
		r.get(target, "If-None-Match: *").want(304)
	}
	r.do("POST", "/v1/builds", smallSpec("cell"), bearer, other).want(412)
	r.do("POST", "/v1/builds", smallSpec("cell"), bearer, "If-None-Match: *").want(412)
	r.get("/v1/builds").want(200, `"builds":[]`)

	r.do("POST", "/v1/builds", smallSpec("cell"), other).want(401)
	r.do("DELETE", "/v1/builds/x", "", bearer, other).want(404)
	r.get("/v1/tables/lime", other).want(404)
	r.get("/v1/tables/line/export/jsn", other).want(404)
}

// exchange sends a request byte for byte, and returns the status with the detail of the problem that any error must be.
func exchange(t *testing.T, address, request string) (status int, detail string) {
	t.Helper()
	connection, err := net.Dial("tcp", address)
	must(t, err)
	defer connection.Close()
	_, err = io.WriteString(connection, request)
	must(t, err)
	must(t, connection.(*net.TCPConn).CloseWrite())
	response, err := http.ReadResponse(bufio.NewReader(connection), nil)
	must(t, err)
	return response.StatusCode, detailOf(t, response)
}

func detailOf(t *testing.T, response *http.Response) string {
	t.Helper()
	defer response.Body.Close()
	var p problem
	if response.StatusCode >= 400 && (response.Header.Get("Content-Type") != problemType || json.NewDecoder(response.Body).Decode(&p) != nil) {
		t.Errorf("%s is no problem, but %s", response.Status, response.Header.Get("Content-Type"))
	}
	return p.Detail
}

func TestTheLimitOnHeadersIsExact(t *testing.T) {
	address, _ := newRig(t, Config{}).listen()
	for _, form := range []string{
		"GET " + onLine + " HTTP/1.1\r\nHost: localhost\r\nCookie: PAD\r\n\r\n", "GET /healthz?PAD HTTP/1.1\r\nHost: localhost\r\n\r\n",
	} {
		for size, want := range map[int]int{16_384: 200, 16_385: 431, 20_000: 431, 100_000: 431} {
			request := strings.Replace(form, "PAD", strings.Repeat("a", size-len(form)+len("PAD")), 1)
			if status, _ := exchange(t, address, request); status != want {
				t.Errorf("%.20s with %d bytes: status %d, want %d", form, size, status, want)
			}
		}
	}
}

func TestEveryErrorIsAProblem(t *testing.T) {
	address, _ := newRig(t, Config{}).listen()
	const rest, post = " HTTP/1.1\r\nHost: localhost\r\n", "POST " + lookupLine
	for request, want := range map[string]string{
		"GET /assets/none.js" + rest + "\r\n":                    "there is nothing at",
		"GET /assets/a/b" + rest + "\r\n":                        "there is nothing at",
		"GET /" + rest + "Range: bytes=9999999-\r\n\r\n":         "no range",
		"GET *" + rest + "\r\n":                                  "there is nothing at",
		"CONNECT " + address + rest + "\r\n":                     "there is nothing at",
		post + rest + "Content-Length: 10\r\n\r\n{}":             "breaks off after 2 bytes",
		post + rest + "Transfer-Encoding: chunked\r\n\r\nzz\r\n": "breaks off after 0 bytes",
	} {
		if status, detail := exchange(t, address, request); !strings.Contains(detail, want) {
			t.Errorf("%q: status %d and %q, want %q", request, status, detail, want)
		}
	}
}

func TestASlowBodyTimesOut(t *testing.T) {
	r := newRig(t, Config{})
	for _, http2 := range []bool{false, true} {
		server := httptest.NewUnstartedServer(r)
		server.EnableHTTP2, server.Config.ReadTimeout, server.Config.IdleTimeout = http2, time.Second, time.Minute
		server.StartTLS()
		defer server.Close()
		body, send := io.Pipe()
		defer send.Close()
		response, err := server.Client().Post(server.URL+lookupLine, jsonType, body)
		must(t, err)
		if detail := detailOf(t, response); response.StatusCode != 408 || !strings.Contains(detail, "came in time") || strings.Contains(detail, "127.0.0.1") {
			t.Errorf("%s: status %d and %q", response.Proto, response.StatusCode, detail)
		}
	}
}
