//go:build linux

package main

import (
	"bufio"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/client"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/lut/store"
)

const serveToken = "0123456789abcdef"

// serverProcess is a running "ltune serve".
type serverProcess struct {
	t      *testing.T
	cmd    *exec.Cmd
	stdout *bufio.Reader
	url    string
	token  string
	http   *http.Client
}

func startServer(t *testing.T, args ...string) *serverProcess {
	t.Helper()
	return startServerWith(t, serveToken, args...)
}

func startServerWith(t *testing.T, token string, args ...string) *serverProcess {
	t.Helper()
	cmd := exec.Command("ltune", append([]string{"serve", "--poll", "10ms"}, args...)...)
	if !strings.Contains(cmd.String(), "--listen") {
		cmd.Args = append(cmd.Args, "--listen", "127.0.0.1:0")
	}
	cmd.Env, cmd.Stderr = append(os.Environ(), tokenVariable+"="+token), t.Output()
	stdout, err := cmd.StdoutPipe()
	serveMust(t, err)
	serveMust(t, cmd.Start())
	s := &serverProcess{t: t, cmd: cmd, stdout: bufio.NewReader(stdout), token: token, http: http.DefaultClient}
	t.Cleanup(s.kill)
	s.url = strings.TrimSuffix(strings.TrimPrefix(s.readLine(), "Serving at "), "/")
	return s
}

func (s *serverProcess) readLine() string {
	s.t.Helper()
	line, err := s.stdout.ReadString('\n')
	serveMust(s.t, err)
	return strings.TrimSuffix(line, "\n")
}

func serveMust(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s *serverProcess) kill() {
	_ = s.cmd.Process.Kill() // it may have ended
	_ = s.cmd.Wait()
}

func (s *serverProcess) ask(method, path, body string) string {
	s.t.Helper()
	request, err := http.NewRequest(method, s.url+path, strings.NewReader(body))
	serveMust(s.t, err)
	request.Header.Set("Authorization", "Bearer "+s.token)
	response, err := s.http.Do(request)
	serveMust(s.t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode >= 300 {
		s.t.Fatalf("%s: status %d, error %v: %s", path, response.StatusCode, err, answer)
	}
	return string(answer)
}

func buildFrom(t *testing.T, spec, table string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "spec.yaml")
	writeSpec(t, path, spec)
	succeed(t, exec.Command("ltune", "build", path, "-o", table))
}

func TestServeAnswersAsTheCommandsDo(t *testing.T) {
	t.Chdir(t.TempDir())
	const axes = "horizon: 2s\nreps: 4\nprecision: 0.01\naxes: {sensors: [40, 90], ed_rate: [2/s, 8/s]}\n"
	buildFrom(t, "name: a\n"+axes, "a.ltdb")
	table, err := store.Load("a.ltdb")
	serveMust(t, err)
	meta := table.Meta()
	meta.Regret = &lut.Regret{Points: 6, Mean: 0.1, P99: 0.2, Max: 0.3, NoiseFloor: 0.04, Bound: 0.5} // measuring it would be slow
	table, err = lut.New(meta, table.Nodes())
	serveMust(t, err)
	serveMust(t, store.Save("a.ltdb", table))
	buildFrom(t, "name: b\npolicy: defer\n"+axes, "b.ltdb")
	s := startServer(t, "a.ltdb", "b.ltdb")
	for _, name := range []string{"a", "b"} {
		for route, command := range map[string]string{
			"":                                 "info --json",
			"/lookup?sensors=50&ed_rate=6.8/s": "lookup --json --sensors 50 --ed-rate 0.0068",
			"/lookup?sensors=95&ed_rate=0.003&drop=true": "lookup --json --sensors 95 --ed-rate 0.003",
			"/export/json": "export --format json",
		} {
			printed, err := exec.Command("ltune", append(strings.Fields(command), name+".ltdb")...).Output()
			serveMust(t, err)
			var got, want any
			serveMust(t, json.Unmarshal(printed, &want))
			serveMust(t, json.Unmarshal([]byte(s.ask("GET", "/v1/tables/"+name+route, "")), &got))
			if !reflect.DeepEqual(got, want) {
				t.Errorf("%s%s answers\n%v\nbut ltune %s prints\n%v", name, route, got, command, want)
			}
		}
	}
	serveMust(t, s.cmd.Process.Signal(syscall.SIGTERM))
	serveMust(t, s.cmd.Wait())
}

