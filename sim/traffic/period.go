package traffic

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// A stream is periodic if the starts of its bursts pass one of four tests:
//
//   - byGaps: the gaps lie near multiples of one period, closer than chance would
//     put them. This survives lost frames, pauses and a drifting clock.
//   - byCount: the n-th start stays near n periods, however large the jitter.
//   - bySpectrum: one frequency stands out. This finds large jitter with losses.
//   - byTicks: for a period that the log's clock cannot resolve, the number of
//     packets in a tick varies much less than a Poisson count.
//
// It is periodic too if its packets follow a schedule, as schedule.go finds them, or form chains, as in chain.go.

// rhythm is the pattern of a periodic stream.
type rhythm struct {
	period float64
	jitter float64 // width of a uniform delay with the observed variance
	phase  float64 // mean time of a burst's start within the period
	burst  int     // packets in a cycle
	width  float64 // from a burst's first packet to its last
	lost   float64 // share of cycles without a packet
	cycles float64 // how many were examined
	// fill is the packets that were sent over those that period and burst stand for, apart from pauses and surplus.
	fill    float64
	surplus int       // packets in a few bursts far longer than the others, as at a start-up
	starts  []float64 // of the first bursts
	places  []rhythm  // of a schedule; nil if the packets of a cycle come together
	// onChange says that extra packets come between the cyclic ones, and restarts that each begins a new cycle.
	onChange, restarts bool
}

// keep makes r follow a period that is known from elsewhere.
func (r *rhythm) keep(period float64) {
	r.period, r.jitter, r.fill = period, min(r.jitter, period), 1
}

// kept copies the first of a stream's times, which are enough to compare it with another.
func kept(times []float64) []float64 { return slices.Clone(times[:min(len(times), 32)]) }

const (
	fewestCycles = 4
	// longestLoss is the number of periods beyond which a gap is a pause, not a run of lost frames.
	longestLoss = 8
	// mostLoss is the share of cycles that may be empty. Events that a cyclic task
	// polls also lie on a grid, but leave most of it empty.
	mostLoss = 0.55
)

// findRhythm examines arrival times from a clock with the given tick.
func findRhythm(times []float64, tick float64) (rhythm, bool) {
	if len(times) < fewestCycles {
		return rhythm{}, false
	}
	const rough = 0.1 // from this share of jitter, of loss or of odd packets on, a schedule may explain more
	r, found := findBeat(times, tick)
	doubtful := !found || r.jitter > rough*r.period || r.lost > rough || math.Abs(r.fill-1) > rough/2
	if doubtful {
		if schedule, ok := findSchedule(times, tick); ok && (!found || !r.isPlain(schedule, times)) {
			return schedule, true
		}
	}
	if doubtful || r.burst == 1 && slices.Min(gapsOf(times)) < (1-earlyShare)*r.period {
		if chained, ok := findChains(times, tick); ok && (doubtful || chained.onChange) && (!found || !r.explains(chained, times)) {
			return chained, true
		}
	}
	return r, found
}

// explains reports whether r already describes what a stream's chains show.
func (r rhythm) explains(chained rhythm, times []float64) bool {
	const slack, fewLost = 0.01, 0.1
	regular := r.burst == 1 && r.lost < fewLost
	switch samePeriod := apart(r.period, chained.period) < periodSlack; {
	case samePeriod && r.burst > 1:
		return r.jitter < 2*chained.jitter+slack*r.period && (chained.onChange || r.width < earlyShare*r.period/2)
	case chained.onChange: // some packets of a regular stream may keep a multiple of its period more exactly, by chance
		return !samePeriod && regular && r.jitter < earlyShare*r.period
	}
	return regular && r.jitter < r.period/2 || r.isPlain(chained, times)
}

