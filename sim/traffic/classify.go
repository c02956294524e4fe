package traffic

import (
	"math"
	"slices"

	"github.com/ltune/ltune/sim/param"
)

// firstArrivals returns the first times of each stream, within a fixed budget of memory.
func (l *Log) firstArrivals() ([][]float64, error) {
	const budget, mostOfOne = 4_000_000, 1 << 15
	counts := make([]int, len(l.sources))
	for i, s := range l.sources {
		counts[i] = s.packets
	}
	// What the small streams leave of their share goes to the large ones.
	slices.Sort(counts)
	left, share := budget, 0
	for i, count := range counts {
		share = min(left/(len(counts)-i), mostOfOne)
		left -= min(count, share)
	}
	times := make([][]float64, len(l.sources))
	for i, s := range l.sources {
		times[i] = make([]float64, 0, min(s.packets, share))
	}
	err := l.spool.each(func(r record) bool {
		if t := times[r.stream]; len(t) < cap(t) && r.time >= l.steady.from && r.time <= l.steady.to {
			times[r.stream] = append(t, float64(r.time-l.steady.from)/nsPerMs)
		}
		return r.time <= l.steady.to
	})
	return times, err
}

func (l *Log) classify(index int, times []float64, forced *Override) (Stream, error) {
	src := l.sources[index]
	s := Stream{
		ID: src.name.Shown, Class: Sporadic, Forced: forced != nil, Packets: src.packets, Size: src.bits / float64(src.packets),
		Rate: float64(src.packets) / l.Duration, First: float64(src.first) / nsPerMs, Last: float64(src.last) / nsPerMs, index: index,
	}
	s.bursty = comesInBursts(times, l.running(0, l.Duration)/float64(s.Packets))
	if forced != nil && forced.Class != Periodic {
		s.Class = forced.Class
		return s, nil
	}
	r, found := findRhythm(times, l.Tick)
	switch {
	case forced == nil && (!found || l.isOneOff(s, r) || param.Period.Check(r.period) != nil):
		return s, nil
	case forced != nil && forced.Period > 0:
		if !found || r.period < 0.98*forced.Period || r.period > 1.02*forced.Period {
			r = rhythm{burst: max(1, int(0.5+float64(s.Packets)*forced.Period/(s.Last-s.First+forced.Period)))}
		}
		r.period, r.jitter, r.fill = forced.Period, min(r.jitter, forced.Period), 1
	case !found && s.Last == s.First:
		return s, param.Invalidf("stream %q has too few packets to show a period; give one, as in %s %q", s.ID, Periodic.Field(), s.ID+"=100ms")
	case !found:
		r = rhythm{period: (s.Last - s.First) / float64(s.Packets-1), burst: 1, fill: 1}
	default:
		r.fill = l.fillOf(s, r)
		// A frame that comes a cycle early leaves a gap, but is not lost.
		r.lost = min(r.lost, max(0, 1-r.fill))
		if r.places != nil {
			r.lost = max(0, 1-r.fill)
		}
	}
	s.Class, s.Period, s.Burst, s.Jitter, s.Lost, s.rhythm = Periodic, r.period, r.burst, r.jitter, r.lost, &r
	return s, nil
}

// fillOf counts the packets of the stream's whole life, of which the rhythm may have seen only the start.
func (l *Log) fillOf(s Stream, r rhythm) float64 {
	const paused, cutByEnds = 0.8, 1.5 // a count this far below the rhythm's means pauses; the log's ends may cost this many cycles
	cycles, sent := l.running(s.First, s.Last)/r.period+1, float64(s.Packets-r.surplus)/float64(r.burst)
	switch {
	case math.Abs(sent-cycles) < cutByEnds:
		return 1
	case sent < paused*r.fill*cycles:
		return r.fill
	}
	return sent / cycles
}

// isOneOff knows a long message or an upload, sent in evenly spaced parts, from a stream that starts late.
func (l *Log) isOneOff(s Stream, r rhythm) bool {
	const briefShare, enoughCycles = 0.1, 12
	active := float64(s.Packets) / float64(r.burst) / r.fill * r.period
	stillRunning := l.Duration-s.Last < (2+longestLoss*r.lost)*r.period && r.cycles >= enoughCycles && active > l.running(s.First, s.Last)/2
	return active < briefShare*l.running(0, l.Duration) && !stillRunning
}
