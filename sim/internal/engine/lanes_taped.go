package engine

import (
	"math/bits"
	"slices"
	"unsafe"

	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/internal/kernel"
)

const (
	// windowEntries is the most packets that a lane's queue is given at a time.
	// All windows together fit a second-level cache.
	windowEntries = arrivals.SegmentPackets
	// A window ends in an entry that stops the kernel.
	// A whole cache line for that keeps the windows in different cache sets.
	windowStride = windowEntries + 8
)

// tapedFeed gives each queue of each lane a window on its tape.
type tapedFeed struct {
	*block
	entries []kernel.Entry // the windows, by queue and then by lane
	// meanWork lies beside them if turns are uneven. Each is that of the packet before the entry.
	meanWork []int32
	readers  []tapeReader     // in the same order
	tapes    []*arrivals.Tape // to release
}

// tapeReader is a window's place on a tape.
type tapeReader struct {
	chunk      *arrivals.Chunk // nil for a queue without packets
	start, end int             // the window, in the chunk
	head       int             // in the chunk, as of the last call of advance
	// The packets from counted up to the head belong to this stretch, and are yet to be added to its groups.
	stretch *Counts
	counted int
	kind    arrivals.Kind
}

func (f *tapedFeed) start(b *block, path kernel.Path, jobs []Job) laneFeed {
	queues := len(b.queues) + 1 // the last is the third queue of the Shared variant
	f.block = b
	f.entries = slices.Grow(f.entries[:0], queues*kernel.Lanes*windowStride)[:queues*kernel.Lanes*windowStride]
	f.readers = slices.Grow(f.readers[:0], queues*kernel.Lanes)[:queues*kernel.Lanes]
	if b.unevenTurns {
		b.Listed, f.meanWork = 1, slices.Grow(f.meanWork[:0], len(f.entries))[:len(f.entries)]
	}
	var chunks []*arrivals.Chunk
	for lane, j := range jobs {
		if lane == 0 || j.rep != jobs[lane-1].rep || !b.model.SharesTapes {
			readers := 1
			for b.model.SharesTapes && lane+readers < len(jobs) && jobs[lane+readers].rep == j.rep {
				readers++
			}
			chunks = b.model.Arrivals.Tapes(j.rep, path, readers)
			f.tapes = appendTapes(f.tapes, chunks)
		}
		b.Stride[lane] = 1
		f.showThird(lane)
		for queue, first := range chunks[:len(b.queues)] {
			b.queues[queue].Work[lane], b.queues[queue].Next[lane] = 1, int32((queue*kernel.Lanes+lane)*windowStride)
			if f.readers[queue*kernel.Lanes+lane] = (tapeReader{}); first != nil {
				f.open(lane, queue, first, 0)
				b.lanes[lane].heads[queue].hidden = first.Arrival
			}
		}
	}
	return f
}

func (f *tapedFeed) tables() (*int32, *kernel.Entry) {
	return unsafe.SliceData(f.meanWork), &f.entries[0]
}

// release lets go of the tapes while the block waits for its next use.
func (f *tapedFeed) release() {
	clear(f.readers)
	for _, t := range f.tapes {
		t.Release()
	}
	f.tapes = nil
}

func appendTapes(tapes []*arrivals.Tape, first []*arrivals.Chunk) []*arrivals.Tape {
	for _, r := range first {
		if r != nil {
			tapes = append(tapes, r.Tape)
		}
	}
	return tapes
}

// open moves a window to a packet, which becomes the head.
func (f *tapedFeed) open(lane, queue int, r *arrivals.Chunk, head int) {
	window := queue*kernel.Lanes + lane
	entries := f.entries[window*windowStride:][:windowStride]
	n := copy(entries[:windowEntries], r.Entries[head:])
	entries[n] = kernel.Entry{Gap: kernel.EndOfTape, Work: 1}
	reader := &f.readers[window]
	reader.chunk, reader.start, reader.end, reader.head = r, head, head+n, head
	q := f.queues[queue]
	if f.classOf(queue) >= 0 {
		reader.kind = arrivals.Event
	} else if f.unevenTurns {
		meanWork, byGroup := f.meanWork[window*windowStride+1:][:n], f.model.MeanWork
		for i, group := range r.Groups[head:][:n] {
			meanWork[i] = int32(byGroup[group])
		}
	}
	q.Work[lane], q.Next[lane] = entries[0].Work, int32(window*windowStride+1)
}

