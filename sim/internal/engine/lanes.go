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
	headTimes [kernel.MaxTiers + 1]int64 // of the heads of the lane that is being settled

	model       *Model
	feed        laneFeed
	unevenTurns bool   // the mean work of a paced update must be listed beside the tape
	unfinished  uint32 // a bit for each lane
	backlogged  uint32 // lanes whose third queue holds work
	// abandoned are the runs that outgrew the kernel's integers, and need another engine.
	abandoned []Job
	scratch   Score // takes the counts of the lanes without a run
}

// lane is the part of a run's state that the kernel does not hold.
type lane struct {
	Job
	origin   int64      // the time that the kernel calls 0
	heads    []laneHead // by tier, and then the events'
	deferred deferredQueue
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
	// advance counts the packets that have left a lane's queue since the last call, and
	// returns the true arrival of its head. It reports false if the kernel cannot go on.
	advance(lane, queue int, left *Counts) (arrival int64, ok bool)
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

// runLanes runs up to kernel.Lanes runs, which are alike in whether they defer events, and in whether they pace updates.
func (m *Model) runLanes(monitor *Monitor, path kernel.Path, jobs []Job) {
	b := spareBlocks.Get().(*block)
	defer spareBlocks.Put(b)
	defer b.taped.release()
	variant := kernel.Variant{Taped: !m.Arrivals.InKernel, Defers: jobs[0].defers(), Tiered: len(m.Deadlines) > 1}
	variant.Queued = m.Queued()
	variant.Paced = variant.Queued || jobs[0].paces()
	variant.General = variant.Tiered || variant.Paced || !m.interruptsFreely()
	if b.reset(m, jobs); len(jobs) <= path.Width() {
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
	if variant.Defers || logsMisses {
		b.LogStride, most = uint32(unsafe.Sizeof(kernel.Step{})), loggedSteps
	}
	meter := monitor.meter(m, len(jobs))
	for b.unfinished != 0 && meter.reach(b.lanes[bits.TrailingZeros32(b.unfinished)].origin) {
		for left := kernel.MaxSteps; left > 0 && b.unfinished != 0; {
			taken := step(b.Block, list, table, &b.log[0], min(left, most))
			if variant.Defers {
				b.followDeferred(b.log[:taken])
			}
			if logsMisses {
				b.taped.countMisses(b.log[:taken], jobs[0].Score)
			}
			left -= taken
			b.settle(b.Passed)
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

// queue returns the kernel's form of one of lane.heads.
func (b *block) queue(index int) *kernel.Queue {
	if index == int(b.Tiers) {
		return &b.Events
	}
	return &b.Updates[index]
}

func (b *block) reset(m *Model, jobs []Job) {
	b.model, b.unfinished, b.backlogged, b.abandoned = m, 1<<len(jobs)-1, 0, nil
	b.scratch = NewScore(&m.Window, 1, [2]int{})
	*b.Block = kernel.Block{Constants: m.serverConstants()}
	for i := range b.lanes {
		l := &b.lanes[i]
		l.Job, l.origin, l.heads = jobs[min(i, len(jobs)-1)], 0, l.heads[:0]
		l.deferred.lump, l.deferred.events.Next = 0, 0
		l.deferred.events.Discard(len(l.deferred.events.Packets))
		if i >= len(jobs) {
			l.Score = b.scratch
		}
		for range len(m.Deadlines) + 1 {
			l.heads = append(l.heads, laneHead{counts: l.Score.Stretch(unmeasured)})
		}
		for tier, deadline := range m.Deadlines {
			b.Updates[tier].Deadline[i], b.Updates[tier].Wait[i] = int32(deadline), int32(m.wait(l.Rules, tier))
		}
		b.Events.Wait[i] = int32(min(l.LE, kernel.MaxSpan))
	}
	b.unevenTurns = jobs[0].paces() && !b.setMeanWork()
}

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
		Tiers: int32(len(s.Deadlines)), KeepUntil: math.MaxInt32, WaitUntil: math.MaxInt32,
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
	return l.origin + l.heads[queue].hidden + int64(b.queue(queue).Arrival[lane])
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
	headTimes := b.headTimes[:len(l.heads)]
	fits := b.book(i, headTimes)

	// Over a gap too long for the kernel, the clock is moved here.
	before := l.origin
	now := before + int64(b.Now[i])
	l.origin, b.Now[i] = m.nextScan(max(now, slices.Min(headTimes))), 0
	for slot := range m.TxQueue {
		b.Ends[slot][i] = int32(max(before+int64(b.Ends[slot][i])-l.origin, 0))
	}
	if l.origin > now && !l.deferred.empty() {
		l.deferred.idle(m, l.Score, now, l.origin)
	}
	ended := l.deferred.settled(m)
	for index := range l.heads {
		h, q := &l.heads[index], b.queue(index)
		delay := before + h.hidden + int64(q.EarliestTurn[i]) - headTimes[index]
		q.Arrival[i], q.Limit[i] = h.place(l, headTimes[index], int64(q.Deadline[i]))
		q.EarliestTurn[i] = q.Arrival[i] + int32(turnOf(delay, 0, int64(q.Deadline[i])))
		ended = ended && h.ended
		// Which of two very old updates is due first, the kernel cannot tell.
		fits = fits && (h.hidden >= 0 || b.Tiers == 1 || q == &b.Events)
	}

	b.NowLimit[i] = kernel.MaxSpan
	switch {
	case b.unfinished>>i&1 == 0:
	case !fits:
		b.abandoned = append(b.abandoned, l.Job)
		b.retire(i)
	case ended || l.origin >= m.Stop():
		b.feed.finish(i, headTimes)
		b.retire(i)
	default:
		b.NowLimit[i] = int32(min(m.Stop()-l.origin-1, kernel.MaxSpan))
	}
}

// book moves a lane's sums to its score, and finds the true arrival times of its heads.
func (b *block) book(i int, headTimes []int64) (fits bool) {
	l := &b.lanes[i]
	if fits = b.Events.Work[i] <= kernel.MaxSpan; !fits {
		b.Events.Work[i] = 1
	}
	for index := range l.heads {
		c, q := l.heads[index].counts, b.queue(index)
		events := c.Classes[0].Events
		arrival, ok := b.feed.advance(i, index, c)
		if headTimes[index] = arrival; q == &b.Events {
			c.Classes[0].InTime += c.Classes[0].Events - events - int64(q.Count[i])
		} else {
			c.OnTime += int64(q.Count[i])
		}
		q.Count[i], fits = 0, fits && ok
	}
	b.bookUtility(i)
	return fits
}

// bookUtility empties the kernel's 32-bit sum of utilities. It must be called every kernel.MaxSteps.
func (b *block) bookUtility(i int) {
	b.lanes[i].heads[b.Tiers].counts.Classes[0].Utility += int64(uint32(b.Utility[i]))
	b.Utility[i] = 0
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
