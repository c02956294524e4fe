package main

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/client"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/sim/param"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var demoTable = sync.OnceValue(func() *lut.Table { return must(buildTable(context.Background(), specText)) })

// pipeWire stands in for UDP, since virtual time does not pass while a goroutine waits on a socket.
func pipeWire() (io.ReadCloser, io.WriteCloser, error) {
	reader, writer := io.Pipe()
	return reader, writer, nil
}

func wantLines(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}

func TestTheSpecStatesTheProgram(t *testing.T) {
	table := demoTable()
	for name, want := range map[string]float64{
		"service_rate": 1 / inMs(bitTime), "packet_cost": inMs(preamble), "tx_queue": linkDepth,
		"meters.period": inMs(period), "meters.deadline": inMs(deadline), "meters.pu_size": 8 * maxDatagram,
		"alarms.ed_inflection": inMs(inflection), "alarms.ed_size": 8 * maxDatagram,
	} {
		if got, _ := table.Fixed(name); got != want {
			t.Errorf("the spec has %s %g, the program %g", name, got, want)
		}
	}
}

func TestTheDemoKeepsItsPromise(t *testing.T) {
	const quiet, busy, flood, after = 0, 1, 2, 3
	table := demoTable()
	synctest.Test(t, func(t *testing.T) {
		c := must(compare(t.Context(), table, defaultScenario, pipeWire))
		var out strings.Builder
		must(0, c.print(&out))
		t.Log("\n" + out.String())
		wantLines(t, out.String(), "missed 0 of 4320 readings", "0.00 ms (most)", `Status in "alarm flood"`)
		for i, r := range c.reports {
			if !r.Status.Proved || r.Status.Covered() != (i != flood) || r.LongestIdle != 0 {
				t.Errorf("stage %d: %+v", i, r)
			}
		}
		if c.reports[busy].Setting.LT >= c.reports[quiet].Setting.LT {
			t.Error("l_t did not fall with more meters")
		}
		for _, i := range []int{quiet, busy} {
			if c.tuned[i].late.value() > c.reports[i].Late.Promised+0.01 || c.fcfs[i].late.value() < 0.15 {
				t.Errorf("stage %d: alarms must be as prompt as promised, and often late under fcfs", i)
			}
		}
		if c.fcfs[busy].missed.bad > 0 || c.fcfs[flood].missed.value() < 0.9 {
			t.Error("fcfs must miss in the flood, and not before")
		}
		inside, outside := c.reports[after].Groups[1].Events.Missed, c.tuned.all().late.bad
		if inside != uint64(outside) {
			t.Errorf("the gateway counts %d late or lost alarms, the load generator %d", inside, outside)
		}
	})
}

type failingWriter struct{}

func (failingWriter) Write([]byte) (int, error) { return 0, errors.New("nobody listens") }

func TestMetricsCountEveryDatagram(t *testing.T) {
	table := demoTable()
	synctest.Test(t, func(t *testing.T) {
		g := must(newGateway(table))
		in, to := io.Pipe()
		go func() {
			reading := packet{key: firstMeter}.datagram(0)
			for _, datagram := range [][]byte{
				reading, packet{key: firstAlarm}.datagram(1), packet{key: 7}.datagram(2), reading[:3], append(reading, 0),
			} {
				must(to.Write(datagram))
			}
			to.Close()
		}()
		if err := g.forward(in, failingWriter{}); !errors.Is(err, io.EOF) {
			t.Error(err)
		}
		answer := httptest.NewRecorder()
		metricsHandler(g).ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/metrics", nil))
		wantLines(t, answer.Body.String(),
			`gateway_served_total{class="update",group="meters"} 1`, `gateway_served_total{class="event",group="alarms"} 1`,
			`gateway_missed_total{class="update",group="meters"} 0`, `gateway_discarded_total{reason="unknown_stream"} 1`,
			`gateway_discarded_total{reason="wrong_size"} 2`, `gateway_discarded_total{reason="write_failed"} 2`,
			"gateway_assumed_delay_seconds 0.01", table.Digest())
	})
}

