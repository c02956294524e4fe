package lut

import (
	"bytes"
	"cmp"
	"encoding/json"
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

// Streams returns the table's streams, by ascending key. Those with one key keep the order of the spec.
func (t *Table) Streams() []Stream { return slices.Clone(t.stated.streams) }

// storedStreams reads the streams of a table's spec, which has them in their order and always gives the key.
type storedStreams []Stream

func (s *storedStreams) UnmarshalJSON(object []byte) error {
	members := json.NewDecoder(bytes.NewReader(object))
	if _, err := members.Token(); err != nil {
		return err
	}
	for members.More() {
		name, err := members.Token()
		if err != nil {
			return err
		}
		var stream Stream
		if err := members.Decode(&stream); err != nil {
			return err
		}
		stream.Name, _ = name.(string)
		*s = append(*s, stream)
	}
	slices.SortStableFunc(*s, func(a, b Stream) int { return cmp.Compare(a.Key, b.Key) })
	return nil
}
