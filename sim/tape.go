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
	shelvedPackets = 4 << 20
	// Lanes share a tape up to this length. One that falls behind keeps all that the others have read in memory.
	mostSharedPackets = 16 << 20
)

// reel is a piece of a tape: the packets of one queue in one replication, in the vector kernel's form.
// A tape is drawn as it is read, and the part that no reader can reach any more is freed.
type reel struct {
	arrival   int64 // of the first entry, whose own Gap is not used
	entries   []kernel.Entry
	groups    []uint16
	oversized bool // some work is too long for the kernel
	next      atomic.Pointer[reel]
	winder    *winder
}

// winder makes the reels of a tape.
type winder struct {
	sync.Mutex
	source source
	stop   int64 // no packet after this time is needed
	// alone says that the tape has one reader, so that each draw may overwrite the last.
	alone   bool
	entries []kernel.Entry
	groups  []uint16
}

var spareBatches = sync.Pool{New: func() any { return new(batch) }}

func newTape(s source, stop int64, alone bool) *reel {
	if s == nil {
		return nil
	}
	return (&winder{source: s, stop: stop, alone: alone}).wind()
}

func (r *reel) following() *reel {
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
	b := spareBatches.Get().(*batch)
	defer spareBatches.Put(b)
	b.discard(len(b.packets))
	for w.source.fill(b); len(b.packets) < reelPackets && b.packets[len(b.packets)-1].arrival < w.stop; {
		w.source.fill(b)
	}
	if !w.alone {
		w.entries, w.groups = nil, nil
	}
	w.entries, w.groups = slices.Grow(w.entries[:0], len(b.packets)), append(w.groups[:0], b.groups...)
	packets, entries, groups := b.packets, w.entries[:len(b.packets)], w.groups
	first := new(reel)
	for r := first; ; r = r.next.Load() {
		n, oversized := convert(entries, packets)
		r.arrival, r.entries, r.groups, r.oversized, r.winder = packets[0].arrival, entries[:n], groups[:n], oversized, w
		if packets, entries, groups = packets[n:], entries[n:], groups[n:]; len(packets) == 0 {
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
func (s *tapeShelf) tapes(m *model, rep int64, path kernel.Path, alone bool) []*reel {
	s.mutex.Lock()
	reels := s.kept[rep]
	s.mutex.Unlock()
	if reels != nil {
		return reels
	}
	t := m.traffic(rep, path)
	for _, q := range append(t.updates, t.events) {
		reels = append(reels, newTape(q.source, m.stop(), alone))
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.room > 0 && !alone {
		s.kept[rep], s.room = reels, s.room-1
	}
	return reels
}
