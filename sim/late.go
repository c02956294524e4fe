package sim

import "slices"

// eventClass is what a scorer knows of a class of events.
type eventClass struct {
	sends bool
	// cluster is the events that one more cluster of late ones is taken to hold, as the tallies count them.
	cluster float64
}

// eventSender is a group that sends events to the scheduler.
type eventSender struct {
	name  string
	class int
	// counted is the group under which its events are tallied. Groups that send single events of one size
	// to one class are drawn as one, since their events fare alike.
	counted int
}

// describeEvents takes a cluster of late events to be a burst, or all that arrive within the inflection.
// Unless the traffic is drawn from the plant, any group may send events, or none.
func (s *scorer) describeEvents(classes classes, drawn bool) {
	p, rates := &s.plant, make([]float64, len(classes))
	s.classes, s.senders = make([]eventClass, len(classes)), nil
	groups := p.ScaledGroups()
	for i, g := range groups {
		if g.Foreign != NotForeign || drawn && !sendsEvents(g) {
			continue
		}
		sender := eventSender{g.Name, classes.of(p.CurveOf(g)), i}
		for _, other := range s.senders {
			twin := groups[other.counted]
			if drawn && p.Recording == nil && other.class == sender.class && max(g.EDBurst, twin.EDBurst) <= 1 && g.EDSize == twin.EDSize {
				sender.counted = other.counted
			}
		}
		s.senders = append(s.senders, sender)
		if class := &s.classes[sender.class]; sendsEvents(g) {
			rates[sender.class] += g.rate(ED)
			class.sends, class.cluster = drawn, max(class.cluster, g.EDBurst)
		}
	}
	for i, curve := range classes {
		s.classes[i].cluster = max(s.classes[i].cluster, 1, rates[i]*curve.Inflection)
	}
}

// countsLateByGroup reports whether some class has groups whose events can fare differently.
func (s *scorer) countsLateByGroup() bool {
	counted := 0
	for i, sender := range s.senders {
		if !slices.ContainsFunc(s.senders[:i], func(other eventSender) bool { return other.counted == sender.counted }) {
			counted++
		}
	}
	return counted > len(s.classes)
}

// weighSkipped notes that a packet of the runs without rare events stands for many.
func (s *scorer) weighSkipped(plan eventPlan) {
	s.updateWeight += plan.skipped
	for i, curve := range s.plant.eventClasses(sendsEvents) {
		if slices.ContainsFunc(plan.common, func(stream eventStream) bool { return stream.curve == curve }) {
			s.classes[i].cluster *= 1 + plan.skipped
		}
	}
}

// late returns the share of late events in the worst class, and in each group.
func (s *scorer) late(tallies []Tally, sum *pool) (worst Share, all GroupMisses) {
	byClass := make([]sampledShare, len(s.classes))
	for i, class := range s.classes {
		if class.sends || sum.classes[i].events > 0 {
			byClass[i] = sampleShare(tallies, class.cluster, func(t *Tally) (late, events float64) {
				own := t.class(i)
				return own.events - own.inTime, own.events
			})
			worst.cover(byClass[i].share())
		}
	}
	if len(s.plant.Groups) == 0 {
		return worst, all
	}
	for _, sender := range s.senders {
		class, share := s.classes[sender.class], byClass[sender.class]
		if len(tallies) > 0 && tallies[0].groups[ED] != "" {
			share = sampleShare(tallies, class.cluster, func(t *Tally) (late, events float64) { return t.group(ED, sender.counted) })
			if !class.sends && tallies[0].groups[ED].at(2*sender.counted) == 0 {
				continue // it was given no events
			}
		}
		all.add(sender.name, share)
	}
	return worst, all
}
