package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ltune/ltune/optimize/internal/decimal"
	"github.com/ltune/ltune/sim"
)

const (
	// Below this many bursts of events, or of updates, a few packets decide the setting.
	enoughToTuneOn = 100
	// A lower l_t that chance cannot tell from the best is preferred, but only at this cost in V.
	mostCaution = 0.002
)

// recordedReps is how often service times are drawn while settings are compared. With few events,
// the luck of their draws would otherwise outweigh the difference between settings.
func recordedReps(w sim.Window) int {
	const enoughEvents, mostPackets, mostReps = 4000, 4e5, 256
	return int(max(min(enoughEvents/max(w.Events, 1), mostPackets/max(w.Packets, 1), mostReps), firstReps))
}

// TooLittle reports whether a plant's recording is too short to tune on. Its setting is then on the safe
// side: the lowest l_t that does about as well as the best on the recording.
func TooLittle(p sim.Plant) bool {
	if p.Recording == nil || p.Rate(sim.PU) == 0 || p.Rate(sim.ED) == 0 {
		return false
	}
	return min(p.Recording.Bursts(), len(p.Recording.Updates().Times)) < enoughToTuneOn
}

// sweep is a search on a recording. More replications would not narrow its scatter, so there is
// no race: each setting runs on all of it, a vector of settings at a time, and is tallied by stretch.
type sweep struct {
	prover
	simulator *sim.Simulator
	options   Options
	firstRep  int64
	cautious  bool
	settings  []sim.Setting // by ascending l_t
	tallies   map[sim.Setting][]sim.Tally
	judges    map[sim.Setting]*sim.Simulator // each knows the groups that are safe under its setting
	flat      bool                           // no setting can beat l_t = 0 by enough to look for it
}

// everyStretch, as the stretch to leave out, leaves out none.
const everyStretch = -1

func sweepRecording(
	ctx context.Context, simulator *sim.Simulator, known prover, firstRep int64, start sim.Setting, o Options,
) (*sweep, error) {
	plant := simulator.Plant()
	if o.MaxMiss == 0 {
		simulator = simulator.Pooled()
	}
	s := &sweep{
		prover: known, simulator: simulator, options: o, firstRep: firstRep, cautious: TooLittle(plant),
		tallies: map[sim.Setting][]sim.Tally{}, judges: map[sim.Setting]*sim.Simulator{},
	}
	threshold, lowest, proved, highest := known.thresholds(plant, o), start, start, start
	lowest.LT, proved.LT, highest.LT = 0, known.largest, threshold.top
	if err := s.try(ctx, []sim.Setting{start, lowest, proved, highest}); err != nil {
		return nil, err
	}
	if s.flat = s.nothingToGain(lowest, highest); s.flat {
		return s, nil
	}
	err := s.sweepAlong(ctx, threshold, start)
	if start.Policy.Defers() && err == nil {
		if err = s.sweepAlong(ctx, deferralDimension(plant), s.choose(everyStretch)); err == nil {
			err = s.sweepAlong(ctx, threshold, s.choose(everyStretch))
		}
	}
	return s, err
}

// nothingToGain bounds V by the better utility of each class at the two ends of l_t.
func (s *sweep) nothingToGain(lowest, highest sim.Setting) bool {
	plant := s.simulator.Plant()
	lowPU, lowED := s.simulator.Utilities(s.tallies[lowest])
	highPU, highED := s.simulator.Utilities(s.tallies[highest])
	most := plant.Score(max(lowPU, highPU), max(lowED, highED))
	if lowest.Policy.Defers() {
		most = 1 // another l_e could do better than either
	}
	return plant.Rate(sim.ED) == 0 || most-plant.Score(lowPU, lowED) <= s.options.Precision/4
}

// sweepAlong tries a dimension's whole range, and then more finely the neighbourhoods of the best and of the chosen value.
func (s *sweep) sweepAlong(ctx context.Context, d dimension, through sim.Setting) error {
	low, high := d.grid[0], d.grid[len(d.grid)-1]
	spread := func(from, to float64, count int) (settings []sim.Setting) {
		for i := range count {
			setting := through
			*d.field(&setting) = min(max(decimal.Round(from+(to-from)*float64(i)/float64(count-1), d.quantum), low), high)
			settings = append(settings, setting)
		}
		return settings
	}
	if err := s.try(ctx, append(spread(low, high, sim.Lanes-1), through)); err != nil {
		return err
	}
	step, best, chosen := (high-low)/(sim.Lanes-2), s.best(everyStretch), s.choose(everyStretch)
	around := func(setting sim.Setting) []sim.Setting {
		return spread(*d.field(&setting)-step, *d.field(&setting)+step, sim.Lanes/2+1)
	}
	return s.try(ctx, append(around(best), around(chosen)...))
}

