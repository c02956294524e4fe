package lut

import (
	"encoding/json"
	"slices"

	"github.com/ltune/ltune/sim/load"
	"github.com/ltune/ltune/sim/param"
)

// statedSpec is what only a table's spec tells.
type statedSpec struct {
	maxMiss            float64
	puSample, edSample float64 // the means of measured service times
	recorded, proved   bool
	streams            []Stream
}

func readStated(spec string) statedSpec {
	var stored struct {
		MaxMiss *float64 `json:"max_miss"`
		Streams storedStreams
		Plant   struct {
			PU        []float64 `json:"pu_samples"`
			ED        []float64 `json:"ed_samples"`
			Recording json.RawMessage
		}
	}
	_ = json.Unmarshal([]byte(spec), &stored) // a table that a program made may have no spec, and then has none of these
	stated := statedSpec{
		puSample: load.Mean(stored.Plant.PU), edSample: load.Mean(stored.Plant.ED),
		recorded: stored.Plant.Recording != nil, streams: stored.Streams,
	}
	if stored.MaxMiss != nil {
		stated.maxMiss, stated.proved = *stored.MaxMiss, *stored.MaxMiss == 0
	}
	return stated
}

// MaxMiss returns the bound on the share of updates missed that the table was tuned under, or 0 if it has none.
// It is 0 for a table that is Proved too.
func (t *Table) MaxMiss() float64 { return t.stated.maxMiss }

// Recorded reports whether the table was tuned on a recording.
func (t *Table) Recorded() bool { return t.stated.recorded }

// MeanSamples returns the means of the measured service times of updates and of events, in ms; 0 without any.
func (t *Table) MeanSamples() (pu, ed float64) { return t.stated.puSample, t.stated.edSample }

// Interrupts reports whether the table is for a server that can interrupt a packet at any instant.
func (t *Table) Interrupts() bool {
	return t.firstValue(param.Preempt) == 1 && t.firstValue(param.Fragment) == 0
}

// Groups lists the names of the plant's sensor groups. A flat plant has none.
func (t *Table) Groups() []string { return slices.Clone(t.groups) }

func groupNames(meta Meta) (groups []string) {
	seen := map[string]bool{"": true}
	add := func(name string) {
		if group, _ := param.Split(name); !seen[group] {
			groups, seen[group] = append(groups, group), true
		}
	}
	for _, v := range meta.Fixed {
		add(v.Name)
	}
	for _, axis := range meta.Axes {
		add(axis.Name)
	}
	return groups
}

// Deadline returns l_d at a point, in ms: the shortest deadline among the groups that send
// updates, and the largest l_t. The point holds a value for every axis, and is not clamped.
func (t *Table) Deadline(point []float64) float64 { return t.load.ShortestDeadline(point) }

// GroupDeadline is Deadline for one group, by its index in Groups, or 0 in a flat plant.
func (t *Table) GroupDeadline(point []float64, group int) float64 {
	return t.load.GroupDeadline(point, group)
}

// loadInputs describes the table's plant to package load. A load cannot be
// interpolated: it is far from linear in a period or in the service rate.
func (t *Table) loadInputs() load.Plant {
	fixed := make(map[string]float64, len(t.meta.Fixed))
	for _, v := range t.meta.Fixed {
		fixed[v.Name] = v.Value
	}
	input := func(prefix string, def param.Def) load.Input {
		if a := t.axisIndex(prefix + def.Name); a >= 0 {
			return load.Axis(a)
		}
		if v, ok := fixed[prefix+def.Name]; ok {
			return load.Fixed(v)
		}
		return load.Fixed(def.Default)
	}
	p := load.Plant{
		SensorScale: input("", param.SensorScale), EDRateScale: input("", param.EDRateScale),
		ServiceRate: input("", param.ServiceRate), PacketCost: input("", param.PacketCost),
		FixedService: param.Service.Format(t.firstValue(param.Service)) == "fixed", Drop: t.firstValue(param.Drop) == 1,
	}
	p.PUSample, p.EDSample, p.Deadline = t.stated.puSample, t.stated.edSample, input("", param.Deadline)
	p.Margin, p.Scan, p.TxQueue = input("", param.Margin), input("", param.Scan), input("", param.TxQueue)
	p.EDInflection, p.EDRolloff = input("", param.EDInflection), input("", param.EDRolloff)
	addGroup := func(prefix string) {
		g := load.Group{
			Sensors: input(prefix, param.Sensors), Period: input(prefix, param.Period), EDRate: input(prefix, param.EDRate),
			PUSize: input(prefix, param.PUSize), EDSize: input(prefix, param.EDSize),
		}
		if prefix != "" {
			g.Deadline, g.Foreign = input(prefix, param.GroupDeadline), fixed[prefix+param.Foreign.Name] != 0
			g.EDInflection, g.EDRolloff = input(prefix, param.GroupEDInflection), input(prefix, param.GroupEDRolloff)
		}
		if !t.meta.DeadlineIsInflection() {
			g.EDInflection = p.EDInflection
		}
		p.Groups = append(p.Groups, g)
	}
	for _, group := range t.groups {
		addGroup(group + ".")
	}
	if p.Groups == nil {
		addGroup("")
	}
	return p
}

// overloadedAt takes a point as Lookup does, with no value unknown.
func (t *Table) overloadedAt(point []float64) bool {
	var inside [MaxAxes]float64
	for a := range t.rulers {
		inside[a] = min(max(point[a], t.rulers[a].low), t.rulers[a].high)
	}
	return t.load.Overloaded(inside[:])
}
