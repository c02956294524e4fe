package sim_test

import (
	"errors"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

func from(group int, p sim.Packet) sim.Packet {
	p.Group = group
	return p
}

func deferring(outcomes []sim.Outcome, which ...int) []sim.Outcome {
	for _, i := range which {
		outcomes[i].Deferred = true
	}
	return outcomes
}

// An update's mean service time is 1 ms here, and its deadline 10 ms.
func TestDeviceCasesWorkedByHand(t *testing.T) {
	type packets = []sim.Packet
	threshold := func(lt float64) sim.Setting { return sim.Setting{Policy: sim.Threshold, LT: lt} }
	paced := func(lt float64) sim.Setting { return sim.Setting{Policy: sim.Paced, LT: lt} }
	const classes = "sensors=1;period=none ed_rate=1/s deadline=5;ed_rate=1/s ed_inflection=50"
	for name, c := range map[string]struct {
		plant, groups string
		setting       sim.Setting
		packets       packets
		want          []sim.Outcome // a negative time is a drop
	}{
		// Turns 0, 2 and 4; promotions at 3, 5 and 7. Threshold would end them at 4, 5 and 6.
		"turns follow the mean service time": {"pu_size=200", "", paced(3), packets{ed(0, 9), pu(0, 1), pu(0, 1), pu(0, 1)}, ends(12, 4, 6, 8)},
		// Turns 0, 6, 10 and 10, and not 12 and 18. So the last update's turn is 16, and it is promoted at 17.
		"no turn is after the due time": {
			"pu_size=600", "", paced(1), packets{ed(0, 30), pu(0, 1), pu(0, 1), pu(0, 1), pu(0, 1), pu(12, 1)}, ends(33, 2, 8, -10, -10, 18),
		},
		"each deadline has its own turns": {
			"", "pu_size=300;pu_size=300 deadline=20", paced(2), packets{ed(0, 20), pu(0, 1), pu(0, 1), from(1, pu(0, 1))}, ends(23, 3, 5, 6),
		},
		"a margin lengthens pieces and turns": {"margin=50% fragment=200", "", paced(1), packets{ed(0, 9), pu(0, 0.5), pu(3, 1), pu(3, 1)}, ends(11.5, 3.5, 7.5, 8.5)},

		// The update is handed over at 4, behind the two events that took the free slots.
		"a transmit queue is never overtaken":   {"preempt=false tx_queue=3", "", threshold(0), packets{ed(0, 4), ed(0, 4), ed(0, 4), pu(1, 1), ed(0, 1)}, ends(4, 8, 12, 13, 14)},
		"only what waits above it is dropped":   {"preempt=false tx_queue=2", "", threshold(0), packets{ed(0, 12), pu(1, 1), pu(1, 1)}, ends(12, 13, -11)},
		"each piece takes a slot":               {"fragment=200 tx_queue=2", "", threshold(0), packets{ed(0, 7), pu(1, 1)}, ends(8, 5)},
		"a scan hands over once":                {"preempt=false scan=4", "", threshold(0), packets{pu(1, 1), pu(1, 1), pu(1, 1)}, ends(5, 9, -11)},
		"the server works on between scans":     {"preempt=false scan=4 tx_queue=2", "", threshold(0), packets{pu(1, 1), pu(1, 1), pu(1, 1)}, ends(5, 6, 9)},
		"completion and arrival precede a scan": {"preempt=false scan=4", "", threshold(0), packets{ed(0, 4), pu(4, 1)}, ends(4, 5)},

		"first, ours, last": {
			"preempt=false", "sensors=1;foreign=first;foreign=last", threshold(0),
			packets{from(2, pu(0, 1)), pu(0, 1), from(1, pu(0, 2)), from(1, ed(1, 1)), from(2, ed(4, 20)), pu(6, 1)}, ends(5, 4, 2, 3, 25, 26),
		},
		"a scan lets a last packet into the gap": {
			"preempt=false scan=4", "sensors=1;foreign=last", threshold(0), packets{pu(0, 1), pu(0, 1), from(1, pu(0, 5))}, ends(1, 7, 6),
		},

		"an alarm interrupts an upload":  {"", classes, threshold(0), packets{from(2, ed(0, 10)), from(1, ed(2, 1))}, ends(11, 3)},
		"but only between its pieces":    {"fragment=400", classes, threshold(0), packets{from(2, ed(0, 10)), from(1, ed(2, 1))}, ends(11, 5)},
		"and not if that is due first":   {"", classes, threshold(0), packets{from(2, ed(0, 48)), from(1, ed(45, 1))}, ends(48, 49)},
		"edd orders classes by due time": {"", classes, sim.Setting{Policy: sim.EDD}, packets{ed(0, 3), from(2, ed(1, 1)), pu(1, 1), from(1, ed(2, 1))}, ends(3, 6, 5, 4)},
		"fcfs by arrival":                {"", classes, sim.Setting{Policy: sim.FCFS}, packets{ed(0, 3), from(2, ed(1, 1)), from(1, ed(2, 1))}, ends(3, 4, 5)},
		// The alarm is set aside at age 2, and the upload at age 20, behind it.
		"l_e is in proportion": {
			"", classes, sim.Setting{Policy: sim.Defer, LE: 2}, packets{from(2, ed(0, 25)), from(1, ed(1, 3))}, deferring(ends(28, 21), 0, 1),
		},
	} {
		p := withGroups(t, plant(t, strings.Fields("pu_size=100 "+c.plant)...), strings.FieldsFunc(c.groups, func(r rune) bool { return r == ';' })...)
		if got, err := sim.Trace(p, c.setting, c.packets); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%s:\n got %v, %v\nwant %v", name, got, err, c.want)
		}
	}
}

