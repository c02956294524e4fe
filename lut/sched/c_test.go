package sched_test

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim"
)

// session collects the calls that the C runtime must answer as the Go one did, and the tables to compile in.
type session struct {
	script
	header  bytes.Buffer
	digests []string // of those tables
	input   []byte   // for a program that reads no script
	seed    uint64   // of the traffic; each twin takes the next
}

func (s *session) add(more script) {
	s.commands, s.answers = append(s.commands, more.commands...), append(s.answers, more.answers...)
}

// scramble makes calls at random on small queues, so that they overflow and settings change under way.
func scramble(seed uint64, basic bool) script {
	random := rand.New(rand.NewPCG(seed, 0))
	r := newRig(sched.Capacity{Updates: 3, Events: 4, Deferred: random.IntN(3)}, math.MaxUint32-50)
	if seed%2 == 0 {
		r.setDeadlines([]int64{0, 27_720, 2 * 27_720}) // multiples of every deadline below, so that no share is rounded
	}
	for item := range 200 {
		switch r.moveTo(r.now + random.Int64N(3)); random.IntN(13 + 2*bit(!basic)) {
		case 0:
			r.set(random.Int64N(8), random.Int64N(12), random.Int64N(12), random.IntN(2) == 0, random.IntN(2) == 0)
		case 1:
			r.done()
		case 2, 3, 4:
			r.finish(item - random.IntN(12))
		case 5:
			r.yield()
		case 6, 7, 8:
			r.next()
		case 13, 14:
			r.hand(random.IntN(3) == 0)
		default:
			r.enqueue(sched.Class(random.IntN(2)), random.IntN(3), item)
		}
	}
	return r.script
}

// lateSwitch turns defer on when an event has waited just over a turn of the clock.
func lateSwitch() script {
	r := newRig(sched.Capacity{Events: 1, Deferred: 1}, 7)
	r.enqueue(sched.ED, 0, 1)
	for range 4 {
		r.moveTo(r.now + longestWait)
		r.next()
	}
	r.set(0, 100, 100, false, false)
	r.next()
	return r.script
}

// record makes calls of every kind; with basic, only those that need none of the C runtime's optional parts.
func record(t *testing.T, trialCount int, sceneLength time.Duration, basic bool) *session {
	s := &session{}
	all := longWaits()
	for seed := range trialCount {
		all = append(all, trials.Example(seed))
	}
	for _, tr := range all {
		if !basic || tr.basic() {
			_, calls := tr.served()
			s.add(calls)
		}
	}
	for seed := range uint64(trialCount / 10) {
		s.add(scramble(seed, basic))
	}
	for seed := range trialCount / 5 {
		tr := tableTrials.Example(seed)
		if basic && !tr.basic() {
			continue
		}
		s.create("0", tr.firstTable(), 1e6, 10)
		_, r := tr.servedByTable()
		if !basic { // without counters, groups that share a deadline count their misses as one
			r.compare(r.adaptive.Estimator(), r.time(), r.reading())
			r.compareReport(r.adaptive.Estimator())
		}
		s.add(r.script)
	}
	crossed, _ := crossings()
	stepped, _ := stepBack()
	s.add(crossed.script)
	s.add(stepped.script)
	s.add(lateSwitch())
	s.estimates(t, sceneLength)
	if !basic {
		s.parts(t)
	}
	return s
}

func (s *session) estimates(t *testing.T, sceneLength time.Duration) {
	s.changesAndErrors(t)
	s.faults(t)
	for _, scene := range scenes() {
		s.twin(t, scene.table, sched.Config{Given: scene.given, MaxSensors: 100}).run(sceneLength, scene.groups)
	}
}

// rounding is how far C may be from one of Go's values. Its table has steps of 2.5 ticks.
func rounding(value float64) float64 { return 3 + 1e-4*value }

func sameAnswer(got, want string) bool {
	gotExact, gotRest, _ := strings.Cut(got, "~")
	wantExact, wantRest, _ := strings.Cut(want, "~")
	return strings.TrimSpace(gotExact) == strings.TrimSpace(wantExact) &&
		slices.EqualFunc(strings.Fields(gotRest), strings.Fields(wantRest), func(g, w string) bool {
			a, b := must(strconv.ParseFloat(g, 64)), must(strconv.ParseFloat(w, 64))
			return math.Abs(a-b) <= rounding(b)
		})
}