// isPlain reports whether r, with one packet in each period, describes a stream better than a schedule that
// merely has the pattern of its delays, as when a sender's period is rounded to the cycles of its task.
func (r rhythm) isPlain(schedule rhythm, times []float64) bool {
	const sameRate, delayed = 0.02, 0.35 // shares of the period
	if r.burst != 1 || apart(r.period, schedule.period/float64(schedule.burst)) > sameRate {
		return false
	}
	if usualGap, _ := lagOf(times, 1); apart(usualGap, r.period) < sameRate {
		return true
	}
	for i, place := range schedule.places[1:] {
		if gap := wrap(place.phase-schedule.places[i].phase, schedule.period); math.Abs(gap-r.period) > delayed*r.period {
			return false
		}
	}
	return true
}

// findBeat looks for one burst in each period.
func findBeat(times []float64, tick float64) (rhythm, bool) {
	gaps := gapsOf(times)
	slices.Sort(gaps)
	shortest, _ := slices.BinarySearch(gaps, math.SmallestNonzeroFloat64)
	gaps = gaps[shortest:]
	for _, within := range burstGaps(gaps, tick) {
		b, between := splitBursts(times, within), gaps
		if len(b.starts) < fewestCycles {
			continue
		}
		if within > 0 {
			between = gapsOf(b.starts)
			slices.Sort(between)
		}
		if r, ok := b.test(between, tick); ok && r.period > 1.02*tick {
			b.measure(&r)
			r.phase, r.starts = meanPhase(b.starts[b.settled:], r.period), kept(b.starts)
			r.cycles = (b.starts[len(b.starts)-1] - b.starts[0]) / r.period
			// Rounding to the tick is the logger's doing, not the sender's.
			r.jitter = min(r.period, math.Sqrt(max(0, r.jitter*r.jitter-tick*tick)))
			return r, true
		}
	}
	return byTicks(times, tick)
}

func gapsOf(times []float64) []float64 {
	gaps := make([]float64, len(times)-1)
	for i := range gaps {
		gaps[i] = times[i+1] - times[i]
	}
	return gaps
}

// test takes the sorted gaps between the starts.
func (b *bursts) test(gaps []float64, tick float64) (rhythm, bool) {
	r, ok := byGaps(gaps, b.within, tick)
	if ok && runsFree(gaps, r, tick) {
		mean, spread := stat.MeanStdDev(gaps, nil)
		return rhythm{period: mean, jitter: spread * math.Sqrt(6)}, true
	}
	counted, complete := byCount(b.starts, tick)
	// Jitter near half a period makes byGaps miscount the cycles in a gap.
	if ok && r.jitter < 0.4*r.period {
		strays := r.lost == 0 && apart(counted.period, r.period) > 0.005 // byGaps left out gaps that belong to the cycle
		if complete && (counted.jitter <= 1.5*r.jitter || strays) {
			return counted, true // fits as well, and fixes the period better
		}
		return r, true
	}
	// Bursts that are hardly apart are a jittery stream's close packets, merged by chance.
	if b.width > b.within/50 && gaps[0] < 1.5*b.within+b.width {
		return rhythm{}, false
	}
	if complete {
		return counted, true
	}
	if r, ok := bySpectrum(b.starts, tick); ok {
		return r, true
	}
	return r, ok
}

// byGaps takes sorted gaps, none below floor.
func byGaps(gaps []float64, floor, tick float64) (best rhythm, ok bool) {
	bestEvidence := 7.0 // log likelihood ratio; a short Poisson stream passes less than once in a hundred
	previous := 0.0
	for _, quantile := range []float64{0.2, 0.5} {
		period := gaps[int(quantile*float64(len(gaps)))]
		for range 3 {
			from, _ := slices.BinarySearch(gaps, 0.5*period)
			to, _ := slices.BinarySearch(gaps, 1.501*period)
			period = stat.Mean(gaps[from:to], nil)
		}
		if period == previous || period < 1.5*tick {
			continue
		}
		previous = period
		if r, evidence := fitGaps(gaps, period, floor, tick); evidence > bestEvidence {
			best, bestEvidence, ok = r, evidence, true
		}
	}
	return best, ok
}

