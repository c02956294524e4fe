package traffic

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
)

// publicLog fits one of the logs that docs/traffic.md names. They belong to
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
