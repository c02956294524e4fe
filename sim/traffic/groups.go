package traffic

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// A fitted plant has few groups, so that its spec can be read and builds quickly.
const (
	mostKinds       = 8  // of period and size
	mostPUGroups    = 16 // the kinds, and sets of sensors within them that send together
	mostEventGroups = 4
)

func periodOf(s *Stream) float64 { return s.Period }

// sizeOf is never 0: even an empty packet must be served.
func sizeOf(s *Stream) float64 { return max(s.Size, 1) }

// bands splits streams so that within a band the key varies by at most ratio.
func bands(streams []*Stream, key func(*Stream) float64, ratio float64) [][]*Stream {
	streams = slices.Clone(streams)
	slices.SortStableFunc(streams, func(a, b *Stream) int { return cmp.Compare(key(a), key(b)) })
	var result [][]*Stream
	for len(streams) > 0 {
		end := 1
		for end < len(streams) && key(streams[end]) <= ratio*key(streams[0]) {
			end++
		}
		result, streams = append(result, streams[:end:end]), streams[end:]
	}
	return result
}

// kindsOf merges periodic streams that are alike, and loosens "alike" until few kinds are left.
func kindsOf(streams []*Stream) [][]*Stream {
	for periodSlack, sizeRatio := 0.03, 1.5; ; periodSlack, sizeRatio = 1.5*periodSlack, 1.4*sizeRatio {
		var kinds [][]*Stream
		for _, band := range bands(streams, periodOf, 1+periodSlack) {
			kinds = append(kinds, bands(band, sizeOf, sizeRatio)...)
		}
		if len(kinds) <= mostKinds {
			return kinds
		}
	}
}

func updateGroups(streams []*Stream, tick float64) []sim.Group {
	kinds := kindsOf(streams)
	var clumps []clump
	for k, kind := range kinds {
		clumps = append(clumps, findClumps(kind, k, tick)...)
	}
	slices.SortStableFunc(clumps, func(a, b clump) int { return cmp.Compare(b.weight(), a.weight()) })
	clumps = clumps[:min(len(clumps), mostPUGroups-len(kinds))]

	var groups []sim.Group
	add := func(g sim.Group, members []*Stream) {
		g.Name = uniqueName(periodName(g.Period), groups)
		for _, s := range members {
			s.Group = g.Name
		}
		groups = append(groups, g)
	}
	for k, kind := range kinds {
		for _, c := range clumps {
			if c.kind == k {
				add(c.group(), c.members)
			}
		}
		if rest := slices.DeleteFunc(kind, func(s *Stream) bool { return s.Group != "" }); len(rest) > 0 {
			add(looseGroup(rest), rest)
		}
	}
	return groups
}

// mergeUpdates keeps the streams' packet rate and bit rate. A burst of four counts as four sensors.
func mergeUpdates(members []*Stream) sim.Group {
	g := sim.Group{EDSize: param.EDSize.Default}
	var rate, bitRate, jitters float64
	for _, s := range members {
		g.Sensors += s.Burst
		rate += float64(s.Burst) / s.Period
		bitRate += float64(s.Burst) / s.Period * sizeOf(s)
		jitters += float64(s.Burst) * s.Jitter * s.Jitter
	}
	g.Period, g.PUSize = nominal(float64(g.Sensors)/rate), tidySize(bitRate/rate)
	g.Jitter = math.Sqrt(jitters / float64(g.Sensors))
	return g
}

// looseGroup is for streams that do not send together.
func looseGroup(members []*Stream) sim.Group {
	g := mergeUpdates(members)
	g.Phase, g.Jitter = sim.Random, tidyWithin(g.Jitter, g.Period)
	if evenlySpread(members) {
		first := slices.MinFunc(members, func(a, b *Stream) int { return cmp.Compare(a.phase, b.phase) })
		g.Phase, g.Offset = sim.Staggered, tidyWithin(wrap(first.phase-g.Jitter/2, g.Period), g.Period)
	}
	return g
}

func eventGroups(streams []*Stream) []sim.Group {
	kinds := bands(streams, sizeOf, 1.5)
	for ratio := 2.0; len(kinds) > mostEventGroups; ratio *= 1.5 {
		kinds = bands(streams, sizeOf, ratio)
	}
	var groups []sim.Group
	for _, kind := range kinds {
		g := sim.Group{Name: uniqueName("events", groups), Sensors: len(kind), PUSize: param.PUSize.Default}
		var rate, bitRate float64
		for _, s := range kind {
			s.Group = g.Name
			rate += s.Rate
			bitRate += s.Rate * sizeOf(s)
		}
		g.EDRate, g.EDSize = rounded(rate/float64(len(kind)), 4), tidySize(bitRate/rate)
		groups = append(groups, g)
	}
	return groups
}

// nominal takes 99.98 ms for 100 ms, so that periods which are multiples of each other stay in step.
func nominal(period float64) float64 {
	if round := rounded(period, 2); math.Abs(round-period) < 0.001*period {
		return round
	}
	return rounded(period, 4)
}

// tidySize rounds as FormatSize does, so that the plant equals its spec.
func tidySize(bits float64) float64 {
	if bits < 8 {
		return rounded(bits, 4)
	}
	return param.Tidy(8 * rounded(bits/8, 4))
}

// tidyWithin rounds an offset or a jitter, which is nothing if below a ten-thousandth of the period.
func tidyWithin(t, period float64) float64 {
	if t < period/1e4 {
		return 0
	}
	return min(rounded(t, 3), period)
}

func periodName(period float64) string {
	return "every_" + strings.Replace(FormatTime(period), ".", "_", 1)
}

func uniqueName(stem string, taken []sim.Group) string {
	name := stem
	for n := 2; slices.ContainsFunc(taken, func(g sim.Group) bool { return g.Name == name }); n++ {
		name = fmt.Sprintf("%s_%d", stem, n)
	}
	return name
}
