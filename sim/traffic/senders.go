package traffic

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic/reader"
)

// Foreign says whether a stream bypasses the scheduler, and if so whether the server takes it before the scheduler's packets.
type Foreign string

// The values of Foreign, as a spec writes them.
const (
	Ours         Foreign = "no"
	ForeignFirst Foreign = "first"
	ForeignLast  Foreign = "last"
)

// senders has the order of sim.Foreign.
var senders = []Foreign{Ours, ForeignFirst, ForeignLast}

func (f Foreign) ofGroup() sim.Foreign { return sim.Foreign(slices.Index(senders, f)) }

// The options that name the scheduler's streams, as messages spell them.
const oursField, nodeField, databaseField param.Field = "ours", "node", "dbc"

// Notes says what the fit assumed for want of an option.
func (f *Fit) Notes() []string {
	if !f.oneSender || len(f.Streams)-len(f.of(Ignored)) < 2 {
		return nil
	}
	option := oursField
	if f.options.Database != nil {
		option = nodeField
	}
	return []string{f.Log.options.Spelling.Sprintf("one sender is assumed, whose scheduler gets every packet; if others share the server, name yours with %s", option)}
}

// findSenders makes every stream foreign that the options do not give to the scheduler.
func (f *Fit) findSenders() error {
	ours, err := f.ownSources()
	if f.oneSender = ours == nil; err != nil || f.oneSender {
		return err
	}
	var weakest uint32
	found := false
	for _, s := range f.Streams {
		if ours[s.index] && s.Class != Ignored {
			weakest, found = max(weakest, arbitrationRank(f.Log.sources[s.index].name.CAN)), true
		}
	}
	if !found {
		return param.Invalidf("%s: no stream is left for the scheduler; name some with %s, and do not leave them out with %s",
			f.Log.Name, oursField, Ignored.Field())
	}
	for i := range f.Streams {
		s := &f.Streams[i]
		switch id := f.Log.sources[s.index].name.CAN; {
		case ours[s.index] || s.Class == Ignored:
		case f.Plant.Interrupts():
			return param.Invalidf("other senders share only a server that finishes each packet; give %s for a CAN bus, or else set %s to false",
				reader.Bitrate.Field(), param.Preempt.Field())
		case id != nil && arbitrationRank(id) > weakest:
			s.Foreign = ForeignLast
		default: // without arbitration nothing says who wins, so the worse is assumed
			s.Foreign = ForeignFirst
		}
	}
	return nil
}

// ownSources says of each source whether the scheduler sends it. It is nil if nothing tells.
func (f *Fit) ownSources() ([]bool, error) {
	o := f.options
	ours := make([]bool, len(f.Log.sources))
	switch {
	case len(o.Ours)+len(o.Nodes) > 0:
	case !slices.ContainsFunc(f.recorded.Groups, isForeign):
		return nil, nil
	case len(o.Known) == 0:
		return nil, param.Invalidf("the plant has foreign groups, but does not list its streams; name the scheduler's with %s", oursField)
	default:
		for _, s := range f.Streams {
			ours[s.index] = f.known[s.key] != nil
		}
	}
	for _, pattern := range o.Ours {
		if err := f.eachMatch(pattern, func(source int) { ours[source] = true }); err != nil {
			return nil, err
		}
	}
	for _, node := range o.Nodes {
		if err := f.markSentBy(node, ours); err != nil {
			return nil, err
		}
	}
	return ours, nil
}

func isForeign(g sim.Group) bool { return g.Foreign != sim.NotForeign }

func (f *Fit) markSentBy(node string, ours []bool) error {
	database := f.options.Database
	if database == nil {
		return param.Invalidf("%s names a sender in a DBC file; give that file with %s, or name the streams with %s", nodeField, databaseField, oursField)
	}
	found := false
	for i, m := range f.messages {
		// A J1939 message from another address is another node's.
		if m != nil && m.SentBy(node) && m.ID == *f.Log.sources[i].name.CAN {
			ours[i], found = true, true
		}
	}
	nodes := database.Senders()
	switch {
	case found:
		return nil
	case len(nodes) == 0:
		return param.Invalidf("%s names no senders; name the scheduler's messages with %s", database.Name, oursField)
	case slices.ContainsFunc(nodes, func(other string) bool { return strings.EqualFold(other, node) }):
		return param.Invalidf("%s has no frame of node %q; name the scheduler's ids with %s", f.Log.Name, node, oursField)
	}
	return param.Invalidf("%s: no message is sent by node %q; %s", database.Name, node, Printable(param.Suggest(node, nodes)))
}

// arbitrationRank orders ids as the bus does: the lower wins. The first 11 bits decide, and then a standard frame beats an extended one.
func arbitrationRank(id *reader.CANID) uint32 {
	const extension = 18 // bits
	switch {
	case id == nil:
		return 0
	case !id.Extended:
		return id.ID << (extension + 1)
	}
	return id.ID>>extension<<(extension+1) | 1<<extension | id.ID&(1<<extension-1)
}

// Due gives the streams whose id matches a pattern a time of their own, in ms:
// the deadline of their updates, and the inflection of their events.
type Due struct {
	Pattern string // as in an Override
	Time    float64
}

// worth is how a stream's packets are scored, as a sim.Group has it. Streams that differ in it share no group.
type worth struct{ deadline, inflection, rolloff float64 }

// findWorths gives each of the scheduler's streams its worth: from the options, or else from its group in the base plant.
func (f *Fit) findWorths() error {
	given := slices.DeleteFunc(slices.Clone(f.recorded.Groups), isForeign)
	if slices.ContainsFunc(given, func(g sim.Group) bool { return g.Deadline != 0 || g.EDInflection != 0 || g.EDRolloff != 0 }) {
		f.group()
		for i, like := range f.Assign(given) {
			f.Streams[i].takeWorth(given, given[like], f.known[f.Streams[i].key])
		}
	}
	dues := make([]float64, len(f.Log.sources))
	for _, due := range f.options.Dues {
		if err := cmp.Or(param.Deadline.Check(due.Time), f.eachMatch(due.Pattern, func(source int) { dues[source] = due.Time })); err != nil {
			return err
		}
	}
	for i := range f.Streams {
		switch s := &f.Streams[i]; {
		case s.Foreign != Ours:
			s.worth = worth{}
		case dues[s.index] > 0:
			s.worth = worth{deadline: dues[s.index], inflection: dues[s.index]}
		case f.options.PeriodIsDeadline:
			s.deadline = param.OwnPeriod
		}
	}
	return nil
}

// takeWorth copies the worth of the groups that a map of streams names, or else of the one that the stream is most like.
func (s *Stream) takeWorth(groups []sim.Group, like sim.Group, listed []Mapping) {
	updates, events := like, like
	for _, m := range listed {
		if g := slices.IndexFunc(groups, func(g sim.Group) bool { return g.Name == m.Group }); g >= 0 && m.Events {
			events = groups[g]
		} else if g >= 0 {
			updates = groups[g]
		}
	}
	if updates.Period > 0 {
		s.deadline = updates.Deadline
	}
	if s.inflection, s.rolloff = events.EDInflection, events.EDRolloff; events.Period == 0 && events.Deadline > 0 {
		s.inflection = events.Deadline
	}
}
