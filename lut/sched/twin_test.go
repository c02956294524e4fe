package sched_test

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// twin drives a Go estimator and notes the same calls for the C one, whose clock wraps after a second.
type twin struct {
	*session
	t         *testing.T
	estimator *sched.Estimator
	now       time.Duration
	due       time.Duration // of the next estimate
	burst     int
	setBack   time.Duration // how far the clock is behind
	mask      uint32        // the bits that the C clock has
	missed    int           // one update in so many; 0 for none
}

func (s *session) create(answer string, table *lut.Table, hz, slots int, given ...param.Value) {
	if !slices.Contains(s.digests, table.Digest()) {
		must(0, export.WriteRuntime(&s.header, table, export.Options{Name: fmt.Sprint("t", len(s.digests))}))
		s.digests = append(s.digests, table.Digest())
	}
	command := fmt.Sprintf("C %d %d %d %d", slices.Index(s.digests, table.Digest()), hz, slots, len(given))
	for _, v := range given {
		command += fmt.Sprintf(" %s %.0f", v.Name, v.Value*1e6)
	}
	s.note(answer, "%s", command)
}

func (s *session) twin(t *testing.T, table *lut.Table, config sched.Config) *twin {
	s.create("0", table, 1e6, 2*config.MaxSensors, config.Given...)
	w := &twin{session: s, t: t, estimator: must(sched.NewEstimator(table, config)), mask: math.MaxUint32}
	s.seed++
	w.advance(0)
	return w
}

func (w *twin) reading(at time.Duration) uint32 { return uint32((at-w.setBack)/us-1e6) & w.mask }

// compare advances both estimators, and compares all that can be read. What follows the ~ may differ by rounding.
func (s *script) compare(e *sched.Estimator, now time.Duration, reading uint32) {
	wait := e.Advance(now) - now
	status, setting := e.Status(), e.Setting()
	answer := fmt.Sprint(int64(wait/us), bit(status.Ready), status.Outside, bit(status.Mismatch), bit(status.Crowded), status.Changes,
		bit(status.Flood), status.Floods, bit(status.ClockStep), status.ClockSteps, bit(status.Missing), bit(status.Unmet), bit(status.Covered()),
		bit(status.Slow), bit(status.Proved),
		int64(setting.Deadline/us), bit(setting.Drop), bit(setting.NoPreempt), setting.Fragment,
		" ~ ", int64(setting.LT/us), int64(setting.LE/us), int(1e6*status.Miss))
	for a, axis := range e.Table().Meta().Axes {
		scale := 1e6
		if axis.Def().Unit == param.Rate {
			scale = 1e12
		}
		answer += fmt.Sprintf(" %.0f", e.Point()[a]*scale)
	}
	s.note(answer, "A %d", reading)
}

// compareReport compares the counters and the cost, which it gives in µs.
func (s *script) compareReport(e *sched.Estimator) {
	r, answer := e.Report(), ""
	for _, g := range r.Groups {
		for _, c := range []sched.Counts{g.Updates, g.Events} {
			answer += fmt.Sprint(c.Arrived, c.Served, c.Missed, c.Refused, c.Late, " ")
		}
	}
	c := r.Cost
	s.note(answer+fmt.Sprint("~ ", int64(c.Measured/us), int64(c.Expected/us), int64(c.PacketCost/us), int(1e3*c.Margin),
		int(1e6*r.Miss.Delivered), int(1e6*r.Late.Delivered)), "K")
}

// step makes a call of the Go estimator. If that meets a step of the setting so near to the least one
// that rounding decides, C is told whether Go took it. C must still find the same values by itself.
func (w *twin) step(at time.Duration, call func()) {
	old, changes, due := w.estimator.Setting(), w.estimator.Status().Changes, w.due
	call()
	if w.due = w.estimator.Advance(at - w.setBack); w.due != due && undecidable(w.estimator, old) {
		w.note("", "R %d %d", w.reading(at), w.estimator.Status().Changes-changes)
	}
}

func undecidable(e *sched.Estimator, old sched.Setting) bool {
	status, ticks := e.Status(), func(d time.Duration) float64 { return float64(d) / float64(us) }
	lt, le, oldLT, oldLE := 1000*status.Answer.LT, 1000*status.Answer.LE, ticks(old.LT), ticks(old.LE)
	if status.Flood {
		lt = min(lt, oldLT)
	}
	// Both ends of a step are rounded. This is how far it passes the least step, in units of that error.
	excess := func(step, least, size float64) float64 { return (step - least) / (2 * rounding(size)) }
	most := excess(math.Abs(lt-oldLT), ticks(old.Deadline)/100, oldLT)
	if old.LE > 0 {
		most = max(most, excess(math.Abs(le-oldLE), oldLE/50, oldLE))
	}
	if moved := math.Abs(lt-oldLT) > ticks(time.Nanosecond); moved && (e.Table().MaxMiss() > 0 || e.Table().Proved()) {
		most = max(most, excess(oldLT-lt, 0, oldLT))
	}
	return math.Abs(most) <= 1 && e.Setting().Deadline == old.Deadline
}

