package sim

import (
	"math"
	"slices"

	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// eventMix is an eventStream in ticks.
type eventMix struct {
	gap scaling // before a burst, or before a single event
	// A gap is within a burst, and drawn with innerGap, if its random number is below inner.
	innerGap scaling
	inner    uint32
	work     []scaling // one for each distinct size
	sizes    lottery
}

// gapScaling is for exponential gaps, which unlike service times may be 0.
func (c clock) gapScaling(mean float64) scaling {
	if mean == 0 {
		return scaling{}
	}
	return scaling{factor: randomScaling(float64(mean*c.ticksPerMs)+1, draw.MeanExp).factor}
}

func (m *model) newEventMix(s eventStream) eventMix {
	mix := eventMix{
		gap: m.gapScaling(betweenBursts(s.rate, s.burst, s.gap)), innerGap: m.gapScaling(s.gap),
		inner: uint32((1 - 1/s.burst) * (1 << 32)), sizes: newLottery(s.rates),
	}
	for _, size := range s.sizes {
		mix.work = append(mix.work, m.shapes[ED].scaling(size))
	}
	return mix
}

// gapBefore returns the scaling of the gap before the event that has a hash.
func (mix *eventMix) gapBefore(hash uint32) scaling {
	inner := (uint64(hash*draw.ThirdFactor) - uint64(mix.inner)) >> 63 // as an index, since no CPU could foresee a branch
	return scaling{factor: [2]float32{mix.gap.factor, mix.innerGap.factor}[inner]}
}

// lottery picks one of several things, each with its own weight.
type lottery struct {
	// upTo[i] is the share, out of 2³², of the first i+1.
	upTo []uint32
	// guide[b] is the first that a random number with the leading byte b can stand for.
	guide [256]uint16
}

func newLottery(weights []float64) (l lottery) {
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
func (l *lottery) pick(random uint32) int {
	i := int(l.guide[random>>24])
	for random > l.upTo[i] {
		i++
	}
	return i
}

// eventSource returns nil if the plant has no events.
func (m *model) eventSource(rep int64, path kernel.Path) source {
	if m.recorded != nil {
		return newRecordedSource(m, rep, ED, m.variates(rep, ED, 0, path), func(int) bool { return true })
	}
	var sources []source
	for i := range m.events {
		sources = append(sources, &mixSource{mix: &m.events[i], shape: &m.shapes[ED], path: path, stream: m.stream(rep, ED, i)})
	}
	if m.rare != nil {
		random := draw.NewStream(draw.Key(m.seed, uint64(rep), rareStream))
		sources = append(sources, &rareSource{rareEvents: m.rare, random: random, work: m.variates(rep, ED, len(m.events), path)})
	}
	return mergeSources(sources)
}

// mixSource generates an eventMix. One hash gives an event's work, the gap before it,
// and either its size or whether it goes on with a burst.
type mixSource struct {
	mix        *eventMix
	shape      *shape
	path       kernel.Path
	stream     draw.Stream
	last       int64
	work, gaps [batchSize]float32
}

func (s *mixSource) fill(b *batch) {
	s.shape.fill(s.path, s.stream, &s.work)
	s.path.FillExp(s.stream, draw.SecondFactor, &s.gaps)
	fresh, _ := b.extend(batchSize)
	mix, hashes, last := s.mix, s.stream, s.last
	gap, work := mix.gap, mix.work[0]
	for i := range fresh[:batchSize] {
		if mix.inner > 0 {
			gap = mix.gapBefore(hashes.Next())
		} else if len(mix.work) > 1 {
			work = mix.work[mix.sizes.pick(hashes.Next()*draw.ThirdFactor)]
		}
		last = min(last+gap.apply(s.gaps[i]), never)
		fresh[i] = packet{last, work.apply(s.work[i])}
	}
	s.last, s.stream.Counter = last, s.stream.Counter+batchSize*s.stream.Step
}

// rareEvents is the rare part of an eventPlan, in ticks.
type rareEvents struct {
	mixes    []eventMix
	senders  lottery // of the next burst
	recovery int64
	// A gap is shorter than the recovery, and so is not cut, if its random number is below uncut.
	uncut   uint32
	skipped float64
}

func (m *model) newRareEvents(plan eventPlan) *rareEvents {
	r := &rareEvents{recovery: m.ticks(plan.recovery), skipped: plan.skipped}
	r.uncut = uint32(float32(-math.Expm1(-plan.recovery/plan.between)) * (1 << 32))
	var rates []float64
	for _, stream := range plan.rare {
		r.mixes, rates = append(r.mixes, m.newEventMix(stream)), append(rates, stream.burstRate())
	}
	r.senders = newLottery(rates)
	return r
}

// rareSource generates rare bursts one after another, with the long gaps between them cut short.
type rareSource struct {
	*rareEvents
	random draw.Stream
	work   variates
	mix    *eventMix // of the burst that is going on; nil before the first
	last   int64
}

func (s *rareSource) fill(b *batch) {
	for _, variate := range s.work.take(batchSize) {
		if s.mix != nil && s.random.Next() < s.mix.inner {
			s.last += s.mix.innerGap.apply(draw.Exp(s.random.Next()))
		} else {
			// A gap that is not cut is far shorter than the mean, so it too is nearly uniform.
			s.last += share(uint64(s.random.Next())<<32, s.recovery)
			if s.random.Next() >= s.uncut {
				s.last += s.recovery
			}
			s.mix = &s.mixes[s.senders.pick(s.random.Next())]
		}
		s.last = min(s.last, never)
		b.add(packet{s.last, s.mix.work[s.mix.sizes.pick(s.random.Next())].apply(variate)}, 0)
	}
}

// mergedSource is two sources as one. Among equal arrivals the first comes first.
type mergedSource struct{ first, second queue }

func mergeSources(sources []source) source {
	switch half := len(sources) / 2; len(sources) {
	case 0:
		return nil
	case 1:
		return sources[0]
	default:
		return &mergedSource{queue{source: mergeSources(sources[:half])}, queue{source: mergeSources(sources[half:])}}
	}
}

func (s *mergedSource) fill(b *batch) {
	fresh, _ := b.extend(batchSize)
	for i := range fresh {
		next := &s.first
		if s.second.head().arrival < next.head().arrival {
			next = &s.second
		}
		fresh[i] = *next.head()
		next.pop()
	}
}
