//go:build linux

package main

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ltune/ltune/lut/store"
)

// These tests run ltune as a process, which TestMain puts on the PATH.

func writeSpec(t testing.TB, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

func succeed(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, output)
	}
	return string(output)
}

func digestOf(t testing.TB, path string) string {
	t.Helper()
	table, err := store.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return table.Digest()
}

func await(t *testing.T, what string, ready func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !ready(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func fileSize(path string) int64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return info.Size()
}

// publishedThenChanged leaves a table of an older spec at t.ltdb, and returns its digest and the one that t.yaml should give.
func publishedThenChanged(t *testing.T, spec string) (old, want string) {
	t.Chdir(t.TempDir())
	writeSpec(t, "t.yaml", "horizon: 100ms")
	succeed(t, exec.Command("ltune", "build", "t.yaml"))
	writeSpec(t, "t.yaml", spec)
	succeed(t, exec.Command("ltune", "build", "t.yaml", "-o", "unbroken.ltdb"))
	return digestOf(t, "t.ltdb"), digestOf(t, "unbroken.ltdb")
}

func finish(t *testing.T, old, want string) string {
	t.Helper()
	if digestOf(t, "t.ltdb") != old {
		t.Error("the published table changed")
	}
	output := succeed(t, exec.Command("ltune", "build", "t.yaml"))
	if digestOf(t, "t.ltdb") != want {
		t.Error("the resumed build differs from an unbroken one")
	}
	if files, _ := os.ReadDir("."); len(files) != 3 {
		t.Errorf("left behind: %v", files)
	}
	return output
}

func TestBuildResumesAfterSignals(t *testing.T) {
	old, want := publishedThenChanged(t, "horizon: 4s\naxes: {sensors: 21..60:1, ed_rate: 1/s..8/s:1/s}")
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGINT, syscall.SIGTERM, syscall.SIGKILL} {
		var output strings.Builder
		build := exec.CommandContext(t.Context(), "ltune", "build", "t.yaml", "--workers", "1")
		build.Stderr = &output
		before := fileSize("t.ltdb.partial")
		if err := build.Start(); err != nil {
			t.Fatal(err)
		}
		await(t, "some nodes", func() bool { return fileSize("t.ltdb.partial") > before+200 })

		_ = build.Process.Signal(syscall.SIGSTOP) // so that it cannot finish meanwhile
		second := exec.Command("ltune", "build", "t.yaml")
		if said, _ := second.CombinedOutput(); second.ProcessState.ExitCode() != 1 || !strings.Contains(string(said), "another ltune is writing it") {
			t.Errorf("second build: %s: %s", second.ProcessState, said)
		}
		succeed(t, exec.Command("ltune", "lookup", "t.ltdb"))
		_ = build.Process.Signal(signal)
		_ = build.Process.Signal(syscall.SIGCONT)

		if err := build.Wait(); err == nil || signal != syscall.SIGKILL && !strings.Contains(output.String(), "same command") {
			t.Errorf("%v: ended with %v: %s", signal, err, &output)
		}
	}
	if output := finish(t, old, want); !strings.Contains(output, "reused") {
		t.Errorf("nothing was reused: %s", output)
	}
}

func TestBuildResumesAfterAFullDisk(t *testing.T) {
	old, want := publishedThenChanged(t, "horizon: 200ms\nreps: 2\naxes: {sensors: 1..40:1}")
	// A limit on file size, in blocks of 512 bytes, fails a write as a full disk does.
	for _, c := range []struct {
		blocks int
		says   string
	}{{0, "t.ltdb.partial"}, {2, "cannot save the build's progress"}, {16, "left as it was"}, {40, "left as it was"}} {
		build := exec.Command("sh", "-c", fmt.Sprintf("ulimit -f %d; exec ltune build t.yaml", c.blocks))
		if said, _ := build.CombinedOutput(); build.ProcessState.ExitCode() != 1 || !strings.Contains(string(said), c.says) {
			t.Errorf("room for %d blocks: %s: %s", c.blocks, build.ProcessState, said)
		}
	}
	if output := finish(t, old, want); !strings.Contains(output, "0 computed") {
		t.Errorf("nodes were lost: %s", output)
	}
}

// BenchmarkBuildScale shows that time and peak memory are no worse than linear in the number of nodes.
func BenchmarkBuildScale(b *testing.B) {
	for _, nodes := range []int{1000, 10_000, 100_000} {
		b.Run(fmt.Sprint(nodes), func(b *testing.B) {
			b.Chdir(b.TempDir())
			writeSpec(b, "t.yaml", fmt.Sprintf("horizon: 100ms\nreps: 2\nprecision: 0.1\n"+
				"axes: {sensors: 5..50:5, pu_size: 6..15:1, ed_rate: {from: 1/s, to: 8/s, count: %d}}", nodes/100))
			var peakKB int64
			for b.Loop() {
				os.Remove("t.ltdb")
				build := exec.Command("ltune", "build", "t.yaml")
				succeed(b, build)
				peakKB = max(peakKB, int64(build.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)) //nolint:unconvert // int32 on some processors
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*nodes), "µs/node")
			b.ReportMetric(float64(peakKB)*1024/1e6, "peak-MB")
			b.ReportMetric(float64(fileSize("t.ltdb"))/1e6, "file-MB")
		})
	}
}

// BenchmarkBuildCores builds the example on one core and on two.
func BenchmarkBuildCores(b *testing.B) {
	var took [3]time.Duration // by cores
	for b.Loop() {
		var digests [3]string
		for cores := 1; cores <= 2; cores++ {
			path := b.TempDir() + "/t.ltdb"
			build := exec.Command("ltune", "build", "../../examples/plant.yaml", "-o", path, "--workers", fmt.Sprint(cores))
			build.Env = append(os.Environ(), fmt.Sprint("GOMAXPROCS=", cores))
			start := time.Now()
			succeed(b, build)
			took[cores] += time.Since(start)
			digests[cores] = digestOf(b, path)
		}
		if digests[1] != digests[2] {
			b.Fatal("the digests differ")
		}
	}
	b.ReportMetric(took[1].Seconds()/took[2].Seconds(), "speedup")
	b.ReportMetric(took[2].Seconds()/float64(b.N), "s/two-core-build")
}
