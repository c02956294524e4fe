package sched_test

import (
	"bytes"
	"context"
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
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// session collects the calls that the C runtime must answer as the Go one did, and the tables to compile in.
type session struct {
	script
	header bytes.Buffer
	inits  []string
}

func (s *session) add(more script) {
	s.commands, s.answers = append(s.commands, more.commands...), append(s.answers, more.answers...)
}

// scramble makes calls at random on small queues, so that they overflow and settings change under way.
func scramble(seed uint64) script {
	random := rand.New(rand.NewPCG(seed, 0))
	r := newRig(sched.Capacity{Updates: 3, Events: 4, Deferred: random.IntN(3)}, math.MaxUint32-50)
	for item := range 200 {
		switch r.moveTo(r.now + random.Int64N(3)); random.IntN(10) {
		case 0:
			r.set(random.Int64N(8), random.Int64N(12), random.Int64N(12), random.IntN(2) == 0)
		case 1, 2:
			r.done()
		case 3, 4, 5:
			r.next()
		default:
			r.enqueue(sched.Class(random.IntN(2)), item)
		}
	}
	return r.script
}

// lateSwitch turns defer on when an event has waited just over a turn of the clock.
func lateSwitch() script {
	r := newRig(sched.Capacity{Events: 1, Deferred: 1}, 7)
	r.enqueue(sched.ED, 1)
	for range 4 {
		r.moveTo(r.now + longestWait)
		r.next()
	}
	r.set(0, 100, 100, false)
	r.next()
	return r.script
}

// twin drives a Go estimator and notes the same calls for the C one, whose clock wraps after a second.
type twin struct {
	*session
	t         *testing.T
	estimator *sched.Estimator
	now       time.Duration
	seed      uint64
	burst     int
}

func (s *session) create(answer string, table *lut.Table, hz, slots int, given ...param.Value) {
	name := fmt.Sprintf("t%d", len(s.inits))
	if err := export.WriteRuntime(&s.header, table, export.Options{Name: name}); err != nil {
		panic(err)
	}
	command := fmt.Sprintf("C %d %d %d %d", len(s.inits), hz, slots, len(given))
	for _, v := range given {
		command += fmt.Sprintf(" %s %.0f", v.Name, v.Value*1e6)
	}
	s.inits = append(s.inits, name+"_estimator_init")
	s.note(answer, "%s", command)
}

func (s *session) twin(t *testing.T, table *lut.Table, config sched.Config) *twin {
	s.create("0", table, 1e6, 2*config.MaxSensors, config.Given...)
	w := &twin{session: s, t: t, estimator: must(sched.NewEstimator(table, config)), seed: uint64(len(s.inits))}
	w.advance(0)
	return w
}

func reading(at time.Duration) uint32 { return uint32(at/us - 1e6) }

// advance compares all that can be read. What follows the ~ may differ by rounding.
func (w *twin) advance(now time.Duration) {
	e := w.estimator
	wait := e.Advance(now) - now
	status, setting := e.Status(), e.Setting()
	answer := fmt.Sprint(int64(wait/us), bit(status.Ready), status.Outside, bit(status.Mismatch), bit(status.Crowded), status.Changes,
		int64(setting.Deadline/us), bit(setting.Drop), " ~ ", int64(setting.LT/us), int64(setting.LE/us))
	for a, axis := range e.Table().Meta().Axes {
		scale := 1e6
		if axis.Def().Unit == param.Rate {
			scale = 1e12
		}
		answer += fmt.Sprintf(" %.0f", e.Point()[a]*scale)
	}
	w.note(answer, "A %d", reading(now))
	w.now = now
}

func (w *twin) run(length time.Duration, groups []sim.Group) {
	end := w.now + length
	for _, p := range inBursts(traffic(w.seed, w.now, end, groups), w.burst) {
		if p.at > w.now+70*ms {
			w.advance(p.at)
		}
		feed(w.t, w.estimator, []arrival{p})
		w.note("0", "O %d %d %d %d %d", reading(p.at), p.Class, p.Group, p.Sensor, p.Bits)
	}
	w.advance(end)
}

func (w *twin) swap(answer string, table *lut.Table) {
	if err := w.estimator.SetTable(table); (err == nil) != (answer == "0") {
		w.t.Fatalf("Go says %v where C should say %s", err, answer)
	}
	var file bytes.Buffer
	if err := export.Write(&file, table, export.Bin, export.Options{}); err != nil {
		w.t.Fatal(err)
	}
	w.note(answer, "T %d %s", file.Len(), strings.Trim(fmt.Sprintf("%d", file.Bytes()), "[]"))
	w.advance(w.now)
}

// The numbers in the answers are those of ltune_error.
func (s *session) changesAndErrors(t *testing.T) {
	plain := sim.DefaultPlant()
	byRate := tableOf(lut.Defer, plain, axis("service_rate", 50, 200))
	w := s.twin(t, flatTable(lut.Threshold), sched.Config{MaxSensors: 40})
	w.run(3*sec, flat(20, 0.0068, 10))
	w.run(2*sec, flat(61, 0.0068, 10))
	w.run(2*sec, flat(60, 0.0068, 13))
	w.swap("4 service_rate", byRate)
	w.swap("5 fast.sensors", tableOf(lut.Defer, mixedPlant(), axis("sensor_scale", 1, 2)))
	w.run(sec, flat(90, 0.003, 7))
	w.swap("0", tableOf(lut.Defer, must(plain.With(value("deadline", 12.5), value("drop", 0), value("ed_rate", 2.5e-5))), axis("pu_size", 5, 15), axis("sensors", 10, 80)))
	w.run(3*sec, flat(40, 0.003, 7))
	for range 9 {
		w.advance(w.now + 20*time.Minute)
	}
	w.swap("0", flatTable(lut.Defer))
	w.run(3*sec, flat(30, 0.005, 10))
	w.burst = 20
	w.run(10*sec, flat(15, 0.0005, 10))

	reordered := mixedPlant()
	slices.Reverse(reordered.Groups)
	w = s.twin(t, tableOf(lut.Threshold, mixedPlant(), axis("sensor_scale", 0.5, 2)), sched.Config{MaxSensors: 40})
	w.run(sec, mixedPlant().Groups)
	w.swap("5 fast", flatTable(lut.Defer))
	w.swap("0", tableOf(lut.Defer, reordered, axis("slow.sensors", 10, 40)))
	w.run(sec, mixedPlant().Groups)
	s.note("2", "O 0 0 3 0 0")

	s.create("4 service_rate", byRate, 1e6, 10)
	s.note("2", "O 0 0 0 0 0")
	s.create("2 dedline", byRate, 1e6, 10, value("service_rate", 100), value("dedline", 10))
	s.create("5 deadline", byRate, 1e6, 10, value("service_rate", 100), value("deadline", 5))
	s.create("3 deadline", byRate, 10, 10, value("service_rate", 100))
	s.create("2 hz", byRate, 0, 10, value("service_rate", 100))
}

func record(t *testing.T, trialCount int, sceneLength time.Duration) *session {
	s := &session{}
	all := longWaits()
	for seed := range trialCount {
		all = append(all, trials.Example(seed))
	}
	for _, tr := range all {
		_, calls := tr.served()
		s.add(calls)
	}
	for seed := range uint64(trialCount / 10) {
		s.add(scramble(seed))
	}
	s.add(lateSwitch())
	s.changesAndErrors(t)
	for _, scene := range scenes() {
		s.twin(t, scene.table, sched.Config{Given: scene.given, MaxSensors: 100}).run(sceneLength, scene.groups)
	}
	return s
}

func sameAnswer(got, want string) bool {
	gotExact, gotRest, _ := strings.Cut(got, "~")
	wantExact, wantRest, _ := strings.Cut(want, "~")
	return strings.TrimSpace(gotExact) == strings.TrimSpace(wantExact) &&
		slices.EqualFunc(strings.Fields(gotRest), strings.Fields(wantRest), func(g, w string) bool {
			a, b := must(strconv.ParseFloat(g, 64)), must(strconv.ParseFloat(w, 64))
			return math.Abs(a-b) <= 3+1e-4*b // the C table has steps of 2.5 ticks
		})
}

// play compiles testdata/player.c and runs the session through it.
func (s *session) play(t *testing.T, compile, run string) {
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
	for name, text := range map[string][]byte{
		"tables.h":    fmt.Appendf(s.header.Bytes(), "#define INITS %s\n", strings.Join(s.inits, ", ")),
		"script.txt":  []byte(strings.Join(s.commands, "\n")),
		"player.c":    must(os.ReadFile("testdata/player.c")),
		"startup.c":   must(os.ReadFile("../../examples/firmware/startup.c")),
		"microbit.ld": must(os.ReadFile("../../examples/firmware/microbit.ld")),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), text, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	execute(strings.Fields(compile + " -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror -o player player.c")...)
	answers := strings.Split(strings.TrimSuffix(execute(strings.Fields(run)...), "\n"), "\n")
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
	t.Run("gcc", func(t *testing.T) { record(t, cTrials, 15*sec).play(t, "gcc -std=c99"+sanitizers, "./player") })
	short := record(t, cTrials/10, sec)
	t.Run("c++", func(t *testing.T) { short.play(t, "g++ -x c++ -std=c++11 -O2", "./player") })
	t.Run("cortex-m0", func(t *testing.T) {
		short.play(t, "arm-none-eabi-gcc -std=c99 -mcpu=cortex-m0 -mthumb -Os -nostartfiles --specs=nano.specs --specs=rdimon.specs -Wl,--gc-sections -T microbit.ld startup.c",
			"qemu-system-arm -M microbit -display none -monitor none -serial none -semihosting-config enable=on,target=native -kernel player")
	})
}
