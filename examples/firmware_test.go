// Package examples_test runs the example that is written in C. Go allows no C files beside a package.
package examples_test

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/store"
)

func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %v: %v\n%s%s", program, args, err, out, &stderr)
	}
	return string(out)
}

func need(t *testing.T, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil && os.Getenv("CI") == "true" {
			t.Fatal(err)
		} else if err != nil {
			t.Skip(err)
		}
	}
}

func TestFirmware(t *testing.T) {
	need(t, "make", "gcc")
	dir := t.TempDir()
	ltune := filepath.Join(dir, "ltune")
	run(t, "go", "build", "-o", ltune, "../cmd/ltune")
	makeTarget := func(t *testing.T, target string) string {
		return run(t, "make", "-s", "-C", "firmware", "LTUNE="+ltune, "OUT="+dir, target)
	}
	output := makeTarget(t, "run")
	t.Log("\n" + output)
	checkOutput(t, output, dir)

	t.Run("cortex-m0", func(t *testing.T) {
		need(t, "arm-none-eabi-gcc", "qemu-system-arm")
		if emulated := makeTarget(t, "qemu"); emulated != output {
			t.Errorf("the chip prints\n%s", emulated)
		}
		size := func(parts string) (flash, ram int) {
			var data, bss int
			out := run(t, "make", "-s", "-C", "firmware", "-W", "server.c", "LTUNE="+ltune, "OUT="+dir, "PARTS="+parts, "size")
			_, sizes, _ := strings.Cut(out, "\n")
			if _, err := fmt.Sscan(sizes, &flash, &data, &bss); err != nil {
				t.Fatalf("sizes %q: %v", sizes, err)
			}
			return flash, data + bss
		}
		if flash, ram := size(""); flash > 17<<10 || ram > 4<<10 {
			t.Errorf("without counters: %d B of flash and %d B of RAM; want at most 17 KiB and 4 KiB", flash, ram)
		}
		if flash, ram := size("-DLTUNE_WITH_COUNTERS=1"); flash > 20_000 || ram > 6000 {
			t.Errorf("with counters: %d B of flash and %d B of RAM; want at most 20 kB and 6 kB", flash, ram)
		}
		profile := makeTarget(t, "profile")
		for _, call := range []string{"server_arrived", "server_finished", "server_decide", "masked"} {
			var mean, most int
			_, line, _ := strings.Cut(profile, call)
			if _, err := fmt.Sscanf(strings.TrimSpace(line), "mean %d, most %d", &mean, &most); err != nil || most > 2000 {
				t.Errorf("%s takes up to %d instructions (%v); want at most 2,000", call, most, err)
			}
		}
		symbols := run(t, "arm-none-eabi-nm", filepath.Join(dir, "server.elf"))
		for _, banned := range []string{"__aeabi_f", "__aeabi_d", "malloc", "sqrt"} {
			if strings.Contains(symbols, banned) {
				t.Errorf("the firmware links %s", banned)
			}
		}
	})
}

// checkOutput holds the firmware's figures against the traffic that board.c sends, and the Go lookup.
func checkOutput(t *testing.T, output, dir string) {
	load := func(name string) *lut.Table {
		table, err := store.Load(filepath.Join(dir, name+".ltdb"))
		if err != nil {
			t.Fatal(err)
		}
		return table
	}
	stages := []struct {
		table   string
		sensors float64
		covered string
		flood   float64
	}{{"line", 20, "yes", 0}, {"line", 55, "yes", 0}, {"line", 70, "no", 0}, {"update", 70, "yes", 0}, {"update", 40, "yes", 2000}}
	lines := strings.Split(strings.TrimSpace(output), "\n")
	const heading, report = 3, 5 // lines
	if len(lines) != heading+len(stages)+report {
		t.Fatalf("%d lines, want %d", len(lines), heading+len(stages)+report)
	}
	var lt float64
	want := 1000 * load("line").Lookup([]float64{45, 0.006, 10}).LT
	if _, err := fmt.Sscanf(lines[0], "l_t for 45 sensors, 6 events/s, 10 bits: %g us", &lt); err != nil || math.Abs(lt-want) > 3 {
		t.Errorf("%q (%v), want %.0f us", lines[0], err, want)
	}
	var board [3]float64 // served, expired and refused, as the board has counted them
	for i, stage := range stages {
		var table, covered string
		var sensors, counted, milliHz, le, served, expired, refused float64
		if _, err := fmt.Sscan(lines[3+i], &table, &sensors, &counted, &milliHz, &lt, &le, &covered, &served, &expired, &refused); err != nil {
			t.Fatal(err)
		}
		board = [3]float64{board[0] + served, board[1] + expired, board[2] + refused}
		answer := load(stage.table).Lookup([]float64{stage.sensors, milliHz / 1e6, 10})
		const seconds, packetsPerSecond = 10, 20 + 6
		switch {
		case table != stage.table || counted != stage.sensors || covered != stage.covered || math.Abs(milliHz-6000) > 600:
			t.Errorf("%q, want %+v at 6 events a second", lines[3+i], stage)
		case math.Abs(lt-1000*answer.LT) > 105 || math.Abs(le-1000*answer.LE) > le/50+5:
			t.Errorf("%q, but the table says %+v", lines[3+i], answer)
		case math.Abs((served+expired+refused-stage.flood)/(stage.sensors*seconds*packetsPerSecond)-1) > 0.02:
			t.Errorf("%q does not account for the packets", lines[3+i])
		}
	}
	checkReport(t, lines[len(lines)-3:], board)
}

// checkReport holds the runtime's counters against the board's, and the cost against the table's, which the board keeps.
func checkReport(t *testing.T, lines []string, board [3]float64) {
	var counted [3]float64
	for _, line := range lines[:2] {
		var class string
		var arrived, served, missed, refused, late float64
		if _, err := fmt.Sscan(line, &class, &arrived, &served, &missed, &refused, &late); err != nil {
			t.Fatal(err)
		}
		counted = [3]float64{counted[0] + served, counted[1] + missed - refused - late, counted[2] + refused}
	}
	var measured, expected float64
	_, err := fmt.Sscanf(lines[2], "a packet takes %g us, the table assumes %g us", &measured, &expected)
	if err != nil || counted != board || math.Abs(measured/expected-1) > 0.1 {
		t.Errorf("%q (%v), but the board has counted %v", lines, err, board)
	}
}
