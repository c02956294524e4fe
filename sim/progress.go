package sim

import (
	"context"
	"sync/atomic"

	"github.com/ltune/ltune/sim/internal/engine"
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

// newMonitor announces a number of runs.
func (s *Simulator) newMonitor(ctx context.Context, runs int) *engine.Monitor {
	w := &engine.Monitor{Ctx: ctx, Packets: s.window.RunPackets(), Overtime: s.window.Overtime}
	if p, _ := ctx.Value(progressKey{}).(*Progress); p != nil {
		p.asked.Add(int64(w.Packets * float64(runs)))
		w.Done = &p.done
	}
	return w
}
