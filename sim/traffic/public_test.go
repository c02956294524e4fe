package traffic

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/ltune/ltune/sim"
)

// publicLog fits one of the logs that docs/contributing.md names. They belong to
// other projects, so they are read from a folder that the user provides.
func publicLog(t *testing.T, name string) *Fit {
	folder := os.Getenv("LTUNE_TRAFFIC_DIR")
	if folder == "" {
		t.Skip("set LTUNE_TRAFFIC_DIR to the folder with the public logs")
	}
	file, err := os.ReadFile(filepath.Join(folder, name))
	if err != nil {
		t.Fatal(err)
	}
	return mustFit(t, string(file))
}

func TestPublicProfinet(t *testing.T) {
	fit, exported := publicLog(t, "profinet.pcapng"), publicLog(t, "profinet.ws.csv")
	cyclic, clock := fit.stream(t, "88:3f:99:00:06:ef > 60:6d:3c:3d:a9:a3 PNIO"), fit.stream(t, "88:3f:99:00:06:e0 > 01:80:c2:00:00:0e PN-PTCP")
	if fit.Log.Packets != 277 || !near(fit.Log.Duration, 28_400, 0.002) || !near(cyclic.Period, 32, 0.001) || !near(cyclic.First, 21_400, 0.002) || !near(clock.Period, 1202, 0.001) {
		t.Errorf("%d packets in %g ms, with %+v and %+v", fit.Log.Packets, fit.Log.Duration, cyclic, clock)
	}
	if !slices.EqualFunc(fit.Streams, exported.Streams, func(a, b Stream) bool {
		return a.ID == b.ID && a.Class == b.Class && a.Packets == b.Packets && a.Size == b.Size && near(a.Period, b.Period, 1e-6)
	}) {
		t.Errorf("the capture gave %+v, its export %+v", fit.Streams, exported.Streams)
	}
}

func TestPublicNMEA2000(t *testing.T) {
	fit := publicLog(t, "nmea2000_candump.log")
	single, burst, sporadic := fit.stream(t, "09F112CC"), fit.stream(t, "09F105AC"), fit.stream(t, "11F80E2B")
	if fit.Log.Packets != 2368 || len(fit.Streams) != 33 || warns(fit.Warnings, "cut off") {
		t.Errorf("%d packets of %d streams, %q", fit.Log.Packets, len(fit.Streams), fit.Warnings)
	}
	if !near(single.Period, 100, 0.001) || single.Burst != 1 || !near(burst.Period, 250, 0.001) || burst.Burst != 4 || sporadic.Class != Sporadic {
		t.Errorf("got %+v, %+v and %+v", single, burst, sporadic)
	}
}

func TestPublicVehicle(t *testing.T) {
	fit := publicLog(t, "vehicle_GVRET.csv")
	if fit.Log.Packets != 12_974 || len(fit.Streams) != 180 || fit.Log.Tick != 10 {
		t.Errorf("%d packets of %d streams, tick %g", fit.Log.Packets, len(fit.Streams), fit.Log.Tick)
	}
	for _, s := range fit.Streams {
		usual := slices.ContainsFunc([]float64{10, 20, 100, 500, 1000}, func(period float64) bool { return near(s.Period, period, 0.005) })
		if s.Packets > 5 && !usual {
			t.Errorf("got %+v", s)
		}
	}
}

func TestPublicLogsInOtherFormats(t *testing.T) {
	type stream struct {
		id     string
		period float64 // 0 for events
	}
	for name, c := range map[string]struct {
		packets, ids int
		streams      []stream
	}{
		"nmea2000_pcan.trc":       {12_274, 52, []stream{{"09F21406", 100}, {"1DEFFF03", 0}, {"1DEFFF04", 0}}},
		"nmea2000_socketcan.pcap": {49_928, 500, []stream{{"0DF11317", 50}, {"0DFF071A", 0}}},
		"vector.asc":              {1457, 6, []stream{{"064", 10}, {"011", 30}, {"012", 50}, {"010", 100}, {"065", 100}, {"066", 100}}},
		"busmaster.log":           {12_974, 180, []stream{{"102", 10}, {"1F8", 20}}},
		"modbus.pcapng":           {3030, 2, []stream{{"192.168.23.30 > 192.168.23.200 Modbus", 12.8}, {"192.168.23.200 > 192.168.23.30 Modbus", 12.8}}},
	} {
		fit := publicLog(t, name)
		if fit.Log.Packets != c.packets || len(fit.Streams) != c.ids || LoadsDiffer(fit.LogLoad(), fit.Plant.Load()) {
			t.Errorf("%s: %d packets of %d streams, loads of %g and %g", name, fit.Log.Packets, len(fit.Streams), fit.LogLoad(), fit.Plant.Load())
		}
		for _, want := range c.streams {
			if s := fit.stream(t, want.id); !near(s.Period, want.period, 0.005) {
				t.Errorf("%s: got %+v, want a period of %g", name, s, want.period)
			}
		}
		locked := !slices.ContainsFunc(fit.Plant.Groups, func(g sim.Group) bool { return g.Phase != sim.Sync })
		if (name == "vector.asc" || name == "modbus.pcapng") && !locked || warns(fit.Warnings, "clock jumps") != (name == "nmea2000_socketcan.pcap") {
			t.Errorf("%s: got %+v and %q", name, fit.Plant.Groups, fit.Warnings)
		}
	}
}