func (f *tapedFeed) advance(lane, queue int, stretch *Counts) (left, arrival int64, ok bool) {
	window, q := queue*kernel.Lanes+lane, f.queues[queue]
	r := &f.readers[window]
	if r.chunk == nil {
		return 0, arrivals.Never, true
	}
	head := r.start + int(q.Next[lane]) - window*windowStride - 1
	if left = int64(head - r.head); stretch != r.stretch && !f.isForeign(queue) {
		r.countGroups()
		r.stretch = stretch
	}
	if r.head = head; head < r.end {
		return left, f.shownArrival(lane, queue), !r.chunk.Oversized
	}
	if head < len(r.chunk.Entries) {
		q.Arrival[lane] += r.chunk.Entries[head].Gap - kernel.EndOfTape
		f.open(lane, queue, r.chunk, head)
		return left, f.shownArrival(lane, queue), true
	}
	r.countGroups()
	r.counted = 0
	f.open(lane, queue, r.chunk.Following(), 0)
	return left, r.chunk.Arrival, !r.chunk.Oversized
}

// countGroups adds the packets that have left since the last call to their groups.
func (r *tapeReader) countGroups() {
	from := r.counted
	if r.counted = r.head; r.stretch == nil || r.stretch.Groups[r.kind] == nil {
		return
	}
	groups := r.stretch.Groups[r.kind]
	if packets := r.head - from; packets == len(r.chunk.Groups) && packets > len(groups) {
		for group, count := range r.chunk.CountByGroup(len(groups)) {
			groups[group].Packets += int64(count)
		}
		return
	}
	for _, group := range r.chunk.Groups[from:r.head] {
		groups[group].Packets++
	}
}

func (f *tapedFeed) groupAt(step *kernel.Step, lane int) uint16 {
	index := uint32(step.Index[lane] - 1)
	r := &f.readers[index/windowStride]
	return r.chunk.Groups[r.start+int(index%windowStride)]
}

// countMisses finds the group of each update that the logged steps missed, and of each late event,
// as far as a score like the given one tells them apart.
func (f *tapedFeed) countMisses(log []kernel.Step, like Score) {
	var counted [2]uint32
	for kind := range counted {
		if like.byGroup(arrivals.Kind(kind)) {
			counted[kind] = f.unfinished
		}
	}
	for s := range log {
		step := &log[s]
		for missed := step.Missed&counted[arrivals.Update] | step.Late&counted[arrivals.Event]; missed != 0; missed &= missed - 1 {
			lane := bits.TrailingZeros32(missed) % kernel.Lanes
			window := uint32(step.Index[lane]-1) / windowStride
			counts := f.lanes[lane].heads[window/kernel.Lanes].counts
			counts.Groups[f.readers[window].kind][f.groupAt(step, lane)].Missed++
		}
	}
}

func (f *tapedFeed) finish(lane int, headTimes []int64) {
	l := &f.lanes[lane]
	for queue, arrival := range headTimes {
		reader := &f.readers[queue*kernel.Lanes+lane]
		reader.countGroups()
		chunk, i := reader.chunk, reader.head
		for arrival < l.Score.End && !f.isForeign(queue) {
			if class := f.classOf(queue); class >= 0 {
				l.Score.at(arrival).addLostEvent(class, chunk.Groups[i], l.defers())
			} else {
				l.Score.at(arrival).addUpdate(chunk.Groups[i], false)
			}
			if i++; i < len(chunk.Entries) {
				arrival += int64(chunk.Entries[i].Gap)
			} else {
				chunk, i = chunk.Following(), 0
				arrival = chunk.Arrival
			}
		}
		if chunk != nil {
			chunk.Leave()
		}
	}
}

// park has the lane serve the same update over and over, in no time.
func (f *tapedFeed) park(lane int) bool {
	for queue, q := range f.queues {
		window := queue*kernel.Lanes + lane
		f.entries[window*windowStride], f.readers[window] = kernel.Entry{}, tapeReader{}
		q.Arrival[lane], q.Limit[lane] = kernel.FarTime, kernel.FarTime
		q.Work[lane], q.Next[lane] = 1, int32(window*windowStride)
	}
	for slot := range f.Ends {
		f.Ends[slot][lane] = 0
	}
	f.Free[lane], f.Backlog[lane] = 0, 0
	f.queues[0].Arrival[lane], f.Now[lane], f.NowLimit[lane], f.Stride[lane] = 0, 0, kernel.MaxSpan, 0
	return true
}
