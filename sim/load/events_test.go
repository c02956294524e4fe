package load_test

import (
	"testing"

	"github.com/ltune/ltune/sim/load"
	"github.com/ltune/ltune/sim/param"
)

func TestAGroupsCurve(t *testing.T) {
	curve := func(inflection, rolloff float64) load.Curve {
		return load.Curve{Inflection: inflection, Rolloff: rolloff}
	}
	plant := curve(30, 0.1)
	for name, c := range map[string]struct {
		own              load.Curve
		deadline, period float64
		want             load.Curve
	}{
		"nothing of its own":              {want: plant},
		"an inflection keeps the product": {own: curve(10, 0), want: curve(10, 0.3)},
		"a roll-off alone":                {own: curve(0, 2), want: curve(30, 2)},
		"a deadline without a period":     {deadline: 60, want: curve(60, 0.05)},
		"a deadline for updates":          {deadline: 60, period: 100, want: plant},
		"the period that it lacks":        {deadline: param.OwnPeriod, want: plant},
		"an inflection outranks it":       {own: curve(15, 0), deadline: 60, want: curve(15, 0.2)},
	} {
		if got := load.EventCurve(c.own, c.deadline, c.period, plant); got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}
