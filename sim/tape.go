package sim

import "sync"

// mostTaped bounds the packets of a replication that is kept in memory, at 16 bytes each.
const mostTaped = 1 << 21

// tape keeps a source's packets, so that the scalar engines can run several
// settings on a replication and generate its traffic, their main cost, only once.
type tape struct {
	source  source
	packets []packet
}

var spareTapes = sync.Pool{New: func() any { return new([2]tape) }}

// playback is a source that reads a tape, and extends it when it reaches the end.
type playback struct {
	tape *tape
	next int
}

func (p *playback) fill(buf []packet) []packet {
	t := p.tape
	if p.next == len(t.packets) {
		t.packets = t.source.fill(t.packets)
	}
	batch := t.packets[p.next:min(p.next+batchSize, len(t.packets))]
	p.next += len(batch)
	return append(buf, batch...)
}

func (t *tape) queue() queue {
	if t.source == nil {
		return queue{}
	}
	return queue{source: &playback{tape: t}}
}
