package sched_test

import (
	"encoding/binary"
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/proof/prooftest"
)

func withSpec(table *lut.Table, spec string) *lut.Table {
	meta := table.Meta()
	meta.Spec = spec
	return must(lut.New(meta, table.Nodes()))
}

// provedTable claims a proof for tableOf's settings.
func provedTable(axes ...lut.Axis) *lut.Table {
	return withSpec(tableOf(lut.Paced, sim.DefaultPlant(), axes...), `{"max_miss":0}`)
}

func given(name string, v float64) []param.Value { return []param.Value{value(name, v)} }

func TestProvedTableIsFollowedWithCare(t *testing.T) {
	table := provedTable(axis("sensors", 10, 40), axis("pu_size", 5, 15))
	e, now := must(sched.NewEstimator(table, sched.Config{})), time.Duration(0)
	// After every packet, l_t must be at most the table's for the sensors that have been heard.
	stage := func(name string, length time.Duration, sensors int, rate, size float64, proved bool) {
		t.Helper()
		heard := map[uint32]bool{}
		for _, p := range traffic(1, now, now+length, flat(sensors, rate, size)) {
			if feed(t, e, []arrival{p}); p.Class == sched.ED {
				continue
			}
			heard[p.Sensor] = true
			answer := table.Lookup([]float64{float64(len(heard)), size})
			if lt := e.Setting().LT; lt > inNs(answer.LT)*time.Duration(bit(answer.Proved)) || lt > 0 && !e.Status().Proved {
				t.Fatalf("%s, at %v: l_t %v with %d sensors, %+v", name, p.at, lt, len(heard), e.Status())
			}
		}
		now += length
		want := inNs(table.Lookup([]float64{float64(sensors), size}).LT) * time.Duration(bit(proved))
		if lt := e.Setting().LT; e.Status().Proved != proved || (lt-want).Abs() > 100*us {
			t.Fatalf("%s: l_t %v, want %v; %+v", name, lt, want, e.Status())
		}
	}
	stage("start-up", 100*ms, 30, 0.0068, 10, false)
	stage("counted", sec, 30, 0.0068, 10, true)
	stage("one more", sec, 31, 0.0068, 10, true)
	stage("larger", sec, 31, 0.0068, 12, true)
	stage("a flood", sec, 31, 0.5, 12, true)
	stage("too many", sec, 41, 0.0068, 12, false)
	stage("too few", sec, 5, 0.0068, 12, true)
	stage("too large", sec, 5, 0.0068, 16, false)
	if err := e.CheckRange(); !strings.Contains(fmt.Sprint(err), "larger packets") {
		t.Errorf("with packets that are too large: %v", err)
	}
	stage("small again", 14*sec, 5, 0.0068, 8, true)

	must(0, e.ObserveEnd(0, true))
	if r := e.Report(); !r.Status.Missing || r.Setting.LT != 0 || !strings.Contains(fmt.Sprint(r.Trouble), "under a proved table") {
		t.Errorf("after one miss: %+v", r)
	}
	stage("after the miss", 14*sec, 5, 0.0068, 8, true)
}

func TestProvedTableCoversTheGroupThatGrewMost(t *testing.T) {
	table := withSpec(trial{}.firstTable(), `{"max_miss":0}`)
	e := must(sched.NewEstimator(table, sched.Config{}))
	feed(t, e, traffic(1, 0, 400*ms, mixed()))
	if e.Setting().LT != 0 || !e.Status().Ready {
		t.Errorf("before the slow group is counted: %+v", e.Setting())
	}
	feed(t, e, traffic(1, sec, 3*sec, mixed(value("fast.sensors", 18))))
	// 12 sensors become 18 from a scale of 17.5 / 12, although all of them together have grown by 38 / 32.
	if want := inNs(table.Lookup([]float64{17.5 / 12}).LT); !e.Status().Proved || (e.Setting().LT-want).Abs() > us {
		t.Errorf("l_t %v, want %v; %+v", e.Setting().LT, want, e.Status())
	}
}

var proofCases = flag.Uint64("proofs", 5000, "plants on which the deployed schedulers must keep a proof")

// warmUp is the time for which the estimator sees a case's sensors, so that it trusts the proof when the case starts.
const warmUp = 160 * ms

// proofCase is a prooftest.Case for a deployed scheduler.
type proofCase struct {
	prooftest.Case
	table  *lut.Table
	warm   []arrival
	tasks  []task
	device device
}

