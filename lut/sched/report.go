package sched

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ltune/ltune/lut"
)

// Report is what a scheduler has delivered since its start, beside what its table promises.
type Report struct {
	Table   *lut.Table
	Status  Status
	Setting Setting
	Point   []float64 // as Estimator.Point
	Trouble error     // as Estimator.CheckRange: nil while the table covers the plant
	Groups  []GroupCounts
	Cost    Cost
	// Miss is the share of updates missed in the worst group, and Late that of events.
	Miss, Late Shares
}

// Shares sets a delivered share, counted since the start, beside the table's at the present point.
type Shares struct {
	Delivered float64
	Promised  float64 // lut.Unknown before the first estimate, or if the table does not hold it
}

// GroupCounts counts one group's packets. Those of a foreign group stay 0.
type GroupCounts struct {
	Name            string // empty in a flat plant
	Updates, Events Counts
}

// Counts counts packets of one class since the start. A plain Estimator knows only
// the arrivals, and from ObserveEnd the updates that were served in time or missed.
type Counts struct {
	Arrived uint64
	Served  uint64 // to their end, in time or not
	Missed  uint64 // not served in time: dropped at the deadline, refused or late
	Refused uint64 // by a full queue, with ErrFull or Overflow
	Late    uint64 // served, but not before the deadline; events: not by their inflection
}

// MissedShare is Missed as a share of the packets that have left.
func (c Counts) MissedShare() float64 {
	return float64(c.Missed) / float64(max(c.Served-c.Late+c.Missed, 1))
}

// fate is how a packet left.
type fate uint8

const (
	inTime fate = iota
	late
	dropped
	refused
	fates
)

// account counts one class of a group.
type account struct {
	arrived atomic.Uint64
	left    [fates]atomic.Uint64
}

// ledger holds a group's accounts, by class.
type ledger [2]account

// read takes the arrivals last, so that no packet has left without having arrived.
func (a *account) read() Counts {
	c := Counts{Late: a.left[late].Load(), Refused: a.left[refused].Load()}
	c.Served, c.Missed = a.left[inTime].Load()+c.Late, a.left[dropped].Load()+c.Refused+c.Late
	c.Arrived = a.arrived.Load()
	return c
}

func (e *Estimator) count(class Class, group int, f fate) {
	e.ledgers[group][class].left[f].Add(1)
	if class == PU {
		e.countUpdate(&e.meters[group], f != inTime)
	}
}

// snapshot is the state of an estimator that a report shows.
type snapshot struct {
	model   *model
	status  Status
	setting Setting
	point   point
	groups  []groupState
	effort  effort
}

func (e *Estimator) snapshot() snapshot {
	return snapshot{e.model, e.status, e.rules.Setting, e.point, e.groups, e.cost.recent}
}

// board is where the driving goroutine leaves a snapshot for the others.
type board struct {
	mutex sync.Mutex
	snapshot
}

// post follows each change of the status or the setting.
func (e *Estimator) post() {
	b := &e.board
	b.mutex.Lock()
	defer b.mutex.Unlock()
	groups := append(b.groups[:0], e.groups...)
	b.snapshot = e.snapshot()
	b.groups = groups
}

func (b *board) read() snapshot {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	s := b.snapshot
	s.groups = slices.Clone(s.groups)
	return s
}

// Report returns the counters as they stand, and the rest as of the last estimate. Any goroutine may call it.
func (e *Estimator) Report() Report {
	s := e.board.read()
	r := Report{
		Table: s.model.table, Status: s.status, Setting: s.setting, Point: s.point[:len(s.model.axes)],
		Trouble: s.trouble(), Cost: s.model.service.cost(s.effort),
		Miss: Shares{Promised: lut.Unknown}, Late: Shares{Promised: lut.Unknown},
	}
	if r.Status.Ready {
		r.Miss.Promised, r.Late.Promised = r.Status.Answer.Miss, r.Table.Late(r.Point)
	}
	for g, name := range e.groupNames {
		c := GroupCounts{name, e.ledgers[g][PU].read(), e.ledgers[g][ED].read()}
		r.Miss.Delivered = max(r.Miss.Delivered, c.Updates.MissedShare())
		r.Late.Delivered = max(r.Late.Delivered, c.Events.MissedShare())
		r.Groups = append(r.Groups, c)
	}
	return r
}
