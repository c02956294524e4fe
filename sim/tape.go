package sim

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ltune/ltune/sim/internal/kernel"
)

const (
	// reelPackets is about how many packets are drawn at a time.
	reelPackets = 2 * windowEntries
	// A Simulator keeps tapes with up to this many packets, at 10 bytes each, for the runs that it may yet be asked for.
	shelvedPackets = 1 << 20
	// Lanes share a tape up to this length. One that falls behind keeps all that the others have read in memory.
	mostSharedPackets = 16 << 20
)

// reel is a piece of a tape: the packets of one queue in one replication, in the vector kernel's form.
// A tape is drawn as it is read, and the part that no reader can reach any more is used again or freed.
type reel struct {
	arrival   int64 // of the first entry, whose own Gap is not used
	entries   []kernel.Entry
	groups    []uint16
	census    *census
	oversized bool // some work is too long for the kernel
	next      atomic.Pointer[reel]
	winder    *winder
	spool     *spool // set in the last of the reels that lie on it
	passed    int    // by this many readers
}

// spool is the memory of some reels.
type spool struct {
	entries []kernel.Entry
	groups  []uint16
}

// winder makes the reels of a tape.
type winder struct {
	sync.Mutex
	source source
	stop   int64 // no packet after this time is needed
	// readers is the number of lanes of one block that read the tape, or 0 if it is kept for any number of blocks.
	readers int
}

var (
	spareBatches = sync.Pool{New: func() any { return new(batch) }}
	spareSpools  = sync.Pool{New: func() any { return new(spool) }}
)

func newTape(s source, stop int64, readers int) *reel {
	if s == nil {
		return nil
	}
	return (&winder{source: s, stop: stop, readers: readers}).wind()
}

// leave takes a reader off the reel, whose packets it may not touch again.
func (r *reel) leave() {
	if r.winder.readers == 0 {
		return
	}
	if r.passed++; r.passed == r.winder.readers && r.spool != nil {
		spareSpools.Put(r.spool)
	}
}

// following takes a reader to the next reel.
func (r *reel) following() *reel {
	r.leave()
	if next := r.next.Load(); next != nil {
		return next
	}
	r.winder.Lock()
	defer r.winder.Unlock()
	if r.next.Load() == nil {
		r.next.Store(r.winder.wind())
	}
	return r.next.Load()
}

// wind draws further packets. A gap that is too long for the kernel starts another reel, so the result is the first of a chain.
func (w *winder) wind() *reel {
	room := spareSpools.Get().(*spool)
	if loop, ok := w.source.(*loopSource); ok {
		r := loop.wind(room)
		r.winder, r.spool = w, room
		return r
	}
	b := spareBatches.Get().(*batch)
	defer spareBatches.Put(b)
	b.discard(len(b.packets))
	for w.source.fill(b); len(b.packets) < reelPackets && b.packets[len(b.packets)-1].arrival < w.stop; {
		w.source.fill(b)
	}
	room.entries, room.groups = slices.Grow(room.entries[:0], len(b.packets)), append(room.groups[:0], b.groups...)
	packets, entries, groups := b.packets, room.entries[:len(b.packets)], room.groups
	first := new(reel)
	for r := first; ; r = r.next.Load() {
		n, oversized := convert(entries, packets)
		r.arrival, r.entries, r.groups, r.oversized, r.winder = packets[0].arrival, entries[:n], groups[:n], oversized, w
		r.census = new(census)
		if packets, entries, groups = packets[n:], entries[n:], groups[n:]; len(packets) == 0 {
			r.spool = room
			return first
		}
		r.next.Store(new(reel))
	}
}

// convert writes entries up to the first gap that is too long, and returns how many.
func convert(entries []kernel.Entry, packets []packet) (n int, oversized bool) {
	last, allWork := packets[0].arrival, int64(0)
	entries = entries[:len(packets)]
	for i, p := range packets {
		if p.arrival-last >= kernel.MaxSpan {
			return i, allWork >= kernel.MaxSpan
		}
		entries[i] = kernel.Entry{Gap: int32(p.arrival - last), Work: int32(p.work)}
		last, allWork = p.arrival, allWork|p.work
	}
	return len(packets), allWork >= kernel.MaxSpan
}

// tapeShelf keeps the first tapes that it is asked for, since a search comes back to its first replications most.
type tapeShelf struct {
	shared bool // lanes of one replication may read one tape
	mutex  sync.Mutex
	room   int // replications that may yet be kept
	kept   map[int64][]*reel
}

func newTapeShelf(p Plant, w Window) *tapeShelf {
	return &tapeShelf{
		shared: w.RunPackets() <= mostSharedPackets || p.Recording != nil,
		room:   int(shelvedPackets / (w.RunPackets() + reelPackets)), kept: map[int64][]*reel{},
	}
}

// tapes returns the first reel of each tier and then of the events, or nil for a queue without packets.
// A replication that only one lane asks for is not kept: that is how a winner is scored, once.
// Nor is one whose updates loop, since those are drawn as fast as they are read from memory.
func (s *tapeShelf) tapes(m *model, rep int64, path kernel.Path, readers int) []*reel {
	s.mutex.Lock()
	reels := s.kept[rep]
	s.mutex.Unlock()
	if reels != nil {
		return reels
	}
	t := m.traffic(rep, path)
	keep := readers > 1 && !t.loops() && s.reserve()
	if keep {
		readers = 0
	}
	for _, q := range append(t.updates, t.events) {
		reels = append(reels, newTape(q.source, m.stop(), readers))
	}
	if keep {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		s.kept[rep] = reels
	}
	return reels
}

func (s *tapeShelf) reserve() bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.room--
	return s.room >= 0
}
