package sim

import (
	"math/bits"
	"slices"

	"github.com/ltune/ltune/sim/internal/kernel"
)

const (
	// windowEntries is the most packets that a lane's queue is given at a time. All windows together fit a second-level cache.
	windowEntries = 512
	// A window ends in an entry that stops the kernel. A whole cache line for that keeps the windows in different cache sets.
	windowStride = windowEntries + 8
)

// tapedFeed gives each queue of each lane a window on its tape.
type tapedFeed struct {
	*block
	entries []kernel.Entry // the windows, by queue and then by lane
	readers []tapeReader   // in the same order
	loops   []*loopSource  // that only this block reads
}

// tapeReader is a window's place on a tape.
type tapeReader struct {
	reel       *reel // nil for a queue without packets
	start, end int   // the window, in the reel
	head       int   // in the reel, as of the last call of advance
	// The updates from counted up to the head belong to this stretch, and are yet to be added to its groups.
	stretch *counts
	counted int
}

func (f *tapedFeed) start(b *block, path kernel.Path, shelf *tapeShelf, jobs []job) laneFeed {
	queues := int(b.Tiers) + 1
	f.block = b
	f.entries = slices.Grow(f.entries[:0], queues*Lanes*windowStride)[:queues*Lanes*windowStride]
	f.readers = slices.Grow(f.readers[:0], queues*Lanes)[:queues*Lanes]
	var reels []*reel
	for lane, j := range jobs {
		if lane == 0 || j.rep != jobs[lane-1].rep || !shelf.shared {
			readers := 1
			for shelf.shared && lane+readers < len(jobs) && jobs[lane+readers].rep == j.rep {
				readers++
			}
			reels = shelf.tapes(b.model, j.rep, path, readers)
			f.adoptLoops(reels)
		}
		b.Stride[lane] = 1
		for queue, first := range reels {
			b.queue(queue).Work[lane] = 1
			if f.readers[queue*Lanes+lane] = (tapeReader{}); first != nil {
				f.open(lane, queue, first, 0)
				b.lanes[lane].heads[queue].hidden = first.arrival
			}
		}
	}
	return f
}

func (f *tapedFeed) table() *kernel.Entry { return &f.entries[0] }

// release lets go of the tapes while the block waits for its next use.
func (f *tapedFeed) release() {
	clear(f.readers)
	for _, loop := range f.loops {
		loop.release()
	}
	f.loops = nil
}

func (f *tapedFeed) adoptLoops(tapes []*reel) {
	for _, first := range tapes {
		if first == nil || first.winder.readers == 0 {
			continue
		}
		if loop, ok := first.winder.source.(*loopSource); ok {
			f.loops = append(f.loops, loop)
		}
	}
}

// open moves a window to a packet, which becomes the head.
func (f *tapedFeed) open(lane, queue int, r *reel, head int) {
	window := queue*Lanes + lane
	entries := f.entries[window*windowStride:][:windowStride]
	n := copy(entries[:windowEntries], r.entries[head:])
	entries[n] = kernel.Entry{Gap: kernel.EndOfTape, Work: 1}
	reader := &f.readers[window]
	reader.reel, reader.start, reader.end, reader.head = r, head, head+n, head
	q := f.queue(queue)
	q.Work[lane], q.Next[lane] = entries[0].Work, int32(window*windowStride+1)
}

func (f *tapedFeed) advance(lane, queue int, left *counts) (arrival int64, ok bool) {
	window, q := queue*Lanes+lane, f.queue(queue)
	r := &f.readers[window]
	if r.reel == nil {
		return never, true
	}
	head := r.start + int(q.Next[lane]) - window*windowStride - 1
	if q == &f.Events {
		left.events += int64(head - r.head)
	} else if left.updates += int64(head - r.head); left != r.stretch {
		r.countGroups()
		r.stretch = left
	}
	if r.head = head; head < r.end {
		return f.shownArrival(lane, queue), !r.reel.oversized
	}
	if head < len(r.reel.entries) {
		q.Arrival[lane] += r.reel.entries[head].Gap - kernel.EndOfTape
		f.open(lane, queue, r.reel, head)
		return f.shownArrival(lane, queue), true
	}
	r.countGroups()
	r.counted = 0
	f.open(lane, queue, r.reel.following(), 0)
	return r.reel.arrival, !r.reel.oversized
}

// countGroups adds the updates that have left since the last call to their groups.
// It is put off until the stretch or the reel ends, which is at the same packet for all readers.
func (r *tapeReader) countGroups() {
	if r.stretch != nil && r.stretch.groups != nil {
		r.reel.census.addTo(r.stretch.groups, r.reel.groups, r.counted, r.head)
	}
	r.counted = r.head
}

// countMisses finds the group of each update that the logged steps missed.
func (f *tapedFeed) countMisses(log []kernel.Step) {
	for s := range log {
		for missed := log[s].Missed & f.unfinished; missed != 0; missed &= missed - 1 {
			lane := bits.TrailingZeros32(missed) % Lanes
			index := uint32(log[s].Index[lane] - 1)
			window := index / windowStride
			r := &f.readers[window]
			f.lanes[lane].heads[window/Lanes].counts.groups[r.reel.groups[r.start+int(index%windowStride)]].missed++
		}
	}
}

func (f *tapedFeed) finish(lane int, arrivals []int64) {
	l := &f.lanes[lane]
	for queue, arrival := range arrivals {
		reader := &f.readers[queue*Lanes+lane]
		reader.countGroups()
		reel, i := reader.reel, reader.head
		for arrival < l.sheet.end {
			if queue == int(f.Tiers) {
				l.sheet.at(arrival).addLostEvent(l.defers())
			} else {
				l.sheet.at(arrival).addUpdate(reel.groups[i], false)
			}
			if i++; i < len(reel.entries) {
				arrival += int64(reel.entries[i].Gap)
			} else {
				reel, i = reel.following(), 0
				arrival = reel.arrival
			}
		}
		if reel != nil {
			reel.leave()
		}
	}
}

// park has the lane serve the same update over and over, in no time.
func (f *tapedFeed) park(lane int) bool {
	for queue := range int(f.Tiers) + 1 {
		q, window := f.queue(queue), queue*Lanes+lane
		f.entries[window*windowStride], f.readers[window] = kernel.Entry{}, tapeReader{}
		q.Arrival[lane], q.Limit[lane], q.Work[lane], q.Next[lane] = kernel.FarTime, kernel.FarTime, 1, int32(window*windowStride)
	}
	f.Updates[0].Arrival[lane], f.Now[lane], f.NowLimit[lane], f.Stride[lane] = 0, 0, kernel.MaxSpan, 0
	return true
}
