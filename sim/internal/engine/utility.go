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
	counts    *ClassCounts // of those events
}

// add scores an event that is already counted, and returns 1 if it was late. Its utility may wait until flush.
func (s *eventScorer) add(c *ClassCounts, latency int64) (late int64) {
	if c != s.counts || s.waiting == len(s.distances) {
		s.flush()
		s.counts = c
	}
	distance := s.curve.Distance(latency)
	late = 1 + (distance-1)>>63
	c.InTime += 1 - late
	s.distances[s.waiting] = float32(distance)
	s.waiting++
	return late
}

func (s *eventScorer) flush() {
	if s.waiting > 0 {
		s.counts.Utility += s.path.Score(*s.curve, s.distances[:s.waiting])
		s.waiting = 0
	}
}
