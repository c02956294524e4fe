package sim

import (
	"slices"

	"github.com/ltune/ltune/sim/param"
)

// WhyIdle says why a parameter ("ed_size", "fast.jitter") changes nothing in this plant, or returns "".
func (p Plant) WhyIdle(name string) string {
	groupName, field := param.Split(name)
	s := scope{Plant: p, field: field, who: "the plant", groups: p.groups()}
	if groupName != "" {
		s.who, s.groups = "group "+groupName, slices.DeleteFunc(s.groups, func(g Group) bool { return g.Name != groupName })
	} else if p.groupsOwn(field) {
		return "the plant has sensor groups, each with its own " + field
	}
	whyOwn := s.whyPlantsIdle
	if groupName != "" && len(s.groups) == 1 {
		whyOwn = s.whyGroupsIdle
	}
	for _, why := range []func() string{whyOwn, s.whyServiceIdle, s.whyTrafficIdle} {
		if reason := why(); reason != "" {
			return reason
		}
	}
	return ""
}

// scope is a parameter with the groups to which it applies.
type scope struct {
	Plant
	field, who string
	groups     []Group
}

func (s scope) is(defs ...param.Def) bool { return slices.Contains(param.Names(defs), s.field) }

func (s scope) has(test func(Group) bool) bool { return slices.ContainsFunc(s.groups, test) }

// sends reports whether a group sends a class, to the scheduler or past it.
func (s scope) sends(g Group, class Class) bool {
	return g.offered(class) > 0 && (class == PU || s.EDRateScale > 0 || g.Foreign != NotForeign)
}

func (s scope) anySends(class Class) bool {
	return s.has(func(g Group) bool { return s.sends(g, class) })
}

// scheduled reports whether the scheduler gets packets of a class from a group that passes a test.
func (s scope) scheduled(class Class, test func(Group) bool) bool {
	return s.has(func(g Group) bool { return g.Foreign == NotForeign && s.sends(g, class) && test(g) })
}

func everyGroup(Group) bool { return true }

// whyPlantsIdle covers the parameters that say how the plant's packets are scheduled and scored.
func (s scope) whyPlantsIdle() string {
	updates, events := s.scheduled(PU, everyGroup), s.scheduled(ED, everyGroup)
	switch {
	case s.is(param.PUWeight, param.Drop) && !updates:
		return s.who + " sends no updates"
	case s.is(param.EDRateScale, param.EDRolloff, param.EDInflection, param.EDWeight, param.Fragment, param.ResumeCost) && !events:
		return s.who + " sends no events"
	case s.is(param.Deadline) && updates && !s.scheduled(PU, func(g Group) bool { return g.Deadline == 0 }):
		return "every group has a deadline of its own"
	case s.is(param.EDRolloff) && !s.scheduled(ED, func(g Group) bool { return g.EDRolloff == 0 }):
		return "every group that sends events has an ed_rolloff of its own"
	case s.is(param.EDInflection) && !s.scheduled(ED, func(g Group) bool { return g.EDRolloff == 0 || !g.hasInflection() }):
		return "every group that sends events has an ed_inflection and an ed_rolloff of its own"
	}
	return ""
}

// whyGroupsIdle covers the parameters that say how one group's packets are scheduled and scored.
func (s scope) whyGroupsIdle() string {
	g := s.groups[0]
	updates, events := s.sends(g, PU), s.sends(g, ED)
	switch {
	case s.is(param.GroupDeadline, param.GroupEDInflection, param.GroupEDRolloff) && g.Foreign != NotForeign:
		return s.who + " is foreign, so its packets are neither dropped nor scored"
	case s.is(param.GroupEDInflection, param.GroupEDRolloff) && !events:
		return s.who + " sends no events"
	case s.is(param.GroupDeadline) && !updates && (!events || g.Deadline == param.OwnPeriod):
		return s.who + " sends no updates"
	case s.is(param.GroupDeadline) && !updates && g.EDInflection > 0:
		return s.who + " sends no updates, and has an ed_inflection"
	case s.is(param.Foreign) && !updates && !events, s.is(param.Sensors) && g.Period == 0 && g.EDRate == 0:
		return s.who + " sends nothing"
	}
	return ""
}

func (s scope) whyServiceIdle() string {
	puMeasured, edMeasured := len(s.PUSamples) > 0, len(s.EDSamples) > 0
	allMeasured := (puMeasured || edMeasured) && (puMeasured || !s.anySends(PU)) && (edMeasured || !s.anySends(ED))
	switch {
	case s.is(param.PUSize) && puMeasured:
		return "the updates' service times are measured samples"
	case s.is(param.EDSize) && edMeasured:
		return "the events' service times are measured samples"
	case s.is(param.ServiceRate) && s.Fragment > 0:
		return "" // it turns the fragment into a time
	case s.is(param.ServiceRate, param.ServiceCV, param.Service) && allMeasured:
		return "all service times are measured samples"
	case s.is(param.ServiceCV) && s.Service != Lognormal:
		return "service is not lognormal"
	}
	return ""
}

func (s scope) whyTrafficIdle() string {
	switch {
	case s.is(param.EDBurstGap) && !s.has(func(g Group) bool { return g.EDBurst > 1 }):
		return "ed_burst is 1"
	case s.is(param.Period, param.Offset, param.Jitter, param.Phase, param.PUSize) && !s.anySends(PU):
		return s.who + " sends no updates"
	case s.is(param.EDRate, param.EDSize, param.EDBurst, param.EDBurstGap) && !s.anySends(ED):
		return s.who + " sends no events"
	}
	return ""
}

// CheckInForce refuses a value that its user would believe to be in force when it is
// not. Such a plant can be simulated, so Validate takes it. stated names the
// parameters that the user gave, as values or as axes. The error matches param.ErrInvalid.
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
		if err := g.checkScoring(stated); err != nil {
			return err
		}
	}
	return nil
}

// checkScoring refuses a deadline or a curve of the group's own that no packet is held to.
func (g Group) checkScoring(stated []string) error {
	// A rate that is stated may be an axis, and above 0 elsewhere.
	silent := g.EDRate == 0 && !slices.Contains(stated, string(g.field(param.EDRate)))
	fields := g.fields()
	for _, def := range []param.Def{param.GroupDeadline, param.GroupEDInflection, param.GroupEDRolloff} {
		switch {
		case fields[def.Name].get() == 0:
		case g.Foreign != NotForeign:
			return param.Invalidf("%s: foreign packets are neither dropped nor scored; remove it, or remove %s",
				g.field(def), g.field(param.Foreign))
		case silent && def.Name != param.GroupDeadline.Name:
			return param.Invalidf("%s: the group sends no events; remove it, or give %s", g.field(def), g.field(param.EDRate))
		}
	}
	if g.Period == 0 && g.Deadline > 0 && g.EDInflection > 0 && g.Deadline != g.EDInflection {
		return param.Invalidf("%s and %s mean the same on a group that sends only events; remove one",
			g.field(param.GroupDeadline), g.field(param.GroupEDInflection))
	}
	return nil
}
