// Package recording keeps recorded traffic for the simulator: the time, the size and
// the stream of each packet, and no payloads. docs/format.md describes its file.
package recording

// Limits of a recording.
const (
	MaxPackets = 50_000_000
	MaxStreams = 1 << 16
	// MaxDuration, in ns, is ten years.
	MaxDuration = 10 * 365 * 864e11
)

// Stream is the traffic of one source.
type Stream struct {
	Group  string // of the plant that describes the recording
	Events bool   // whether its packets are events, and not updates
}

// Packets are those of one class, in order of time. The three slices have one length.
type Packets struct {
	Times   []int64 // ns from the start
	Bits    []uint32
	Streams []uint16 // indices into Recording.Streams
}

// Total sums up a group's packets of one class.
type Total struct{ Packets, Bits float64 }

// Recording is immutable, and safe for concurrent use: do not change the slices that it returns.
type Recording struct {
	streams         []Stream
	updates, events Packets
	totals          map[Stream]Total
	duration        int64
	bursts          int
	file, digest    string
}

// Streams lists the sources.
func (r *Recording) Streams() []Stream { return r.streams }

// Updates returns the packets of the periodic streams.
func (r *Recording) Updates() Packets { return r.updates }

// Events returns the packets of the other streams.
func (r *Recording) Events() Packets { return r.events }

// Len is the number of packets.
func (r *Recording) Len() int { return len(r.updates.Times) + len(r.events.Times) }

// Duration is the time of the last packet, in ms.
func (r *Recording) Duration() float64 { return float64(r.duration) / 1e6 }

// BurstGap is the longest gap, in ns, between two events of one burst: a quarter of their mean distance.
func (r *Recording) BurstGap() int64 { return r.duration / int64(4*max(len(r.events.Times), 1)) }

// Bursts counts the bursts of events, an event by itself being one.
func (r *Recording) Bursts() int { return r.bursts }

func (r *Recording) countBursts() {
	for i, time := range r.events.Times {
		if i == 0 || time-r.events.Times[i-1] > r.BurstGap() {
			r.bursts++
		}
	}
}

// Total sums up the streams that equal s.
func (r *Recording) Total(s Stream) Total { return r.totals[s] }

// File returns the bytes of the recording's file.
func (r *Recording) File() string { return r.file }

// Digest identifies the content: the SHA-256, in hex, with which the file ends.
func (r *Recording) Digest() string { return r.digest }
