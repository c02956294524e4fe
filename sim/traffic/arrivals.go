package traffic

import (
	"slices"

	"github.com/ltune/ltune/sim"
)

// Arrival is a recorded packet.
type Arrival struct {
	Time    float64
	Bits    float64
	Class   sim.Class
	Stream  int    // in Fit.Streams
	Sensor  uint32 // of an update: one for each stream and place in its burst
	Group   int    // in Fit.Plant.Groups
	Key     uint32 // what a device sees of its stream, as in a Mapping
	Foreign bool   // it bypasses the scheduler
}

// cursor follows one stream through the log.
type cursor struct {
	last        float64 // time of the last packet
	stream      int32
	group       int32
	eventGroup  int32 // -1 if it has no events
	gate        cycleGate
	first, turn uint32 // its first sensor, and which of them sent last
	burst       uint32 // 0 for events
	scheduled   bool
}

// arrivals visits the packets that are not ignored, in time order, until visit returns false.
func (f *Fit) arrivals(visit func(Arrival) bool) error {
	cursors := make([]cursor, len(f.Streams))
	var sensors uint32
	groupOf := func(name string) int32 {
		return int32(slices.IndexFunc(f.Plant.Groups, func(g sim.Group) bool { return g.Name == name }))
	}
	for i, s := range f.Streams {
		c := cursor{
			stream: int32(i), group: groupOf(s.Group), eventGroup: groupOf(s.EventGroup), gate: s.rhythm.gate(f.Log.Tick),
			first: sensors, burst: uint32(s.Burst), turn: uint32(max(s.Burst-1, 0)),
		}
		if c.scheduled = len(f.parts[i]) > 1; c.scheduled {
			c.last = float64(f.Log.steady.from)/nsPerMs + s.rhythm.places[c.turn].phase
		}
		cursors[s.index], sensors = c, sensors+uint32(s.Burst)
	}
	return f.Log.spool.each(func(r record) bool {
		c := &cursors[r.stream]
		s := &f.Streams[c.stream]
		a := Arrival{
			Time: float64(r.time) / nsPerMs, Bits: float64(max(r.bits, 1)), Class: sim.ED,
			Stream: int(c.stream), Group: int(c.group), Key: s.key, Foreign: s.Foreign != Ours,
		}
		switch {
		case c.burst == 0 || !c.gate.passes(a.Time):
			a.Group = int(c.eventGroup)
			return a.Group < 0 || visit(a)
		case c.scheduled:
			c.turn, c.last = uint32(s.rhythm.nextPlace(int(c.turn), a.Time-c.last)), a.Time
			a.Group = f.parts[c.stream][c.turn].group
		default:
			if c.turn++; c.turn == c.burst {
				c.turn = 0
			}
		}
		a.Class, a.Sensor = sim.PU, c.first+c.turn
		return visit(a)
	})
}
