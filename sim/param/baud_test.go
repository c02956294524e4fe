package param_test

import (
	"strings"
	"testing"

	"github.com/ltune/ltune/sim/param"
)

func TestBaudLeavesTheSpeedOfTheData(t *testing.T) {
	for text, c := range map[string]struct {
		speed float64
		note  string
	}{
		"115200baud":     {92.16, "8N1 framing: a byte takes 10 bits, which leaves 92.16 kbit/s"},
		"115.2 kBd":      {92.16, "takes 10 bits"},
		"11000 Baud 8E1": {8, "8E1 framing: a byte takes 11 bits"},
		"9600baud,7e2":   {param.Tidy(9.6 * 8 / 11), "takes 11 bits"},
		"1Mbaud 8-N-1":   {800, "takes 10 bits"},
		"115200bit/s":    {115.2, ""},
	} {
		speed, err := param.ServiceRate.Parse(text)
		if note := param.ServiceRate.Note(text); err != nil || speed != c.speed || !strings.Contains(note, c.note) || (note == "") != (c.note == "") {
			t.Errorf("%s: got %v, %q, %v", text, speed, note, err)
		}
	}
	if _, err := param.ServiceRate.Parse("9600baud9X1"); err == nil || !strings.Contains(err.Error(), "115200baud") {
		t.Errorf("an unknown framing gives %v", err)
	}
}

func TestOnlyTheBoundOnMissesMayBeZero(t *testing.T) {
	for _, text := range []string{"0", "0%"} {
		if v, err := param.MaxMiss.Parse(text); v != 0 || err != nil {
			t.Errorf("%s: got %v, %v", text, v, err)
		}
	}
	if _, err := param.MaxMiss.Parse("1e-9"); err == nil || !strings.HasSuffix(err.Error(), ", or 0") {
		t.Errorf("got %v", err)
	}
	if _, err := param.MaxLate.Parse("0"); err == nil {
		t.Error("max_late took 0")
	}
}
