package traffic

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// Assumed lists the parameters that a log cannot tell.
func Assumed() []param.Def {
	return []param.Def{
		param.ServiceRate, param.Service, param.ServiceCV, param.PacketCost, param.Preempt, param.Fragment, param.ResumeCost,
		param.TxQueue, param.Scan, param.Margin, param.Deadline, param.Drop, param.EDInflection, param.EDRolloff, param.PUWeight, param.EDWeight,
	}
}

// OfBus returns the parameters of a server that is a CAN bus, for a log that is read with that Bitrate.
func OfBus(bitrate float64) []param.Value {
	return []param.Value{{Name: param.ServiceRate.Name, Value: bitrate}, {Name: param.Service.Name, Value: float64(sim.Fixed)}, {Name: param.Preempt.Name, Value: 0}}
}

// Applies reports whether one of the Assumed parameters has a say in the fitted plant.
func (f *Fit) Applies(name string) bool {
	switch p := f.Plant; name {
	case param.TxQueue.Name, param.Scan.Name:
		return !p.Interrupts()
	case param.Deadline.Name:
		return f.schedules(sim.PU) && p.WhyIdle(name) == ""
	case param.Preempt.Name:
		return !f.Applies(param.Fragment.Name)
	case param.Fragment.Name:
		return p.Fragment > 0 && p.WhyIdle(name) == ""
	case param.ResumeCost.Name:
		return p.ResumeCost > 0 && p.WhyIdle(name) == ""
	}
	return f.Plant.WhyIdle(name) == ""
}

// SpecOptions holds what a spec needs beside the fit.
type SpecOptions struct {
	Name   string // if empty, the table is named after the spec's file
	Policy sim.Policy
	Given  []string // names of the Assumed parameters that the user chose; the rest are marked as defaults
	// MaxMiss is the share of updates that any group may miss; 0 means no bound, or a proof if the fit was made for one.
	MaxMiss float64
	// Recording, if set, names the file that holds what Fit.Record returned, as seen from the
	// spec's folder. The spec's traffic is then that recording, and must have the Digest.
	Recording, Digest string
}

// The axes around the measured point, at which both are 1. Event rates vary more
// in a plant, and are known less well, than the number of sensors.
var (
	sensorScales = []float64{0.5, 0.75, 1, 1.25, 1.5}
	rateScales   = []float64{0.25, 0.5, 1, 2, 4}
	// For a plant that the wide axis would overload, where the best setting changes fast.
	narrowRateScales = []float64{0.25, 0.5, 1, 1.5, 2}
)

// Horizon returns a horizon that holds 40,000 of the plant's packets, or up to
// 150,000 where events are rare. It is 0 if the default is about as short, and for a recording.
func Horizon(p sim.Plant) float64 {
	if p.Recording != nil {
		return 0
	}
	const fewestPackets, mostPackets, enoughEvents, lifetimes = 40_000, 150_000, 200, 20
	rate := packetRate(p)
	horizon, burst, deadline := fewestPackets/rate, 1.0, p.ShortestDeadline()
	for _, g := range p.Groups {
		if isForeign(g) {
			continue
		}
		if burst, deadline = max(burst, g.EDBurst), max(deadline, g.EDInflection, g.Deadline); g.Period > 0 {
			deadline = max(deadline, p.DeadlineOf(g))
		}
	}
	if events := p.Rate(sim.ED); events > 0 {
		horizon = max(horizon, min(enoughEvents*burst/events, mostPackets/rate))
	}
	horizon = rounded(max(horizon, lifetimes*max(deadline, p.EDInflection)), 2)
	if usual, err := p.Window(sim.Options{}); err == nil && usual.Horizon < 1.5*horizon {
		return 0
	}
	return min(horizon, param.Horizon.Max)
}

// packetRate counts the packets that the server gets in a ms, foreign ones too.
func packetRate(p sim.Plant) float64 {
	p.Groups = slices.Clone(p.Groups)
	for i := range p.Groups {
		p.Groups[i].Foreign = sim.NotForeign
	}
	return p.Rate(sim.PU) + p.Rate(sim.ED)
}

