package queue

import (
	"math"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim/param"
)

// checkTable refuses a table whose promise a queue cannot keep. It returns the table's costInBits.
func checkTable(table *lut.Table) (costBits int, err error) {
	if table == nil {
		return 0, param.Invalidf("the table is nil; load one first")
	}
	if table.Interrupts() {
		return 0, param.Invalidf("table %q is for a server that can interrupt a packet, but a packet that has left the "+
			`queue is sent whole; build it with "preempt: false", or with a "fragment"`, table.Name())
	}
	costBits = costInBits(table)
	if fragment, _ := rangeOf(table, param.Fragment); fragment > 0 && int(fragment) <= costBits {
		return 0, param.Invalidf("table %q has a fragment of %s, which leaves no time beside the packet_cost; "+
			"build it with a fragment above %s", table.Name(), param.Fragment.Readable(fragment),
			param.Fragment.Readable(float64(costBits)))
	}
	return costBits, nil
}

// costInBits is what the link could send during the packet_cost, rounded up to whole bytes. An event's first
// fragment is shorter by that much, since the table assumes that no fragment holds the link longer than another.
func costInBits(table *lut.Table) int {
	const roundingError = 1e-9
	_, cost := rangeOf(table, param.PacketCost)
	_, rate := rangeOf(table, param.ServiceRate)
	return 8 * int(math.Ceil(min(cost*rate, math.MaxInt32-8)/8-roundingError))
}

func rangeOf(table *lut.Table, def param.Def) (least, most float64) {
	if value, fixed := table.Fixed(def.Name); fixed {
		return value, value
	}
	for _, axis := range table.Meta().Axes {
		if axis.Name == def.Name {
			return axis.Values[0], axis.Values[len(axis.Values)-1]
		}
	}
	return def.Default, def.Default
}

// fragment is the table's, in whole bits; 0 if events stay whole.
func (q *Queue[T]) fragment() int {
	return int(min(q.scheduler.Estimator().Setting().Fragment, math.MaxInt32))
}

// nextBits is how much of a packet its next ticket holds.
func (q *Queue[T]) nextBits(e *entry[T]) int {
	left, most := e.bits-e.popped, q.fragment()
	if e.class == sched.PU || most == 0 {
		return left
	}
	if e.popped == 0 {
		most -= q.costBits
	}
	return min(left, max(most, 1))
}
