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
	mostKinds      = 8  // of period and size, for each deadline
	mostPeriods    = 24 // takes its place where each period is a deadline
	mostPUGroups   = 32 // the kinds, and sets of sensors within them that keep their phases
	mostEventKinds = 4  // of size, for streams in bursts and for the others
)

// Streams are alike if their periods and their sizes are this close.
const periodSlack, sizeRatio = 0.03, 1.5

// part is what the model sees of a periodic stream: all of it, or one place of its schedule.
type part struct {
	rhythm
	stream  *Stream
	size    float64
	kind    int
	group   int  // in the plant
	follows bool // it keeps a fixed time behind another part
}

func periodOf(p *part) float64 { return p.period }

// sizeOf is never 0: even an empty packet must be served.
func sizeOf(s *Stream) float64 { return max(s.Size, 1) }

// sizeIn is the size that a stream has in the model.
func (f *Fit) sizeIn(s *Stream) float64 {
	if f.options.Proved {
		return s.largest
	}
	return sizeOf(s)
}

// exact says that sizes and periods are limits or declared, not means. They are then neither rounded nor merged without need.
func (f *Fit) exact() bool { return f.Declared || f.options.Proved }

// group gives the plant the groups of its streams.
func (f *Fit) group() {
	f.Plant.Groups, f.fills = nil, map[string]float64{}
	for i := range f.Streams {
		f.Streams[i].Group, f.Streams[i].EventGroup = "", ""
	}
	f.parts = make([][]*part, len(f.Streams))
	for _, sender := range senders {
		f.groupUpdates(sender)
		f.groupEvents(sender)
	}
}

// name returns an unused name for a group, which starts with first or last if it is foreign.
func (f *Fit) name(stem string, sender Foreign) string {
	if sender != Ours {
		stem = string(sender) + "_" + stem
	}
	return uniqueName(stem, f.Plant.Groups)
}

func (f *Fit) partsOf(s *Stream) []*part {
	rhythms := s.rhythm.places
	if rhythms == nil {
		rhythms = []rhythm{*s.rhythm}
	}
	parts := make([]*part, len(rhythms))
	for i, r := range rhythms {
		r.fill = s.rhythm.fill
		parts[i] = &part{rhythm: r, stream: s, size: f.sizeIn(s)}
	}
	return parts
}

// bands splits items so that within a band the key varies by at most ratio.
func bands[T any](items []T, key func(T) float64, ratio float64) [][]T {
	items = slices.Clone(items)
	slices.SortStableFunc(items, func(a, b T) int { return cmp.Compare(key(a), key(b)) })
	var result [][]T
	for len(items) > 0 {
		end := 1
		for end < len(items) && key(items[end]) <= ratio*key(items[0]) {
			end++
		}
		result, items = append(result, items[:end:end]), items[end:]
	}
	return result
}

// kindsOf merges parts with one deadline that are alike, and loosens "alike" until few kinds are left.
func (f *Fit) kindsOf(parts []*part) [][]*part {
	slack, ratio, most := periodSlack, sizeRatio, mostKinds
	ownPeriod := parts[0].stream.deadline == param.OwnPeriod || f.exact()
	if ownPeriod {
		most = mostPeriods
	}
	if f.exact() {
		slack, ratio = periodSlack/100, 1
	}
	for {
		var kinds [][]*part
		periods := bands(parts, periodOf, 1+slack)
		for _, band := range periods {
			kinds = append(kinds, bands(band, func(p *part) float64 { return p.size }, ratio)...)
		}
		if len(kinds) <= most {
			return kinds
		}
		if ratio *= 1.4; !ownPeriod || len(periods) > most {
			slack *= 1.5
		}
	}
}

