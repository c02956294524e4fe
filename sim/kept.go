package sim

import (
	"slices"
	"sync"
)

// mostTaped bounds the packets of a replication that is kept in memory, at 18 bytes each.
const mostTaped = 1 << 21

// keptQueue holds a source's packets, so that the scalar engines can run several
// settings on a replication and generate its traffic, their main cost, only once.
type keptQueue struct {
	source source
	batch
}

// keptTraffic is the queues of the updates, and then that of the events.
type keptTraffic []keptQueue

var spareTraffic = sync.Pool{New: func() any { return new(keptTraffic) }}

// keepTraffic takes over the sources of a replication. The result goes back to spareTraffic.
func keepTraffic(t traffic) *keptTraffic {
	kept := spareTraffic.Get().(*keptTraffic)
	*kept = slices.Grow((*kept)[:0], len(t.updates)+1)[:len(t.updates)+1]
	for i, q := range append(slices.Clip(t.updates), t.events) {
		k := &(*kept)[i]
		k.source = q.source
		k.discard(len(k.packets))
	}
	return kept
}

// replay returns the traffic from its start.
func (kept keptTraffic) replay() traffic {
	queues := make([]queue, len(kept))
	for i := range kept {
		if kept[i].source != nil {
			queues[i].source = &playback{kept: &kept[i]}
		}
	}
	return traffic{queues[:len(kept)-1], queues[len(kept)-1]}
}

// playback is a source that reads a kept queue, and extends it when it reaches the end.
type playback struct {
	kept *keptQueue
	next int
}

func (p *playback) fill(b *batch) {
	t := p.kept
	if p.next == len(t.packets) {
		t.source.fill(&t.batch)
	}
	end := min(p.next+batchSize, len(t.packets))
	b.packets, b.groups = append(b.packets, t.packets[p.next:end]...), append(b.groups, t.groups[p.next:end]...)
	p.next = end
}