// WriteSpec writes the fitted plant as a commented spec, with axes around it.
func (f *Fit) WriteSpec(w io.Writer, opts SpecOptions) error {
	var b strings.Builder
	fmt.Fprintf(&b, "# Fitted by `ltune fit` to %s (%s):\n", Printable(f.Log.Name), f.Log.Format)
	source, origin := "log", "Measured. Each packet of a burst counts as a sensor."
	if !f.options.Proved {
		origin += "\n  # These are means, so a proof must not rest on them: for max_miss 0, fit again with that bound."
	}
	if f.Declared {
		source, origin = "DBC file", "Declared. Each frame has the most stuff bits that it can have."
		fmt.Fprintf(&b, "# %s.\n", plural(len(f.Streams), "message"))
	} else {
		fmt.Fprintf(&b, "# %s of %s in %s.\n", plural(f.Log.Packets, "packet"), plural(len(f.Streams), "stream"), FormatTime(f.Log.Duration))
	}
	for _, note := range f.Notes() {
		fmt.Fprintf(&b, "# Note: %s\n", note)
	}
	for _, warning := range f.Warnings {
		fmt.Fprintf(&b, "# Warning: %s\n", Printable(warning))
	}
	if opts.Name != "" {
		fmt.Fprintf(&b, "name: %s\n", strconv.Quote(opts.Name))
	}
	fmt.Fprintf(&b, "policy: %s\n", cmp.Or(opts.Policy, sim.Threshold))
	fmt.Fprintf(&b, "plant:\n  # A %s cannot tell these. Replace each DEFAULT with your plant's value.\n", source)
	f.writeAssumed(&b, opts.Given)
	if opts.Recording != "" {
		fmt.Fprintf(&b, "  # The traffic: the time, size and stream of each packet. Keep the file with this spec.\n  recording:\n    file: %s\n    digest: %q\n", strconv.Quote(opts.Recording), opts.Digest)
		b.WriteString("  # These describe the recording, to a device too. Of their values only a deadline or a curve is yours to change.\n  groups:\n")
	} else {
		fmt.Fprintf(&b, "  # %s\n  groups:\n", origin)
	}
	for _, g := range f.Plant.Groups {
		f.writeGroup(&b, g)
	}
	f.writeAxes(&b, source)
	if horizon := Horizon(f.Plant); horizon > 0 && opts.Recording == "" {
		fmt.Fprintf(&b, "horizon: %s  # shorter than the default, for a quick build; it holds about %s events, and more make a finer table\n",
			FormatTime(horizon), digits(horizon*f.Plant.Rate(sim.ED), 2))
	}
	if f.options.Proved {
		b.WriteString("max_miss: 0  # no update may be late, which the table proves\n")
	} else if opts.MaxMiss > 0 {
		fmt.Fprintf(&b, "max_miss: %s%%  # of the updates of each group may be late\n", digits(100*opts.MaxMiss, 12))
	}
	f.writeStreams(&b)
	_, err := io.WriteString(w, b.String())
	return err
}

func (f *Fit) writeAssumed(b *strings.Builder, given []string) {
	for _, v := range f.Plant.Values() {
		i := slices.IndexFunc(Assumed(), func(def param.Def) bool { return def.Name == v.Name })
		if i < 0 {
			continue
		}
		def, origin, key := Assumed()[i], "DEFAULT", v.Name
		if !f.Applies(v.Name) {
			if slices.Contains(given, def.Name) && def.Name != param.Preempt.Name {
				fmt.Fprintf(b, "  # %s was given, but has no effect here\n", def.Name)
			}
			continue
		}
		if slices.Contains(given, def.Name) {
			origin = "given"
		} else if def.Name == param.Preempt.Name && f.Plant.Interrupts() {
			// Left unstated, so that a build of this spec says what it assumes too.
			fmt.Fprintf(b, "  %-26s # DEFAULT is true: interruption is assumed. CAN, Ethernet and most message handlers need false.\n", "# preempt: false")
			continue
		} else if def.Name == param.TxQueue.Name && f.Plant.TxQueue <= 1 {
			key = "# " + key // left unstated too, so that a deeper queue is not ruled out
		}
		text := strings.ReplaceAll(def.Format(v.Value), " ", "")
		if def.Unit == param.BitRate {
			text = formatSpeed(v.Value)
		}
		fmt.Fprintf(b, "  %-26s # %s: %s\n", key+": "+text, origin, def.Help)
	}
}

// exactSize writes a size in bits where it is a limit, or where FormatSize would round it.
func (f *Fit) exactSize(bits float64) string {
	if tidySize(bits) == bits && !f.exact() {
		return FormatSize(bits)
	}
	return digits(bits, exactDigits) + "bit"
}

