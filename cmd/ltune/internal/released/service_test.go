package released

import (
	"bufio"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const bearer = "0123456789abcdef"

type server struct {
	url  string
	stop func()
}

func (v version) serve(t *testing.T, dir string) server {
	cmd := exec.Command(filepath.Join(v.bin, "ltune"), "serve", dir, "--listen", "127.0.0.1:0")
	cmd.Env = append(os.Environ(), "LTUNE_TOKEN="+bearer)
	stdout, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	stop := func() { _, _ = cmd.Process.Kill(), cmd.Wait() } // it may have ended
	t.Cleanup(stop)
	line, err := bufio.NewReader(stdout).ReadString('\n')
	check(t, err)
	return server{strings.TrimSuffix(strings.TrimPrefix(line, "Serving at "), "/\n"), stop}
}

// ask takes a request as "METHOD PATH [BODY]".
func (s server) ask(t *testing.T, request string) (status int, contentType, body string) {
	t.Helper()
	parts := strings.SplitN(request+" ", " ", 3)
	r, err := http.NewRequest(parts[0], s.url+parts[1], strings.NewReader(parts[2]))
	check(t, err)
	r.Header.Set("Authorization", "Bearer "+bearer)
	response, err := http.DefaultClient.Do(r)
	check(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	check(t, err)
	return response.StatusCode, response.Header.Get("Content-Type"), string(text)
}

// slowBuild is still running when the tests have done with it.
const slowBuild = "POST /v1/builds name: slow\nhorizon: 400s\naxes: {sensors: 40..70:1, pu_size: 5..15:1}"

var buildID = regexp.MustCompile(`"id": ?"([^"]+)"`)

func TestRoutesRemain(t *testing.T) {
	forEachRelease(t, func(t *testing.T, old version) {
		var servers []server
		for _, v := range []version{old, current} {
			dir := setUp(t)
			write(t, dir, "flat.yaml", flatSpec)
			old.run(t, dir, "ltune build flat.yaml")
			if old.has(Second) {
				write(t, dir, "real.yaml", realSpec)
				old.run(t, dir, "ltune build real.yaml")
			}
			servers = append(servers, v.serve(t, dir))
		}
		const table, point = " /v1/tables/line-3", "?sensors=10&ed_rate=4/s"
		var ids [2]string
		for _, request := range []string{
			"GET /", "GET /healthz", "GET /openapi.yaml", "GET /v1/service", "GET /v1/tables", "GET" + table,
			"GET" + table + "/lookup" + point, "GET" + table + "/lookup" + point + "&strict", "GET" + table + "/lookup",
			"POST" + table + `/lookup {"points": [{"sensors": 30, "ed_rate": 0.004}]}`,
			"GET" + table + "/export/json", "GET" + table + "/export/bin", "GET" + table + "/export/c?integer",
			"GET" + table + "/slice", "GET" + table + "/curve" + point, "GET /v1/tables/none", "GET /metrics",
			"GET /v1/tables/real", "GET /v1/tables/real/lookup?a.sensors=3", "GET /v1/tables/real/slice",
			"GET /v1/tables/real/curve?a.sensors=3",
			slowBuild, "DELETE /v1/builds/ID", "GET /v1/builds/ID", "GET /v1/builds",
		} {
			wantStatus, wantType, was := servers[0].ask(t, strings.Replace(request, "ID", ids[0], 1))
			status, contentType, now := servers[1].ask(t, strings.Replace(request, "ID", ids[1], 1))
			switch {
			case status != wantStatus || contentType != wantType:
				t.Errorf("%s: was %d %s, and is now %d %s: %.300s", request, wantStatus, wantType, status, contentType, now)
			case request == slowBuild:
				ids = [2]string{buildID.FindStringSubmatch(was)[1], buildID.FindStringSubmatch(now)[1]}
			case request == "GET /metrics":
				holdWords(t, request, regexp.MustCompile(`(?m)^ltune_\w+`), was, now)
			case strings.Contains(request, "/builds"): // which keys a build has depends on how far it has come
				holdWords(t, request, regexp.MustCompile(`"(id|name|state|nodes|done|total|reused|created)":`), was, now)
			case strings.Contains(contentType, "json"):
				holdKeys(t, request, was, now)
			}
		}
	})
}

func TestQueuedBuildSurvivesAnUpgrade(t *testing.T) {
	forEachRelease(t, func(t *testing.T, old version) {
		dir := setUp(t)
		before := old.serve(t, dir)
		_, _, accepted := before.ask(t, slowBuild)
		before.stop()
		_, _, build := current.serve(t, dir).ask(t, "GET /v1/builds/"+buildID.FindStringSubmatch(accepted)[1])
		if !regexp.MustCompile(`(?s)"slow".*"(queued|running)".*341`).MatchString(build) {
			t.Errorf("the build of 341 nodes has become %s", build)
		}
	})
}