// A replay learns of foreign packets only as they come, and a trace knows them all at the start.
func TestReplayAgreesWithTraceOnEveryDevice(t *testing.T) {
	base := withGroups(t, plant(t, "pu_size=200", "preempt=false"),
		"ed_rate=1/s", "deadline=25 ed_rate=1/s ed_inflection=6", "foreign=first", "foreign=last")
	rapid.Check(t, func(t *rapid.T) {
		p, packets := base, anyPackets(t)
		p.TxQueue, p.Scan = rapid.IntRange(1, 4).Draw(t, "tx_queue"), float64(rapid.IntRange(0, 3).Draw(t, "scan"))
		p.Fragment = rapid.SampledFrom([]float64{0, 200}).Draw(t, "fragment")
		setting := sim.Setting{Policy: rapid.SampledFrom(sim.Policies()).Draw(t, "policy"), LT: 3, LE: 4}
		slices.SortStableFunc(packets, func(a, b sim.Packet) int { return int(a.Arrival - b.Arrival) })
		replay, err := sim.NewReplay(p, setting)
		for i := range packets {
			packets[i].Group = rapid.IntRange(0, 3).Draw(t, "group")
			err = errors.Join(err, replay.Add(packets[i]))
		}
		outcomes, traceErr := sim.Trace(p, setting, packets)
		if err != nil || traceErr != nil {
			t.Fatal(err, traceErr)
		}
		var sent, missed [2][2]float64 // by class and group
		for i, packet := range packets {
			if latency := outcomes[i].End - packet.Arrival; packet.Group < 2 {
				g := p.Groups[packet.Group]
				sent[packet.Class][packet.Group]++
				if packet.Class == sim.PU && latency >= p.DeadlineOf(g) || packet.Class == sim.ED && latency > p.CurveOf(g).Inflection {
					missed[packet.Class][packet.Group]++
				}
			}
		}
		got := replay.Finish()
		for class, shares := range []sim.GroupMisses{got.Groups, got.LateGroups} {
			for group, name := range []string{"g0", "g1"} {
				if share, want := maps.Collect(shares.All())[name], missed[class][group]/max(sent[class][group], 1); share.Value != want {
					t.Fatalf("%v of %s: %v in the replay, and %v in the trace", sim.Class(class), name, share.Value, want)
				}
			}
		}
	})
}

// The urgent class hardly ever waits for the other, so it is an M/M/1 queue whose latency is exponential.
func TestTheMostUrgentClassHasItsClosedForm(t *testing.T) {
	p := withGroups(t, plant(t), "sensors=1 period=none ed_rate=0.2 deadline=5", "sensors=1 period=none ed_rate=0.1 deadline=1s")
	got := simulate(t, p, sim.Setting{Policy: sim.EDPriority}, sim.Options{Seed: 1})
	late := maps.Collect(got.LateGroups.All())
	near(t, "late alarms", late["g0"].Value, math.Exp(-5*(0.5-0.2)), 4*late["g0"].Stderr)
	if got.Late.Value != late["g0"].Value || late["g1"].Value != 0 || len(late) != 2 {
		t.Errorf("%+v is not the worst of %+v", got.Late, late)
	}
}

// An event of 30 ms is never served by the inflection, and one of 1 ms nearly always, although they form one class.
func TestGroupsOfOneClassHaveTheirOwnLateShares(t *testing.T) {
	p := withGroups(t, plant(t, "service=fixed"), "sensors=1 ed_rate=1/s ed_size=3000", "sensors=1 ed_rate=1/s ed_size=100", "sensors=2 ed_rate=1/s ed_size=100")
	got := simulate(t, p, sim.Setting{Policy: sim.Threshold, LT: 5}, sim.Options{Seed: 1, Reps: 4})
	late := maps.Collect(got.LateGroups.All())
	near(t, "the class", got.Late.Value, 0.26, 0.03)
	if late["g0"].Value != 1 || late["g1"].Value <= 0 || late["g1"].Value > 0.03 || late["g1"] != late["g2"] {
		t.Errorf("%+v", late)
	}
}