// groupUpdates gives the plant the groups of a sender's periodic streams.
func (f *Fit) groupUpdates(sender Foreign) {
	var parts []*part
	for i := range f.Streams {
		if s := &f.Streams[i]; s.Class == Periodic && s.Foreign == sender {
			f.parts[i] = f.partsOf(s)
			parts = append(parts, f.parts[i]...)
		}
	}
	var kinds [][]*part
	for _, alike := range bands(parts, func(p *part) float64 { return p.stream.deadline }, 1) {
		kinds = append(kinds, f.kindsOf(alike)...)
	}
	for k, kind := range kinds {
		for _, p := range kind {
			p.kind, p.group = k, -1
		}
	}
	clumps := f.clumpsOf(kinds)
	var typicals []*part // of each of the sender's groups
	add := func(g sim.Group, members []*part) {
		own := typical(members)
		if f.exact() {
			g = f.exactly(g, members)
		} else {
			g = f.inLockStep(g, own, typicals)
		}
		g.Name, g.Deadline, g.Foreign = f.name(periodName(g.Period), sender), members[0].stream.deadline, sender.ofGroup()
		for _, p := range members {
			p.group = len(f.Plant.Groups)
			p.stream.Group = cmp.Or(p.stream.Group, g.Name)
		}
		f.Plant.Groups, typicals = append(f.Plant.Groups, f.thinned(g, members)), append(typicals, own)
	}
	for k, kind := range kinds {
		for _, c := range clumps {
			if c.members[0].kind == k {
				add(c.group(), c.members)
			}
		}
		if rest := slices.DeleteFunc(kind, func(p *part) bool { return p.group >= 0 }); len(rest) > 0 {
			add(looseGroup(rest), rest)
		}
	}
}

// clumpsOf returns as many clumps as there is room for. Room that is left goes to those that have gaps in them.
func (f *Fit) clumpsOf(kinds [][]*part) []clump {
	const notable = 0.25 // share of a deadline from which a gap matters
	room, deadline := max(mostPUGroups-len(kinds), 0), f.Plant.Deadline
	for _, kind := range kinds {
		deadline = min(deadline, kind[0].period)
	}
	clumps := findClumps(kinds, f.Log.Tick)
	clumps = clumps[:min(len(clumps), room)]
	for split := true; split && len(clumps) < room; {
		clumps, split = splitWidest(clumps, max(notable*deadline, f.Log.Tick))
	}
	return clumps
}

// inLockStep makes a group's period an exact multiple of that of an earlier group to which it is locked, or else
// rounding would let the two drift apart. Each of typicals stands for one of those groups.
func (f *Fit) inLockStep(g sim.Group, own *part, typicals []*part) sim.Group {
	for i, other := range f.Plant.Groups[len(f.Plant.Groups)-len(typicals):] {
		if ratio := lockRatio(typicals[i], own); ratio > 0 && g.Phase != sim.Random && other.Phase != sim.Random && apart(ratio*other.Period, g.Period) < periodSlack {
			g.Period = rounded(ratio*other.Period, exactDigits)
			g.Offset, g.Jitter = tidyOffset(g.Offset, g.Period), min(g.Jitter, g.Period)
			break
		}
	}
	return g
}

// exactly gives a group its members' own period and size. For a proof those are the worst of any member.
func (f *Fit) exactly(g sim.Group, members []*part) sim.Group {
	shortest, longest, least, most := math.Inf(1), 0.0, math.Inf(1), 0.0
	for _, p := range members {
		shortest, longest, least, most = min(shortest, p.period), max(longest, p.period), min(least, p.size), max(most, p.size)
		if p.stream.OnChange && p.stream.Foreign == Ours && f.options.Proved {
			g.Jitter = max(g.Jitter, roundedUp(earlyShare*p.period, 3)) // a device takes a change for the update from then on
		}
	}
	if f.options.Proved || shortest == longest {
		if g.Period = shortest; !f.Declared {
			g.Period = nominal(shortest)
		}
	}
	if f.options.Proved || least == most {
		g.PUSize = most
	}
	if g.Jitter, g.Offset = min(g.Jitter, g.Period), tidyOffset(g.Offset, g.Period); g.Phase == sim.Staggered {
		g.Phase, g.Offset = sim.Random, 0 // a proof would rely on the turns
	}
	return g
}

// mergeUpdates keeps the parts' packet rate and bit rate. A burst of four counts as four sensors.
func mergeUpdates(members []*part) sim.Group {
	g := sim.Group{EDSize: param.EDSize.Default}
	var rate, bitRate, jitters float64
	for _, p := range members {
		g.Sensors += p.burst
		rate += float64(p.burst) / p.period
		bitRate += float64(p.burst) / p.period * p.size
		jitters += float64(p.burst) * p.jitter * p.jitter
	}
	g.Period, g.PUSize = nominal(float64(g.Sensors)/rate), tidySize(bitRate/rate)
	g.Jitter = math.Sqrt(jitters / float64(g.Sensors))
	return g
}

