package traffic

import (
	"math"
	"slices"
)

// measureClock finds the clock's step, and warns of a silence that would dilute the rates.
func (l *Log) measureClock() error {
	const sampled = 4096
	var steps []float64
	var previous, silence, silentFrom int64
	err := l.spool.each(func(r record) bool {
		step := r.time - previous
		if step > 0 && len(steps) < sampled {
			steps = append(steps, float64(step)/nsPerMs)
		}
		if step > silence {
			silence, silentFrom = step, previous
		}
		previous = r.time
		return true
	})
	l.Tick = commonStep(steps)
	if silent := float64(silence) / nsPerMs; silent > l.Duration/2 && l.Packets >= 20 {
		l.warnf("nothing arrives for %s of the log's %s, from %s on; if the recording paused or its clock jumped, event rates come out too low",
			FormatTime(silent), FormatTime(l.Duration), FormatTime(float64(silentFrom)/nsPerMs))
	}
	return err
}

// commonStep returns the largest of the small steps of which nearly all others
// are multiples, or 0.
func commonStep(steps []float64) float64 {
	const fewest, tried, slack, strays = 30, 8, 0.02, 0.02
	if len(steps) < fewest {
		return 0
	}
	slices.Sort(steps)
	distinct := slices.Compact(slices.Clone(steps))
	for _, tick := range slices.Backward(distinct[:min(tried, len(distinct))]) {
		off := 0
		for _, step := range steps {
			if step < tick/2 || math.Abs(math.Remainder(step, tick)) > slack*tick {
				off++
			}
		}
		if float64(off) <= strays*float64(len(steps)) {
			return tick
		}
	}
	return 0
}