// Skipping the time between rare events must not change what a rare class, or rare foreign traffic, does.
func TestRareClassesAndRareForeignEventsMayBeSkipped(t *testing.T) {
	p := withGroups(t, plant(t, "preempt=false", "service=fixed"), "sensors=5",
		"sensors=1 period=none ed_rate=2/min ed_burst=3 deadline=6", "sensors=1 period=none ed_rate=1/min ed_burst=4 deadline=12",
		"sensors=1 period=none ed_rate=4/min ed_burst=8 foreign=first")
	setting := sim.Setting{Policy: sim.Threshold, LT: 3}
	skipping, whole := simulate(t, p, setting, sim.Options{Reps: 16}), simulate(t, p, setting, sim.Options{Reps: 16, EveryGap: true})
	if skipping.Window.Skipped == 0 {
		t.Fatal("nothing was skipped")
	}
	near(t, "V", skipping.V, whole.V, 4*math.Hypot(skipping.VStderr, whole.VStderr))
	near(t, "misses", skipping.Miss.Value, whole.Miss.Value, 4*math.Hypot(skipping.Miss.Stderr, whole.Miss.Stderr))
}

func TestLoadHasTheMarginAndUnscaledForeignTraffic(t *testing.T) {
	p := withGroups(t, plant(t, "preempt=false", "margin=10%", "sensor_scale=2", "ed_rate_scale=3"),
		"sensors=10 ed_rate=1/s", "sensors=10 period=5 ed_rate=1/s foreign=last")
	near(t, "load", p.Load(), 1.1*(20*0.1/50+20*0.003*2+10*0.1/5+10*0.001*2), 1e-12)
	near(t, "updates", p.Rate(sim.PU), 20.0/50, 1e-12)
	if p.Status() != param.OK || with(t, p, "scan=2.5").Status() != param.Overloaded || with(t, p, "scan=2.5", "tx_queue=2").Status() != param.OK {
		t.Error("0.46 packets a ms overload only a scan of 2.5 ms that hands over one")
	}
}

func TestBadDevicesAreRefusedWithTheFix(t *testing.T) {
	for _, c := range []struct{ plant, groups, want string }{
		{"tx_queue=3", "", "tx_queue describes a server that cannot interrupt; set preempt to false"},
		{"scan=1", "", "scan describes a server that cannot interrupt"},
		{"", "sensors=1;foreign=first", "g1.foreign describes a server that cannot interrupt"},
		{"fragment=64 resume_cost=1 scan=1", "", "resume_cost does not go with scan; remove it"},
		{"preempt=false scan=11", "", "scan: 11 ms is longer than the shortest deadline, 10 ms"},
		{"preempt=false", "foreign=last", "every group is foreign"},
		{"preempt=false", "sensors=1;foreign=last deadline=5", "g1.deadline: foreign packets are neither dropped nor scored"},
		{"", "ed_inflection=5", "g0.ed_inflection: the group sends no events"},
		{"", "period=none ed_rate=1/s deadline=5 ed_inflection=6", "g0.deadline and g0.ed_inflection mean the same"},
	} {
		p := withGroups(t, plant(t, strings.Fields(c.plant)...), strings.FieldsFunc(c.groups, func(r rune) bool { return r == ';' })...)
		if err := errors.Join(p.Validate(), p.CheckInForce()); !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s %s: got %v, want %q", c.plant, c.groups, err, c.want)
		}
	}
}

func TestEachIdleParameterOfAGroupSaysWhy(t *testing.T) {
	p := withGroups(t, plant(t, "preempt=false"),
		"sensors=5", "period=none ed_rate=1/s deadline=50 ed_rolloff=1", "foreign=last ed_rate=1/s", "period=none")
	for name, want := range map[string]string{
		"g0.phase": "", "g0.ed_inflection": "no events", "g0.foreign": "",
		"g1.deadline": "", "g1.ed_rolloff": "", "g1.phase": "no updates",
		"g2.jitter": "", "g2.ed_size": "", "g2.deadline": "foreign", "g2.ed_inflection": "foreign",
		"g3.sensors": "sends nothing", "g3.deadline": "no updates",
		"ed_inflection": "of its own", "ed_rolloff": "of its own", "margin": "", "tx_queue": "", "scan": "",
	} {
		if got := p.WhyIdle(name); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}
