package export

import (
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
)

// runtimeFeature is a part of the C runtime that is compiled in only where its macro is above 0.
type runtimeFeature struct {
	Macro, Help  string
	Needed, Most int  // the macro's value for this table, and for any
	Required     bool // without it the table would be run wrongly, and not only be watched less closely
}

func runtimeFeatures(t *lut.Table) []runtimeFeature {
	part := func(name, help string, needed, required bool) runtimeFeature {
		f := runtimeFeature{Macro: "LTUNE_WITH_" + name, Help: help, Most: 1, Required: required}
		if needed {
			f.Needed = 1
		}
		return f
	}
	return []runtimeFeature{
		part("PACED", "the paced policy", t.Policy() == lut.Paced, true),
		part("CLASSES", "classes of events", t.HasClasses(), true),
		part("FOREIGN", "groups that others send", hasForeign(t), true),
		part("PROOF", "following a table that was built with max_miss 0", t.Proved(), true),
		part("STREAMS", "ltune_estimator_classify", len(t.Streams()) > 0, true),
		part("BOUND", "the quick alarm on misses under a max_miss above 0", t.MaxMiss() > 0, false),
		part("COUNTERS", "counters for each group, and the cost of a packet; no table needs them", false, false),
		{"LTUNE_WITH_TX_QUEUE", "the most packets in flight; 0 without a transmit queue", txQueueDepth(t), sched.MaxTxQueue, true},
	}
}

func hasForeign(t *lut.Table) bool {
	for g := range t.Groups() {
		if t.Foreign(g) {
			return true
		}
	}
	return false
}

// txQueueDepth is the table's largest tx_queue, or 0 if it is for a server that the scheduler drives directly.
func txQueueDepth(t *lut.Table) int {
	last := t.Coordinates(t.Len() - 1)
	if depth := t.TxQueue(last); depth > 1 || t.Scan(last) > 0 || hasForeign(t) {
		return depth
	}
	return 0
}
