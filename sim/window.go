package sim

import (
	"cmp"
	"math"

	"github.com/ltune/ltune/sim/param"
)

// Limits on the work that one call may ask for.
const (
	MaxPackets      = 1e9  // in one replication
	MaxTotalPackets = 1e11 // in all replications of one setting
)

const (
	usualHorizon = 40_000 // ms
	// A slow plant's default horizon covers this many periods, and bursts or single events.
	enoughPeriods, enoughSlowestPeriods, enoughBursts = 800, 20, 1000
	// Rare events stretch the default horizon only until it holds this many
	// packets, and nothing makes it hold more than ten times that.
	packetBudget = 1e6
	warmupShare  = 0.05
	// So high a load is nearly always a mistake in units, which should not take long to report.
	hopelessLoad, hopelessPackets = 10, 2e5
)

// Options says how a plant is simulated.
type Options struct {
	Seed    uint64  // used as given; 0 is a seed like any other
	Reps    int     // replications; 0 means 32
	Workers int     // 0 means all cores; never changes a result
	Horizon float64 // ms; 0 means 40 s, scaled to the plant
	Warmup  float64 // ms; 0 means a twentieth of the default horizon, or of Horizon if that is shorter; param.Warmup.Min means none
	Latency bool    // also measure latencies, which takes the slower plain engine
	// EveryGap simulates all the time between rare events, as a log of the plant would hold it.
	// Without it, the time in which the server has recovered from the last one is skipped.
	EveryGap bool
}

// Window is the span of one replication, in ms: the packets that arrive in
// [Warmup, Warmup+Horizon) are measured.
type Window struct {
	Warmup, Horizon float64
	Packets         float64 // expected number measured
	Events          float64 // expected number of those that are events
	// Bursts is the expected number of bursts, or of single events, from the group that sends fewest.
	// A group with under a thousandth of the events is left out.
	Bursts float64
	// Skipped is the time between rare events that counts, but is not simulated; 0 if events are not rare.
	Skipped float64
	// Overtime is how long a replication may go on after the horizon, because an overloaded server keeps packets waiting.
	Overtime float64
}

// Window checks the plant and the options, and fills in the default horizon and
// warm-up. The error matches param.ErrInvalid.
func (p Plant) Window(o Options) (Window, error) {
	if err := cmp.Or(p.Validate(), o.validate()); err != nil {
		return Window{}, err
	}
	if p = p.WithoutMargin(); p.Recording != nil {
		return p.recordedWindow(o)
	}
	plan := p.planEvents(o)
	events, bursts := plan.rates()
	usual := p.defaultHorizon(events, bursts)
	horizon := cmp.Or(o.Horizon, usual)
	warmup := cmp.Or(o.Warmup, param.Tidy(warmupShare*min(horizon, usual)))
	if warmup <= param.Warmup.Min {
		warmup = 0
	}
	measured := p.Rate(PU) + events
	rate := measured + p.foreignRate()

	// Traffic goes on while the last measured packets are followed to their end.
	follow := p.Lifetime()
	packets := rate * (warmup + horizon + follow)
	switch {
	case rate*follow > MaxPackets/2:
		return Window{}, param.Invalidf("packets keep some worth for %.4g ms, in which %.3g more arrive; the limit is %.0g a replication: "+
			"shorten deadline or ed_inflection, raise ed_rolloff, or check the units of the rates", follow, rate*follow, MaxPackets)
	case packets > MaxPackets:
		return Window{}, param.Invalidf("%s: %g ms after a warm-up of %g ms holds %.3g packets, more than the limit of %.0g a replication; "+
			"keep the two below %.3g ms together", param.Horizon.Field(), horizon, warmup, packets, MaxPackets, MaxPackets/rate-follow)
	case packets*float64(o.reps()) > MaxTotalPackets:
		return Window{}, param.Invalidf("%s: %d replications of %.3g packets are more than the limit of %.0g packets; use at most %.0f, or a shorter horizon",
			param.Reps.Field(), o.reps(), packets, MaxTotalPackets, math.Floor(MaxTotalPackets/packets))
	}
	w := Window{Warmup: warmup, Horizon: horizon, Packets: measured * horizon, Events: events * horizon, Bursts: bursts * horizon, Skipped: plan.skipped * horizon}
	if p.Load() > 1 {
		w.Overtime = follow
	}
	return w, nil
}

func (p Plant) recordedWindow(o Options) (Window, error) {
	if o.Horizon != 0 || o.Warmup != 0 {
		return Window{}, param.Invalidf("%s and %s do not apply to a recording, which is run whole; remove them, and cut the log instead", param.Horizon.Field(), param.Warmup.Field())
	}
	horizon := p.Recording.Duration()
	events := p.Rate(ED) * horizon
	bursts := min(float64(p.Recording.Bursts()), events) // copies tell nothing new
	return Window{Horizon: horizon, Packets: float64(p.Rate(PU)*horizon) + float64(events), Events: events, Bursts: bursts}, nil
}

// updateHorizon is the horizon that the updates need.
func (p Plant) updateHorizon() float64 {
	horizon, senders := max(usualHorizon, enoughSlowestPeriods*p.SlowestPeriod()), 0
	for _, g := range p.ScaledGroups() {
		if g.rate(PU) > 0 {
			senders += g.Sensors
		}
	}
	if updates := p.Rate(PU); updates > 0 {
		typicalPeriod := float64(senders) / updates
		horizon = max(horizon, enoughPeriods*typicalPeriod)
	}
	return horizon
}

// defaultHorizon takes the rates that eventPlan.rates gives.
func (p Plant) defaultHorizon(events, bursts float64) float64 {
	horizon, rate := p.updateHorizon(), p.Rate(PU)+events+p.foreignRate()
	if bursts > 0 {
		horizon = max(horizon, min(enoughBursts/bursts, packetBudget/rate))
	}
	most := 10 * packetBudget
	if p.Load() > hopelessLoad {
		most = hopelessPackets
	}
	return param.Tidy(min(horizon, most/rate, param.Horizon.Max))
}

func (o Options) reps() int { return cmp.Or(o.Reps, int(param.Reps.Default)) }

func (o Options) validate() error {
	unlessZero := func(def param.Def, v float64) error {
		if v == 0 {
			return nil
		}
		return def.Check(v)
	}
	return cmp.Or(unlessZero(param.Reps, float64(o.Reps)), unlessZero(param.Workers, float64(o.Workers)),
		unlessZero(param.Horizon, o.Horizon), unlessZero(param.Warmup, o.Warmup))
}

// RunPackets is the expected number of packets in a replication, with its warm-up and overtime.
func (w Window) RunPackets() float64 { return w.Packets * (1 + (w.Warmup+w.Overtime)/w.Horizon) }