func (s *sweep) try(ctx context.Context, settings []sim.Setting) error {
	var fresh []sim.Setting
	for _, setting := range settings {
		if s.tallies[setting] == nil && !slices.Contains(fresh, setting) {
			fresh = append(fresh, setting)
		}
	}
	tallies, err := s.simulator.Replicate(ctx, fresh, s.firstRep, recordedReps(s.simulator.Window()))
	if err != nil {
		return err
	}
	for i, setting := range fresh {
		if s.tallies[setting] = tallies[i]; s.options.MaxMiss > 0 {
			s.judges[setting] = s.sparing(s.simulator, setting)
		}
	}
	s.settings = append(s.settings, fresh...)
	slices.SortStableFunc(s.settings, func(a, b sim.Setting) int { return cmp.Compare(a.LT, b.LT) })
	return nil
}

func (s *sweep) without(stretch int, setting sim.Setting) []sim.Tally {
	if stretch == everyStretch {
		return s.tallies[setting]
	}
	return slices.Delete(slices.Clone(s.tallies[setting]), stretch, stretch+1)
}

// allowed returns the settings that keep the bound on all stretches but one, or else the one that misses least.
func (s *sweep) allowed(leftOut int) []sim.Setting {
	if s.options.Proved {
		return slices.DeleteFunc(slices.Clone(s.settings), func(setting sim.Setting) bool { return setting.LT > s.largest })
	}
	if s.options.MaxMiss == 0 {
		return s.settings
	}
	var kept []sim.Setting
	least, leastMiss := s.settings[0], math.Inf(1)
	for _, setting := range s.settings {
		if s.holds(setting) {
			kept = append(kept, setting)
			continue
		}
		miss := s.judges[setting].Miss(s.without(leftOut, setting))
		if leftOut != everyStretch {
			// The choice stands for one made on all stretches, so it gets their narrower interval.
			miss.High -= (miss.High - miss.Value) / float64(len(s.tallies[setting]))
		}
		if judge(miss, s.options.MaxMiss) == Kept {
			kept = append(kept, setting)
		} else if miss.Value+miss.Stderr < leastMiss {
			least, leastMiss = setting, miss.Value
		}
	}
	if kept == nil {
		return []sim.Setting{least}
	}
	return kept
}

func (s *sweep) best(leftOut int) sim.Setting { return s.bestOf(s.allowed(leftOut), leftOut) }

func (s *sweep) bestOf(settings []sim.Setting, leftOut int) sim.Setting {
	return slices.MaxFunc(settings, func(a, b sim.Setting) int {
		return cmp.Compare(s.simulator.V(s.without(leftOut, a)), s.simulator.V(s.without(leftOut, b)))
	})
}

// choose takes the lowest l_t whose loss against the best could be chance, judging by all stretches but one.
func (s *sweep) choose(leftOut int) sim.Setting {
	allowed := s.allowed(leftOut)
	best := s.bestOf(allowed, leftOut)
	bestTallies := s.without(leftOut, best)
	for _, setting := range allowed {
		loss, stderr := s.simulator.Difference(bestTallies, s.without(leftOut, setting))
		tolerated := min(stderr*studentQuantile(len(bestTallies)), mostCaution)
		if s.cautious || s.flat {
			tolerated = mostCaution // the scatter is unknown, or nothing is to be gained
		}
		if setting.LE == best.LE && loss <= tolerated {
			return setting
		}
	}
	return best
}

func (s *sweep) found(start sim.Setting) Found {
	chosen := s.choose(everyStretch)
	tallies := s.tallies[chosen]
	f := Found{Setting: chosen, Runs: len(s.settings), Settled: true, V: s.simulator.V(tallies), KeptUpTo: chosen.LT}
	f.Lead, f.LeadStderr = s.simulator.Difference(tallies, s.tallies[start])
	if s.options.Bounded() {
		f.Verdict = s.verdict(chosen, s.sparing(s.simulator, chosen).Miss(tallies), s.options)
	}
	for _, setting := range s.allowed(everyStretch) {
		f.KeptUpTo = max(f.KeptUpTo, setting.LT)
	}
	for _, setting := range s.settings {
		if loss, _ := s.simulator.Difference(tallies, s.tallies[setting]); setting.LE == chosen.LE {
			f.profiles[0].positions, f.profiles[0].losses = append(f.profiles[0].positions, setting.LT), append(f.profiles[0].losses, max(loss, 0))
		}
	}
	return f
}

// heldOut scores each stretch, with fresh service times, under the setting that the other stretches choose.
// That is what tuning on this recording is worth on traffic that it has not seen.
func (s *sweep) heldOut(ctx context.Context, simulator *sim.Simulator) (Unseen, error) {
	var choices, distinct []sim.Setting
	for stretch := range simulator.Plant().Stretches() {
		if choices = append(choices, s.choose(stretch)); !slices.Contains(distinct, choices[stretch]) {
			distinct = append(distinct, choices[stretch])
		}
	}
	tallies, err := simulator.Replicate(ctx, distinct, ScoringReps, s.options.Reps)
	if err != nil {
		return Unseen{}, err
	}
	scored := make([]sim.Tally, len(choices))
	for stretch, choice := range choices {
		scored[stretch] = tallies[slices.Index(distinct, choice)][stretch]
	}
	return Unseen{Measured: true, V: simulator.V(scored), Miss: simulator.Miss(scored).Value}, nil
}