// execute compiles a program of testdata with the session's tables, and returns its output.
func (s *session) execute(t *testing.T, program, compile, run string) string {
	dir := t.TempDir()
	execute := func(args ...string) string {
		t.Helper()
		if _, err := exec.LookPath(args[0]); err != nil && args[0] != "./player" {
			if os.Getenv("CI") == "true" {
				t.Fatal(err)
			}
			t.Skip(err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
		defer cancel()
		var stderr bytes.Buffer
		cmd := exec.CommandContext(ctx, args[0], args[1:]...)
		cmd.Dir, cmd.Stderr = dir, &stderr
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("%s: %v\n%.3000s", args[0], err, &stderr)
		}
		return string(out)
	}
	inits := "#define INITS "
	for i := range s.digests {
		inits += fmt.Sprintf("t%d_estimator_init, ", i)
	}
	for name, text := range map[string][]byte{
		"tables.h":    fmt.Appendln(s.header.Bytes(), inits),
		"script.txt":  []byte(strings.Join(s.commands, "\n")),
		"input.bin":   s.input,
		"player.c":    must(os.ReadFile(filepath.Join("testdata", program))),
		"startup.c":   must(os.ReadFile("../../examples/firmware/startup.c")),
		"microbit.ld": bytes.Replace(must(os.ReadFile("../../examples/firmware/microbit.ld")), []byte("= 16K"), []byte("= 64K"), 1),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), text, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	execute(strings.Fields(compile + " -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror -o player player.c")...)
	return execute(strings.Fields(run)...)
}

func (s *session) play(t *testing.T, compile, run string) {
	answers := strings.Split(strings.TrimSuffix(s.execute(t, "player.c", compile, run), "\n"), "\n")
	if len(answers) != len(s.answers) {
		t.Fatalf("%d answers to %d calls", len(answers), len(s.answers))
	}
	for i, want := range s.answers {
		if !sameAnswer(answers[i], want) {
			t.Fatalf("call %d, %.60q: C answers %q, Go %q", i, s.commands[i], answers[i], want)
		}
	}
	t.Logf("%d calls", len(answers))
}

// TestDecidesAsTheSimulator shows that these answers are the simulator's too.
func TestCAnswersAsGo(t *testing.T) {
	const sanitizers = " -fsanitize=address,undefined -fno-sanitize-recover=all"
	t.Run("gcc", func(t *testing.T) {
		record(t, cTrials, 15*sec, false).play(t, "gcc -std=c99 -DLTUNE_WITH_ALL"+sanitizers, "./player")
	})
	short := record(t, cTrials/10, sec, false)
	t.Run("c++20", func(t *testing.T) { short.play(t, "g++ -x c++ -std=c++20 -DLTUNE_WITH_ALL", "./player") })
	t.Run("cortex-m0", func(t *testing.T) { short.play(t, compileForM0+" -DLTUNE_SMALL_SLOTS -DLTUNE_WITH_ALL", runOnM0) })
	t.Run("basic, c++11", func(t *testing.T) {
		record(t, cTrials/4, sec, true).play(t, "g++ -x c++ -std=c++11 -DLTUNE_WITH_BOUND=1", "./player")
	})
}

var seeds = flag.Uint64("seeds", 2, "further sets of traffic on which to compare the Go and C estimators")

func TestCEstimatesAsGoOnAnySeed(t *testing.T) {
	s := &session{}
	for set := range *seeds {
		s.seed = 1000 * (set + 1)
		s.estimates(t, 15*sec)
	}
	s.play(t, "gcc -std=c99 -DLTUNE_WITH_BOUND=1", "./player")
}

func TestCLimits(t *testing.T) {
	var s session
	s.create("0", flatTable(lut.Defer), 1e6, 0)
	s.create("0", trial{lt: 3001, le: 7000, deadline: 6000, drop: true, noPreempt: true}.table(), 1e6, 0)
	s.input = binOf(provedTable(axis("sensors", 10, 40)))
	if failed := s.execute(t, "limits.c", "gcc -std=c99", "./player"); failed != "" {
		t.Errorf("not true:\n%s", failed)
	}
}

// Firmware gets a header with only the parts that its table needs, so each must stand alone.
func TestEachPartCompilesAlone(t *testing.T) {
	var s session
	s.create("0", flatTable(lut.Threshold), 1e6, 0)
	for _, part := range []string{"PACED", "CLASSES", "FOREIGN", "PROOF", "STREAMS", "BOUND", "COUNTERS", "TX_QUEUE"} {
		s.execute(t, "player.c", "g++ -x c++ -std=c++20 -fsyntax-only -Wundef -DLTUNE_WITH_"+part+"=1", "true")
	}
}

const (
	compileForM0 = "arm-none-eabi-gcc -std=c99 -mcpu=cortex-m0 -mthumb -Os -nostartfiles --specs=nano.specs --specs=rdimon.specs -Wl,--gc-sections -T microbit.ld startup.c"
	runOnM0      = "qemu-system-arm -M microbit -global nrf51-soc.sram-size=65536 -display none -monitor none -serial none -semihosting-config enable=on,target=native -kernel player"
)

func TestNoCallOnThePacketPathIsLong(t *testing.T) {
	plant := sim.DefaultPlant()
	for g := range 8 {
		group := plant.NewGroup(fmt.Sprint("g", g))
		group.Sensors, group.Deadline = 4, float64(10+3*g)
		plant.Groups = append(plant.Groups, group)
	}
	measure := func(flags string, table *lut.Table) {
		var s session
		s.create("0", table, 1e6, 0)
		var enqueue, next, finish, masked int
		must(fmt.Sscan(s.execute(t, "cost.c", compileForM0+flags, runOnM0+" -icount shift=6"), &enqueue, &next, &finish, &masked))
		t.Logf("most instructions%s: enqueue %d, next %d, finish %d, under the mask %d", flags, enqueue, next, finish, masked)
		if min(enqueue, next, finish, masked) == 0 || max(enqueue, next, finish, masked) > 2000 {
			t.Error("want from 1 to 2,000")
		}
	}
	scales := []lut.Axis{axis("sensor_scale", 0.5, 4), axis("ed_rate_scale", 0.5, 40)}
	measure("", tableOf(lut.Defer, plant, scales...))
	plant.Groups[1].EDInflection, plant.Groups[2].EDInflection = 5, 50
	measure(" -DLTUNE_WITH_ALL", withSpec(tableOf(lut.Paced, plant, scales...), `{"max_miss":0.001}`))
}