func (w *twin) advance(now time.Duration) {
	w.step(now, func() { w.estimator.Advance(now - w.setBack) })
	w.compare(w.estimator, now-w.setBack, w.reading(now))
	w.now = now
}

func (w *twin) run(length time.Duration, groups []sim.Group) {
	w.play(inBursts(traffic(w.seed, w.now, w.now+length, groups), w.burst), w.now+length)
}

func (w *twin) observe(p arrival) {
	if p.at > w.now+70*ms {
		w.advance(p.at)
	}
	w.step(p.at, func() { feed(w.t, w.estimator, []arrival{{p.at - w.setBack, p.Packet}}) })
	w.note("0", "O %d %d %d %d %d", w.reading(p.at), p.Class, p.Group, p.Sensor, p.Bits)
}

func (w *twin) play(packets []arrival, end time.Duration) {
	updates := 0 // the misses follow this count, so that no seed puts them at the edge of an alarm
	for _, p := range packets {
		w.observe(p)
		if w.missed > 0 && p.Class == sched.PU {
			must(0, w.estimator.ObserveEnd(p.Group, updates%w.missed == 0))
			w.note("0", "M %d %d", p.Group, bit(updates%w.missed == 0))
			updates++
		}
	}
	w.advance(end)
}

func binOf(table *lut.Table) []byte {
	var file bytes.Buffer
	must(0, export.Write(&file, table, export.Bin, export.Options{}))
	return file.Bytes()
}

func (s *script) load(answer string, file []byte) {
	s.note(answer, "T %d %s", len(file), strings.Trim(fmt.Sprintf("%d", file), "[]"))
}

func (w *twin) swap(answer string, table *lut.Table) {
	if err := w.estimator.SetTable(table); (err == nil) != (answer == "0") {
		w.t.Fatalf("Go says %v where C should say %s", err, answer)
	}
	w.load(answer, binOf(table))
	w.advance(w.now)
}

// faults takes the estimators through what faults_test.go tries on the Go one.
func (s *session) faults(t *testing.T) {
	config := sched.Config{MaxSensors: 100}
	w := s.twin(t, cliffTable(), config)
	w.mask = 1<<24 - 1
	s.note("0", "W 24")
	w.play(withFlood(traffic(w.seed, 0, 3*sec, flat(60, 0.004, 10)), 2000, 2*sec+30*ms, 100*ms), 3*sec)
	w.setBack = 3 * sec
	w.run(1500*ms, flat(60, 0.004, 10))
	w.run(11*sec, flat(3, 0.3, 10))

	w = s.twin(t, flatTable(lut.Defer), config)
	w.play(slowed(w.seed, 40, 250, 0, 3*sec), 3*sec)
	w.play(slowed(w.seed, 10, 1000, 3*sec, 9*sec), 9*sec)
	w.play(slowed(w.seed, 0, 50, 9*sec, 10*sec), 10*sec)

	w = s.twin(t, boundedTable(), config)
	w.missed = 7
	w.run(2*sec, flat(10, 0.0068, 10))
	w.missed = 1e6
	w.run(4*sec, flat(10, 0.0068, 10))
	w.run(sec, flat(40, 0.0068, 10))
	w.run(2*sec, flat(41, 0.0068, 10))

	s.twin(t, burstyTable(), config).play(inGeometricBursts(traffic(s.seed, 0, 15*sec, flat(10, 0.005/50, 10)), 50), 15*sec)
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

	// Only l_e moves here, by about 1% with each sensor, so its least step decides.
	counts := axis("sensors", 1, 81)
	w = s.twin(t, must(lut.New(lut.Meta{Name: "test", Policy: lut.Defer, Axes: []lut.Axis{counts}, Fixed: fixedOf(plain, counts)},
		[]lut.Node{{LT: 4, LE: 100, V: 0.9}, {LT: 4, LE: 188, V: 0.9}})), sched.Config{MaxSensors: 40})
	for sensors := 4; sensors < 12; sensors++ {
		w.run(sec/2, flat(sensors, 0.0068, 10))
	}
	w.run(sec/2, flat(14, 0.0068, 10))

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
