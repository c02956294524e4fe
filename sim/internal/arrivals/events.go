package arrivals

import (
	"math"
	"slices"

	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// EventStream is a run of events with independent gaps. Times are in ms.
type EventStream struct {
	Rate         float64
	Burst, Gap   float64   // the mean length of a burst, and the mean gap within one
	Sizes, Rates []float64 // the distinct sizes of its events, and the rate of each
	Groups       []uint16  // for each size, the first group that sends it; they all go to one queue
	Work         float64   // of an event, on average
}

// BetweenBursts is the mean gap before a burst that keeps the rate of events.
func BetweenBursts(rate, burst, gap float64) float64 { return burst/rate - float64((burst-1)*gap) }

func (s EventStream) BurstRate() float64 { return s.Rate / s.Burst }

// EventMix is an eventStream in ticks.
type EventMix struct {
	Gap scaling // before a burst, or before a single event
	// A gap is within a burst, and drawn with innerGap, if its random number is below inner.
	InnerGap scaling
	Inner    uint32
	Work     []scaling // one for each distinct size
	groups   []uint16  // and its group
	sizes    weightedChoice
}

// gapScaling is for exponential gaps, which unlike service times may be 0.
func (c Clock) gapScaling(mean float64) scaling {
	if mean == 0 {
		return scaling{}
	}
	return scaling{Factor: randomScaling(float64(mean*c.TicksPerMs)+1, draw.MeanExp).Factor}
}

func (m *Model) NewEventMix(s EventStream) EventMix {
	mix := EventMix{
		Gap: m.gapScaling(BetweenBursts(s.Rate, s.Burst, s.Gap)), InnerGap: m.gapScaling(s.Gap),
		Inner: uint32((1 - 1/s.Burst) * (1 << 32)), sizes: newWeightedChoice(s.Rates), groups: s.Groups,
	}
	for _, size := range s.Sizes {
		mix.Work = append(mix.Work, m.Shapes[Event].Scaling(size))
	}
	return mix
}

// GapBefore returns the scaling of the gap before the event that has a hash.
func (mix *EventMix) GapBefore(hash uint32) scaling {
	inner := (uint64(hash*draw.ThirdFactor) - uint64(mix.Inner)) >> 63 // as an index, since no CPU could foresee a branch
	return scaling{Factor: [2]float32{mix.Gap.Factor, mix.InnerGap.Factor}[inner]}
}

// weightedChoice picks one of several things, each with its own weight.
type weightedChoice struct {
	// upTo[i] is the share, out of 2³², of the first i+1.
	upTo []uint32
	// guide[b] is the first that a random number with the leading byte b can stand for.
	guide [256]uint16
}

func newWeightedChoice(weights []float64) (l weightedChoice) {
	var total, sum float64
	for _, weight := range weights {
		total += weight
	}
	for _, weight := range weights {
		sum += weight
		l.upTo = append(l.upTo, uint32(min(sum/total*(1<<32), math.MaxUint32)))
	}
	l.upTo[len(l.upTo)-1] = math.MaxUint32
	for lead := range l.guide {
		first, _ := slices.BinarySearch(l.upTo, uint32(lead)<<24)
		l.guide[lead] = uint16(first)
	}
	return l
}

// pick returns what a random number stands for. The guide nearly always names it at once.
func (l *weightedChoice) pick(random uint32) int {
	i := int(l.guide[random>>24])
	for random > l.upTo[i] {
		i++
	}
	return i
}

func (m *Model) queueOf(mix *EventMix) int { return m.QueueOf[Event][mix.groups[0]] }

// eventSource returns nil if the queue gets no events.
func (m *Model) eventSource(rep int64, queue int, path kernel.Path) source {
	if m.Recorded != nil {
		return newRecordedSource(m, rep, Event, queue, m.variates(rep, Event, queue-len(m.Deadlines), path))
	}
	var sources []source
	for i := range m.Events {
		if mix := &m.Events[i]; m.queueOf(mix) == queue {
			sources = append(sources, &mixSource{mix: mix, shape: &m.Shapes[Event], path: path, stream: m.Stream(rep, Event, i)})
		}
	}
	if m.Rare != nil && slices.ContainsFunc(m.Rare.mixes, func(mix EventMix) bool { return m.queueOf(&mix) == queue }) {
		random := draw.NewStream(draw.Key(m.Seed, uint64(rep), rareStream))
		work := m.variates(rep, Event, len(m.Events), path)
		sources = append(sources, &rareSource{RareEvents: m.Rare, model: m, queue: queue, random: random, work: work})
	}
	return mergeSources(sources...)
}

// mixSource generates an eventMix. One hash gives an event's work, the gap before it,
// and either its size or whether it goes on with a burst.
type mixSource struct {
	mix    *EventMix
	shape  *Shape
	path   kernel.Path
	stream draw.Stream
	last   int64
}

func (s *mixSource) fill(b *batch) {
	var work, gaps [BatchSize]float32
	s.shape.fill(s.path, s.stream, &work)
	s.path.FillExp(s.stream, draw.SecondFactor, &gaps)
	fresh, groups := b.extend(BatchSize)
	mix, hashes, last := s.mix, s.stream, s.last
	gap, size := mix.Gap, 0
	for i := range fresh[:BatchSize] {
		if mix.Inner > 0 {
			gap = mix.GapBefore(hashes.Next())
		} else if len(mix.Work) > 1 {
			size = mix.sizes.pick(hashes.Next() * draw.ThirdFactor)
		}
		last = min(last+gap.Apply(gaps[i]), Never)
		fresh[i], groups[i] = Packet{last, mix.Work[size].Apply(work[i])}, mix.groups[size]
	}
	s.last, s.stream.Counter = last, s.stream.Counter+BatchSize*s.stream.Step
}

// RareEvents are bursts so far apart that the server recovers between them. Longer gaps are cut short.
type RareEvents struct {
	mixes    []EventMix
	senders  weightedChoice // of the next burst
	recovery int64
	// A gap is shorter than the recovery, and so is not cut, if its random number is below uncut.
	uncut   uint32
	Skipped float64 // the time that is cut out, for each tick that is simulated
}

// NewRareEvents takes times in ms: the recovery, and the true mean gap between bursts.
func (m *Model) NewRareEvents(streams []EventStream, recovery, between, skipped float64) *RareEvents {
	r := &RareEvents{recovery: m.Ticks(recovery), Skipped: skipped}
	r.uncut = uint32(float32(-math.Expm1(-recovery/between)) * (1 << 32))
	var rates []float64
	for _, stream := range streams {
		r.mixes, rates = append(r.mixes, m.NewEventMix(stream)), append(rates, stream.BurstRate())
	}
	r.senders = newWeightedChoice(rates)
	return r
}

// rareSource generates rare bursts one after another, with the long gaps between them cut short.
// The source of each queue draws all of them alike, and keeps its own.
type rareSource struct {
	*RareEvents
	model  *Model
	queue  int
	random draw.Stream
	work   Variates
	mix    *EventMix // of the burst that is going on; nil before the first
	last   int64
}

func (s *rareSource) fill(b *batch) {
	for held := len(b.Packets); len(b.Packets) == held; {
		// No run lasts twice its Stop, even with the time that is added for latencies.
		if s.draw(b); len(b.Packets) == held && s.last > 2*s.model.Stop {
			s.last = Never
			b.add(Packet{Never, 1}, 0)
		}
	}
}

func (s *rareSource) draw(b *batch) {
	for _, variate := range s.work.take(BatchSize) {
		if s.mix != nil && s.random.Next() < s.mix.Inner {
			s.last += s.mix.InnerGap.Apply(draw.Exp(s.random.Next()))
		} else {
			// A gap that is not cut is far shorter than the mean, so it too is nearly uniform.
			s.last += share(uint64(s.random.Next())<<32, s.recovery)
			if s.random.Next() >= s.uncut {
				s.last += s.recovery
			}
			s.mix = &s.mixes[s.senders.pick(s.random.Next())]
		}
		s.last = min(s.last, Never)
		if size := s.mix.sizes.pick(s.random.Next()); s.model.queueOf(s.mix) == s.queue {
			b.add(Packet{s.last, s.mix.Work[size].Apply(variate)}, s.mix.groups[size])
		}
	}
}

// mergedSource is two sources as one. Among equal arrivals the first comes first.
type mergedSource struct{ first, second Queue }

// mergeSources passes over sources that are nil, and returns nil if all are.
func mergeSources(sources ...source) source {
	sources = slices.DeleteFunc(sources, func(s source) bool { return s == nil })
	switch half := len(sources) / 2; len(sources) {
	case 0:
		return nil
	case 1:
		return sources[0]
	default:
		return &mergedSource{Queue{source: mergeSources(sources[:half]...)}, Queue{source: mergeSources(sources[half:]...)}}
	}
}

func (s *mergedSource) fill(b *batch) {
	fresh, groups := b.extend(BatchSize)
	for i := range fresh {
		next := &s.first
		if s.second.Head().Arrival < next.Head().Arrival {
			next = &s.second
		}
		fresh[i], groups[i] = *next.Head(), next.HeadGroup()
		next.Pop()
	}
}
