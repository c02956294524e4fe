package sim

import (
	"cmp"
	"slices"

	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/param"
)

// Validate reports the first thing that makes the plant impossible to simulate.
// A load above 1 is not among them. The error matches param.ErrInvalid.
func (p Plant) Validate() error {
	if err := p.validateGroups(); err != nil {
		return err
	}
	var err error
	p.eachValue(func(prefix string, def param.Def, v float64) {
		if def.Name = prefix + def.Name; err == nil {
			err = def.Check(v)
		}
	})
	if err != nil {
		return err
	}
	total := 0
	for _, g := range p.ScaledGroups() {
		total += g.Sensors
	}
	if float64(total) > param.Sensors.Max {
		return param.Invalidf("the plant has %d sensors in all, more than the limit of %.0f; lower a count or %s",
			total, param.Sensors.Max, param.SensorScale.Name)
	}
	return cmp.Or(p.validateServer(), p.validateDevice(), p.validateBursts(), p.validateRecording(),
		validateSamples("pu_samples", p.PUSamples), validateSamples("ed_samples", p.EDSamples))
}

func (p Plant) validateServer() error {
	if p.ResumeCost > 0 && p.NoPreempt && p.Fragment == 0 {
		return param.Invalidf("%s: %g ms is never paid, because with %s false nothing is interrupted; remove it, or give a %s",
			param.ResumeCost.Field(), p.ResumeCost, param.Preempt.Field(), param.Fragment.Field())
	}
	return nil
}

// validateBursts demands that some time is left between the bursts.
func (p Plant) validateBursts() error {
	for _, g := range p.ScaledGroups() {
		if rate := g.offered(ED); rate > 0 && g.EDBurst > 1 && arrivals.BetweenBursts(rate, g.EDBurst, g.EDBurstGap) <= 0 {
			return param.Invalidf("%s: with gaps of %s, bursts of %g cannot reach the rate of %s for all sensors together; use a gap below %s, or a lower rate",
				g.field(param.EDBurstGap), param.EDBurstGap.Readable(g.EDBurstGap), g.EDBurst, param.EDRate.Readable(rate),
				param.EDBurstGap.Readable(g.EDBurst/(g.EDBurst-1)/rate))
		}
	}
	return nil
}

// field names one of the group's parameters in a message.
func (g Group) field(def param.Def) param.Field {
	if g.Name == "" {
		return def.Field()
	}
	return param.Field(g.Name + "." + def.Name)
}

func (p Plant) validateGroups() error {
	if len(p.Groups) > MaxGroups {
		return param.Invalidf("%d groups are more than the limit of %d; merge those that are alike", len(p.Groups), MaxGroups)
	}
	for i, g := range p.Groups {
		if err := param.CheckGroupName(g.Name); err != nil {
			return err
		}
		if slices.ContainsFunc(p.Groups[:i], func(other Group) bool { return other.Name == g.Name }) {
			return param.Invalidf("group %q is declared twice; rename one", g.Name)
		}
		if g.Period > 0 && g.Jitter > g.Period {
			return param.Invalidf("%s: %g ms is above the group's period; use at most %g ms", g.field(param.Jitter), g.Jitter, g.Period)
		}
	}
	return nil
}

func validateSamples(name param.Field, samples []float64) error {
	if len(samples) > MaxSamples {
		return param.Invalidf("%s: %d samples are more than the limit of %d; thin them", name, len(samples), MaxSamples)
	}
	for i, v := range samples {
		if !(v > 0 && v <= param.PacketCost.Max) {
			return param.Invalidf("%s: sample %d is %g ms; a service time is above 0 and at most a day", name, i+1, v)
		}
	}
	return nil
}
