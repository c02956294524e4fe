package arrivals

// Layout sorts the groups' packets into FIFO queues. Updates with the same deadline form a tier, and events with
// the same curve a class. The queues are numbered: the tiers, the classes, and then the two of foreign packets.
type Layout struct {
	Deadlines []int64   // by tier, ascending
	Classes   int       // at least 1
	QueueOf   [2][]int  // by kind, and then by group
	Sends     [2][]bool // likewise: whether the plant has the group send that kind to the scheduler
}

// FirstQueue holds the foreign packets that go before the scheduler's.
func (l *Layout) FirstQueue() int { return len(l.Deadlines) + l.Classes }

// LastQueue holds those that go after them.
func (l *Layout) LastQueue() int { return l.FirstQueue() + 1 }

// ClassOf is for a group that is not foreign.
func (l *Layout) ClassOf(group uint16) int { return l.QueueOf[Event][group] - len(l.Deadlines) }

// Traffic is a replication's queues, numbered as in its Layout.
type Traffic []Queue

// NewTraffic returns queues without packets.
func (l *Layout) NewTraffic() Traffic { return make(Traffic, l.LastQueue()+1) }
