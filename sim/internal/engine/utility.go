package engine

import (
	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// eventScorer scores the events that a scalar engine ends, a batch at a time, which is quicker on every path.
type eventScorer struct {
	curve     *draw.Sigmoid
	path      kernel.Path
	distances draw.Batch // from the inflection, of the events that wait to be scored
	waiting   int
	counts    *Counts // of those events
}

// add is Counts.addUtility, but the utility may wait until flush.
func (s *eventScorer) add(c *Counts, latency int64) {
	if c != s.counts || s.waiting == len(s.distances) {
		s.flush()
		s.counts = c
	}
	distance := s.curve.Distance(latency)
	c.InTime -= (distance - 1) >> 63
	s.distances[s.waiting] = float32(distance)
	s.waiting++
}

func (s *eventScorer) flush() {
	if s.waiting > 0 {
		s.counts.EventUtility += s.path.Score(*s.curve, s.distances[:s.waiting])
		s.waiting = 0
	}
}
