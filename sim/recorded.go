package sim

import (
	"math"
	"slices"

	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/recording"
)

// A replication of a recorded plant is the whole recording, from an idle server. Only
// the service times differ between replications, and what the scales add or remove.
// So the recording is scored in stretches, whose scatter gives the intervals.
const (
	mostStretches, fewestStretches = 20, 4
	// A stretch lasts this many of a packet's lifetimes if it can, so that neighbours hardly affect each other.
	stretchLifetimes = 20
	// MaxRecordedCopies bounds how many times the scales may multiply a recording's traffic.
	MaxRecordedCopies = 64
	// Traffic is copied within blocks of about this many packets, which bounds the memory that it takes.
	blockPackets = 1 << 16
)

// asRecorded gives a group the rates and the mean sizes that its streams have in the recording.
func (p Plant) asRecorded(g Group) Group {
	sensorTime := float64(g.Sensors) * p.Recording.Duration()
	updates, events := p.Recording.Total(recording.Stream{Group: g.Name}), p.Recording.Total(recording.Stream{Group: g.Name, Events: true})
	if g.Deadline == param.OwnPeriod {
		g.Deadline = p.DeadlineOf(g)
	}
	if g.Period > 0 && updates.Packets == 0 {
		g.Deadline = 0 // it was meant for updates, and must not pass for an inflection
	}
	g.Period, g.EDRate, g.EDBurst, g.EDBurstGap = 0, 0, 1, 0
	if updates.Packets > 0 {
		g.Period, g.PUSize = sensorTime/updates.Packets, updates.Bits/updates.Packets
	}
	if events.Packets > 0 && g.Sensors > 0 {
		g.EDRate, g.EDSize = events.Packets/sensorTime, events.Bits/events.Packets
	}
	return g
}

func (p Plant) validateRecording() error {
	if p.Recording == nil {
		return nil
	}
	for _, s := range p.Recording.Streams() {
		i := p.groupIndex(s.Group)
		if i < 0 || p.Groups[i].Sensors == 0 || !s.Events && p.Groups[i].Period == 0 {
			return param.Invalidf("%s: it holds traffic of group %q, which the plant lacks or describes as silent; keep the groups that ltune fit wrote",
				param.Field("recording"), s.Group)
		}
	}
	if copies := math.Ceil(p.SensorScale) * max(math.Ceil(p.EDRateScale), 1); copies > MaxRecordedCopies {
		return param.Invalidf("%s and %s together ask for %g copies of the recording, more than the limit of %d; lower one",
			param.EDRateScale.Field(), param.SensorScale.Field(), copies, MaxRecordedCopies)
	}
	return nil
}

func (p Plant) groupIndex(name string) int {
	return slices.IndexFunc(p.Groups, func(g Group) bool { return g.Name == name })
}

// Stretches is the number of parts in which a recording is scored. It is 1 for a plant without one.
func (p Plant) Stretches() int {
	if p.Recording == nil {
		return 1
	}
	return int(min(max(p.Recording.Duration()/(stretchLifetimes*p.Lifetime()), fewestStretches), mostStretches))
}

// LeastConfirmable returns the smallest bound on misses that a plant's recording could confirm,
// were no update missed, and the group that sets it. It is 0 without recorded updates.
func (p Plant) LeastConfirmable() (bound float64, group string) {
	if p.Recording == nil {
		return 0, ""
	}
	clusters := newScorer(p).clusters
	for i, g := range p.ScaledGroups() {
		updates := g.rate(PU) * p.Recording.Duration()
		flawless := sampleShare([]Tally{{}}, clusters[i], func(*Tally) (missed, all float64) { return 0, updates }).share()
		if updates > 0 && flawless.High > bound {
			bound, group = flawless.High, g.Name
		}
	}
	return bound, group
}

func newRecordedTraffic(p Plant) *arrivals.RecordedTraffic {
	t := &arrivals.RecordedTraffic{Recording: p.Recording, EventScale: p.EDRateScale, EventStep: 1}
	for _, s := range t.Streams() {
		t.GroupOf = append(t.GroupOf, uint16(p.groupIndex(s.Group)))
	}
	stretches := p.Stretches()
	blocks := stretches * (t.Len()/stretches/blockPackets + 1)
	end := int64(t.Duration()*1e6) + 2 // past the last packet, however that product rounds
	for i := range blocks + 1 {
		t.Edges = append(t.Edges, arrivals.Portion(end, int64(i), int64(blocks)))
	}
	const fewestShifts = 4
	scaled := p.ScaledGroups()
	for i, g := range p.Groups {
		t.Factors = append(t.Factors, float64(scaled[i].Sensors)/float64(max(g.Sensors, 1)))
		t.Together = append(t.Together, g.Phase == Sync)
		period := int64(math.Round(g.Period * 1e6))
		if period*fewestShifts <= t.Edges[1] {
			t.EventStep = max(t.EventStep, period)
		}
		if g.Phase != Sync {
			t.UpdateReach = max(t.UpdateReach, min(period, t.Edges[1]))
		}
	}
	return t
}