func TestServeComparesAsTheCommandDoes(t *testing.T) {
	const spec = "{name: a, max_miss: 1%, horizon: 2s, reps: 4, precision: 0.01, axes: {sensors: [10, 40, 50]}}"
	path := filepath.Join(t.TempDir(), "a.yaml")
	writeSpec(t, path, spec)
	printed, err := exec.Command("ltune", "compare", "--json", "--spec", path).Output()
	serveMust(t, err)
	type row struct {
		Policy            string
		LT, V, Miss, Late float64
	}
	var got, want struct{ Policies []row }
	serveMust(t, json.Unmarshal(printed, &want.Policies))
	serveMust(t, json.Unmarshal([]byte(startServer(t, t.TempDir()).ask("POST", "/v1/specs/curve", spec)), &got))
	if len(got.Policies) == 0 || !reflect.DeepEqual(got, want) {
		t.Errorf("the service answers\n%v\nbut ltune compare prints\n%v", got, want)
	}
}

func TestServeResumesABuildAfterACrash(t *testing.T) {
	folder := t.TempDir()
	const spec = "name: line\nhorizon: 10s\naxes: {sensors: {from: 10, to: 69, step: 1}}\n"
	s := startServer(t, folder)
	s.ask("POST", "/v1/builds", spec)
	await(t, "a saved node", func() bool { return fileSize(filepath.Join(folder, "line.ltdb.partial")) > 300 })
	s.kill()

	s = startServer(t, folder)
	await(t, "the build", func() bool { return strings.Contains(s.ask("GET", "/v1/builds", ""), `"state":"done"`) })
	direct := filepath.Join(t.TempDir(), "direct.ltdb")
	buildFrom(t, spec, direct)
	if builds := s.ask("GET", "/v1/builds", ""); strings.Contains(builds, `"reused":0`) || !strings.Contains(builds, digestOf(t, direct)) {
		t.Errorf("the build started over, or differs from one that was not interrupted: %s", builds)
	}
}

func TestServePrintsALinkWithAFreshToken(t *testing.T) {
	var tokens [2]string
	for i := range tokens {
		s := startServerWith(t, "", t.TempDir())
		_, s.token, _ = strings.Cut(s.readLine(), " "+s.url+"/#token=")
		if tokens[i] = s.token; !strings.Contains(s.ask("POST", "/v1/specs/check", "name: a"), `"nodes":1`) {
			t.Errorf("the token %q does not let a spec in", s.token)
		}
	}
	if tokens[0] == tokens[1] {
		t.Errorf("both runs have the token %s", tokens[0])
	}

	// Behind a proxy builds stay off, and a token of the user's is never printed.
	for token, args := range map[string][]string{"": {"--allow-host", "tuner.example"}, serveToken: nil} {
		s := startServerWith(t, token, append(args, t.TempDir())...)
		described := s.ask("GET", "/v1/service", "")
		serveMust(t, s.cmd.Process.Signal(syscall.SIGTERM))
		if rest, _ := io.ReadAll(s.stdout); len(rest) > 0 || strings.Contains(described, `"builds":true`) != (token != "") {
			t.Errorf("with %v it prints %q, and is %s", args, rest, described)
		}
	}
}

func TestServePrivatelyOverTLS(t *testing.T) {
	t.Chdir(t.TempDir())
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	serveMust(t, err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	serveMust(t, err)
	secret, err := x509.MarshalPKCS8PrivateKey(key)
	serveMust(t, err)
	chain := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	writeSpec(t, "cert.pem", string(chain))
	writeSpec(t, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret})))
	writeSpec(t, "token", "\uFEFF"+serveToken+"\r\n")

	s := startServer(t, ".", "--tls-cert", "cert.pem", "--tls-key", "key.pem", "--token-file", "token", "--private")
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(chain)
	s.http = &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	s.ask("GET", "/v1/tables", "")
	response, err := s.http.Get(s.url + "/v1/tables")
	serveMust(t, err)
	defer response.Body.Close()
	if response.TLS == nil || response.StatusCode != http.StatusUnauthorized {
		t.Errorf("%s answers %d without the token", s.url, response.StatusCode)
	}
}

// gatewayRig is a scheduler that follows the table "line", in a plant of its own time.
type gatewayRig struct {
	t         *testing.T
	client    *client.Client
	scheduler *sched.Adaptive[int]
	now       time.Duration
	powerOff  func()
}

