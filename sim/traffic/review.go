package traffic

import (
	"cmp"
	"math"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

func (f *Fit) warnf(format string, args ...any) {
	f.Warnings = append(f.Warnings, f.Log.options.Spelling.Sprintf(format, args...))
}

// review warns of all that makes the fitted plant a doubtful stand-in for the log.
func (f *Fit) review() error {
	f.reviewLength()
	f.reviewUpdates()
	if tick := f.Log.Tick; tick >= f.Plant.Deadline/4 {
		f.warnf("all times lie on a grid of %s, which is coarse beside the deadline of %s; if that is the logger's clock, packets that were apart seem to arrive at once",
			FormatTime(tick), FormatTime(f.Plant.Deadline))
	}
	if load := f.Plant.Load(); load > 1 {
		f.warnf("the fitted traffic loads the server to %.3g, more than it can serve; check %s, which is %s", load, param.ServiceRate.Field(), formatSpeed(f.Plant.ServiceRate))
	}
	return cmp.Or(f.reviewStart(), f.reviewEvents())
}

// Events counts the packets of the sporadic streams.
func (f *Fit) Events() (count int) {
	for _, s := range f.of(Sporadic) {
		count += s.Packets
	}
	return count
}

func (f *Fit) reviewLength() {
	const enoughEvents, enoughCycles = 100, 10
	var rare, brief []string
	for _, s := range f.Streams {
		switch {
		case s.Forced:
		case s.Class == Sporadic && s.Packets < fewestCycles:
			rare = append(rare, s.ID)
		case s.Class == Periodic && s.Packets < enoughCycles*s.Burst:
			brief = append(brief, s.ID)
		}
	}
	if len(rare) > 0 {
		f.warnf("the log is too short to tell the class of %s with fewer than %d packets, taken for sporadic: %s", plural(len(rare), "stream"), fewestCycles, some(rare))
	}
	if len(brief) > 0 {
		f.warnf("the log is too short to be sure of %s, seen for fewer than %d periods: %s", plural(len(brief), "periodic stream"), enoughCycles, some(brief))
	}
	switch events := f.Events(); {
	case events == 0:
		f.warnf("no events were found, and without them l_t changes nothing; record for longer, or name the event streams with %s", Sporadic.Field())
	case events < enoughEvents:
		f.warnf("the log is too short for the event rate: %s fix it only to within %s (95%%); record at least %s",
			plural(events, "event"), percent(1.96/math.Sqrt(float64(events))), FormatTime(rounded(f.Log.Duration*enoughEvents/float64(events), 2)))
	}
}

func (f *Fit) reviewUpdates() {
	var partial, uneven []string
	for _, s := range f.of(Periodic) {
		lifetime := s.Last - s.First + s.Period
		if lifetime < 0.8*f.Log.Duration-longestLoss*s.Period {
			partial = append(partial, s.ID)
		}
		if ratio := float64(s.Packets) / (float64(s.Burst) * lifetime / s.Period); !s.Forced && (ratio < 0.75 || ratio > 1.25) {
			uneven = append(uneven, s.ID)
		}
	}
	if len(partial) > 0 {
		f.warnf("%s ran for only part of the log, but will send all the time in the model: %s", plural(len(partial), "periodic stream"), some(partial))
	}
	if len(uneven) > 0 {
		f.warnf("the packet count of %s is over 25%% off its period's (lost frames, pauses or a change of period): %s", plural(len(uneven), "periodic stream"), some(uneven))
	}
	if len(f.of(Periodic)) == 0 {
		f.warnf("no periodic stream was found, and without one l_t changes nothing; check the source column (for a capture, try %s), or name the streams with %s", param.Field("ports"), Periodic.Field())
	}
}

// reviewEvents compares the variance of the number of events in a window with
// its mean. For Poisson arrivals the two are equal.
func (f *Fit) reviewEvents() error {
	const perWindow, fewestWindows = 4, 5
	events := float64(f.Events())
	window := perWindow * f.Log.Duration / events
	if tick := f.Log.Tick; tick > 0 {
		window = math.Ceil(window/tick) * tick
	}
	windows := math.Floor(f.Log.Duration / window)
	if events == 0 || windows < fewestWindows {
		return nil
	}
	var current, count, sum, squares float64
	err := f.arrivals(func(a Arrival) bool {
		if a.Class != sim.ED {
			return true
		}
		w := math.Floor((a.Time + f.Log.Tick/2) / window)
		if w != current {
			current, count = w, 0
		}
		if w < windows {
			count, sum, squares = count+1, sum+1, squares+2*count+1
		}
		return true
	})
	dispersion := (squares - sum*sum/windows) / (windows - 1) / (sum / windows)
	switch noise := math.Sqrt(2 / (windows - 1)); {
	case dispersion > max(1.5, 1+4*noise):
		f.warnf("events are far from Poisson: they come in bursts (their count in %s has %.1f times the variance), so the model is likely too hopeful; `ltune replay` shows by how much",
			FormatTime(window), dispersion)
	case dispersion < min(0.5, 1-2.5*noise):
		f.warnf("events are far from Poisson: they are more regular (their count in %s has %.2f times the variance); if a stream is periodic after all, name it with %s",
			FormatTime(window), dispersion, Periodic.Field())
	}
	return err
}
