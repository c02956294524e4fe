package service

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/store"
)

// wrkScript asks for 1,000 different points, some outside the table, and prints one line of results.
const wrkScript = `
local requests, next = {}, 0
function init()
  for i = 1, 1000 do
    requests[i] = wrk.format("GET", string.format("/v1/tables/line/lookup?sensors=%d&ed_rate=%.6f&pu_size=%.2f",
      math.random(8, 82), 0.002 + 0.006 * math.random(), 5 + 10 * math.random()))
  end
end
function request()
  next = next % #requests + 1
  return requests[next]
end
function done(summary, latency)
  local e = summary.errors
  io.write(string.format("RESULT %d %d %d %d\n", summary.requests, summary.duration,
    e.connect + e.read + e.write + e.status + e.timeout, latency:percentile(99)))
end
`

type wrkResult struct{ requests, microseconds, errors, p99 float64 }

func (r wrkResult) rate() float64 { return 1e6 * r.requests / r.microseconds }

func runWrk(b *testing.B, url string, seconds int) (r wrkResult) {
	script := filepath.Join(b.TempDir(), "lookups.lua")
	must(b, os.WriteFile(script, []byte(wrkScript), 0o666))
	threads := max(1, runtime.NumCPU()/4)
	output, err := exec.Command("wrk", fmt.Sprint("-t", threads), fmt.Sprint("-c", 32*threads), fmt.Sprint("-d", seconds), "-s", script, url).CombinedOutput()
	_, result, _ := strings.Cut(string(output), "RESULT")
	if _, unread := fmt.Sscan(result, &r.requests, &r.microseconds, &r.errors, &r.p99); err != nil || unread != nil || r.requests == 0 {
		b.Fatalf("wrk: %v\n%s", err, output)
	}
	return r
}

// benchmarkTable has 3,393 nodes on three axes, with values that take all their digits to print.
func benchmarkTable(b *testing.B, shift float64) *lut.Table {
	even := func(name string, from, step float64, count int) lut.Axis {
		axis := lut.Axis{Name: name}
		for i := range count {
			axis.Values = append(axis.Values, from+step*float64(i))
		}
		return axis
	}
	axes := []lut.Axis{even("sensors", 10, 2, 29), even("ed_rate", 0.002, 0.0005, 13), even("pu_size", 5, 1.25, 9)}
	axes[0].Values[28] = 80
	nodes := make([]lut.Node, 29*13*9)
	for i := range nodes {
		nodes[i] = lut.Node{LT: shift + float64(i%61)/7, V: 1 - float64(i%53)/301}
	}
	table, err := lut.New(lut.Meta{Name: "line", Policy: lut.Threshold, Axes: axes}, nodes)
	must(b, err)
	return table
}

// memory returns the live heap and all that the process holds from the system, in MiB.
func memory() (heap, total float64) {
	var m runtime.MemStats
	debug.FreeOSMemory()
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc) / (1 << 20), float64(m.Sys-m.HeapReleased) / (1 << 20)
}

// BenchmarkWrk loads the service with wrk on loopback. Run it with -benchtime 1x; -short makes it a quick trial.
func BenchmarkWrk(b *testing.B) {
	if _, err := exec.LookPath("wrk"); err != nil {
		if os.Getenv("CI") == "true" {
			b.Fatal(err)
		}
		b.Skip(err)
	}
	rounds, seconds, requests := 15, 2, 1e6
	if testing.Short() {
		rounds, seconds, requests = 3, 1, 1e4
	}
	r := newRig(b, Config{Token: testToken, Poll: 20 * time.Millisecond})
	r.save("line.ltdb", benchmarkTable(b, 0))
	address, stop := r.listen()
	url := "http://" + address

	b.Run("ratio", func(b *testing.B) { compareWithEmptyHandler(b, r, url, rounds) })
	b.Run("replace", func(b *testing.B) { replaceUnderLoad(b, r, url, requests, seconds) })
	b.Run("build", func(b *testing.B) {
		idle := runWrk(b, url, 2*seconds)
		location := r.submit(strings.Replace(longSpec, "line", "long", 1))
		r.follow(location, isUnderWay)
		busy := runWrk(b, url, 2*seconds)
		r.do("DELETE", location, "", bearer).want(200) // so it ran throughout
		reportFigures(b, idle.errors+busy.errors, map[string]float64{
			"p99-ms": idle.p99 / 1e3, "p99-ms-in-build": busy.p99 / 1e3, "req/s": idle.rate(), "req/s-in-build": busy.rate(),
		})
	})
	must(b, stop())
}

