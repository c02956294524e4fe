package proof

import (
	"math"
	"sync/atomic"

	"github.com/ltune/ltune/sim/recording"
)

// shown is what one stream of a recording shows.
type shown struct {
	limits              []limit // none for events, and for a stream without packets
	leastBits, mostBits float64
	seen                bool
}

// survey is every stream of a recording.
type survey struct {
	digest  string
	streams []shown
}

// lastSurvey spares a build from reading its one recording again for each node.
var lastSurvey atomic.Pointer[survey]

func surveyOf(r *recording.Recording) []shown {
	if s := lastSurvey.Load(); s != nil && s.digest == r.Digest() {
		return s.streams
	}
	streams := make([]shown, len(r.Streams()))
	for _, packets := range []recording.Packets{r.Updates(), r.Events()} {
		for i, index := range packets.Streams {
			s, bits := &streams[index], float64(packets.Bits[i])
			if !s.seen {
				s.seen, s.leastBits = true, bits
			}
			s.leastBits, s.mostBits = min(s.leastBits, bits), max(s.mostBits, bits)
		}
	}
	times, updates := make([][]int64, len(streams)), r.Updates()
	for i, index := range updates.Streams {
		times[index] = append(times[index], updates.Times[i])
	}
	for i := range streams {
		streams[i].limits = densest(times[i], r.Duration())
	}
	lastSurvey.Store(&survey{r.Digest(), streams})
	return streams
}

const (
	// Every number of packets up to this is looked at, which covers a message that is sent as a burst of frames.
	// Beyond it the number doubles, up to mostInARow.
	everyCountUpTo = 64
	mostInARow     = 1024
	nsPerMs        = 1e6
)

// densest returns, for several numbers of packets, the shortest time in which a stream sent one more than that.
// A stream that shows no such time is taken to send all its packets once in the length of the recording.
func densest(times []int64, duration float64) (limits []limit) {
	for count := 1; count < len(times) && count <= mostInARow; count = nextCount(count) {
		shortest := int64(math.MaxInt64)
		for i, later := range times[count:] {
			shortest = min(shortest, later-times[i])
		}
		if shortest > 0 {
			limits = append(limits, limit{float64(count), float64(shortest) / nsPerMs})
		}
	}
	if len(limits) == 0 && len(times) > 0 {
		return []limit{{float64(len(times)), max(duration, 1/nsPerMs)}}
	}
	// The last limit is the one that repeats, so it should be the one with the lowest rate.
	best := 0
	for i, l := range limits {
		if l.packets/l.span < limits[best].packets/limits[best].span {
			best = i
		}
	}
	return limits[:min(best+1, len(limits))]
}

func nextCount(count int) int {
	if count < everyCountUpTo {
		return count + 1
	}
	return 2 * count
}
