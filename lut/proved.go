package lut

import (
	"slices"

	"github.com/ltune/ltune/sim/param"
)

// Proved reports whether the table was built with max_miss 0. Every answer of such a table is proved to miss
// nothing, unless its status is Unmet or its point lies outside the table on a side in ProofEnds.
func (t *Table) Proved() bool { return t.stated.proved }

// ProofAssumptions says, in a sentence each, what must hold of a device for a proved setting to miss nothing.
// recorded says that the traffic is a recording.
func ProofAssumptions(recorded bool) []string {
	traffic := "No group has more sensors, a shorter period or more jitter than stated, and each keeps its stated phase."
	if recorded {
		traffic = "No stream of updates is ever denser than its densest stretch in the recording."
	}
	return []string{
		traffic,
		"No packet takes longer than its stated service time, or the longest sample, plus the margin.",
		"The device interrupts, queues and scans as stated, and the server has no other senders than the stated ones.",
		"Only the stated kinds of event occur. They may come at any rate and at any time.",
	}
}

// ProofEnds returns the axes on which a point below the table, and a point above it, is harder than
// the edge to which it is clamped. The answer for such a point is never proved.
func (t *Table) ProofEnds() (below, above AxisSet) { return t.harderBelow, t.harderAbove }

func (t *Table) findProofEnds() {
	for a, axis := range t.meta.Axes {
		below, above := t.harderSides(axis)
		if below {
			t.harderBelow |= 1 << a
		}
		if above {
			t.harderAbove |= 1 << a
		}
	}
}

// harderSides takes both sides for harder unless it knows better, so a new parameter is safe here.
func (t *Table) harderSides(axis Axis) (below, above bool) {
	_, field := param.Split(axis.Name)
	is := func(defs ...param.Def) bool { return slices.Contains(param.Names(defs), field) }
	switch {
	case is(param.EDBurst, param.EDBurstGap, param.EDRolloff, param.EDInflection, param.PUWeight, param.EDWeight):
		return false, false
	case is(param.EDRate, param.EDRateScale): // a proof allows for any rate, but not for events where it knew of none
		return false, axis.Values[len(axis.Values)-1] == 0
	case is(param.SensorScale) && t.Recorded(): // another scale repeats other streams
		return true, true
	case is(param.PUSize, param.EDSize, param.PacketCost, param.Margin, param.ServiceRate) && t.scans():
		return true, true // quicker packets can leave the transmit queue empty between two scans
	case is(param.Sensors, param.SensorScale, param.PUSize, param.EDSize, param.PacketCost, param.Jitter, param.ResumeCost,
		param.Margin):
		return false, true
	case is(param.ServiceRate, param.Deadline):
		return true, false
	}
	return true, true
}

func (t *Table) scans() bool { return t.scan.axis >= 0 || t.scan.fixed > 0 }
