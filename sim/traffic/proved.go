package traffic

import (
	"cmp"
	"math"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/proof"
	"github.com/ltune/ltune/sim/recording"
)

// MinGap declares FitOptions.MinGap.
var MinGap = param.Def{
	Name: "min_gap", Unit: param.Time, Min: param.Period.Min, Max: param.Period.Max,
	Help: "for a proof: the least time between two packets of a sporadic stream that goes before ours",
}

// boundSporadic makes each sporadic stream that goes before the scheduler's a periodic one, at the
// least time between its packets. No proof can allow for it otherwise: a flood would shut every update out.
func (f *Fit) boundSporadic() error {
	var unbounded []string
	for i := range f.Streams {
		s := &f.Streams[i]
		if s.Foreign != ForeignFirst || !s.sendsEvents() {
			continue
		}
		gap, frames := f.options.MinGap, 1
		if m := f.messages[s.index]; m != nil {
			gap = cmp.Or(m.MinGap, gap)
			frames, _ = m.Frames()
		}
		if gap == 0 {
			unbounded = append(unbounded, s.Label())
			continue
		}
		s.setRhythm(&rhythm{period: min(gap, cmp.Or(s.Period, gap)), burst: frames, fill: 1})
		if s.Events, s.EventRate, s.bounded = 0, 0, true; f.Declared {
			s.Rate = float64(frames) / s.Period
		}
	}
	if len(unbounded) == 0 {
		return nil
	}
	return param.Invalidf("nothing can be proved while %s of other senders can go before ours at any rate (%s). "+
		"Give the least time between two packets of each: for all with %s 100ms, or for one with %s ID=100ms. "+
		"Or ask for a share of misses, as with %s 0.1%%",
		plural(len(unbounded), "sporadic stream"), some(unbounded), MinGap.Field(), Periodic.Field(), param.MaxMiss.Field())
}

// coverJitter widens each group's jitter until it explains the earliest packet in the log, since a proof takes it for a limit.
func (f *Fit) coverJitter() error {
	const drift = 0.002 // share by which a sender's clock may be fast; periods are rounded by half of that
	due, early := map[uint32]float64{}, map[[2]int]float64{}
	err := f.arrivals(func(a Arrival) bool {
		if last, sender := due[a.Sensor], [2]int{a.Stream, a.Group}; a.Class == sim.PU {
			early[sender] = max(early[sender], last-a.Time-f.Log.Tick)
			due[a.Sensor] = max(last, a.Time) + (1-drift)*f.Plant.Groups[a.Group].Period
		}
		return true
	})
	var denser []string
	var example string
	for i, s := range f.Streams {
		covered := true
		for _, p := range f.parts[i] {
			g, by := &f.Plant.Groups[p.group], early[[2]int{i, p.group}]
			if covered = covered && (by <= g.Period && !s.bounded || by <= 0 || s.Foreign == ForeignLast); by > g.Jitter && !s.bounded {
				g.Jitter = min(roundedUp(by, 3), g.Period)
			}
		}
		if !covered {
			denser, example = append(denser, s.Label()), cmp.Or(example, s.ID+"="+FormatTime(s.Period/2))
		}
	}
	if len(denser) > 0 {
		return param.Invalidf("a proof would not hold for %s itself, where %s sent faster than the model can (%s). "+
			"Give a shorter period with %s %q, prove the packets as they are with %s, or ask for a share of misses, as with %s 0.1%%",
			f.Log.Name, plural(len(denser), "stream"), some(denser), Periodic.Field(), example, param.Field("recorded"), param.MaxMiss.Field())
	}
	return err
}

func roundedUp(v float64, n int) float64 {
	unit := math.Pow10(int(math.Floor(math.Log10(v))) + 1 - n)
	return rounded(math.Ceil(v/unit)*unit, n)
}

// prepareProof finds the plant that a table will be proved for, and fails if no setting can be.
func (f *Fit) prepareProof() error {
	f.toProve = f.Plant
	if f.options.Recorded {
		file, err := f.Record()
		if err != nil {
			return err
		}
		if f.toProve.Recording, err = recording.Decode(string(file)); err != nil {
			return err
		}
	}
	test, err := proof.New(f.toProve)
	if err != nil {
		return err
	}
	if _, err := test.Largest(); err != nil {
		return param.Invalidf("%s: %w.%s Set a stream's deadline with %s ID=50ms, or ask for a share of misses, as with %s 0.1%%",
			f.Log.Name, err, f.adviseOnForeign(), param.Field("due"), param.MaxMiss.Field())
	}
	if !f.Declared {
		f.warnf("a proof holds only while no stream sends faster, or larger packets, than it did in this log")
	}
	return nil
}

// adviseOnForeign says how less foreign traffic could go first, in sentences that each begin with a space.
func (f *Fit) adviseOnForeign() (advice string) {
	var weakest *Stream
	var first int
	var load float64
	rank := func(s *Stream) uint32 { return arbitrationRank(f.Log.sources[s.index].name.CAN) }
	for i := range f.Streams {
		switch s := &f.Streams[i]; {
		case s.Foreign == ForeignFirst:
			if first++; s.bounded {
				load += float64(s.Burst) * s.largest / s.Period / f.Plant.ServiceRate
			}
		case s.Class != Ignored && s.Foreign == Ours && (weakest == nil || rank(s) > rank(weakest)):
			weakest = s
		}
	}
	spell := f.Log.options.Spelling
	if load > 0 {
		advice += spell.Sprintf(" At their least gaps, the sporadic foreign streams load the server to %.3g: give longer gaps with %s ID=1s, "+
			"and leave out with %s those that are silent in operation.", load, Periodic.Field(), Ignored.Field())
	}
	if first > 0 && f.Log.CAN {
		advice += spell.Sprintf(" The %s that win against %s go first: name only the urgent ids with %s, if the others need not pass the scheduler.",
			plural(first, "foreign stream"), Printable(weakest.Label()), oursField)
	}
	return advice
}

// provable reports whether a proof, if one is asked for, still holds with a factor on the number of sensors.
func (f *Fit) provable(sensorScale float64) bool {
	if !f.options.Proved {
		return true
	}
	scaled := f.toProve
	scaled.SensorScale = sensorScale
	test, err := proof.New(scaled)
	return err == nil && test.Holds(sim.Setting{Policy: sim.PUPriority})
}
