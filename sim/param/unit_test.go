package param

import "testing"

func TestSpelledOutTimeUnits(t *testing.T) {
	for text, want := range map[string]float64{"500 usec": 0.5, "50 msec": 50, "2 seconds": 2000, "1 minute": 6e4, "2 hours": 72e5, "1 day": 864e5} {
		if got, err := Period.Parse(text); got != want || err != nil {
			t.Errorf("%s is %g (%v), want %g", text, got, err, want)
		}
	}
	if got, err := EDRate.Parse("36/hr"); got != 1e-5 || err != nil {
		t.Errorf("36/hr is %g (%v)", got, err)
	}
}

func TestCheckSameUnits(t *testing.T) {
	for parts, refused := range map[[3]string]bool{
		{"1s", "5s", "1"}:        true,
		{"1", "5 s", ""}:         true,
		{"0", "5s", "1s"}:        false,
		{"10", "50ms", "5"}:      false,
		{"500us", "2s", "0.5ms"}: false,
		{"1", "5", "1"}:          false,
	} {
		if err := Period.CheckSameUnits(parts[:]...); (err != nil) != refused {
			t.Errorf("%q: %v", parts, err)
		}
	}
}
