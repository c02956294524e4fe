package lut

import (
	"cmp"
	"hash/fnv"
	"slices"
)

// MaxStreams is the most streams that a table can name.
const MaxStreams = 65_535

// Stream tells a device what the packets with one identifier are.
type Stream struct {
	Name string // as the log or the database has it
	// Key is what the device sees. For CAN it is the id, with bit 31 set if the id is extended.
	// Where there is no such number, it is StreamKey of the name.
	//
	// Streams may share a key. The device then gives the packets to the sensors of those streams in turn. If one
	// of them is of events, it gets the packets that come between the updates.
	Key    uint32
	Group  string // one of Table.Groups; empty in a flat plant
	Events bool   // the packets are events, not updates
	Sensor int    // which of the group's sensors sends the updates, from 0; 0 for events
	Frames int    // packets in each cycle, which belong to the sensors from Sensor on; 0 means 1
}

// StreamKey is the key of a stream that states none: the 32-bit FNV-1a hash of its name.
func StreamKey(name string) uint32 {
	hash := fnv.New32a()
	hash.Write([]byte(name))
	return hash.Sum32()
}

// Streams returns the table's streams, by ascending key and then name. It is empty if the spec names none.
func (t *Table) Streams() []Stream { return slices.Clone(t.stated.streams) }

// storedStream is a stream in a table's spec, which always gives the key.
type storedStream struct {
	Key    uint32
	Group  string
	Events bool
	Sensor int
	Frames int
}

func sortedStreams(stored map[string]storedStream) []Stream {
	var streams []Stream
	for name, s := range stored {
		streams = append(streams, Stream{name, s.Key, s.Group, s.Events, s.Sensor, s.Frames})
	}
	slices.SortFunc(streams, func(a, b Stream) int { return cmp.Or(cmp.Compare(a.Key, b.Key), cmp.Compare(a.Name, b.Name)) })
	return streams
}
