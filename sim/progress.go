package sim

import (
	"context"
	"sync/atomic"
)

// Progress counts the work of every simulation whose context carries it. It is safe
// for concurrent use, and its zero value is ready.
type Progress struct {
	asked, done atomic.Int64 // packets
}

type progressKey struct{}

// WithProgress returns a context whose simulations count their work in p.
func WithProgress(ctx context.Context, p *Progress) context.Context {
	return context.WithValue(ctx, progressKey{}, p)
}

// Packets returns about how many packets have been simulated, and how many have been asked for so far.
func (p *Progress) Packets() (done, asked float64) {
	return float64(p.done.Load()), float64(p.asked.Load())
}

// watch connects the engines with the caller of one batch of runs.
type watch struct {
	ctx      context.Context
	progress *Progress
	packets  float64 // in one run
	overtime float64 // ms
}

// newWatch announces a number of runs.
func (s *Simulator) newWatch(ctx context.Context, runs int) *watch {
	w := &watch{ctx: ctx, packets: s.window.RunPackets(), overtime: s.window.Overtime}
	if w.progress, _ = ctx.Value(progressKey{}).(*Progress); w.progress != nil {
		w.progress.asked.Add(int64(w.packets * float64(runs)))
	}
	return w
}

// meter follows some runs that advance together.
type meter struct {
	*watch
	end             int64
	total, reported float64 // packets
}

func (w *watch) meter(m *model, runs int) *meter {
	return &meter{watch: w, end: m.end + m.ticks(w.overtime), total: w.packets * float64(runs)}
}

// reach notes the time that the runs have come to, and reports whether they should go on.
func (m *meter) reach(now int64) bool {
	if done := m.total * min(float64(now)/float64(m.end), 1); m.progress != nil && done > m.reported {
		m.progress.done.Add(int64(done) - int64(m.reported))
		m.reported = done
	}
	return m.ctx.Err() == nil
}

func (m *meter) finish() { m.reach(m.end) }
