package proof

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ltune/ltune/sim/param"
)

const (
	// namedGroups is how many of the groups that fill a span an explanation names.
	namedGroups = 4
	// Faster service is advised only if it need not be more than this many times as fast.
	mostSpeedUp = 100
)

// explain says why not even l_t = 0 is proved.
func (t *Test) explain() error {
	urgent, trial := t.mostUrgent(), t.trial(0, 1)
	o, _ := trial.check(urgent)
	text := "not even l_t = 0 can be proved: "
	if math.IsInf(o.span, 1) {
		_, load := trial.line()
		text += fmt.Sprintf("at their longest, the periodic packets alone load the server to %.3g", load)
	} else {
		text += trial.describe(o, trial.leastSpan(urgent))
	}
	return errors.New(text + ". " + t.advise(!math.IsInf(o.span, 1)))
}

// describe names the work that a span cannot hold.
func (t *trial) describe(o overrun, least float64) string {
	// The same work overruns by most in the shortest span that must hold it.
	demand, span := t.demand(o.span), least
	if t.demand(least) < demand {
		span = lastTrue(o.span, least, o.span*hair, func(span float64) bool { return t.demand(span) >= demand })
	}
	groups := slices.DeleteFunc(slices.Clone(t.groups), func(g group) bool { return t.demandOf(&g, span) == 0 })
	slices.SortStableFunc(groups, func(a, b group) int { return cmp.Compare(t.demandOf(&b, span), t.demandOf(&a, span)) })
	var parts []string
	for i := range groups[:min(len(groups), namedGroups)] {
		whose := "the updates"
		if name := groups[i].name; name != "" {
			whose = "group " + name
		}
		parts = append(parts, timeText(t.demandOf(&groups[i], span))+" for "+whose)
	}
	if more := len(groups) - namedGroups; more > 0 {
		parts = append(parts, fmt.Sprintf("the work of %d more groups", more))
	}
	if o.blocking > 0 {
		parts = append(parts, timeText(o.blocking)+" of waiting for what has already begun")
	}
	return fmt.Sprintf("a span of %s may have to hold %s of work (%s)",
		timeText(span), timeText(demand+o.blocking), strings.Join(parts, ", "))
}

// advise tries each change of the device, and names those that would give a proof by themselves.
func (t *Test) advise(deadlinesMatter bool) string {
	urgent := t.mostUrgent()
	var fixes []string
	if fast := 1.0 / mostSpeedUp; t.fits(urgent, 0, fast) {
		stretch := lastTrue(fast, 1, stretchResolution, func(x float64) bool { return t.fits(urgent, 0, x) })
		fixes = append(fixes, fmt.Sprintf("service times %.0f%% shorter", math.Ceil(100*(1-stretch))))
	}
	try := func(fix string, change func(*device)) {
		changed := *t
		if change(&changed.device); changed.fits(urgent, 0, 1) {
			fixes = append(fixes, fix)
		}
	}
	try("shorter events or a smaller fragment", func(d *device) { d.longestEvent = 0 })
	try("a tx_queue of 1", func(d *device) { d.leastQueue, d.mostQueue = 1, 1 })
	try("a shorter scan", func(d *device) { d.scan = 0 })
	if fixes = append(fixes, "fewer sensors"); deadlinesMatter {
		fixes = append(fixes, "longer deadlines")
	}
	return "What would help: " + strings.Join(fixes, "; ")
}

func timeText(ms float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(ms, 'g', 4, 64), 64) // reads back whatever was formatted
	return param.Deadline.Readable(rounded)
}