// runsFree tells a loop that sometimes takes longer from a cycle that loses frames: its
// long gaps are no nearer to multiples of the period than chance would put them.
func runsFree(gaps []float64, r rhythm, tick float64) bool {
	const fewest, nearChance, wider = 20, 0.23, 1.3 // by chance, a gap is 0.29 periods from the nearest multiple
	firstLong, _ := slices.BinarySearch(gaps, 1.5*r.period)
	short, long := onLattice(gaps[:firstLong], r.period, r.period/2), onLattice(gaps[firstLong:], r.period, r.period/2)
	spread := math.Sqrt(long.squares / long.gaps)
	return long.gaps >= fewest && long.pauses <= int(long.gaps)/fewest && r.period > 4*tick &&
		spread > nearChance*r.period && spread > wider*math.Sqrt(short.squares/short.gaps)
}

// lattice sums up the gaps that lie near a multiple of a period.
type lattice struct {
	gaps, cycles, time, squares float64
	pauses                      int
}

func onLattice(gaps []float64, period, tolerance float64) (l lattice) {
	for _, gap := range gaps {
		cycles := math.Round(gap / period)
		if miss := gap - cycles*period; cycles > longestLoss {
			l.pauses++
		} else if cycles > 0 && math.Abs(miss) <= tolerance {
			l.gaps, l.cycles, l.time, l.squares = l.gaps+1, l.cycles+cycles, l.time+gap, l.squares+miss*miss
		}
	}
	return l
}

// fitGaps refines a period, and weighs it against Poisson arrivals. The evidence is 0 for a poor fit.
func fitGaps(gaps []float64, period, floor, tick float64) (r rhythm, evidence float64) {
	n := float64(len(gaps))
	tolerance := max(0.15*period, 1.01*tick)
	l := onLattice(gaps, period, tolerance)
	if l.gaps < 0.7*n || l.squares/l.gaps > tolerance*tolerance/9 { // the jitter reaches beyond the tolerance
		tolerance = period / 2
		l = onLattice(gaps, period, tolerance)
	}
	if l.gaps < 2 {
		return r, 0
	}
	period = l.time / l.cycles
	l = onLattice(gaps, period, tolerance)
	spread := math.Sqrt(l.squares / (l.gaps - 1))
	mean := stat.Mean(gaps, nil)
	r = rhythm{period: period, jitter: spread * math.Sqrt(6), lost: 1 - l.gaps/l.cycles}
	steady := l.gaps*period >= 0.8*(1-mostLoss)*mean*n
	paused := l.pauses <= 2 && l.gaps >= 30*float64(l.pauses+1) && l.time >= 0.1*mean*n
	if l.gaps < max(2, 0.7*n) || spread > 0.23*period || r.lost > mostLoss || !steady && !paused {
		return r, 0
	}
	spread = max(spread, 0.4*tick, 0.002*period)
	const strayShare = 0.05
	periodic := -l.gaps*math.Log(spread*math.Sqrt(2*math.Pi)) - l.squares/(2*spread*spread) + l.gaps*math.Log(1-r.lost)
	if r.lost > 0 {
		periodic += (l.cycles - l.gaps) * math.Log(r.lost)
	}
	poisson := -l.gaps * (math.Log(l.time/l.gaps-floor) + 1)
	// One gap's worth of evidence went into choosing the period.
	return r, (periodic-poisson)*(l.gaps-1)/l.gaps + (n-l.gaps)*math.Log(strayShare)
}

func byCount(starts []float64, tick float64) (rhythm, bool) {
	const fewest = 24 // Poisson arrivals stray by about sqrt(n/15) periods
	if len(starts) < fewest {
		return rhythm{}, false
	}
	counts := make([]float64, len(starts))
	for i := range counts {
		counts[i] = float64(i)
	}
	origin, period := stat.LinearRegression(counts, starts, nil, false)
	var squares float64
	for i, t := range starts {
		miss := t - origin - period*counts[i]
		squares += miss * miss
	}
	spread := math.Sqrt(squares / float64(len(starts)))
	return rhythm{period: period, jitter: spread * math.Sqrt(12)}, spread < 0.34*period && period > 1.02*tick
}

