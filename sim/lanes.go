package sim

import (
	"context"
	"math"
	"math/bits"
	"sync"

	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// laneRun is a run and the place for its result.
type laneRun struct {
	rules rules
	rep   int64
	tally *Tally
}

// loggedSteps keeps Defer's log within the first-level cache.
const loggedSteps = 32

// block drives the vector kernel. The kernel knows neither the measured window nor
// 64-bit time: it returns when a head packet crosses an edge of the window or a
// time grows large, and the block books the sums and moves that lane's origin.
type block struct {
	*kernel.Block
	log   []kernel.Step
	lanes [Lanes]lane
	gaps  []int32

	model      *model
	path       kernel.Path
	unfinished int
	backlogged uint32 // lanes whose third queue holds work
}

var spareBlocks = sync.Pool{New: func() any {
	return &block{Block: new(kernel.Block), log: make([]kernel.Step, loggedSteps)}
}}

// runLanes runs up to Lanes runs, of which either all defer events or none does.
func (m *model) runLanes(ctx context.Context, path kernel.Path, runs []laneRun) {
	b := spareBlocks.Get().(*block)
	defer spareBlocks.Put(b)
	b.reset(m, path, runs)

	var log []kernel.Step
	most := kernel.MaxSteps
	if runs[0].rules.defers() {
		log, most = b.log, loggedSteps
	}
	for b.unfinished > 0 && ctx.Err() == nil {
		for left := kernel.MaxSteps; left > 0 && b.unfinished > 0; {
			taken := path.Run(b.Block, b.gaps, log, min(left, most))
			if log != nil {
				b.followDeferred(log[:taken])
			}
			left -= taken
			for i := range Lanes {
				if left == 0 || (b.NowLimit[i]-b.Now[i])|(b.PULimit[i]-b.PUArrival[i])|(b.EDLimit[i]-b.EDArrival[i]) < 0 {
					b.settle(i)
				}
			}
		}
	}
}

func (b *block) reset(m *model, path kernel.Path, runs []laneRun) {
	b.model, b.path, b.unfinished, b.backlogged = m, path, len(runs), 0
	*b.Block = kernel.Block{Constants: m.laneConstants()}
	c := m.cycles[0]
	listed := c.phase == Random || c.offset != 0
	b.gaps = b.gaps[:0]

	var updates train
	for i := range Lanes {
		run := runs[min(i, len(runs)-1)]
		if i == 0 || c.phase == Random && run.rep != b.lanes[i-1].rep {
			updates = m.train(run.rep, 0)
			if listed {
				b.gaps = updates.appendGaps(b.gaps)
			}
		}
		b.Position[i] = int32(max(len(b.gaps)-c.sensors, 0))
		b.LastPosition[i] = b.Position[i] + int32(c.sensors) - 1
		b.start(i, run, &updates)
		b.lanes[i].finished = i >= len(runs)
		b.settle(i)
	}
	if listed {
		b.Advance = 1
	}
}

func (t *train) appendGaps(gaps []int32) []int32 {
	for i := 1; i < len(t.offsets); i++ {
		gaps = append(gaps, int32(t.offsets[i]-t.offsets[i-1]))
	}
	return append(gaps, int32(t.period+t.offsets[0]-t.offsets[len(t.offsets)-1]))
}

func (m *model) laneConstants() kernel.Constants {
	c, n := m.cycles[0], int64(m.cycles[0].sensors)
	k := kernel.Constants{
		Sensors: int32(n), Advance: 1, WrapGap: int32(c.period),
		PUFactor: c.work.factor, PUBase: int32(c.work.base), GapFactor: m.events.gap.factor,
		Deadline: int32(m.deadline), KeepUntil: math.MaxInt32,
		Middle: int32(m.utility.Middle), Reach: int32(m.utility.Reach), NegativeReach: int32(-m.utility.Reach),
		Slope: m.utility.Slope, Top: m.utility.Top,
	}
	if c.phase == Staggered {
		// Bresenham's line: Position carries the remainder of period / sensors.
		k.EvenGap, k.Advance, k.WrapGap = int32(c.period/n), int32(c.period%n), 1
	}
	if m.drop {
		k.KeepUntil = math.MinInt32
	}
	if len(m.events.work) > 0 {
		k.EDFactor, k.EDBase = m.events.work[0].factor, int32(m.events.work[0].base)
	}
	return k
}

// followDeferred plays the logged steps to the lanes' third queues.
func (b *block) followDeferred(log []kernel.Step) {
	for s := range log {
		step := &log[s]
		for idle := step.Idle & b.backlogged; idle != 0; idle &= idle - 1 {
			i := bits.TrailingZeros32(idle) % Lanes
			l := &b.lanes[i]
			if l.aside.idle(b.model, l.origin+int64(step.Now[i]), l.origin+int64(step.FirstArrival[i])); l.aside.empty() {
				b.backlogged &^= 1 << i
			}
		}
		for deferred := step.Deferred; deferred != 0; deferred &= deferred - 1 {
			i := bits.TrailingZeros32(deferred) % Lanes
			l := &b.lanes[i]
			event := packet{l.origin + l.heads[ED].hidden + int64(step.EDArrival[i]), int64(step.Left[i])}
			l.aside.add(b.model, event, l.origin+int64(step.Now[i]))
		}
		b.backlogged |= step.Deferred
	}
}

// countEvents counts the measured events among one that arrives at a time and
// those after it, whose gaps the stream gives.
func (m *model) countEvents(path kernel.Path, arrival int64, stream draw.Stream) (count int64) {
	var gaps [batchSize]float32
	for arrival < m.end {
		path.FillExp(stream, draw.SecondFactor, &gaps)
		stream.Counter += batchSize * stream.Step
		for _, gap := range gaps {
			if m.measures(arrival) {
				count++
			}
			arrival += m.events.gap.apply(gap)
		}
	}
	return count
}
