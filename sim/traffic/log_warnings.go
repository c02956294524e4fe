package traffic

import (
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/ltune/ltune/sim/traffic/reader"
)

func (l *Log) warnOfSkipped() {
	if n := l.Skipped.ErrorFrames; n > 0 {
		l.warnf("left out %s, which no sensor sends; the time that they take on the bus is not modelled", plural(n, "error frame"))
	}
	if n := l.Skipped.Dropped; n > 0 {
		l.warnf("the logger reports %s, so the real traffic was heavier; record with a larger buffer", plural(n, "dropped packet"))
	}
	if n := l.Skipped.Status; n > 0 {
		l.warnf("left out %s, or records other than frames", plural(n, "status line"))
	}
}

// warnOfTwins leaves it to the user whether "Pump" and "pump." are one source.
func (l *Log) warnOfTwins() {
	seen := make(map[string]string, len(l.sources))
	for _, s := range l.sources {
		folded := strings.TrimRight(strings.ToLower(norm.NFKC.String(s.name.Shown)), ".")
		if twin, found := seen[folded]; found {
			l.warnf("the sources %q and %q are spelled almost alike, but count as two streams; if they are one, spell them alike", twin, s.name.Shown)
			return
		}
		seen[folded] = s.name.Shown
	}
}

// warnOfControls names a source with a character that cannot be seen, as a noisy serial line leaves one.
func (l *Log) warnOfControls() {
	var odd []source
	for _, s := range l.sources {
		if Printable(s.name.Shown) != s.name.Shown {
			odd = append(odd, s)
		}
	}
	if len(odd) > 0 {
		l.warnf("the source %q has a control character, so it is a stream of its own, with %s (%s in all); "+
			"if that is a stray, remove it from the log",
			odd[0].name.Shown, plural(odd[0].packets, "packet"), plural(len(odd), "such name"))
	}
}

// warnOfTimeUnit notices a table with more CAN frames than its bus could carry in that time.
func (l *Log) warnOfTimeUnit(longer string) {
	const (
		shortestFrame = 0.02 // ms; the 20 bits that no frame is without, at 1 Mbit/s
		beyondDoubt   = 1.2  // times what a bus can carry; the ends of a short log add a little
	)
	if longer == "" || !l.CAN {
		return
	}
	busy, most := map[string]float64{}, 0.0
	for _, s := range l.sources {
		if l.options.Bitrate > 0 {
			busy[s.name.Bus] += s.bits / l.options.Bitrate
		} else {
			busy[s.name.Bus] += float64(s.packets) * shortestFrame
		}
		most = max(most, busy[s.name.Bus])
	}
	if most > beyondDoubt*l.Duration {
		l.warnf("no bus can carry these frames within %s, so the unit of the times may be wrong; if they count %s, give %s %s",
			FormatTime(l.Duration), longer, reader.TimeUnitField, longer)
	}
}
