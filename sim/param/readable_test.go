package param

import (
	"math"
	"testing"
)

func TestReadable(t *testing.T) {
	for _, c := range []struct {
		def  Def
		v    float64
		want string
	}{
		{EDRate, 1 / 864e5, "1/day"}, {EDRate, 0.14 / 864e5, "0.14/day"}, {EDRate, 1 / 36e5, "1/h"}, {EDRate, 2 / 6e4, "2/min"},
		{EDRate, 0.0068, "6.8/s"}, {EDRate, 0, "0/s"}, {EDRolloff, 1, "1/ms"},
		{Period, 0.05, "50 us"}, {Period, 0.2, "0.2 ms"}, {Period, 1500, "1.5 s"}, {Period, 9e4, "90 s"}, {Period, 12e4, "2 min"},
		{Period, 864e5, "24 h"}, {Horizon, 3 * 864e5, "3 days"}, {LT, 0, "0 ms"},
		{ServiceRate, 9.6, "9.6 kbit/s"}, {ServiceRate, 1000, "1 Mbit/s"}, {PUSize, 10, "10 bits"},
		{MaxMiss, 0.001, "0.1%"}, {Sensors, 2000, "2000"}, {Fragment, 0, "none"}, {GroupDeadline, OwnPeriod, "period"},
	} {
		if got := c.def.Readable(c.v); got != c.want {
			t.Errorf("%s of %g reads %q, want %q", c.def.Name, c.v, got, c.want)
		}
	}
}

func TestReadableReadsBack(t *testing.T) {
	for _, def := range []Def{EDRate, Period, Horizon, ServiceRate, PUSize, MaxMiss} {
		for v := max(def.Min, 1e-10) * 1.1; v < def.Max; v *= 1.7 {
			text := def.Readable(v)
			if got, err := def.Parse(text); err != nil || math.Abs(got/v-1) > 1e-5 {
				t.Errorf("%s of %g reads %q, which is %g (%v)", def.Name, v, text, got, err)
			}
		}
	}
}

func TestContrastNeverShowsTwoValuesAlike(t *testing.T) {
	if a, b := Period.Contrast(36e5, 6e4); a != "1 h" || b != "1 min" {
		t.Errorf("an hour and a minute read %q and %q", a, b)
	}
	if a, b := Period.Contrast(10.0000001, 10); a != "10.0000001 ms" || b != "10 ms" {
		t.Errorf("two close values read %q and %q", a, b)
	}
}