func newProofCase(seed uint64, lateBy float64) proofCase {
	c := proofCase{Case: prooftest.Draw(seed)}
	p := c.Plant
	c.Setting.LT = min(c.Setting.LT+lateBy*p.ShortestDeadline(), p.ShortestDeadline())
	spec := must(json.Marshal(map[string]map[string][]float64{"plant": {"pu_samples": p.PUSamples, "ed_samples": p.EDSamples}}))
	meta := lut.Meta{Name: "case", Policy: string(c.Setting.Policy), Fixed: fixedOf(p), Spec: `{"max_miss":0,` + string(spec[1:])}
	c.table, c.device = must(lut.New(meta, []lut.Node{{LT: c.Setting.LT, LE: c.Setting.LE, V: 0.9}})), deviceOf(p)
	c.device.start = warmUp
	for at := time.Duration(0); at < warmUp; at += 4 * ms { // which divides every period
		for g, group := range p.Groups {
			for sensor := 0; group.Period > 0 && at%inNs(group.Period) == 0 && sensor < group.Sensors; sensor++ {
				c.warm = append(c.warm, arrival{at, sched.Packet{Group: g, Sensor: uint32(sensor)}})
			}
		}
	}
	sent := make([]int, len(p.Groups))
	for _, packet := range c.Packets {
		group := p.Groups[packet.Group]
		a := arrival{warmUp + inNs(packet.Arrival), sched.Packet{Class: sched.ED, Group: packet.Group}}
		if packet.Class == sim.PU {
			a.Class, a.Sensor = sched.PU, uint32(sent[packet.Group]%group.Sensors)
			sent[packet.Group]++
		}
		c.tasks = append(c.tasks, task{a, inNs(packet.Work), group.Foreign})
	}
	return c
}

// inGo returns the updates that miss, and whether the proved l_t was in force throughout.
func (c proofCase) inGo() (missed int, inForce bool) {
	a := must(sched.NewAdaptive[int](c.table, sched.Capacity{Updates: 128, Events: 512, Deferred: 512}, sched.Config{MaxSensors: 32}))
	for _, p := range c.warm {
		must(0, a.Estimator().Observe(p.at, p.Packet))
	}
	inForce = true
	look := func(time.Duration) { // an estimator does not raise l_t for less than 1% of the deadline
		s := a.Estimator().Setting()
		inForce = inForce && (s.LT == inNs(c.Setting.LT) || inNs(c.Setting.LT) <= s.Deadline/100)
	}
	for i, o := range c.device.serve(deployed{a, look}, c.tasks) {
		if deadline := c.deadlineOf(c.tasks[i]); deadline > 0 && (o.Dropped || inNs(o.End)-c.tasks[i].at >= deadline) {
			missed++
		}
	}
	return missed, inForce
}

// deadlineOf is 0 for a packet that cannot miss.
func (c proofCase) deadlineOf(t task) time.Duration {
	if t.Class == sched.ED || t.foreign != sim.NotForeign {
		return 0
	}
	return inNs(c.Plant.DeadlineOf(c.Plant.Groups[t.Group]))
}

// appendTo writes the case for testdata/device.c.
func (c proofCase) appendTo(input []byte) []byte {
	words := func(values ...int) {
		for _, v := range values {
			input = binary.NativeEndian.AppendUint32(input, uint32(v))
		}
	}
	ticks := func(d time.Duration) int { return int(d / us) }
	file, names, d := binOf(c.table), strings.Join(c.table.Groups(), "\x00")+"\x00", c.device
	words(len(file), len(names), len(c.warm), len(c.tasks), bit(d.queued), ticks(d.piece), ticks(d.resume), ticks(d.scan), ticks(d.start),
		int(math.Round(1000*c.Setting.LT)))
	input = append(append(input, file...), names...)
	for _, p := range c.warm {
		words(ticks(p.at), int(p.Class), p.Group, int(p.Sensor), 0, 0, 0)
	}
	for _, t := range c.tasks {
		words(ticks(t.at), int(t.Class), t.Group, int(t.Sensor), ticks(t.work), int(t.foreign), ticks(c.deadlineOf(t)))
	}
	return input
}

// Each scheduler takes its setting from a proved table, the C one from a bin file, and drives a model of the device.
// The last cases are promoted later than the proof allows, to show that a miss would be seen.
func TestDeployedSchedulersKeepTheProof(t *testing.T) {
	const tooLate = 100
	var s session
	s.create("0", flatTable(lut.Threshold), 1e6, 0)
	caught := 0
	for seed := range *proofCases + tooLate {
		c := newProofCase(seed, 0.2*float64(bit(seed >= *proofCases)))
		s.input = c.appendTo(s.input)
		if missed, inForce := c.inGo(); seed >= *proofCases {
			caught += bit(missed > 0)
		} else if missed > 0 || !inForce {
			t.Fatalf("seed %d: %d updates miss in Go; the proved l_t was in force: %v\n%+v\n%+v", seed, missed, inForce, c.Plant, c.Setting)
		}
	}
	lines, caughtInC := strings.Fields(s.execute(t, "device.c", "gcc -std=c99 -O1 -DLTUNE_WITH_ALL", "./player")), 0
	if len(lines) != int(*proofCases+tooLate) {
		t.Fatalf("%d answers from C", len(lines))
	}
	for seed, answer := range lines {
		if seed >= int(*proofCases) {
			caughtInC += bit(answer == "missed")
		} else if answer != "kept" {
			t.Fatalf("seed %d, in C: %s", seed, answer)
		}
	}
	if t.Logf("of %d cases with a later l_t, %d miss in Go and %d in C", tooLate, caught, caughtInC); min(caught, caughtInC) < tooLate/5 {
		t.Error("the traffic is too easy to test a proof")
	}
}
