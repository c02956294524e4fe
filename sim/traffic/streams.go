package traffic

import (
	"fmt"
	"hash/fnv"
	"slices"
	"strconv"
	"strings"
)

// Mapping tells a device what the packets with one key are. It has the fields and the meaning of a lut.Stream.
type Mapping struct {
	Name   string
	Key    uint32
	Group  string
	Events bool
	Sensor int
	Frames int
}

// MaxMappings is the most that a fitted spec lists, since a spec's size is limited.
const MaxMappings = 1500

// giveKeys gives each stream what a device sees of it: the CAN id, or where that is missing or
// not unique, as with several buses, the FNV-1a hash of its name.
func (f *Fit) giveKeys() {
	uses := map[uint32]int{}
	for _, s := range f.Streams {
		if id := f.Log.sources[s.index].name.CAN; id != nil && s.Class != Ignored {
			uses[id.Key()]++
		}
	}
	for i := range f.Streams {
		s := &f.Streams[i]
		if id := f.Log.sources[s.index].name.CAN; id != nil && uses[id.Key()] <= 1 {
			s.key = id.Key()
		} else {
			s.key = hashOf(Printable(s.ID))
		}
	}
}

func hashOf(name string) uint32 {
	hash := fnv.New32a()
	hash.Write([]byte(name))
	return hash.Sum32()
}

// Mappings lists the streams that the scheduler gets. One that is also sent on change has a second
// entry for its events, and a schedule has one for each of its groups.
func (f *Fit) Mappings() []Mapping {
	var all []Mapping
	sensors, taken := map[string]int{}, map[string]bool{}
	for i, s := range f.Streams {
		if s.Class == Ignored || s.Foreign != Ours {
			continue
		}
		var own []Mapping
		for _, p := range f.parts[i] {
			group := f.Plant.Groups[p.group].Name
			at := slices.IndexFunc(own, func(m Mapping) bool { return m.Group == group })
			if at < 0 {
				at, own = len(own), append(own, Mapping{Group: group, Sensor: sensors[group]})
			}
			own[at].Frames, sensors[group] = own[at].Frames+p.burst, sensors[group]+p.burst
		}
		if s.sendsEvents() {
			own = append(own, Mapping{Group: s.EventGroup, Events: true})
		}
		for _, m := range own {
			stem := Printable(s.Label())
			if m.Events && s.OnChange {
				stem += " on change"
			}
			m.Key, m.Name = s.key, stem
			for n := 2; taken[m.Name]; n++ {
				m.Name = fmt.Sprintf("%s (%d)", stem, n)
			}
			all, taken[m.Name] = append(all, m), true
		}
	}
	return all
}

func (f *Fit) writeStreams(b *strings.Builder) {
	mappings := f.Mappings()
	if len(mappings) > MaxMappings {
		fmt.Fprintf(b, "# The %d streams are not listed, since the limit is %d. The device must find a packet's group itself.\n", len(mappings), MaxMappings)
		return
	}
	b.WriteString("streams:  # for the device: the group and the sensor of each packet\n")
	for _, m := range mappings {
		fmt.Fprintf(b, "  %s: {", strconv.Quote(m.Name))
		if m.Key != hashOf(m.Name) {
			fmt.Fprintf(b, "key: 0x%03X, ", m.Key)
		}
		switch fmt.Fprintf(b, "group: %s, ", m.Group); {
		case m.Events:
			b.WriteString("events: true}\n")
		case m.Frames > 1:
			fmt.Fprintf(b, "sensor: %d, frames: %d}\n", m.Sensor, m.Frames)
		default:
			fmt.Fprintf(b, "sensor: %d}\n", m.Sensor)
		}
	}
}
