package traffic

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic/reader"
)

// longestLog keeps differences of times far from overflow.
const longestLog = 10 * 365 * 864e5 * nsPerMs

// sorter puts records in time order through a window of fixed size, and shifts
// their times so that the first is 0.
type sorter struct {
	emit    func(record) error
	pending []record

	seen, emitted    bool
	earliest, latest int64
	floor            int64 // time of the last record emitted

	late       int
	worst      int64
	worstPlace string
}

func (s *sorter) add(r record, p reader.Parser) error {
	if !s.seen {
		s.seen, s.earliest, s.latest = true, r.time, r.time
	}
	if span := float64(max(s.latest, r.time)) - float64(min(s.earliest, r.time)); span > longestLog {
		return param.Invalidf("%s: this time makes the log longer than the limit of ten years; correct it, or check the time unit", p.Place())
	}
	if back := s.latest - r.time; back > 0 {
		if s.emitted && r.time < s.floor {
			return param.Invalidf("%s: the time goes back by %s, past more than %d packets; sort the log by time, or split it where the clock was reset",
				p.Place(), FormatTime(float64(back)/nsPerMs), ReorderWindow)
		}
		s.late++
		if back > s.worst {
			s.worst, s.worstPlace = back, p.Place()
		}
	}
	s.earliest, s.latest = min(s.earliest, r.time), max(s.latest, r.time)
	if s.pending = append(s.pending, r); len(s.pending) == 2*ReorderWindow {
		return s.flush(ReorderWindow)
	}
	return nil
}

// flush emits all but the latest keep records.
func (s *sorter) flush(keep int) error {
	if s.late > 0 {
		slices.SortStableFunc(s.pending, func(a, b record) int { return cmp.Compare(a.time, b.time) })
	}
	ready := len(s.pending) - keep
	for _, r := range s.pending[:ready] {
		s.emitted, s.floor = true, r.time
		r.time -= s.earliest
		if err := s.emit(r); err != nil {
			return err
		}
	}
	s.pending = slices.Delete(s.pending, 0, ready)
	return nil
}

func (s *sorter) warning() string {
	if s.late == 0 {
		return ""
	}
	text := fmt.Sprintf("put %s in time order; the furthest, at %s, was %s out", plural(s.late, "packet"), s.worstPlace, FormatTime(float64(s.worst)/nsPerMs))
	if s.worst > (s.latest-s.earliest)/4 {
		text += "; if the clock was reset there, split the log"
	}
	return text
}
