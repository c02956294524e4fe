package replay

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/traffic"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// ownTable fits a CAN log, and gives its spec a table. Coverage does not depend on the settings, so none is tuned.
func ownTable(t *testing.T, name string, log []byte, bitrate float64) (*traffic.Fit, *lut.Table) {
	source := must(traffic.Read(t.Context(), bytes.NewReader(log), name, traffic.ReadOptions{Bitrate: bitrate}))
	t.Cleanup(func() { source.Close() })
	fit := must(source.FitWith(t.Context(), must(sim.DefaultPlant().With(traffic.OfBus(bitrate)...)), traffic.FitOptions{}))
	var text bytes.Buffer
	must(0, fit.WriteSpec(&text, traffic.SpecOptions{Name: "own", Policy: sim.Threshold}))
	s := must(spec.Parse(text.Bytes()))
	nodes := slices.Repeat([]lut.Node{{V: 0.9}}, must(lut.CountNodes(s.Axes)))
	return fit, must(lut.New(s.WithDefaults().Meta(s.Axes), nodes))
}

func follow(t *testing.T, fit *traffic.Fit, table *lut.Table) *Adaptive {
	row, follower := new(Adaptive), must(NewFollower(table, nil))
	must(fit.Replay(t.Context(), sim.Setting{Policy: sim.Threshold}, traffic.ReplayOptions{
		Reps: 1, Steer: func() (traffic.Steering, error) { return follower.steering(fit, row) },
	}))
	return row
}

// doubled sends every packet of a group twice. It returns the group's share of the load, and
// the share of its packets that were not covered.
func doubled(t *testing.T, fit *traffic.Fit, table *lut.Table, group string) (share, uncovered float64, point []float64) {
	e := must(sched.NewEstimator(table, sched.Config{}))
	var bits, own, packets float64
	steer := func(a traffic.Arrival) (sim.Setting, error) {
		at, copies := time.Duration(a.Time*1e6), 1
		if bits += a.Bits; fit.Plant.Groups[a.Group].Name == group {
			own, copies = own+a.Bits, 2
		}
		for range copies {
			packet, _ := e.Classify(at, a.Key, int(a.Bits))
			if err := e.Observe(at, packet); err != nil {
				return sim.Setting{}, err
			}
		}
		if copies == 2 {
			if packets++; !e.Status().Covered() {
				uncovered++
			}
		}
		return sim.Setting{Policy: sim.Threshold}, nil
	}
	must(fit.Replay(t.Context(), sim.Setting{Policy: sim.Threshold}, traffic.ReplayOptions{
		Reps: 1, Steer: func() (traffic.Steering, error) { return steer, nil },
	}))
	return own / bits, uncovered / packets, e.Point()
}

// The logs are no part of the project; docs/contributing.md says where they come from.
func TestPublicCANLogsAreCoveredByTheirOwnTables(t *testing.T) {
	dir := os.Getenv("LTUNE_TRAFFIC_DIR")
	if dir == "" {
		t.Skip("set LTUNE_TRAFFIC_DIR to a folder with the public logs")
	}
	for name, bitrate := range map[string]float64{
		"nmea2000_candump.log": 250, "nmea2000_pcan.trc": 250, "nmea2000_socketcan.pcap": 250, "j1939_canedge.mf4": 250,
		"vehicle_GVRET.csv": 500, "busmaster.log": 500, "vector.asc": 500,
	} {
		fit, table := ownTable(t, name, must(os.ReadFile(filepath.Join(dir, name))), bitrate)
		checkCoverage(t, name, fit, table)
	}
}

func checkCoverage(t *testing.T, name string, fit *traffic.Fit, table *lut.Table) {
	row := follow(t, fit, table)
	t.Logf("%s: %.1f%% uncovered, at %.3f on average and %.3f in the end", name, 100*row.Uncovered(), row.Point(), row.estimator.Point())
	far := func(scale float64) bool { return math.Abs(scale-1) > 0.15 }
	if row.Uncovered() >= 0.05 || row.Unknown > 0 || slices.ContainsFunc(append(row.estimator.Point(), row.Point()...), far) {
		t.Errorf("%s: want under 5%% uncovered, and within 15%% of 1; %d unknown, %s", name, row.Unknown, row.Departure)
	}
	for _, g := range fit.Plant.Groups {
		if g.Period > 0 && float64(g.Sensors)*g.PUSize/g.Period < 0.05*fit.LogLoad()*fit.Plant.ServiceRate {
			continue
		}
		share, uncovered, point := doubled(t, fit, table, g.Name)
		if share < 0.15 {
			continue
		}
		t.Logf("    %s, %.0f%% of the load, doubled: %.0f%% uncovered, at %.2f", g.Name, 100*share, 100*uncovered, point)
		// The table has an axis for more events, so it may follow them instead.
		if followed := g.Period == 0 && point[len(point)-1] > 1.5; uncovered < 0.5 && !followed {
			t.Errorf("%s: doubling %s goes unnoticed", name, g.Name)
		}
	}
}

// A bus with streams of every kind: plain, lossy, in bursts, pausing and sporadic.
func TestALogIsCoveredByItsOwnTable(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var log bytes.Buffer
	for tick := range 6000 { // of 10 ms
		frames := 0
		send := func(id, count int, now bool) {
			for ; now && count > 0; count, frames = count-1, frames+1 {
				fmt.Fprintf(&log, "(%.6f) can0 %03X#0011223344556677\n", 1e9+float64(tick)/100+float64(frames)*3e-4, id)
			}
		}
		send(0x100, 1, tick%2 == 0)
		send(0x110, 1, tick%5 == 1 && random.IntN(20) > 0)
		send(0x200, 4, tick%10 == 3)
		send(0x300, 20, tick%100 == 7)
		send(0x400, 1, tick%20 == 9 && (tick < 2000 || tick > 4000))
		send(0x500, 1, random.IntN(10) == 0)
	}
	fit, table := ownTable(t, "bus.log", log.Bytes(), 500)
	checkCoverage(t, "bus.log", fit, table)
}
