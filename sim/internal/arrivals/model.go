// Package arrivals generates the packets of one replication: drawn, repeated or recorded.
//
// Traffic is a function of the seed and the replication alone, so every setting and every engine sees the same
// packets. Times are whole ticks of a Clock. Model.Traffic gives the packets as queues, and Model.Tapes gives them in
// the vector kernel's form. The package knows nothing of how packets are served.
//
// Where the groups' periods have a short common multiple, one loop of arrivals is merged for each replication, and
// repeated with fresh service times. Jitter is repeated with it, 2,048 draws or more, but only if service times vary
// widely. Otherwise a rare draw of jitter could decide a miss, so all is drawn afresh.
package arrivals

import (
	"slices"

	"github.com/ltune/ltune/sim/internal/kernel"
)

// Kind tells updates from events.
type Kind uint8

// The kinds.
const (
	Update Kind = iota
	Event
)

// Phase says when in its period each sensor sends.
type Phase uint8

// The phases.
const (
	Sync Phase = iota
	Staggered
	Random
)

// Model describes a plant's traffic in ticks.
type Model struct {
	Clock
	Layout
	Seed     uint64
	Stop     int64    // no packet after this time is needed
	End      int64    // and in most runs, few after this
	Shapes   [2]Shape // of the service times, by kind
	Cycles   []Cycle
	Events   []EventMix
	Rare     *RareEvents      // nil unless the time between rare events is skipped
	Recorded *RecordedTraffic // if set, it takes the place of the three above
	// InKernel says that the traffic is so simple that the vector kernel draws it itself, and needs no tape.
	InKernel bool
}

// Repeats reports whether a replication's updates are all merged once, and then repeated with fresh service times.
func (m *Model) Repeats() bool {
	return !slices.ContainsFunc(m.Traffic(0, kernel.Portable)[:len(m.Deadlines)], func(q Queue) bool {
		_, loops := q.source.(*loopSource)
		return !loops
	})
}

// Cycle is a group's updates.
type Cycle struct {
	Group, Sensors         int
	Phase                  Phase
	Period, Offset, Jitter int64
	Work                   scaling
}
