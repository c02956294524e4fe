package traffic

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/ltune/ltune/sim/traffic/reader"
)

// gap is the time between two packets that follow each other, in ns since the first.
type gap struct{ from, to int64 }

func (g gap) length() int64 { return g.to - g.from }

// measureClock finds the clock's step, and the silences in which it may have jumped.
func (l *Log) measureClock() error {
	const sampled, mostSilences = 4096, 8
	var steps []float64
	var previous, divisor int64
	ties, longest := 0, make([]gap, mostSilences+1) // longest first
	err := l.spool.each(func(r record) bool {
		g := gap{previous, r.time}
		switch previous = r.time; {
		case len(steps) == sampled:
		case g.length() > 0:
			steps, divisor = append(steps, float64(g.length())/nsPerMs), gcd(divisor, g.length())
		default:
			ties++
		}
		if g.length() > longest[mostSilences].length() {
			longest[mostSilences] = g
			slices.SortStableFunc(longest, func(a, b gap) int { return cmp.Compare(b.length(), a.length()) })
		}
		return true
	})
	l.Tick = commonStep(steps, ties-1)
	l.resolution = max(l.Tick, float64(divisor)/nsPerMs)
	l.silences = l.silencesAmong(longest)
	return err
}

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// silencesAmong returns those of the longest gaps that are a good part of the log, and stand out from the last of them.
func (l *Log) silencesAmong(longest []gap) []gap {
	const fewestPackets, standOut, partOfLog = 20, 20, 20
	usual, running := longest[len(longest)-1].length(), l.spool.last
	var silences []gap
	for _, g := range longest {
		outstanding := g.length()/standOut > usual && g.length() > running/partOfLog && usual > 0
		if l.Packets < fewestPackets || !outstanding && g.length() <= l.spool.last/2 {
			break
		}
		silences, running = append(silences, g), running-g.length()
	}
	return silences
}

// running is the time between two instants, in ms, without the silences.
func (l *Log) running(from, to float64) float64 {
	span := to - from
	for _, g := range l.silences {
		span -= max(0, min(to, float64(g.to)/nsPerMs)-max(from, float64(g.from)/nsPerMs))
	}
	return span
}

// commonStep returns the tick of a coarse clock, or 0: the largest of the small steps of which
// nearly all others are multiples. A lone periodic stream has such a step too, so a clock must also
// show in packets that share a time, or in steps that are mostly several ticks, and exactly so.
func commonStep(steps []float64, ties int) float64 {
	const fewest, tried, strays, loose, exact = 30, 8, 0.02, 0.02, 0.001
	if len(steps) < fewest {
		return 0
	}
	n := float64(len(steps))
	tied, slack := float64(ties) > strays*n, exact
	if tied {
		slack = loose
	}
	slices.Sort(steps)
	distinct := slices.Compact(slices.Clone(steps))
	for _, tick := range slices.Backward(distinct[:min(tried, len(distinct))]) {
		var off, single, time, ticks float64
		for _, step := range steps {
			multiple := math.Round(step / tick)
			if multiple == 0 || math.Abs(step-multiple*tick) > slack*tick {
				off++
				continue
			}
			if time, ticks = time+step, ticks+multiple; multiple == 1 {
				single++
			}
		}
		if off <= strays*n && (tied || single < n/2) {
			return rounded(time/ticks, 9)
		}
	}
	return 0
}

// warnOfJumps names the silences and the resets of the clock, and the longest stretch between them.
func (l *Log) warnOfJumps(resets []reset, p *reader.Parser) {
	breaks := slices.Clone(l.silences)
	l.steady = gap{0, l.spool.last}
	resets = slices.DeleteFunc(resets, func(r reset) bool { return r.before < l.origin || r.after > l.origin+l.spool.last })
	for _, r := range resets {
		breaks = append(breaks, gap{r.before - l.origin, r.after - l.origin})
	}
	if len(breaks) == 0 {
		return
	}
	cut := l.longestStretch(breaks)
	if len(l.silences) > 0 {
		g := l.silences[0]
		l.warnf("nothing arrives for %s of the log's %s, from %s on; if the recording paused or its clock jumped, event rates come out too low, so cut the log with %s",
			FormatTime(float64(g.length())/nsPerMs), FormatTime(l.Duration), FormatTime(float64(l.origin+g.from)/nsPerMs), cut)
	}
	if len(resets) > 0 {
		direction := "back"
		if resets[0].step > 0 {
			direction = "forward"
		}
		l.warnf("%s: the clock jumps %s by %s (%s in all), and what follows was joined on; cut the log with %s, or sort it by time if it is merely out of order",
			p.PlaceOf(resets[0].position), direction, FormatTime(math.Abs(resets[0].step)), plural(len(resets), "jump"), cut)
	}
}

// longestStretch returns the options that keep the longest stretch between breaks. If that is most of
// the time in which packets came, it becomes the log's steady part.
func (l *Log) longestStretch(breaks []gap) string {
	slices.SortFunc(breaks, func(a, b gap) int { return cmp.Compare(a.from, b.from) })
	var longest gap
	var from, to float64
	for i := range len(breaks) + 1 {
		stretch, start, end := gap{0, l.spool.last}, l.options.From, l.options.To
		if i > 0 {
			stretch.from, start = breaks[i-1].to, l.cutWithin(breaks[i-1])
		}
		if i < len(breaks) {
			stretch.to, end = breaks[i].from, l.cutWithin(breaks[i])
		}
		if i == 0 || stretch.length() > longest.length() {
			longest, from, to = stretch, start, end
		}
	}
	if float64(longest.length())/nsPerMs > l.running(0, l.Duration)/2 {
		l.steady = longest
	}
	return l.cutOptions(from, to)
}

// cutWithin returns a round time in the gap, in ms as From and To count it.
func (l *Log) cutWithin(g gap) float64 {
	unit, from, to := int64(1e15), l.origin+g.from, l.origin+g.to
	for unit > 1 && to/unit*unit <= from {
		unit /= 10
	}
	return float64(to/unit*unit) / nsPerMs
}

// cutOptions spells the options that keep [from, to).
func (l *Log) cutOptions(from, to float64) string {
	seconds := func(ms float64) string { return strconv.FormatFloat(math.Round(ms*nsPerMs)/1e9, 'f', -1, 64) + "s" }
	switch spell := l.options.Spelling.Sprintf; {
	case to == 0:
		return spell("%s %s", reader.From.Field(), seconds(from))
	case from == 0:
		return spell("%s %s", reader.To.Field(), seconds(to))
	default:
		return spell("%s %s %s %s", reader.From.Field(), seconds(from), reader.To.Field(), seconds(to))
	}
}
