package sim

import (
	"math"
	"slices"

	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/load"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/recording"
)

// A replication of a recorded plant is the whole recording, from an idle server. Only
// the service times differ between replications, and what the scales add or remove.
// So the recording is scored in stretches, whose scatter gives the intervals.
const (
	mostStretches, fewestStretches = 20, 4
	// A stretch lasts this many of a packet's lifetimes if it can, so that neighbours hardly affect each other.
	stretchLifetimes = 20
	// MaxRecordedCopies bounds how many times the scales may multiply a recording's traffic.
	MaxRecordedCopies = 64
	// Traffic is copied within blocks of about this many packets, which bounds the memory that it takes.
	blockPackets = 1 << 16
)

// asRecorded gives a group the rates and the mean sizes that its streams have in the recording.
func (p Plant) asRecorded(g Group) Group {
	sensorTime := float64(g.Sensors) * p.Recording.Duration()
	updates, events := p.Recording.Total(recording.Stream{Group: g.Name}), p.Recording.Total(recording.Stream{Group: g.Name, Events: true})
	if g.Deadline == param.OwnPeriod {
		g.Deadline = p.DeadlineOf(g)
	}
	g.Period, g.EDRate, g.EDBurst, g.EDBurstGap = 0, 0, 1, 0
	if updates.Packets > 0 {
		g.Period, g.PUSize = sensorTime/updates.Packets, updates.Bits/updates.Packets
	}
	if events.Packets > 0 && g.Sensors > 0 {
		g.EDRate, g.EDSize = events.Packets/sensorTime, events.Bits/events.Packets
	}
	return g
}

func (p Plant) validateRecording() error {
	if p.Recording == nil {
		return nil
	}
	for _, s := range p.Recording.Streams() {
		i := p.groupIndex(s.Group)
		if i < 0 || p.Groups[i].Sensors == 0 || !s.Events && p.Groups[i].Period == 0 {
			return param.Invalidf("%s: it holds traffic of group %q, which the plant lacks or describes as silent; keep the groups that ltune fit wrote",
				param.Field("recording"), s.Group)
		}
	}
	if copies := math.Ceil(p.SensorScale) * max(math.Ceil(p.EDRateScale), 1); copies > MaxRecordedCopies {
		return param.Invalidf("%s and %s together ask for %g copies of the recording, more than the limit of %d; lower one",
			param.EDRateScale.Field(), param.SensorScale.Field(), copies, MaxRecordedCopies)
	}
	return nil
}

func (p Plant) groupIndex(name string) int {
	return slices.IndexFunc(p.Groups, func(g Group) bool { return g.Name == name })
}

// Stretches is the number of parts in which a recording is scored. It is 1 for a plant without one.
func (p Plant) Stretches() int {
	if p.Recording == nil {
		return 1
	}
	return int(min(max(p.Recording.Duration()/(stretchLifetimes*p.Lifetime()), fewestStretches), mostStretches))
}

// LeastConfirmable returns the smallest bound on misses that a plant's recording could confirm,
// were no update missed, and the group that sets it. It is 0 without recorded updates.
func (p Plant) LeastConfirmable() (bound float64, group string) {
	if p.Recording == nil {
		return 0, ""
	}
	clusters := newScorer(p).clusters
	for i, g := range p.scaledGroups() {
		updates := g.rate(PU) * p.Recording.Duration()
		flawless := shareOf([]Tally{{}}, clusters[i], func(Tally) (missed, all float64) { return 0, updates })
		if updates > 0 && flawless.High > bound {
			bound, group = flawless.High, g.Name
		}
	}
	return bound, group
}

// recordedTraffic is a recording with what its sources need.
type recordedTraffic struct {
	*recording.Recording
	plant   Plant
	groupOf []uint16  // by stream
	factors []float64 // by group: how many times its streams are present
	edges   []int64   // of the blocks, in ns
	// Copies of events move by a multiple of this many ns, which keeps their phase against the updates.
	eventStep int64
	// Copies of updates that do not send together move by up to this many ns.
	updateReach int64
}

func newRecordedTraffic(p Plant) *recordedTraffic {
	t := &recordedTraffic{Recording: p.Recording, plant: p, eventStep: 1}
	for _, s := range t.Streams() {
		t.groupOf = append(t.groupOf, uint16(p.groupIndex(s.Group)))
	}
	stretches := p.Stretches()
	blocks := stretches * (t.Len()/stretches/blockPackets + 1)
	end := int64(t.Duration()*1e6) + 2 // past the last packet, however that product rounds
	for i := range blocks + 1 {
		t.edges = append(t.edges, portion(end, int64(i), int64(blocks)))
	}
	const fewestShifts = 4
	for _, g := range p.Groups {
		t.factors = append(t.factors, load.Scaled(float64(g.Sensors), p.SensorScale)/float64(max(g.Sensors, 1)))
		period := int64(math.Round(g.Period * 1e6))
		if period*fewestShifts <= t.edges[1] {
			t.eventStep = max(t.eventStep, period)
		}
		if g.Phase != Sync {
			t.updateReach = max(t.updateReach, min(period, t.edges[1]))
		}
	}
	return t
}

// recordedSource plays one queue's packets, a block at a time.
//
// The scales make layers. The first is the recording, less what a scale below 1 removes;
// each further one is a copy of some whole streams, or of some whole bursts. A copy
// moves in time, round its block, so that no stretch gets the traffic of another.
type recordedSource struct {
	model   *model
	class   Class
	key     uint64
	packets recording.Packets
	layers  []layer
	block   int
	work    variates
	// The block so far, the next layer's part, and room to merge the two.
	merged, part, spare []recordedPacket
}

