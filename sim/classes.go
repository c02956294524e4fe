package sim

import (
	"cmp"
	"slices"

	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/load"
)

// CurveOf returns how a group's events lose their worth. Groups with equal curves form a class.
func (p Plant) CurveOf(g Group) load.Curve {
	return load.EventCurve(load.Curve{Inflection: g.EDInflection, Rolloff: g.EDRolloff}, g.Deadline, g.Period, p.curve())
}

func (p Plant) curve() load.Curve {
	return load.Curve{Inflection: p.EDInflection, Rolloff: p.EDRolloff}
}

func (g Group) hasInflection() bool { return g.EDInflection > 0 || g.Period == 0 && g.Deadline > 0 }

// MostUrgent is the inflection to which l_e applies: the shortest among the groups that send events.
func (p Plant) MostUrgent() float64 { return p.loadInputs().MostUrgent(nil) }

// NilAge is the latency in ms from which an event of any class counts as worth 0; its worth is then below 1e-7.
func (p Plant) NilAge() (oldest float64) {
	for _, curve := range p.eventClasses(sendsEvents) {
		oldest = max(oldest, curve.Inflection+draw.NilAfter(curve.Rolloff))
	}
	return oldest
}

// classes are curves, the most urgent first.
type classes []load.Curve

func sendsEvents(g Group) bool { return g.rate(ED) > 0 }

// maySendEvents is for packets that a caller gives, which need not keep to the plant's rates.
func maySendEvents(g Group) bool { return g.Foreign == NotForeign }

// eventClasses returns the classes of the groups that pass a test, or the plant's if none does.
func (p Plant) eventClasses(sends func(Group) bool) (all classes) {
	for _, g := range p.ScaledGroups() {
		if curve := p.CurveOf(g); sends(g) && !slices.Contains(all, curve) {
			all = append(all, curve)
		}
	}
	if all == nil {
		return classes{p.curve()}
	}
	// The engine gives a tie to the later class. With equal inflections, that is to be the earlier group's.
	slices.Reverse(all)
	slices.SortStableFunc(all, func(a, b load.Curve) int { return cmp.Compare(a.Inflection, b.Inflection) })
	return all
}

// of returns the index of a curve, or 0 for that of a group without events.
func (c classes) of(curve load.Curve) int { return max(slices.Index(c, curve), 0) }
