package arrivals

import (
	"slices"
	"sync"

	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/recording"
)

// RecordedTraffic is a recording with what its sources need.
type RecordedTraffic struct {
	*recording.Recording
	EventScale float64   // how many times the events are present, unless they are foreign
	Together   []bool    // by group: its updates are sent at one time
	GroupOf    []uint16  // by stream
	Factors    []float64 // by group: how many times its streams are present
	Edges      []int64   // of the blocks, in ns
	// Copies of events move by a multiple of this many ns, which keeps their phase against the updates.
	EventStep int64
	// Copies of updates that do not send together move by up to this many ns.
	UpdateReach int64

	indexing sync.Once
	updates  [][]int32 // by queue: where its updates stand in the recording
}

// recordedUpdates lists a queue's updates. With many deadlines, that saves each queue a pass over all the others'.
func (m *Model) recordedUpdates(queue int) []int32 {
	t := m.Recorded
	t.indexing.Do(func() {
		t.updates = make([][]int32, m.LastQueue()+1)
		for i, stream := range t.Updates().Streams {
			own := m.QueueOf[Update][t.GroupOf[stream]]
			t.updates[own] = append(t.updates[own], int32(i))
		}
	})
	return t.updates[queue]
}

// recordedSource plays one queue's packets, a block at a time.
//
// The scales make layers. The first is the recording, less what a scale below 1 removes;
// each further one is a copy of some whole streams, or of some whole bursts. A copy
// moves in time, round its block, so that no stretch gets the traffic of another.
type recordedSource struct {
	model   *Model
	kind    Kind
	key     uint64
	packets recording.Packets
	own     []int32 // for updates: the places in packets of those that this queue takes
	layers  []layer
	block   int
	work    Variates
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

// newRecordedSource takes a queue's packets of one kind.
func newRecordedSource(m *Model, rep int64, kind Kind, queue int, work Variates) *recordedSource {
	t := m.Recorded
	key := draw.Key(m.Seed, uint64(rep), copyStream, uint64(kind))
	s := &recordedSource{model: m, kind: kind, key: key, packets: t.Updates(), work: work}
	if kind == Event {
		s.packets = t.Events()
	} else {
		s.own = m.recordedUpdates(queue)
	}
	eventScale := t.EventScale
	if queue >= m.FirstQueue() {
		eventScale = 1
	}
	for copy := 0; float64(copy) < slices.Max(t.Factors); copy++ {
		inPlace, moved := s.chooseStreams(copy, queue)
		if kind == Update {
			s.layers = append(s.layers, layer{inPlace, 1, false}, layer{moved, 1, true})
			continue
		}
		for done := 0.0; done < eventScale; done++ {
			s.layers = append(s.layers, layer{inPlace, eventScale - done, copy > 0 || done > 0})
		}
	}
	s.layers = slices.DeleteFunc(s.layers, func(l layer) bool { return !slices.Contains(l.streams, true) })
	return s
}

// chooseStreams takes, of each group, the share of its streams that this copy holds: evenly spaced
// ones, from a random start. A copy of updates that send together keeps their phase; any other moves.
func (s *recordedSource) chooseStreams(copy, queue int) (inPlace, moved []bool) {
	t := s.model.Recorded
	inPlace, moved = make([]bool, len(t.GroupOf)), make([]bool, len(t.GroupOf))
	credit := make([]float64, len(t.Factors))
	for group := range credit {
		credit[group] = uniform(draw.Key(s.key, uint64(group)))
	}
	for stream, group := range t.GroupOf {
		if t.Streams()[stream].Events != (s.kind == Event) || s.model.QueueOf[s.kind][group] != queue {
			continue
		}
		if credit[group] += min(t.Factors[group]-float64(copy), 1); credit[group] >= 1 {
			credit[group]--
			moved[stream] = copy > 0 && s.kind == Update && !t.Together[group]
			inPlace[stream] = !moved[stream]
		}
	}
	return inPlace, moved
}

// uniform maps 64 random bits to [0, 1).
func uniform(random uint64) float64 { return float64(random>>11) / (1 << 53) }

func (s *recordedSource) fill(b *batch) {
	edges := s.model.Recorded.Edges
	for s.merged = s.merged[:0]; len(s.merged) == 0; s.block++ {
		if s.block >= len(edges)-1 {
			b.add(Packet{Never, 1}, 0)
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
			size, work = p.bits, shape.Scaling(float64(p.bits))
		}
		packets[i], groups[i] = Packet{m.TicksOfNs(p.time), work.Apply(s.work.take(1)[0])}, p.group
	}
}

// addLayer merges a layer's part of the block [from, to) into those before it.
func (s *recordedSource) addLayer(index int, from, to int64) {
	t, l := s.model.Recorded, s.layers[index]
	first, _ := slices.BinarySearch(s.packets.Times, from)
	end, _ := slices.BinarySearch(s.packets.Times, to)
	key := draw.Key(s.key, uint64(index), uint64(s.block))
	if s.part = s.part[:0]; s.kind == Event {
		s.takeBursts(&l, first, end, key)
	} else {
		s.takeUpdates(&l, first, end)
	}
	if !l.moves {
		s.merge(s.part)
		return
	}
	// Further sensors keep one phase throughout, whichever queue they are in.
	shift := share(draw.Key(s.key, phaseStream, uint64(index)), t.UpdateReach)
	if s.kind == Event {
		shift = t.EventStep * (1 + share(key, max((to-from)/t.EventStep-1, 1)))
	}
	// The length of the block is cut to whole steps, so that a packet which moves round its end keeps its phase too.
	length, staying := max((to-from)/t.EventStep*t.EventStep, shift), 0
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

func (s *recordedSource) takeUpdates(l *layer, first, end int) {
	from, _ := slices.BinarySearch(s.own, int32(first))
	to, _ := slices.BinarySearch(s.own, int32(end))
	for _, i := range s.own[from:to] {
		s.take(l, int(i))
	}
}

// takeBursts looks at the events of all queues, since a burst is kept or left out as a whole.
func (s *recordedSource) takeBursts(l *layer, first, end int, key uint64) {
	times, burstGap := s.packets.Times, s.model.Recorded.BurstGap()
	for i, kept := first, true; i < end; i++ {
		if l.bursts < 1 && (i == first || times[i]-times[i-1] > burstGap) {
			kept = uniform(draw.Key(key, uint64(i))) < l.bursts
		}
		if kept {
			s.take(l, i)
		}
	}
}

func (s *recordedSource) take(l *layer, i int) {
	if stream := s.packets.Streams[i]; l.streams[stream] {
		s.part = append(s.part, recordedPacket{s.packets.Times[i], s.packets.Bits[i], s.model.Recorded.GroupOf[stream]})
	}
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
