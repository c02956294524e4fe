package service

import (
	"context"
	"net/http"
	"sync/atomic"
	"time"
)

// longestWait is how long a request waits for its turn.
const longestWait = 10 * time.Second

// gate bounds how many requests do a costly thing at once, and how many wait for their turn.
type gate struct {
	what     string
	slots    chan struct{}
	present  atomic.Int32
	capacity int32
}

func newGate(what string, running, waiting int32) *gate {
	return &gate{what: what, slots: make(chan struct{}, running), capacity: running + waiting}
}

// pass runs work when its turn comes, or refuses with 429.
func (g *gate) pass(ctx context.Context, work func() error) error {
	defer g.present.Add(-1)
	if g.present.Add(1) <= g.capacity {
		select {
		case g.slots <- struct{}{}:
			defer func() { <-g.slots }()
			return work()
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(longestWait):
		}
	}
	return refuse(http.StatusTooManyRequests, "the service is busy with other %s; try again in a moment", g.what)
}
