package reader

import (
	"bytes"
	"slices"
	"strings"
)

// Some adapters and drivers hand each frame that they send back as a received one. No other node
// may send the same id, so a received frame that soon repeats a sent one is its echo.
const (
	echoWithin  = 10_000_000 // ns, which leaves time for a wait in the adapter
	mostAwaited = 16         // sent frames whose echoes may still come
)

// echoes finds them.
type echoes struct {
	sent  []sentFrame // oldest first
	count int
}

type sentFrame struct {
	canFrame
	bytes [fdBytes]byte // a copy of its data
	known int
}

func (e *echoes) awaited() bool { return len(e.sent) > 0 }

// isEcho must see each frame that is sent, and each other while an echo is awaited.
func (e *echoes) isEcho(f *canFrame) bool {
	stale := 0
	for stale < len(e.sent) && (f.time-e.sent[stale].time > echoWithin || f.sent && len(e.sent)-stale == mostAwaited) {
		stale++
	}
	if e.sent = e.sent[stale:]; f.sent {
		s := sentFrame{canFrame: *f}
		s.known = copy(s.bytes[:], f.data[:min(len(f.data), f.length)])
		e.sent = append(e.sent, s)
		return false
	}
	for i := range e.sent {
		if e.sent[i].id == f.id && e.sent[i].equals(f) {
			e.sent, e.count = slices.Delete(e.sent, i, i+1), e.count+1
			return true
		}
	}
	return false
}

// equals compares all but the ids.
func (s *sentFrame) equals(f *canFrame) bool {
	if s.extended != f.extended || s.remote != f.remote || s.length != f.length || s.bus != f.bus {
		return false
	}
	ours, theirs := s.written, f.written
	for range f.length * int(bit(!f.remote)) {
		var a, b string
		a, ours = word(ours)
		if b, theirs = word(theirs); !strings.EqualFold(a, b) {
			return false
		}
	}
	return f.remote || bytes.Equal(s.bytes[:s.known], f.data[:min(len(f.data), f.length, fdBytes)])
}