func bySpectrum(starts []float64, tick float64) (rhythm, bool) {
	const most, weakest, leastPower, stepsInPeak = 256, 0.35, 16, 4
	starts = starts[:min(len(starts), most)]
	n, span := float64(len(starts)), starts[len(starts)-1]-starts[0]
	if mean, spread := stat.MeanStdDev(gapsOf(starts), nil); n < leastPower || spread > 0.8*mean {
		return rhythm{}, false
	}
	// Frequencies are in cycles over the span. Each start's phasor is turned from one to the next.
	lowest, highest := 0.75*n, min(1.8*n, span/(1.5*tick))
	phasors, turns := make([]complex128, len(starts)), make([]complex128, len(starts))
	for i, t := range starts {
		angle := 2 * math.Pi * (t - starts[0]) / span
		phasors[i], turns[i] = cmplx.Rect(1, angle*lowest), cmplx.Rect(1, angle/stepsInPeak)
	}
	var cycles, strength float64
	for frequency := lowest; frequency < highest; frequency += 1.0 / stepsInPeak {
		var sum complex128
		for i, phasor := range phasors {
			sum, phasors[i] = sum+phasor, phasor*turns[i]
		}
		if s := cmplx.Abs(sum) / n; s > strength {
			cycles, strength = frequency, s
		}
	}
	if strength < weakest || n*strength*strength < leastPower {
		return rhythm{}, false
	}
	period := span / cycles
	spread := period * math.Sqrt(-2*math.Log(min(1, strength))) / (2 * math.Pi) // of a wrapped normal
	return rhythm{period: period, jitter: spread * math.Sqrt(12), lost: max(0, 1-(n-1)/cycles)}, true
}

func byTicks(times []float64, tick float64) (rhythm, bool) {
	const fewest, mostDispersion = 20, 0.5
	if tick == 0 {
		return rhythm{}, false
	}
	ticks := math.Round((times[len(times)-1]-times[0])/tick) + 1
	var counts []float64
	for i, t := range times {
		if i == 0 || t-times[i-1] > tick/2 {
			counts = append(counts, 0)
		}
		counts[len(counts)-1]++
	}
	if len(counts) < fewest {
		return rhythm{}, false
	}
	counts, ticks = counts[1:len(counts)-1], ticks-2 // the ends may be partial
	filled := float64(len(counts)) / ticks
	burst := stat.Mean(counts, nil)
	mean := burst * filled
	variance := stat.MomentAbout(2, counts, 0, nil)*filled - mean*mean
	least := 1.0
	if slices.Min(counts) == slices.Max(counts) {
		least = counts[0] // bursts that are lost as one
	}
	r := rhythm{period: tick, burst: int(math.Round(burst)), lost: max(0, 1-filled), cycles: ticks}
	if filled > 0.98 && math.Abs(burst-float64(r.burst)) > 0.12 {
		r.period, r.burst, r.lost = tick/mean, 1, 0
	}
	r.phase, r.fill = meanPhase(times, r.period), mean*r.period/tick/float64(r.burst)
	return r, variance < mostDispersion*mean*least && filled > 1-mostLoss
}

// meanPhase averages the first starts only, so that an error in the period adds up to little.
func meanPhase(starts []float64, period float64) float64 {
	angles := make([]float64, min(len(starts), 64))
	for i := range angles {
		angles[i] = 2 * math.Pi * starts[i] / period
	}
	return wrap(stat.CircularMean(angles, nil)*period/(2*math.Pi), period)
}

func wrap(t, period float64) float64 { return t - period*math.Floor(t/period) }
