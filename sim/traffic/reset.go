package traffic

import (
	"math"

	"github.com/ltune/ltune/sim/traffic/reader"
)

// splicer mends a clock that was set back, or set for the first time. Sorting would shuffle the
// packets after such a step into those before it, and double the traffic; so they are moved to follow on.
type splicer struct {
	emit   func(placed) error
	resets []reset

	held          []placed // after a step, until it is clear whether the clock stays there
	shift         int64    // added to every time
	count         int
	first, latest int64
	lastGap       int64
	latestOf      []int64 // by stream
}

// placed is a record with its position in the file.
type placed struct {
	record
	position int
}

// reset is a step of the clock that was taken out.
type reset struct {
	before, after int64   // the times of the packets around it, as mended
	step          float64 // ms; negative if the clock went back
	position      int
}

const (
	// stayingPackets follow a step of the clock to confirm it. Fewer are strays.
	stayingPackets = 16
	// mostResets bounds what is remembered of a file that is not a log at all.
	mostResets = 1000
)

func (s *splicer) add(p placed) error {
	if p.time += s.shift; s.count == 0 {
		s.first, s.latest = p.time, p.time
	}
	if len(s.held) == 0 && !s.steps(p.time) {
		return s.pass(p)
	}
	if s.held = append(s.held, p); len(s.held) < stayingPackets {
		return nil
	}
	if s.wasReset() && len(s.resets) < mostResets {
		start, after := s.held[0], s.latest+max(s.lastGap, 1)
		s.resets = append(s.resets, reset{s.latest, after, (float64(start.time) - float64(s.latest)) / nsPerMs, start.position})
		s.shift += after - start.time
		for i := range s.held {
			s.held[i].time += after - start.time
		}
	}
	return s.flush()
}

// steps reports whether a time is too far from the last to be mere disorder, or a pause.
func (s *splicer) steps(time int64) bool {
	const disorder, manyPackets = 1e9, 100 // a logger's buffers hold up to about a second
	back := float64(s.latest) - float64(time)
	if back < -disorder {
		return -back > reader.LongestLog*nsPerMs || s.undoesReset(-back/nsPerMs)
	}
	return back > disorder || s.count > manyPackets && back > float64(s.latest-s.first)/2
}

// undoesReset knows the step by which a clock that was set back is put right again.
func (s *splicer) undoesReset(step float64) bool {
	return len(s.resets) > 0 && math.Abs(step+s.resets[len(s.resets)-1].step) < step/100
}

// wasReset tells a reset from rows that are sorted by stream, or newest first: after
// it time runs on, and streams come again at times that they have passed.
func (s *splicer) wasReset() bool {
	repeated := 0
	for _, p := range s.held {
		if !s.steps(p.time) {
			return false
		}
		if p.time > s.latest || int(p.stream) < len(s.latestOf) && p.time < s.latestOf[p.stream] {
			repeated++
		}
	}
	return repeated >= len(s.held)/4 && s.held[len(s.held)-1].time >= s.held[0].time && !s.fallsBack()
}

func (s *splicer) fallsBack() bool {
	falls := 0
	for i, p := range s.held[1:] {
		if p.time < s.held[i].time {
			falls++
		}
	}
	return falls > len(s.held)/8
}

func (s *splicer) pass(p placed) error {
	for int(p.stream) >= len(s.latestOf) {
		s.latestOf = append(s.latestOf, math.MinInt64)
	}
	if p.time > s.latest {
		s.lastGap, s.latest = p.time-s.latest, p.time
	}
	s.count, s.latestOf[p.stream] = s.count+1, p.time
	return s.emit(p)
}

func (s *splicer) flush() error {
	for _, p := range s.held {
		if err := s.pass(p); err != nil {
			return err
		}
	}
	s.held = s.held[:0]
	return nil
}