func formatSpeed(bitsPerMs float64) string {
	if bitsPerMs >= 1000 {
		return digits(bitsPerMs/1000, 12) + "Mbit/s"
	}
	return digits(bitsPerMs, 12) + "kbit/s"
}

func (f *Fit) writeGroup(b *strings.Builder, g sim.Group) {
	var ids []string
	bounded := false
	for i, s := range f.Streams {
		if s.EventGroup == g.Name || slices.ContainsFunc(f.parts[i], func(p *part) bool { return f.Plant.Groups[p.group].Name == g.Name }) {
			ids, bounded = append(ids, s.Label()), bounded || s.bounded
		}
	}
	if fmt.Fprintf(b, "    # %s", some(ids)); bounded {
		b.WriteString("; for a sporadic stream, the period is the least time between two packets")
	}
	if f.Declared && g.Period == 0 && f.options.EventRate == 0 {
		b.WriteString("; ed_rate is a DEFAULT: the file does not say how often each is sent")
	}
	if fill, thinned := f.fills[g.Name]; thinned {
		fmt.Fprintf(b, "; adjusted, since %s of the packets that the period stands for were sent", percent(fill))
	}
	fmt.Fprintf(b, "\n    %s: {sensors: %d, ", g.Name, g.Sensors)
	writeTime := func(def param.Def, ms float64) {
		if ms > 0 {
			fmt.Fprintf(b, "%s: %s, ", def.Name, timeTo(ms, exactDigits))
		}
	}
	if isForeign(g) {
		fmt.Fprintf(b, "foreign: %s, ", senders[g.Foreign])
	}
	if g.Period == 0 {
		b.WriteString("period: none, ")
		if writeTime(param.GroupEDInflection, g.EDInflection); g.EDRolloff > 0 {
			fmt.Fprintf(b, "ed_rolloff: %s/ms, ", digits(g.EDRolloff, exactDigits))
		}
		fmt.Fprintf(b, "ed_rate: %s, ed_size: %s", FormatRate(g.EDRate), f.exactSize(g.EDSize))
		if g.EDBurst > 1 {
			fmt.Fprintf(b, ", ed_burst: %s, ed_burst_gap: %s", digits(g.EDBurst, exactDigits), FormatTime(g.EDBurstGap))
		}
		b.WriteString("}\n")
		return
	}
	fmt.Fprintf(b, "period: %s, phase: %s, ", timeTo(g.Period, exactDigits), param.Phase.Choices[g.Phase])
	writeTime(param.Offset, g.Offset)
	writeTime(param.Jitter, g.Jitter)
	if writeTime(param.GroupDeadline, g.Deadline); g.Deadline == param.OwnPeriod {
		b.WriteString("deadline: period, ")
	}
	fmt.Fprintf(b, "pu_size: %s, ed_rate: 0}\n", f.exactSize(g.PUSize))
}

func (f *Fit) writeAxes(b *strings.Builder, source string) {
	// Each axis has the scales that are valid at the far end of the axis before it.
	corner := f.Plant
	write := func(def param.Def, scales []float64) {
		var values []string
		for _, scale := range scales {
			if scaled, err := corner.With(param.Value{Name: def.Name, Value: scale}); err == nil && scaled.Validate() == nil {
				values, corner = append(values, digits(scale, 4)), scaled
			}
		}
		fmt.Fprintf(b, "  %s: [%s]  # %s\n", def.Name, strings.Join(values, ", "), def.Help)
	}
	fmt.Fprintf(b, "axes:  # the %s is the point at which each is 1\n", source)
	scales := slices.DeleteFunc(slices.Clone(sensorScales), func(scale float64) bool { return !f.provable(scale) })
	if len(scales) < len(sensorScales) {
		fmt.Fprintf(b, "  # Nothing can be proved for %s times the sensors.\n", digits(sensorScales[len(scales)], 4))
	}
	write(param.SensorScale, scales)
	busiest := f.Plant
	busiest.SensorScale, busiest.EDRateScale = slices.Max(scales), slices.Max(rateScales)
	switch {
	case f.Plant.Rate(sim.ED) == 0:
	case busiest.Load() > 1:
		write(param.EDRateScale, narrowRateScales)
	default:
		write(param.EDRateScale, rateScales)
	}
}
