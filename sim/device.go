package sim

import (
	"slices"

	"github.com/ltune/ltune/sim/param"
)

// Foreign says whether a group shares the server but not the scheduler, as the other senders on a bus do.
// Foreign packets are never dropped, scored or scaled.
type Foreign uint8

// The kinds of group, in the order of param.Foreign.Choices.
const (
	NotForeign   Foreign = iota
	ForeignFirst         // a free server takes these before the scheduler's packets
	ForeignLast          // and these only if the scheduler has handed it none
)

// HasForeign reports whether any group is foreign.
func (p Plant) HasForeign() bool {
	return slices.ContainsFunc(p.Groups, func(g Group) bool { return g.Foreign != NotForeign })
}

// WithoutMargin returns an equal plant whose Margin is 0: its service times and pieces are longer instead.
func (p Plant) WithoutMargin() Plant {
	if p.Margin == 0 {
		return p
	}
	stretch := 1 + p.Margin
	p.Margin, p.ServiceRate, p.PacketCost = 0, p.ServiceRate/stretch, p.PacketCost*stretch
	p.PUSamples, p.EDSamples = slices.Clone(p.PUSamples), slices.Clone(p.EDSamples)
	for _, samples := range [][]float64{p.PUSamples, p.EDSamples} {
		for i := range samples {
			samples[i] *= stretch
		}
	}
	return p
}

// queuedBy names a parameter that puts a transmit queue between the scheduler and the server, or is "".
func (p Plant) queuedBy() param.Field {
	switch {
	case p.TxQueue > 1:
		return param.TxQueue.Field()
	case p.Scan > 0:
		return param.Scan.Field()
	}
	for _, g := range p.Groups {
		if g.Foreign != NotForeign {
			return g.field(param.Foreign)
		}
	}
	return ""
}

func (p Plant) validateDevice() error {
	switch cause := p.queuedBy(); {
	case cause == "":
		return nil
	case p.Interrupts():
		return param.Invalidf("%s describes a server that cannot interrupt; set %s to false, or give a %s",
			cause, param.Preempt.Field(), param.Fragment.Field())
	case p.ResumeCost > 0:
		return param.Invalidf("%s does not go with %s; remove it, and count the cost of a piece in %s",
			param.ResumeCost.Field(), cause, param.PacketCost.Field())
	case p.HasForeign() && !slices.ContainsFunc(p.Groups, func(g Group) bool { return g.Foreign == NotForeign }):
		return param.Invalidf("%s: every group is foreign, so the scheduler has nothing to send; remove it from the groups that are yours", cause)
	case p.Rate(PU) > 0 && p.Scan > p.ShortestDeadline():
		scan, deadline := param.Scan.Contrast(p.Scan, p.ShortestDeadline())
		return param.Invalidf("%s: %s is longer than the shortest deadline, %s, so updates would expire unseen; scan faster, or raise the %s",
			param.Scan.Field(), scan, deadline, param.Deadline.Field())
	}
	return nil
}