// thinned makes a group send as much as its members did, although the model loses no frames and knows only whole bursts.
// A group with random phases gets a longer period. The others must stay in step, so they get fewer sensors, and then smaller packets.
func (f *Fit) thinned(g sim.Group, members []*part) sim.Group {
	const notable = 0.02
	var full, sent float64
	for _, p := range members {
		bitRate := float64(p.burst) / p.period * p.size
		full, sent = full+bitRate, sent+bitRate*p.fill
	}
	fill := sent / full
	if math.Abs(fill-1) < notable || f.describesOnly || f.exact() {
		return g
	}
	f.fills[g.Name] = fill
	if g.Phase == sim.Random && param.Period.Check(g.Period/fill) == nil {
		if g.Deadline == param.OwnPeriod {
			g.Deadline = g.Period
		}
		g.Period = rounded(g.Period/fill, 4)
		g.Jitter = min(g.Jitter, g.Period)
		return g
	}
	wanted := float64(g.Sensors) * fill
	g.Sensors = max(1, int(math.Round(wanted)))
	g.PUSize = tidySize(g.PUSize * wanted / float64(g.Sensors))
	return g
}

// looseGroup is for parts that do not send together.
func looseGroup(members []*part) sim.Group {
	g := mergeUpdates(members)
	g.Phase, g.Jitter = sim.Random, tidyJitter(g.Jitter, g.Period)
	if evenlySpread(members) {
		first := slices.MinFunc(members, func(a, b *part) int { return cmp.Compare(a.phase, b.phase) })
		g.Phase, g.Offset = sim.Staggered, tidyOffset(first.phase-g.Jitter/2, g.Period)
	}
	return g
}

// groupEvents gives the plant the groups of a sender's events. Streams that send in bursts of their own are kept apart.
func (f *Fit) groupEvents(sender Foreign) {
	type class struct {
		inflection, rolloff float64
		bursty              bool
	}
	var classes []class
	streams := map[class][]*Stream{}
	for _, bursty := range []bool{false, true} {
		for i := range f.Streams {
			s := &f.Streams[i]
			if c := (class{s.inflection, s.rolloff, s.bursty}); s.sendsEvents() && s.Foreign == sender && s.bursty == bursty {
				if streams[c] == nil {
					classes = append(classes, c)
				}
				streams[c] = append(streams[c], s)
			}
		}
	}
	for _, c := range classes {
		kinds := bands(streams[c], f.sizeIn, sizeRatio)
		for ratio := 2.0; len(kinds) > mostEventKinds; ratio *= 1.5 {
			kinds = bands(streams[c], f.sizeIn, ratio)
		}
		for _, kind := range kinds {
			f.Plant.Groups = append(f.Plant.Groups, f.mergeEvents(kind))
		}
	}
}

// mergeEvents takes streams in order of size, and keeps their packet rate and bit rate. For a proof it takes the largest size.
func (f *Fit) mergeEvents(streams []*Stream) sim.Group {
	first, stem := streams[0], "events"
	if first.bursty {
		stem = "bursts"
	}
	g := sim.Group{
		Name: f.name(stem, first.Foreign), Sensors: len(streams), PUSize: param.PUSize.Default,
		EDInflection: first.inflection, EDRolloff: first.rolloff, Foreign: first.Foreign.ofGroup(),
	}
	var rate, bitRate float64
	for _, s := range streams {
		s.Group, s.EventGroup = cmp.Or(s.Group, g.Name), g.Name
		rate += s.EventRate
		bitRate += s.EventRate * sizeOf(s)
	}
	if g.EDRate, g.EDSize = rounded(rate/float64(len(streams)), 4), tidySize(bitRate/rate); f.options.Proved {
		g.EDSize = streams[len(streams)-1].largest
	}
	return g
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

// roundFrames makes the mean sizes whole bits, if they fix the service times. Those are then exact on a
// clock that is coarse enough for deadlines of seconds, which keeps the plant on the vector kernel.
func (f *Fit) roundFrames() {
	const smallest = 40 // bits, so that no size moves by much over 1%; every CAN frame has more
	if f.Plant.Service != sim.Fixed {
		return
	}
	for i := range f.Plant.Groups {
		for _, size := range []*float64{&f.Plant.Groups[i].PUSize, &f.Plant.Groups[i].EDSize} {
			if *size >= smallest {
				*size = math.Round(*size)
			}
		}
	}
}

// finestShare is the share of a period to which an offset or a jitter is kept.
const finestShare = 1e-4

func tidyJitter(t, period float64) float64 {
	if t < period*finestShare {
		return 0
	}
	return min(rounded(t, 3), period)
}

func tidyOffset(t, period float64) float64 {
	unit := math.Pow10(int(math.Floor(math.Log10(period * finestShare))))
	if t = rounded(math.Round(wrap(t, period)/unit)*unit, exactDigits); t >= period {
		return 0
	}
	return t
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
