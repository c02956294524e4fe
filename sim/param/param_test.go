package param_test

import (
	"errors"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/ltune/ltune/sim/param"
)

func parse(name, text string) (float64, error) {
	def, err := param.Find(name)
	if err != nil {
		return 0, err
	}
	return def.Parse(text)
}

func TestParse(t *testing.T) {
	for input, want := range map[string]float64{
		"period=50": 50, "period=50 ms": 50, "Period=0.05S": 50, "period=200µs": 0.2, "period=1,5s": 1500, "period=2min": 120_000,
		"ed-rate=6.8/s": 0.0068, "ed_rate=6,8 Hz": 0.0068, "ed_rate=0,005": 0.005, "ed_rate=60/min": 0.001, "ed_rate=0": 0, "ed_rate=1e-3": 0.001,
		"pu_size=25B": 200, "pu_size=25b": 25, "pu_size=25 Bytes": 200, "pu_size=1kB": 8000, "pu_size=1KiB": 8192, "pu_size=10 BITS": 10,
		"service_rate=100kbit/s": 100, "service_rate=1Mbps": 1000, "service_rate=12.5kB/s": 100, "service_rate=100 bits/ms": 100,
		"sensors=010": 10, "sensors=1e2": 100, "phase=Random": 2, "drop=no": 0, "drop=TRUE": 1, "fast.period=none": 0, "fast.sensors=0": 0,
	} {
		name, text, _ := strings.Cut(input, "=")
		if got, err := parse(name, text); got != want || err != nil {
			t.Errorf("%s: got %v, %v; want %v", input, got, err, want)
		}
	}
}

func TestErrorsNameTheFix(t *testing.T) {
	for input, want := range map[string]string{
		"period=NaN":    `"NaN" is not a number; write a time such as 50ms`,
		"period=inf":    "not a number",
		"period=1e999":  "out of range",
		"period=0":      "use a value from 0.001 ms",
		"period=none":   "not a number",
		"period=5/s":    `cannot read "/s"`,
		"period=1,500":  "write 1.500 or 1500",
		"period=1.2.3":  `cannot read ".3"`,
		"ed_rate=-1":    "-1 is out of range",
		"ed_rate=5s":    "a rate such as 6.8/s",
		"sensors=0x10":  `cannot read "x10"`,
		"sensors=7.5":   "use 7 or 8",
		"phase=synch":   `did you mean "sync"?`,
		"perido=5":      `did you mean "period"?`,
		"colour=5":      "use one of sensors, period",
		"a.drop=true":   "use one of sensors, period, offset",
		"a b.period=50": "group name",
	} {
		name, text, _ := strings.Cut(input, "=")
		if _, err := parse(name, text); !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v; want %q", input, err, want)
		}
	}
}

func TestParseReadsWhatFormatWrites(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		def := rapid.SampledFrom(append(param.Plant(), param.Group()...)).Draw(t, "parameter")
		want := def.Default
		if def.Numeric() && !def.Integer() {
			want = param.Tidy(rapid.Float64Range(def.Min, def.Max).Draw(t, "value"))
		}
		if got, err := def.Parse(def.Format(want)); got != want || err != nil {
			t.Fatalf("%q: got %v, %v; want %v", def.Format(want), got, err, want)
		}
	})
}