func reportFigures(b *testing.B, errors float64, figures map[string]float64) {
	figures["ns/op"], figures["errors"] = 0, errors
	for unit, value := range figures {
		b.ReportMetric(value, unit)
	}
	if errors > 0 {
		b.Errorf("%g requests failed", errors)
	}
}

// compareWithEmptyHandler takes turns and reports medians, so that a drift in the machine's speed hits both alike.
// cpu-ratio compares requests per second of the server's CPU time, which other work on the machine disturbs less.
func compareWithEmptyHandler(b *testing.B, r *rig, url string, rounds int) {
	// The bare server has no time-outs, and httptest's would track its connections under a lock.
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(b, err)
	defer listener.Close()
	go func() { _ = http.Serve(listener, http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})) }()

	turn := func(url string) (result wrkResult, perCPUSecond float64) {
		before := cpuSeconds(r)
		result = runWrk(b, url, 1)
		return result, result.requests / (cpuSeconds(r) - before)
	}
	var lookups, empties, ratios, cpuRatios []float64
	errors := 0.0
	for range rounds {
		empty, emptyYield := turn("http://" + listener.Addr().String())
		lookup, lookupYield := turn(url)
		cpuRatios = append(cpuRatios, lookupYield/emptyYield)
		lookups, empties, ratios = append(lookups, lookup.rate()), append(empties, empty.rate()), append(ratios, lookup.rate()/empty.rate())
		errors += lookup.errors + empty.errors
	}
	median := func(values []float64) float64 { return slices.Sorted(slices.Values(values))[rounds/2] }
	reportFigures(b, errors, map[string]float64{
		"ratio": median(ratios), "ratio-min": slices.Min(ratios), "ratio-max": slices.Max(ratios),
		"cpu-ratio": median(cpuRatios), "req/s": median(lookups), "req/s-empty": median(empties),
	})
}

func cpuSeconds(r *rig) (seconds float64) {
	_, value, _ := strings.Cut(r.get("/metrics").Body.String(), "\nprocess_cpu_seconds_total ")
	_, err := fmt.Sscan(value, &seconds)
	must(r.t, err)
	return seconds
}

// replaceUnderLoad replaces the table ten times a second, until the requests are made.
func replaceUnderLoad(b *testing.B, r *rig, url string, requests float64, seconds int) {
	tables := []*lut.Table{benchmarkTable(b, 1), benchmarkTable(b, 0)}
	runWrk(b, url, 1)
	heapBefore, totalBefore := memory()
	ctx, finish := context.WithCancel(b.Context())
	defer finish()
	replaced := make(chan int, 1)
	go func() {
		seen := 0
		for turn := 0; ctx.Err() == nil; turn++ {
			if err := store.Save(r.path("line.ltdb"), tables[turn%2]); err != nil {
				b.Error(err)
			}
			time.Sleep(100 * time.Millisecond)
			if r.library.current().byName["line"].table.Digest() == tables[turn%2].Digest() {
				seen++
			}
		}
		replaced <- seen
	}()
	var sum wrkResult
	for sum.requests < requests {
		result := runWrk(b, url, 2*seconds)
		sum.requests, sum.errors = sum.requests+result.requests, sum.errors+result.errors
	}
	finish()
	replacements := <-replaced
	heapAfter, totalAfter := memory()
	runtime.KeepAlive(tables)
	reportFigures(b, sum.errors, map[string]float64{
		"requests": sum.requests, "replacements": float64(replacements),
		"heap-MiB-before": heapBefore, "heap-MiB-after": heapAfter, "total-MiB-before": totalBefore, "total-MiB-after": totalAfter,
	})
}
