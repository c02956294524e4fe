package traffic

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// LoadsDiffer reports whether a model's load is over 5% off the log's.
func LoadsDiffer(log, model float64) bool { return math.Abs(model-log) > 0.05*log }

// LogLoad is the load that the recorded packets put on the plant's server.
func (f *Fit) LogLoad() float64 {
	p := f.Plant
	var rates, bitRates [2]float64 // of updates and of events
	for i := range f.Streams {
		if s := &f.Streams[i]; s.Class != Ignored {
			for class, rate := range [...]float64{sim.PU: s.Rate - s.EventRate, sim.ED: s.EventRate} {
				rates[class], bitRates[class] = rates[class]+rate, bitRates[class]+rate*sizeOf(s)
			}
		}
	}
	p.Groups = nil
	if rate := rates[sim.PU]; rate > 0 {
		p.Groups = append(p.Groups, sim.Group{Sensors: 1, Period: 1 / rate, PUSize: bitRates[sim.PU] / rate})
	}
	if rate := rates[sim.ED]; rate > 0 {
		p.Groups = append(p.Groups, sim.Group{Sensors: 1, EDRate: rate, EDSize: bitRates[sim.ED] / rate})
	}
	return p.Load()
}

// reviewLoad says why the model's load is not the log's, if it is not.
func (f *Fit) reviewLoad() {
	logged, modelled := f.LogLoad(), f.Plant.Load()
	updates := f.of(Periodic)
	if !LoadsDiffer(logged, modelled) || len(updates) == 0 {
		return
	}
	// The stream to blame is the one whose bit rate is furthest off, in the direction in which the load is.
	excess := func(s *Stream) float64 {
		return (float64(s.Burst)*s.rhythm.fill/s.Period - s.Rate + s.EventRate) * sizeOf(s) * (modelled - logged)
	}
	s := slices.MaxFunc(updates, func(a, b *Stream) int { return cmp.Compare(excess(a), excess(b)) })
	id, unseen := Printable(s.ID), f.Log.Duration-(s.Last-s.First)-2*s.Period
	var why string
	switch {
	case len(f.fills) > 0 && f.Plant.PacketCost > 0 && !LoadsDiffer(s.Rate, float64(s.Burst)*s.rhythm.fill/s.Period):
		why = f.Log.options.Spelling.Sprintf("smaller packets stand in for lost ones, and each still pays %s", param.PacketCost.Field())
	case len(f.Log.silences) > 0:
		why = "the log falls silent, and the model has the updates of its longest part throughout"
	case s.Forced && s.rhythm.cycles == 0:
		why = fmt.Sprintf("%s does not keep to a period of %s", id, FormatTime(s.Period))
	case modelled < logged && s.rhythm.surplus > 0:
		why = fmt.Sprintf("%s sent %s beyond its steady cycle, which the model leaves out", id, plural(s.rhythm.surplus, "packet"))
	case modelled < logged:
		why = fmt.Sprintf("the log holds only %s of %s, and its ends count as whole ones", plural(int(f.Log.Duration/s.Period+0.5), "period"), id)
	case unseen > 0.05*f.Log.Duration:
		why = fmt.Sprintf("%s ran only from %s to %s", id, FormatTime(s.First), FormatTime(s.Last))
	default:
		why = id + " paused or lost frames"
	}
	f.warnf("the model's load is %.3g and the log's %.3g, mainly because %s", modelled, logged, why)
}
