package export

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// Version 3 of bin ends its grid with the names of the groups, the streams and binTraits.
// A reader takes them from that end, without walking through the rest. templates/traits.bin.h does so.
type binTraits struct {
	GuardNs                  uint64 // see quantiser.guardNs
	PUSampleNs, EDSampleNs   uint64 // the means of measured service times; 0 if there are none
	NameBytes, Streams       uint32
	HarderBelow, HarderAbove lut.AxisSet // see lut.Table.ProofEnds
	Flags                    binFlags
}

type binFlags uint8

const (
	pacedFlag binFlags = 1 << iota
	provedFlag
	recordedFlag
	// These follow from the text. They let firmware see cheaply that a table needs a part which it lacks.
	classesFlag
	foreignFlag
	txQueueFlag
)

type binStream struct {
	Key, Sensor, Frames uint32
	Group               uint16 // an index in the names, with eventsBit
}

const eventsBit = 1 << 15

// binSpec is the part of a spec that a bin file holds, with the keys that package lut reads.
type binSpec struct {
	MaxMiss *float64              `json:"max_miss,omitempty"`
	Streams map[string]lut.Stream `json:"streams,omitempty"`
	Plant   struct {
		PUSamples []float64       `json:"pu_samples,omitempty"`
		EDSamples []float64       `json:"ed_samples,omitempty"`
		Recording json.RawMessage `json:"recording,omitempty"`
	} `json:"plant,omitzero"`
}

func binFlagsOf(t *lut.Table) (flags binFlags) {
	if t.Policy() == lut.Paced {
		flags |= pacedFlag
	}
	if t.Proved() {
		flags |= provedFlag
	}
	if t.Recorded() {
		flags |= recordedFlag
	}
	if t.HasClasses() {
		flags |= classesFlag
	}
	for g := range t.Groups() {
		if t.Foreign(g) {
			flags |= foreignFlag
		}
	}
	if t.TxQueue(t.Coordinates(t.Len()-1)) > 1 { // each axis is at its highest there
		flags |= txQueueFlag
	}
	return flags
}

func appendTraits(grid []byte, t *lut.Table, guardNs uint64) ([]byte, error) {
	groups, streams := t.Groups(), []binStream(nil)
	if groups == nil {
		groups = []string{""}
	}
	for _, s := range t.Streams() {
		group := slices.Index(groups, s.Group)
		if group < 0 || group >= eventsBit {
			return nil, param.Invalidf("stream %q names the group %q, which the table lacks; mend the spec", s.Name, s.Group)
		}
		if s.Events {
			group |= eventsBit
		}
		streams = append(streams, binStream{s.Key, uint32(s.Sensor), uint32(max(s.Frames, 1)), uint16(group)})
	}
	names := ""
	if streams != nil {
		names = strings.Join(groups, "\x00") + "\x00"
	}
	grid, err := binary.Append(append(grid, names...), binary.LittleEndian, streams)
	if err != nil {
		return nil, err
	}
	below, above := t.ProofEnds()
	pu, ed := t.MeanSamples()
	return binary.Append(grid, binary.LittleEndian, binTraits{
		GuardNs: guardNs, PUSampleNs: toNs(pu), EDSampleNs: toNs(ed),
		NameBytes: uint32(len(names)), Streams: uint32(len(streams)), HarderBelow: below, HarderAbove: above, Flags: binFlagsOf(t),
	})
}

// readTraits takes what version 3 adds off the end of a grid's tail, and puts it into the parts of the table.
func readTraits(tail []byte, meta *lut.Meta, nodes []lut.Node, spec *binSpec) (rest []byte, err error) {
	var traits binTraits
	end := max(len(tail)-binary.Size(traits), 0)
	_, err = binary.Decode(tail[end:], binary.LittleEndian, &traits)
	streamsAt := int64(end) - int64(traits.Streams)*int64(binary.Size(binStream{}))
	namesAt := streamsAt - int64(traits.NameBytes)
	if err != nil || namesAt < 0 {
		return nil, damagedBin("its streams lie outside its grid")
	}
	if spec.Streams, err = readStreams(tail[streamsAt:end], string(tail[namesAt:streamsAt])); err != nil {
		return nil, err
	}
	if traits.Flags&pacedFlag != 0 {
		meta.Policy = lut.Paced
	}
	if traits.Flags&provedFlag != 0 {
		spec.MaxMiss = new(0.0)
	}
	if traits.Flags&recordedFlag != 0 {
		spec.Plant.Recording = json.RawMessage(`""`)
	}
	spec.Plant.PUSamples, spec.Plant.EDSamples = samplesOf(traits.PUSampleNs), samplesOf(traits.EDSampleNs)
	for i := range nodes {
		nodes[i].LT = max(nodes[i].LT-float64(traits.GuardNs)/nsPerMs, 0)
	}
	return tail[:namesAt], nil
}

func samplesOf(meanNs uint64) []float64 {
	if meanNs == 0 {
		return nil
	}
	return []float64{float64(meanNs) / nsPerMs}
}

// readStreams names each stream by its place, which keeps the order of those that share a key.
func readStreams(data []byte, names string) (map[string]lut.Stream, error) {
	records := make([]binStream, len(data)/binary.Size(binStream{}))
	if _, err := binary.Decode(data, binary.LittleEndian, records); err != nil {
		return nil, err
	}
	groups, streams := strings.Split(names, "\x00"), map[string]lut.Stream{}
	if groups[len(groups)-1] != "" {
		return nil, damagedBin("the names of its groups are incomplete")
	}
	for i, r := range records {
		group := int(r.Group &^ eventsBit)
		if group >= len(groups)-1 {
			return nil, damagedBin("a stream has no group")
		}
		streams[fmt.Sprintf("%05d", i)] = lut.Stream{
			Key: r.Key, Group: groups[group], Events: r.Group&eventsBit != 0, Sensor: int(r.Sensor), Frames: int(r.Frames),
		}
	}
	return streams, nil
}
