package engine

import (
	"context"
	"sync/atomic"
)

// Monitor connects the engines with the caller of one batch of runs.
type Monitor struct {
	Ctx      context.Context
	Done     *atomic.Int64 // counts the packets that were served; may be nil
	Packets  float64       // in one run
	Overtime float64       // ms
}

// meter follows some runs that advance together.
type meter struct {
	*Monitor
	end             int64
	total, reported float64 // packets
}

func (monitor *Monitor) meter(m *Model, runs int) *meter {
	return &meter{Monitor: monitor, end: m.End + m.Ticks(monitor.Overtime), total: monitor.Packets * float64(runs)}
}

// reach notes the time that the runs have come to, and reports whether they should go on.
func (m *meter) reach(now int64) bool {
	if done := m.total * min(float64(now)/float64(m.end), 1); m.Done != nil && done > m.reported {
		m.Done.Add(int64(done) - int64(m.reported))
		m.reported = done
	}
	return m.Ctx.Err() == nil
}

func (m *meter) finish() { m.reach(m.end) }
