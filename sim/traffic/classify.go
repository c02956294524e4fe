package traffic

import (
	"math"
	"slices"

	"github.com/ltune/ltune/sim/param"
)

// sample is a stream within the log's steady part, in ms from the start of that.
type sample struct {
	times   []float64 // of its first packets
	packets int
	last    float64
	largest uint32 // bits in a packet, anywhere in the log
}

// samples returns a sample of each stream, within a fixed budget of memory.
func (l *Log) samples() ([]sample, error) {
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
	samples := make([]sample, len(l.sources))
	for i, s := range l.sources {
		samples[i].times = make([]float64, 0, min(s.packets, share))
	}
	err := l.spool.each(func(r record) bool {
		s := &samples[r.stream]
		if s.largest = max(s.largest, r.bits); r.time >= l.steady.from && r.time <= l.steady.to {
			if s.packets, s.last = s.packets+1, float64(r.time-l.steady.from)/nsPerMs; len(s.times) < cap(s.times) {
				s.times = append(s.times, s.last)
			}
		}
		return true
	})
	return samples, err
}

func (l *Log) classify(index int, seen sample, forced *Override) (Stream, error) {
	src := l.sources[index]
	s := Stream{
		ID: src.name.Shown, Class: Sporadic, Forced: forced != nil, Packets: src.packets, Size: src.bits / float64(src.packets),
		Rate: float64(src.packets) / l.Duration, First: float64(src.first) / nsPerMs, Last: float64(src.last) / nsPerMs, index: index,
		largest: float64(max(seen.largest, 1)),
	}
	s.bursty = comesInBursts(seen.times, l.running(0, l.Duration)/float64(s.Packets))
	if forced != nil && forced.Class != Periodic {
		s.Class = forced.Class
		return s, nil
	}
	r, found := steadyRhythm(seen.times, l.Tick)
	switch {
	case forced == nil && (!found || l.isOneOff(s, r) || param.Period.Check(r.period) != nil):
		return s, nil
	case forced != nil && forced.Period > 0:
		if !found || r.period < 0.98*forced.Period || r.period > 1.02*forced.Period {
			r = rhythm{burst: max(1, int(0.5+float64(s.Packets)*forced.Period/(s.Last-s.First+forced.Period)))}
		}
		r.keep(forced.Period)
	case !found && s.Last == s.First:
		return s, param.Invalidf("stream %q has too few packets to show a period; give one, as in %s %q", s.ID, Periodic.Field(), s.ID+"=100ms")
	case !found:
		r = rhythm{period: (s.Last - s.First) / float64(s.Packets-1), burst: 1, fill: 1}
	case r.onChange: // its fill is counted with its events
	default:
		r.fill = l.fillOf(seen, r)
		// A frame that comes a cycle early leaves a gap, but is not lost.
		r.lost = min(r.lost, max(0, 1-r.fill))
		if r.places != nil {
			r.lost = max(0, 1-r.fill)
		}
	}
	s.setRhythm(&r)
	return s, nil
}

func (s *Stream) setRhythm(r *rhythm) {
	s.Class, s.Period, s.Burst, s.Jitter, s.Lost, s.OnChange, s.rhythm = Periodic, r.period, r.burst, r.jitter, r.lost, r.onChange, r
}

// countEvents gives each stream the number and the rate of its events. The streams are still in the order of the log's sources.
func (f *Fit) countEvents() (err error) {
	if slices.ContainsFunc(f.Streams, func(s Stream) bool { return s.OnChange }) {
		gates := make([]cycleGate, len(f.Streams))
		for i, s := range f.Streams {
			gates[i] = s.rhythm.gate(f.Log.Tick)
		}
		err = f.Log.spool.each(func(r record) bool {
			if !gates[r.stream].passes(float64(r.time) / nsPerMs) {
				f.Streams[r.stream].Events++
			}
			return true
		})
	}
	for i := range f.Streams {
		switch s := &f.Streams[i]; {
		case s.Class == Sporadic:
			s.Events, s.EventRate = s.Packets, s.Rate
		case s.Events == 0:
			s.OnChange = false
		default:
			s.EventRate = float64(s.Events) / f.Log.Duration
			if cycles := f.Log.running(s.First, s.Last)/s.Period + 1; s.rhythm.restarts {
				s.rhythm.fill = float64(s.Packets-s.Events) / cycles
			}
		}
	}
	return err
}

// steadyRhythm is findRhythm, but leaves out the first third of a stream's time if it sent much more then.
func steadyRhythm(times []float64, tick float64) (rhythm, bool) {
	const fewest, busier = 30, 1.5
	if len(times) > fewest {
		third := (times[len(times)-1] - times[0]) / 3
		early, _ := slices.BinarySearch(times, times[0]+third)
		if later := len(times) - early; later >= fewest && float64(early) > busier*float64(later)/2 {
			// A stream that pauses later has no surplus at its start.
			if r, found := findRhythm(times[early:], tick); found {
				if usual := third / r.period * float64(r.burst) * r.fill; float64(early) > busier*usual {
					r.surplus += early - int(usual)
					return r, true
				}
			}
		}
	}
	return findRhythm(times, tick)
}

// fillOf counts the packets of all of a sample, of which the rhythm may have seen only the start.
func (l *Log) fillOf(s sample, r rhythm) float64 {
	const paused, cutByEnds = 0.8, 1.5 // a count this far below the rhythm's means pauses; the log's ends may cost this many cycles
	const fewPauses = 3                // more are runs of lost frames
	start := float64(l.steady.from) / nsPerMs
	cycles, sent := l.running(start+s.times[0], start+s.last)/r.period+1, float64(s.packets-r.surplus)/float64(r.burst)
	switch {
	case math.Abs(sent-cycles) < cutByEnds:
		return 1
	case sent < paused*r.fill*cycles && countPauses(s.times, r.period) <= fewPauses:
		return r.fill
	}
	return sent / cycles
}

func countPauses(times []float64, period float64) (pauses int) {
	for i := 1; i < len(times); i++ {
		if times[i]-times[i-1] > longestLoss*period {
			pauses++
		}
	}
	return pauses
}

// isOneOff knows a long message or an upload, sent in evenly spaced parts, from a stream that starts late.
func (l *Log) isOneOff(s Stream, r rhythm) bool {
	const briefShare, enoughCycles, dominant = 0.1, 12, 4
	active, running := float64(s.Packets)/float64(r.burst)/r.fill*r.period, l.running(0, l.Duration)
	if r.onChange {
		active = l.running(s.First, s.Last)
	}
	stillRunning := l.Duration-s.Last < (2+longestLoss*r.lost)*r.period && r.cycles >= enoughCycles && active > l.running(s.First, s.Last)/2
	// One that would dwarf all other traffic was more likely cut short by the log's end.
	dwarfs := float64(s.Packets)/active > dominant*float64(l.Packets-s.Packets)/running
	return active < briefShare*running && (!stillRunning || dwarfs)
}
