package sim

import (
	"slices"

	"github.com/ltune/ltune/sim/param"
)

// WhyIdle says why a parameter ("ed_size", "fast.jitter") changes nothing in this plant, or returns "".
func (p Plant) WhyIdle(name string) string {
	groups, who := p.groups(), "the plant"
	groupName, field := param.Split(name)
	if groupName != "" {
		groups, who = slices.DeleteFunc(groups, func(g Group) bool { return g.Name != groupName }), "group "+groupName
	}
	is := func(defs ...param.Def) bool { return slices.Contains(param.Names(defs), field) }
	updates := slices.ContainsFunc(groups, func(g Group) bool { return g.rate(PU) > 0 })
	events := p.EDRateScale > 0 && slices.ContainsFunc(groups, func(g Group) bool { return g.rate(ED) > 0 })
	puMeasured, edMeasured := len(p.PUSamples) > 0, len(p.EDSamples) > 0
	switch {
	case groupName == "" && p.groupsOwn(field):
		return "the plant has sensor groups, each with its own " + field
	case is(param.PUSize) && puMeasured:
		return "the updates' service times are measured samples"
	case is(param.EDSize) && edMeasured:
		return "the events' service times are measured samples"
	case is(param.ServiceRate) && p.Fragment > 0:
		return "" // it turns the fragment into a time
	case is(param.ServiceRate, param.ServiceCV) && (puMeasured || edMeasured) && (puMeasured || !updates) && (edMeasured || !events):
		return "all service times are measured samples"
	case is(param.ServiceCV) && p.Service != Lognormal:
		return "service is not lognormal"
	case is(param.EDBurstGap) && !slices.ContainsFunc(groups, func(g Group) bool { return g.EDBurst > 1 }):
		return "ed_burst is 1"
	case is(param.Deadline) && groupName == "" && updates && !slices.ContainsFunc(groups, func(g Group) bool { return g.rate(PU) > 0 && g.Deadline == 0 }):
		return "every group has a deadline of its own"
	case is(param.Deadline) && groupName != "" && !updates, is(param.Period, param.Offset, param.Jitter, param.PUSize, param.PUWeight) && !updates:
		return who + " sends no updates"
	case is(param.EDRate, param.EDRateScale, param.EDSize, param.EDRolloff, param.EDInflection, param.EDWeight, param.EDBurst, param.EDBurstGap,
		param.Fragment, param.ResumeCost) && !events:
		return who + " sends no events"
	}
	return ""
}

// CheckInForce refuses a value that its user would believe to be in force when it is
// not. Such a plant can be simulated, so Validate takes it. stated names the
// parameters that the user gave. The error matches param.ErrInvalid.
func (p Plant) CheckInForce(stated ...string) error {
	if p.Fragment > 0 && !p.NoPreempt && slices.Contains(stated, param.Preempt.Name) {
		return param.Invalidf("%s is true, but a server with a %s interrupts only between fragments; remove one", param.Preempt.Field(), param.Fragment.Field())
	}
	if p.Service != Lognormal && p.ServiceCV != param.ServiceCV.Default {
		return param.Invalidf("%s applies to lognormal service times only; set %s to lognormal, or remove it", param.ServiceCV.Field(), param.Service.Field())
	}
	for _, g := range p.groups() {
		if g.EDBurstGap > 0 && g.EDBurst <= 1 && g.EDRate > 0 && p.Recording == nil {
			return param.Invalidf("%s applies to bursts only; set %s above 1, or remove it", g.field(param.EDBurstGap), g.field(param.EDBurst))
		}
	}
	return nil
}