type recordedPacket struct {
	time  int64
	bits  uint32
	group uint16
}

type layer struct {
	streams []bool
	bursts  float64 // the share that is kept
	moves   bool
}

// newRecordedSource takes the packets of the groups that has accepts.
func newRecordedSource(m *model, rep int64, class Class, work variates, has func(group int) bool) *recordedSource {
	t := m.recorded
	s := &recordedSource{model: m, class: class, key: draw.Key(m.seed, uint64(rep), copyStream, uint64(class)), packets: t.Updates(), work: work}
	if class == ED {
		s.packets = t.Events()
	}
	for copy := 0; float64(copy) < slices.Max(t.factors); copy++ {
		inPlace, moved := s.chooseStreams(copy, has)
		if class == PU {
			s.layers = append(s.layers, layer{inPlace, 1, false}, layer{moved, 1, true})
			continue
		}
		for done := 0.0; done < t.plant.EDRateScale; done++ {
			s.layers = append(s.layers, layer{inPlace, t.plant.EDRateScale - done, copy > 0 || done > 0})
		}
	}
	s.layers = slices.DeleteFunc(s.layers, func(l layer) bool { return !slices.Contains(l.streams, true) })
	return s
}

// chooseStreams takes, of each group, the share of its streams that this copy holds: evenly spaced
// ones, from a random start. A copy of updates that send together keeps their phase; any other moves.
func (s *recordedSource) chooseStreams(copy int, has func(group int) bool) (inPlace, moved []bool) {
	t := s.model.recorded
	inPlace, moved = make([]bool, len(t.groupOf)), make([]bool, len(t.groupOf))
	credit := make([]float64, len(t.factors))
	for group := range credit {
		credit[group] = uniform(draw.Key(s.key, uint64(group)))
	}
	for stream, group := range t.groupOf {
		if t.Streams()[stream].Events != (s.class == ED) || !has(int(group)) {
			continue
		}
		if credit[group] += min(t.factors[group]-float64(copy), 1); credit[group] >= 1 {
			credit[group]--
			moved[stream] = copy > 0 && s.class == PU && t.plant.Groups[group].Phase != Sync
			inPlace[stream] = !moved[stream]
		}
	}
	return inPlace, moved
}

// uniform maps 64 random bits to [0, 1).
func uniform(random uint64) float64 { return float64(random>>11) / (1 << 53) }

func (s *recordedSource) fill(b *batch) {
	edges := s.model.recorded.edges
	for s.merged = s.merged[:0]; len(s.merged) == 0; s.block++ {
		if s.block >= len(edges)-1 {
			b.add(packet{never, 1}, 0)
			return
		}
		for i := range s.layers {
			s.addLayer(i, edges[s.block], edges[s.block+1])
		}
	}
	m, shape := s.model, s.work.shape
	packets, groups := b.extend(len(s.merged))
	var size uint32
	var work scaling
	for i, p := range s.merged {
		if p.bits != size {
			size, work = p.bits, shape.scaling(float64(p.bits))
		}
		packets[i], groups[i] = packet{m.ticksOfNs(p.time), work.apply(s.work.take(1)[0])}, p.group
	}
}

// addLayer merges a layer's part of the block [from, to) into those before it.
func (s *recordedSource) addLayer(index int, from, to int64) {
	t, l, times := s.model.recorded, s.layers[index], s.packets.Times
	first, _ := slices.BinarySearch(times, from)
	end, _ := slices.BinarySearch(times, to)
	key := draw.Key(s.key, uint64(index), uint64(s.block))
	burstGap := t.BurstGap()
	s.part = s.part[:0]
	for i, kept := first, true; i < end; i++ {
		if l.bursts < 1 && (i == first || times[i]-times[i-1] > burstGap) {
			kept = uniform(draw.Key(key, uint64(i))) < l.bursts
		}
		if stream := s.packets.Streams[i]; kept && l.streams[stream] {
			s.part = append(s.part, recordedPacket{times[i], s.packets.Bits[i], t.groupOf[stream]})
		}
	}
	if !l.moves {
		s.merge(s.part)
		return
	}
	// Further sensors keep one phase throughout, whichever queue they are in.
	shift := share(draw.Key(s.key, phaseStream, uint64(index)), t.updateReach)
	if s.class == ED {
		shift = t.eventStep * (1 + share(key, max((to-from)/t.eventStep-1, 1)))
	}
	// The length of the block is cut to whole steps, so that a packet which moves round its end keeps its phase too.
	length, staying := max((to-from)/t.eventStep*t.eventStep, shift), 0
	for i := range s.part {
		if s.part[i].time += shift; s.part[i].time < to {
			staying++
		} else {
			s.part[i].time -= length
		}
	}
	s.merge(s.part[:staying])
	s.merge(s.part[staying:])
}

// merge adds packets that are in order. Among equal times the earlier layer comes first.
func (s *recordedSource) merge(more []recordedPacket) {
	old, all := s.merged, s.spare[:0]
	for len(old) > 0 && len(more) > 0 {
		if more[0].time < old[0].time {
			all, more = append(all, more[0]), more[1:]
		} else {
			all, old = append(all, old[0]), old[1:]
		}
	}
	s.merged, s.spare = append(append(all, old...), more...), s.merged
}
