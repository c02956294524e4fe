package lut

import (
	"encoding/json"

	"github.com/ltune/ltune/sim/load"
	"github.com/ltune/ltune/sim/param"
)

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
		FixedService: param.Service.Format(t.valueAt(0, param.Service)) == "fixed", Drop: t.valueAt(0, param.Drop) == 1,
	}
	p.PUSample, p.EDSample = meanSamples(t.meta.Spec)
	addGroup := func(prefix string) {
		p.Groups = append(p.Groups, load.Group{
			Sensors: input(prefix, param.Sensors), Period: input(prefix, param.Period), EDRate: input(prefix, param.EDRate),
			PUSize: input(prefix, param.PUSize), EDSize: input(prefix, param.EDSize),
		})
	}
	for _, group := range t.Groups() {
		addGroup(group + ".")
	}
	if p.Groups == nil {
		addGroup("")
	}
	return p
}

// meanSamples reads the measured service times, which only the spec holds.
func meanSamples(spec string) (pu, ed float64) {
	var stored struct {
		Plant struct {
			PU []float64 `json:"pu_samples"`
			ED []float64 `json:"ed_samples"`
		}
	}
	_ = json.Unmarshal([]byte(spec), &stored) // a table that a program made may have no spec, and then no samples
	return load.Mean(stored.Plant.PU), load.Mean(stored.Plant.ED)
}

// overloadedAt takes a point as Lookup does, with no value unknown.
func (t *Table) overloadedAt(point []float64) bool {
	var inside [MaxAxes]float64
	for a := range t.rulers {
		inside[a] = min(max(point[a], t.rulers[a].low), t.rulers[a].high)
	}
	return t.load.Overloaded(inside[:])
}
