package engine

import (
	"math"
	"math/bits"
	"slices"
	"sync"
	"unsafe"

	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// loggedSteps keeps the kernel's log within the first-level cache.
const loggedSteps = 32

// block drives the vector kernel. The kernel knows neither the measured window nor
// 64-bit time: it returns when a head packet enters another stretch or a time
// grows large, and the block books the sums and moves that lane's origin.
type block struct {
	*kernel.Block
	log       []kernel.Step
	lanes     [kernel.Lanes]lane
	drawn     drawnFeed
	taped     tapedFeed
	queues    []*kernel.Queue // the kernel's form of each of lane.heads
	headTimes []int64         // of the heads of the lane that is being settled

	model       *Model
	variant     kernel.Variant
	feed        laneFeed
	unevenTurns bool   // the mean work of a paced update must be listed beside the tape
	unfinished  uint32 // a bit for each lane
	backlogged  uint32 // lanes whose third queue holds work
	lost        uint32 // lanes that are to be abandoned
	// abandoned are the runs that outgrew the kernel's integers, and need another engine.
	abandoned []Job
	scratch   Score // takes the counts of the lanes without a run
}

// lane is the part of a run's state that the kernel does not hold.
type lane struct {
	Job
	origin           int64      // the time that the kernel calls 0
	heads            []laneHead // by queue, as in arrivals.Layout
	deferred         deferredQueue
	measuredDeferred int // how many events in the third queue are measured; kept for the Shared variant only
}

// laneHead places a queue's head packet in the run.
type laneHead struct {
	// The kernel is shown an arrival that is this much earlier, if the true one is too far off for an
	// int32. One that is too old still looks older than every limit, so no decision changes.
	hidden int64
	counts *Counts // of its stretch
	ended  bool    // it is past the measured window
}

// laneFeed gets the packets to the kernel. Queues are numbered as in lane.heads.
type laneFeed interface {
	// advance returns how many packets have left a lane's queue since the last call, all from one stretch,
	// and the true arrival of its head. It reports false if the kernel cannot go on.
	advance(lane, queue int, stretch *Counts) (left, arrival int64, ok bool)
	// finish counts the measured packets from the heads on, which were never reached.
	finish(lane int, headTimes []int64)
	// tables returns what the kernel loads by index: its list and its tape.
	tables() (*int32, *kernel.Entry)
	// groupAt returns the group of the packet that left in a logged step.
	groupAt(step *kernel.Step, lane int) uint16
	// park keeps a lane without a run from disturbing the others. It reports false if that lane must still be settled.
	park(lane int) bool
}

var spareBlocks = sync.Pool{New: func() any {
	return &block{Block: new(kernel.Block), log: make([]kernel.Step, loggedSteps)}
}}

// runLanes runs up to kernel.Lanes runs of one blockKind.
func (m *Model) runLanes(monitor *Monitor, path kernel.Path, variant kernel.Variant, jobs []Job) {
	b := spareBlocks.Get().(*block)
	defer spareBlocks.Put(b)
	defer b.taped.release()
	if b.reset(m, variant, jobs); len(jobs) <= path.Width() {
		b.Narrow = 1
	}
	if variant.Taped {
		b.feed = b.taped.start(b, path, jobs)
	} else {
		b.feed = b.drawn.start(b, path)
	}
	b.settle(1<<kernel.Lanes - 1)

	step, most := path.Stepper(variant), kernel.MaxSteps
	list, table := b.feed.tables()
	logsMisses := variant.Taped && (jobs[0].Score.byGroup(arrivals.Update) || jobs[0].Score.byGroup(arrivals.Event))
	if jobs[0].defers() || logsMisses {
		b.LogStride, most = uint32(unsafe.Sizeof(kernel.Step{})), loggedSteps
	}
	meter := monitor.meter(m, len(jobs))
	for b.unfinished != 0 && meter.reach(b.lanes[bits.TrailingZeros32(b.unfinished)].origin) {
		for left := kernel.MaxSteps; left > 0 && b.unfinished != 0; {
			taken := step(b.Block, list, table, &b.log[0], min(left, most))
			if variant.Defers {
				b.followDeferred(b.log[:taken])
			} else if jobs[0].defers() {
				b.lost = b.followThird(b.log[:taken])
			}
			if logsMisses {
				b.taped.countMisses(b.log[:taken], jobs[0].Score)
			}
			left -= taken
			b.settle(b.Passed | b.lost)
		}
		for i := range kernel.Lanes {
			b.bookUtility(i)
		}
	}
	meter.finish()
	for _, j := range b.abandoned {
		j.Score.clear()
		m.runInTurn(&Monitor{Ctx: monitor.Ctx, Packets: monitor.Packets}, path, []Job{j})
	}
}

func (b *block) reset(m *Model, variant kernel.Variant, jobs []Job) {
	b.model, b.variant, b.unfinished, b.backlogged, b.lost, b.abandoned = m, variant, 1<<len(jobs)-1, 0, 0, nil
	b.scratch = NewScore(&m.Window, m.Classes, [2]int{})
	*b.Block = kernel.Block{Constants: m.serverConstants()}
	b.queues = b.queues[:0]
	for tier := range m.Deadlines {
		b.queues = append(b.queues, &b.Updates[tier])
	}
	for class := range m.Classes {
		b.queues = append(b.queues, &b.Events[class])
	}
	if variant.Shared {
		b.setDiscipline(jobs[0].Rules)
	}
	b.headTimes = slices.Grow(b.headTimes[:0], len(b.queues))[:len(b.queues)]
	for i := range b.lanes {
		b.resetLane(i, jobs[min(i, len(jobs)-1)])
	}
	for _, q := range b.queues {
		if jobs[0].Order != ByArrival {
			q.Lead = q.Deadline
		}
	}
	b.unevenTurns = jobs[0].paces() && !b.setMeanWork()
}

func (b *block) resetLane(i int, j Job) {
	m, l := b.model, &b.lanes[i]
	l.Job, l.origin, l.heads, l.measuredDeferred = j, 0, l.heads[:0], 0
	l.deferred.lump, l.deferred.events.Next = 0, 0
	l.deferred.events.Discard(len(l.deferred.events.Packets))
	if b.unfinished>>i&1 == 0 {
		l.Score = b.scratch
	}
	for range b.queues {
		l.heads = append(l.heads, laneHead{counts: l.Score.Stretch(unmeasured)})
	}
	for tier, deadline := range m.Deadlines {
		b.queues[tier].Deadline[i], b.queues[tier].Wait[i] = int32(deadline), int32(m.wait(l.Rules, tier))
	}
	for class := range m.Classes {
		b.setClass(i, class, l.Rules)
	}
}

// classOf returns the class of one of the queues. It is negative for a tier, and Classes or more for a foreign queue.
func (b *block) classOf(queue int) int { return queue - int(b.Tiers) }

func (b *block) isForeign(queue int) bool { return queue >= int(b.Tiers+b.Classes) }

// setMeanWork gives each tier the mean work of its updates. It reports false if that differs among a tier's groups.
func (b *block) setMeanWork() (even bool) {
	for group, work := range b.model.MeanWork {
		if work == 0 {
			continue // it sends no updates
		}
		mean := &b.Updates[b.model.QueueOf[arrivals.Update][group]].MeanWork
		if mean[0] != 0 && int64(mean[0]) != work {
			return false
		}
		for i := range mean {
			mean[i] = int32(work)
		}
	}
	return true
}

func (s *Server) serverConstants() kernel.Constants {
	curve := s.Curves[0]
	k := kernel.Constants{
		Tiers: int32(len(s.Deadlines)), Classes: int32(s.Classes), KeepUntil: math.MaxInt32, WaitUntil: math.MaxInt32,
		Piece: int32(min(s.Piece, kernel.MaxSpan)), Resume: int32(s.Resume),
		Scan: int32(s.Scan), LastSlot: uint32(max(s.TxQueue-1, 0)) * uint32(unsafe.Sizeof(kernel.Vector{})),
		Middle: int32(curve.Middle), Reach: int32(curve.Reach), NegativeReach: int32(-curve.Reach),
		Slope: curve.Slope, Top: curve.Top,
	}
	if s.Scan > 0 {
		k.PerScan = 1 / float32(k.Scan)
	}
	if s.Piece > 0 {
		k.PerPiece = 1 / float32(k.Piece)
	}
	if s.Drop {
		k.WaitUntil = math.MinInt32
	}
	if s.Drop && s.Piece == 0 {
		k.KeepUntil = math.MinInt32
	}
	return k
}

// shownArrival is the arrival that the kernel has for a head, as a time in the run.
func (b *block) shownArrival(lane, queue int) int64 {
	l := &b.lanes[lane]
	return l.origin + l.heads[queue].hidden + int64(b.queues[queue].Arrival[lane])
}

func (b *block) settle(lanes uint32) {
	for ; lanes != 0; lanes &= lanes - 1 {
		if i := bits.TrailingZeros32(lanes) % kernel.Lanes; b.unfinished>>i&1 != 0 || !b.feed.park(i) {
			b.settleLane(i)
		}
	}
}

// settleLane books a lane's sums, moves its origin to its clock, and sets its next limits.
func (b *block) settleLane(i int) {
	m, l := b.model, &b.lanes[i]
	fits := b.book(i) && b.lost>>i&1 == 0
	before := b.moveOrigin(i)
	ended := l.deferred.settled(m)
	if b.variant.Shared {
		ended, fits = l.measuredDeferred == 0, fits && b.Free[i] <= kernel.MaxSpan
	}
	eventsEnded := true
	for index, q := range b.queues {
		h, arrival, deadline := &l.heads[index], b.headTimes[index], int64(q.Deadline[i])
		delay := before + h.hidden + int64(q.EarliestTurn[i]) - arrival
		q.Arrival[i], q.Limit[i] = h.place(l, arrival, deadline)
		q.EarliestTurn[i] = q.Arrival[i] + int32(turnOf(delay, 0, deadline))
		if !b.isForeign(index) {
			ended, eventsEnded = ended && h.ended, eventsEnded && (h.ended || b.classOf(index) < 0)
			fits = fits && (h.hidden >= 0 || !b.ranks(index))
		}
	}

	b.NowLimit[i] = kernel.MaxSpan
	stopped := l.origin >= m.Stop()
	switch {
	case b.unfinished>>i&1 == 0:
	// Whether the last events are deferred before the run stops, only the plain engine can tell.
	case !fits || stopped && b.Defers == 1 && !eventsEnded:
		b.abandoned = append(b.abandoned, l.Job)
		b.retire(i)
	case ended || stopped:
		b.feed.finish(i, b.headTimes)
		b.retire(i)
	default:
		b.NowLimit[i] = int32(min(m.Stop()-l.origin-1, kernel.MaxSpan))
	}
}

// ranks reports whether the kernel compares a queue's head with another's, which it cannot if both are very old.
func (b *block) ranks(queue int) bool {
	if b.variant.Shared && b.NoRank != kernel.LastRank {
		return true
	}
	if b.classOf(queue) < 0 {
		return b.Tiers > 1
	}
	return b.Classes > 1
}

// moveOrigin makes a lane's clock 0, and returns the origin that it had. Over a gap too long for the kernel,
// the clock is moved here.
func (b *block) moveOrigin(i int) (before int64) {
	m, l := b.model, &b.lanes[i]
	before = l.origin
	now := before + int64(b.Now[i])
	if l.origin = now; b.Backlog[i] == 0 {
		l.origin = max(now, slices.Min(b.headTimes))
	}
	if l.origin > now && !l.deferred.empty() {
		l.deferred.idle(m, l.Score, now, l.origin)
	}
	l.origin, b.Now[i] = m.nextScan(l.origin), 0
	if b.variant.Queued {
		for slot := range m.TxQueue {
			b.Ends[slot][i] = int32(max(before+int64(b.Ends[slot][i])-l.origin, 0))
		}
		b.Free[i] = int32(max(before+int64(b.Free[i])-l.origin, kernel.MinTime))
	}
	return before
}

// book moves a lane's sums to its score, and finds the true arrival times of its heads.
func (b *block) book(i int) (fits bool) {
	if fits = b.Events[0].Work[i] <= kernel.MaxSpan; !fits {
		b.Events[0].Work[i] = 1
	}
	for index, q := range b.queues {
		c := b.lanes[i].heads[index].counts
		left, arrival, ok := b.feed.advance(i, index, c)
		if class := b.classOf(index); class < 0 {
			c.Updates, c.OnTime = c.Updates+left, c.OnTime+int64(q.Count[i])
		} else if !b.isForeign(index) {
			c.Classes[class].Events += left
			c.Classes[class].InTime += left - int64(q.Count[i])
		}
		b.headTimes[index], q.Count[i], fits = arrival, 0, fits && ok
	}
	b.bookUtility(i)
	return fits
}

// bookUtility empties the kernel's 32-bit sums of utilities. It must be called every kernel.MaxSteps.
func (b *block) bookUtility(i int) {
	for class := range int(b.Classes) {
		queue := int(b.Tiers) + class
		sum := &b.queues[queue].Utility[i]
		b.lanes[i].heads[queue].counts.Classes[class].Utility += int64(uint32(*sum))
		*sum = 0
	}
}

// retire takes a lane off its run's score.
func (b *block) retire(i int) {
	l := &b.lanes[i]
	b.unfinished &^= 1 << i
	l.Score = b.scratch
	for index := range l.heads {
		l.heads[index].counts = l.Score.Stretch(unmeasured)
	}
	b.feed.park(i)
}

// place returns a head's arrival as the kernel sees it, and the limit at which it must be placed again.
func (h *laneHead) place(l *lane, arrival, deadline int64) (shown, limit int32) {
	stretch, until := l.Score.stretchOf(arrival)
	h.counts, h.ended = l.Score.Stretch(stretch), arrival >= l.Score.End
	relative, last := arrival-l.origin, int64(kernel.FarTime)
	shown = int32(min(max(relative, kernel.MinTime), kernel.FarTime))
	if h.hidden = relative - int64(shown); h.hidden < 0 {
		last = min(kernel.MinTime/2, -2*deadline) - 1 // a paced update can wait for twice its deadline
	}
	return shown, int32(min(last, until-1-l.origin-h.hidden))
}

// followDeferred plays the logged steps to the lanes' third queues.
func (b *block) followDeferred(log []kernel.Step) {
	for s := range log {
		step := &log[s]
		for idle := step.Idle & b.backlogged; idle != 0; idle &= idle - 1 {
			i := bits.TrailingZeros32(idle) % kernel.Lanes
			l := &b.lanes[i]
			l.deferred.idle(b.model, l.Score, l.origin+int64(step.Now[i]), l.origin+int64(step.FirstArrival[i]))
			if l.deferred.empty() {
				b.backlogged &^= 1 << i
			}
		}
		for deferred := step.Deferred & b.unfinished; deferred != 0; deferred &= deferred - 1 {
			i := bits.TrailingZeros32(deferred) % kernel.Lanes
			l := &b.lanes[i]
			arrival := l.origin + l.heads[b.Tiers].hidden + int64(step.EDArrival[i])
			event := arrivals.Packet{Arrival: arrival, Work: int64(step.Left[i])}
			l.deferred.add(b.model, l.Score, event, b.feed.groupAt(step, i), l.origin+int64(step.Now[i]))
		}
		b.backlogged |= step.Deferred
	}
}
