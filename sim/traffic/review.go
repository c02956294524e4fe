package traffic

import (
	"math"
	"slices"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic/reader"
)

func (f *Fit) warnf(format string, args ...any) {
	f.Warnings = append(f.Warnings, f.Log.options.Spelling.Sprintf(format, args...))
}

// warnOf warns of some streams, if there are any. The format takes their count with a noun, and then their names.
func (f *Fit) warnOf(names []string, format, noun string) {
	if len(names) > 0 {
		f.warnf(format, plural(len(names), noun), some(names))
	}
}

// schedules reports whether the scheduler gets packets of a class.
func (f *Fit) schedules(class sim.Class) bool { return f.Plant.Rate(class) > 0 }

// review warns of all that makes the fitted plant a doubtful stand-in for the log.
func (f *Fit) review() error {
	if f.Declared {
		f.reviewDatabase()
		f.reviewOverload()
		return nil
	}
	if f.options.Database != nil {
		f.reviewDeclared()
	}
	f.reviewLength()
	if !f.schedules(sim.PU) && !f.oneSender {
		f.warnf("none of the scheduler's streams is periodic, and without one l_t changes nothing; check %s, or name the streams with %s", oursField, Periodic.Field())
	} else if !f.schedules(sim.PU) {
		f.warnf("no periodic stream was found, and without one l_t changes nothing; check the source column (for a capture, try %s), or name the streams with %s", param.Field("ports"), Periodic.Field())
	}
	f.reviewBus()
	if tick, deadline := f.Log.Tick, f.Plant.ShortestDeadline(); tick >= deadline/4 {
		f.warnf("all times lie on a grid of %s, which is coarse beside the deadline of %s; if that is the logger's clock, packets that were apart seem to arrive at once",
			FormatTime(tick), FormatTime(deadline))
	}
	f.reviewOverload()
	if err := f.reviewStart(); err != nil || f.describesOnly || f.options.Proved {
		return err
	}
	f.reviewUpdates()
	f.reviewLoad()
	return f.reviewEvents()
}

func (f *Fit) reviewOverload() {
	if load := f.Plant.Load(); load > 1 {
		speed := param.ServiceRate
		if f.Log.options.Bitrate > 0 {
			speed = reader.Bitrate
		}
		f.warnf("the fitted traffic loads the server to %.3g, more than it can serve; check %s, which is %s", load, speed.Field(), formatSpeed(f.Plant.ServiceRate))
	}
}

// Events counts the log's events that the scheduler gets.
func (f *Fit) Events() (count int) {
	for _, s := range f.Streams {
		if s.Foreign == Ours {
			count += s.Events
		}
	}
	return count
}

func (f *Fit) reviewLength() {
	const enoughEvents, enoughCycles = 100, 10
	var rare, brief []string
	for _, s := range f.Streams {
		switch {
		case s.Forced || s.bounded || s.Name != "" && s.Class == Periodic:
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
	// Events in bursts tell as much as this many single ones.
	switch events, telling := f.Events(), float64(f.Events())/f.dispersion(); {
	case events == 0 && !f.oneSender:
		f.warnf("the scheduler's streams have no events, and without them l_t changes nothing; check %s, or name the event streams with %s", oursField, Sporadic.Field())
	case events == 0:
		f.warnf("no events were found, and without them l_t changes nothing; record for longer, or name the event streams with %s", Sporadic.Field())
	case telling < enoughEvents:
		counted := plural(events, "event")
		if f.dispersion() > 1 {
			counted += ", in bursts,"
		}
		f.warnf("the log is too short for the event rate: %s fix it only to within %s (95%%); record at least %s",
			counted, percent(1.96/math.Sqrt(telling)), FormatTime(rounded(f.Log.Duration*enoughEvents/telling, 2)))
	}
}

func (f *Fit) reviewUpdates() {
	var partial, uneven []string
	for _, s := range f.of(Periodic) {
		lifetime := f.Log.running(s.First, s.Last) + s.Period
		if lifetime < 0.8*f.Log.running(0, f.Log.Duration)-longestLoss*s.Period {
			partial = append(partial, s.ID)
		}
		if ratio := float64(s.Packets-s.Events-s.rhythm.surplus) / (float64(s.Burst) * lifetime / s.Period); !s.Forced && !s.rhythm.restarts && (ratio < 0.75 || ratio > 1.25) {
			uneven = append(uneven, s.ID)
		}
	}
	if len(partial) > 0 {
		f.warnf("%s ran for only part of the log, but will send all the time in the model: %s", plural(len(partial), "periodic stream"), some(partial))
	}
	if len(uneven) > 0 {
		f.warnf("the packet count of %s is over 25%% off its period's (lost frames, pauses or a change of period): %s", plural(len(uneven), "periodic stream"), some(uneven))
	}
}

// dispersion is the variance of the number of the model's events in a long window, over its mean.
func (f *Fit) dispersion() float64 {
	excess := 0.0
	for _, g := range f.Plant.Groups {
		if rate := g.EDRate * float64(g.Sensors); g.EDBurst > 1 && !isForeign(g) {
			busy := 1 - g.EDBurstGap*rate
			excess += 2 * (g.EDBurst - 1) * busy * busy * rate / f.Plant.Rate(sim.ED)
		}
	}
	return 1 + excess
}

// reviewBus warns if a bit rate makes one server of several buses.
func (f *Fit) reviewBus() {
	var buses []string
	for _, s := range f.Streams {
		if bus := f.Log.sources[s.index].name.Bus; s.Class != Ignored && len(buses) < 2 && !slices.Contains(buses, bus) {
			buses = append(buses, bus)
		}
	}
	switch p := f.Plant; {
	case f.Log.options.Bitrate > 0 && len(buses) > 1:
		f.warnf("the frames of several buses count as work for one; keep one, as with %s %q", reader.BusField, Printable(buses[0]))
	case f.Log.options.Bitrate == 0 && f.Log.CAN && p.NoPreempt && p.Service == sim.Fixed && p.PacketCost == 0:
		f.warnf("the sizes are payloads, without the rest of each frame; if the server is the CAN bus, give %s", reader.Bitrate.Field())
	}
}

// reviewEvents compares the variance of the number of events in a window with
// its mean. For Poisson arrivals the two are equal, and fitted bursts explain more.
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
		if a.Class != sim.ED || a.Foreign {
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
	case dispersion > f.dispersion()*max(1.5, 1+4*noise):
		f.warnf("events are far from Poisson: they come in bursts that the model does not catch (their count in %s has %.1f times the variance), so the model is likely too hopeful; `ltune replay` shows by how much",
			FormatTime(window), dispersion)
	case dispersion < min(0.5, 1-2.5*noise):
		f.warnf("events are far from Poisson: they are more regular (their count in %s has %.2f times the variance); if a stream is periodic after all, name it with %s",
			FormatTime(window), dispersion, Periodic.Field())
	}
	return err
}