func bootGateway(t *testing.T, url, file string) *gatewayRig {
	c, err := client.New(client.Config{URL: url, Table: "line", File: file, Interval: 10 * time.Millisecond})
	serveMust(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	table, err := c.Wait(ctx)
	serveMust(t, err)
	scheduler, err := sched.NewAdaptive[int](table, sched.Capacity{Updates: 100, Events: 1}, sched.Config{})
	serveMust(t, err)

	power, cut := context.WithCancel(t.Context())
	off := make(chan struct{})
	go func() {
		defer close(off)
		c.Follow(power, scheduler.SetTable)
	}()
	g := &gatewayRig{t: t, client: c, scheduler: scheduler, powerOff: func() { cut(); <-off }}
	t.Cleanup(g.powerOff)
	return g
}

// adapt runs a plant for five seconds, and demands the l_t that the table in the file has for it.
func (g *gatewayRig) adapt(sensors int, table string) time.Duration {
	g.t.Helper()
	for range 100 {
		g.now += 50 * time.Millisecond
		for sensor := range sensors {
			serveMust(g.t, g.scheduler.Enqueue(g.now, sched.Packet{Class: sched.PU, Sensor: uint32(sensor)}, 0))
		}
		for d := g.scheduler.Next(g.now); d.Action == sched.Run; d = g.scheduler.Next(g.now) {
			sched.Finish(g.scheduler, d.Item)
		}
	}
	var want struct{ LT float64 }
	serveMust(g.t, json.Unmarshal([]byte(succeed(g.t, exec.Command("ltune", "lookup", table, "--json", "--sensors", fmt.Sprint(sensors)))), &want))
	got := g.scheduler.Estimator().Setting().LT
	if (got - time.Duration(want.LT*float64(time.Millisecond))).Abs() > time.Microsecond {
		g.t.Fatalf("l_t is %v with %d sensors, want %g ms", got, sensors, want.LT)
	}
	return got
}

func TestGatewayOutlivesTheService(t *testing.T) {
	folder, file := t.TempDir(), filepath.Join(t.TempDir(), "line.json")
	table := filepath.Join(folder, "line.ltdb")
	spec := func(deadline string) string {
		return "name: line\nplant: {deadline: " + deadline + "}\naxes: {sensors: [20, 50]}\n"
	}
	buildFrom(t, spec("10ms"), table)
	s := startServer(t, folder)
	g := bootGateway(t, s.url, file)
	first := g.adapt(20, table)

	copied, served := g.client.Table().Lookup([]float64{50}), struct{ Miss float64 }{}
	serveMust(t, json.Unmarshal([]byte(s.ask("GET", "/v1/tables/line/lookup?sensors=50", "")), &served))
	if copied.Miss != served.Miss || served.Miss == 0 {
		t.Errorf("the gateway's copy misses %g, and the service's table %g", copied.Miss, served.Miss)
	}

	s.ask("POST", "/v1/builds", spec("20ms"))
	await(t, "the new table", func() bool { return g.client.Table().Digest() != g.scheduler.Estimator().Table().Digest() })
	await(t, "a cheap poll", func() bool { return strings.Contains(s.ask("GET", "/metrics", ""), `code="304"`) })
	second := g.adapt(20, table)

	s.kill()
	await(t, "a failed poll", func() bool { return g.client.Status().Err != nil })
	if third := g.adapt(50, table); first == second || second == third {
		t.Fatalf("l_t went from %v to %v to %v, which does not show that it adapts", first, second, third)
	}

	g.powerOff()
	g = bootGateway(t, s.url, file)
	g.adapt(50, table)
	g.adapt(20, table)

	buildFrom(t, spec("5ms"), table)
	startServer(t, folder, "--listen", strings.TrimPrefix(s.url, "http://"))
	await(t, "the service's return", func() bool { return g.client.Table().Digest() == digestOf(t, table) })
	g.adapt(20, table)
}

// TestSystemdUnit runs the unit's command line, and has systemd check the rest.
func TestSystemdUnit(t *testing.T) {
	unit, err := os.ReadFile("../../examples/ltune.service")
	serveMust(t, err)
	folder := t.TempDir()
	writeSpec(t, filepath.Join(folder, "token"), serveToken)
	line := string(regexp.MustCompile(`(?m)^ExecStart=\S+ serve (.*)$`).FindSubmatch(unit)[1])
	line = strings.Replace(os.Expand(line, func(string) string { return folder }), ":8080", ":0", 1)
	if about := startServer(t, strings.Fields(line)...).ask("GET", "/v1/service", ""); !strings.Contains(about, `"builds":true`) {
		t.Errorf("the service is %s", about)
	}

	if _, err := exec.LookPath("systemd-analyze"); err != nil && os.Getenv("CI") != "true" {
		t.Skip("the command ran, but there is no systemd-analyze for the rest")
	}
	binary, err := exec.LookPath("ltune")
	serveMust(t, err)
	path := filepath.Join(folder, "ltune.service")
	writeSpec(t, path, strings.Replace(string(unit), "=/usr/local/bin/ltune", "="+binary, 1))
	if remarks := succeed(t, exec.Command("systemd-analyze", "verify", path)); strings.Contains(remarks, "ltune.service") {
		t.Error(remarks)
	}
}
