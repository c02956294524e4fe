package traffic

import (
	"cmp"
	"slices"

	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic/reader"
)

// sorter puts records in time order through a window of fixed size, and shifts
// their times so that the first is 0.
type sorter struct {
	emit    func(record) error
	place   func(position int) string
	pending []record

	seen, emitted    bool
	earliest, latest int64
	floor            int64 // time of the last record emitted

	late       int
	worst      int64
	worstPlace int
}

func (s *sorter) add(p placed) error {
	r := p.record
	if !s.seen {
		s.seen, s.earliest, s.latest = true, r.time, r.time
	}
	if span := float64(max(s.latest, r.time)) - float64(min(s.earliest, r.time)); span > reader.LongestLog*nsPerMs {
		return param.Invalidf("%s: this time makes the log longer than the limit of ten years; correct it, or check the time unit", s.place(p.position))
	}
	if back := s.latest - r.time; back > 0 {
		if s.emitted && r.time < s.floor {
			return param.Invalidf("%s: the time goes back by %s, past more than %d packets; sort the log by time",
				s.place(p.position), FormatTime(float64(back)/nsPerMs), ReorderWindow)
		}
		s.late++
		if back > s.worst {
			s.worst, s.worstPlace = back, p.position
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

func (s *sorter) warn(l *Log) {
	if s.late == 0 {
		return
	}
	var hint string
	if s.worst > (s.latest-s.earliest)/4 {
		hint = l.options.Spelling.Sprintf("; if each time is the gap since the last packet, give %s delta", param.Field("times"))
	}
	l.warnf("put %s in time order; the furthest, at %s, was %s out%s", plural(s.late, "packet"), s.place(s.worstPlace), FormatTime(float64(s.worst)/nsPerMs), hint)
}
