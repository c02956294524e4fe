package plot

import (
	"math"
	"testing"

	"github.com/ltune/ltune/sim/param"
)

func TestAlongScalesEverythingOnTheXAxisOnce(t *testing.T) {
	const daily = 1 / 864e5
	points := []Point{{X: 0}, {X: daily}, {X: 4 * daily}}
	bare := Chart{Series: []Series{{Points: points, Chosen: &points[1]}}, Overloaded: []Span{{2 * daily, 4 * daily}}}
	c := bare.Along(param.EDRate)
	for want, got := range map[float64]float64{1: c.Series[0].Chosen.X, 2: c.Overloaded[0].From, 4: c.Series[0].Points[2].X} {
		if math.Abs(got-want) > 1e-9 {
			t.Errorf("%g a day is drawn at %g", want, got)
		}
	}
	if c.XLabel != "ed_rate (1/day)" || points[1].X != daily || bare.Overloaded[0].From != 2*daily {
		t.Errorf("the label is %q, and the first chart has become %+v", c.XLabel, bare)
	}
}