// service stands in for "ltune serve".
type service struct{ table atomic.Pointer[lut.Table] }

func (s *service) RoundTrip(*http.Request) (*http.Response, error) {
	answer := httptest.NewRecorder()
	err := export.Write(answer, s.table.Load(), export.JSON, export.Options{})
	return answer.Result(), err
}

func TestNewTablesComeInUnderLoad(t *testing.T) {
	first := demoTable()
	slower := must(buildTable(t.Context(), bytes.Replace(specText, []byte("margin: 20%"), []byte("margin: 25%"), 1)))
	withoutStreams, _, _ := bytes.Cut(specText, []byte("streams:"))
	unusable := must(buildTable(t.Context(), withoutStreams))
	file := filepath.Join(t.TempDir(), "gateway.json")
	synctest.Test(t, func(t *testing.T) {
		var (
			s      service
			logged strings.Builder
			helper sync.WaitGroup
		)
		s.table.Store(first)
		logger := log.New(&logged, "", 0)
		tables := must(client.New(client.Config{
			URL: "http://127.0.0.1", Table: "gateway", File: file, Interval: time.Second,
			HTTP: &http.Client{Transport: &s}, OnError: func(err error) { logger.Print(err) },
		}))
		g := must(newGateway(must(tables.Wait(t.Context()))))
		ctx, stop := context.WithCancel(t.Context())
		helper.Go(func() { g.follow(ctx, tables, logger) })
		helper.Go(func() { g.watch(ctx, logger) })
		time.AfterFunc(5*time.Second, func() { s.table.Store(slower) })
		time.AfterFunc(12*time.Second, func() { s.table.Store(unusable) })
		rows := must(trial(ctx, scenario{stageLength: 4 * time.Second}, pipeWire, g.forward))
		stop()
		helper.Wait()

		r := g.queue.Report()
		if missed := rows.all().missed; missed.bad > 0 || r.Groups[0].Updates.Served != uint64(missed.all) {
			t.Errorf("missed %+v, counted %+v", missed, r.Groups[0].Updates)
		}
		if r.Table.Digest() != slower.Digest() {
			t.Error("the gateway does not follow the last table that it can use")
		}
		wantLines(t, logged.String(), "now following", "names no streams", "flooding in", "covers the plant again")
	})
}

func TestMistakesNameTheirFix(t *testing.T) {
	for args, fix := range map[string]string{
		"":                 "name a command",
		"serve":            `unknown command "serve"`,
		"demo now":         `unexpected argument "now"`,
		"demo -stage 0s":   "from 4s to 1h",
		"demo -stage soon": "gateway demo -h",
		"load -to 70000":   "from 1 to 65535",
		"run":              "give -service",
	} {
		err := command(t.Context(), strings.Fields(args), io.Discard)
		if !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), fix) {
			t.Errorf("gateway %s: got %v, want an error with %q", args, err, fix)
		}
	}
}

// BenchmarkRealTime is the demo, on UDP and the machine's own clock. It takes 49 s.
func BenchmarkRealTime(b *testing.B) {
	table := demoTable()
	for b.Loop() {
		c := must(compare(b.Context(), table, defaultScenario, udpWire))
		b.ReportMetric(float64(c.tuned.all().missed.all), "readings")
		b.ReportMetric(100*c.tuned.all().missed.value(), "%missed")
		b.ReportMetric(100*c.fcfs.all().missed.value(), "%missed-fcfs")
		b.ReportMetric(inMs(c.delay(0.5)), "ms-timer-p50")
		b.ReportMetric(inMs(c.delay(0.99)), "ms-timer-p99")
		b.ReportMetric(inMs(c.delay(1)), "ms-timer-max")
	}
}
