package search

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

const (
	// With fewer periods than this in the horizon, V says little about a long run.
	fewPeriods = 3
	// With fewer bursts or single events than this in all replications, their scatter gives no reliable interval.
	fewBursts = 1000
	// From this share of late events on, a capacity that did not bound them deserves a warning.
	largeLate = 0.1
)

// UnitsHint follows a warning about a load, since a wrong unit is its likeliest cause.
const UnitsHint = "If that is unexpected, check the units: " +
	"bare numbers are ms, bits, bits/ms and events per ms for each sensor (6.8/s is 0.0068)."

// Forecast says, in a sentence each and before anything is simulated, what may make a plant's results misleading.
// spell writes the names of inputs, and may be nil. Errors from bad input match param.ErrInvalid.
func Forecast(p sim.Plant, o Options, spell param.Spelling) ([]string, error) {
	window, err := p.Window(o.Sim())
	if err != nil {
		return nil, err
	}
	warnings := RecordingWarnings(p)
	warnf := func(format string, args ...any) { warnings = append(warnings, spell.Sprintf(format, args...)) }
	doubts, err := doubtsAboutBound(p, o)
	if err != nil {
		return nil, err
	}
	warnings = append(warnings, doubts...)
	bursts := window.Bursts * cmp.Or(float64(o.Reps), param.Reps.Default)
	if p.Recording == nil && bursts > 0 && bursts < fewBursts {
		warnf("few events, or bursts of one group, are measured (about %.0f in all), so the interval is unreliable; "+
			"raise the horizon or reps", bursts)
	}
	if window.Packets == 0 {
		warnf("the plant sends no packets, so V is 1 under every setting; check the sensor counts and sensor_scale")
	}
	if period := p.SlowestPeriod(); o.Horizon != 0 && o.Horizon < fewPeriods*period {
		warnf("the horizon of %s is less than %d periods of %s, so V says little about a long run; a bare horizon is in ms",
			param.Horizon.Readable(window.Horizon), fewPeriods, param.Period.Readable(period))
	}
	inherited := slices.ContainsFunc(p.Groups, func(g sim.Group) bool { return g.Sensors == p.Sensors })
	if why := p.WhyIdle(param.Sensors.Name); why != "" && !inherited && float64(p.Sensors) != param.Sensors.Default {
		warnf("the plant's %d sensors have no effect, because %s; set a group's, or %s", p.Sensors, why, param.SensorScale.Field())
	}
	return warnings, nil
}

// doubtsAboutBound tells of a bound that not even l_t = 0 could be shown to keep. A group that is proved safe there leaves no doubt.
func doubtsAboutBound(p sim.Plant, o Options) ([]string, error) {
	if !o.Bounded() {
		return nil, nil
	}
	simulator, known, err := prepare(p, o)
	if err != nil || o.Proved {
		return nil, err
	}
	simulator = ForMisses(known.sparing(simulator, sim.Setting{Policy: sim.PUPriority}), o.MaxMiss)
	exposure, window := simulator.Exposure(), simulator.Window()
	if least := min(exposure.Flawless, 1); p.Recording != nil && least > o.MaxMiss {
		return []string{fmt.Sprintf("the recording is too short to confirm max_miss %s: even if no update is missed, the share in group %s "+
			"could be %s. Record at least %.0f times as long, or loosen the bound",
			lut.Percent(o.MaxMiss), exposure.Group, lut.Percent(least), math.Ceil(exposure.Flawless/o.MaxMiss))}, nil
	}
	longest := longestHorizon(exposure.PhaseRisk, window, o)
	if window.Horizon <= longest {
		return nil, nil
	}
	advice := "loosen the bound"
	if longest > 0 {
		advice = "use a horizon below " + param.Horizon.Readable(longest)
	}
	return []string{fmt.Sprintf("max_miss %s cannot be confirmed: a rare draw of the random phases could break it, "+
		"and too few replications can be run to rule that out; %s", lut.Percent(o.MaxMiss), advice)}, nil
}

// RecordingWarnings is the part of Forecast that still holds for a table that is built.
func RecordingWarnings(p sim.Plant) []string {
	if !TooLittle(p) {
		return nil
	}
	r := p.Recording
	return []string{fmt.Sprintf("the recording is too short to tune on (events: %d, in bursts: %d; updates: %d). "+
		"The setting stays on the safe side, at the lowest l_t that is not clearly worse; record for longer",
		len(r.Events().Times), r.Bursts(), len(r.Updates().Times))}
}

// ModelWarnings tells of a table that another ModelVersion has built.
func ModelWarnings(meta lut.Meta) []string {
	if meta.Model == ModelVersion {
		return nil
	}
	return []string{fmt.Sprintf("the table was built with model %d, and this ltune has model %d; "+
		"the table stays usable, and building it again recomputes every node", meta.Model, ModelVersion)}
}

// Warnings says what the numbers of a result alone would not. It takes the plant and the options that gave it.
func (r Result) Warnings(p sim.Plant, o Options, spell param.Spelling) []string {
	finding := lut.Finding{Status: r.Status, MaxMiss: o.MaxMiss, Recorded: p.Recording != nil, Proof: o.Proved}
	if r.Setting.Policy.Tuned() || r.Status == param.Unmet {
		finding.Miss = r.Miss.Value
	}
	warnings := finding.Warnings(spell)
	if o.Proved && r.Status == param.Unmet {
		if why := WhyUnproved(p); why != nil {
			warnings = []string{"unmet: " + spell.Error(why).Error()}
		}
	}
	if !r.Settled && r.Verdict != Unconfirmed && r.Status != param.Infeasible && !r.Unmeasured {
		why := spell.Sprintf("V is so noisy here that the search ended short of its precision; a longer %s helps", param.Horizon.Field())
		if r.steep {
			why = "V is so steep at the edge of the bound that the search ended short of its precision; the setting errs on the safe side"
		}
		warnings = append(warnings, why)
	}
	return warnings
}

// Warnings tells of a limit that the plant may well pass, and of a class that nothing was demanded for and that pays for the limit.
func (c Capacity) Warnings(demands Demands, o Options, spell param.Spelling) (warnings []string) {
	if c.doubt != nil {
		warnings = append(warnings, spell.Sprintf("the plant may take more: just beyond this limit no update is missed either, "+
			"but there %s is not proved, and too little was recorded or simulated to confirm it", param.MaxMiss.Field()))
	}
	switch last := c.Last; {
	case last == nil || demands.MinV > 0:
		return warnings
	case demands.MaxLate == 0 && last.Late.Value >= largeLate:
		return append(warnings, spell.Sprintf("at the limit %s of the events are late, and V is %.2f; %s or %s bounds that",
			lut.Percent(last.Late.Value), last.V, param.MaxLate.Field(), param.MinV.Field()))
	}
	return append(warnings, lut.Finding{Miss: c.Last.Miss.Value, MaxMiss: o.MaxMiss, Proof: o.Proved}.Warnings(spell)...)
}
