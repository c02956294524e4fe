package service

import (
	"cmp"
	"context"
	"math"
	"net/http"

	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/recording"
)

// Bounds on the simulation behind one curve.
const (
	maxCurveReps    = 32
	maxCurvePackets = 100_000 // measured in one replication
	// A run that is cut still holds this many bursts of events if it can, so that they are measured.
	fewestBursts = 8
)

// effort is how much a request for a curve may simulate.
type effort struct {
	name    string
	reps    int
	packets float64 // in one replication; a longer one costs replications
	tunes   bool    // whether the best settings for the point are searched
}

var (
	roughEffort = effort{"rough", 6, 15_000, false}
	fineEffort  = effort{"fine", maxCurveReps, maxCurvePackets, false}
	tunedEffort = effort{"tuned", maxCurveReps, maxCurvePackets, true}

	efforts     = []effort{roughEffort, fineEffort, tunedEffort}
	effortParam = param.Def{Name: "effort", Choices: []string{roughEffort.name, fineEffort.name, tunedEffort.name}}
)

func (q query) takeEffort() (effort, error) {
	text, given := q.take(effortParam.Name)
	if !given {
		return tunedEffort, nil
	}
	choice, err := effortParam.Parse(text)
	if err != nil {
		return effort{}, err
	}
	return efforts[int(choice)], nil
}

func (e effort) budget() float64 { return float64(e.reps) * e.packets }

// repsOf returns how many replications of some length the effort pays for. An interval needs two.
func (e effort) repsOf(packets float64) int {
	return int(min(max(math.Round(e.budget()/packets), param.Reps.Min), float64(e.reps)))
}

// curveRun is the run that a table was built with, cut to an effort.
type curveRun struct {
	plant   sim.Plant
	options optimize.Options
	window  sim.Window
	capped  bool
	// waitsLong says that a packet may wait for longer than a whole run, so that each setting is costly.
	waitsLong bool
}

func newCurveRun(plant sim.Plant, built optimize.Options, e effort) (run curveRun, err error) {
	reps := cmp.Or(built.Reps, int(param.Reps.Default))
	run.plant, run.options = plant, built
	run.options.Reps, run.options.Precision = min(reps, e.reps), max(built.Precision, param.Precision.Default)
	whole, err := plant.Window(run.options.Sim())
	if err != nil {
		return run, err
	}
	if plant.Recording == nil {
		err = run.cutModel(whole, e)
	} else if whole.Packets > e.budget() && (!built.Proved || !e.tunes) { // a proof from a part would not hold for the whole
		err = run.cutRecording(e.budget() / whole.Packets)
	}
	if err != nil {
		return run, err
	}
	if run.window, err = run.plant.Window(run.options.Sim()); err != nil {
		return run, err
	}
	run.options.Reps = min(run.options.Reps, e.repsOf(run.window.Packets))
	run.capped = run.window.Horizon < whole.Horizon || run.window.Warmup < whole.Warmup || run.options.Reps < reps && plant.Recording == nil
	return run, nil
}

func (run *curveRun) cutModel(whole sim.Window, e effort) error {
	rate := whole.RunPackets() / (whole.Warmup + whole.Horizon)
	usual, longest := maxCurvePackets/rate, fineEffort.budget()/param.Reps.Min/rate // ms
	if e.tunes {
		longest = usual // the search chooses its own number of replications
	}
	period, longLife := run.plant.SlowestPeriod(), run.plant.Lifetime() > usual
	// Only in overload does a packet wait out its life, with all the traffic that comes meanwhile.
	run.waitsLong = longLife && run.plant.Status() == param.Overloaded
	if period > longest || longLife && e.tunes || run.waitsLong && e != roughEffort {
		return refuse(http.StatusUnprocessableEntity,
			"one period or one packet's life spans more than the %d packets that the service simulates; use ltune compare", maxCurvePackets)
	}
	if run.waitsLong {
		run.options.Reps = int(param.Reps.Min)
	}
	horizon := max(e.packets/rate, period)
	if whole.Bursts > 0 {
		horizon = max(horizon, min(whole.Horizon*fewestBursts/whole.Bursts, longest))
	}
	if horizon = param.Tidy(horizon); whole.Horizon > horizon || whole.Warmup > horizon/4 {
		run.options.Horizon, run.options.Warmup = min(whole.Horizon, horizon), max(min(whole.Warmup, horizon/4), param.Warmup.Min)
	}
	return nil
}

// cutRecording keeps the whole if its start would pass for another plant: one without a class, or with another l_d.
func (run *curveRun) cutRecording(share float64) (err error) {
	whole, cut := run.plant, run.plant
	if cut.Recording, err = startOf(whole.Recording, share); err != nil {
		return err
	}
	keeps := func(class sim.Class) bool { return cut.Rate(class) > 0 || whole.Rate(class) == 0 }
	if keeps(sim.PU) && keeps(sim.ED) && cut.ShortestDeadline() == whole.ShortestDeadline() {
		run.plant = cut
	}
	return nil
}

// curveThrough is search.CurveThrough, in far fewer steps where packets wait long.
func (run curveRun) curveThrough(ctx context.Context, setting sim.Setting) (search.Curve, error) {
	steps := search.CurveSteps
	if run.waitsLong {
		steps = 3
	}
	return search.CurveInSteps(ctx, run.plant, setting, steps, run.options.Sim())
}

// startOf returns the first share of a recording's packets.
func startOf(whole *recording.Recording, share float64) (*recording.Recording, error) {
	builder, err := recording.NewBuilder(whole.Streams())
	if err != nil {
		return nil, err
	}
	classes := [2]recording.Packets{whole.Updates(), whole.Events()}
	var next [2]int
	for range int(math.Ceil(share * float64(whole.Len()))) {
		c := 0
		if next[0] == len(classes[0].Times) || next[1] < len(classes[1].Times) && classes[1].Times[next[1]] < classes[0].Times[next[0]] {
			c = 1
		}
		p, i := classes[c], next[c]
		if err := builder.Add(p.Times[i], int(p.Streams[i]), p.Bits[i]); err != nil {
			return nil, err
		}
		next[c]++
	}
	return recording.Decode(string(builder.File()))
}
