package arrivals

import (
	"slices"
	"sync"
)

// MostKept bounds the packets of a replication that is kept in memory, at 18 bytes each.
const MostKept = 1 << 21

// Kept holds a replication's packets, so that several runs without the vector kernel draw them only once.
// Where a CPU has no such kernel, a build takes about 1.2 times as long without this.
type Kept []keptQueue

type keptQueue struct {
	source source
	batch
}

var spareKept = sync.Pool{New: func() any { return new(Kept) }}

// Keep takes over the sources of a replication. Call Release when its last run has ended.
func Keep(t Traffic) *Kept {
	kept := spareKept.Get().(*Kept)
	*kept = slices.Grow((*kept)[:0], len(t))[:len(t)]
	for i := range t {
		k := &(*kept)[i]
		k.source = t[i].source
		k.Discard(len(k.Packets))
	}
	return kept
}

// Release gives up the memory.
func (kept *Kept) Release() { spareKept.Put(kept) }

// Traffic returns the replication from its start.
func (kept *Kept) Traffic() Traffic {
	queues := make(Traffic, len(*kept))
	for i := range queues {
		if k := &(*kept)[i]; k.source != nil {
			queues[i].source = &playback{kept: k}
		}
	}
	return queues
}

// playback is a source that reads a kept queue, and extends it when it reaches the end.
type playback struct {
	kept *keptQueue
	next int
}

func (p *playback) fill(b *batch) {
	k := p.kept
	if p.next == len(k.Packets) {
		k.source.fill(&k.batch)
	}
	end := min(p.next+BatchSize, len(k.Packets))
	b.Packets, b.Groups = append(b.Packets, k.Packets[p.next:end]...), append(b.Groups, k.Groups[p.next:end]...)
	p.next = end
}
