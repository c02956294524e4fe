package sim

import (
	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// Work draws service times for recorded packets from a plant's distribution.
type Work struct {
	variates [2]arrivals.Variates
}

// NewWork returns a source of service times for a valid plant.
func NewWork(p Plant, seed uint64) *Work {
	w := new(Work)
	for _, class := range []Class{PU, ED} {
		shape, stream := newShape(p.WithoutMargin(), traceClock, class), draw.NewStream(draw.Key(seed, uint64(class)))
		w.variates[class] = arrivals.NewVariates(&shape, kernel.Portable, stream)
	}
	return w
}

// Draw returns the service time in ms, with the cost per packet and the margin, of the class's next packet.
func (w *Work) Draw(class Class, bits float64) float64 {
	return traceClock.Milliseconds(w.variates[class].Work(bits))
}
