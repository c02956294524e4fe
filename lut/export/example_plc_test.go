package export_test

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
)

// The test of examples/plc is here, beside the interpreter.

const plcExample = "../../examples/plc/"

// A plcScan calls line_scheduler with sensors, sample, alarm and in_flight.
// It returns lost, proved, count and the two elements of send.
type plcScan func(inputs ...float64) []float64

func interpretedScheduler(text string) plcScan {
	block := parseST(text)["LINE_SCHEDULER"]
	return func(inputs ...float64) []float64 {
		block.scan(inputs...)
		return append([]float64{block.output("LOST"), block.output("PROVED"), block.output("COUNT")}, block.variables["SEND"].cells...)
	}
}

const schedulerCall = `enum { INPUTS = 4, OUTPUTS = 5 };
static void call(const double *in, double *out) {
    static LINE_SCHEDULER s;
    static int started;
    if (!started++) LINE_SCHEDULER_init__(&s, 0);
    s.SENSORS.value = in[0], s.SAMPLE.value = in[1], s.ALARM.value = in[2], s.IN_FLIGHT.value = in[3];
    LINE_SCHEDULER_body__(&s);
    out[0] = s.LOST.value, out[1] = s.PROVED.value, out[2] = s.COUNT.value;
    out[3] = s.SEND.value.table[0], out[4] = s.SEND.value.table[1];
}
`

// lineTraffic is ten periods of line.yaml with two floods of alarms. Times are whole microseconds, in ms.
func lineTraffic(random *rand.Rand, sensors int, slowness float64) (packets []sim.Packet) {
	const period, periods, updateWork, alarmWork, flood = 40, 10, 0.96, 1.92, 30
	work := func(stated float64) float64 { return math.Floor(1000*stated*slowness*(1-random.Float64()/10)) / 1000 }
	for p := range periods {
		for range sensors {
			packets = append(packets, sim.Packet{Class: sim.PU, Arrival: float64(p * period), Work: work(updateWork)})
		}
	}
	for _, start := range []int{1 + random.IntN(150), 200 + random.IntN(150)} {
		for scan := start; scan < start+flood; scan++ {
			arrival := float64(1000*scan-random.IntN(1000)) / 1000
			packets = append(packets, sim.Packet{Class: sim.ED, Arrival: arrival, Work: work(alarmWork)})
		}
	}
	return packets
}

// driveLink plays the PLC's task and the link's driver. It returns when each packet ended, or 0 if it was lost.
func driveLink(t *testing.T, scan plcScan, sensors int, packets []sim.Packet) (ends []float64, proved bool) {
	ends = make([]float64, len(packets))
	var driver []int // the microseconds at which the packets that it holds will end
	latest, open := map[int]int{}, len(packets)
	for now := 0; open > 0; now++ {
		if now > 10_000 {
			t.Fatalf("%d packets never end", open)
		}
		driver = slices.DeleteFunc(driver, func(end int) bool { return end <= 1000*now })
		sampled, alarm := 0, 0
		for i, p := range packets {
			if math.Ceil(p.Arrival) == float64(now) && p.Class == sim.PU {
				sampled++
				latest[sampled] = i // the deadline is the period, so no older update of that sensor waits
			} else if math.Ceil(p.Arrival) == float64(now) {
				alarm, latest[-i] = i, i
			}
		}
		out := scan(float64(sensors), truth(sampled > 0), float64(alarm), float64(len(driver)))
		lost, sent := int(out[0]), out[3:][:int(out[2])]
		for _, code := range sent {
			i, start := latest[int(code)], 1000*now
			if len(driver) > 0 {
				start = slices.Max(driver)
			}
			end := start + int(math.Round(1000*packets[i].Work))
			driver, ends[i] = append(driver, end), float64(end)/1000
		}
		open, proved = open-lost-len(sent), out[1] != 0
	}
	return ends, proved
}

func plainEnds(t *testing.T, plant sim.Plant, lt float64, packets []sim.Packet) (ends []float64) {
	outcomes, err := sim.Trace(plant, sim.Setting{Policy: sim.Threshold, LT: lt}, packets)
	must(t, err)
	for _, outcome := range outcomes {
		ends = append(ends, math.Round(1000*outcome.End)/1000*truth(!outcome.Dropped))
	}
	return ends
}

func TestThePLCExampleEqualsThePlainEngine(t *testing.T) {
	s, err := spec.Load(plcExample + "line.yaml")
	must(t, err)
	built, err := optimize.Build(t.Context(), s, filepath.Join(t.TempDir(), "line.ltdb"), optimize.BuildOptions{})
	must(t, err)
	example, err := os.ReadFile(plcExample + "scheduler.st")
	must(t, err)
	text := string(written(t, built.Table, export.ST, export.Options{})) + string(example)
	runtimes := map[string]func() plcScan{"interpreter": func() plcScan { return interpretedScheduler(text) }}
	if *matiecDir != "" {
		program := compileST(t, text, schedulerCall)
		runtimes["matiec"] = func() plcScan { return startST(t, program, 5) }
	}
	for name, start := range runtimes {
		random := rand.New(rand.NewPCG(9, 10))
		var total, dropped, sooner, later int
		for run := range 40 {
			// Every fourth run is slower than the margin allows, and the most sensors lie beyond the table.
			sensors, slowness := 4+random.IntN(25), []float64{1.1, 1.1, 1.1, 2}[run%4]
			packets, answer := lineTraffic(random, sensors, slowness), built.Table.Lookup([]float64{float64(sensors)})
			got, proved := driveLink(t, start(), sensors, packets)
			if want := plainEnds(t, s.Plant, answer.LT, packets); !slices.Equal(got, want) || proved != (sensors <= 24) {
				t.Fatalf("%s, run %d with %d sensors: proved is %v, and the packets end at\n%v, want\n%v", name, run, sensors, proved, got, want)
			}
			for i, p := range packets {
				if missed := p.Class == sim.PU && (got[i] == 0 || got[i] >= p.Arrival+s.Plant.Deadline); missed && proved && slowness < 2 {
					t.Fatalf("%s, run %d with %d sensors: the update from %g ms misses under a proof", name, run, sensors, p.Arrival)
				}
				dropped += int(truth(got[i] == 0))
			}
			total += len(packets)
			sooner += int(truth(!slices.Equal(got, plainEnds(t, s.Plant, max(answer.LT-2, 0), packets))))
			later += int(truth(!slices.Equal(got, plainEnds(t, s.Plant, min(answer.LT+2, s.Plant.Deadline), packets))))
		}
		t.Logf("%s: %d packets, %d dropped; l_t 2 ms sooner changes %d runs, and later %d", name, total, dropped, sooner, later)
		if dropped == 0 || sooner == 0 || later == 0 {
			t.Errorf("%s: the traffic does not try dropping and promotion", name)
		}
	}
}
